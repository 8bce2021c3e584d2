type NumberArray = Float64Array | Float32Array | Int32Array | Uint8Array | Int8Array;

/** Smaller arrays are cheaper to copy to a worker than to share. */
const WORTH_SHARING_BYTES = 2048;

/**
 * A copy of plain data with its large typed arrays moved to memory that worker threads see without a copy. What was one
 * object stays one.
 */
export function shareArrays<T>(root: T, allocate = (bytes: number) => new SharedArrayBuffer(bytes)): T {
  const copies = new Map<unknown, unknown>();
  const shareArray = (array: NumberArray): NumberArray => {
    if (array.buffer instanceof SharedArrayBuffer || array.buffer.byteLength < WORTH_SHARING_BYTES) return array;
    const Type = array.constructor as new (buffer: SharedArrayBuffer, start: number, length: number) => NumberArray;
    const shared = new Type(allocate(array.byteLength), 0, array.length);
    shared.set(array);
    return shared;
  };
  const share = (data: unknown): unknown => {
    if (typeof data !== 'object' || data === null) return data;
    if (!copies.has(data)) {
      if (ArrayBuffer.isView(data)) copies.set(data, shareArray(data as NumberArray));
      else if (Array.isArray(data)) copies.set(data, data.map(share));
      else copies.set(data, Object.fromEntries(Object.entries(data).map(([key, value]) => [key, share(value)])));
    }
    return copies.get(data);
  };
  return share(root) as T;
}
