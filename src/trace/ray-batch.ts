/**
 * How a batch's rays leave a viewpoint:
 * - `pinhole`: from the origin along (x, y, 1);
 * - `sphere`: from the origin along (x, y, z), in any direction;
 * - `parallel`: from (x, y, 0) along +Z.
 */
export type RayKind = 'pinhole' | 'sphere' | 'parallel';

/** Rays in a viewpoint's frame, and what they hit. An x of NaN is no ray. */
export class RayBatch {
  count: number;
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly z: Float64Array;
  /** −1 for a miss, whose u, v and t are NaN. */
  readonly triangle: Int32Array;
  readonly u: Float64Array;
  readonly v: Float64Array;
  /** The hit lies this many of the ray's direction vectors from its start. */
  readonly t: Float64Array;
  /** On a curved object: the patch of its true surface that was hit, and the natural coordinates there. */
  readonly patch: Int32Array;
  readonly xi: Float64Array;
  readonly eta: Float64Array;

  constructor(capacity: number) {
    this.count = capacity;
    this.x = new Float64Array(capacity);
    this.y = new Float64Array(capacity);
    this.z = new Float64Array(capacity).fill(1);
    this.triangle = new Int32Array(capacity);
    this.u = new Float64Array(capacity);
    this.v = new Float64Array(capacity);
    this.t = new Float64Array(capacity);
    this.patch = new Int32Array(capacity);
    this.xi = new Float64Array(capacity);
    this.eta = new Float64Array(capacity);
  }
}

/** A rectangle of an image plane. */
export interface Window {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

/**
 * The plane on which rays and triangles meet: rays are (x/z, y/z) in the axes given, on the side `sign` of the
 * third. Six of them, a cube's faces, take rays in any direction.
 */
export interface ImagePlane {
  axisX: number;
  axisY: number;
  axisZ: number;
  sign: number;
  parallel: boolean;
}

export const CUBE_FACES: readonly ImagePlane[] = [2, 0, 1].flatMap((axisZ) =>
  [1, -1].map((sign) => ({ axisX: (axisZ + 1) % 3, axisY: (axisZ + 2) % 3, axisZ, sign, parallel: false })),
);

export const PARALLEL_PLANE: ImagePlane = { axisX: 0, axisY: 1, axisZ: 2, sign: 1, parallel: true };

/** The index in `CUBE_FACES` of the face through which a direction passes. */
export function cubeFaceOf(x: number, y: number, z: number): number {
  if (Math.abs(z) >= Math.abs(x) && Math.abs(z) >= Math.abs(y)) return z > 0 ? 0 : 1;
  if (Math.abs(x) >= Math.abs(y)) return x > 0 ? 2 : 3;
  return y > 0 ? 4 : 5;
}

export const emptyWindow = (): Window => ({ left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity });

/** Grows a window to hold a point. NaN is ignored. */
export function include(window: Window, x: number, y: number): void {
  if (x < window.left) window.left = x;
  if (x > window.right) window.right = x;
  if (y < window.top) window.top = y;
  if (y > window.bottom) window.bottom = y;
}

/** The smallest window around the given ones, widened on every side by `fraction` of its size, and never without area. */
export function enclose(windows: readonly (Window | undefined)[], fraction: number): Window {
  const all = emptyWindow();
  for (const window of windows) {
    if (!window || window.left > window.right) continue;
    include(all, window.left, window.top);
    include(all, window.right, window.bottom);
  }
  const least = 1e-9 * Math.max(-all.left, all.right, -all.top, all.bottom, 1e-6);
  const marginX = fraction * (all.right - all.left) + least;
  const marginY = fraction * (all.bottom - all.top) + least;
  return { left: all.left - marginX, right: all.right + marginX, top: all.top - marginY, bottom: all.bottom + marginY };
}
