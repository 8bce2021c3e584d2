import { unzipSync, zipSync } from 'fflate';
import { InputError, within } from '../support/errors.js';
import { decodeNpy, encodeNpy, type NdArray } from './npy.js';

const LARGEST_CONTENT = 2 ** 31 - 1;

/** Deflate shrinks nothing by more than this, so a larger claim is false. */
const LARGEST_RATIO = 1100;

/** An archive of named arrays, as `numpy.savez` writes it. The same arrays give the same bytes. */
export function encodeNpz(arrays: ReadonlyMap<string, NdArray>): Uint8Array {
  if ([...arrays.values()].reduce((size, { data }) => size + data.byteLength + 1024, 0) > LARGEST_CONTENT) {
    throw new InputError('the arrays are past the limit of 2 GB for an NPZ file. Save them in several files.');
  }
  const members = [...arrays].map(([name, array]) => [`${name}.npy`, Buffer.concat(encodeNpy(array))]);
  return zipSync(Object.fromEntries(members), { level: 0, mtime: new Date(1980, 0, 2) });
}

/** The arrays of an NPZ file, compressed or not, as float64. `wanted` chooses among them by name. */
export function decodeNpz(
  bytes: Uint8Array,
  wanted: (name: string) => boolean = () => true,
): Map<string, NdArray<Float64Array>> {
  let total = 0;
  let members: Record<string, Uint8Array>;
  try {
    members = unzipSync(bytes, {
      filter({ name, originalSize }) {
        if (!name.endsWith('.npy') || !wanted(name.slice(0, -4))) return false;
        total += originalSize;
        if (total <= Math.min(LARGEST_CONTENT, LARGEST_RATIO * bytes.length)) return true;
        throw new InputError('its arrays are past the limit of 2 GB, or it is damaged. Save fewer arrays in it.');
      },
    });
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError('the file is cut, or is not an NPZ archive. Write it again with numpy.savez.');
  }
  return new Map(
    Object.entries(members).map(([name, member]) => [name.slice(0, -4), within(name, () => decodeNpy(member))]),
  );
}
