import { join } from 'node:path';
import { encodeNpy } from '../formats/npy.js';
import type { StoredImage } from '../image/image.js';
import { encodePng } from '../image/image-file.js';
import { type Content, writeAtomically } from '../support/atomic.js';
import type { CamcordedFrame } from './chain.js';
import type { Plan } from './plan.js';

export type StoredFrame = CamcordedFrame<StoredImage>;

export type WriteFile = (path: string, content: Content) => Promise<void>;

export const MAPS_INDEX = 'maps.json';
const MAPS_VERSION = 1;
export const MAP_FOLDERS = ['pixels', 'frames', 'weights'] as const;
const ENCODED_AT_ONCE = 3;

export const frameStem = (index: number): string => String(index).padStart(6, '0');

/** Every file of a maps folder, relative to it. The index comes last, as it is written last. */
export function listMapFiles(frameCount: number): string[] {
  const stems = Array.from({ length: frameCount }, (_, index) => frameStem(index));
  return [...MAP_FOLDERS.flatMap((folder) => stems.map((stem) => `${folder}/${stem}.npy`)), MAPS_INDEX];
}

/** Passes frames on, and writes in `folder` where each pixel and row of each came from. */
export async function* writingMaps(
  frames: AsyncIterable<StoredFrame>,
  folder: string,
  plan: Plan,
  write: WriteFile = writeAtomically,
): AsyncGenerator<StoredFrame> {
  const { source, camera } = plan.view.layout;
  const { width, height } = camera;
  let pixels: Float32Array | undefined;
  let count = 0;
  for await (const frame of frames) {
    if (!pixels || plan.view.isMoving) pixels = frame.sourcePixels();
    const { sources } = frame;
    const weights = Float32Array.from(
      { length: height * sources.length },
      (_, i) => sources[i % sources.length].weights[Math.floor(i / sources.length)],
    );
    const arrays = {
      pixels: { shape: [height, width, 2], data: pixels },
      frames: { shape: [sources.length], data: Int32Array.from(sources, (share) => share.frame) },
      weights: { shape: [height, sources.length], data: weights },
    };
    for (const name of MAP_FOLDERS)
      await write(join(folder, name, `${frameStem(frame.index)}.npy`), encodeNpy(arrays[name]));
    count++;
    yield frame;
  }
  const index = {
    version: MAPS_VERSION,
    frames: count,
    fps: plan.timing.fps,
    start: plan.settings.captureTimespan.startTime,
    size: [width, height],
    source: { fps: plan.sourceFps, size: [source.width, source.height] },
  };
  await write(join(folder, MAPS_INDEX), `${JSON.stringify(index, null, 2)}\n`);
}

/** Writes each frame as a PNG, encoding a few while the next are made. */
export async function writePngs(
  frames: AsyncIterable<StoredFrame>,
  pathOf: (index: number) => string,
  write: WriteFile = writeAtomically,
): Promise<void> {
  const writing: Promise<void>[] = [];
  try {
    for await (const { image, index } of frames) {
      const written = encodePng(image).then((png) => write(pathOf(index), png));
      // A failure is reported when its turn comes.
      written.catch(() => undefined);
      if (writing.push(written) > ENCODED_AT_ONCE) await writing.shift();
    }
    await Promise.all(writing);
  } finally {
    await Promise.allSettled(writing);
  }
}
