import { type Size, type Stage, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';

/** Along each axis. It is the shortest centred filter that removes the frequency at which colours alternate. */
export const ANTI_ALIASING_FILTER = [0.25, 0.5, 0.25];

/** Keeps one colour at each pixel. The rows have one channel from here to `createDemosaic`. */
export const mosaic: Stage = async (rows) => withSteps(rows, ['keepMosaic']);

/** The means of the interpolated channels, from the rows' sums: interpolation is linear, so it need not be run. */
function meansFrom(sums: Float32Array, { width, height }: Size): number[] {
  const totals = [0, 0, 0];
  for (let y = 0; y < height; y++) {
    const [above, below] = [Math.abs(y - 1), y + 1 < height ? y + 1 : y - 1];
    const here = (entry: number): number => sums[4 * y + entry];
    const beside = (entry: number): number => (sums[4 * above + entry] + sums[4 * below + entry]) / 2;
    // The row's own colour is red at even places, or blue at odd ones; green is at the others.
    const [own, green] = y % 2 ? [1, 0] : [0, 1];
    totals[2 * own] += here(own) + here(2 + green);
    totals[1] += here(green) + (here(2 + own) + beside(own)) / 2;
    totals[2 * green] += beside(green) + beside(2 + own);
  }
  return totals.map((total) => total / (width * height));
}

export function createDemosaic(workspace: Workspace, size: Size): Stage {
  const { address, stride } = workspace.frame(size, 1, 1);
  const sums = workspace.floats(4 * size.height);
  return async (rows) => {
    await workspace.run(
      withSteps(rows, ['storeMosaic', address, stride], ['sumMosaic', address, stride, sums.byteOffset]),
    );
    return { ...size, means: meansFrom(sums, size), steps: [['loadDemosaiced', address, stride]] };
  };
}
