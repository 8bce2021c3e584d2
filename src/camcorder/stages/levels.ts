import { type Rows, type Size, type Stage, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';
import type { Settings } from '../scenario.js';
import { createGainControl } from './gain.js';
import { average, grayworldGains, WengBalance } from './white-balance.js';

/**
 * Gain, then white balance. They share one measurement of the channels' means, and one step that applies both.
 * Measuring reads the rows again, so they are stored first unless they `areCheap` to make.
 */
export function createLevels(
  workspace: Workspace,
  { automaticGainControl, automaticWhiteBalance }: Settings,
  { size, fullScale, areCheap }: { size: Size; fullScale: number; areCheap: boolean },
): Stage {
  const offsetFor = automaticGainControl && createGainControl(automaticGainControl);
  const weng = automaticWhiteBalance?.method.name === 'Weng' ? new WengBalance(workspace, size, fullScale) : undefined;
  const frame = areCheap ? undefined : workspace.frame(size);
  const rowSums = workspace.floats(4 * size.height);
  const level = fullScale / 255;

  return async (given) => {
    const measured = withSteps(given, ['sumChannels', rowSums.byteOffset]);
    if (frame) await workspace.store(measured, frame);
    else if (offsetFor || !weng) await workspace.run(measured);
    const rows: Rows = frame ? { ...size, steps: [['loadFrame', frame.address, frame.stride]] } : given;
    const means = [0, 0, 0];
    for (let y = 0; y < size.height; y++)
      for (let c = 0; c < 3; c++) means[c] += rowSums[4 * y + c] / (size.width * size.height);

    const offset = offsetFor ? level * offsetFor(average(means) / level) : 0;
    let gains = [1, 1, 1];
    if (weng) gains = await weng.gains(offset === 0 ? rows : withSteps(rows, ['adjustLevels', offset, 1, 1, 1]));
    else if (automaticWhiteBalance) gains = grayworldGains(means.map((mean) => mean + offset));
    return withSteps(rows, ['adjustLevels', offset, ...gains]);
  };
}
