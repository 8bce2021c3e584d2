import { dirname } from 'node:path';
import { within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { checkArrayLength } from '../../support/limits.js';
import { inputFileSize, resolveFrom } from '../../support/read-file.js';
import { quoted } from '../../support/suggest.js';
import type { XmlElement } from '../../support/xml.js';
import { decodeNumbers, interleave, type NumberType, sizeOf } from './binary-numbers.js';
import { CUT_MEND, readRange } from './file-range.js';
import { SectionScanner } from './scanner.js';
import { settingOf, type XdmfDocument } from './xdmf-document.js';

/** A `DataItem`, whose values are read when asked for. */
export interface DataItem {
  /** How many values it has. */
  size: number;
  /** Equal for items that are the same stored array. */
  key: string;
  files: string[];
  read(): Promise<Float64Array>;
}

const CONVERT_MEND = 'Open the file in ParaView, and save it as .pvd or .vtkhdf.';
const KINDS: Record<string, string | undefined> = { FLOAT: 'f', INT: 'i', UINT: 'u', CHAR: 'i', UCHAR: 'u' };
const MOST_LEVELS = 4;

export function numbersOfText(text: string, place: string): Float64Array {
  const scanner = Object.assign(new SectionScanner(Buffer.from(text), place), { section: 'the data' });
  const values = new Growable(Float64Array);
  while (scanner.hasMore()) values.push(scanner.number());
  return values.toArray();
}

export function dimensionsOf(document: XdmfDocument, element: XmlElement, ...names: string[]): number[] {
  const sides = (settingOf(element, ...names, 'Dimensions') ?? '').split(/\s+/).filter(Boolean).map(Number);
  if (sides.every((side) => Number.isInteger(side) && side >= 0)) return sides;
  return document.fail(element, `its Dimensions are not whole numbers. ${CUT_MEND}`);
}

const product = (sides: ArrayLike<number>): number => Array.from(sides).reduce((size, side) => size * side, 1);

function storedItem(document: XdmfDocument, item: XmlElement, size: number, place: string): Omit<DataItem, 'size'> {
  const format = settingOf(item, 'Format') ?? 'XML';
  if (format === 'XML') {
    return { key: item.text, files: [], read: async () => numbersOfText(item.text, place) };
  }
  const text = item.text.trim();
  const colon = format === 'HDF' ? text.lastIndexOf(':') : text.length;
  if (colon < 1) document.fail(item, `${quoted(text)} names no array. Write it as FILE.h5:/NAME.`);
  const file = within(place, () => resolveFrom(dirname(document.path), text.slice(0, colon)));
  within(place, () => inputFileSize(file));
  if (format === 'HDF') {
    const read = async (): Promise<Float64Array> =>
      (await import('./hdf5.js')).withHdf5(file, (open) => open.numbers(text.slice(colon + 1)));
    return { key: text, files: [file], read };
  }
  const kind = settingOf(item, 'NumberType', 'DataType') ?? 'FLOAT';
  const type = `${KINDS[kind]}${kind.endsWith('CHAR') ? 1 : (settingOf(item, 'Precision') ?? 4)}` as NumberType;
  const seek = Number(settingOf(item, 'Seek') ?? 0);
  const isPlain = (settingOf(item, 'Compression') ?? 'RAW') === 'RAW' && Number.isInteger(seek) && seek >= 0;
  if (format !== 'BINARY' || !isPlain || !/^([iu][1248]|f[48])$/.test(type))
    document.fail(item, `data in this form is not read. ${CONVERT_MEND}`);
  const isLittle = settingOf(item, 'Endian') !== 'BIG';
  const read = async () => decodeNumbers(readRange(file, seek, size * sizeOf(type)), type, isLittle);
  return { key: `${text} ${seek}`, files: [file], read };
}

/** `selection` has the start, the stride and the count along each axis. */
function slabOf(values: Float64Array, shape: number[], selection: Float64Array): Float64Array {
  const rank = shape.length;
  return new Float64Array(product(selection.subarray(2 * rank))).map((_, index) => {
    let [at, rest, stride] = [0, index, 1];
    for (let axis = rank - 1; axis >= 0; stride *= shape[axis--]) {
      const count = selection[2 * rank + axis];
      at += (selection[axis] + (rest % count) * selection[rank + axis]) * stride;
      rest = Math.floor(rest / count);
    }
    return values[at];
  });
}

function composedItem(document: XdmfDocument, item: XmlElement, size: number, level: number): Omit<DataItem, 'size'> {
  const elements = document.children(item, 'DataItem');
  const parts =
    level < MOST_LEVELS && elements.length <= 9 ? elements.map((part) => dataItemOf(document, part, level + 1)) : [];
  const shared = { key: JSON.stringify(parts.map(({ key }) => key)), files: parts.flatMap(({ files }) => files) };
  const formula = settingOf(item, 'Function')?.replace(/\s/g, '');
  if (!formula && settingOf(item, 'ItemType', 'Type') === 'HYPERSLAB' && parts.length === 2) {
    const read = async (): Promise<Float64Array> => {
      const [selection, shape] = [await parts[0].read(), dimensionsOf(document, elements[1])];
      const rank = shape.length;
      const lastOf = (axis: number): number =>
        selection[axis] + selection[rank + axis] * (selection[2 * rank + axis] - 1);
      const isSound =
        selection.length === 3 * rank && selection.every((value) => Number.isInteger(value) && value >= 0);
      if (
        !isSound ||
        product(selection.subarray(2 * rank)) !== size ||
        shape.some((side, axis) => lastOf(axis) >= side)
      )
        document.fail(item, `the hyperslab does not fit its array or its Dimensions. ${CUT_MEND}`);
      return slabOf(await parts[1].read(), shape, selection);
    };
    return { ...shared, read };
  }
  // Components that are stored apart, where `0*$0` makes up a third.
  const terms = formula
    ?.match(/^JOIN\((.*)\)$/)?.[1]
    .split(',')
    .map((term) => term.match(/^(0\*)?\$(\d)$/));
  const columns = (terms ?? []).map((term) => ({ part: parts[Number(term?.[2])], factor: term?.[1] ? 0 : 1 }));
  if (columns.length === 0 || columns.some(({ part }) => part?.size * columns.length !== size))
    return { ...shared, read: () => document.fail(item, `a computed <DataItem> is not read. ${CONVERT_MEND}`) };
  const read = async (): Promise<Float64Array> => {
    const values: Float64Array[] = [];
    for (const { part, factor } of columns) values.push((await part.read()).map((value) => factor && value));
    return interleave(values);
  };
  return { ...shared, read };
}

export function dataItemOf(document: XdmfDocument, item: XmlElement, level = 0): DataItem {
  const place = `${document.path}:${item.line}`;
  const size = product(dimensionsOf(document, item));
  within(place, () => checkArrayLength(size));
  const isStored = (settingOf(item, 'ItemType', 'Type') ?? 'UNIFORM') === 'UNIFORM';
  const source = isStored ? storedItem(document, item, size, place) : composedItem(document, item, size, level);
  const read = async (): Promise<Float64Array> => {
    const values = await source.read();
    if (values.length === size) return values;
    return document.fail(
      item,
      `the data has ${values.length} values, where its Dimensions call for ${size}. ${CUT_MEND}`,
    );
  };
  return { ...source, size, read };
}
