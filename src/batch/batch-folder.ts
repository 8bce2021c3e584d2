import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  rmdirSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { frameFile, jobName, manifestPath, readManifest } from '../dataset/manifest.js';
import { outputFolderExists, removeRun, strangerIn } from '../dataset/output-folder.js';
import { removeTemporaries, writeAtomically } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import type { JobList } from './batch-file.js';

const FORMAT = 'truthcam-batch';
const VERSION = 1;

/** Which jobs have ended, as the folder shows it to every process. */
export interface BatchState {
  done: Set<number>;
  /** With each one's cause. */
  failed: Map<number, string>;
}

function* batchJson({ count, digest, valuesOf }: JobList): Generator<string> {
  yield `{\n  "format": "${FORMAT}",\n  "version": ${VERSION},\n  "digest": "${digest}",\n  "jobs": [`;
  for (let first = 0; first < count; first += 1000) {
    const indices = Array.from({ length: Math.min(1000, count - first) }, (_, i) => first + i);
    yield indices
      .map(
        (job) => `${job > 0 ? ',' : ''}\n    ${JSON.stringify({ job, folder: jobName(job), values: valuesOf(job) })}`,
      )
      .join('');
  }
  yield '\n  ]\n}\n';
}

/** A batch's output. Shards and workers share it, so a job's state lies in files of that job's own. */
export class BatchFolder {
  constructor(readonly root: string) {}

  jobFolder(index: number): string {
    return join(this.root, jobName(index));
  }

  /** It is written last, and so also marks the job as done. */
  thumbnail(index: number): string {
    return join(this.root, 'thumbnails', frameFile(index, 'jpg'));
  }

  /** The numbers of the jobs that have a folder. */
  startedJobs(): number[] {
    return existsSync(this.root)
      ? readdirSync(this.root)
          .filter((name) => /^\d{6}$/.test(name))
          .map(Number)
      : [];
  }

  /** Refuses a folder that this batch may not use, and changes nothing. */
  inspect(digest: string, overwrite: boolean): void {
    const { root } = this;
    if (!outputFolderExists(root)) return;
    // Looked for first: if another shard writes batch.json meanwhile, that is then found.
    const stranger = strangerIn(root);
    const head = this.readHead();
    if (!head.includes(`"${FORMAT}"`)) {
      if (stranger)
        throw new InputError(
          `${root} holds files (such as ${stranger}) but no batch.json of truthcam's. Choose an empty or new folder.`,
        );
    } else if (Number(head.match(/"version":\s*(\d+)/)?.[1]) > VERSION) {
      throw new InputError(`${root} holds a batch of a newer truthcam. Update truthcam.`);
    } else if (!head.includes(digest) && !overwrite) {
      throw new InputError(
        `${root} holds another batch: the batch file or its scene has changed. Add --overwrite to replace the jobs that differ, or choose another --out.`,
      );
    }
  }

  async writeList(jobs: JobList): Promise<void> {
    await writeAtomically(join(this.root, 'batch.json'), () => batchJson(jobs));
    for (const folder of ['.', 'thumbnails', 'failed'].map((name) => join(this.root, name)).filter(existsSync))
      removeTemporaries(folder);
  }

  async markFailed(index: number, cause: string): Promise<void> {
    await writeAtomically(this.failureFile(index), `${cause}\n`);
  }

  /** Forgets how a job ended. */
  reopen(index: number): void {
    for (const file of [this.thumbnail(index), this.failureFile(index)]) rmSync(file, { force: true });
  }

  /** Removes a job's own files, and its folder if that empties it. */
  async removeJob(index: number): Promise<void> {
    const folder = this.jobFolder(index);
    this.reopen(index);
    const run = readManifest(folder);
    if (!run) return;
    await removeRun(folder, run);
    removeTemporaries(folder);
    rmSync(manifestPath(folder));
    if (readdirSync(folder).length === 0) rmdirSync(folder);
  }

  state(): BatchState {
    const numbersIn = (name: string): number[] => {
      const folder = join(this.root, name);
      return (existsSync(folder) ? readdirSync(folder) : [])
        .filter((file) => /^\d{6}\./.test(file))
        .map((file) => Number.parseInt(file, 10))
        .sort((a, b) => a - b);
    };
    const causeOf = (index: number): string =>
      existsSync(this.failureFile(index)) ? readFileSync(this.failureFile(index), 'utf8').trim() : '';
    const done = new Set(numbersIn('thumbnails'));
    return {
      done,
      failed: new Map(
        numbersIn('failed')
          .filter((index) => !done.has(index))
          .map((index) => [index, causeOf(index)]),
      ),
    };
  }

  private failureFile(index: number): string {
    return join(this.root, 'failed', frameFile(index, 'txt'));
  }

  /** The list may be hundreds of megabytes; what identifies it comes first. */
  private readHead(): string {
    const path = join(this.root, 'batch.json');
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return '';
    const [file, bytes] = [openSync(path, 'r'), Buffer.alloc(512)];
    try {
      return bytes.toString('utf8', 0, readSync(file, bytes));
    } finally {
      closeSync(file);
    }
  }
}
