import { join } from 'node:path';
import { openImages } from '../formats/image-sequence.js';
import type { RunOptions } from '../support/progress.js';
import { camcordFrames } from './chain.js';
import { frameStem, MAP_FOLDERS, MAPS_INDEX, type WriteFile, writePngs, writingMaps } from './frame-files.js';
import { planCamcorder, type Seed } from './plan.js';
import type { ScenarioFile } from './scenario-file.js';

/** The clean frames of a scene's camera. */
export interface CleanFrames {
  width: number;
  height: number;
  frames: number;
  fps: number;
  /** Full scale is 2^bits − 1. */
  bits: number;
  encoding: 'srgb' | 'linear';
  seed: Seed;
}

const IMAGES = 'camcorded';
const MAPS = 'camcorded-maps';

const factsOf = (clean: CleanFrames) => ({ ...clean, duration: clean.frames / clean.fps });

/**
 * The files and numbered series that `camcordCamera` writes, relative to the camera's folder. It needs no frame, and refuses a scenario
 * that does not suit the camera, so it serves as the check before a render.
 */
export async function listCamcorded(scenario: ScenarioFile, clean: CleanFrames) {
  const { frameCount: count = 0 } = await planCamcorder(scenario, factsOf(clean));
  const maps = MAP_FOLDERS.map((name) => ({ folder: `${MAPS}/${name}`, extension: 'npy', count }));
  return { files: [`${MAPS}/${MAPS_INDEX}`], series: [{ folder: IMAGES, extension: 'png', count }, ...maps] };
}

/**
 * Films `image/` in a camera's folder into `camcorded/` and `camcorded-maps/`. Gain depends on every earlier frame,
 * so a run that was interrupted starts again, and writes the same bytes.
 */
export async function camcordCamera(
  scenario: ScenarioFile,
  folder: string,
  clean: CleanFrames,
  options: RunOptions & { workers?: number } = {},
  write?: WriteFile,
): Promise<void> {
  const facts = factsOf(clean);
  const plan = await planCamcorder(scenario, facts);
  const files = Array.from({ length: clean.frames }, (_, index) => join(folder, 'image', `${frameStem(index)}.png`));
  const source = await openImages(files, clean.fps);

  const frames = camcordFrames(scenario, source.frames(), { ...options, ...facts, fullScale: 2 ** clean.bits - 1 });
  await writePngs(
    writingMaps(frames, join(folder, MAPS), plan, write),
    (index) => join(folder, IMAGES, `${frameStem(index)}.png`),
    write,
  );
}
