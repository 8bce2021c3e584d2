import { InputError, within } from '../../support/errors.js';
import { readBytes } from '../../support/read-file.js';
import { abridged } from '../../support/suggest.js';
import { decodeText } from '../../support/text.js';
import { parseNumber } from '../csv.js';
import { decodeNumbers, type NumberType, sizeOf } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';

const [NEWLINE, RETURN, SPACE, PLUS, MINUS, POINT, ZERO] = Buffer.from('\n\r +-.0');
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/**
 * The bytes of a file that may mix text with binary data. Text in UTF-16, or with the line ends of old Macs, is
 * recoded, after which positions are no longer those on disk.
 */
export function readMixedFile(path: string): { bytes: Buffer; recoded: boolean } {
  const bytes = readBytes(path);
  const start = bytes.subarray(0, 200);
  const isWide = start.subarray(0, 4).includes(0);
  const hasTwoMarks = start.toString('hex', 0, 6) === 'efbbbfefbbbf';
  const recoded = isWide || hasTwoMarks || (start.includes(RETURN) && !start.includes(NEWLINE));
  return { bytes: recoded ? Buffer.from(within(path, () => decodeText(bytes))) : bytes, recoded };
}

/** Walks through words, numbers and packed arrays. Its errors name the line, or the byte in a binary file. */
export class Scanner {
  /** What is being read, for messages. */
  section = 'the header';
  isBinary = false;
  littleEndian = true;

  constructor(
    readonly bytes: Buffer,
    readonly path: string,
    public at = bytes[0] === 0xef && bytes[1] === 0xbb ? 3 : 0,
    readonly end = bytes.length,
  ) {}

  protected place(): string {
    if (this.isBinary) return `${this.path}: at byte ${this.at}`;
    let line = 1;
    for (let i = 0; i < Math.min(this.at, this.bytes.length - 1); i++) if (this.bytes[i] === NEWLINE) line++;
    return `${this.path}:${line}`;
  }

  fail(message: string): never {
    throw new InputError(`${this.place()}: ${abridged(message)}`);
  }

  failAsCut(): never {
    this.at = this.end;
    this.fail(`the file is cut in ${this.section}. ${CUT_MEND}`);
  }

  /** Passes over white space, and says whether anything follows. */
  hasMore(): boolean {
    while (this.at < this.end && this.bytes[this.at] <= SPACE) this.at++;
    return this.at < this.end;
  }

  word(): string {
    if (!this.hasMore()) this.failAsCut();
    const start = this.at;
    while (this.at < this.end && this.at < start + 1000 && this.bytes[this.at] > SPACE) this.at++;
    return this.bytes.toString('utf8', start, this.at);
  }

  /** The next word, which stays unread; empty at the end. */
  peek(): string {
    const start = this.at;
    const word = this.hasMore() ? this.word() : '';
    this.at = start;
    return word;
  }

  /** The rest of the line, trimmed. Binary data starts right after it. */
  line(): string {
    const start = this.at;
    const found = this.bytes.indexOf(NEWLINE, start);
    this.at = found < 0 ? this.end : found + 1;
    return decodeText(this.bytes.subarray(start, Math.min(this.at, start + 4096))).trim();
  }

  number(): number {
    if (!this.hasMore()) this.failAsCut();
    const { bytes, end } = this;
    const start = this.at;
    let at = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
    let mantissa = 0;
    let digits = 0;
    let point = -1;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) {
        mantissa = 10 * mantissa + digit;
        digits++;
      } else if (bytes[at] === POINT && point < 0) point = digits;
      else break;
    }
    // An exact integer over an exact power of ten is rounded once, as `Number` would round it.
    if ((at === end || bytes[at] <= SPACE) && digits > 0 && digits <= 22 && mantissa < 2 ** 53) {
      this.at = at;
      const value = point < 0 ? mantissa : mantissa / POWERS_OF_TEN[digits - point];
      return bytes[start] === MINUS ? -value : value;
    }
    const word = this.word();
    const value = word.includes(',') ? undefined : parseNumber(word.replace(/\(ind\)$/, ''));
    if (value !== undefined) return value;
    if (this.at === bytes.length) this.failAsCut();
    this.fail(
      `${JSON.stringify(word.slice(0, 40))} stands where ${this.section} needs a number. Check it, and the counts above it.`,
    );
  }

  /** Refuses a count of things, each of a byte or more, that the rest of the file cannot hold. */
  checkCount(count: number): number {
    if (!Number.isInteger(count) || count < 0) this.fail(`${count} is no count, in ${this.section}. ${CUT_MEND}`);
    if (count > this.end - this.at) this.failAsCut();
    return count;
  }

  /** A count that is written as text. */
  count(): number {
    return this.checkCount(this.number());
  }

  /** Numbers as text or, in a binary file, packed as `type`. */
  numbers(count: number, type: NumberType): Float64Array {
    this.checkCount(count);
    if (this.isBinary) {
      const start = this.at;
      this.at += this.checkCount(count * sizeOf(type));
      return decodeNumbers(this.bytes.subarray(start, this.at), type, this.littleEndian);
    }
    const values = new Float64Array(count);
    for (let i = 0; i < count; i++) values[i] = this.number();
    return values;
  }

  /** One number, as text or packed. */
  value(type: 'i4' | 'u4' | 'u8' | 'f8'): number {
    if (!this.isBinary) return this.number();
    const { bytes, at, littleEndian } = this;
    this.at += type === 'f8' || type === 'u8' ? 8 : 4;
    if (this.at > this.end) this.failAsCut();
    if (type === 'f8') return littleEndian ? bytes.readDoubleLE(at) : bytes.readDoubleBE(at);
    if (type === 'u8' && littleEndian) return bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4);
    if (type === 'u8') return 2 ** 32 * bytes.readUInt32BE(at) + bytes.readUInt32BE(at + 4);
    return littleEndian ? bytes.readInt32LE(at) : bytes.readInt32BE(at);
  }
}

/** Reads a part of a file, and so cannot count its lines. */
export class SectionScanner extends Scanner {
  protected override place(): string {
    return this.path;
  }
}
