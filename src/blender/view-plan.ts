import type { Camera } from '../camera/camera.js';
import { isUndistorted } from '../camera/lens-registry.js';
import type { CameraSpec } from '../camera/spec.js';
import type { Mat3 } from '../math/rotation.js';
import { LIMITS } from '../support/limits.js';
import { PixelRays } from '../trace/pixel-rays.js';
import { CUBE_FACES, cubeFaceOf, emptyWindow, include, RayBatch, type Window } from '../trace/ray-batch.js';
import type { WireView } from './protocol.js';

/** An undistorted picture for Blender to render: pixel = focal · (x/z, y/z) + centre, in the axes of a cube face. */
export interface PinholeView {
  /** An index into `CUBE_FACES`; 0 is the camera's own direction. */
  face: number;
  width: number;
  height: number;
  focal: number;
  cx: number;
  cy: number;
  /** Its pixels along one of the camera's, at least and at most. */
  leastDensity: number;
  mostDensity: number;
}

/** One undistorted picture for Cycles, in the axes of a cube face of the camera. */
export type Picture = Pick<WireView, 'width' | 'height' | 'intrinsics'> & { face: number };

/** Rows and columns of a camera's image, which may run past its borders. */
export interface Region {
  firstColumn: number;
  width: number;
  firstRow: number;
  endRow: number;
}

export const DENSITY = 2;
/** Past 68° off the axis, one flat picture would spend most of its pixels on the rim. */
const WIDEST_SLOPE = 2.5;
/** A view is no larger than this many times the region, which limits the density beside a pole of the lens. */
const MOST_ENLARGEMENT = 36;

/** Whether Blender's own camera can be this one. */
export const isIdeal = ({ intrinsics, distortion }: CameraSpec): boolean =>
  !intrinsics.skew && isUndistorted(distortion);

/** The rotation from a cube face's axes to the camera's. */
export function cameraFromFace(face: number): Mat3 {
  const { axisX, axisY, axisZ, sign } = CUBE_FACES[face];
  const rotation = new Float64Array(9);
  rotation[3 * axisX] = 1;
  rotation[3 * axisY + 1] = rotation[3 * axisZ + 2] = sign;
  return rotation;
}

/** Writes where ray `i` meets a face's plane; NaN if it points away. */
export function onFace(face: number, rays: RayBatch, i: number, out: Float64Array): void {
  const { axisX, axisY, axisZ, sign } = CUBE_FACES[face];
  out[0] = rays.x[i];
  out[1] = rays.y[i];
  out[2] = rays.z[i];
  const overDepth = sign * out[axisZ] > 0 ? 1 / out[axisZ] : Number.NaN;
  const x = sign * out[axisX] * overDepth;
  out[1] = out[axisY] * overDepth;
  out[0] = x;
}

interface Extent {
  window: Window;
  /** How far the plane coordinates move for a step of one pixel, in the directions of least and most. */
  leastStep: number;
  mostStep: number;
}

function measure(camera: Camera, { firstColumn, width, firstRow, endRow }: Region, usesCube: boolean): Extent[] {
  const pixelRays = new PixelRays(camera, firstColumn, width + 2);
  let [upper, lower] = [new RayBatch(width + 2), new RayBatch(width + 2)];
  const extents = CUBE_FACES.map(() => ({ window: emptyWindow(), leastStep: Infinity, mostStep: 0 }));
  const [here, right, below] = [0, 1, 2].map(() => new Float64Array(3));
  pixelRays.sample(-0.5, firstRow - 0.5, lower);
  for (let row = firstRow; row <= endRow; row++) {
    [upper, lower] = [lower, upper];
    pixelRays.sample(-0.5, row + 0.5, lower);
    for (let i = 0; i <= width; i++) {
      if (Number.isNaN(upper.x[i])) continue;
      const face = usesCube ? cubeFaceOf(upper.x[i], upper.y[i], upper.z[i]) : 0;
      onFace(face, upper, i, here);
      include(extents[face].window, here[0], here[1]);
      if ((i + row) % 4 !== 0 && i > 0) continue;
      onFace(face, upper, i + 1, right);
      onFace(face, lower, i, below);
      const [a, b, c, d] = [right[0] - here[0], below[0] - here[0], right[1] - here[1], below[1] - here[1]];
      const [turn, shear] = [Math.sqrt((a + d) ** 2 + (b - c) ** 2) / 2, Math.sqrt((a - d) ** 2 + (b + c) ** 2) / 2];
      if (Math.abs(turn - shear) < extents[face].leastStep) extents[face].leastStep = Math.abs(turn - shear);
      if (turn + shear > extents[face].mostStep) extents[face].mostStep = turn + shear;
    }
  }
  return extents;
}

/** The views that together cover a region of a camera's distorted field, at `density` times its own or more. */
function planViews(camera: Camera, region: Region, needsOneView: boolean, density: number): PinholeView[] {
  let extents = measure(camera, region, camera.distortion.isAngular);
  const { left, right, top, bottom } = extents[0].window;
  if (!needsOneView && !camera.isOrthographic && Math.max(-left, right, -top, bottom) > WIDEST_SLOPE)
    extents = measure(camera, region, true);
  const mostPixels = Math.min(MOST_ENLARGEMENT * region.width * Math.max(camera.height, 64), LIMITS.imagePixels / 2);
  return extents.flatMap(({ window, leastStep, mostStep }, face) => {
    if (window.left > window.right) return [];
    const usualStep = 1 / camera.intrinsic.fx;
    const [least, most] = mostStep > 0 ? [leastStep, mostStep] : [usualStep, usualStep];
    const [spanX, spanY] = [window.right - window.left, window.bottom - window.top];
    const focal = Math.min(
      density / least,
      Math.sqrt(mostPixels / (spanX * spanY)),
      (0.95 * LIMITS.imageSide) / Math.max(spanX, spanY),
    );
    // Room for the filter's taps, and for samples that a point spread puts outside their pixel.
    const margin = Math.ceil(3 + Math.min(2 * focal * most, 64));
    const [width, height] = [spanX, spanY].map((span) => Math.ceil(span * focal) + 2 * margin + 1);
    return {
      face,
      width,
      height,
      focal,
      cx: margin - focal * window.left,
      cy: margin - focal * window.top,
      leastDensity: focal * least,
      mostDensity: focal * most,
    };
  });
}

/** Planning looks at every pixel, so recent plans are kept. */
export class ViewPlans {
  private readonly plans = new Map<string, PinholeView[]>();

  constructor(private readonly density: number) {}

  of(camera: Camera, cameraIndex: number, region: Region, needsOneView: boolean): PinholeView[] {
    const key = `${cameraIndex} ${region.firstRow} ${region.endRow}`;
    const plan = this.plans.get(key) ?? planViews(camera, region, needsOneView, this.density);
    if (this.plans.size > 1000) this.plans.clear();
    this.plans.set(key, plan);
    return plan;
  }
}
