import { type Size, type Stage, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';

/** Along each axis. It is the shortest centred filter that removes the frequency at which colours alternate. */
export const ANTI_ALIASING_FILTER = [0.25, 0.5, 0.25];

/** Keeps one colour at each pixel. The rows have one channel from here to `createDemosaic`. */
export const mosaic: Stage = async (rows) => withSteps(rows, ['keepMosaic']);

export function createDemosaic(workspace: Workspace, size: Size): Stage {
  const { address, stride } = workspace.frame(size, 1, 1);
  return async (rows) => {
    await workspace.run(withSteps(rows, ['storeMosaic', address, stride]));
    return { ...size, steps: [['loadDemosaiced', address, stride]] };
  };
}
