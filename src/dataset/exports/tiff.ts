import { join } from 'node:path';
import { toSharp } from '../../image/image-file.js';
import type { Destination, Exporter } from './run.js';

/** Uncompressed images with their stored values, named `Image_<frame>_<camera>.tif` as stereo DIC programs pair them. */
export const tiffExporter = ({ write }: Destination): Exporter => ({
  async add(run) {
    const digits = Math.max(4, String(run.manifest.frames - 1).length);
    for (const [index, camera] of run.cameras.entries()) {
      for (const frame of run.frames) {
        const tiff = (await toSharp(await run.image(camera, frame))).tiff({ compression: 'none', predictor: 'none' });
        await write(join(run.name, `Image_${String(frame).padStart(digits, '0')}_${index}.tif`), await tiff.toBuffer());
      }
    }
  },
});
