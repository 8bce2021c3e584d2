import { existsSync } from 'node:fs';
import { setImmediate as breathe } from 'node:timers/promises';
import { planCamcorders } from '../dataset/camcorded.js';
import { digestSettings, takeFingerprint } from '../dataset/fingerprint.js';
import type { Engine } from '../dataset/frame-maker.js';
import { readManifest } from '../dataset/manifest.js';
import { isWhole } from '../dataset/output-folder.js';
import { sensorChannels } from '../render/sensor.js';
import { buildScene, parseScene, type Scene } from '../scene/scene.js';
import type { SceneInput, SceneSpec } from '../scene/schema.js';
import { InputError, within } from '../support/errors.js';
import { FileCache } from '../support/file-cache.js';
import { inputFileSize, resolveFrom } from '../support/read-file.js';
import { layerGroups } from '../truth/layers.js';
import type { BatchFile, Job } from './batch-file.js';
import type { BatchFolder } from './batch-folder.js';
import { mapPaths } from './scene-keys.js';

/** Distinct kinds of job that are loaded to size a batch; the rest are taken to be like their mean. */
const MOST_SIZED = 64;
const REPORT_BYTES = 200_000;

const specOf = (job: Job): SceneSpec => parseScene(job.scene, () => job.place);

function pathsOf(job: Job): [path: string, key: string][] {
  const paths: [string, string][] = [];
  mapPaths(job.scene, '', (path, key) => {
    paths.push([path, key]);
    return path;
  });
  return paths;
}

/** The jobs that are finished, and those whose folders hold a run of other inputs. */
export interface Review {
  finished: Set<number>;
  stale: number[];
}

/** What loading a job tells, and its keys alone do not. */
interface Loaded {
  inputs: readonly string[];
  /** The keys that a .blend file has filled in. */
  filledIn: Partial<SceneSpec>;
}

/** Jobs with the same key have the same `Loaded`. */
function loadingKeyOf(job: Job): string {
  const { blend, units, fps, background, lights } = job.scene as SceneInput;
  const leftToBlend = blend && [
    blend,
    units,
    fps === undefined,
    background === undefined,
    lights?.map(({ type }) => type),
  ];
  return JSON.stringify([pathsOf(job), leftToBlend]);
}

/** Looks at a batch's jobs without rendering them. */
export class Preflight {
  private readonly cache = new FileCache();
  /** By job, once validated: what its manifest must hold under `settings`. */
  readonly settings: string[] = [];

  constructor(
    private readonly batch: BatchFile,
    private readonly options: { renderer?: Engine; signal?: AbortSignal; blender?: string; strict?: boolean },
  ) {}

  /** Checks every job's keys and values, and that the files it names exist. */
  async validate(): Promise<{ needsBlender: boolean; namesFiles: boolean }> {
    const found = new Set<string>();
    let needsBlender = false;
    for (let index = 0; index < this.batch.count; index++) {
      await this.pause(index);
      const job = this.batch.jobOf(index);
      const spec = this.explained(job, () => specOf(job));
      this.settings[index] = digestSettings(spec, this.options.renderer);
      needsBlender ||= (this.options.renderer ?? spec.renderer.engine) === 'blender';
      for (const [written, key] of pathsOf(job).filter(([path]) => !found.has(path))) {
        needsBlender ||= key === 'blend';
        // A camcorder may be a preset's name, and a calibration a folder.
        if (key !== 'camcorder') {
          within(
            `${job.place}: ${key}`,
            () => existsSync(resolveFrom(job.folder, written)) || inputFileSize(resolveFrom(job.folder, written)),
          );
        }
        found.add(written);
      }
    }
    return { needsBlender, namesFiles: found.size > 0 };
  }

  /** Looks at the jobs that have a folder. */
  async reviewStarted(folder: BatchFolder): Promise<Review> {
    const [finished, stale] = [new Set<number>(), [] as number[]];
    const loadedByKey = new Map<string, Loaded | undefined>();
    for (const index of folder.startedJobs()) {
      await this.pause(index);
      const run = readManifest(folder.jobFolder(index));
      if (!run) continue;
      const job = index < this.batch.count ? this.batch.jobOf(index) : undefined;
      const key = job ? loadingKeyOf(job) : '';
      if (job && !loadedByKey.get(key)) loadedByKey.set(key, await this.load(job));
      const loaded = loadedByKey.get(key);
      const spec = job && { ...specOf(job), ...loaded?.filledIn };
      if (
        !spec ||
        !loaded ||
        // A job from before there was a check has none.
        (this.options.strict && spec.blend && run.complete && run.renderer.blender && run.untrusted === undefined) ||
        run.fingerprint !== (await takeFingerprint(spec, this.options.renderer ?? spec.renderer.engine, loaded.inputs))
      )
        stale.push(index);
      else if (isWhole(folder.jobFolder(index), run) && existsSync(folder.thumbnail(index))) finished.add(index);
    }
    return { finished, stale };
  }

