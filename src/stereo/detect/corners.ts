import type { Pair } from '../board.js';
import { type Candidate, type FeatureFinder, nearestTo, squaredDistance } from './lattice.js';
import { type Grey, valueAt } from './pyramid.js';

/** A point where two dark and two light sectors meet. */
export interface Corner extends Candidate {
  contrast: number;
  /** Unit vectors along its two edges. */
  edges: [Pair, Pair];
}

const RING_SIZE = 16;
const RING_RADIUS = 2.8;
const RING = Array.from({ length: RING_SIZE }, (_, k) => (2 * Math.PI * k) / RING_SIZE);
const RING_X = Float64Array.from(RING, (angle) => RING_RADIUS * Math.cos(angle));
const RING_Y = Float64Array.from(RING, (angle) => RING_RADIUS * Math.sin(angle));
/** A neighbour lies within about 20° of an edge. */
const ALONG_EDGE = 0.94;

/** How much each pixel is a saddle: the negated determinant of the Hessian. */
function saddleResponse({ width, height, data }: Grey): Float32Array {
  const response = new Float32Array(width * height);
  for (let at = width + 1; at < width * (height - 1) - 1; at++) {
    const xx = data[at - 1] + data[at + 1] - 2 * data[at];
    const yy = data[at - width] + data[at + width] - 2 * data[at];
    const xy = (data[at + width + 1] + data[at - width - 1] - data[at + width - 1] - data[at - width + 1]) / 4;
    response[at] = xy * xy - xx * yy;
  }
  return response;
}

/** The corner at a saddle, if a ring round it is the same on opposite sides and changes shade four times. */
function cornerAt(image: Grey, column: number, row: number, ring: Float64Array): Corner | undefined {
  const { width, data } = image;
  const at = row * width + column;
  const slopeX = (data[at + 1] - data[at - 1]) / 2;
  const slopeY = (data[at + width] - data[at - width]) / 2;
  const xx = data[at - 1] + data[at + 1] - 2 * data[at];
  const yy = data[at - width] + data[at + width] - 2 * data[at];
  const xy = (data[at + width + 1] + data[at - width - 1] - data[at + width - 1] - data[at - width + 1]) / 4;
  const dx = (xy * slopeY - yy * slopeX) / (xx * yy - xy * xy);
  const dy = (xy * slopeX - xx * slopeY) / (xx * yy - xy * xy);
  if (!(dx * dx + dy * dy < 2)) return undefined;
  const x = column + dx;
  const y = row + dy;
  const half = RING_SIZE / 2;
  let lopsided = 0;
  let low = Number.POSITIVE_INFINITY;
  let high = 0;
  for (let k = 0; k < half; k++) {
    const one = valueAt(image, x + RING_X[k], y + RING_Y[k]);
    const opposite = valueAt(image, x - RING_X[k], y - RING_Y[k]);
    ring[k] = (one + opposite) / 2;
    lopsided += Math.abs(one - opposite) / half;
    low = Math.min(low, ring[k]);
    high = Math.max(high, ring[k]);
  }
  if (!(lopsided < 0.3 * (high - low) && high - low > 0.03 * high)) return undefined;
  const middle = (low + high) / 2;
  const edges: Pair[] = [];
  for (let k = 0; k < half; k++) {
    const next = ring[(k + 1) % half];
    if (ring[k] < middle === next < middle) continue;
    const angle = (Math.PI * (k + (middle - ring[k]) / (next - ring[k]))) / half;
    edges.push([Math.cos(angle), Math.sin(angle)]);
  }
  return edges.length === 2 ? { x, y, contrast: high - low, edges: [edges[0], edges[1]] } : undefined;
}

function findCorners(image: Grey): Corner[] {
  const { width, height, data } = image;
  const response = saddleResponse(image);
  const ring = new Float64Array(RING_SIZE);
  const corners: Corner[] = [];
  for (let row = 3; row < height - 3; row++) {
    for (let column = 3, at = row * width + 3; column < width - 3; column++, at++) {
      const value = response[at];
      // The threshold is relative, so that dim parts of the image count as much as bright ones.
      if (!(value > 2e-5 * data[at] * data[at] && value > response[at - 1] && value >= response[at + 1])) continue;
      if (value <= Math.max(response[at - width - 1], response[at - width], response[at - width + 1])) continue;
      if (value < Math.max(response[at + width - 1], response[at + width], response[at + width + 1])) continue;
      const corner = cornerAt(image, column, row, ring);
      if (corner) corners.push(corner);
    }
  }
  return corners.sort((a, b) => b.contrast - a.contrast);
}

function liesAlong([x, y]: Pair, from: Candidate, to: Candidate): boolean {
  return (x * (to.x - from.x) + y * (to.y - from.y)) ** 2 > ALONG_EDGE ** 2 * squaredDistance(from, to);
}

/** Whether one edge, dark on one side and light on the other, runs all the way between two corners. */
function shareEdge(image: Grey, a: Corner, b: Corner): boolean {
  const length = Math.sqrt(squaredDistance(a, b));
  const least = Math.min(a.contrast, b.contrast);
  if (length < 4 || least < 0.2 * Math.max(a.contrast, b.contrast)) return false;
  if (!a.edges.some((edge) => liesAlong(edge, a, b)) || !b.edges.some((edge) => liesAlong(edge, a, b))) return false;
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const reach = Math.max(1.5 / length, 0.07);
  let sign = 0;
  for (let share = 0.2; share < 0.81; share += 0.1) {
    const [x, y] = [a.x + share * dx, a.y + share * dy];
    const step = valueAt(image, x - reach * dy, y + reach * dx) - valueAt(image, x + reach * dy, y - reach * dx);
    sign ||= Math.sign(step);
    if (!(sign * step > 0.3 * least)) return false;
  }
  return true;
}

/** How much lighter the two sectors along ±(u + v) are than the other two; 0 unless all four agree. */
export function diagonalContrast(image: Grey, { x, y }: Candidate, u: Pair, v: Pair, reach: number): number {
  const shade = (i: number, j: number): number =>
    valueAt(image, x + reach * (i * u[0] + j * v[0]), y + reach * (i * u[1] + j * v[1]));
  const along = [shade(1, 1), shade(-1, -1)];
  const across = [shade(1, -1), shade(-1, 1)];
  const lighter = Math.min(...along) - Math.max(...across);
  return lighter > 0 ? lighter : Math.min(Math.max(...along) - Math.min(...across), 0) || 0;
}

/** Finds a chessboard's corners, and keeps the `most` clearest. */
export function cornerFinder(image: Grey, most: number): FeatureFinder<Corner> {
  const candidates = findCorners(image).slice(0, most);
  return {
    candidates,
    areNeighbours: (a, b) => shareEdge(image, a, b),
    spanOf(seed) {
      const along = (edge: Pair): Corner | undefined =>
        nearestTo(seed, candidates, (other) => liesAlong(edge, seed, other) && shareEdge(image, seed, other));
      const first = along(seed.edges[0]);
      const second = first && along(seed.edges[1]);
      return first && second && first !== second ? [first, second] : undefined;
    },
    continues(last, step, side) {
      const here = diagonalContrast(image, last, step, side, 0.3);
      const next = diagonalContrast(image, { x: last.x + step[0], y: last.y + step[1] }, step, side, 0.3);
      return here !== 0 && next / here < -0.4;
    },
  };
}
