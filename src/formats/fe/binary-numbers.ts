import { endianness } from 'node:os';

/** NumPy's codes: signed, unsigned or floating, and the size in bytes. */
export type NumberType = 'i1' | 'u1' | 'i2' | 'u2' | 'i4' | 'u4' | 'i8' | 'u8' | 'f4' | 'f8';

const ARRAYS = {
  i1: Int8Array,
  u1: Uint8Array,
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  u4: Uint32Array,
  f4: Float32Array,
};

export const sizeOf = (type: NumberType): number => Number(type[1]);

/** A float64 copy of packed numbers. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType, littleEndian: boolean): Float64Array {
  const size = sizeOf(type);
  if (type === 'i8' || type === 'u8') {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const values = new Float64Array(bytes.length / 8);
    const [low, high] = littleEndian ? [0, 4] : [4, 0];
    for (let i = 0; i < values.length; i++) {
      const upper = view.getInt32(8 * i + high, littleEndian);
      values[i] = (type === 'u8' ? upper >>> 0 : upper) * 2 ** 32 + view.getUint32(8 * i + low, littleEndian);
    }
    return values;
  }
  const { buffer } = new Uint8Array(bytes);
  if (size > 1 && littleEndian !== (endianness() === 'LE')) {
    Buffer.from(buffer)[size === 2 ? 'swap16' : size === 4 ? 'swap32' : 'swap64']();
  }
  return type === 'f8' ? new Float64Array(buffer) : new Float64Array(new ARRAYS[type](buffer));
}

export function concatenateNumbers(parts: readonly Float64Array[]): Float64Array {
  if (parts.length === 1) return parts[0];
  const all = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}

/** Rows of `width` numbers as rows of three, padded with 0. */
export function padToThree(values: Float64Array, width: number): Float64Array {
  if (width === 3) return values;
  const padded = new Float64Array((values.length / width) * 3);
  for (let i = 0; i < values.length; i++) padded[3 * Math.floor(i / width) + (i % width)] = values[i];
  return padded;
}

/** Columns of equal length, side by side. */
export function interleave(columns: readonly Float64Array[]): Float64Array {
  if (columns.length === 1) return columns[0];
  const rows = new Float64Array(columns.length * columns[0].length);
  for (const [axis, column] of columns.entries()) {
    for (let i = 0; i < column.length; i++) rows[i * columns.length + axis] = column[i];
  }
  return rows;
}

/** `count` values of 0 or 1, eight to a byte with the first in its highest bit. */
export const unpackBits = (bytes: ArrayLike<number>, count: number): Float64Array =>
  new Float64Array(count).map((_, i) => (bytes[i >> 3] >> (7 - (i & 7))) & 1);
