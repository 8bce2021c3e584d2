import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, RunError } from './errors.js';

const TEMPORARY_NAME = /^\.truthcam-[0-9a-f]{12}\.tmp/;

const WRITE_MENDS: Record<string, string> = {
  ENOSPC: 'the disk is full. Free some space, then run the same command again.',
  EDQUOT: 'the disk quota is used up. Free some space, then run the same command again.',
  EACCES: 'permission denied. Choose a folder that you can write to.',
  EPERM: 'permission denied. Choose a folder that you can write to.',
  EROFS: 'the disk is read-only. Choose a folder that you can write to.',
  ENOTDIR: 'part of that path is a file. Choose another place.',
  EEXIST: 'part of that path is a file. Choose another place.',
  EISDIR: 'a folder has that name. Choose another name.',
};

/** Whether a file name is one that an interrupted write leaves behind. */
export const isTemporaryName = (name: string): boolean => TEMPORARY_NAME.test(name);

/**
 * Lets `produce` write a temporary file beside `path`, then renames it, so that `path` is whole or absent.
 * `suffix` ends the temporary name, for programs that choose a format by extension.
 */
export async function produceAtomically(
  path: string,
  produce: (temporaryPath: string) => Promise<void>,
  suffix = '',
): Promise<void> {
  const temporaryPath = join(dirname(path), `.truthcam-${randomBytes(6).toString('hex')}.tmp${suffix}`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await produce(temporaryPath);
    await rename(temporaryPath, path);
  } catch (error) {
    await rm(temporaryPath, { recursive: true, force: true }).catch(() => undefined);
    const code = codeOf(error);
    if (code === undefined || !(error as NodeJS.ErrnoException).syscall) throw error;
    throw new RunError(`Cannot write ${path}: ${WRITE_MENDS[code] ?? messageOf(error)}`, { cause: error });
  }
}

type Content = string | Uint8Array | Iterable<string | Uint8Array>;

/** Writes a file whole or not at all, making its folders. Chunks are written in order; give a generator as a function. */
export async function writeAtomically(path: string, content: Content | (() => Content)): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await produceAtomically(path, (temporaryPath) =>
        writeFile(temporaryPath, typeof content === 'function' ? content() : content),
      );
    } catch (error) {
      // Another process that starts in the same folder clears away temporary files, and may have taken ours.
      if (attempt === 3 || codeOf((error as Error).cause) !== 'ENOENT') throw error;
    }
  }
}

/** Removes what interrupted writes have left in a folder. */
export function removeTemporaries(folder: string): void {
  for (const name of readdirSync(folder).filter(isTemporaryName))
    rmSync(join(folder, name), { recursive: true, force: true });
}
