import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { openImages } from '../formats/image-sequence.js';
import type { JobOptions } from '../support/progress.js';
import { camcordFrames } from './chain.js';
import { frameStem, listMapFiles, MAPS_INDEX, writePngs, writingMaps } from './frame-files.js';
import { planCamcorder } from './plan.js';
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
  seed: number;
}

const IMAGES = 'camcorded';
const MAPS = 'camcorded-maps';

const factsOf = (clean: CleanFrames) => ({ ...clean, duration: clean.frames / clean.fps });

/**
 * Every path that `camcordCamera` writes, relative to the camera's folder. It needs no frame, and refuses a scenario
 * that does not suit the camera, so it serves as the check before a render.
 */
export async function listCamcordedFiles(scenario: ScenarioFile, clean: CleanFrames): Promise<string[]> {
  const { frameCount = 0 } = await planCamcorder(scenario, factsOf(clean));
  const images = Array.from({ length: frameCount }, (_, index) => `${IMAGES}/${frameStem(index)}.png`);
  return [...images, ...listMapFiles(frameCount).map((file) => `${MAPS}/${file}`)];
}

/**
 * Films `image/` in a camera's folder into `camcorded/` and `camcorded-maps/`. Gain depends on every earlier frame,
 * so a run that was interrupted starts again, and writes the same bytes.
 */
export async function camcordCamera(
  scenario: ScenarioFile,
  folder: string,
  clean: CleanFrames,
  options: JobOptions & { workers?: number } = {},
): Promise<void> {
  const facts = factsOf(clean);
  const plan = await planCamcorder(scenario, facts);
  const files = Array.from({ length: clean.frames }, (_, index) => join(folder, 'image', `${frameStem(index)}.png`));
  const source = await openImages(files, clean.fps);
  await rm(join(folder, MAPS, MAPS_INDEX), { force: true });
  const frames = camcordFrames(scenario, source.frames(), { ...options, ...facts, fullScale: 2 ** clean.bits - 1 });
  await writePngs(writingMaps(frames, join(folder, MAPS), plan), (index) =>
    join(folder, IMAGES, `${frameStem(index)}.png`),
  );
}
