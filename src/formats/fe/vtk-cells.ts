import { add, dot, subtract, type Vec3, vec3At } from '../../math/vector.js';
import { elementOfVtkId } from '../../mesh/fe/elements.js';
import { EMPTY_CELL, POINT_CELL, POINT_SET_CELL, POLYLINE_CELL } from '../../mesh/fe/fe-mesh.js';
import { InputError } from '../../support/errors.js';
import { CUT_MEND } from './file-range.js';
import { type CellKind, ELEMENT_MEND, kindOf, type MeshBuilder, upTo, usualKind } from './mesh-builder.js';

export const POLYGON_CELL = 7;
const STRIP_CELL = 6;
const LAGRANGE_HEXAHEDRON = 72;

/** The types of the four lists of polygonal data, in the order in which VTK numbers their cells. */
export const POLYDATA_TYPES = [POINT_SET_CELL, POLYLINE_CELL, POLYGON_CELL, STRIP_CELL];

export const STRUCTURED_MEND =
  'Save it as an unstructured grid (.vtu): in ParaView, apply Merge Blocks or Append Datasets first.';

/** Other VTK types that are one of our elements at these node counts: type, then node count. */
const EQUIVALENTS: Record<number, Record<number, CellKind | undefined> | undefined> = {
  [STRIP_CELL]: { 3: usualKind(2, 3) },
  [POLYGON_CELL]: { 3: usualKind(2, 3), 4: usualKind(2, 4) },
  8: { 4: kindOf('quadrangle4', [0, 1, 3, 2]) },
  11: { 8: kindOf('hexahedron8', [0, 1, 3, 2, 4, 5, 7, 6]) },
  68: { 2: usualKind(1, 2), 3: usualKind(1, 3) },
  69: { 3: usualKind(2, 3), 6: usualKind(2, 6) },
  70: { 4: usualKind(2, 4), 9: usualKind(2, 9) },
  71: { 4: usualKind(3, 4), 10: usualKind(3, 10) },
  [LAGRANGE_HEXAHEDRON]: { 8: usualKind(3, 8), 27: usualKind(3, 27) },
  73: { 6: kindOf('wedge6'), 18: usualKind(3, 18) },
  74: { 5: usualKind(3, 5) },
};

const NAMES: Record<number, string | undefined> = {
  [STRIP_CELL]: 'triangle strip',
  [POLYGON_CELL]: 'polygon',
  34: 'biquadratic triangle',
  37: 'triquadratic pyramid',
  42: 'polyhedron',
  68: 'Lagrange curve',
  69: 'Lagrange triangle',
  70: 'Lagrange quadrilateral',
  71: 'Lagrange tetrahedron',
  [LAGRANGE_HEXAHEDRON]: 'Lagrange hexahedron',
  73: 'Lagrange wedge',
};

/** Cells as VTK stores them. Cell c ends at `ends[c]` of `connectivity`. */
export interface VtkCells {
  /** For each cell, or for all. */
  types: ArrayLike<number> | number;
  ends: Float64Array;
  connectivity: Float64Array;
}

function kindOfCell(path: string, cell: number, type: number, size: number): CellKind {
  const equivalent = EQUIVALENTS[type]?.[size];
  if (equivalent) return equivalent;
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
  const mend = [STRIP_CELL, POLYGON_CELL].includes(type)
    ? "Cut it into triangles, as ParaView's Triangulate does."
    : ELEMENT_MEND;
  throw new InputError(
    `${path}: cell ${cell} is a ${NAMES[type] ?? 'cell'} of ${size} nodes (VTK type ${type}), which is not supported. ${mend}`,
  );
}

const OLD_LAGRANGE_KIND = kindOf('hexahedron27', upTo(27).with(18, 19).with(19, 18));

/** VTK 9 swapped two edges of its Lagrange hexahedron, and files do not reliably say which order they have. */
function hasOldEdges(nodes: Float64Array, cell: Float64Array): boolean {
  const at = (local: number): Vec3 => vec3At(nodes, cell[local]);
  return dot(subtract(at(18), at(19)), subtract(add(at(2), at(6)), add(at(3), at(7)))) < 0;
}

/** Adds the cells of a piece whose `nodes` start at `firstNode` of the whole mesh. */
export function addVtkCells(
  builder: MeshBuilder,
  path: string,
  cells: VtkCells,
  nodes: Float64Array,
  firstNode: number,
): void {
  const { types, ends, connectivity } = cells;
  const nodeCount = nodes.length / 3;
  const kinds = new Map<number, CellKind>();
  for (let cell = 0, start = 0; cell < ends.length; start = ends[cell++]) {
    const type = typeof types === 'number' ? types : types[cell];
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
    const key = (type & 255) === type ? 256 * size + type : -1;
    let kind = kinds.get(key);
    if (!kind) {
      kind = kindOfCell(path, cell, type, size);
      kinds.set(key, kind);
    }
    const isOld = type === LAGRANGE_HEXAHEDRON && size === 27 && hasOldEdges(nodes, connectivity.subarray(start));
    builder.add(isOld ? OLD_LAGRANGE_KIND : kind, connectivity, start, -firstNode);
  }
  if ((ends.at(-1) ?? 0) !== connectivity.length) {
    throw new InputError(`${path}: it lists more points than its ${ends.length} cells use. Mend the count of cells.`);
  }
}
