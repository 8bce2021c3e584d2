import type { Camera } from '../../camera/camera.js';
import { norm } from '../../math/vector.js';
import type { Calibration } from '../../stereo/calibrate/calibrate.js';

/** A value to the digits that its deviation leaves meaningful. */
function measured(value: number, deviation: number): string {
  if (deviation === 0) return `${Number(value.toPrecision(7))} (fixed)`;
  if (!Number.isFinite(deviation)) return `${Number(value.toPrecision(5))} (not fixed by these views)`;
  const digits = Math.min(Math.max(1 - Math.floor(Math.log10(deviation)), 0), 12);
  return `${value.toFixed(digits)} ± ${deviation.toFixed(digits)}`;
}

/** Each fitted parameter's name and its value with its standard deviation. The first camera's pose is left out. */
export function parameterRows({ cameras, quality }: Calibration, index: number): [string, string][] {
  const { intrinsic, distortion, extrinsic } = cameras[index];
  return [intrinsic, distortion, ...(index > 0 ? [extrinsic] : [])]
    .flatMap((link) => Object.entries(link.values).slice(0, link.parameters.length))
    .map(([name, value]) => [name, measured(value, quality[index].standardErrors[name])]);
}

const baselineOf = ({ extrinsic }: Camera): number => norm(extrinsic.cameraFromWorld.translation);

export function headline({ cameras, rms, views, dropped }: Calibration): string {
  const baseline = cameras.length === 2 ? `; baseline ${baselineOf(cameras[1]).toPrecision(5)}` : '';
  return `RMS error ${rms.toFixed(3)} px from ${views.length} of ${views.length + dropped.length} views${baseline}`;
}

/** The result as a few lines for a terminal. */
export function formatSummary(calibration: Calibration): string {
  const cameras = calibration.cameras.flatMap(({ name }, index) => [
    `${name}: RMS error ${calibration.quality[index].rms.toFixed(3)} px`,
    ...parameterRows(calibration, index).map(([parameter, value]) => `  ${parameter.padEnd(4)} ${value}`),
  ]);
  return [headline(calibration), ...cameras].join('\n');
}
