// Compares the copy with the reference as a geometry shows it, tile by tile. Each tile has a gain, an offset and a
// sharpness of its own, so shading, flicker and tone curves do not move it, and a tile that is hidden is left out.
// It has its own share of the frames before and after too, since a camera blends them and that looks like a shift.
import { cholesky, solveCholesky } from '../../math/cholesky.js';
import type { Point } from '../geometry.js';
import {
  cameraFromDisplayStep,
  createProjector,
  type Geometry,
  type Mat2,
  type Match,
  type Projector,
  type Sizes,
} from './model.js';
import { blur, emptyLike, fromImagePixel, median, type Plane, sampleAt, toImagePixel } from './plane.js';

export interface TileMatch extends Match {
  /** The standard error of its place, in camera pixels. */
  uncertainty: number;
  /** The display pixel that it would have been matched to, had the camera seen the film `TIMING_ERROR` later. */
  displayIfLate: Point;
}

export interface Comparison {
  matches: TileMatch[];
  /** The tiles in which the reference has something to match. */
  texturedTiles: number;
  /** The median share of a tile's variation in the copy that the reference does not explain, before any shift. */
  mismatch: number;
  /** How much more blurred the copy is than was assumed, as a variance in camera pixels. */
  extraBlur: number;
}

/** Both pictures get this blur, which keeps noise and aliasing out of their gradients. */
export const SMOOTHING = 0.8;
const TILE = 12;
/** In levels of 255: the least standard deviation of a textured tile. */
const LEAST_TEXTURE = 1.5;
const LEAST_EXPLAINED = 0.6;
const LONGEST_SHIFT = 3;
/** Smoothing ties neighbouring pixels' noise together, about this many at a time. */
const PIXELS_PER_SAMPLE = 4 * Math.PI * SMOOTHING ** 2;
/** In pixels: no tile is trusted further. */
const LEAST_ERROR = 0.02;
/** In frames: how far from the reference's instant the copy's may be. */
const TIMING_ERROR = 0.5;
/** The terms of a tile's model (2 is flicker, a gain that changes by row), and the copy after them. */
const [OFFSET, GAIN, SHARPNESS, BEFORE, AFTER, ACROSS, DOWN, COPY] = [0, 1, 3, 4, 5, 6, 7, 8];
const TERMS = COPY + 1;
/** Where a blend and a shift look alike, this favours the shift: it is one level of noise over the likely blend, squared. */
const BLEND_WEIGHT = PIXELS_PER_SAMPLE / TIMING_ERROR ** 2;

/** Frames of the reference, each a pyramid, as the camera would see them at the scale of `like`, and where the display is in view. */
export function renderReference(
  pyramids: readonly (readonly Plane[])[],
  like: Plane,
  project: Projector,
  shrink: number,
): [Plane[], Uint8Array] {
  const span = shrink * like.step;
  const sources = pyramids.map((pyramid) => {
    const level = pyramid.findLast(({ step }) => step <= span / 1.5) ?? pyramid[0];
    return blur(level, 0.4 * Math.sqrt(Math.max(0, (span / level.step) ** 2 - 1)));
  });
  const [source] = sources;
  const [rendered, inView] = [sources.map(() => emptyLike(like)), new Uint8Array(like.data.length)];
  for (let y = 0, at = 0; y < like.height; y++) {
    for (let x = 0; x < like.width; x++, at++) {
      const point = project(toImagePixel(x, like.step), toImagePixel(y, like.step));
      const u = fromImagePixel(point[0], source.step);
      const v = fromImagePixel(point[1], source.step);
      for (let i = 0; i < sources.length; i++) rendered[i].data[at] = sampleAt(sources[i], u, v);
      inView[at] = u >= 0 && v >= 0 && u <= source.width - 1 && v <= source.height - 1 ? 1 : 0;
    }
  }
  return [rendered, inView];
}

/** Display pixels for each camera pixel, over the whole display. */
export function shrinkOf({ corners: [a, b, c, d] }: Geometry, { display }: Sizes): number {
  const area = Math.abs((c[0] - a[0]) * (d[1] - b[1]) - (c[1] - a[1]) * (d[0] - b[0])) / 2;
  return Math.sqrt((display.width * display.height) / area);
}

