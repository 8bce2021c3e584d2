import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DistortionSpec } from '../../camera/lens-registry.js';
import { BOARD_PATTERNS, type BoardPattern } from '../../stereo/board.js';
import { InputError } from '../../support/errors.js';
import { type CalibrationFlags, sizeFlag } from '../calibration-flags.js';
import { decimalNumber } from '../options.js';
import { printable, runJob } from '../terminal.js';
import { type FramingFlags, framingOf, withFramingFlags } from './rectify.js';

interface CalibrateFlags extends FramingFlags, Pick<CalibrationFlags, 'size'> {
  board?: [number, number];
  square?: number;
  pattern: BoardPattern;
  lens?: DistortionSpec;
  fix?: string[];
  skew?: boolean;
  start?: string[];
  mixedSizes?: boolean;
  pictures: boolean;
  out?: string;
  input_path?: string;
  checkboard_size?: [number, number];
  square_size?: number;
}

function boardOption(text: string): [number, number] {
  const match = text.match(/^\s*\(?(\d+)\s*[x×,]\s*(\d+)\)?\s*$/i);
  if (!match) throw new InvalidArgumentError('Give the inner corners or dots across and down, such as 9x6.');
  return [Number(match[1]), Number(match[2])];
}

const lengthOption = decimalNumber('a length with no unit, such as 0.025', (length) => length > 0);

function lensOption(text: string): DistortionSpec {
  const [, model, digits] = text.toLowerCase().match(/^(none$|fisheye$|opencv|zernike)(\d*)$/) ?? [];
  const order = Number(digits || 5);
  const zeros = (count: number): DistortionSpec => ({ model, parameters: new Array(count).fill(0) });
  if (model === 'none' || model === 'fisheye') return zeros(model === 'none' ? 0 : 4);
  if (model === 'opencv' && [4, 5, 8, 12, 14].includes(order)) return zeros(order);
  if (model === 'zernike' && order >= 2 && order <= 12) return zeros((order + 1) * (order + 2));
  throw new InvalidArgumentError(
    'Give none, opencv4, opencv5, opencv8, opencv12, opencv14, fisheye, or zernike2 to zernike12.',
  );
}

/** A value that may be given by either of two names. */
function either<T>(ours: T | undefined, theirs: T | undefined, what: string, example: string): T {
  if (ours !== undefined && theirs !== undefined) throw new InputError(`${what} is given twice. Keep one.`);
  const value = ours ?? theirs;
  if (value === undefined) throw new InputError(`${what} is missing. Add it, as in: ${example}`);
  return value;
}

async function calibrate(folder: string | undefined, flags: CalibrateFlags): Promise<void> {
  const data = either(
    folder,
    flags.input_path,
    'the folder of images',
    'truthcam calibrate DATA --board 9x6 --square 0.025',
  );
  const board = {
    pattern: flags.pattern,
    size: either(flags.board, flags.checkboard_size, "the board's size", '--board 9x6'),
    spacing: either(flags.square, flags.square_size, "the squares' size", '--square 0.025'),
  };
  if (flags.size && !flags.start)
    throw new InputError('--size is for a --start file that holds no image size. For the board, give --board.');
  const { calibrateFolder } = await import('../../dataset/calibration/calibrate-folder.js');
  const { formatSummary } = await import('../../dataset/calibration/summary.js');
  const { cameraFromSpec } = await import('../../camera/camera.js');
  const specs =
    flags.start && (await (await import('../calibration-input.js')).chosenCameras(flags.start, flags, false));
  const { out, lens, fix: fixed, skew, mixedSizes, pictures } = flags;
  const start = specs?.map((spec) => cameraFromSpec(spec));
  const result = await runJob((job) =>
    calibrateFolder(data, board, {
      ...job,
      out,
      lens,
      fixed,
      skew,
      start,
      mixedSizes,
      pictures,
      rectify: framingOf(flags),
    }),
  );
  console.log(printable(`${formatSummary(result)}\n${resolve(result.report ?? resolve(out ?? data, 'params'))}`));
}

export function addCalibrateCommand(program: Command): void {
  const command = program
    .command('calibrate')
    .usage('<data> --board <CxR> --square <length> [options]')
    .description('calibrate a camera or a pair from images of a board, and print the path of the report')
    .argument('[data]', 'a folder with images/left and images/right, or with the images of one camera')
    .option('--board <CxR>', 'required: inner corners or dots in a row, and rows, such as 9x6', boardOption)
    .option('--square <length>', 'required: the side of a square, or the distance between rows of dots', lengthOption)
    .addOption(new Option('--pattern <pattern>', 'what the board shows').choices(BOARD_PATTERNS).default('chessboard'))
    .option(
      '--lens <model>',
      'none, opencv4, opencv5 (the default), opencv8, opencv12, opencv14, fisheye, or zernike2 to zernike12',
      lensOption,
    )
    .option(
      '--fix <names>',
      'parameters to hold, such as k3,p1,p2 or aspect or cx=319.5',
      // The comma of a name such as Cx(3,1) separates nothing.
      (text, earlier: string[] = []) => [...earlier, ...text.split(/,(?![^(]*\))/)],
    )
    .option('--skew', 'fit skew too')
    .option(
      '--start <calibration>',
      'intrinsics and lenses to start from; may be repeated',
      (file, earlier: string[] = []) => [...earlier, file],
    )
    .addOption(sizeFlag())
    .option('--mixed-sizes', 'let the two cameras differ in image size')
    .option('--out <dir>', 'the folder for the results (default: the data folder)')
    .option('--no-pictures', 'write only params/');
  withFramingFlags(command)
    .optionsGroup('Other spellings:')
    .option('--input_path <data>', 'the same as the data folder')
    .option('--checkboard_size <C,R>', 'the same as --board', boardOption)
    .option('--square_size <length>', 'the same as --square', lengthOption)
    .action(calibrate);
}
