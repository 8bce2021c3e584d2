import type { NdArray } from '../../math/nd-array.js';
import { InputError } from '../../support/errors.js';
import { MAX_ELEMENT_NODES } from './elements.js';
import type { FeMesh } from './fe-mesh.js';
import { basisAtPoint, checkedSize, elementOfPoint, type LocatedPoints, widestElement } from './point-basis.js';

/** Compressed sparse rows, as SciPy's `csr_matrix((data, indices, indptr), shape)` takes them. Columns are sorted. */
export interface CsrMatrix<Data = Float64Array> {
  shape: [number, number];
  data: Data;
  indices: Int32Array;
  indptr: Int32Array;
}

/** What stands for an unlocated point. */
export interface FillOption {
  fill?: number;
}

/**
 * Reads a nodal field (nodes × components, flat) at the points. The result is points × components, with NaN for
 * unlocated points. With `mesh.nodes` as the field, it is where the points are.
 */
export function interpolateField(mesh: FeMesh, points: LocatedPoints, field: ArrayLike<number>): NdArray<Float64Array> {
  const nodeCount = mesh.nodes.length / 3;
  const components = field.length / nodeCount;
  if (!Number.isInteger(components) || components < 1) {
    throw new InputError(`${field.length} values do not fit ${nodeCount} nodes. Give each node the same number.`);
  }
  const shape = [points.elementIndices.length, components];
  const data = new Float64Array(checkedSize(shape, 'Work on fewer points at a time.'));
  const weights = new Float64Array(MAX_ELEMENT_NODES);
  for (let point = 0; point < shape[0]; point++) {
    const element = basisAtPoint(mesh, points, point, false, weights);
    const start = element ? mesh.cellOffsets[points.elementIndices[point]] : 0;
    for (let component = 0; component < components; component++) {
      let sum = element ? 0 : Number.NaN;
      for (let local = 0; element && local < element.nodeCount; local++) {
        sum += weights[local] * field[mesh.cellNodes[start + local] * components + component];
      }
      data[point * components + component] = sum;
    }
  }
  return { shape, data };
}

/**
 * The coordinates of the nodes of each point's element: points × nodes of the largest element in use × 3.
 * `fill` (NaN by default) stands for unlocated points, and pads smaller elements.
 */
export function remapVertexCoordinates(
  mesh: FeMesh,
  points: LocatedPoints,
  { fill = Number.NaN }: FillOption = {},
): NdArray<Float64Array> {
  const shape = [points.elementIndices.length, widestElement(mesh, points), 3];
  const data = new Float64Array(checkedSize(shape, 'Work on fewer points at a time.')).fill(fill);
  for (let point = 0; point < shape[0]; point++) {
    const nodeCount = elementOfPoint(mesh, points, point)?.nodeCount ?? 0;
    for (let local = 0; local < nodeCount; local++) {
      const node = mesh.cellNodes[mesh.cellOffsets[points.elementIndices[point]] + local];
      for (let axis = 0; axis < 3; axis++) data[3 * (point * shape[1] + local) + axis] = mesh.nodes[3 * node + axis];
    }
  }
  return { shape, data };
}

/** The matrix, points × nodes, that takes nodal values to the points. The row of an unlocated point is empty. */
export function sparseShapeFunctionMatrix(mesh: FeMesh, points: LocatedPoints): CsrMatrix {
  const count = points.elementIndices.length;
  const capacity = checkedSize([count, widestElement(mesh, points)], 'Work on fewer points at a time.');
  const data = new Float64Array(capacity);
  const indices = new Int32Array(capacity);
  const indptr = new Int32Array(count + 1);
  const weights = new Float64Array(MAX_ELEMENT_NODES);
  let end = 0;
  for (let point = 0; point < count; point++) {
    const nodeCount = basisAtPoint(mesh, points, point, false, weights)?.nodeCount ?? 0;
    for (let local = 0; local < nodeCount; local++) {
      const node = mesh.cellNodes[mesh.cellOffsets[points.elementIndices[point]] + local];
      let at = end;
      while (at > indptr[point] && indices[at - 1] > node) at--;
      if (at > indptr[point] && indices[at - 1] === node) {
        // A collapsed element lists a node twice.
        data[at - 1] += weights[local];
        continue;
      }
      for (let moved = end++; moved > at; moved--) {
        indices[moved] = indices[moved - 1];
        data[moved] = data[moved - 1];
      }
      indices[at] = node;
      data[at] = weights[local];
    }
    indptr[point + 1] = end;
  }
  return {
    shape: [count, mesh.nodes.length / 3],
    data: data.subarray(0, end),
    indices: indices.subarray(0, end),
    indptr,
  };
}

/** The dense form of `sparseShapeFunctionMatrix`. The row of an unlocated point is `fill`, 0 by default. */
export function shapeFunctionMatrix(
  mesh: FeMesh,
  points: LocatedPoints,
  { fill = 0 }: FillOption = {},
): NdArray<Float64Array> {
  const shape = [points.elementIndices.length, mesh.nodes.length / 3];
  const dense = new Float64Array(checkedSize(shape, 'Use sparseShapeFunctionMatrix.'));
  const { data, indices, indptr } = sparseShapeFunctionMatrix(mesh, points);
  for (let point = 0; point < shape[0]; point++) {
    if (points.elementIndices[point] === -1) dense.fill(fill, point * shape[1], (point + 1) * shape[1]);
    for (let i = indptr[point]; i < indptr[point + 1]; i++) dense[point * shape[1] + indices[i]] = data[i];
  }
  return { shape, data: dense };
}
