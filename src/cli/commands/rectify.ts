import { type Command, Option } from 'commander';
import type { Interpolation } from '../../camera/sampler.js';
import type { RectifyOptions } from '../../stereo/rectify.js';
import { InputError, within } from '../../support/errors.js';
import { type CalibrationFlags, withCalibrationFlags } from '../calibration-flags.js';
import { decimalNumber, sizeOption } from '../options.js';
import { runJob } from '../terminal.js';

export interface FramingFlags {
  alpha?: number;
  newSize?: [number, number];
  zeroDisparity: boolean;
}

interface RectifyFlags extends CalibrationFlags, FramingFlags {
  left?: string;
  right?: string;
  out?: string;
  interpolation?: Interpolation;
}

const alphaOption = decimalNumber('a number from 0 to 1, or -1', (alpha) => alpha === -1 || (alpha >= 0 && alpha <= 1));

export const withFramingFlags = (command: Command): Command =>
  command
    .option('--alpha <a>', '0 keeps only valid pixels, 1 loses none (default: keep the focal length)', alphaOption)
    .option('--new-size <WxH>', 'the size of the rectified images', sizeOption)
    .option('--no-zero-disparity', 'give each rectified image its own principal point, as toed-in cameras need');

export const framingOf = ({ alpha, newSize, zeroDisparity }: FramingFlags): RectifyOptions => ({
  alpha,
  size: newSize,
  zeroDisparity,
});

async function rectify(files: string[], flags: RectifyFlags): Promise<void> {
  const { left, right, out, interpolation } = flags;
  if (!(left && right && out) && (left || right || out))
    throw new InputError('to rectify images, give all of --left, --right and --out.');
  if (flags.camera && flags.camera.length !== 2) throw new InputError('give --camera twice, or not at all.');
  const { chosenCameras, warn } = await import('../calibration-input.js');
  const { cameraFromSpec } = await import('../../camera/camera.js');
  const { jsonText } = await import('../../formats/calibration/spelling.js');
  const { framingWarning, stereoRectify } = await import('../../stereo/rectify.js');
  const specs = (await chosenCameras(files, flags, false)).slice(0, 2);
  if (specs.some(({ poses }) => poses && poses.length > 1))
    warn(`${files[0]}: the cameras move. Their first poses are used.`);
  const originals = specs.map((spec) => cameraFromSpec(spec));
  if (originals.length < 2)
    throw new InputError(`${files[0]}: it holds one camera, and the second is missing. List all the files of the rig.`);
  const rectification = within(files[0], () => stereoRectify(originals[0], originals[1], framingOf(flags)));
  const warning = framingWarning(rectification);
  if (warning) warn(warning);
  const { cameras: rectified, ...matrices } = rectification;
  if (left && right && out) {
    const { rectifyFiles } = await import('../../dataset/calibration/rectify-files.js');
    const inputs = [left, right];
    await runJob((job) =>
      rectifyFiles({ ...job, originals, rectified, inputs, calibration: files, out, interpolation }),
    );
  }
  process.stdout.write(jsonText({ ...matrices, size: [rectified[0].width, rectified[0].height] }));
}

export function addRectifyCommand(program: Command): void {
  const command = program
    .command('rectify')
    .description("print a pair's R1, R2, P1, P2, Q and valid regions as JSON, and rectify its images")
    .argument('<calibration...>', 'a calibration: one file, several, or their folder');
  withCalibrationFlags(withFramingFlags(command), 'given twice: the two cameras (default: the first two)')
    .option('--left <path>', "the first camera's image, or a folder of them")
    .option('--right <path>', "the second camera's image, or a folder of them")
    .option('--out <dir>', 'the folder for the rectified images')
    .addOption(
      new Option('--interpolation <kernel>', 'how images are resampled')
        .choices(['nearest', 'linear', 'cubic', 'lanczos4', 'spline3'])
        .default('cubic'),
    )
    .action(rectify);
}
