import { blur, emptyLike, type Plane } from './plane.js';

/** In levels squared for each pixel squared: keeps a flat region's speed finite. */
const FLAT_SLOPE = 0.25;

/**
 * How fast the content of a frame moves, in its image's pixels for each frame, judged from its neighbours in time.
 * A camera blends frames, so where the content moves, it does not say where the display is.
 */
export function speedOf(frame: Plane, neighbours: readonly Plane[]): Plane {
  const { width, data, step } = frame;
  const [changes, slopes] = [emptyLike(frame), emptyLike(frame)];
  for (let at = width; at < data.length - width; at++) {
    for (const neighbour of neighbours) changes.data[at] += (neighbour.data[at] - data[at]) ** 2 / neighbours.length;
    slopes.data[at] = ((data[at + 1] - data[at - 1]) ** 2 + (data[at + width] - data[at - width]) ** 2) / 4;
  }
  const [change, slope] = [blur(changes, 2).data, blur(slopes, 2).data];
  return { ...frame, data: change.map((value, at) => step * Math.sqrt(value / (slope[at] + FLAT_SLOPE))) };
}
