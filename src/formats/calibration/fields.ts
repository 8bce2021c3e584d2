import { InputError, within } from '../../support/errors.js';
import { abridged, quoted } from '../../support/suggest.js';
import { formatKeyPath, type KeyPath } from '../../support/validate.js';
import { parseNumber } from '../csv.js';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A key with its letter case and punctuation removed, since each program spells them its own way. */
export const plainKey = (key: string): string => key.toLowerCase().replace(/[^a-z0-9]/g, '');

/** Whether a value is zero, off or empty throughout, or names the plain camera, and so asks for nothing. */
function isNeutral(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(isNeutral);
  if (isRecord(value)) return isNeutral(value.data ?? Object.values(value));
  return !value || /^([-+0.\s]*|false|none|pinhole|perspective)$/i.test(String(value));
}

/** A key's path without the indices of lists, so that the same key of every frame is one. */
const nameOf = (path: KeyPath): string => path.filter((key) => typeof key === 'string').join('.');

/** A value in a parsed file, which knows its place for messages, and whether it was read. */
export class Field {
  constructor(
    readonly value: unknown,
    private readonly placeOf: (path: KeyPath) => string,
    private readonly path: KeyPath = [],
    /** Shared by a file's fields: those that were read, and those of which a part was. */
    private readonly read = new Map<string, 'whole' | 'part'>(),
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
    return new Field(
      (this.value as Record<string | number, unknown>)[key],
      this.placeOf,
      [...this.path, key],
      this.read,
    );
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

  /** Counts it as read. */
  use(): this {
    if (this.read.get(nameOf(this.path)) === 'whole') return this;
    for (let end = 0; end < this.path.length; end++) {
      const above = nameOf(this.path.slice(0, end));
      if (!this.read.has(above)) this.read.set(above, 'part');
    }
    this.read.set(nameOf(this.path), 'whole');
    return this;
  }

  /** The keys at and below this one that hold something, and were never read. */
  *unreadKeys(): Generator<string> {
    const state = this.path.length === 0 ? 'part' : this.read.get(nameOf(this.path));
    if (!state && !isNeutral(this.value)) yield nameOf(this.path);
    if (state !== 'part') return;
    const inner = Array.isArray(this.value) ? this.items() : this.keys.map((key) => this.child(key));
    for (const field of inner) yield* field.unreadKeys();
  }

  /** Whether it asks for anything. */
  isSet(): boolean {
    return !isNeutral(this.use().value);
  }

  text(): string {
    this.use();
    if (this.value === null) return '';
    return typeof this.value === 'object' ? this.fail('must be text.') : String(this.value).trim();
  }

  number(): number {
    return this.numbers(1)[0];
  }

  /** The numbers of a list, of nested lists or of a matrix with `data`, row by row. `counts` are the lengths allowed. */
  numbers(...counts: number[]): number[] {
    const data = this.use().find('data');
    if (typeof data?.value === 'string' && /^\s*(\$base64\$|M[A-Za-z0-9+/]{31})/.test(data.value))
      this.fail('is in Base64, which is not read. Save the file without cv::FileStorage::BASE64.');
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
