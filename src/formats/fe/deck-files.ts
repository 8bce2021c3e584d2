import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../../support/errors.js';
import { inputFileSize, resolveFrom } from '../../support/read-file.js';
import { abridged } from '../../support/suggest.js';
import { readText } from '../../support/text.js';

const LARGEST_DECK_BYTES = 500 * 2 ** 20;
const MOST_INCLUDES = 10_000;

/** The files of an input deck, which include one another. */
export class DeckFiles {
  readonly all: string[] = [];
  #includeCount = 0;
  readonly #open: string[] = [];

  constructor(readonly path: string) {}

  /** The text of a file, which counts as being read until `leave`. */
  enter(path: string): string {
    const text = readText(path, LARGEST_DECK_BYTES);
    if (!this.all.includes(path)) this.all.push(path);
    this.#open.push(realpathSync(path));
    return text;
  }

  leave(): void {
    this.#open.pop();
  }

  /** The path of a file that the one at `from` includes. */
  resolve(written: string, from: string): string {
    // Solvers look in the job's folder, and some other programs beside the including file.
    const besideDeck = resolveFrom(dirname(this.path), written);
    const included = existsSync(besideDeck) ? besideDeck : resolveFrom(dirname(from), written);
    inputFileSize(included);
    if (this.#open.includes(realpathSync(included)))
      throw new InputError(abridged(`${written} includes itself. Remove this line.`));
    if (++this.#includeCount > MOST_INCLUDES || this.#open.length > 64)
      throw new InputError('includes are past the limit of 10,000 files or 64 levels. Join the files.');
    return included;
  }
}
