import { InputError, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { decodeText } from '../../support/text.js';
import { parseWord } from './text-lines.js';

type Scalar = 'Int8' | 'Uint8' | 'Int16' | 'Uint16' | 'Int32' | 'Uint32' | 'Float32' | 'Float64';

const SCALARS = new Map<string, Scalar>(
  (
    [
      ['char', 'Int8'],
      ['uchar', 'Uint8'],
      ['short', 'Int16'],
      ['ushort', 'Uint16'],
      ['int', 'Int32'],
      ['uint', 'Uint32'],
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

function scalarOf(name: string | undefined): Scalar {
  const scalar = SCALARS.get(name?.toLowerCase() ?? '');
  if (!scalar) throw new InputError(`the header has a property of unknown type "${name}". Export the file again.`);
  return scalar;
}

function parseHeader(lines: string[]): PlyElement[] {
  const elements: PlyElement[] = [];
  for (const line of lines) {
    const words = line.trim().toLowerCase().split(/\s+/);
    if (words[0] === 'element') {
      if (!/^\d+$/.test(words[2] ?? ''))
        throw new InputError(`the header line "${line.slice(0, 60)}" has no count. Export the file again.`);
      elements.push({ name: words[1], count: Number(words[2]), properties: [] });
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

function textValues(text: string, start: number): (type: Scalar) => number {
  const words = /\S+/g;
  words.lastIndex = start;
  return () => {
    const word = words.exec(text)?.[0];
    if (word === undefined) throw new InputError(CUT);
    // Scanners write NaN for normals that they could not find.
    return /^[-+]?nan$/i.test(word) ? Number.NaN : parseWord(word);
  };
}

function binaryValues(bytes: Buffer, start: number, littleEndian: boolean): (type: Scalar) => number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let offset = start;
  return (type) => {
    const size = globalThis[`${type}Array`].BYTES_PER_ELEMENT;
    offset += size;
    if (offset > bytes.length) throw new InputError(CUT);
    return view[`get${type}`](offset - size, littleEndian);
  };
}

function readRows({ name, count, properties }: PlyElement, next: (type: Scalar) => number): void {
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
  const start = bytes.toString('latin1', 0, 65_536);
  const binary = start.match(/^format\s+binary_(little|big)_endian/m);
  const text = binary ? start : decodeText(bytes);
  const end = text.match(/^end_header[ \t]*\r?\n/im);
  if (!/^\s*ply\b/i.test(text) || end?.index === undefined) {
    throw new InputError('there is no PLY header from "ply" to "end_header". Copy or export the file again.');
  }
  const header = text.slice(0, end.index);
  const lines = (binary ? decodeText(Buffer.from(header, 'latin1')) : header).split('\n');
  const elements = parseHeader(lines);
  const dataStart = end.index + end[0].length;
  const next = binary ? binaryValues(bytes, dataStart, binary[1] === 'little') : textValues(text, dataStart);
  for (const element of elements) readRows(element, next);
  return { elements, comments: lines.flatMap((line) => line.match(/^comment\s+(.*)/i)?.[1].trim() ?? []) };
}
