import { createHash, randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { RenderOptions } from '../dataset/render-scene.js';
import { rejoining } from '../support/claim.js';
import { InputError, RunError } from '../support/errors.js';
import { packageVersion } from '../support/package-files.js';
import { defaultWorkerCount } from '../support/pool.js';
import { readBatchFile } from './batch-file.js';
import { BatchFolder, ClaimedBatch } from './batch-folder.js';
import { writeBatchIndex } from './batch-index.js';
import { type JobOrder, LocalRunner } from './job-runner.js';
import { Preflight, type Review } from './preflight.js';
import type { JobQueue } from './queue-feeder.js';
import { type BatchEvents, type JobFailure, runJobs, Tally } from './run-jobs.js';
import { ThreadRunner } from './thread-runner.js';

/** How jobs are rendered into a batch's folder. */
export interface BatchOptions extends RenderOptions, BatchEvents {
  /** The folder for the jobs' folders. */
  out: string;
  /** Replaces the jobs there whose inputs differ. Finished jobs of the same inputs are always kept. */
  overwrite?: boolean;
  /** Throws, once the batch has ended, if Cycles drew anything of a .blend file that truth does not see. */
  strict?: boolean;
}

/** How `runBatch` runs a batch file. */
export interface BatchFileOptions extends BatchOptions {
  /** `[i, n]` runs the jobs j with j mod n = i. */
  shard?: readonly [number, number];
  /** A `redis://` URL: the jobs go to the workers that listen there. */
  queue?: string;
}

/** How a batch ended. */
export interface BatchResult {
  /** The path of index.html. */
  index: string;
  /** How many jobs this call answered for, finished earlier or now. */
  jobs: number;
  failed: JobFailure[];
}

function jobsOfShard(count: number, [index, shards]: readonly [number, number] = [0, 1]): number[] {
  if (!Number.isInteger(index) || !Number.isInteger(shards) || index < 0 || index >= shards) {
    throw new InputError(
      `shard ${index}/${shards} does not exist. Shards count from 0, so the last of ${shards} is ${shards - 1}/${shards}.`,
    );
  }
  return Array.from({ length: Math.max(Math.ceil((count - index) / shards), 0) }, (_, i) => index + i * shards);
}

/** Checks a batch file, and gives its number of jobs and about how many bytes they need. Nothing is written. */
export async function planBatch(
  path: string,
  options: Pick<BatchFileOptions, 'shard' | 'renderer' | 'signal'> = {},
): Promise<{ jobs: number; bytes: number }> {
  const batch = readBatchFile(path);
  const own = jobsOfShard(batch.count, options.shard);
  const preflight = new Preflight(batch, options);
  await preflight.validate();
  return { jobs: own.length, bytes: await preflight.size(own) };
}

/**
 * Runs a batch file. Every job is checked first; one that fails later does not stop the rest, and is listed in the result.
 * The same call finishes an interrupted batch.
 */
export async function runBatch(path: string, options: BatchFileOptions): Promise<BatchResult> {
  const { renderer, signal, shard, workers = defaultWorkerCount() } = options;
  const file = readBatchFile(path);
  const own = jobsOfShard(file.count, shard);
  const preflight = new Preflight(file, options);
  const { needsBlender, namesFiles } = await preflight.validate();
  const batch = { ...file, settingsOf: (job: number) => preflight.settings[job] };
  const { digest } = batch;
  // The settings also tell the renderer, which the command line may choose.
  const owner = createHash('sha256').update([packageVersion(), digest, preflight.settings].join()).digest('hex');
  const out = resolve(options.out);
  const unclaimed = new BatchFolder(options.out);
  const isOwn = (job: number): boolean => !shard || job % shard[1] === shard[0];
  const mixed = (job: number): string =>
    `${unclaimed.jobFolder(job)} holds a run of other inputs: a file that its scene names, the renderer or truthcam has changed.`;

  const renderHere = (orders: Iterator<JobOrder>, count: number, tally: Tally): Promise<void> => {
    // Jobs side by side use the cores best, but each would hold its own Blender.
    const sideBySide = workers > 1 && !needsBlender && count >= 4 * workers;
    // A held job cannot move to a thread that falls idle, which matters little only if each has many.
    const holdsNext = count >= 50 * workers;
    const runner = sideBySide ? new ThreadRunner(workers, 1, holdsNext) : new LocalRunner(workers, options.blender);
    return runJobs(orders, runner, tally, signal);
  };

  const fill = async (folder: ClaimedBatch, { finished, stale }: Review, queue?: JobQueue): Promise<BatchResult> => {
    const waiting = own.filter((job) => !finished.has(job));
    const tally = new Tally(folder, options, own.length, own.length - waiting.length);
    const settings = { out, claim: folder.claim.name, runId: randomUUID(), renderer, overwrite: false };
    function* orders(): Generator<JobOrder> {
      for (const index of waiting) yield { ...batch.jobOf(index), ...settings };
    }
    await folder.writeList(batch);
    for (const job of stale.filter(isOwn)) await folder.removeJob(job);
    const { done, failed } = folder.state();
    for (const job of [...done, ...failed.keys()]) if (isOwn(job) && !finished.has(job)) await folder.reopen(job);
    await (queue ? queue.run(orders(), tally) : renderHere(orders(), waiting.length, tally));
    // Each thread or worker watches only the files that it has used itself.
    const [changed] = namesFiles ? (await preflight.reviewStarted(folder)).stale.filter(isOwn) : [];
    if (changed !== undefined)
      throw new RunError(`${mixed(changed)} That happened during the batch: run it again with --overwrite.`);
    const index = await writeBatchIndex(folder, batch, Object.keys(batch.valuesOf(0)));
    // Another shard's stale jobs look done until it has removed them.
    if (stale.every(isOwn)) await folder.tidy(owner, batch.count);
    if (options.strict) tally.refuseUntrusted(own, index);
    return { index, jobs: own.length, failed: tally.failed.sort((a, b) => a.job - b.job) };
  };

  const run = async (overwrite: boolean): Promise<BatchResult> => {
    unclaimed.inspect(digest, overwrite);
    // A refusal comes before the claim, which would stop another batch. What to replace is known only after it.
    const review = overwrite ? undefined : await preflight.reviewStarted(unclaimed);
    if (review?.stale.length)
      throw new InputError(
        `${mixed(review.stale[0])} Add --overwrite to replace the ${review.stale.length} such jobs, or choose another --out.`,
      );
    const needs = { release: packageVersion(), needsBlender, namesFiles };
    const queue =
      options.queue === undefined
        ? undefined
        : await (await import('./queue-feeder.js')).openQueue(options.queue, out, needs, options);
    try {
      return await ClaimedBatch.holding(options.out, { digest, owner, overwrite }, async (folder) =>
        fill(folder, review ?? (await preflight.reviewStarted(folder)), queue),
      );
    } finally {
      await queue?.close();
    }
  };
  return rejoining(
    (again) => run(!again && (options.overwrite ?? false)),
    () => unclaimed.belongsTo(digest, owner),
  );
}
