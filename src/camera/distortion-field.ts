import type { Camera } from './camera.js';

/** How far a lens moves the picture, at a grid of pixels that runs from corner to corner. */
export interface DistortionField {
  columns: number;
  rows: number;
  /** x, y of each grid point, row by row. */
  pixels: Float64Array;
  /** dx, dy in pixels: the grid point, minus where an ideal lens would put its ray. NaN outside the valid field. */
  displacements: Float64Array;
  /** The longest displacement, in pixels. */
  largest: number;
  /** The ideal lens. An angular lens is compared with an equidistant one, since a pinhole has no image past 90°. */
  reference: 'pinhole' | 'orthographic' | 'equidistant';
}

/** Samples a camera's distortion on a grid of nearly square cells, with `pointsAcross` along the longer side. */
export function distortionField(camera: Camera, pointsAcross = 21): DistortionField {
  const { width, height, intrinsic, distortion } = camera;
  const pointsAlong = (side: number): number =>
    Math.max(2, Math.round(((pointsAcross - 1) * side) / Math.max(width, height)) + 1);
  const [columns, rows] = [pointsAlong(width), pointsAlong(height)];
  const pixels = new Float64Array(2 * columns * rows);
  const ideal = new Float64Array(pixels.length).fill(Number.NaN);
  const ray = new Float64Array(3);
  for (let i = 0; i < columns * rows; i++) {
    pixels[2 * i] = ((i % columns) * (width - 1)) / (columns - 1);
    pixels[2 * i + 1] = (Math.floor(i / columns) * (height - 1)) / (rows - 1);
    if (!camera.rayFromPixel(pixels[2 * i], pixels[2 * i + 1], ray)) continue;
    const offAxis = Math.hypot(ray[0], ray[1]);
    const scale = distortion.isAngular && offAxis > 0 ? Math.atan2(offAxis, ray[2]) / offAxis : 1;
    ideal.set([scale * ray[0], scale * ray[1]], 2 * i);
  }
  const displacements = intrinsic.forward(ideal).map((value, i) => pixels[i] - value);
  let largest = 0;
  for (let i = 0; i < displacements.length; i += 2) {
    largest = Math.max(largest, Math.hypot(displacements[i], displacements[i + 1]) || 0);
  }
  const flat = camera.isOrthographic ? 'orthographic' : 'pinhole';
  return { columns, rows, pixels, displacements, largest, reference: distortion.isAngular ? 'equidistant' : flat };
}
