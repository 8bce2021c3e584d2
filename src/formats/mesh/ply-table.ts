import { InputError, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { checkTriangleCount } from '../../support/limits.js';
import { quoted } from '../../support/suggest.js';
import { decodeText } from '../../support/text.js';
import { parseWord } from './text-lines.js';

type Scalar =
  'Int8' | 'Uint8' | 'Int16' | 'Uint16' | 'Int32' | 'Uint32' | 'BigInt64' | 'BigUint64' | 'Float32' | 'Float64';

const SCALARS = new Map<string, Scalar>(
  (
    [
      ['char', 'Int8'],
      ['uchar', 'Uint8'],
      ['short', 'Int16'],
      ['ushort', 'Uint16'],
      ['int', 'Int32'],
      ['uint', 'Uint32'],
      ['int64', 'BigInt64'],
      ['uint64', 'BigUint64'],
      ['float', 'Float32'],
      ['double', 'Float64'],
    ] as const
  ).flatMap(([name, scalar]) => [[name, scalar] as const, [scalar.toLowerCase(), scalar] as const]),
);

export interface PlyProperty {
  name: string;
  type: Scalar;
  /** Set for a list: the type of its length. */
  lengthType?: Scalar;
  values: Growable<Float64Array>;
  lengths: Growable<Int32Array>;
}

export interface PlyElement {
  name: string;
  count: number;
  properties: PlyProperty[];
}

const CUT = 'the file is cut short here. Copy or export it again.';

/** The header's end is looked for only this far. */
const LONGEST_HEADER = 2 ** 18;

function scalarOf(name: string | undefined): Scalar {
  const scalar = SCALARS.get(name?.toLowerCase() ?? '');
  if (!scalar)
    throw new InputError(`the header has a property of unknown type ${quoted(name ?? '')}. Export the file again.`);
  return scalar;
}

function parseHeader(lines: string[]): PlyElement[] {
  const elements: PlyElement[] = [];
  for (const line of lines) {
    const words = line.trim().toLowerCase().split(/\s+/);
    if (words[0] === 'element') {
      if (!/^\d{1,15}$/.test(words[2] ?? ''))
        throw new InputError(`the header line "${line.slice(0, 60)}" has no count. Export the file again.`);
      if (words[1] === 'face') checkTriangleCount(Number(words[2]));
      elements.push({ name: words[1].slice(0, 60), count: Number(words[2]), properties: [] });
    } else if (words[0] === 'property') {
      const isList = words[1] === 'list';
      elements.at(-1)?.properties.push({
        name: words[isList ? 4 : 2],
        type: scalarOf(words[isList ? 3 : 1]),
        lengthType: isList ? scalarOf(words[2]) : undefined,
        values: new Growable(Float64Array),
        lengths: new Growable(Int32Array),
      });
    }
  }
  return elements;
}

/** The data after the header. */
interface Values {
  next(type: Scalar): number;
  /** Whether more is left than the line break that some programs end a file with. */
  hasMore(): boolean;
}

function textValues(text: string, start: number): Values {
  const words = /\S+/g;
  words.lastIndex = start;
  return {
    next() {
      const word = words.exec(text)?.[0];
      if (word === undefined) throw new InputError(CUT);
      // Scanners write NaN for normals that they could not find.
      return /^[-+]?nan$/i.test(word) ? Number.NaN : parseWord(word);
    },
    hasMore: () => /^[-+.\d]/.test(words.exec(text)?.[0] ?? ''),
  };
}

function binaryValues(bytes: Buffer, start: number, littleEndian: boolean): Values {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let offset = start;
  return {
    next(type) {
      const size = globalThis[`${type}Array`].BYTES_PER_ELEMENT;
      offset += size;
      if (offset > bytes.length) throw new InputError(CUT);
      const value = Number(view[`get${type}`](offset - size, littleEndian));
      return Number.isFinite(value) ? value : Number.NaN;
    },
    hasMore: () => bytes.subarray(offset).some((byte) => byte !== 0 && byte !== 0x0a && byte !== 0x0d && byte !== 0x20),
  };
}

function readRows({ name, count, properties }: PlyElement, { next }: Values): void {
  let row = 0;
  try {
    for (; row < count && properties.length > 0; row++) {
      for (const { type, lengthType, values, lengths } of properties) {
        const length = lengthType ? next(lengthType) : 1;
        if (!Number.isInteger(length) || length < 0)
          throw new InputError(`a list has the length ${length}. Export the file again.`);
        if (lengthType) lengths.push(length);
        for (let i = 0; i < length; i++) values.push(next(type));
      }
    }
  } catch (error) {
    within(`${name} ${row} of ${count}`, () => {
      throw error;
    });
  }
}

/** The elements and comments of a PLY file in any of its three encodings. */
export function parsePly(bytes: Buffer): { elements: PlyElement[]; comments: string[] } {
  const start = bytes.toString('latin1', 0, LONGEST_HEADER);
  const binary = start.match(/^[ \t]*format[ \t]+binary_(little|big)_endian/im);
  const text = binary ? start : decodeText(bytes);
  const end = text.slice(0, LONGEST_HEADER).match(/^[ \t]*end_header[ \t]*\r?\n/im);
  if (!/^\s*ply\b/i.test(text) || end?.index === undefined) {
    throw new InputError('there is no PLY header from "ply" to "end_header". Copy or export the file again.');
  }
  const header = text.slice(0, end.index);
  const lines = (binary ? decodeText(Buffer.from(header, 'latin1')) : header).split('\n');
  const elements = parseHeader(lines);
  const dataStart = end.index + end[0].length;
  const values = binary
    ? binaryValues(bytes, dataStart, binary[1].toLowerCase() === 'little')
    : textValues(text, dataStart);
  for (const element of elements) readRows(element, values);
  if (values.hasMore())
    throw new InputError('it holds more data than the counts in its header say. Mend them, or export the file again.');
  return { elements, comments: lines.flatMap((line) => line.match(/^\s*comment\s+(.*)/i)?.[1].trim() ?? []) };
}
