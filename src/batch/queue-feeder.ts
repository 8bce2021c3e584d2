import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { onlyNewWarnings, RunError } from '../support/errors.js';
import type { RunOptions } from '../support/progress.js';
import type { JobOrder, JobOutcome } from './job-runner.js';
import { connectRedis, noticeKey, QUEUE_NAME, refusalOf, unlessAborted } from './redis.js';
import type { Tally } from './run-jobs.js';
import type { WorkerNeeds } from './worker-needs.js';

/** So many jobs are in Redis at a time; the rest are made as those end. */
const WINDOW = 1000;
const POLL_MS = 100;
/** How often the jobs are offered again, in case Redis has restarted and forgotten them. */
const REOFFER_MS = 3000;
const PATIENCE_MS = 10_000;
const NOTICE_SECONDS = 60;
/** In seconds: a job that ends after its batch was stopped is collected by nobody. */
const UNCOLLECTED = { age: 86_400 };
const JOB_OPTIONS = {
  attempts: 3,
  backoff: { type: 'exponential', delay: 1000 },
  removeOnComplete: UNCOLLECTED,
  removeOnFail: UNCOLLECTED,
};

type QueuedOrder = JobOrder & { needs: WorkerNeeds };

export interface JobQueue {
  run(orders: Iterator<JobOrder>, tally: Tally): Promise<void>;
  close(): Promise<void>;
}

/** The same job has the same id when its batch is started again, so that it is never in the queue twice. */
const idOf = (order: JobOrder, needs: WorkerNeeds): string =>
  `job-${createHash('sha256')
    .update(JSON.stringify({ ...order, needs, runId: undefined, claim: undefined }))
    .digest('hex')
    .slice(0, 32)}`;

class Feeder {
  private readonly offered = new Map<string, JobOrder>();
  private readonly warnOnce: ReturnType<typeof onlyNewWarnings>;

  constructor(
    private readonly redis: Redis,
    private readonly queue: Queue<QueuedOrder, JobOutcome>,
    private readonly batch: { out: string; needs: WorkerNeeds },
    private readonly options: RunOptions,
  ) {
    this.warnOnce = onlyNewWarnings(options.onWarning);
  }

  async run(orders: Iterator<JobOrder>, tally: Tally): Promise<void> {
    let [lastOffer, lastNews] = [Date.now(), Date.now()];
    tally.showProgress();
    for (await this.offerMore(orders); this.offered.size > 0; await this.offerMore(orders)) {
      await delay(POLL_MS);
      this.options.signal?.throwIfAborted();
      tally.checkClaim();
      if (await this.collect(tally)) lastNews = Date.now();
      if (Date.now() - lastOffer < REOFFER_MS) continue;
      await this.offer([...this.offered]);
      lastOffer = Date.now();
      if (Date.now() - lastNews < PATIENCE_MS || (await this.queue.getActiveCount()) > 0) continue;
      this.warnOnce(
        'no worker has taken a job. Start "truthcam worker --queue URL" on machines that share these folders.',
      );
    }
  }

  /** Takes back the jobs that no worker has begun. */
  async withdraw(): Promise<void> {
    await Promise.all([...this.offered.keys()].map((id) => this.queue.remove(id)));
  }

  private async offer(jobs: [string, JobOrder][]): Promise<void> {
    const { out, needs } = this.batch;
    this.warnOnce(await this.redis.get(noticeKey(out)));
    await this.redis.set(noticeKey(out), '', 'EX', NOTICE_SECONDS);
    await this.queue.addBulk(
      jobs.map(([jobId, order]) => ({ name: 'render', data: { ...order, needs }, opts: { jobId, ...JOB_OPTIONS } })),
    );
  }

  private async offerMore(orders: Iterator<JobOrder>): Promise<void> {
    const fresh: [string, JobOrder][] = [];
    while (this.offered.size + fresh.length < WINDOW) {
      const { done, value } = orders.next();
      if (done) break;
      fresh.push([idOf(value, this.batch.needs), value]);
    }
    if (fresh.length === 0) return;
    // How such a job ended for an earlier, interrupted start says nothing of the folder as it is now.
    const ended = new Set(await this.queue.getRanges(['completed', 'failed'], 0, -1));
    await Promise.all(fresh.filter(([id]) => ended.has(id)).map(([id]) => this.queue.remove(id)));
    for (const [id, order] of fresh) this.offered.set(id, order);
    await this.offer(fresh);
  }

  /** Returns whether any job has ended. */
  private async collect(tally: Tally): Promise<boolean> {
    const ended = (await this.queue.getRanges(['completed', 'failed'], 0, -1)).filter((id) => this.offered.has(id));
    for (const id of ended) {
      const [job, order] = [await this.queue.getJob(id), this.offered.get(id)];
      if (!job || !order) continue;
      await job.remove();
      // An earlier start of this batch offered it, under a claim that has ended since.
      if (job.returnvalue?.failure?.kind === 'lost' && job.data.claim !== order.claim) {
        await this.offer([[id, order]]);
        continue;
      }
      this.offered.delete(id);
      await tally.record(
        order.index,
        job.returnvalue ?? { warnings: [], failure: { cause: job.failedReason, kind: 'run' } },
      );
    }
    return ended.length > 0;
  }
}

/** The batch's end of a BullMQ queue: it offers jobs, and waits for workers to end them. */
export async function openQueue(url: string, out: string, needs: WorkerNeeds, options: RunOptions): Promise<JobQueue> {
  const redis = await connectRedis(url, options.onWarning);
  const queue = new Queue<QueuedOrder, JobOutcome>(QUEUE_NAME, { connection: redis });
  // The connection reports its own loss, once.
  queue.on('error', () => undefined);
  const feeder = new Feeder(redis, queue, { out, needs }, options);
  return {
    run: (orders, tally) =>
      unlessAborted(feeder.run(orders, tally), options.signal).catch((error) => {
        const refusal = refusalOf(error);
        throw refusal ? new RunError(refusal, { cause: error }) : error;
      }),
    async close() {
      await unlessAborted(
        feeder.withdraw().then(() => queue.close()),
        AbortSignal.timeout(3000),
      ).catch(() => undefined);
      redis.disconnect();
    },
  };
}
