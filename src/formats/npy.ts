import type { NdArray } from '../math/nd-array.js';
import { InputError } from '../support/errors.js';
import { checkArrayLength } from '../support/limits.js';

const MAGIC = '\x93NUMPY';
/** NumPy's own limit. */
const MOST_AXES = 64;

function typeCodeOf(data: NdArray['data']): string {
  if (data instanceof Float64Array) return '<f8';
  if (data instanceof Float32Array) return '<f4';
  if (data instanceof Int32Array) return '<i4';
  return data instanceof BigInt64Array ? '<i8' : '|b1';
}

/** The chunks of an NPY file. They share the array's memory. A `Uint8Array` is stored as NumPy's `bool`. */
export function encodeNpy({ shape, data }: NdArray): Uint8Array[] {
  const sides = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const fields = `{'descr': '${typeCodeOf(data)}', 'fortran_order': False, 'shape': (${sides}), }`;
  const length = Math.ceil((fields.length + 11) / 64) * 64 - 10;
  const header = Buffer.from(`${MAGIC}\x01\x00..${fields.padEnd(length - 1)}\n`, 'latin1');
  header.writeUInt16LE(length, 8);
  const chunks: Uint8Array[] = [header];
  for (let start = 0; start < data.byteLength; start += 2 ** 30) {
    chunks.push(new Uint8Array(data.buffer, data.byteOffset + start, Math.min(2 ** 30, data.byteLength - start)));
  }
  return chunks;
}

const READERS: Record<string, (view: DataView, offset: number, little: boolean) => number> = {
  f8: (view, offset, little) => view.getFloat64(offset, little),
  f4: (view, offset, little) => view.getFloat32(offset, little),
  i8: (view, offset, little) => Number(view.getBigInt64(offset, little)),
  u8: (view, offset, little) => Number(view.getBigUint64(offset, little)),
  i4: (view, offset, little) => view.getInt32(offset, little),
  u4: (view, offset, little) => view.getUint32(offset, little),
  i2: (view, offset, little) => view.getInt16(offset, little),
  u2: (view, offset, little) => view.getUint16(offset, little),
  i1: (view, offset) => view.getInt8(offset),
  u1: (view, offset) => view.getUint8(offset),
  b1: (view, offset) => view.getUint8(offset),
};

/** What an NPY file's header says. */
export interface NpyHeader {
  shape: number[];
  /** Such as `f8`. */
  type: string;
  littleEndian: boolean;
  fortranOrder: boolean;
  dataOffset: number;
}

/** Reads the header from the first bytes of a file of `fileSize` bytes, and checks that all its data is there. */
export function decodeNpyHeader(start: Uint8Array, fileSize: number = start.length): NpyHeader {
  const bytes = Buffer.from(start.buffer, start.byteOffset, start.length);
  if (bytes.length < 12 || bytes.toString('latin1', 0, 6) !== MAGIC) {
    throw new InputError('not an NPY file. Write it with numpy.save.');
  }
  const dataOffset = bytes[6] === 1 ? 10 + bytes.readUInt16LE(8) : 12 + bytes.readUInt32LE(8);
  const fields = bytes.toString('latin1', 10, Math.min(dataOffset, 65_536));
  const [, order, type] = fields.match(/'descr':\s*'([<>|=])(\w+)'/) ?? [];
  const sides = fields.match(/'shape':\s*\(((?:\s*\d{1,16}L?\s*(?:,|(?=\))))*)\s*\)/)?.[1];
  const shape = (sides?.match(/\d+/g) ?? []).map(Number);
  const layout = fields.match(/'fortran_order':\s*(True|False)/)?.[1];
  // The header ends in a line break, so a length that is off cannot shift the data.
  const isClosed = dataOffset > bytes.length ? bytes.length < fileSize : bytes[dataOffset - 1] === 0x0a;
  if (sides === undefined || shape.length > MOST_AXES || !layout || !isClosed)
    throw new InputError('the NPY header is cut or damaged. Write the file again.');
  if (!Object.hasOwn(READERS, type)) {
    throw new InputError(`the array's type (${type?.slice(0, 20) ?? 'a record'}) is not read. Save it as float64.`);
  }
  const needed = dataOffset + shape.reduce((size, side) => size * side, Number(type[1]));
  if (!(needed <= fileSize)) {
    throw new InputError(
      `the file is cut: shape (${shape.join(', ')}) needs ${needed} bytes, and it has ${fileSize}. Write it again.`,
    );
  }
  if (fileSize > needed) {
    throw new InputError(
      `shape (${shape.join(', ')}) needs ${needed} bytes, but the file has ${fileSize}. Save one array in each file.`,
    );
  }
  return { shape, type, littleEndian: order !== '>', fortranOrder: layout === 'True', dataOffset };
}

/** Converts a run of a file's values to float64, in the order in which they are stored. */
export function decodeNpyValues(bytes: Uint8Array, { type, littleEndian }: NpyHeader): Float64Array {
  const size = Number(type[1]);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const read = READERS[type];
  checkArrayLength(bytes.length / size);
  const values = new Float64Array(Math.floor(bytes.length / size));
  for (let i = 0; i < values.length; i++) values[i] = read(view, i * size, littleEndian);
  return values;
}

function fromFortranOrder(stored: Float64Array, shape: number[]): Float64Array {
  const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  const data = new Float64Array(stored.length);
  for (let i = 0; i < stored.length; i++) {
    let target = 0;
    for (let axis = 0, rest = i; axis < shape.length; rest = Math.floor(rest / shape[axis++])) {
      target += (rest % shape[axis]) * strides[axis];
    }
    data[target] = stored[i];
  }
  return data;
}

/** Reads any numeric NPY array as C-ordered float64. */
export function decodeNpy(bytes: Uint8Array): NdArray<Float64Array> {
  const header = decodeNpyHeader(bytes);
  const { shape, dataOffset } = header;
  const byteLength = shape.reduce((size, side) => size * side, Number(header.type[1]));
  const stored = decodeNpyValues(bytes.subarray(dataOffset, dataOffset + byteLength), header);
  return { shape, data: header.fortranOrder ? fromFortranOrder(stored, shape) : stored };
}
