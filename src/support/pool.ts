import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import type { Piscina } from 'piscina';
import { checkThreadCount, isAddressLimited, threadsWithinLimit } from './address-space.js';
import { InputError, RunError } from './errors.js';
import { packagePath } from './package-files.js';

export const defaultWorkerCount = (): number => Math.min(availableParallelism(), 16, threadsWithinLimit);

/** Runs tasks through one function, on worker threads or on this one. */
export interface Pool<Task, Result> {
  /** How many tasks can run at once. */
  readonly size: number;
  run(task: Task): Promise<Result>;
  close(): Promise<void>;
}

/** An error loses its class on the way from a thread, but its stack still begins with the name. */
function rethrowInKind(error: unknown): never {
  for (const Kind of [InputError, RunError]) {
    if (error instanceof Error && error.stack?.startsWith(`${Kind.name}:`))
      throw new Kind(error.message, { cause: error });
  }
  throw error;
}

/**
 * A pool of threads that each run the default export of `module`, a path within dist/. They start on first use.
 * Each gets `workerData` once, as piscina's export of that name, and takes `tasksPerThread` tasks at a time.
 */
export function createThreadPool<Task, Result>(
  module: string,
  size: number,
  workerData?: unknown,
  tasksPerThread = 1,
): Pool<Task, Result> {
  checkThreadCount(size);
  let threads: Promise<Piscina<Task, Result>> | undefined;
  const start = async (): Promise<Piscina<Task, Result>> => {
    const { Piscina } = await import('piscina');
    const filename = pathToFileURL(packagePath('dist', module)).href;
    // The host's flags, such as --input-type or a test loader, do not suit a worker.
    return new Piscina({
      filename,
      minThreads: size,
      maxThreads: size,
      concurrentTasksPerWorker: tasksPerThread,
      recordTiming: false,
      execArgv: [],
      workerData,
      ...(isAddressLimited && { resourceLimits: { codeRangeSizeMb: 64 } }),
    });
  };
  return {
    size: size * tasksPerThread,
    async run(task) {
      threads ??= start();
      return (await threads).run(task).catch(rethrowInKind);
    },
    async close() {
      const running = threads;
      threads = undefined;
      await (await running)?.destroy();
    },
  };
}

/** The same on this thread. It yields before each task, so that signals and messages are still handled. */
export function createInlinePool<Task, Result>(work: (task: Task) => Result): Pool<Task, Result> {
  return {
    size: 1,
    async run(task) {
      await new Promise(setImmediate);
      return work(task);
    },
    close: async () => undefined,
  };
}
