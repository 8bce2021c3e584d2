import { type JobOrder, type JobOutcome, LocalRunner } from './job-runner.js';

/** Without an order, the thread puts away its Blender and its own threads. */
export interface ThreadTask {
  order?: JobOrder;
  workers: number | undefined;
  /** Shared: not 0 once the job is to stop. */
  stop: Int32Array;
}

let runner: LocalRunner | undefined;

/** Resolves with nothing if it was stopped. */
export default async function runOnThread({ order, workers, stop }: ThreadTask): Promise<JobOutcome | undefined> {
  if (!order) return void (await runner?.close());
  runner ??= new LocalRunner(workers);
  const controller = new AbortController();
  const watcher = setInterval(() => Atomics.load(stop, 0) && controller.abort(), 20);
  try {
    return await runner.run(order, controller.signal, () => undefined);
  } catch {
    return undefined;
  } finally {
    clearInterval(watcher);
  }
}
