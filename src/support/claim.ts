import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  type Content,
  checkWritableName,
  explainWriteError,
  isTemporaryName,
  renameOver,
  temporaryName,
  writeAtomically,
  writeContent,
} from './atomic.js';
import { codeOf, InputError, RunError } from './errors.js';

/** The folder was removed, or another run has taken it. */
export class ClaimLost extends RunError {
  constructor(folder: string, options?: ErrorOptions) {
    super(`${folder} was removed or taken by another run, so this one has stopped.`, options);
  }
}

/** A network disk says ESTALE where a local one says ENOENT. */
const isGone = (error: unknown): boolean => ['ENOENT', 'ESTALE'].includes(codeOf(error) ?? '');

/** Its owner may still be adding a file. */
const removeTree = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 10 });

const tagOf = (owner: string): string => `-${createHash('sha256').update(owner).digest('hex').slice(0, 16)}`;

export const isClaimName = (name: string): boolean => /^\.truthcam-[0-9a-f]+\.tmp(-[0-9a-f]+)+$/.test(name);

/** Whether the name of a staging folder is that of a claim by `owner`, or of one made under such a claim. */
export const isClaimOf = (name: string, owner: string): boolean => name.includes(tagOf(owner));

function temporariesIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter(isTemporaryName);
  } catch (error) {
    if (isGone(error) || codeOf(error) === 'ENOTDIR') return [];
    throw explainWriteError(error, folder);
  }
}

/** Whether another owner has a claim on a folder. */
export const isContested = (folder: string, owner: string): boolean =>
  temporariesIn(folder).some((name) => !isClaimOf(name, owner));

/**
 * The right to change a folder, as a hidden staging folder in it. Every file is published by a rename out of that, and
 * removed by a rename into it. A run that takes over removes the staging folder first, so the file system itself refuses
 * whatever the earlier run tries afterwards. That needs no lock and no clock, and holds between machines.
 */
export class Claim {
  private readonly staging: string;
  /** Several workers may use one claim. */
  private readonly draftPrefix = randomUUID();
  private drafts = 0;

  /** A claim that exists already, as for a worker that acts for a batch. */
  constructor(
    readonly folder: string,
    readonly name: string,
  ) {
    this.staging = join(folder, name);
  }

  /**
   * Adds a claim, beside any others. `owner` says what the run makes: processes that make the same may share a folder.
   * Under a `parent`, it can be made only while that is held.
   */
  static async stake(folder: string, owner: string, parent?: Claim): Promise<Claim> {
    checkWritableName(folder);
    const inherited = parent?.name.slice(parent.name.lastIndexOf('-')) ?? '';
    const claim = new Claim(folder, temporaryName() + inherited + tagOf(owner));
    if (parent) await parent.produce(claim.staging, async (draft) => mkdirSync(draft));
    else {
      try {
        mkdirSync(claim.staging, { recursive: true });
      } catch (error) {
        throw explainWriteError(error, folder);
      }
    }
    return claim;
  }

  get isHeld(): boolean {
    return existsSync(this.staging);
  }

  check(): void {
    if (!this.isHeld) throw new ClaimLost(this.folder);
  }

  /** Ends the other claims in a folder whose names `isRival` picks. Of two that try this on each other, one succeeds. */
  async revoke(isRival: (name: string) => boolean, folder = this.folder): Promise<void> {
    for (const name of temporariesIn(folder))
      if (name !== this.name && isRival(name)) await this.remove(join(folder, name));
    this.check();
  }

  /** Lets `make` write one file or folder at the path that it is given, and publishes that as `path`. */
  async produce(path: string, make: (draft: string) => Promise<void>): Promise<void> {
    const draft = this.newDraft();
    try {
      await make(draft);
      await this.publish(draft, path);
    } catch (error) {
      throw this.explain(error, path);
    }
  }

  /**
   * The same for a `make` that makes folders as it needs them, and so would bring a revoked staging folder back.
   * With `names`, those files of the draft go into the folder `path`, in their order.
   */
  async produceTree(
    path: string,
    make: (draft: string) => Promise<void>,
    names: readonly string[] = [''],
  ): Promise<void> {
    const [draft, seal] = [this.newDraft(), this.newDraft()];
    let target = path;
    try {
      mkdirSync(seal);
      await make(draft).finally(() => {
        if (!existsSync(seal)) throw new ClaimLost(path);
      });
      for (const name of names) {
        target = join(path, name);
        await this.publish(join(draft, name), target);
      }
    } catch (error) {
      throw this.explain(error, target);
    }
  }

  /** Writes a file whole or not at all, making its folders. */
  async write(path: string, content: Content | (() => Content)): Promise<void> {
    checkWritableName(path);
    try {
      await this.produce(path, (draft) => writeContent(draft, typeof content === 'function' ? content() : content));
    } catch (error) {
      // No rename reaches a folder that is a link to another disk.
      if (codeOf((error as Error).cause) !== 'EXDEV') throw error;
      await writeAtomically(path, content);
    }
  }

  /** Removes a file or folder, if it is there. */
  async remove(path: string): Promise<void> {
    const bin = this.newDraft();
    try {
      await renameOver(path, bin);
      // Moving a staging folder is not enough: a network disk's other clients would still reach it by its handle.
      removeTree(bin);
    } catch (error) {
      if (!this.isHeld || !(isGone(error) || codeOf(error) === 'EXDEV')) throw this.explain(error, path);
      if (!isGone(error)) removeTree(path);
    }
  }

  release(): void {
    try {
      // It is mostly empty, and a batch releases thousands.
      rmdirSync(this.staging);
    } catch {
      removeTree(this.staging);
    }
  }

  /** Releases the claim after a failure, and returns what to throw: once the folder is another's, anything may fail. */
  abandon(error: unknown): unknown {
    const cause = this.isHeld || error instanceof ClaimLost ? error : new ClaimLost(this.folder, { cause: error });
    this.release();
    return cause;
  }

  private newDraft(): string {
    return join(this.staging, `${this.draftPrefix}-${this.drafts++}`);
  }

  private async publish(draft: string, path: string): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await renameOver(draft, path);
      } catch (error) {
        if (!isGone(error) || attempt === 3) throw error;
        // The draft goes before its staging folder does, and then no folder may be made for it either.
        if (!existsSync(draft)) throw new ClaimLost(this.folder, { cause: error });
        mkdirSync(dirname(path), { recursive: true });
      }
    }
  }

  private explain(error: unknown, path: string): unknown {
    return this.isHeld ? explainWriteError(error, path) : new ClaimLost(this.folder, { cause: error });
  }
}

/**
 * Whoever finishes a folder clears away all claims of the same owner, as it cannot tell the killed from the living. A living
 * one then runs `again`, which finds the work done. That is tried only while `isStillOurs`.
 */
export async function rejoining<T>(run: (again: boolean) => Promise<T>, isStillOurs: () => boolean): Promise<T> {
  let lost: ClaimLost | undefined;
  for (let attempt = 1; ; attempt++) {
    try {
      return await run(attempt > 1);
    } catch (error) {
      // What a later attempt is refused for is the other run's doing, not the user's.
      if (lost && error instanceof InputError) throw lost;
      if (!(error instanceof ClaimLost) || attempt === 3 || !isStillOurs()) throw error;
      lost = error;
    }
  }
}
