import { existsSync, statfsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { BatchFileOptions } from '../../batch/run-batch.js';
import { InputError, RunError } from '../../support/errors.js';
import { formatCount } from '../../support/limits.js';
import { rendererOption, wholeNumber, workersOption } from '../options.js';
import { printable, runJob } from '../terminal.js';

const MOST_FAILURES_PRINTED = 10;

function shardOption(text: string): [number, number] {
  const [, index, count] = text.match(/^(\d+)\/(\d+)$/)?.map(Number) ?? [];
  if (!(index < count)) throw new InvalidArgumentError('Give I/N with I from 0 to N - 1, such as 0/4.');
  return [index, count];
}

function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 5);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'][power]}`;
}

async function dryRun(file: string, flags: Partial<BatchFileOptions>): Promise<void> {
  const { jobs, bytes } = await runJob(async ({ signal }) =>
    (await import('../../batch/run-batch.js')).planBatch(file, { ...flags, signal }),
  );
  let folder = resolve(flags.out ?? '.');
  while (!existsSync(folder)) folder = dirname(folder);
  const { bavail, bsize } = statfsSync(folder);
  console.log(`${formatCount(jobs)} jobs, about ${formatBytes(bytes)} on disk (${formatBytes(bavail * bsize)} free)`);
  if (bytes > bavail * bsize) console.error('warning: that may not fit.');
}

export function addBatchCommands(program: Command): void {
  program
    .command('batch')
    .description('render the sweeps and random draws of a batch file, and print the path of its index')
    .argument('<batch>', 'a YAML or JSON batch file')
    .option('--out <dir>', "the folder for the jobs' folders; required unless --dry-run")
    .option('--dry-run', 'check every job, and print their number and the disk space that they need')
    .option('--shard <i/n>', 'run only the jobs j with j mod n = i, for i from 0', shardOption)
    .option('--queue <url>', 'give the jobs to the workers of a Redis queue, and wait for them')
    .addOption(rendererOption())
    .addOption(workersOption())
    .option('--overwrite', 'replace the jobs in the folder whose inputs differ')
    .option('--strict', 'exit with 1 if any job has pixels where Cycles and truth disagree')
    .action(async (file: string, flags: Partial<BatchFileOptions> & { dryRun?: boolean }) => {
      const { out } = flags;
      if (flags.dryRun) return dryRun(file, flags);
      if (!out) throw new InputError('batch needs a folder for its jobs. Add --out DIR.');
      const { index, jobs, failed } = await runJob(
        async (job) => (await import('../../batch/run-batch.js')).runBatch(file, { ...flags, ...job, out }),
        'Finished frames are kept: run the same command to go on.',
      );
      console.log(resolve(index));
      if (failed.length === 0) return;
      const lines = failed.slice(0, MOST_FAILURES_PRINTED).map(({ job, cause }) => `job ${job}: ${cause}`);
      throw new RunError(
        [
          `${failed.length} of ${jobs} jobs failed; batch.csv lists them. The same command tries them again.`,
          ...lines,
        ].join('\n'),
      );
    });

  program
    .command('worker')
    .description("render jobs from a batch's queue until stopped")
    .requiredOption('--queue <url>', 'the Redis queue, such as redis://127.0.0.1:6379')
    .addOption(workersOption())
    .option(
      '--stalled-after <seconds>',
      'how long a worker may be silent before its job goes to another',
      wholeNumber(1, 3600),
      15,
    )
    .action((flags: { queue: string; workers?: number; stalledAfter: number }) =>
      runJob(async (job) => {
        const { runQueueWorker } = await import('../../batch/queue-worker.js');
        await runQueueWorker(flags.queue, {
          ...flags,
          ...job,
          onReady: () => console.error('Waiting for jobs.'),
          onJob: (place, ending) => console.error(printable(`${place}: ${ending}`)),
        });
      }),
    );
}
