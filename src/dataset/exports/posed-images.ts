import { join } from 'node:path';
import { imagePathOf } from '../../formats/calibration/frames.js';
import { writeCalibration } from '../../formats/calibration/write-calibration.js';
import { heldAt } from '../../scene/body.js';
import { InputError } from '../../support/errors.js';
import type { Destination, Exporter } from './run.js';

/** Images with a calibration that poses each of them, for COLMAP or nerfstudio. */
export const posedImagesExporter =
  (format: 'colmap' | 'nerfstudio') =>
  ({ folder, write, warn, fit }: Destination): Exporter => ({
    async add(run) {
      const cameras = run.cameras.map(({ name, size, projection, intrinsics, distortion, pose, poses, shutter }) => {
        if (poses && (shutter?.exposure || shutter?.readout))
          warn(`camera "${name}" moves while it exposes. Each image gets the pose at which its exposure starts.`);
        const held = poses ?? (pose ? [pose] : undefined);
        // COLMAP's reader ends a name at its first space.
        return {
          name: name.replace(/\s/g, '_'),
          size,
          projection,
          intrinsics,
          distortion,
          poses: held && run.frames.map((frame) => heldAt(held, frame)),
        };
      });
      if (new Set(cameras.map(({ name }) => name.toLowerCase())).size < cameras.length) {
        throw new InputError(
          `${run.folder}: two cameras' names differ only by spaces and underscores, which ${format} cannot tell apart. Rename one.`,
        );
      }
      const path = join(folder, run.name, format === 'colmap' ? 'sparse/0' : 'transforms.json');
      await writeCalibration(path, cameras, { format, fit, onWarning: warn }).catch((error) => {
        throw error instanceof InputError ? new InputError(error.message.replace(path, run.folder)) : error;
      });
      for (const [i, camera] of run.cameras.entries()) {
        for (const frame of run.frames) {
          await write(
            join(run.name, format === 'colmap' ? 'images' : '', imagePathOf(cameras[i].name, frame)),
            await run.eightBitPng(camera, frame, warn),
          );
        }
      }
    },
  });
