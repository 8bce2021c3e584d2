import type { Scene } from '../scene/scene.js';
import { InputError } from '../support/errors.js';
import type { JobOptions } from '../support/progress.js';
import type { Series } from './manifest.js';

/** The camcorders of a scene's cameras, checked before anything is rendered. */
export interface CamcorderPlan {
  /** The files that the scenarios were read from. */
  inputs: string[];
  /** What `write` makes, relative to the output folder. */
  files: string[];
  series: Series[];
  /** Films the finished clean frames in an output folder. What is there already is finished work. */
  write(folder: string, options: JobOptions & { workers?: number }): Promise<void>;
}

export async function planCamcorders(scene: Scene): Promise<CamcorderPlan> {
  const filmed = scene.cameras.find((camera) => camera.camcorder !== undefined);
  if (filmed)
    throw new InputError(`${scene.source}: camera "${filmed.name}": camcorder is not supported in scenes. Remove it.`);
  return { inputs: [], files: [], series: [], write: async () => undefined };
}
