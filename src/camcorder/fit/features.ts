// Blobs in a difference of Gaussians, described by histograms of gradients, after Lowe's SIFT.
import type { Point } from '../geometry.js';
import { blur, emptyLike, halve, type Plane, sampleAt, toImagePixel } from './plane.js';

export interface Feature {
  /** In the whole image's pixels. */
  point: Point;
  descriptor: Float32Array;
}

interface Blob {
  plane: Plane;
  x: number;
  y: number;
  sigma: number;
  strength: number;
}

const MOST_PIXELS = 600_000;
const MOST_FEATURES = 1200;
const SCALES_PER_OCTAVE = 3;
const FIRST_SIGMA = 1.1;
/** In levels of 255. */
const LEAST_CONTRAST = 0.6;
/** Of (trace)² / determinant: above it a blob is a piece of an edge, along which it has no place. */
const EDGE_RATIO = 12;
const BORDER = 5;
const CELLS = 4;
const DIRECTIONS = 8;
/** The best match must be this much nearer than the next. */
const DISTINCT_RATIO = 0.85;

function isExtreme(layers: readonly Float32Array[], at: number, width: number): boolean {
  const value = layers[1][at];
  for (const layer of layers) {
    for (let row = at - width; row <= at + width; row += width) {
      for (let other = row - 1; other <= row + 1; other++) if ((layer[other] - value) * value > 0) return false;
    }
  }
  return true;
}

function findBlobs(octave: Plane): Blob[] {
  const { width, height } = octave;
  const sigmas = Array.from({ length: SCALES_PER_OCTAVE + 3 }, (_, i) => FIRST_SIGMA * 2 ** (i / SCALES_PER_OCTAVE));
  const planes = [blur(octave, sigmas[0])];
  for (let i = 1; i < sigmas.length; i++)
    planes.push(blur(planes[i - 1], Math.sqrt(sigmas[i] ** 2 - sigmas[i - 1] ** 2)));
  const differences = planes.slice(1).map(({ data }, i) => {
    const difference = emptyLike(octave).data;
    for (let at = 0; at < data.length; at++) difference[at] = data[at] - planes[i].data[at];
    return difference;
  });
  const blobs: Blob[] = [];
  for (let scale = 1; scale <= SCALES_PER_OCTAVE; scale++) {
    const layers = differences.slice(scale - 1, scale + 2);
    const d = layers[1];
    for (let y = BORDER; y < height - BORDER; y++) {
      for (let x = BORDER, at = y * width + x; x < width - BORDER; x++, at++) {
        if (Math.abs(d[at]) < LEAST_CONTRAST || (d[at + 1] - d[at]) * d[at] > 0 || !isExtreme(layers, at, width))
          continue;
        const [xx, yy] = [d[at + 1] + d[at - 1] - 2 * d[at], d[at + width] + d[at - width] - 2 * d[at]];
        const xy = (d[at + width + 1] + d[at - width - 1] - d[at + width - 1] - d[at - width + 1]) / 4;
        if ((xx + yy) ** 2 >= EDGE_RATIO * (xx * yy - xy * xy)) continue;
        const [dx, dy] = [(d[at - 1] - d[at + 1]) / (2 * xx), (d[at - width] - d[at + width]) / (2 * yy)];
        // Large blobs outlast blur and compression, so they rank higher.
        const strength = Math.abs(d[at]) * Math.sqrt(sigmas[scale] * octave.step);
        blobs.push({ plane: planes[scale], x: x + dx, y: y + dy, sigma: sigmas[scale], strength });
      }
    }
  }
  return blobs;
}

