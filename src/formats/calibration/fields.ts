import { InputError, within } from '../../support/errors.js';
import { abridged, quoted } from '../../support/suggest.js';
import { formatKeyPath, type KeyPath } from '../../support/validate.js';
import { parseNumber } from '../csv.js';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A key with its letter case and punctuation removed, since each program spells them its own way. */
export const plainKey = (key: string): string => key.toLowerCase().replace(/[^a-z0-9]/g, '');

/** A value in a parsed file, which knows its place for messages. */
export class Field {
  constructor(
    readonly value: unknown,
    private readonly placeOf: (path: KeyPath) => string,
    private readonly path: KeyPath = [],
  ) {}

  get keys(): string[] {
    return isRecord(this.value) ? Object.keys(this.value) : [];
  }

  get key(): string {
    return String(this.path.at(-1));
  }

  get place(): string {
    return [this.placeOf(this.path), formatKeyPath(this.path)].filter(Boolean).join(': ');
  }

  fail(message: string): never {
    throw new InputError(`${this.place}: ${abridged(message)}`);
  }

  /** Runs `action`, and puts this place in front of its complaint. Finding a place can be slow, so it waits for one. */
  check<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      return within(this.place, () => {
        throw error;
      });
    }
  }

  child(key: string | number): Field {
    return new Field((this.value as Record<string | number, unknown>)[key], this.placeOf, [...this.path, key]);
  }

  /** The first of these keys that is there, however it is spelt. A null is not absent: it may be a NaN saved as JSON. */
  find(...names: string[]): Field | undefined {
    const { keys } = this;
    for (const name of names) {
      const key = keys.includes(name) ? name : keys.find((candidate) => plainKey(candidate) === plainKey(name));
      if (key !== undefined) return this.child(key);
    }
    return undefined;
  }

  need(...names: string[]): Field {
    return this.find(...names) ?? this.fail(`${names[0]} is missing. Add it; the file may be cut short.`);
  }

  items(): Field[] {
    return Array.isArray(this.value) ? this.value.map((_, i) => this.child(i)) : this.fail('must be a list.');
  }

  text(): string {
    if (this.value === null) return '';
    return typeof this.value === 'object' ? this.fail('must be text.') : String(this.value).trim();
  }

  number(): number {
    return this.numbers(1)[0];
  }

  /** The numbers of a list, of nested lists or of a matrix with `data`, row by row. `counts` are the lengths allowed. */
  numbers(...counts: number[]): number[] {
    const data = this.find('data');
    const cells = [(data ?? this).value]
      .flat(3)
      .flatMap((cell) => (typeof cell === 'string' ? (cell.match(/\S+/g) ?? []) : cell));
    const values = cells.map((cell) => {
      const value = typeof cell === 'string' ? parseNumber(cell) : cell;
      if (typeof value === 'number' && Number.isFinite(value)) return value;
      const shown = isRecord(cell) ? 'a set of keys' : Array.isArray(cell) ? 'a list' : quoted(String(cell));
      return (data ?? this).fail(`holds ${shown} where a finite number belongs. Mend it, or calibrate again.`);
    });
    const [rows, columns] = [this.find('rows')?.number(), this.find('cols')?.number()];
    const channels = Number.parseInt(this.find('dt')?.text() ?? '', 10) || 1;
    const mend = 'Check for a missing number or a decimal comma.';
    if (rows !== undefined && columns !== undefined && rows * columns * channels !== values.length) {
      this.fail(`is declared as ${rows} x ${columns}, but holds ${values.length} numbers. ${mend}`);
    }
    if (counts.length > 0 && !counts.includes(values.length)) {
      this.fail(`must hold ${counts.join(' or ')} numbers, not ${values.length}. ${mend}`);
    }
    return values;
  }
}

/** The finite number in one word of a plain text file. */
export function numberAt(word: string, place: string): number {
  const value = parseNumber(word);
  if (value !== undefined && Number.isFinite(value)) return value;
  throw new InputError(`${place}: ${quoted(word)} is not a finite number. Write one such as -1234.5.`);
}
