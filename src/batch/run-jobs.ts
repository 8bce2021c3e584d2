import { ClaimLost } from '../support/claim.js';
import { RunError } from '../support/errors.js';
import { listSome } from '../support/list-some.js';
import type { RunOptions } from '../support/progress.js';
import type { ClaimedBatch } from './batch-folder.js';
import type { JobOrder, JobOutcome, JobRunner } from './job-runner.js';

/** A job that did not finish. */
export interface JobFailure {
  job: number;
  cause: string;
}

export interface BatchEvents extends RunOptions {
  /** Called as each job ends; `cause` is set if it failed. */
  onJob?: (event: { job: number; folder: string; cause?: string }) => void;
}

/** Past this many kinds of warning, the rest are left to the jobs' own manifests. */
const MOST_WARNINGS = 20;
const MOST_NAMED = 10;

/** Counts jobs as they end, wherever they ran, and records their failures. */
export class Tally {
  readonly failed: JobFailure[] = [];
  private readonly warned = new Set<string>();

  /** `total` is undefined where a generator has not told. */
  constructor(
    private readonly folder: ClaimedBatch,
    private readonly events: BatchEvents,
    private readonly total: number | undefined,
    private ended = 0,
  ) {}

  /** Throws if the batch has lost its folder. */
  checkClaim(): void {
    this.folder.claim.check();
  }

  /** What `strict` does once the batch has ended. */
  refuseUntrusted(jobs: Iterable<number>, index: string): void {
    const marked = [...jobs].filter((job) => this.folder.remarksOn(job).untrusted > 0);
    if (marked.length === 0) return;
    const failures = this.failed.length > 0 ? ` Besides, ${this.failed.length} failed.` : '';
    throw new RunError(
      `--strict allows no untrusted pixels, and these jobs have some: ${listSome(marked, MOST_NAMED)}.${failures} The batch has ended, and ${index} shows them.`,
    );
  }

  showProgress(fraction = 0): void {
    const total = this.total ?? this.ended + 1;
    const failures = this.failed.length > 0 ? `, ${this.failed.length} failed` : '';
    this.events.onProgress?.({
      done: Math.min(this.ended + 0.999 * fraction, total),
      total,
      label: `${this.ended} of ${this.total ?? '?'} jobs${failures}`,
    });
  }

  async record(job: number, { warnings, failure }: JobOutcome): Promise<void> {
    for (const warning of warnings) {
      // Thousands of jobs give the same warning with other numbers.
      const kind = warning.replace(/[\d.]+/g, '');
      if (this.warned.has(kind) || this.warned.size >= MOST_WARNINGS) continue;
      this.warned.add(kind);
      this.events.onWarning?.(`job ${job}: ${warning}`);
    }
    if (failure?.kind === 'lost')
      throw new ClaimLost(this.folder.claim.isHeld ? this.folder.jobFolder(job) : this.folder.root);
    if (failure?.kind === 'fatal') throw new RunError(failure.cause);
    if (failure) {
      this.failed.push({ job, cause: failure.cause });
      await this.folder.markFailed(job, failure.cause);
    }
    this.ended++;
    this.events.onJob?.({ job, folder: this.folder.jobFolder(job), cause: failure?.cause });
    this.showProgress();
  }
}

/** Runs jobs on a runner's lanes, and returns only when every lane has stopped. */
export async function runJobs(
  orders: Iterator<JobOrder> | AsyncIterator<JobOrder>,
  runner: JobRunner,
  tally: Tally,
  signal?: AbortSignal,
): Promise<void> {
  let isStopping = false;
  const lane = async (): Promise<void> => {
    try {
      while (!isStopping) {
        signal?.throwIfAborted();
        const { done, value: order } = await orders.next();
        if (done) return;
        await tally.record(order.index, await runner.run(order, signal, (fraction) => tally.showProgress(fraction)));
      }
    } finally {
      isStopping = true;
    }
  };
  tally.showProgress();
  const outcomes = await Promise.allSettled(Array.from({ length: runner.lanes }, lane));
  await runner.close();
  await orders.return?.();
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
