import { elementOfVtkId } from '../../mesh/fe/elements.js';
import { EMPTY_CELL, POINT_CELL, POINT_SET_CELL, POLYLINE_CELL } from '../../mesh/fe/fe-mesh.js';
import { InputError } from '../../support/errors.js';
import { CUT_MEND } from './file-range.js';
import { type CellKind, ELEMENT_MEND, kindOf, type MeshBuilder, upTo, usualKind } from './mesh-builder.js';

export const POLYGON_CELL = 7;

/** Other VTK types that are one of our elements at these node counts: type, then node count. */
const EQUIVALENTS: Record<number, Record<number, CellKind | undefined> | undefined> = {
  6: { 3: usualKind(2, 3) },
  [POLYGON_CELL]: { 3: usualKind(2, 3), 4: usualKind(2, 4) },
  8: { 4: kindOf('quadrangle4', [0, 1, 3, 2]) },
  11: { 8: kindOf('hexahedron8', [0, 1, 3, 2, 4, 5, 7, 6]) },
  68: { 2: usualKind(1, 2), 3: usualKind(1, 3) },
  69: { 3: usualKind(2, 3), 6: usualKind(2, 6) },
  70: { 4: usualKind(2, 4), 9: usualKind(2, 9) },
  71: { 4: usualKind(3, 4), 10: usualKind(3, 10) },
  72: { 8: usualKind(3, 8) },
  73: { 6: kindOf('wedge6') },
};

const NAMES: Record<number, string | undefined> = {
  6: 'triangle strip',
  [POLYGON_CELL]: 'polygon',
  14: 'pyramid',
  26: 'quadratic wedge',
  27: 'quadratic pyramid',
  32: 'biquadratic wedge',
  34: 'biquadratic triangle',
  42: 'polyhedron',
  68: 'Lagrange curve',
  69: 'Lagrange triangle',
  70: 'Lagrange quadrilateral',
  71: 'Lagrange tetrahedron',
  72: 'Lagrange hexahedron',
  73: 'Lagrange wedge',
};

/** Cells as VTK stores them. Cell c ends at `ends[c]` of `connectivity`. */
export interface VtkCells {
  types: ArrayLike<number>;
  ends: Float64Array;
  connectivity: Float64Array;
}

function kindOfCell(path: string, cell: number, type: number, size: number): CellKind {
  const element = elementOfVtkId(type);
  const needed = type === POINT_CELL ? 1 : (element?.nodeCount ?? size);
  if (size !== needed) {
    throw new InputError(
      `${path}: cell ${cell} is a ${element?.name ?? 'point'}, which has ${needed} nodes, but lists ${size}. ${CUT_MEND}`,
    );
  }
  if (element || [EMPTY_CELL, POINT_CELL, POINT_SET_CELL, POLYLINE_CELL].includes(type)) {
    return { vtkId: type, order: upTo(size) };
  }
  const kind = EQUIVALENTS[type]?.[size];
  if (kind) return kind;
  throw new InputError(
    `${path}: cell ${cell} is a ${NAMES[type] ?? 'cell'} of ${size} nodes (VTK type ${type}), which is not supported. ${ELEMENT_MEND}`,
  );
}

/** Adds the cells of a piece whose `nodeCount` nodes start at `firstNode` of the whole mesh. */
export function addVtkCells(
  builder: MeshBuilder,
  path: string,
  cells: VtkCells,
  nodeCount: number,
  firstNode = 0,
): void {
  const { types, ends, connectivity } = cells;
  const kinds = new Map<number, CellKind>();
  for (let cell = 0, start = 0; cell < types.length; start = ends[cell++]) {
    const size = ends[cell] - start;
    if (!Number.isInteger(size) || size < 0 || ends[cell] > connectivity.length) {
      throw new InputError(`${path}: the offset of cell ${cell}, ${ends[cell]}, is out of place. ${CUT_MEND}`);
    }
    for (let i = start; i < ends[cell]; i++) {
      if (connectivity[i] >= 0 && connectivity[i] < nodeCount) continue;
      throw new InputError(
        `${path}: cell ${cell} uses point ${connectivity[i]}, but the points run from 0 to ${nodeCount - 1}. Mend the mesh.`,
      );
    }
    const key = (types[cell] & 255) === types[cell] ? 256 * size + types[cell] : -1;
    let kind = kinds.get(key);
    if (!kind) {
      kind = kindOfCell(path, cell, types[cell], size);
      kinds.set(key, kind);
    }
    builder.add(kind, connectivity, start, -firstNode);
  }
  if ((ends.at(-1) ?? 0) !== connectivity.length) {
    throw new InputError(`${path}: it lists more points than its ${types.length} cells use. Mend the count of cells.`);
  }
}
