import { messageOf } from '../support/errors.js';
import { createThreadPool, type Pool } from '../support/pool.js';
import type { JobOrder, JobOutcome, JobRunner } from './job-runner.js';
import type { ThreadTask } from './job-thread.js';

/** Runs each job whole on a thread. Small jobs then use every core, and this thread stays free to answer a queue. */
export class ThreadRunner implements JobRunner {
  readonly lanes: number;
  private readonly pool: Pool<ThreadTask, JobOutcome | undefined>;
  private hasStarted = false;

  /**
   * The job on each of `threads` renders with `workers` threads. With `holdsNext`, a thread has its next job at hand,
   * and so waits neither for this one nor for a thumbnail.
   */
  constructor(
    threads: number,
    private readonly workers: number | undefined,
    holdsNext = false,
  ) {
    this.pool = createThreadPool('batch/job-thread.js', threads, undefined, holdsNext ? 2 : 1);
    this.lanes = this.pool.size;
  }

  async run(order: JobOrder, signal: AbortSignal | undefined): Promise<JobOutcome> {
    signal?.throwIfAborted();
    const stop = new Int32Array(new SharedArrayBuffer(4));
    const askToStop = (): void => void Atomics.store(stop, 0, 1);
    signal?.addEventListener('abort', askToStop);
    this.hasStarted = true;
    try {
      const outcome = await this.pool.run({ order, workers: this.workers, stop });
      if (outcome) return outcome;
    } catch (error) {
      // The thread died, as from lack of memory. The pool starts another.
      return { warnings: [], failure: { cause: messageOf(error), kind: 'run' } };
    } finally {
      signal?.removeEventListener('abort', askToStop);
    }
    throw signal?.reason;
  }

  async close(): Promise<void> {
    // Only a lone lane is given Blender jobs or threads of its own.
    if (this.hasStarted && this.lanes === 1) await this.pool.run({ workers: this.workers, stop: new Int32Array(1) });
    await this.pool.close();
  }
}
