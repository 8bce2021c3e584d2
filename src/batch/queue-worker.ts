import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, WaitingError, Worker } from 'bullmq';
import { z } from 'zod';
import { LIMITS } from '../support/limits.js';
import type { RunOptions } from '../support/progress.js';
import type { JobOutcome } from './job-runner.js';
import { connectRedis, QUEUE_NAME, refusalOf, unlessAborted } from './redis.js';
import { ThreadRunner } from './thread-runner.js';

const orderSchema = z.object({
  index: z.int().min(0).lt(LIMITS.frames),
  scene: z.unknown(),
  folder: z.string(),
  place: z.string(),
  out: z.string(),
  runId: z.string(),
  renderer: z.enum(['builtin', 'blender']).optional(),
  overwrite: z.boolean(),
});

export interface QueueWorkerOptions extends Pick<RunOptions, 'onWarning'> {
  /** Ends the worker. The job at hand goes back to the queue. */
  signal: AbortSignal;
  /** Threads for each job. */
  workers?: number;
  /** A job whose worker has been silent for this many seconds goes to another. */
  stalledAfter: number;
  onReady(): void;
  onJob(place: string, cause?: string): void;
}

/** Takes jobs from a queue, one at a time, until it is aborted. */
export async function runQueueWorker(url: string, options: QueueWorkerOptions): Promise<void> {
  const { signal, stalledAfter } = options;
  const redis = await connectRedis(url, options.onWarning);
  const runner = new ThreadRunner(1, options.workers);
  let atHand: Promise<unknown> = Promise.resolve();

  const work = async (job: Job, token?: string): Promise<JobOutcome> => {
    const order = orderSchema.parse(job.data);
    // Otherwise the frames would land on this machine's own disk, and the batch would count them as done.
    if (!existsSync(join(order.out, 'batch.json')))
      throw new Error(`A worker cannot see ${order.out}. Every machine must have it at that same path.`);
    const running = runner.run(order, signal);
    atHand = running.catch(() => undefined);
    const outcome = await running.catch(async () => {
      await job.moveToWait(token);
      throw new WaitingError();
    });
    options.onJob(order.place, outcome.failure?.cause);
    // Throwing asks the queue for another attempt, perhaps on another machine.
    if (outcome.failure?.kind === 'run') throw new Error(outcome.failure.cause);
    return outcome;
  };

  const worker = new Worker(QUEUE_NAME, work, {
    connection: redis,
    lockDuration: 1000 * stalledAfter,
    stalledInterval: 500 * stalledAfter,
    maxStalledCount: 5,
    runRetryDelay: 1000,
    drainDelay: 2,
  });
  // The connection reports its own loss, once; a job whose lock went with it is offered again.
  let lastRefusal: string | undefined;
  worker.on('error', (error) => {
    const refusal = refusalOf(error);
    if (refusal && refusal !== lastRefusal) options.onWarning?.(refusal);
    lastRefusal = refusal ?? lastRefusal;
  });
  options.onReady();
  if (!signal.aborted) await once(signal, 'abort');
  const closing = worker.close();
  await atHand;
  await unlessAborted(closing, AbortSignal.timeout(3000)).catch(() => worker.disconnect());
  await runner.close();
  redis.disconnect();
}
