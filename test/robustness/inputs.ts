import { expect } from 'vitest';
import { writeFiles } from '../fe/helpers.js';
import { readCapped } from './capped.js';

/** Reads the first of the files under the caps, which it must keep. */
export async function outcomeOf(reader, files, caps = {}) {
  const { fault, ...outcome } = await readCapped(reader, writeFiles(files), caps);
  expect(fault).toBeUndefined();
  return outcome;
}

export const refusalOf = async (reader, files, caps) => (await outcomeOf(reader, files, caps)).refusal ?? 'accepted';

export async function resultOf(reader, files) {
  const { refusal, result } = await outcomeOf(reader, files, { wantsResult: true });
  expect(refusal).toBeUndefined();
  return result;
}

/** Text or bytes with the first `from` replaced. It must be there. */
export function changed(sample, from, to) {
  const text = typeof sample === 'string' ? sample : Buffer.from(sample).toString('latin1');
  expect(text).toMatch(from);
  const result = text.replace(from, () => to);
  return typeof sample === 'string' ? result : Buffer.from(result, 'latin1');
}

/** The files of a sample, with the one that is opened first. */
export const inOpeningOrder = (files, opened) => (opened ? { [opened]: files[opened], ...files } : files);
