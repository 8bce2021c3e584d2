import { once } from 'node:events';
import { type Camera, cameraFromSpec } from '../camera/camera.js';
import type { CameraSpec } from '../camera/spec.js';
import { readCalibration } from '../formats/calibration/read-calibration.js';
import { formatNumberRows, readNumberTable } from '../formats/csv.js';
import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import type { CalibrationFlags } from './calibration-flags.js';
import { ProgressDisplay } from './terminal.js';

const ROWS_PER_WRITE = 10_000;

export const warn = (message: string): void => new ProgressDisplay().warn(message);

/** Splits a command's files into those of the calibration and the last one, which is `what`. */
export function splitLast(files: readonly string[], what: string): [calibration: string[], last: string] {
  if (files.length < 2) throw new InputError(`${files[0]}: name the calibration first, and then ${what}.`);
  return [files.slice(0, -1), files[files.length - 1]];
}

/** The cameras that `--camera` names, in that order, or else all. */
export async function chosenCameras(
  files: readonly string[],
  flags: CalibrationFlags,
  sizeIsUnused: boolean,
): Promise<CameraSpec[]> {
  const cameras = await readCalibration(files, { size: flags.size, onWarning: warn, sizeIsUnused });
  const names = cameras.map(({ name }) => name);
  return (flags.camera ?? names).map((name, i, chosen) => {
    if (!names.includes(name))
      throw new InputError(`${files[0]}: there is no camera "${name}". ${suggest(name, names)}`);
    if (chosen.indexOf(name) < i) throw new InputError(`--camera names "${name}" twice. Name it once.`);
    return cameras[names.indexOf(name)];
  });
}

/** Takes the columns by name where a header has them all; otherwise the table must have just these. */
function readColumns(path: string, columns: readonly string[]): Float64Array {
  const { rows, lines } = readNumberTable(path, columns);
  if (rows[0].length !== columns.length) {
    throw new InputError(
      `${path}:${lines[0]}: rows must be ${columns.join(',')}, but have ${rows[0].length} numbers. ` +
        'Keep just those columns, or name them in a header; decimal commas need semicolons between them.',
    );
  }
  const values = new Float64Array(rows.length * columns.length);
  for (const [i, row] of rows.entries()) values.set(row, i * columns.length);
  return values;
}

/** What a command does to each row of a table. */
export interface TableJob {
  cameraCount: number;
  columns: readonly string[];
  outputWidth: number;
  /** Why a row can have no answer. */
  whyMissed: string;
  run(cameras: Camera[], values: Float64Array): Float64Array;
}

export async function runTableJob(files: readonly string[], flags: CalibrationFlags, job: TableJob): Promise<void> {
  const { cameraCount, outputWidth } = job;
  const [calibration, table] = splitLast(files, `the CSV file of ${job.columns.join(',')}`);
  if (flags.camera && flags.camera.length !== cameraCount) {
    throw new InputError(`give --camera ${cameraCount === 1 ? 'once' : 'twice'}, or not at all.`);
  }
  const specs = await chosenCameras(calibration, flags, true);
  if (specs.length < cameraCount) {
    throw new InputError(
      `${calibration[0]}: it holds one camera, and the second is missing. List all the files of the rig.`,
    );
  }
  const cameras = specs.slice(0, cameraCount).map((spec) => cameraFromSpec(spec, flags.frame));
  const results = job.run(cameras, readColumns(table, job.columns));
  for (let start = 0; start < results.length; start += ROWS_PER_WRITE * outputWidth) {
    const text = formatNumberRows(results.subarray(start, start + ROWS_PER_WRITE * outputWidth), outputWidth);
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }
  const missed = results.filter(Number.isNaN).length / outputWidth;
  if (missed > 0) warn(`${missed} of ${results.length / outputWidth} rows gave NaN: ${job.whyMissed}.`);
}
