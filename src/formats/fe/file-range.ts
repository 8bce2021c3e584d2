import { closeSync, openSync, readSync } from 'node:fs';
import { InputError, messageOf } from '../../support/errors.js';
import { inputFileSize } from '../../support/read-file.js';

export const CUT_MEND = 'Copy or write the file again.';

const LARGEST_RANGE = 2 ** 31 - 1;

/** Reads part of a file, which is open only meanwhile. */
export function readRange(path: string, start: number, length: number): Buffer {
  const size = inputFileSize(path);
  const cut = (): InputError =>
    new InputError(`${path}: the file is cut: it needs ${start + length} bytes and has ${size}. ${CUT_MEND}`);
  if (!(start + length <= size)) throw cut();
  if (length > LARGEST_RANGE) throw new InputError(`${path}: an array is past the limit of 2 GB. Use a coarser mesh.`);
  const bytes = Buffer.allocUnsafe(length);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let done = 0; done < length; ) {
      const count = readSync(descriptor, bytes, done, length - done, start + done);
      if (count === 0) throw cut();
      done += count;
    }
    return bytes;
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${path}: cannot be read (${messageOf(error)}). Check its permissions.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The first bytes of a file, or all of a shorter one. */
export const readStart = (path: string, length: number): Buffer =>
  readRange(path, 0, Math.min(length, inputFileSize(path)));
