import { cholesky, solveCholesky } from '../../math/cholesky.js';
import { power } from '../../math/power.js';
import type { Pair } from '../board.js';
import { areaOf, type LocalMap } from './local-maps.js';
import type { Grey } from './pyramid.js';

// A corner and a dot both look the same after half a turn on the board. So a feature is where the image matches
// itself best at opposite steps from it, whatever the blur and the tone curve. The steps are taken on the board,
// through the local map, which leaves no bias from perspective or distortion.

/** Steps on the board, as u, v and a weight for each. Every step stands for its opposite too. */
export type Window = number[];

/** How far along its edges a corner is read, in squares. */
const CORNER_REACH = 0.45;

/** Bands along a corner's two edges. They are narrow, to keep clear of a ChArUco board's codes. */
export function cornerWindow(map: LocalMap): Window {
  const window: Window = [];
  for (const axis of [0, 1]) {
    const length = Math.hypot(map[axis], map[5 + axis]);
    const breadth = areaOf(map) / length;
    const reach = Math.min(Math.max(CORNER_REACH * length, 4), 0.7 * length);
    const halfWidth = Math.min(Math.max(0.1 * breadth, 2.5), 0.4 * breadth);
    for (let along = 1; along < reach; along++) {
      for (let across = 0.5 - Math.round(halfWidth); across < halfWidth; across++) {
        const weight = 1 - power(along / reach, 4);
        if (axis === 0) window.push(along / length, across / breadth, weight);
        else window.push(across / breadth, along / length, weight);
      }
    }
  }
  return window;
}

/** A ring over a dot's rim. `radius` and `room`, the distance to the nearest dot, are in spacings. */
export function dotWindow(map: LocalMap, radius: number, room: number): Window {
  const window: Window = [];
  const pixel = 1 / Math.sqrt(areaOf(map));
  const margin = Math.max(0.5 * radius, 4 * pixel);
  const outer = Math.min(radius + margin, Math.max(room / 2, radius + pixel));
  for (let r = Math.max(radius - margin, pixel / 2); r < outer; r += 0.7 * pixel) {
    const count = Math.ceil((Math.PI * r) / pixel);
    for (let k = 0; k < count; k++)
      window.push(r * Math.cos((Math.PI * k) / count), r * Math.sin((Math.PI * k) / count), 1);
  }
  return window;
}

/** Writes the bilinear value and its two slopes. */
function sample({ width, height, data }: Grey, x: number, y: number, out: Float64Array): boolean {
  // The outermost pixels were smoothed with made-up neighbours.
  if (!(x >= 1 && y >= 1 && x < width - 2 && y < height - 2)) return false;
  const column = x | 0;
  const row = y | 0;
  const at = row * width + column;
  const topSlope = data[at + 1] - data[at];
  const bottomSlope = data[at + width + 1] - data[at + width];
  const top = data[at] + (x - column) * topSlope;
  out[2] = data[at + width] + (x - column) * bottomSlope - top;
  out[1] = topSlope + (y - row) * (bottomSlope - topSlope);
  out[0] = top + (y - row) * out[2];
  return true;
}

const ahead = new Float64Array(3);
const behind = new Float64Array(3);
const matrix = new Float64Array(16);
const gradient = new Float64Array(4);

/**
 * Sums the normal equations for x, y and the two slopes of the light across the feature, and returns the typical
 * mismatch. Pairs that differ by much more than `tolerance`, as at glare or a cut square, count for little.
 */
function linearize(image: Grey, m: LocalMap, window: Window, state: Float64Array, tolerance: number): number {
  matrix.fill(0);
  gradient.fill(0);
  let mismatch = 0;
  let total = 0;
  for (let i = 0; i < window.length; i += 3) {
    const u = window[i];
    const v = window[i + 1];
    const x = state[0] + u * (u * m[2] + v * m[3]) + v * v * m[4];
    const y = state[1] + u * (u * m[7] + v * m[8]) + v * v * m[9];
    const dx = u * m[0] + v * m[1];
    const dy = u * m[5] + v * m[6];
    if (!sample(image, x + dx, y + dy, ahead) || !sample(image, x - dx, y - dy, behind)) continue;
    const sum = ahead[0] + behind[0];
    const a = ahead[1] - behind[1];
    const b = ahead[2] - behind[2];
    const c = -u * sum;
    const d = -v * sum;
    const residual = ahead[0] - behind[0] + state[2] * c + state[3] * d;
    const excess = residual / tolerance;
    const weight = window[i + 2] / (1 + excess * excess);
    mismatch += weight * Math.abs(residual);
    total += weight;
    matrix[0] += weight * a * a;
    matrix[4] += weight * b * a;
    matrix[5] += weight * b * b;
    matrix[8] += weight * c * a;
    matrix[9] += weight * c * b;
    matrix[10] += weight * c * c;
    matrix[12] += weight * d * a;
    matrix[13] += weight * d * b;
    matrix[14] += weight * d * c;
    matrix[15] += weight * d * d;
    gradient[0] += weight * a * residual;
    gradient[1] += weight * b * residual;
    gradient[2] += weight * c * residual;
    gradient[3] += weight * d * residual;
  }
  return mismatch / total;
}

/** The centre of symmetry near a pixel, or undefined if there is none within a quarter of a spacing. */
export function refineFeature(image: Grey, [x, y]: Pair, map: LocalMap, window: Window): Pair | undefined {
  const state = Float64Array.of(x, y, 0, 0);
  let tolerance = Number.POSITIVE_INFINITY;
  for (let iteration = 0; iteration < 30; iteration++) {
    tolerance = 5 * linearize(image, map, window, state, tolerance) + 1e-9;
    const lower = cholesky(matrix, 4);
    if (!lower) return undefined;
    const step = solveCholesky(lower, gradient);
    for (let k = 0; k < 4; k++) state[k] -= step[k];
    if (iteration > 0 && Math.abs(step[0]) + Math.abs(step[1]) < 2e-3) break;
  }
  return (state[0] - x) ** 2 + (state[1] - y) ** 2 < areaOf(map) / 16 ? [state[0], state[1]] : undefined;
}

/** How far the image is from symmetric at the feature near a pixel, as a distance that contrast does not change. */
export function asymmetryAt(image: Grey, near: Pair, map: LocalMap, window: Window): number {
  const [x, y] = refineFeature(image, near, map, window) ?? near;
  const mismatch = linearize(image, map, window, Float64Array.of(x, y, 0, 0), Number.POSITIVE_INFINITY);
  return mismatch / Math.sqrt((matrix[0] + matrix[5]) / (window.length / 3));
}
