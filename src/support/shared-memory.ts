type NumberArray = Float64Array | Float32Array | Int32Array | Uint8Array | Int8Array;

/** Smaller arrays are cheaper to copy to a worker than to share. */
const WORTH_SHARING_BYTES = 2048;

/** An array like `like`, on memory that worker threads see without a copy. */
function sharedArray<T extends NumberArray>(like: T): T {
  const Type = like.constructor as new (buffer: SharedArrayBuffer) => T;
  const shared = new Type(new SharedArrayBuffer(like.byteLength));
  shared.set(like);
  return shared;
}

/** A copy of plain data with its large typed arrays moved to shared memory. What was one object stays one. */
export function shareArrays<T>(data: T, copies = new Map<unknown, unknown>()): T {
  if (typeof data !== 'object' || data === null) return data;
  if (!copies.has(data)) {
    let copy: unknown;
    if (ArrayBuffer.isView(data)) {
      const stays = data.buffer instanceof SharedArrayBuffer || data.buffer.byteLength < WORTH_SHARING_BYTES;
      copy = stays ? data : sharedArray(data as unknown as NumberArray);
    } else if (Array.isArray(data)) {
      copy = data.map((item) => shareArrays(item, copies));
    } else {
      copy = Object.fromEntries(Object.entries(data).map(([key, value]) => [key, shareArrays(value, copies)]));
    }
    copies.set(data, copy);
  }
  return copies.get(data) as T;
}
