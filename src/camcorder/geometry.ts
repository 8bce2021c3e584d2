// How a camera's pixels lie on a display: a lens takes them to ideal pixels, and a homography takes those to the display.
import { type Mat3, multiply3 } from '../math/rotation.js';
import { cross } from '../math/vector.js';
import type { Size } from './engine/pass.js';

export type Point = [x: number, y: number];

/** OpenCV's radial and tangential polynomial, but from the camera's pixel to the ideal one, so it needs no inverse. */
export interface Lens {
  k1: number;
  k2: number;
  k3: number;
  p1: number;
  p2: number;
}

export const NO_LENS: Lens = { k1: 0, k2: 0, k3: 0, p1: 0, p2: 0 };

export const halfDiagonal = ({ width, height }: Size): number => Math.hypot(width, height) / 2;

/** The lens works about the centre of the image, in units of half its diagonal. */
export function pixelsFromUnits(size: Size): Mat3 {
  const unit = halfDiagonal(size);
  return Float64Array.of(unit, 0, (size.width - 1) / 2, 0, unit, (size.height - 1) / 2, 0, 0, 1);
}

/** Leaves in `out` the ideal place of (x, y). Both are in the lens's units. */
export function straighten({ k1, k2, k3, p1, p2 }: Lens, x: number, y: number, out: Point): Point {
  const r2 = x * x + y * y;
  const stretch = 1 + r2 * (k1 + r2 * (k2 + r2 * k3)) + 2 * (p1 * y + p2 * x);
  out[0] = x * stretch + p2 * r2;
  out[1] = y * stretch + p1 * r2;
  return out;
}

/** The squared radius past which the lens folds back and sees nothing. No pixel is further out than 1. */
export function foldSquared({ k1, k2, k3 }: Lens): number {
  let r2 = 0;
  while (r2 < 2 && 1 + r2 * (3 * k1 + r2 * (5 * k2 + r2 * 7 * k3)) > 0) r2 += 1 / 1024;
  return r2;
}

/** Leaves in `out` the image of (x, y), or NaN for a point beyond the horizon. */
export function applyHomography(h: ArrayLike<number>, x: number, y: number, out: Point = [0, 0]): Point {
  const w = h[6] * x + h[7] * y + h[8];
  const scale = w > 0 ? 1 / w : Number.NaN;
  out[0] = (h[0] * x + h[1] * y + h[2]) * scale;
  out[1] = (h[3] * x + h[4] * y + h[5]) * scale;
  return out;
}

export function invertHomography(h: ArrayLike<number>): Mat3 {
  const [a, b, c] = [0, 1, 2].map((column) => [h[column], h[3 + column], h[6 + column]]);
  const rows = [...cross(b, c), ...cross(c, a), ...cross(a, b)];
  const determinant = a[0] * rows[0] + a[1] * rows[1] + a[2] * rows[2];
  return Float64Array.from(rows, (value) => value / determinant);
}

/** From the unit square, clockwise from (0, 0), to four corners. */
function homographyFromSquare([a, b, c, d]: readonly Point[]): Mat3 {
  const [skewX, skewY] = [a[0] - b[0] + c[0] - d[0], a[1] - b[1] + c[1] - d[1]];
  const [rightX, rightY, bottomX, bottomY] = [b[0] - c[0], b[1] - c[1], d[0] - c[0], d[1] - c[1]];
  const area = rightX * bottomY - rightY * bottomX;
  const [g, h] = [(skewX * bottomY - skewY * bottomX) / area, (rightX * skewY - rightY * skewX) / area];
  const rowFor = (axis: number): number[] => [b[axis] * (1 + g) - a[axis], d[axis] * (1 + h) - a[axis], a[axis]];
  return Float64Array.of(...rowFor(0), ...rowFor(1), g, h, 1);
}

/** The homography that takes four points to four others. */
export function homographyBetween(from: readonly Point[], to: readonly Point[]): Mat3 {
  return multiply3(homographyFromSquare(to), invertHomography(homographyFromSquare(from)));
}

/** The outer corners of an image, clockwise from the top left. */
export function cornersOf({ width, height }: Size): Point[] {
  return [
    [-0.5, -0.5],
    [width - 0.5, -0.5],
    [width - 0.5, height - 0.5],
    [-0.5, height - 0.5],
  ];
}

/** Whether four points, in their order, enclose a convex area. A mirror image does too. */
export function isConvex(corners: readonly Point[]): boolean {
  const turns = corners.map(([x, y], i) => {
    const [next, after] = [corners[(i + 1) % 4], corners[(i + 2) % 4]];
    return (next[0] - x) * (after[1] - next[1]) - (next[1] - y) * (after[0] - next[0]);
  });
  return turns.every((turn) => turn > 0) || turns.every((turn) => turn < 0);
}
