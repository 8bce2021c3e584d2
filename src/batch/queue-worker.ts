import { once } from 'node:events';
import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { DelayedError, type Job, WaitingError, Worker } from 'bullmq';
import { z } from 'zod';
import { temporaryName } from '../support/atomic.js';
import { isClaimName } from '../support/claim.js';
import { onlyNewWarnings } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import type { RunOptions } from '../support/progress.js';
import type { JobOutcome } from './job-runner.js';
import { connectRedis, noticeKey, QUEUE_NAME, refusalOf, unlessAborted } from './redis.js';
import { ThreadRunner } from './thread-runner.js';
import { needsSchema, whatIsLacking } from './worker-needs.js';

/** A worker that cannot run a job rests briefly and stays off it for longer, so that the others get their turn. */
const REST_MS = 250;
const HAND_BACK_MS = 1000;

const DROPPED = 'dropped, as its batch has stopped or another run has its folder';

const orderSchema = z.object({
  index: z.int().min(0).lt(LIMITS.frames),
  scene: z.unknown(),
  folder: z.string(),
  place: z.string(),
  out: z.string(),
  // A job that an earlier release has left in the queue has none, and so is dropped.
  claim: z.string().refine(isClaimName).catch(temporaryName),
  runId: z.string(),
  renderer: z.enum(['builtin', 'blender']).optional(),
  overwrite: z.boolean(),
  needs: needsSchema,
});

export interface QueueWorkerOptions extends Pick<RunOptions, 'onWarning'> {
  /** Ends the worker. The job at hand goes back to the queue. */
  signal: AbortSignal;
  /** Threads for each job. */
  workers?: number;
  /** A job whose worker has been silent for this many seconds goes to another. */
  stalledAfter: number;
  onReady(): void;
  onJob(place: string, ending: string): void;
}

/** Takes jobs from a queue, one at a time, until it is aborted. */
export async function runQueueWorker(url: string, options: QueueWorkerOptions): Promise<void> {
  const { signal, stalledAfter } = options;
  const redis = await connectRedis(url, options.onWarning);
  const runner = new ThreadRunner(1, options.workers);
  let atHand: Promise<unknown> = Promise.resolve();

  const warnOnce = onlyNewWarnings(options.onWarning);

  /** Failing is so quick that one unfit machine would use up the attempts of every job. */
  const handBack = async (job: Job, token: string | undefined, out: string, lack: string): Promise<never> => {
    const notice = `the worker on ${hostname()} leaves the jobs to others: ${lack}`;
    warnOnce(notice);
    const timeLeft = await redis.pttl(noticeKey(out));
    // A job that no batch waits for would otherwise go round for ever.
    if (timeLeft <= 0) throw new Error(notice);
    await redis.set(noticeKey(out), notice, 'PX', timeLeft);
    await delay(REST_MS);
    await job.moveToDelayed(Date.now() + HAND_BACK_MS, token);
    throw new DelayedError();
  };

  const work = async (job: Job, token?: string): Promise<JobOutcome> => {
    const { needs, ...order } = orderSchema.parse(job.data);
    const lack = whatIsLacking(order, needs);
    if (lack) return handBack(job, token, order.out, lack);
    const running = runner.run(order, signal);
    atHand = running.catch(() => undefined);
    const outcome = await running.catch(async () => {
      await job.moveToWait(token);
      throw new WaitingError();
    });
    const { failure } = outcome;
    options.onJob(order.place, failure?.kind === 'lost' ? DROPPED : failure ? `failed: ${failure.cause}` : 'done');
    // Throwing asks the queue for another attempt, perhaps on another machine.
    if (failure?.kind === 'run') throw new Error(failure.cause);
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
  worker.on('error', (error) => warnOnce(refusalOf(error)));
  options.onReady();
  if (!signal.aborted) await once(signal, 'abort');
  const closing = worker.close();
  await atHand;
  await unlessAborted(closing, AbortSignal.timeout(3000)).catch(() => worker.disconnect());
  await runner.close();
  redis.disconnect();
}
