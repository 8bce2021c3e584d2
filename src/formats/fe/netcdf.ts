import { InputError } from '../../support/errors.js';
import { readStart } from './file-range.js';
import { openClassicNetCdf } from './netcdf-classic.js';

/** The variables of a NetCDF file. Methods that take a name need one of `names`. */
export interface NetCdf {
  names: string[];
  /** HDF5 lists the dimensions among the variables. */
  isDimension?(name: string): boolean;
  shape(name: string): number[];
  /** A text attribute of a variable; empty if it has none of that name. */
  attribute(name: string, attribute: string): string;
  /** The values whose first indices are `leading`, in C order. */
  numbers(name: string, leading?: number[]): Float64Array;
  /** The characters of a text variable, in C order. */
  characters(name: string): Uint8Array;
}

/** Lends the file's variables to `action`. The file is closed when that returns. */
export async function withNetCdf<Result>(path: string, action: (file: NetCdf) => Result): Promise<Result> {
  const magic = readStart(path, 4).toString('latin1');
  if (magic.startsWith('CDF')) return action(openClassicNetCdf(path));
  if (magic === '\x89HDF') return (await import('./netcdf-hdf5.js')).withHdf5NetCdf(path, action);
  throw new InputError(
    `${path}: an Exodus file is NetCDF or HDF5, and this is neither. Check the file and its extension.`,
  );
}
