import { randomUUID } from 'node:crypto';
import { closeSync, existsSync, openSync, readdirSync, readFileSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { frameFile, jobName, manifestPath, readManifest } from '../dataset/manifest.js';
import { outputFolderExists, removeIfEmpty, removeRun, strangerIn } from '../dataset/output-folder.js';
import { Claim, isClaimOf, isContested } from '../support/claim.js';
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

function* batchJson({ count, digest, valuesOf, settingsOf }: JobList): Generator<string> {
  yield `{\n  "format": "${FORMAT}",\n  "version": ${VERSION},\n  "digest": "${digest}",\n  "jobs": [`;
  for (let first = 0; first < count; first += 1000) {
    const indices = Array.from({ length: Math.min(1000, count - first) }, (_, i) => first + i);
    yield indices
      .map(
        (job) =>
          `${job > 0 ? ',' : ''}\n    ${JSON.stringify({ job, folder: jobName(job), values: valuesOf(job), settings: settingsOf(job) })}`,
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

  /** What a job's manifest says of its frames. It is not validated, which would take long for thousands of jobs. */
  remarksOn(index: number): { warnings: string[]; untrusted: number } {
    try {
      const { warnings, untrusted = 0 } = JSON.parse(readFileSync(manifestPath(this.jobFolder(index)), 'utf8'));
      return { warnings: Array.from(warnings, String), untrusted: Number(untrusted) };
    } catch {
      return { warnings: [], untrusted: 0 };
    }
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

  /** Whether the folder holds this batch, and no other is taking it. */
  belongsTo(digest: string, owner: string): boolean {
    return this.readHead().includes(digest) && !isContested(this.root, owner);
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

  failureFile(index: number): string {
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

/** A batch's folder, by one of the processes that may change it. Every change fails once another batch has taken over. */
export class ClaimedBatch extends BatchFolder {
  constructor(readonly claim: Claim) {
    super(claim.folder);
  }

  /**
   * Takes the folder from every other `owner`, and runs `work` in it. Shards of one owner share it.
   * Refuses as `inspect` does.
   */
  static async holding<T>(
    root: string,
    { digest, owner, overwrite }: { digest: string; owner: string; overwrite: boolean },
    work: (folder: ClaimedBatch) => Promise<T>,
  ): Promise<T> {
    new BatchFolder(root).inspect(digest, overwrite);
    const claim = await Claim.stake(root, owner);
    const folder = new ClaimedBatch(claim);
    const isRival = (name: string): boolean => !isClaimOf(name, owner);
    try {
      await claim.revoke(isRival);
      folder.inspect(digest, overwrite);
      // The earlier batch can begin no more jobs now, but those that it has begun have claims of their own.
      for (const job of overwrite ? folder.startedJobs() : []) await claim.revoke(isRival, folder.jobFolder(job));
      for (const name of ['thumbnails', 'failed']) await claim.revoke(isRival, join(root, name));
      const result = await work(folder);
      claim.release();
      return result;
    } catch (error) {
      throw claim.abandon(error);
    }
  }

  async writeList(jobs: JobList): Promise<void> {
    await this.claim.write(join(this.root, 'batch.json'), () => batchJson(jobs));
  }

  async markFailed(index: number, cause: string): Promise<void> {
    await this.claim.write(this.failureFile(index), `${cause}\n`);
  }

  /** Forgets how a job ended. */
  async reopen(index: number): Promise<void> {
    for (const file of [this.thumbnail(index), this.failureFile(index)]) await this.claim.remove(file);
  }

  /** Removes a job's own files, and its folder if that empties it. */
  async removeJob(index: number): Promise<void> {
    const folder = this.jobFolder(index);
    await this.reopen(index);
    if (!readManifest(folder)) return removeIfEmpty(folder);
    const claim = await Claim.stake(folder, randomUUID(), this.claim);
    try {
      await claim.revoke(() => true);
      const run = readManifest(folder);
      if (run) await removeRun(claim, run);
      await claim.remove(manifestPath(folder));
    } catch (error) {
      throw claim.abandon(error);
    }
    claim.release();
    removeIfEmpty(folder);
  }

  /** Once every job is done, clears away the claims of the batch's earlier starts that were killed. */
  async tidy(owner: string, count: number): Promise<void> {
    if (this.state().done.size < count) return;
    removeIfEmpty(join(this.root, 'failed'));
    await this.claim.revoke((name) => isClaimOf(name, owner));
  }
}
