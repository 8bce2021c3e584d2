import type { NdArray } from '../../math/nd-array.js';
import { IntegrationPoints } from '../../mesh/fe/integration-points.js';
import { writeAtomically } from '../../support/atomic.js';
import { InputError, within } from '../../support/errors.js';
import { readBytes } from '../../support/read-file.js';

const PROPERTY = '_properties/';
const ARRAYS = ['natural_coordinates', 'element_indices', 'weights'];

/** Reads integration points from an NPZ file in pysdic's layout. */
export async function readIntegrationPoints(
  path: string,
  { properties = true }: { properties?: boolean } = {},
): Promise<IntegrationPoints> {
  const { decodeNpz } = await import('../npz.js');
  const bytes = readBytes(path);
  return within(path, () => {
    const arrays = decodeNpz(bytes, (name) => ARRAYS.includes(name) || (properties && name.startsWith(PROPERTY)));
    const [coordinates, elements, weights] = ARRAYS.map((name) => arrays.get(name));
    if (coordinates?.shape.length !== 2 || elements?.shape.length !== 1) {
      throw new InputError('it needs natural_coordinates (points x K) and element_indices (points). Save both in it.');
    }
    const points = new IntegrationPoints({
      naturalCoordinates: coordinates.data,
      elementIndices: elements.data,
      dimension: coordinates.shape[1],
      weights: weights?.data,
    });
    for (const [name, { shape, data }] of arrays) {
      if (name.startsWith(PROPERTY)) points.setProperty(name.slice(PROPERTY.length), data, shape[1] ?? 1);
    }
    return points;
  });
}

/** Writes an NPZ file that pysdic's `IntegrationPoints.from_npz` opens. */
export async function writeIntegrationPoints(
  path: string,
  points: IntegrationPoints,
  { properties = true }: { properties?: boolean } = {},
): Promise<void> {
  const { encodeNpz } = await import('../npz.js');
  points.validate();
  const { count, dimension, naturalCoordinates, elementIndices, weights } = points;
  const arrays = new Map<string, NdArray>([
    ['natural_coordinates', { shape: [count, dimension], data: naturalCoordinates }],
    ['element_indices', { shape: [count], data: BigInt64Array.from(elementIndices, BigInt) }],
  ]);
  if (weights.some((weight) => weight !== 1)) arrays.set('weights', { shape: [count], data: weights });
  for (const name of properties ? points.propertyNames : []) {
    const { components, values } = points.getProperty(name);
    arrays.set(PROPERTY + name, { shape: [count, components], data: values });
  }
  await writeAtomically(
    path,
    within(path, () => encodeNpz(arrays)),
  );
}
