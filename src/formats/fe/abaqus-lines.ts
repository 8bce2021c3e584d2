import { InputError, within } from '../../support/errors.js';
import { abridged } from '../../support/suggest.js';
import { DeckFiles } from './deck-files.js';

/** A line such as `*ELEMENT, TYPE=C3D8`. Its name and its parameters' names are in capitals, without spaces. */
export interface Keyword {
  name: string;
  /** As messages show it, such as `*MODEL CHANGE`. */
  title: string;
  parameters: Map<string, string>;
}

const normalize = (word: string): string => word.replace(/\s/g, '').toUpperCase();

function parseKeyword(line: string): Keyword {
  const [name = '', ...rest] = line.slice(1).match(/(?:"[^"]*"|[^,])+/g) ?? [];
  const parameters = rest.map((parameter): [string, string] => {
    const [key, ...value] = parameter.split('=');
    return [normalize(key), value.join('=').trim().replaceAll('"', '')];
  });
  return { name: normalize(name), title: `*${name.trim().toUpperCase()}`, parameters: new Map(parameters) };
}

/** The keywords and data lines of an input deck, with included files in their places and without comments. */
export class AbaqusLines {
  /** Whether the latest line is the last of its file, with no line break after it. */
  isUnterminated = false;
  #file: string;
  #line = 0;
  readonly #files: DeckFiles;

  constructor(private readonly path: string) {
    this.#file = path;
    this.#files = new DeckFiles(path);
  }

  get files(): string[] {
    return this.#files.all;
  }

  /** The file and line that was read last. */
  get place(): string {
    return `${this.#file}:${this.#line}`;
  }

  fail(message: string): never {
    throw new InputError(`${this.place}: ${abridged(message)}`);
  }

  *read(path = this.path): Generator<Keyword | string> {
    const text = this.#files.enter(path);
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
    this.#files.leave();
  }

  *#keyword(line: string, path: string): Generator<Keyword | string> {
    const keyword = parseKeyword(line);
    if (keyword.name !== 'INCLUDE') yield keyword;
    const input = keyword.parameters.get('INPUT');
    if (keyword.name === 'INCLUDE' && !input) this.fail('*INCLUDE names no file. Add INPUT=NAME.');
    if (!input || !['INCLUDE', 'NODE', 'ELEMENT'].includes(keyword.name)) return;
    yield* this.read(within(this.place, () => this.#files.resolve(input, path)));
  }
}
