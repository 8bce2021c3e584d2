import type { Command } from 'commander';
import type { CalibrationFormat } from '../../formats/calibration/write-calibration.js';
import { isSameFile } from '../../support/same-file.js';
import { type CalibrationFlags, withCalibrationFlags } from '../calibration-flags.js';

interface ConvertFlags extends CalibrationFlags {
  to?: CalibrationFormat;
  fit?: boolean;
  overwrite?: boolean;
}

/**
 * With the output forgotten, the last input stands in its place. So a file is replaced unasked only when it holds
 * what is being written: a calibration in the format that `--to` names, or else in ours.
 */
async function mayReplace(inputs: readonly string[], output: string, format = 'truthcam'): Promise<boolean> {
  if (inputs.some((input) => isSameFile(input, output))) return false;
  const { openSource } = await import('../../formats/calibration/source.js');
  try {
    // A COLMAP model holds points and matches too, which no calibration brings back.
    return format !== 'colmap' && openSource(output).format === format.toLowerCase();
  } catch {
    return false;
  }
}

export function addConvertCommand(program: Command): void {
  const command = program
    .command('convert')
    .description('write a calibration in another format')
    .usage('[options] <calibration...> <output>')
    .argument('<files...>', 'a calibration (one file, several, or their folder), then the file or folder to write')
    .option(
      '--to <format>',
      'truthcam, opencv, ros, kalibr, colmap, nerfstudio, ivt or pycvcam (default: truthcam for .json, opencv for .yml, .yaml and .xml)',
    )
    .option('--fit', 'where the format cannot hold a camera, write the nearest that it can')
    .option('--overwrite', 'replace a file that is an input, or no calibration of that format');
  withCalibrationFlags(command, 'write only this camera; may be repeated').action(
    async (files: string[], flags: ConvertFlags) => {
      const { chosenCameras, splitLast, warn } = await import('../calibration-input.js');
      const { writeCalibration } = await import('../../formats/calibration/write-calibration.js');
      const [inputs, output] = splitLast(files, 'the file to write');
      const cameras = await chosenCameras(inputs, flags, false);
      const overwrite = flags.overwrite ?? (await mayReplace(inputs, output, flags.to));
      const written = await writeCalibration(output, cameras, {
        format: flags.to,
        fit: flags.fit,
        overwrite,
        onWarning: warn,
      });
      console.log(written.join('\n'));
    },
  );
}
