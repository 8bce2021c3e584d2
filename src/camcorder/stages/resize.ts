import type { Size, Stage } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';
import { filling, isSameSize, type Placement } from './layout.js';

/** Shrinking takes the mean over each new pixel, and enlarging interpolates linearly. Outside the placement is black. */
function tapTable(workspace: Workspace, oldSize: number, newSize: number, start: number, length: number): number[] {
  const step = oldSize / length;
  // Linear interpolation is the mean over a window of one old pixel.
  const window = Math.max(step, 1);
  const taps = Math.min(oldSize, step > 1 && Number.isInteger(step) ? step : Math.ceil(window) + 1);
  const table = workspace.floats(newSize * (taps + 1));
  for (let i = Math.max(0, start); i < Math.min(newSize, start + length); i++) {
    const low = Math.min(Math.max((i - start + 0.5) * step - window / 2, 0), oldSize - window);
    const first = Math.min(Math.floor(low), oldSize - taps);
    table[i * (taps + 1)] = first;
    for (let k = 0; k < taps; k++) {
      table[i * (taps + 1) + 1 + k] =
        Math.max(0, Math.min(first + k + 1, low + window) - Math.max(first + k, low)) / window;
    }
  }
  return [table.byteOffset, taps];
}

/** Scales a picture of size `from` to its placement in an image of size `to`. */
export function createResize(workspace: Workspace, from: Size, to: Size, placement: Placement = filling(to)): Stage {
  if (isSameSize(from, to) && isSameSize(placement, to)) return async (rows) => rows;
  const frame = workspace.frame(from);
  const rowTable = tapTable(workspace, from.height, to.height, placement.top, placement.height);
  const columnTable = tapTable(workspace, from.width, to.width, placement.left, placement.width);
  return async (rows) => {
    await workspace.store(rows, frame);
    return { ...to, steps: [['resizeFrame', frame.address, frame.stride, from.width, ...rowTable, ...columnTable]] };
  };
}
