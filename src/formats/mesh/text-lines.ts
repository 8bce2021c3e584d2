import { InputError } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { parseNumber } from '../csv.js';

/** Calls `visit` with the words and the number of each line that has any. An InputError from it gains `file:line`. */
export function forEachLine(text: string, file: string, visit: (words: string[], line: number) => void): void {
  let line = 0;
  try {
    for (let start = 0, end = 0; start < text.length; start = end + 1) {
      end = text.indexOf('\n', start);
      if (end < 0) end = text.length;
      line++;
      const content = text.slice(start, end).trim();
      if (content) visit(content.split(/\s+/), line);
    }
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${file}:${line}: ${error.message}`) : error;
  }
}

/** A number from a format whose values are parted by spaces, where a comma can only be a decimal one. */
export function parseWord(word: string | undefined): number {
  if (word === undefined) throw new InputError('a number is missing. The file may be cut short; export it again.');
  const value = Number(word);
  // `Number` also reads 0x10, 0b10 and 0o10.
  if (Number.isFinite(value) && !(word[0] === '0' && /^0[xbo]/i.test(word))) return value;
  const mended = parseNumber(word);
  if (mended !== undefined && Number.isFinite(mended)) return mended;
  throw new InputError(`${quoted(word)} is not a finite number. Mend it, or export the file again.`);
}
