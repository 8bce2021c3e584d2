import { basename, dirname, join } from 'node:path';
import type { Camera } from '../../camera/camera.js';
import type { SamplerOptions } from '../../camera/sampler.js';
import { writeCalibration } from '../../formats/calibration/write-calibration.js';
import { encodePng, readImage } from '../../image/image-file.js';
import { rectificationMap, remapImage } from '../../stereo/remap.js';
import { writeAtomically } from '../../support/atomic.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import type { RunOptions } from '../../support/progress.js';
import { isSameFile } from '../../support/same-file.js';
import { type ImageSet, imageSetIn, isFolder, storedImageReader } from './image-sets.js';
import { pngNameOf } from './pictures.js';

export interface RectifyFilesJob extends SamplerOptions, RunOptions {
  originals: readonly Camera[];
  rectified: readonly Camera[];
  /** For left and right: an image, or a folder of them. */
  inputs: readonly string[];
  /** The files and folders that the cameras came from, which must not be replaced. */
  calibration: readonly string[];
  out: string;
}

function imageSetAt(name: string, path: string, warn?: Warn): ImageSet {
  return isFolder(path) ? imageSetIn(name, path, warn) : { name, folder: dirname(path), files: [basename(path)] };
}

/** Writes rectified images into `left/` and `right/`, and their cameras into `rectified-cameras.json`. */
export async function rectifyFiles(job: RectifyFilesJob): Promise<void> {
  const { originals, rectified, inputs, out, signal, onProgress, onWarning } = job;
  const sets = ['left', 'right'].map((name, i) => imageSetAt(name, inputs[i], onWarning));
  const camerasFile = join(out, 'rectified-cameras.json');
  const replacesImages = sets.some(({ name }) => sets.some(({ folder }) => isSameFile(join(out, name), folder)));
  if (replacesImages || job.calibration.some((file) => isSameFile(file, camerasFile)))
    throw new InputError(`${out}: the results would replace the originals. Choose another --out.`);
  const images = sets.flatMap(({ name, folder, files }, camera) =>
    files.map((file) => ({ camera, source: join(folder, file), target: join(out, name, pngNameOf(file)) })),
  );
  const readStored = storedImageReader(onWarning);
  // Every image is read once beforehand, so that a bad one leaves nothing half done.
  for (const { camera, source } of images) {
    signal?.throwIfAborted();
    const { width, height } = await readStored(source);
    const own = originals[camera];
    if (width === own.width && height === own.height) continue;
    throw new InputError(
      `${source}: its size is ${width} x ${height}, but camera "${own.name}" is calibrated for ${own.width} x ${own.height}. Use images of that size.`,
    );
  }
  const maps = originals.map((camera, i) => rectificationMap(camera, rectified[i]));
  for (const [done, { camera, source, target }] of images.entries()) {
    signal?.throwIfAborted();
    onProgress?.({ done, total: images.length, label: source });
    const image = await readImage(source);
    await writeAtomically(target, await encodePng(within(source, () => remapImage(image, maps[camera], job))));
  }
  await writeCalibration(
    camerasFile,
    rectified.map((camera) => camera.toJSON()),
  );
}