  /** About how many bytes the jobs need, counting images as if they did not compress. */
  async size(indices: Iterable<number>): Promise<number> {
    const sizes = new Map<string, number>();
    let [total, sized, count] = [0, 0, 0];
    for (const index of indices) {
      await this.pause(count++);
      const job = this.batch.jobOf(index);
      const { frames, outputs, cameras, objects } = specOf(job);
      const kind = JSON.stringify([
        [frames, outputs, pathsOf(job)],
        [cameras]
          .flat()
          .map(
            (camera) =>
              typeof camera === 'object' && [
                camera.size,
                camera.sensor?.color,
                camera.sensor?.bits,
                camera.poses?.length,
              ],
          ),
        objects.map(({ shape, poses, displacement }) => [
          shape && 'divisions' in shape && shape.divisions,
          Array.isArray(poses) ? poses.length : poses,
          displacement && 'factors' in displacement && displacement.factors?.length,
        ]),
      ]);
      if (!sizes.has(kind) && sizes.size < MOST_SIZED) sizes.set(kind, bytesOf(await this.loadBare(job)));
      total += sizes.get(kind) ?? 0;
      sized += +sizes.has(kind);
    }
    return count === 0 ? 0 : Math.round((total * count) / sized);
  }

  private explained<T>(job: Job, check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const values = Object.entries(this.batch.valuesOf(job.index)).map(
        ([key, value]) => `${key} = ${JSON.stringify(value)}`,
      );
      throw new InputError(`${error.message}\nThat job has ${values.join(', ').slice(0, 600)}.`);
    }
  }

  /** Without its speckles, which take a while to make and change neither its files nor its size. */
  private loadBare({ scene, folder, place }: Job): Promise<Scene> {
    const bare = JSON.parse(JSON.stringify(scene, (key, value) => (key === 'speckle' ? undefined : value)));
    return buildScene(bare, folder, () => place, this.options.signal, this.cache, this.options.blender);
  }

  /** Undefined if the job no longer loads. */
  private async load(job: Job): Promise<Loaded | undefined> {
    try {
      const scene = await this.loadBare(job);
      const { fps, background } = scene.spec;
      const written = job.scene as SceneInput;
      return {
        inputs: [...scene.files, ...(await planCamcorders(scene)).inputs],
        filledIn: {
          ...(written.fps === undefined && { fps }),
          ...(written.background === undefined && { background }),
        },
      };
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  private async pause(step: number): Promise<void> {
    if (step % 256 === 0) await breathe();
    this.options.signal?.throwIfAborted();
  }
}

function bytesOf({ stage, spec, frames }: Scene): number {
  const float = spec.outputs.precision === 'float64' ? 8 : 4;
  const frameBytes = (isLast: boolean): number => {
    let bytes = spec.outputs.truth.includes('mesh') ? 3 * float * stage.firstVertex[stage.bodies.length] : 0;
    for (const [camera, { size, sensor, camcorder }] of stage.cameras.entries()) {
      const image = size[0] * size[1] * sensorChannels(sensor) * Math.ceil(sensor.bits / 8);
      bytes += image + (camcorder ? image + 8 * size[0] * size[1] : 0);
      for (const group of layerGroups(stage, camera, spec.outputs.truth, isLast)) {
        const count = group.kind === 'points' ? group.count : size[0] * size[1];
        for (const { type, components } of group.layers)
          bytes += count * components * { float, index: 4, mask: 1 }[type];
      }
    }
    return bytes;
  };
  const once = spec.outputs.truth.includes('mesh') ? 4 * stage.triangles.length : 0;
  return (
    (frames - 1) * frameBytes(false) +
    frameBytes(true) +
    once +
    Math.min(REPORT_BYTES, frameBytes(true)) * Math.min(frames, 24)
  );
}
