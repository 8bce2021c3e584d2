import { statSync } from 'node:fs';
import { cameraFromSpec } from '../../camera/camera.js';
import { ivtHomographies } from '../../formats/calibration/ivt.js';
import { type ReadCalibrationOptions, readCalibration } from '../../formats/calibration/read-calibration.js';
import { openSource } from '../../formats/calibration/source.js';
import { type WriteCalibrationOptions, writeCalibration } from '../../formats/calibration/write-calibration.js';
import { StereoRig } from '../../stereo/stereo-rig.js';
import { InputError, within } from '../../support/errors.js';

/**
 * Reads a pair from any calibration, with an IVT file's own homographies. As in IVT, the left camera becomes the
 * world, unless `keepWorld` is set.
 */
export async function readStereoRig(
  paths: string | readonly string[],
  options: ReadCalibrationOptions & { keepWorld?: boolean } = {},
): Promise<StereoRig> {
  const files = [paths].flat();
  const cameras = (await readCalibration(paths, options)).map((spec) => cameraFromSpec(spec));
  if (cameras.length !== 2)
    throw new InputError(
      `${files[0]}: a stereo rig has two cameras, but this has ${cameras.length}. List a pair's files.`,
    );
  const source = files.length === 1 && statSync(files[0]).isFile() ? openSource(files[0]) : undefined;
  const homographies = source?.format === 'ivt' ? ivtHomographies(source) : undefined;
  const rig = within(files[0], () => new StereoRig(cameras[0], cameras[1], homographies));
  return options.keepWorld ? rig : rig.withLeftAsWorld();
}

/** Writes a pair as `writeCalibration` does. An IVT file gets the rig's homographies. */
export function writeStereoRig(path: string, rig: StereoRig, options: WriteCalibrationOptions = {}): Promise<string[]> {
  const homographies = options.format === 'ivt' ? rig.homographies() : undefined;
  return writeCalibration(path, [rig.left.toJSON(), rig.right.toJSON()], { ...options, homographies });
}
