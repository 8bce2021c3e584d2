import type { NdArray } from '../../math/nd-array.js';
import { InputError } from '../../support/errors.js';
import { formatCount } from '../../support/limits.js';
import { type ElementType, elementOfVtkId, MAX_ELEMENT_NODES } from './elements.js';
import type { FeMesh } from './fe-mesh.js';

/** Where points lie in a mesh. `IntegrationPoints` is one. */
export interface LocatedPoints {
  dimension: number;
  naturalCoordinates: Float64Array;
  elementIndices: Int32Array;
}

const LARGEST_ARRAY = 2 ** 28;

/** The number of entries in an array of this shape, which is refused if it would exhaust memory. */
export function checkedSize(shape: number[], mend: string): number {
  const size = shape.reduce((product, side) => product * side, 1);
  if (size > LARGEST_ARRAY) {
    const sides = shape.map(formatCount).join(' x ');
    throw new InputError(`an array of ${sides} is past the limit of ${formatCount(LARGEST_ARRAY)} entries. ${mend}`);
  }
  return size;
}

/** The element that a point lies in; none for an unlocated point. Throws if the point does not fit the mesh. */
export function elementOfPoint(mesh: FeMesh, points: LocatedPoints, point: number): ElementType | undefined {
  const cell = points.elementIndices[point];
  if (cell === -1) return undefined;
  const element = elementOfVtkId(mesh.cellTypes[cell]);
  if (!element) {
    const cellCount = mesh.cellTypes.length;
    const fault = cell >= 0 && cell < cellCount ? 'which is no element' : `but the mesh has ${cellCount} cells`;
    throw new InputError(`point ${point} lies in cell ${cell}, ${fault}. Use the mesh that the points were made for.`);
  }
  for (let axis = 0; axis < element.dimension; axis++) {
    if (axis >= points.dimension || !Number.isFinite(points.naturalCoordinates[point * points.dimension + axis])) {
      throw new InputError(
        `point ${point} lies in cell ${cell}, a ${element.name}, so it needs ${element.dimension} natural ` +
          `coordinates, and it has ${axis}. Use the mesh that the points were made for.`,
      );
    }
  }
  return element;
}

/** The node count of the largest element in use. Without any, that of the mesh's largest. */
export function widestElement(mesh: FeMesh, points: LocatedPoints): number {
  let width = 0;
  for (let point = 0; point < points.elementIndices.length; point++) {
    width = Math.max(width, elementOfPoint(mesh, points, point)?.nodeCount ?? 0);
  }
  return width || mesh.cellTypes.reduce((most, type) => Math.max(most, elementOfVtkId(type)?.nodeCount ?? 0), 0);
}

/** Writes the shape functions of a point, or their derivatives, to `out`, and returns its element. */
export function basisAtPoint(
  mesh: FeMesh,
  points: LocatedPoints,
  point: number,
  derivatives: boolean,
  out: Float64Array,
): ElementType | undefined {
  const element = elementOfPoint(mesh, points, point);
  if (!element) return undefined;
  const at = point * points.dimension;
  const r = points.naturalCoordinates[at];
  const s = element.dimension > 1 ? points.naturalCoordinates[at + 1] : 0;
  const t = element.dimension > 2 ? points.naturalCoordinates[at + 2] : 0;
  if (derivatives) element.shapeDerivatives(r, s, t, out);
  else element.shapeFunctions(r, s, t, out);
  return element;
}

/** The shape functions, or their derivatives, at every point, padded with 0. */
export function evaluateBasis(mesh: FeMesh, points: LocatedPoints, derivatives: boolean): NdArray<Float64Array> {
  const count = points.elementIndices.length;
  const width = widestElement(mesh, points);
  const depth = derivatives ? points.dimension : 1;
  const shape = derivatives ? [count, width, depth] : [count, width];
  const data = new Float64Array(checkedSize(shape, 'Work on fewer points at a time.'));
  const values = new Float64Array(3 * MAX_ELEMENT_NODES);
  for (let point = 0; point < count; point++) {
    const element = basisAtPoint(mesh, points, point, derivatives, values);
    if (!element) continue;
    const axes = derivatives ? element.dimension : 1;
    for (let node = 0; node < element.nodeCount; node++) {
      for (let axis = 0; axis < axes; axis++) data[(point * width + node) * depth + axis] = values[node * axes + axis];
    }
  }
  return { shape, data };
}
