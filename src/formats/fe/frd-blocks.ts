import { InputError } from '../../support/errors.js';
import { parseNumber } from '../csv.js';
import { CUT_MEND } from './file-range.js';
import type { Scanner } from './scanner.js';

/** How a block's rows are written: 0 and 1 are text with short and long numbers, 2 and 3 binary float32 and float64. */
export interface RowLayout {
  format: number;
  /** Only a binary block needs it. */
  count: number;
  /** Values in a row. */
  width: number;
}

const NEWLINE = 10;
/** Numbers fill their columns, and with the three-digit exponents of some Windows builds they overrun them. */
const NUMBER = /[-+]?(?:\d*\.\d*(?:E[-+]\d{2,3}?(?=\d\.|\D|$))?|nan|inf(?:inity)?)/gi;

/** The next line, with its columns in place. */
export function recordOf(scanner: Scanner): string {
  const { bytes, at, end } = scanner;
  if (at >= end) scanner.failAsCut();
  const found = bytes.indexOf(NEWLINE, at);
  scanner.at = found < 0 ? end : found + 1;
  return bytes.toString('latin1', at, Math.min(scanner.at, at + 400)).trimEnd();
}

/** Refuses the line that was just read. */
export function failAtRecord(scanner: Scanner, fault: string): never {
  if (scanner.at >= scanner.end) scanner.failAsCut();
  scanner.at--;
  scanner.fail(`${fault} ${CUT_MEND}`);
}

export function integerIn(scanner: Scanner, record: string, from: number, to: number): number {
  const value = Number(record.slice(from, to));
  if (Number.isInteger(value) && value >= 0) return value;
  return failAtRecord(scanner, `columns ${from + 1} to ${to} need a whole number.`);
}

const rowBytesOf = ({ format, width }: RowLayout): number => 4 + width * (format === 2 ? 4 : 8);

/** Passes over a block's rows without reading them. */
export function skipRows(scanner: Scanner, layout: RowLayout): void {
  if (layout.format > 1) {
    scanner.at += scanner.checkCount(layout.count * rowBytesOf(layout));
    return;
  }
  const end = scanner.bytes.indexOf('\n -3', scanner.at - 1);
  if (end < 0) scanner.failAsCut();
  scanner.at = end + 1;
  recordOf(scanner);
}

/** Visits each row of a block of nodes or nodal values. `values` is used again. */
export function readRows(scanner: Scanner, layout: RowLayout, visit: (id: number, values: Float64Array) => void): void {
  const { format, count, width } = layout;
  const values = new Float64Array(width);
  if (format > 1) {
    const { bytes, at: start } = scanner;
    skipRows(scanner, layout);
    for (let row = 0, at = start; row < count; row++, at += rowBytesOf(layout)) {
      for (let i = 0; i < width; i++)
        values[i] = format === 2 ? bytes.readFloatLE(at + 4 + 4 * i) : bytes.readDoubleLE(at + 4 + 8 * i);
      visit(bytes.readInt32LE(at), values);
    }
    return;
  }
  const first = format === 0 ? 8 : 13;
  let rows = 0;
  for (let record = recordOf(scanner); !record.startsWith(' -3'); record = recordOf(scanner), rows++) {
    if (!record.startsWith(' -1')) failAtRecord(scanner, 'a row must start with -1.');
    const id = integerIn(scanner, record, 3, first);
    const words: string[] = record.slice(first).match(NUMBER) ?? [];
    // A line holds six values, and the others follow on further lines.
    for (let line = 1; 6 * line < width; line++) words.push(...(recordOf(scanner).slice(first).match(NUMBER) ?? []));
    if (words.length !== width) failAtRecord(scanner, `node ${id} has ${words.length} values, and its block ${width}.`);
    for (let i = 0; i < width; i++) values[i] = parseNumber(words[i]) ?? Number.NaN;
    visit(id, values);
  }
  if (count > 0 && rows !== count)
    throw new InputError(`${scanner.path}: ${scanner.section} declares ${count} nodes and holds ${rows}. ${CUT_MEND}`);
}