/** Visits the gradients on a turned grid of `side`² points about a blob, with each point's place from −1 to 1. */
function visitGradients(
  { plane, x, y }: Blob,
  side: number,
  spacing: number,
  angle: number,
  visit: (u: number, v: number, magnitude: number, turns: number) => void,
): void {
  const [cos, sin] = [spacing * Math.cos(angle), spacing * Math.sin(angle)];
  const span = side + 2;
  const patch = new Float32Array(span * span);
  for (let i = 0; i < patch.length; i++) {
    const u = (i % span) - (span - 1) / 2;
    const v = Math.floor(i / span) - (span - 1) / 2;
    patch[i] = sampleAt(plane, x + cos * u - sin * v, y + sin * u + cos * v);
  }
  for (let row = 1; row <= side; row++) {
    for (let column = 1, at = row * span + 1; column <= side; column++, at++) {
      const across = patch[at + 1] - patch[at - 1];
      const down = patch[at + span] - patch[at - span];
      const turns = Math.atan2(down, across) / (2 * Math.PI) + 1;
      visit((2 * column - 1) / side - 1, (2 * row - 1) / side - 1, Math.sqrt(across * across + down * down), turns);
    }
  }
}

function mainDirection(blob: Blob): number {
  const bins = 36;
  const histogram = new Float32Array(bins);
  visitGradients(blob, 12, 0.7 * blob.sigma, 0, (u, v, magnitude, turns) => {
    const weight = magnitude * Math.exp(-3.5 * (u * u + v * v));
    const position = turns * bins;
    for (let bin = Math.ceil(position - 3); bin < position + 3; bin++)
      histogram[bin % bins] += weight * (3 - Math.abs(bin - position));
  });
  return (2 * Math.PI * histogram.indexOf(Math.max(...histogram))) / bins;
}

function describe(blob: Blob): Feature {
  const histogram = new Float32Array(CELLS * CELLS * DIRECTIONS);
  visitGradients(blob, 4 * CELLS, 0.8 * blob.sigma, mainDirection(blob), (u, v, magnitude, turns) => {
    const column = ((u + 1) * CELLS - 1) / 2;
    const row = ((v + 1) * CELLS - 1) / 2;
    const direction = turns * DIRECTIONS;
    const weight = magnitude * Math.exp(-0.5 * (u * u + v * v));
    for (let r = Math.max(0, Math.floor(row)); r < Math.min(CELLS, row + 1); r++) {
      for (let c = Math.max(0, Math.floor(column)); c < Math.min(CELLS, column + 1); c++) {
        const share = weight * (1 - Math.abs(r - row)) * (1 - Math.abs(c - column));
        const cell = (r * CELLS + c) * DIRECTIONS;
        histogram[cell + (Math.floor(direction) % DIRECTIONS)] += share * (1 - (direction % 1));
        histogram[cell + (Math.floor(direction + 1) % DIRECTIONS)] += share * (direction % 1);
      }
    }
  });
  // Square roots of shares have unit length, and keep one strong edge from ruling.
  const total = histogram.reduce((sum, value) => sum + value, 1e-9);
  const { x, y, plane } = blob;
  return {
    point: [toImagePixel(x, plane.step), toImagePixel(y, plane.step)],
    descriptor: histogram.map((value) => Math.sqrt(value / total)),
  };
}

export function findFeatures(image: Plane): Feature[] {
  let blobs: Blob[] = [];
  for (let octave = image; Math.min(octave.width, octave.height) >= 24; octave = halve(blur(octave, 0.6))) {
    if (octave.data.length <= MOST_PIXELS) blobs = blobs.concat(findBlobs(octave));
  }
  return blobs
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MOST_FEATURES)
    .map(describe);
}

/** Pairs of points whose features are alike, and unlike all others. No point of `among` is used twice. */
export function matchFeatures(features: readonly Feature[], among: readonly Feature[]): [Point, Point][] {
  const claims = new Map<Feature, { point: Point; likeness: number }>();
  for (const { point, descriptor } of features) {
    let [best, second, nearest] = [0, 0, among[0]];
    for (const other of among) {
      const theirs = other.descriptor;
      let likeness = 0;
      for (let i = 0; i < theirs.length; i += 2)
        likeness += descriptor[i] * theirs[i] + descriptor[i + 1] * theirs[i + 1];
      if (likeness > best) [best, second, nearest] = [likeness, best, other];
      else if (likeness > second) second = likeness;
    }
    const isDistinct = 1 - best < DISTINCT_RATIO ** 2 * (1 - second);
    if (isDistinct && best > (claims.get(nearest)?.likeness ?? 0)) claims.set(nearest, { point, likeness: best });
  }
  return [...claims].map(([other, { point }]) => [point, other.point]);
}
