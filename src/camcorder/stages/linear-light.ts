import { linearFromSrgb, srgbFromLinear } from '../../image/color.js';
import { type Stage, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';

const LAST_ENTRY = 8192;
/** Moiré and noise go past full scale before the values are clipped. */
const HEADROOM = 4;

function createCurve(workspace: Workspace, curve: (value: number) => number, fullScale: number): Stage {
  const entries = Array.from({ length: LAST_ENTRY + 1 }, (_, i) => fullScale * curve(HEADROOM * (i / LAST_ENTRY) ** 2));
  const table = workspace.table(entries);
  const density = LAST_ENTRY ** 2 / (HEADROOM * fullScale);
  return async (rows) => withSteps(rows, ['applyCurve', table, LAST_ENTRY, density, -curve(-1)]);
}

/** From sRGB to linear light and back, both on the stored values' scale. */
export function createLinearLight(workspace: Workspace, fullScale: number): { decode: Stage; encode: Stage } {
  return {
    decode: createCurve(workspace, linearFromSrgb, fullScale),
    encode: createCurve(workspace, srgbFromLinear, fullScale),
  };
}
