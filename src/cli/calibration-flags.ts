import { type Command, Option } from 'commander';
import { LIMITS } from '../support/limits.js';
import { sizeOption, wholeNumber } from './options.js';

export interface CalibrationFlags {
  size?: [number, number][];
  camera?: string[];
  frame?: number;
}

export const sizeFlag = (): Option =>
  new Option(
    '--size <WxH>',
    'the image size, for calibration files that hold none; repeat it for each camera if they differ',
  ).argParser((text, earlier: [number, number][] = []) => [...earlier, sizeOption(text)]);

/** Adds the flags of every command that reads a calibration. Each may be repeated. */
export function withCalibrationFlags(command: Command, cameraHelp: string): Command {
  return command
    .option('--camera <name>', cameraHelp, (name, earlier: string[] = []) => [...earlier, name])
    .addOption(sizeFlag());
}

/** Adds a command that takes a calibration's files and then a table, and prints a table. */
export function addTableCommand(program: Command, name: string, table: string, cameraHelp: string): Command {
  const command = program
    .command(name)
    .usage(`[options] <calibration...> <${table}>`)
    .argument('<files...>', `a calibration (one file, several, or their folder), then the CSV file of ${table}`);
  return withCalibrationFlags(command, cameraHelp).option(
    '--frame <n>',
    'which pose of a moving camera (default: 0)',
    wholeNumber(0, LIMITS.frames),
  );
}
