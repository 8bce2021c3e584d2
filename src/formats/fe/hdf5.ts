import { type BigIntStats, fstatSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type * as Hdf5 from 'h5wasm/node';
import { InputError, messageOf } from '../../support/errors.js';
import { LARGEST_RATIO } from '../../support/limits.js';
import { inputFileSize } from '../../support/read-file.js';
import { quoted } from '../../support/suggest.js';
import { decodeNumbers } from './binary-numbers.js';
import { CUT_MEND, readStart } from './file-range.js';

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

/** An open HDF5 file. Names are paths such as `Mesh/points`. Links to other files are not followed. */
export class Hdf5File {
  constructor(
    private readonly hdf5: typeof Hdf5,
    private readonly file: Hdf5.File,
    readonly path: string,
  ) {}

  isDataset(name: string): boolean {
    return this.find(name) instanceof this.hdf5.Dataset;
  }

  /** The names in a group; none if there is no such group. */
  members(name: string): string[] {
    const group = this.find(name);
    return group instanceof this.hdf5.Group ? group.keys() : [];
  }

  /** As text; empty if there is none. */
  attribute(name: string, attribute: string): string {
    const owner = this.find(name);
    return String((owner && 'attrs' in owner && owner.attrs[attribute]?.value) || '');
  }

  shape(name: string): number[] {
    return this.dataset(name).shape ?? [];
  }

  isNumeric(name: string): boolean {
    // These are the classes of integers and floats.
    return this.isDataset(name) && [0, 1].includes(this.dataset(name).metadata.type);
  }

  /** The values within a range, from the first index to before the second, along each leading axis. */
  numbers(name: string, ranges: [number, number][] = []): Float64Array {
    const { path } = this;
    const dataset = this.dataset(name);
    const shape = this.shape(name);
    if (!this.isNumeric(name)) throw new InputError(`${path}: ${quoted(name)} holds no numbers. Save it as float64.`);
    if (
      !ranges.every(([from, to], axis) => Number.isInteger(from + to) && from >= 0 && from <= to && to <= shape[axis])
    )
      throw new InputError(`${path}: ${quoted(name)} is shorter than the counts call for. ${CUT_MEND}`);
    const count = shape.reduce(
      (size, side, axis) => size * (ranges[axis] ? ranges[axis][1] - ranges[axis][0] : side),
      1,
    );
    if (count > MOST_VALUES)
      throw new InputError(`${path}: ${quoted(name)} is past the limit of 134 million values. Use a coarser mesh.`);
    // HDF5 makes up the values that were never written, however many they are.
    if (count * dataset.metadata.size > LARGEST_RATIO * inputFileSize(path))
      throw new InputError(`${path}: ${quoted(name)} claims ${count} values, which were never written. ${CUT_MEND}`);
    if (count === 0) return new Float64Array(0);
    if (shape.length === 0) return Float64Array.of(Number(dataset.value));
    const values = dataset.slice(ranges) as Float64Array | BigInt64Array;
    if (typeof values[0] !== 'bigint') return new Float64Array(values as Float64Array);
    return decodeNumbers(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), 'i8', true);
  }

  /** The bytes of an array of single characters. */
  characters(name: string): Uint8Array {
    const { Module } = this.hdf5;
    // The high-level reader decodes each byte as a string of its own, which breaks UTF-8.
    const { metadata, path } = this.dataset(name);
    const { total_size: length, size, vlen } = metadata;
    if (size !== 1 || vlen || length > MOST_VALUES)
      throw new InputError(`${this.path}: "${name}" is not text. ${CUT_MEND}`);
    const pointer = Module._malloc(length);
    try {
      Module.get_dataset_data(this.file.file_id, path, null, null, null, BigInt(pointer));
      return Module.HEAPU8.slice(pointer, pointer + length);
    } finally {
      Module._free(pointer);
    }
  }

  private find(name: string): ReturnType<Hdf5.Group['get']> {
    let found: ReturnType<Hdf5.Group['get']> = this.file;
    for (const part of name.split('/').filter(Boolean))
      found = found instanceof this.hdf5.Group ? found.get(part) : null;
    return found;
  }

  private dataset(name: string): Hdf5.Dataset {
    const found = this.find(name);
    if (found instanceof this.hdf5.Dataset) return found;
    const fault =
      found instanceof this.hdf5.ExternalLink ? 'is a link to another file, which is not followed' : 'is missing';
    throw new InputError(`${this.path}: the array ${quoted(name)} ${fault}. Write the results again, into one file.`);
  }
}

/** The signature stands at the start, or after a block of the user's own. */
const isHdf5 = (path: string): boolean => {
  const start = readStart(path, 4100);
  return [0, 512, 1024, 2048, 4096].some((at) => start.toString('latin1', at, at + 4) === '\x89HDF');
};

/** Lends a file to `action`. It is read from disk in place, then closed. */
export async function withHdf5<Result>(path: string, action: (file: Hdf5File) => Result): Promise<Result> {
  if (!isHdf5(path)) throw new InputError(`${path}: it is not an HDF5 file. Check the file and its extension.`);
  const hdf5 = await libraryFor(path);
  // By default HDF5 prints its errors and goes on with whatever is in the buffer.
  (await hdf5.ready).activate_throwing_error_handler();
  let file: Hdf5.File | undefined;
  try {
    file = new hdf5.File(resolve(path), 'r');
    return action(new Hdf5File(hdf5, file, path));
  } catch (error) {
    if (error instanceof InputError) throw error;
    const report = messageOf(error);
    if (/filter/i.test(report) && /not registered|plugin/i.test(report)) {
      throw new InputError(
        `${path}: its compression is not read. Convert it: h5repack -f GZIP=1 IN OUT, or for Exodus nccopy -F none -d 1 IN OUT`,
      );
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