const tileTerms = Array.from({ length: TERMS }, () => new Float64Array(TILE * TILE).fill(1));

/** The sums of products of the terms over a tile: the lower triangle of their matrix. */
function sumMoments(frames: readonly Plane[], copy: Float32Array, corner: number): Float64Array {
  const { data: shown, width } = frames[0];
  const [earlier, later] = [frames[1]?.data ?? shown, frames[2]?.data ?? shown];
  const [, gain, flicker, sharpness, before, after, across, down, seen] = tileTerms;
  const middle = corner + (TILE >> 1) * (width + 1);
  let contrast = 0;
  for (let row = 0, i = 0; row < TILE; row++) {
    for (let at = corner + row * width, end = at + TILE; at < end; at++, i++) {
      gain[i] = shown[at] - shown[middle];
      flicker[i] = shown[at] * (row - (TILE - 1) / 2);
      sharpness[i] = shown[at - 1] + shown[at + 1] + shown[at - width] + shown[at + width] - 4 * shown[at];
      before[i] = earlier[at] - shown[at];
      after[i] = later[at] - shown[at];
      across[i] = (shown[at + 1] - shown[at - 1]) / 2;
      down[i] = (shown[at + width] - shown[at - width]) / 2;
      seen[i] = copy[at] - copy[middle];
      contrast += gain[i] * gain[i];
    }
  }
  const moments = new Float64Array(TERMS * TERMS);
  if (contrast < (LEAST_TEXTURE * TILE) ** 2) return moments;
  for (let i = 0; i < TERMS; i++) {
    for (let j = 0; j <= i; j++) {
      const a = tileTerms[i];
      const b = tileTerms[j];
      let sum = 0;
      for (let k = 0; k < TILE * TILE; k += 4)
        sum += a[k] * b[k] + a[k + 1] * b[k + 1] + a[k + 2] * b[k + 2] + a[k + 3] * b[k + 3];
      moments[TERMS * i + j] = sum;
    }
  }
  return moments;
}

/** A tile's least-squares fit. The rows of a Cholesky factor say what each term explains beyond those before it. */
function solveTile(moments: Float64Array) {
  // A little weight keeps a tile with one straight edge solvable.
  const diagonal = (term: number): number => (TERMS + 1) * term;
  for (let i = GAIN; i <= COPY; i++) moments[diagonal(i)] += i === BEFORE || i === AFTER ? BLEND_WEIGHT : 1e-3;
  const lower = cholesky(moments, TERMS);
  if (!lower || lower[diagonal(GAIN)] < LEAST_TEXTURE * TILE) return undefined;
  const leftAfter = (term: number): number =>
    lower.subarray(TERMS * COPY + term + 1).reduce((sum, value) => sum + value * value, 0);
  const model = Float64Array.from({ length: COPY * COPY }, (_, i) => lower[TERMS * Math.floor(i / COPY) + (i % COPY)]);
  const terms = solveCholesky(model, moments.subarray(TERMS * COPY, diagonal(COPY)));
  const gain = terms[GAIN];
  const noise = Math.sqrt((PIXELS_PER_SAMPLE * leftAfter(DOWN)) / (TILE * TILE - 6 * PIXELS_PER_SAMPLE));
  const [a, b, c] = [lower[diagonal(ACROSS)], lower[TERMS * DOWN + ACROSS], lower[diagonal(DOWN)]].map(
    (value) => (value * gain) / noise,
  );
  return {
    mismatch: leftAfter(SHARPNESS) / leftAfter(OFFSET),
    isMatch: gain > 0.05 && leftAfter(DOWN) < (1 - LEAST_EXPLAINED) * leftAfter(OFFSET),
    shift: [terms[ACROSS] / gain, terms[DOWN] / gain],
    extraBlur: (2 * terms[SHARPNESS]) / gain,
    // The covariance of the shift: xx, xy and yy.
    covariance: [(b * b + c * c) / (a * c) ** 2 + LEAST_ERROR ** 2, -b / (a * c * c), 1 / (c * c) + LEAST_ERROR ** 2],
  };
}

