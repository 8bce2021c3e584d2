import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { digestSettings } from '../dataset/fingerprint.js';
import { SCRIPT_DIGEST } from '../dataset/manifest.js';
import { framesInStudio, type RenderedFrame } from '../dataset/render-frames.js';
import type { RenderOptions } from '../dataset/render-scene.js';
import { Studio } from '../dataset/studio.js';
import { buildScene } from '../scene/scene.js';
import { type SceneInput, sceneSchema } from '../scene/schema.js';
import { InputError } from '../support/errors.js';
import { FileCache } from '../support/file-cache.js';
import { LIMITS } from '../support/limits.js';
import type { JobList, JobValues } from './batch-file.js';
import { ClaimedBatch } from './batch-folder.js';
import { writeBatchIndex } from './batch-index.js';
import { type JobOrder, LocalRunner } from './job-runner.js';
import type { BatchOptions, BatchResult } from './run-batch.js';
import { runJobs, Tally } from './run-jobs.js';

/** A scene, alone or with the values that describe it in the index and the CSV. */
export type SceneJob = SceneInput | { scene: SceneInput; values: JobValues };

export type SceneJobs = Iterable<SceneJob> | AsyncIterable<SceneJob>;

/** What `renderScenes` and `renderScenesInMemory` need to know of their scenes. */
export interface ScenesOptions {
  /** The scenes' paths are relative to this; by default the current folder. */
  folder?: string;
  /** How many scenes will come, for progress. A list knows its own. */
  count?: number;
}

/** A scene that is not valid fails later, as its job. */
function settingsOf(scene: SceneInput, engine: string | undefined): string | undefined {
  const { data } = sceneSchema.safeParse(scene);
  return data && digestSettings(data, engine);
}

async function* numbered(
  jobs: SceneJobs,
): AsyncGenerator<{ index: number; scene: SceneInput; values: JobValues; place: string }> {
  let index = 0;
  for await (const job of jobs) {
    if (index === LIMITS.frames)
      throw new InputError(
        `the scenes are past the limit of ${LIMITS.frames / 1e6} million jobs. Split them over several folders.`,
      );
    yield { ...('scene' in job ? job : { scene: job, values: {} }), index, place: `job ${index++}` };
  }
}

const countOf = (jobs: SceneJobs, { count }: ScenesOptions): number | undefined =>
  count ?? (Array.isArray(jobs) ? jobs.length : undefined);

/**
 * Renders scenes from a list or a generator into a batch's folder. A scene that fails is listed, and the rest go on.
 * The same call finishes an interrupted run. With `overwrite`, jobs that were finished are rendered again.
 */
export async function renderScenes(jobs: SceneJobs, options: BatchOptions & ScenesOptions): Promise<BatchResult> {
  const { overwrite = false, renderer, signal } = options;
  const listed: { values: JobValues; settings: string | undefined }[] = [];
  const list = (): JobList => ({
    count: listed.length,
    digest: SCRIPT_DIGEST,
    valuesOf: (index) => listed[index].values,
    settingsOf: (index) => listed[index].settings,
  });
  const runner = new LocalRunner(options.workers, options.blender);
  // Nothing tells whether two calls make the same jobs, so the later takes the folder.
  const owner = randomUUID();
  return ClaimedBatch.holding(options.out, { digest: SCRIPT_DIGEST, owner, overwrite }, async (folder) => {
    await folder.writeList(list());
    const settings = {
      folder: resolve(options.folder ?? '.'),
      out: options.out,
      claim: folder.claim.name,
      runId: SCRIPT_DIGEST,
      renderer,
      overwrite,
    };
    async function* orders(): AsyncGenerator<JobOrder> {
      for await (const { values, ...job } of numbered(jobs)) {
        listed.push({ values, settings: settingsOf(job.scene, renderer) });
        await folder.reopen(job.index);
        yield { ...job, ...settings };
      }
    }
    const tally = new Tally(folder, options, countOf(jobs, options));
    try {
      await runJobs(orders(), runner, tally, signal);
    } finally {
      await folder.writeList(list());
    }
    const leftOver = [...folder.startedJobs(), ...folder.state().failed.keys()].filter(
      (index) => index >= listed.length,
    );
    if (leftOver.length > 0 && !overwrite)
      throw new InputError(
        `${folder.jobFolder(leftOver[0])} is left from a longer batch. Pass overwrite to remove such jobs.`,
      );
    for (const index of leftOver) await folder.removeJob(index);
    const keys = new Set(listed.flatMap(({ values }) => Object.keys(values)));
    const index = await writeBatchIndex(folder, list(), [...keys]);
    await folder.tidy(owner, listed.length);
    if (options.strict) tally.refuseUntrusted(listed.keys(), index);
    return { index, jobs: listed.length, failed: tally.failed };
  });
}

/** The same in memory: every frame of every scene, with its job's number and values. A bad scene throws. */
export async function* renderScenesInMemory(
  jobs: SceneJobs,
  options: RenderOptions & ScenesOptions = {},
): AsyncGenerator<RenderedFrame & { job: number; values: JobValues }> {
  const [studio, cache] = [new Studio(options.workers, options.blender), new FileCache()];
  try {
    for await (const { index, scene: description, values, place } of numbered(jobs)) {
      const scene = await buildScene(description, resolve(options.folder ?? '.'), () => place, options.signal, cache);
      const total = countOf(jobs, options) ?? index + 1;
      const onProgress: RenderOptions['onProgress'] = (frames) =>
        options.onProgress?.({ done: index + frames.done / frames.total, total, label: place });
      for await (const frame of framesInStudio(scene, studio, { ...options, onProgress }))
        yield { ...frame, job: index, values };
    }
  } finally {
    await studio.close();
  }
}
