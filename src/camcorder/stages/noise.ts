import { Random } from '../../math/random.js';
import { type Stage, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';
import type { StageSettings } from '../scenario.js';

const TABLE_SIZE = 65_536;

/** Normal numbers whose mean is exactly 0 and whose variance is exactly 1. */
function standardNormals(): Float64Array {
  const random = new Random('camcorder normals');
  const half = Float64Array.from({ length: TABLE_SIZE / 2 }, () => random.normal());
  const rms = Math.sqrt(half.reduce((sum, value) => sum + value * value, 0) / half.length);
  return Float64Array.from({ length: TABLE_SIZE }, (_, i) => (i % 2 ? -half[i >> 1] : half[i >> 1]) / rms);
}

/** Gaussian noise of variance read² + shot² × value / full scale, with `read` and `shot` in levels of 255. */
export function createNoise(
  workspace: Workspace,
  { noise }: StageSettings<'sensorNoise'>,
  { channels, fullScale, seed }: { channels: number; fullScale: number; seed: number | string },
): Stage {
  const normals = workspace.table(standardNormals());
  const level = fullScale / 255;
  const variance = [(noise.read * level) ** 2, (noise.shot * level) ** 2 / fullScale];
  let frame = 0;
  return async (rows) => {
    const random = new Random(seed, 'camcorder noise', noise.seed, frame++);
    return withSteps(rows, ['addNoise', channels, normals, random.index(2 ** 32), random.index(2 ** 32), ...variance]);
  };
}
