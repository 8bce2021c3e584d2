import { type Rows, type Size, type Stage, withSteps } from '../engine/pass.js';
import type { Frame, Workspace } from '../engine/workspace.js';
import type { Settings } from '../scenario.js';
import { createGainControl } from './gain.js';
import { average, grayworldGains, WengBalance } from './white-balance.js';

/** Gain, then white balance. They share one measurement of the channels' means, and one step that applies both. */
export function createLevels(
  workspace: Workspace,
  { automaticGainControl, automaticWhiteBalance }: Settings,
  { size, fullScale }: { size: Size; fullScale: number },
): Stage {
  const offsetFor = automaticGainControl && createGainControl(automaticGainControl);
  const weng = automaticWhiteBalance?.method.name === 'Weng' ? new WengBalance(workspace, size, fullScale) : undefined;
  let frame: Frame | undefined;
  const rowSums = workspace.floats(4 * size.height);
  const level = fullScale / 255;

  /** Rows that have to be computed to be measured are stored, so as not to be computed again. */
  const measure = async (rows: Rows): Promise<[Rows, readonly number[]]> => {
    if (rows.means) return [rows, rows.means];
    frame ??= workspace.frame(size);
    await workspace.store(withSteps(rows, ['sumChannels', rowSums.byteOffset]), frame);
    const totals = [0, 0, 0];
    for (let y = 0; y < size.height; y++) for (let c = 0; c < 3; c++) totals[c] += rowSums[4 * y + c];
    const means = totals.map((total) => total / (size.width * size.height));
    return [{ ...size, steps: [['loadFrame', frame.address, frame.stride]] }, means];
  };

  return async (given) => {
    const [rows, means] = await measure(given);
    const offset = offsetFor ? level * offsetFor(average(means) / level) : 0;
    let gains = [1, 1, 1];
    if (weng) gains = await weng.gains(offset === 0 ? rows : withSteps(rows, ['adjustLevels', offset, 1, 1, 1]));
    else if (automaticWhiteBalance) gains = grayworldGains(means.map((mean) => mean + offset));
    return withSteps(rows, ['adjustLevels', offset, ...gains]);
  };
}
