import { existsSync, readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { drawDisc, drawingCopy, drawLine, type Rgb } from '../../image/draw.js';
import type { StoredImage } from '../../image/image.js';
import { encodePng, readImage, toSharp } from '../../image/image-file.js';
import type { Board } from '../../stereo/board.js';
import { type RectificationMap, remapImage } from '../../stereo/remap.js';
import { writeAtomically } from '../../support/atomic.js';
import { listSome } from '../../support/list-some.js';
import type { RunOptions } from '../../support/progress.js';
import type { ImageSet } from './image-sets.js';

/** Small copies of one image's pictures, as data URLs. */
export interface Previews {
  corners: string;
  rectified?: string;
}

const ROW_COLORS: Rgb[] = [
  [255, 59, 48],
  [255, 149, 0],
  [220, 200, 0],
  [52, 199, 89],
  [0, 190, 220],
  [60, 110, 255],
  [200, 80, 230],
];

export const pngNameOf = (file: string): string => `${parse(file).name}.png`;

async function previewOf(drawing: StoredImage): Promise<string> {
  const small = (await toSharp(drawing)).resize(640, 640, { fit: 'inside', withoutEnlargement: true });
  return `data:image/jpeg;base64,${(await small.jpeg({ quality: 72 }).toBuffer()).toString('base64')}`;
}

/** The features joined in their order, a colour for each row. The first is the largest. */
function withFeatures(image: StoredImage, [columns]: Board['size'], pixels: Float64Array): StoredImage {
  const drawing = drawingCopy(image);
  const unit = Math.max(image.width, image.height, 640) / 640;
  for (let i = 0; i < pixels.length; i += 2) {
    const color = ROW_COLORS[Math.floor(i / 2 / columns) % ROW_COLORS.length];
    if (i > 0) drawLine(drawing, pixels.subarray(i - 2, i + 2), 0.8 * unit, color);
    drawDisc(drawing, pixels[i], pixels[i + 1], (i === 0 ? 5 : 2.5) * unit, color);
  }
  return drawing;
}

/** Writes `corners/` and, given maps, `rectified/`. Returns the previews by view and camera. */
export async function writePictures(
  out: string,
  sets: readonly ImageSet[],
  board: Board,
  pixelsOf: (view: number, camera: number) => ArrayLike<number> | undefined,
  maps: readonly RectificationMap[] | undefined,
  { signal, onProgress, onWarning }: RunOptions,
): Promise<Previews[][]> {
  const total = sets[0].files.length;
  const previews: Previews[][] = [];
  for (let view = 0; view < total; view++) {
    signal?.throwIfAborted();
    onProgress?.({ done: view, total, label: `writing the pictures of ${sets[0].files[view]}` });
    const writing = sets.map(async ({ name, folder, files }, camera): Promise<Previews> => {
      const image = await readImage(join(folder, files[view]));
      const write = async (kind: string, picture: StoredImage): Promise<void> =>
        writeAtomically(join(out, kind, name, pngNameOf(files[view])), await encodePng(picture));
      const marked = withFeatures(image, board.size, Float64Array.from(pixelsOf(view, camera) ?? []));
      await write('corners', marked);
      const rectified = maps && remapImage(image, maps[camera]);
      if (rectified) await write('rectified', rectified);
      return { corners: await previewOf(marked), rectified: rectified && (await previewOf(drawingCopy(rectified))) };
    });
    previews.push(await Promise.all(writing));
  }
  for (const { name, files } of sets) {
    const folder = join(out, 'rectified', name);
    const written = maps ? files.map(pngNameOf) : [];
    const stale = (existsSync(folder) ? readdirSync(folder) : []).filter((file) => !written.includes(file));
    if (stale.length > 0) onWarning?.(`${folder}: ${listSome(stale)} did not come from this calibration.`);
  }
  return previews;
}
