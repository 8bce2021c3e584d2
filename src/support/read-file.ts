import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { codeOf, InputError, messageOf } from './errors.js';
import { codePageHint } from './names.js';
import { nearest, quoted } from './suggest.js';

/** Node reads no larger file into one buffer. */
const LARGEST_FILE = 2 ** 31 - 1;
const LONGEST_PATH = 2048;

function missingFileMend(path: string): string {
  try {
    const guess = nearest(basename(path), readdirSync(dirname(path)));
    if (guess) return `Did you mean "${guess}"?`;
  } catch {
    // The folder is missing too.
  }
  return 'Check the path.';
}

/** A clone made without Git LFS has three short lines in the place of each large file. */
const isLfsPointer = (path: string, size: number): boolean =>
  size > 120 && size < 150 && readFileSync(path, 'latin1').startsWith('version https://git-lfs.');

/** The size of a file that the user named. Anything but an ordinary file is refused: a pipe or device could hang. */
export function inputFileSize(path: string): number {
  try {
    const stats = statSync(path);
    if (stats.isFile() && isLfsPointer(path, stats.size))
      throw new InputError(
        `${path}: this is a Git LFS pointer, and not the file itself. Fetch that with "git lfs pull".`,
      );
    if (stats.isFile()) return stats.size;
    throw new InputError(`${path}: this is ${stats.isDirectory() ? 'a folder' : 'a pipe or device'}. Name a file.`);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const missing = codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
    throw new InputError(
      `${path}: ${missing ? `no such file. ${missingFileMend(path)}${codePageHint(path)}` : `cannot be opened (${codeOf(error)}). Check the path and its permissions.`}`,
    );
  }
}

/** Reads a file that the user named; every failure is an InputError that names it. */
export function readBytes(path: string, maxBytes: number = LARGEST_FILE): Buffer {
  const size = inputFileSize(path);
  if (size > maxBytes) {
    const megabytes = (bytes: number): number => Math.ceil(bytes / 2 ** 20);
    throw new InputError(
      `${path}: ${megabytes(size)} MB is past the limit of ${megabytes(maxBytes)} MB for such a file. Split it, or save less in it.`,
    );
  }
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`${path}: cannot be read (${messageOf(error)}). Check its permissions.`);
  }
}

/** Resolves a path written inside a file against that file's folder. Windows separators work everywhere. */
export function resolveFrom(folder: string, written: string): string {
  if (written.length > LONGEST_PATH || written.includes('\0')) {
    throw new InputError(`${quoted(written)} cannot be a file's path. Mend it.`);
  }
  if (/^[a-z][a-z0-9+.-]+:\/\//i.test(written)) {
    throw new InputError(`"${written}" is a URL, and none is fetched. Download the file and give its path.`);
  }
  return resolve(folder, written.replaceAll('\\', '/'));
}
