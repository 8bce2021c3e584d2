import type { CameraSpec } from '../camera/spec.js';
import { Random } from '../math/random.js';

/** Where and when one sample of every pixel is taken. */
export interface Sample {
  /** From the pixel's centre. */
  x: number;
  y: number;
  /** From the middle of the exposure, as a fraction of it. */
  phase: number;
  /** In the unit disc. */
  pupilX: number;
  pupilY: number;
}

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));

/** The squared length of the shortest vector in the lattice of points (i, i·step mod count). */
function shortestSquared(count: number, step: number): number {
  let [ax, ay, bx, by] = [1, step, 0, count];
  for (;;) {
    const multiple = Math.round((ax * bx + ay * by) / (ax * ax + ay * ay));
    [bx, by] = [bx - multiple * ax, by - multiple * ay];
    if (bx * bx + by * by >= ax * ax + ay * ay) return ax * ax + ay * ay;
    [ax, ay, bx, by] = [bx, by, ax, ay];
  }
}

/**
 * For each of `count` columns of a pixel, the row of its sample: every row is used once, the points are as far apart
 * as a lattice allows, and each has a twin opposite the centre, so that they shift nothing.
 */
function latticeRows(count: number): number[] {
  let step = 1;
  for (let candidate = 2; 2 * candidate <= count; candidate++) {
    if (shortestSquared(count, candidate) > shortestSquared(count, step)) step = candidate;
  }
  const shared = greatestDivisor(step, count);
  const start = (step - shared + ((step / shared) % 2 === 0 ? count : 0)) / 2;
  return Array.from(
    { length: count },
    (_, i) => ((i * step + start) % count) + shared - 1 - Math.floor((i * shared) / count),
  );
}

/** `count` offsets along one axis that divide a pixel's width, blurred by a Gaussian of `sigma`, into equal parts. */
function axisOffsets(count: number, sigma: number): number[] {
  const even = Array.from({ length: count }, (_, i) => (i + 0.5) / count - 0.5);
  if (sigma === 0) return even;
  const [steps, perPixel] = [4096, 512];
  const gaussian = Array.from({ length: steps }, (_, i) => Math.exp(-(((i - steps / 2) / perPixel / sigma) ** 2) / 2));
  const cumulative = [0];
  for (let i = 0, boxSum = 0; i < steps; i++) {
    boxSum += gaussian[i] - (gaussian[i - perPixel] ?? 0);
    cumulative.push(cumulative[i] + boxSum);
  }
  const quantiles = even.map((offset) => cumulative.findIndex((sum) => sum >= (offset + 0.5) * cumulative[steps]));
  const offsets = quantiles.map((quantile, i) => quantile - quantiles[count - 1 - i]);
  const variance = offsets.reduce((sum, offset) => sum + offset * offset, 0) / count;
  return offsets.map((offset) => offset * Math.sqrt((1 / 12 + sigma * sigma) / variance));
}

/** Of some shuffles that keep twins opposite, the one whose `values` are least correlated with the `others`. */
function decorrelate(values: number[][], others: number[][], random: Random): number[][] {
  const count = values[0].length;
  let best = { order: values[0].map((_, i) => i), score: Infinity };
  for (let attempt = 0; attempt < Math.min(256, 65_536 / count); attempt++) {
    const order = [...best.order];
    for (let i = 0; 2 * i + 1 < count; i++) {
      const j = random.index(count);
      if (2 * j + 1 === count) continue;
      [order[i], order[j]] = [order[j], order[i]];
      if (j !== count - 1 - i)
        [order[count - 1 - i], order[count - 1 - j]] = [order[count - 1 - j], order[count - 1 - i]];
    }
    const products = values.flatMap((own) =>
      others.map((other) => other.reduce((sum, value, i) => sum + value * own[order[i]], 0)),
    );
    const score = Math.hypot(...products);
    if (score < best.score) best = { order, score };
  }
  return values.map((own) => best.order.map((index) => own[index]));
}

/** Opposite pairs of points on a sunflower spiral, which fill the unit disc evenly. */
function pupilPoints(count: number): number[][] {
  const pairs = Math.floor(count / 2);
  return [Math.cos, Math.sin].map((project) =>
    Array.from({ length: count }, (_, i) => {
      const pair = Math.min(i, count - 1 - i);
      if (pair === pairs) return 0;
      const radius = Math.sqrt((2 * pair + 1 + (count % 2)) / count);
      return (
        (i === pair ? radius : -radius) * project(pair * Math.PI * (3 - Math.sqrt(5)) * 0.5 + (pair % 2) * Math.PI)
      );
    }),
  );
}

const patterns = new Map<string, Sample[]>();

/** The samples of a pixel, spread by a point spread of `sigma` pixels. They are the same for every pixel, frame and seed. */
export function samplePattern(count: number, sigma: number): Sample[] {
  let pattern = patterns.get(`${count} ${sigma}`);
  if (!pattern) {
    const xs = axisOffsets(count, sigma);
    const ys = latticeRows(count).map((row) => xs[row]);
    const random = new Random('samples');
    const [phases] = decorrelate([axisOffsets(count, 0)], [xs, ys], random);
    const [pupilXs, pupilYs] = decorrelate(pupilPoints(count), [xs, ys, phases], random);
    pattern = xs.map((x, i) => ({ x, y: ys[i], phase: phases[i], pupilX: pupilXs[i], pupilY: pupilYs[i] }));
    if (patterns.size > 16) patterns.clear();
    patterns.set(`${count} ${sigma}`, pattern);
  }
  return pattern;
}

/**
 * A point spread is applied in two parts. Up to half a pixel of it spreads the samples, so that it smooths before the
 * pixels are taken, as optics do. The rest is a convolution, for which the image is rendered with a margin.
 */
export function splitPointSpread(
  { optics }: CameraSpec,
  samples: number,
): { sampled: number; convolved: number; margin: number } {
  const sigma = optics?.psf ?? 0;
  const sampled = samples >= 9 ? Math.min(sigma, 0.5) : 0;
  const convolved = Math.sqrt(sigma * sigma - sampled * sampled);
  return { sampled, convolved, margin: convolved > 0 ? Math.ceil(4 * convolved + 0.5) : 0 };
}
