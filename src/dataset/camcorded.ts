import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Scene } from '../scene/scene.js';
import type { Claim } from '../support/claim.js';
import { within } from '../support/errors.js';
import type { Progress, RunOptions } from '../support/progress.js';
import { frameFile, type Series } from './manifest.js';

/** The camcorders of a scene's cameras, checked before anything is rendered. */
export interface CamcorderPlan {
  /** The files that the scenarios were read from. */
  inputs: string[];
  /** What `write` makes, relative to the output folder. */
  files: string[];
  series: Series[];
  /** Films the finished clean frames in an output folder. What is there already is finished work. */
  write(claim: Claim, options: RunOptions & { workers?: number }): Promise<void>;
}

function isFinished(folder: string, { files, series }: Pick<CamcorderPlan, 'files' | 'series'>): boolean {
  const numbered = series.flatMap((each) =>
    Array.from({ length: each.count }, (_, frame) => join(each.folder, frameFile(frame, each.extension))),
  );
  return [...files, ...numbered].every((file) => existsSync(join(folder, file)));
}

async function planCamera(
  scene: Scene,
  { name, size, sensor }: Scene['cameras'][number],
  reference: string,
): Promise<CamcorderPlan> {
  const { loadScenario } = await import('../camcorder/scenario-file.js');
  const { camcordCamera, listCamcorded } = await import('../camcorder/scene-camera.js');
  const warnings: string[] = [];
  const scenario = await loadScenario(reference, {
    folder: scene.folder,
    onWarning: (message) => warnings.push(message),
  });
  const { fps, seed } = scene.spec;
  // Each camera has noise and shake of its own.
  const clean = {
    width: size[0],
    height: size[1],
    frames: scene.frames,
    fps,
    bits: sensor.bits,
    encoding: sensor.encoding,
    seed: `${seed} ${name}`,
  };
  const listed = await listCamcorded(scenario, clean);
  return {
    inputs: scenario.files,
    files: listed.files.map((file) => `${name}/${file}`),
    series: listed.series.map((each) => ({ ...each, folder: `${name}/${each.folder}` })),
    async write(claim, options) {
      const folder = join(claim.folder, name);
      for (const warning of warnings) options.onWarning?.(warning);
      if (isFinished(folder, listed)) return;
      const onProgress = (progress: Progress): void =>
        options.onProgress?.({ ...progress, label: `${name}: camcorder, ${progress.label}` });
      await camcordCamera(scenario, folder, clean, { ...options, onProgress }, (path, content) =>
        claim.write(path, content),
      );
    },
  };
}

export async function planCamcorders(scene: Scene): Promise<CamcorderPlan> {
  const plans: CamcorderPlan[] = [];
  for (const camera of scene.cameras) {
    const { name, camcorder } = camera;
    if (camcorder === undefined) continue;
    plans.push(
      await within(`${scene.source}: camera "${name}": camcorder`, () => planCamera(scene, camera, camcorder)),
    );
  }
  return {
    inputs: plans.flatMap((plan) => plan.inputs),
    files: plans.flatMap((plan) => plan.files),
    series: plans.flatMap((plan) => plan.series),
    async write(claim, options) {
      for (const plan of plans) await plan.write(claim, options);
    },
  };
}
