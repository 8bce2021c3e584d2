import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError, within } from '../../support/errors.js';
import { inputFileSize, resolveFrom } from '../../support/read-file.js';
import { abridged } from '../../support/suggest.js';
import { readText } from '../../support/text.js';

const LARGEST_DECK_BYTES = 500 * 2 ** 20;
const MOST_INCLUDES = 10_000;

/** A line such as `*ELEMENT, TYPE=C3D8`. Its name and its parameters' names are in capitals, without spaces. */
export interface Keyword {
  name: string;
  parameters: Map<string, string>;
}

const normalize = (word: string): string => word.replace(/\s/g, '').toUpperCase();

function parseKeyword(line: string): Keyword {
  const [name = '', ...rest] = line.slice(1).match(/(?:"[^"]*"|[^,])+/g) ?? [];
  const parameters = rest.map((parameter): [string, string] => {
    const [key, ...value] = parameter.split('=');
    return [normalize(key), value.join('=').trim().replaceAll('"', '')];
  });
  return { name: normalize(name), parameters: new Map(parameters) };
}

/** The keywords and data lines of an input deck, with included files in their places and without comments. */
export class AbaqusLines {
  readonly files: string[] = [];
  /** Whether the latest line is the last of its file, with no line break after it. */
  isUnterminated = false;
  #file: string;
  #line = 0;
  #includeCount = 0;
  readonly #open: string[] = [];

  constructor(private readonly path: string) {
    this.#file = path;
  }

  /** The file and line that was read last. */
  get place(): string {
    return `${this.#file}:${this.#line}`;
  }

  fail(message: string): never {
    throw new InputError(`${this.place}: ${abridged(message)}`);
  }

  *read(path = this.path): Generator<Keyword | string> {
    const text = readText(path, LARGEST_DECK_BYTES);
    if (!this.files.includes(path)) this.files.push(path);
    this.#open.push(realpathSync(path));
    let pending = '';
    for (let start = 0, end = 0, number = 1; start < text.length; start = end + 1, number++) {
      end = text.indexOf('\n', start);
      if (end < 0) end = text.length;
      const line = text.slice(start, end).trim();
      if (line === '' || line.startsWith('**')) continue;
      // A keyword line that ends in a comma goes on, but stray commas before data are common too.
      if (pending && !/^[a-z]/i.test(line)) {
        yield* this.#keyword(pending, path);
        pending = '';
      }
      this.#file = path;
      this.#line = number;
      this.isUnterminated = end === text.length;
      if (!pending && line[0] !== '*') yield line;
      else {
        pending += line;
        if (line.endsWith(',')) continue;
        yield* this.#keyword(pending, path);
        pending = '';
      }
    }
    if (pending) yield* this.#keyword(pending, path);
    this.#open.pop();
  }

  *#keyword(line: string, path: string): Generator<Keyword | string> {
    const keyword = parseKeyword(line);
    if (keyword.name !== 'INCLUDE') yield keyword;
    const input = keyword.parameters.get('INPUT');
    if (keyword.name === 'INCLUDE' && !input) this.fail('*INCLUDE names no file. Add INPUT=NAME.');
    if (!input || !['INCLUDE', 'NODE', 'ELEMENT'].includes(keyword.name)) return;
    const included = within(this.place, () => {
      // Abaqus looks in the job's folder, and some other programs beside the including file.
      const besideDeck = resolveFrom(dirname(this.path), input);
      const resolved = existsSync(besideDeck) ? besideDeck : resolveFrom(dirname(path), input);
      inputFileSize(resolved);
      return resolved;
    });
    if (this.#open.includes(realpathSync(included))) this.fail(`${input} includes itself. Remove this line.`);
    if (++this.#includeCount > MOST_INCLUDES || this.#open.length > 64) {
      this.fail('includes are past the limit of 10,000 files or 64 levels. Join the files.');
    }
    yield* this.read(included);
  }
}