/** The shift that explains most of the change from the frame before to the one after. */
function contentShift(moments: Float64Array): Point {
  const count = moments[OFFSET];
  const centred = (i: number, j: number): number =>
    moments[TERMS * i + j] - (moments[TERMS * i] * moments[TERMS * j]) / count;
  const [xx, xy, yy] = [centred(ACROSS, ACROSS) + 1, centred(DOWN, ACROSS), centred(DOWN, DOWN) + 1];
  const [x, y] = [ACROSS, DOWN].map((term) => centred(term, AFTER) - centred(term, BEFORE));
  const determinant = xx * yy - xy * xy;
  return [(yy * x - xy * y) / determinant, (xx * y - xy * x) / determinant];
}

function whiteningOf([xx, xy, yy]: readonly number[], step: number, [a, b, c, d]: Mat2): Mat2 {
  const [first, second, lean] = [step * Math.sqrt(xx), step * Math.sqrt(yy - (xy * xy) / xx), xy / xx];
  return [a / first, b / first, (c - lean * a) / second, (d - lean * b) / second];
}

/** `copy` has had `SMOOTHING`. `blurVariance` is the copy's own blur beyond the reference's, in camera pixels. */
export function compareTiles(
  { pyramid, speed, neighbours = [] }: { pyramid: readonly Plane[]; speed?: Plane; neighbours?: readonly Plane[][] },
  copy: Plane,
  geometry: Geometry,
  sizes: Sizes,
  blurVariance: number,
): Comparison {
  const { width, height, step } = copy;
  const project = createProjector(geometry, sizes);
  const shrink = shrinkOf(geometry, sizes);
  const [rendered, inView] = renderReference([pyramid, ...neighbours], copy, project, shrink);
  const sigma = Math.sqrt(Math.max(0, SMOOTHING ** 2 + blurVariance / step ** 2));
  const shown = rendered.map((plane) => blur(plane, sigma));
  // Nearer to the display's edge, the copy is mixed with what is around it.
  const margin = Math.ceil(2 * Math.max(sigma, SMOOTHING)) + 1;
  const matches: TileMatch[] = [];
  const [mismatches, blurs]: number[][] = [[], []];
  for (let top = margin; top + TILE + margin <= height; top += TILE) {
    for (let left = margin; left + TILE + margin <= width; left += TILE) {
      const [outer, span] = [(top - margin) * width + left - margin, TILE + 2 * margin - 1];
      if (![0, span, span * width, span * (width + 1)].every((offset) => inView[outer + offset])) continue;
      const moments = sumMoments(shown, copy.data, top * width + left);
      const tile = solveTile(moments);
      if (!tile) continue;
      mismatches.push(tile.mismatch);
      if (!tile.isMatch || !(Math.hypot(...tile.shift) < LONGEST_SHIFT)) continue;
      const [x, y] = [left, top].map((start) => toImagePixel(start + (TILE - 1) / 2, step));
      const [u, v] = project(x + step * tile.shift[0], y + step * tile.shift[1]);
      const pace = speed ? sampleAt(speed, fromImagePixel(u, speed.step), fromImagePixel(v, speed.step)) : 0;
      const drift = ((TIMING_ERROR * pace) / (shrink * step)) ** 2;
      const [xx, xy, yy] = tile.covariance;
      const whitening = whiteningOf([xx + drift, xy, yy + drift], step, cameraFromDisplayStep(project, x, y));
      const uncertainty = step * Math.sqrt(xx + yy + 2 * drift);
      const [lateX, lateY] = contentShift(moments).map(
        (shift, axis) => step * (tile.shift[axis] + (TIMING_ERROR * shift) / Math.max(neighbours.length, 1)),
      );
      const displayIfLate: Point = [...project(x + lateX, y + lateY)];
      if (Number.isFinite(u + displayIfLate[0] + whitening[3]))
        matches.push({ camera: [x, y], display: [u, v], displayIfLate, whitening, uncertainty });
      blurs.push(tile.extraBlur * step ** 2);
    }
  }
  return {
    matches,
    texturedTiles: mismatches.length,
    mismatch: median(mismatches) ?? 1,
    extraBlur: median(blurs) ?? 0,
  };
}
