import { type Size, type Stage, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';
import type { StageSettings } from '../scenario.js';

const WIDEST_RING_RADIUS = 12;
/** The kernel writes this many samples at a time. */
const RING_PADDING = 32;

/** The weights of a sampled Gaussian, summing to 1. A size or sigma of 0 follows from the other. */
export function gaussianWeights({
  kernelSize,
  sigma,
}: NonNullable<StageSettings<'defocus'>['gaussianBlur']>): number[] {
  const radius = ((kernelSize || Math.round(6 * sigma + 1) | 1) - 1) / 2;
  const spread = sigma || 0.3 * (radius - 1) + 0.8;
  const weights = Array.from({ length: 2 * radius + 1 }, (_, i) => Math.exp(-0.5 * ((i - radius) / spread) ** 2));
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

function convolve(a: readonly number[], b: readonly number[]): number[] {
  return Array.from({ length: a.length + b.length - 1 }, (_, i) =>
    a.reduce((sum, weight, k) => sum + weight * (b[i - k] ?? 0), 0),
  );
}

/**
 * Applies symmetric filters along both axes. Mirrored borders commute with them, so they run as one.
 * With `toMosaic` it does the work of `mosaic` too.
 */
export function createBlur(
  workspace: Workspace,
  size: Size,
  filters: readonly (readonly number[])[],
  toMosaic: boolean,
): Stage {
  const weights = filters.reduce(convolve);
  const radius = (weights.length - 1) / 2;
  const table = workspace.table(weights.slice(radius).map((weight) => (weight < 1e-20 ? 0 : weight)));
  workspace.reserveWidth(size.width + 2 * radius);
  // A narrow blur keeps its rows in a ring for each thread, which stays in the cache. A wide one shares a whole frame.
  const isNarrow = radius <= WIDEST_RING_RADIUS;
  const ringRows = isNarrow ? 2 * radius + 1 : size.height;
  const ringSize = { width: size.width + RING_PADDING, height: ringRows * (isNarrow ? workspace.threads : 1) };
  const { address, stride } = workspace.frame(ringSize, 0, toMosaic ? 2 : 3);
  const ring = [address, stride, ringRows, isNarrow ? ringRows * stride : 0];
  return async (rows) => {
    const storing = withSteps(rows, toMosaic ? ['storeSitesInRing', ...ring, table, radius] : ['storeRing', ...ring]);
    if (!isNarrow) await workspace.run(storing);
    const feed = isNarrow ? { steps: storing.steps, reach: radius } : undefined;
    return { ...size, feed, steps: [[toMosaic ? 'blurSitesInRing' : 'blurRing', ...ring, table, radius]] };
  };
}
