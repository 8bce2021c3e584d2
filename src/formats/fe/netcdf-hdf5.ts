import { type BigIntStats, fstatSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type * as Hdf5 from 'h5wasm/node';
import { InputError, messageOf } from '../../support/errors.js';
import { LARGEST_RATIO } from '../../support/limits.js';
import { inputFileSize } from '../../support/read-file.js';
import { decodeNumbers } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';
import type { NetCdf } from './netcdf.js';

/** WebAssembly has 32-bit memory, and a slice is copied out of it. */
const MOST_VALUES = 2 ** 27;

/** Each error leaks one of the library's 4096 file descriptors. */
const MOST_LEFT_OPEN = 500;

let library: Promise<typeof Hdf5> = import('h5wasm/node');
let libraryCount = 1;

const identityOf = ({ dev, ino }: BigIntStats): string => `${dev}:${ino}`;

/** The files that the library holds open between reads, beside its three standard streams. */
function leftOpenBy({ FS }: typeof Hdf5): string[] {
  const { streams } = FS as unknown as { streams: ({ nfd: number } | null)[] };
  return streams.slice(3).flatMap((stream) => (stream ? identityOf(fstatSync(stream.nfd, { bigint: true })) : []));
}

/**
 * After an error, HDF5 may keep a file open for good, and answers later opens of it from its cache: with the old values,
 * if the file has been written again since. Only another copy of the library, which is never freed, has forgotten it.
 */
async function libraryFor(path: string): Promise<typeof Hdf5> {
  const hdf5 = await library;
  await hdf5.ready;
  const leftOpen = leftOpenBy(hdf5);
  if (leftOpen.length >= MOST_LEFT_OPEN || leftOpen.includes(identityOf(statSync(path, { bigint: true })))) {
    library = import(`${import.meta.resolve('h5wasm/node')}?copy=${++libraryCount}`);
  }
  return library;
}

function variablesOf(hdf5: typeof Hdf5, path: string, file: Hdf5.File): NetCdf {
  const fileSize = inputFileSize(path);
  const get = (name: string): Hdf5.Dataset => file.get(name) as Hdf5.Dataset;
  const shape = (name: string): number[] => get(name).shape ?? [];
  const read = (name: string, leading: number[]): unknown => {
    const sides = shape(name).slice(leading.length);
    const count = sides.reduce((size, side) => size * side, 1);
    if (count > MOST_VALUES) {
      throw new InputError(
        `${path}: "${name.slice(0, 60)}" is past the limit of 134 million values. Use a coarser mesh.`,
      );
    }
    // HDF5 makes up the values that were never written, however many they are.
    if (count * get(name).metadata.size > LARGEST_RATIO * fileSize) {
      throw new InputError(
        `${path}: "${name.slice(0, 60)}" claims ${count} values, which were never written. ${CUT_MEND}`,
      );
    }
    return get(name).slice(leading.map((index) => [index, index + 1]));
  };
  return {
    // Links to other files are not followed.
    names: file.keys().filter((name) => file.get(name) instanceof hdf5.Dataset),
    shape,
    attribute: (name, attribute) => String(get(name).attrs[attribute]?.value ?? ''),
    numbers(name, leading = []) {
      const values = read(name, leading) as Float64Array | BigInt64Array;
      if (typeof values[0] !== 'bigint') return new Float64Array(values as Float64Array);
      return decodeNumbers(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), 'i8', true);
    },
    characters(name) {
      // The high-level reader decodes each byte as a string of its own, which breaks UTF-8.
      const { total_size: length, size, vlen } = get(name).metadata;
      if (size !== 1 || vlen || length > MOST_VALUES)
        throw new InputError(`${path}: "${name}" is not text. ${CUT_MEND}`);
      const pointer = hdf5.Module._malloc(length);
      try {
        hdf5.Module.get_dataset_data(file.file_id, get(name).path, null, null, null, BigInt(pointer));
        return hdf5.Module.HEAPU8.slice(pointer, pointer + length);
      } finally {
        hdf5.Module._free(pointer);
      }
    },
  };
}

/** Lends the variables of a NetCDF-4 file to `action`. The file is read from disk in place, then closed. */
export async function withHdf5NetCdf<Result>(path: string, action: (file: NetCdf) => Result): Promise<Result> {
  const hdf5 = await libraryFor(path);
  // By default HDF5 prints its errors and goes on with whatever is in the buffer.
  (await hdf5.ready).activate_throwing_error_handler();
  let file: Hdf5.File | undefined;
  try {
    file = new hdf5.File(resolve(path), 'r');
    return action(variablesOf(hdf5, path, file));
  } catch (error) {
    if (error instanceof InputError) throw error;
    const report = messageOf(error);
    if (/filter/i.test(report) && /not registered|plugin/i.test(report)) {
      throw new InputError(`${path}: its compression is not read. Convert it: nccopy -F none -d 1 IN OUT`);
    }
    throw new InputError(
      `${path}: the HDF5 file is ${/truncated/.test(report) ? 'cut' : 'cut or damaged'}. ${CUT_MEND}`,
      {
        cause: error,
      },
    );
  } finally {
    file?.close();
  }
}
