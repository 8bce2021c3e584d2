import { randomBytes } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { dirname, join, win32 } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, InputError, messageOf, RunError } from './errors.js';
import { isPlainName } from './names.js';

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
  ENAMETOOLONG: 'the name is too long. Choose a shorter one.',
  EBUSY: 'another program is using it. Close it there, then run the same command again.',
};

/** What Windows answers while another program has either file of a rename open. */
const IN_USE_CODES = ['EPERM', 'EBUSY', 'EACCES'];
const RETRY_MILLISECONDS = [5, 20, 75, 200, 700, 1500, 2500];

/**
 * Renames a file or folder, over any file of that name. On Windows it waits a few seconds for readers to let go, since
 * virus scanners, indexers and our own viewer open new files for a moment.
 */
export async function renameOver(from: string, to: string, platform = process.platform): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      if (platform !== 'win32' || !IN_USE_CODES.includes(codeOf(error) ?? '')) throw error;
      if (attempt === RETRY_MILLISECONDS.length) {
        throw new RunError(
          `Cannot write ${to}: it is open in another program, read-only, or a folder. Close it, then run the same command again.`,
          { cause: error },
        );
      }
      await delay(RETRY_MILLISECONDS[attempt]);
    }
  }
}

/** Node would write `nul.png` or `run.` on Windows, where nothing else can open them, and `12:30.png` as a hidden stream. */
export function checkWritableName(path: string, platform = process.platform): void {
  if (platform !== 'win32') return;
  const parts = path.slice(win32.parse(path).root.length).split(/[\\/]/);
  const reserved = parts.find((part) => !/^\.{0,2}$/.test(part) && !isPlainName(part.replace(/^[. ]/, '_')));
  if (reserved !== undefined)
    throw new InputError(`${path}: Windows cannot use "${reserved}" as a name. Choose another.`);
}

/** Whether a file name is one that an interrupted write leaves behind. */
export const isTemporaryName = (name: string): boolean => TEMPORARY_NAME.test(name);

export const temporaryName = (): string => `.truthcam-${randomBytes(6).toString('hex')}.tmp`;

/** A system's error as one for the user. Any other is returned as it is. */
export function explainWriteError(error: unknown, path: string): unknown {
  const code = codeOf(error);
  if (code === undefined || !(error as NodeJS.ErrnoException).syscall) return error;
  return new RunError(`Cannot write ${path}: ${WRITE_MENDS[code] ?? messageOf(error)}`, { cause: error });
}

export type Content = string | Uint8Array | Iterable<string | Uint8Array>;

/** Handing less than this to another thread costs more than writing it. */
const SMALL_FILE_BYTES = 262_144;

export async function writeContent(path: string, content: Content): Promise<void> {
  const chunks = typeof content === 'string' || content instanceof Uint8Array ? [content] : content;
  if (!Array.isArray(chunks) || chunks.reduce((sum, chunk) => sum + chunk.length, 0) > SMALL_FILE_BYTES)
    return writeFile(path, content);
  writeFileSync(path, Buffer.concat(chunks.map((chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk))));
}

/** Writes a file whole or not at all, making its folders. Chunks are written in order; give a generator as a function. */
export async function writeAtomically(path: string, content: Content | (() => Content)): Promise<void> {
  checkWritableName(path);
  for (let attempt = 1; ; attempt++) {
    const temporaryPath = join(dirname(path), temporaryName());
    try {
      mkdirSync(dirname(path), { recursive: true });
      await writeContent(temporaryPath, typeof content === 'function' ? content() : content);
      return await renameOver(temporaryPath, path);
    } catch (error) {
      await rm(temporaryPath, { force: true }).catch(() => undefined);
      // Another process that starts in the same folder clears away temporary files, and may have taken ours.
      if (attempt === 3 || codeOf(error) !== 'ENOENT') throw explainWriteError(error, path);
    }
  }
}
