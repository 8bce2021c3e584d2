import { SurfaceProbe } from '../scene/surface-probe.js';
import type { View } from '../scene/view.js';
import { gridRays } from '../trace/pixel-rays.js';

/** A still picture that is part of a frame. */
export interface Still {
  time: number;
  /** The rows that it adds to, and its weight in each. */
  firstRow: number;
  weights: number[];
}

/** Blending stills this far apart, in pixels, moves nothing and adds a blur of only 0.1 px. */
const STEP_PX = 0.25;
const MOST_STILLS = 129;

/** The longest way, in pixels, that a point in sight travels during a span. Both a grid of hits and some nodes are followed. */
function longestTravel(view: View, [start, end]: number[]): number {
  const { camera, shot } = view;
  const rays = gridRays(camera, 0, 0, camera.width - 1, camera.height - 1, 24);
  view.beginBand(0, camera.height, 'truth');
  view.moveTo(camera.height / 2);
  view.trace(rays);
  const probe = new SurfaceProbe(shot);
  const [m, pixel] = [new Float64Array(12), new Float64Array(2)];
  const isInside = ([x, y]: number[]): boolean => x > -1 && x < camera.width && y > -1 && y < camera.height;
  const travel = (): number => {
    const path = Array.from({ length: 17 }, (_, i) => {
      probe.timeline.setTime(start + ((end - start) * i) / 16);
      probe.timeline.cameraFromWorld(view.cameraIndex, m);
      probe.inWorld();
      const [x, y, z] = [0, 4, 8].map(
        (row) => m[row] * probe.frame[0] + m[row + 1] * probe.frame[1] + m[row + 2] * probe.frame[2] + m[row + 3],
      );
      return camera.pixelFromCamera(x, y, z, pixel) ? [...pixel] : [Number.NaN, Number.NaN];
    });
    const steps = path
      .slice(1)
      .map((point, i) =>
        isInside(point) || isInside(path[i]) ? Math.hypot(point[0] - path[i][0], point[1] - path[i][1]) || 0 : 0,
      );
    return 16 * Math.max(...steps);
  };
  let longest = 0;
  for (let ray = 0; ray < rays.count; ray++) {
    if (rays.triangle[ray] < 0) continue;
    probe.selectHit(rays, ray);
    longest = Math.max(longest, travel());
  }
  for (const [object, { nodeCount }] of shot.stage.bodies.entries()) {
    for (let node = 0; node < nodeCount; node += Math.ceil(nodeCount / 64)) {
      probe.selectNode(object, node);
      longest = Math.max(longest, travel());
    }
  }
  return longest;
}

/** The integral of a unit tent from −∞ to x. */
function tentIntegral(x: number): number {
  const near = Math.min(Math.abs(x), 1);
  return 0.5 + Math.sign(x) * (near - (near * near) / 2);
}

/**
 * Cycles' own rolling shutter follows the rows of its undistorted picture, not the camera's. So an exposure is made of
 * stills, blended linearly in time and integrated over each row's own interval. `stepPx` is how far apart they are.
 */
export function planExposure(view: View, firstRow: number, endRow: number): { stills: Still[]; stepPx: number } {
  const { shutter, frame } = view;
  const rows = Array.from({ length: endRow - firstRow }, (_, i) => firstRow + i);
  const [start, end] = shutter.span(frame, firstRow, endRow - 1);
  if (!view.isMoving || end === start)
    return { stills: [{ time: shutter.timeOfRow(frame, 0), firstRow, weights: rows.map(() => 1) }], stepPx: 0 };
  const travel = longestTravel(view, [start, end]);
  const steps = Math.min(Math.max(Math.ceil(travel / STEP_PX), 1), MOST_STILLS - 1);
  const interval = (end - start) / steps;
  const half = shutter.exposure / interval / 2;
  const stills = Array.from({ length: steps + 1 }, (_, step) => {
    const time = start + step * interval;
    const weights = rows.map((row) => {
      const offset = (shutter.timeOfRow(frame, row) - time) / interval;
      return half > 1e-6
        ? (tentIntegral(offset + half) - tentIntegral(offset - half)) / (2 * half)
        : Math.max(1 - Math.abs(offset), 0);
    });
    const first = weights.findIndex((weight) => weight > 0);
    return {
      time,
      firstRow: firstRow + first,
      weights: first < 0 ? [] : weights.slice(first, weights.findLastIndex((weight) => weight > 0) + 1),
    };
  });
  return { stills: stills.filter(({ weights }) => weights.length > 0), stepPx: travel / steps };
}

/** Rows that are checked at one moment: that of the truth of `momentRow`. */
export interface Strip {
  firstRow: number;
  endRow: number;
  momentRow: number;
}

/** Within a strip of a rolling shutter, nothing moves farther than this from where it is checked, in pixels. */
const STRIP_REACH_PX = 1;
const MOST_STRIPS = 64;

export function planStrips(view: View): Strip[] {
  const { shutter, frame, camera } = view;
  const readout = [0, camera.height - 1].map((row) => shutter.timeOfRow(frame, row));
  const travel = view.isRolling ? longestTravel(view, readout) : 0;
  const count = Math.min(Math.max(Math.ceil(travel / (2 * STRIP_REACH_PX)), 1), MOST_STRIPS, camera.height);
  return Array.from({ length: count }, (_, strip) => {
    const [firstRow, endRow] = [strip, strip + 1].map((at) => Math.round((at * camera.height) / count));
    return { firstRow, endRow, momentRow: (firstRow + endRow - 1) / 2 };
  });
}
