import { withHdf5 } from './hdf5.js';
import type { NetCdf } from './netcdf.js';

/** Lends the variables of a NetCDF-4 file to `action`. */
export function withHdf5NetCdf<Result>(path: string, action: (file: NetCdf) => Result): Promise<Result> {
  return withHdf5(path, (file) =>
    action({
      names: file.members('').filter((name) => file.isDataset(name)),
      isDimension: (name) => file.attribute(name, 'CLASS') === 'DIMENSION_SCALE',
      shape: (name) => file.shape(name),
      attribute: (name, attribute) => file.attribute(name, attribute),
      numbers: (name, leading = []) =>
        file.numbers(
          name,
          leading.map((index) => [index, index + 1]),
        ),
      characters: (name) => file.characters(name),
    }),
  );
}
