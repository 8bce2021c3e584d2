import { InputError } from '../support/errors.js';
import { quoted } from '../support/suggest.js';
import { readText } from '../support/text.js';

/** A table of numbers in which every row has the same length. */
export interface NumberTable {
  /** The columns' names, if the file has a row of them. */
  header?: string[];
  /** A cell that spells out NaN or Infinity keeps that value. */
  rows: number[][];
  /** The line of each row, counted from 1. */
  lines: number[];
}

const LARGEST_TABLE_BYTES = 500 * 2 ** 20;
/** Each line takes about 200 bytes while the table is read. */
const MOST_LINES = 10_000_000;
const LONGEST_LINE = 2 ** 20;
const RAGGED_MEND = 'Give every row the same columns; decimal commas need semicolons between them.';
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const COMMENT = /^\s*(#(?!N\/A|[A-Z/0]+[!?])|%|\/\/)+\s*/;
const UNIT = /^[[(]?(-|[mcµun]?m|px|pixels?|in|s|deg|rad)?[\])]?$/i;
/** What spreadsheets and scripts write for a number that they lack. */
const NO_VALUE = /^(#?n\/?a|null|none|#[A-Z/0]+[!?])$/i;
const NAN = /^[-+]?\.?nan$/i;
const INFINITY = /^[-+]?\.?inf(inity)?$/i;

/** A number as programs and people write it, with a decimal point or comma; undefined for any other text. */
export function parseNumber(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(text);
  const plain = text.trim().replaceAll('\u2212', '-').replace(',', '.').replace(/d/i, 'e');
  if (DECIMAL.test(plain)) return Number(plain);
  if (NAN.test(plain)) return Number.NaN;
  if (INFINITY.test(plain)) return plain[0] === '-' ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  return undefined;
}

const isNumber = (cell = ''): boolean => parseNumber(cell) !== undefined;

/** Where every row has a label, the delimiter that sets the most numbers free. */
function delimiterAmongLabels(lines: readonly string[]): string {
  const delimiters = [';', '|', '\t', ',', ' '];
  const counts = delimiters.map(
    (delimiter) => lines.flatMap((line) => splitCells(line, delimiter)).filter(isNumber).length,
  );
  return delimiters[counts.indexOf(Math.max(...counts))];
}

/** Judged from the rows of numbers alone, since titles and names can hold any punctuation. */
function delimiterOf(lines: readonly string[]): string {
  const declared = lines[0].match(/^"?sep=(.)"?[,;\s]*$/i);
  if (declared) return declared[1];
  const sample: string[] = [];
  for (const line of lines) {
    const bare = line.replace(/"[^"]*"|nan|inf(inity)?/gi, '0').trim();
    const isNumeric = /\d/.test(bare) && /^[-+\u2212\d\s.,;|ed]+$/i.test(bare);
    if (isNumeric && !/"[^"\da-z]*[a-z][^"\d]*"/i.test(line) && sample.push(bare) >= 100) break;
  }
  if (sample.length === 0) return delimiterAmongLabels(lines.slice(0, 100));
  const text = sample.join('\n');
  if (text.includes(';')) return ';';
  if (text.includes('|')) return '|';
  if (/[^,\s] *\t/.test(text)) return '\t';
  return text.includes(',') && !/^[^,\s]*\d,\d+(e[-+]?\d+)? +[-+\d]|^[-+\d]+ +[-+\d]+,\d/im.test(text) ? ',' : ' ';
}

function splitCells(line: string, delimiter: string): string[] {
  let cells: string[];
  if (line.includes('"')) {
    cells = [''];
    for (const [part] of line.matchAll(/"[^"]*"|[\s\S]/g)) {
      const isBreak = delimiter === ' ' ? /^\s$/.test(part) : part === delimiter;
      if (isBreak) cells.push('');
      else cells[cells.length - 1] += part.length > 1 ? part.slice(1, -1) : part;
    }
  } else {
    cells = line.split(delimiter === ' ' ? /\s+/ : delimiter);
  }
  cells = cells.map((cell) => cell.trim());
  while (cells.at(-1) === '') cells.pop();
  return delimiter === ' ' ? cells.filter(Boolean) : cells;
}

/** A first row with one mistyped cell is still data: passing over it as a title would lose it silently. */
function looksLikeData(cells: readonly string[], delimiter: string): boolean {
  const filled = cells.filter(Boolean);
  const numbers = filled.filter(isNumber).length;
  if (filled.every((cell) => isNumber(cell) || NO_VALUE.test(cell)) || 2 * numbers > filled.length) return true;
  if (filled.length > 1 && filled.every((cell) => /^[-+.]?\d/.test(cell))) return true;
  return delimiter !== ' ' && numbers > 0 && (isNumber(filled[0]) || !/[a-z]{3}/i.test(filled[0]));
}

/** Watches the decimal marks of a table, since `1,234` and `1.234` can each be a thousand or one. */
class DecimalMarks {
  private point: string | undefined;
  private comma: string | undefined;
  private commaIsDecimal = false;

  note(cell: string, line: number): void {
    if (cell.includes(',')) {
      this.comma ??= `${quoted(cell)} on line ${line}`;
      this.commaIsDecimal ||= !/^[-+\u2212]?[1-9]\d{0,2},\d{3}$/.test(cell);
    } else if (this.point === undefined && cell.includes('.')) {
      this.point = `${quoted(cell)} on line ${line}`;
    }
  }

  check(file: string, delimiter: string): void {
    if (this.comma === undefined) return;
    const mend = 'Write every number with a decimal point and no thousands separator.';
    if (this.point) throw new InputError(`${file}: ${this.comma} has a comma, but ${this.point} a point. ${mend}`);
    if (!this.commaIsDecimal && delimiter !== ';') {
      throw new InputError(`${file}: the comma of ${this.comma} may mark decimals or thousands. ${mend}`);
    }
  }
}

/** Given a row that may be the header, and the first row of numbers: the columns to read, if it is the header. */
export type ColumnPicker = (names: readonly string[], firstRow: readonly string[]) => number[] | undefined;

/** Picks the `wanted` columns from a header that names each of them once. */
const byName =
  (wanted: readonly string[]): ColumnPicker =>
  (header) => {
    const names = header.map((name) => name.toLowerCase().replace(/[[(].*|[\s_]/g, ''));
    const isWhole = wanted.every((name) => names.includes(name) && names.indexOf(name) === names.lastIndexOf(name));
    return isWhole ? wanted.map((name) => names.indexOf(name)) : undefined;
  };

/** The last of the rows above `cells` that is a header to `pick`. */
function findColumns(above: readonly string[][], cells: readonly string[], pick?: ColumnPicker) {
  const names = above.findLast((row) => pick?.(row, cells));
  return names && { names, places: pick?.(names, cells) ?? [], width: names.length };
}

/** Parses text as `readNumberTable` does. */
export function parseNumberTable(text: string, file: string, wanted?: readonly string[] | ColumnPicker): NumberTable {
  const pick = typeof wanted === 'object' ? byName(wanted) : wanted;
  const allLines = text.split('\n', MOST_LINES + 2);
  if (allLines.length > MOST_LINES + 1) {
    throw new InputError(
      `${file}: it is past the limit of ${MOST_LINES / 1e6} million lines for a table. Split it into several files.`,
    );
  }
  const longLine = allLines.findIndex((line) => line.length > LONGEST_LINE);
  if (longLine >= 0)
    throw new InputError(`${file}:${longLine + 1}: the line is past the limit of 1 MB. Write one row on each line.`);
  const delimiter = delimiterOf(allLines);
  const marks = new DecimalMarks();
  const above: string[][] = [];
  const rows: number[][] = [];
  const lines: number[] = [];
  /** Columns that a spreadsheet leaves empty to the left of the table. */
  let margin = 0;
  let named: ReturnType<typeof findColumns>;
  for (const [index, line] of allLines.entries()) {
    const isComment = COMMENT.test(line);
    const cells = splitCells(isComment ? line.replace(COMMENT, '') : line, delimiter);
    if (cells.length === 0) continue;
    if (rows.length === 0 && !looksLikeData(cells, delimiter)) {
      // Under a header, labels beside the numbers do not make a row a title.
      const header = isComment ? undefined : findColumns(above.slice(-2), cells, pick);
      if (
        !header?.places.some((column) => isNumber(cells[column])) ||
        (delimiter === ' ' && header.width !== cells.length)
      ) {
        above.push(cells);
        continue;
      }
    }
    if (isComment) continue;
    if (rows.length === 0) {
      margin = cells.findIndex(Boolean);
      named = findColumns(above, cells, pick);
      // Between spaces, a title such as "points x y z" would shift the columns.
      if (delimiter === ' ' && named?.width !== cells.length) named = undefined;
    }
    if (named && (cells.length > named.width || (delimiter === ' ' && cells.length < named.width))) {
      throw new InputError(
        `${file}:${index + 1}: this row has ${cells.length} cells, but the header has ${named.width}. ${RAGGED_MEND}`,
      );
    }
    const first = cells.findIndex(Boolean) >= margin ? margin : 0;
    const row = (named?.places ?? [...cells.keys()].slice(first)).map((column) => {
      const cell = cells[column] ?? '';
      const value = parseNumber(cell);
      if (value === undefined) {
        const problem = cell === '' ? 'is empty' : `holds ${quoted(cell)}, which is not a number`;
        throw new InputError(
          `${file}:${index + 1}: column ${column + 1} ${problem}. ` +
            'Write a plain number such as -1234.5, with no unit or thousands separator, or remove the row.',
        );
      }
      marks.note(cell, index + 1);
      return value;
    });
    if (rows.length > 0 && row.length !== rows[0].length) {
      throw new InputError(
        `${file}:${index + 1}: this row has ${row.length} numbers, but line ${lines[0]} has ${rows[0].length}. ${RAGGED_MEND}`,
      );
    }
    rows.push(row);
    lines.push(index + 1);
  }
  if (rows.length === 0) throw new InputError(`${file}: it holds no row of numbers. Save the table as CSV.`);
  marks.check(file, delimiter);
  if (named) {
    const { names, places } = named;
    return { header: typeof wanted === 'object' ? [...wanted] : places.map((column) => names[column]), rows, lines };
  }
  const header = above
    .map((cells) => cells.slice(margin))
    .findLast((cells) => cells.length === rows[0].length && !cells.every((cell) => UNIT.test(cell)));
  return { ...(header && { header }), rows, lines };
}

/**
 * Reads a table of numbers as people save it: separated by commas, semicolons, tabs or spaces; with decimal points or
 * commas; with titles, a header, comments and blank rows. It has at least one row. Errors name the line.
 * If the header names all the `wanted` columns (in lower case), the table is just those, and the others may hold text.
 * A function may pick the columns instead.
 */
export function readNumberTable(path: string, wanted?: readonly string[] | ColumnPicker): NumberTable {
  return parseNumberTable(readText(path, LARGEST_TABLE_BYTES), path, wanted);
}

/** CSV with no header and full float64 precision, from a flat list with `width` numbers in each row. */
export function formatNumberRows(values: Float64Array, width: number): string {
  let text = '';
  for (let i = 0; i < values.length; i++) text += `${values[i]}${(i + 1) % width === 0 ? '\n' : ','}`;
  return text;
}
