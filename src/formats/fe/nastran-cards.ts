import { InputError, within } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { DeckFiles } from './deck-files.js';

const MOST_FIELDS = 1000;

/** An entry of the bulk data, with its continuation lines. */
export class Card {
  /** Those after the name, without the marks of continuation. */
  readonly fields: string[] = [];

  constructor(
    readonly name: string,
    readonly place: string,
  ) {}

  fail(message: string): never {
    throw new InputError(`${this.place}: ${this.name} ${message}`);
  }

  /** A blank field is `fallback`. */
  integer(index: number, fallback = 0): number {
    const text = this.fields[index];
    if (!text) return fallback;
    return /^[-+]?\d{1,15}$/.test(text) ? Number(text) : this.refuse(text, 'a whole number');
  }

  /** A blank field is 0. The E of an exponent may be left out, as in `1.5-3`. */
  real(index: number): number {
    const text = this.fields[index] || '0';
    const [, mantissa, exponent = '0'] =
      text.match(/^([-+]?(?:\d+\.?\d*|\.\d+))(?:(?:[ED]|(?=[-+]))([-+]?\d+))?$/i) ?? [];
    const value = Number(`${mantissa}e${exponent}`);
    return Number.isFinite(value) ? value : this.refuse(text, 'a number');
  }

  private refuse(text: string, wanted: string): never {
    if (/^[=*]/.test(text)) this.fail('repeats the entry above, which is not supported. Write out every entry.');
    this.fail(`has ${quoted(text)} where it needs ${wanted}. Check its columns, and write decimals with a point.`);
  }
}

function expandTabs(line: string): string {
  return line.split('\t').reduce((text, part) => text.padEnd(8 * Math.floor(text.length / 8) + 8) + part);
}

/** A line's first field and its data fields: parted by commas, or in columns of 8, or of 16 after a `*`. */
function splitLine(line: string): [string, string[]] {
  const isFree = line.slice(0, 72).includes(',');
  const text = isFree ? line : expandTabs(line.slice(0, 80));
  const [head, ...rest] = isFree
    ? text.split(',', MOST_FIELDS).map((field) => field.trim())
    : [text.slice(0, 8).trim()];
  const count = head.includes('*') ? 4 : 8;
  const width = 64 / count;
  const field = (i: number): string =>
    isFree ? (rest[i] ?? '') : text.slice(8 + width * i, 8 + width * (i + 1)).trim();
  // Free fields may run on past the place of the continuation's mark.
  const runsOn = rest.findLastIndex(Boolean) > count || /^-?[\d.]/.test(rest[count] ?? '');
  return [head, runsOn ? rest : Array.from({ length: count }, (_, i) => field(i))];
}

/** The bulk data of a Nastran deck, with included files in their places. */
export class NastranCards {
  readonly files: DeckFiles;
  /** Whether `BEGIN BULK` was met and `ENDDATA` was not. */
  isOpen = false;
  #hasEnded = false;

  constructor(path: string) {
    this.files = new DeckFiles(path);
  }

  *read(path = this.files.path): Generator<Card> {
    const lines = this.files.enter(path).split('\n');
    // What comes before the bulk data chooses loads and output, and has another syntax.
    const begin = lines.findIndex((line) => /^\s*BEGIN\s+BULK\s*(\$|$)/i.test(line));
    this.isOpen ||= begin >= 0;
    let card: Card | undefined;
    for (let index = begin + 1; index < lines.length && !this.#hasEnded; index++) {
      const line = lines[index].split('$', 1)[0].trimEnd();
      if (line === '' || /^(#|\/\/)/.test(line)) continue;
      const place = `${path}:${index + 1}`;
      const [head, fields] = splitLine(line);
      if (card && /^([+*]|$)/.test(head)) {
        if (card.fields.length < MOST_FIELDS) card.fields.push(...fields);
        continue;
      }
      if (card) yield card;
      card = undefined;
      if (/^\s*INCLUDE\b/i.test(line)) {
        let written = line.trim().slice(7).trim();
        // A name in quotes may run over several lines.
        for (let more = 0; /^'[^']*$/.test(written) && more < 20; more++) written += lines[++index]?.trim() ?? '';
        yield* this.read(within(place, () => this.files.resolve(written.replace(/^['"]|['"]$/g, ''), path)));
      } else if (/^\s*ENDDATA/i.test(line)) {
        this.#hasEnded = true;
        this.isOpen = false;
      } else {
        // meshio marks quadratic solids as in `CHEXA_`.
        card = new Card(
          head
            .replace(/_?\*|_$/, '')
            .trim()
            .toUpperCase()
            .slice(0, 20),
          place,
        );
        card.fields.push(...fields);
      }
    }
    if (card) yield card;
    this.files.leave();
  }
}
