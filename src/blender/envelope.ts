import { messageOf } from '../support/errors.js';
import { BlenderError } from './errors.js';

const ARRAY_TYPES = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array, float64: Float64Array } as const;
type ArrayName = keyof typeof ARRAY_TYPES;

const padded = (size: number): number => Math.ceil(size / 8) * 8;

/** A message as text, or as bytes if it holds typed arrays. docs/bridge.md has the layout. */
export function encodeMessage(message: object): string | Buffer {
  const arrays: { array: ArrayBufferView; offset: number }[] = [];
  let size = 0;
  const text = JSON.stringify(message, (_, value) => {
    if (!ArrayBuffer.isView(value)) return value;
    const name = Object.keys(ARRAY_TYPES).find((key) => value instanceof ARRAY_TYPES[key as ArrayName]);
    const offset = size;
    arrays.push({ array: value, offset });
    size += padded(value.byteLength);
    return { $array: name, offset, length: (value as Uint8Array).length };
  });
  if (arrays.length === 0) return text;
  const start = padded(4 + Buffer.byteLength(text));
  const bytes = Buffer.alloc(start + size).fill(' ', 4, start);
  bytes.writeUInt32LE(start - 4);
  bytes.write(text, 4);
  for (const { array, offset } of arrays)
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), start + offset);
  return bytes;
}

function parseMessage(bytes: Buffer, isBinary: boolean): unknown {
  const start = isBinary ? 4 + (bytes.length < 4 ? 0 : bytes.readUInt32LE(0)) : bytes.length;
  if (start > bytes.length) throw new Error('it is cut short');
  // Arrays may not overlap, or a small message could claim a great deal of memory.
  let unclaimed = bytes.length - start;
  return JSON.parse(bytes.toString('utf8', isBinary ? 4 : 0, start), (_, value) => {
    if (typeof value !== 'object' || value === null || !('$array' in value)) return value;
    const { $array: name, offset, length } = value;
    const Type =
      typeof name === 'string' && Object.hasOwn(ARRAY_TYPES, name) ? ARRAY_TYPES[name as ArrayName] : undefined;
    const size = Type && typeof length === 'number' ? length * Type.BYTES_PER_ELEMENT : Number.NaN;
    unclaimed -= size;
    if (
      !Type ||
      ![offset, length].every((n) => Number.isSafeInteger(n) && n >= 0) ||
      start + offset + size > bytes.length ||
      unclaimed < 0
    ) {
      throw new Error('an array lies outside the message');
    }
    const array = new Type(length);
    bytes.copy(new Uint8Array(array.buffer), 0, start + offset, start + offset + size);
    return array;
  });
}

/** Throws a BlenderError if the JSON is broken or an array lies outside the message. */
export function decodeMessage(bytes: Buffer, isBinary: boolean): unknown {
  try {
    return parseMessage(bytes, isBinary);
  } catch (error) {
    // The reviver recurses, so deep nesting ends in a RangeError.
    const fault = error instanceof RangeError ? 'it is nested too deeply' : messageOf(error);
    throw new BlenderError(`a message cannot be read: ${fault}`, { cause: error });
  }
}
