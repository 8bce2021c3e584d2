import { ELEMENTS, type ElementName } from '../../mesh/fe/elements.js';
import { type FeMesh, POINT_CELL, validateFeMesh } from '../../mesh/fe/fe-mesh.js';
import { InputError, within } from '../../support/errors.js';
import { formatCount } from '../../support/limits.js';

const MOST_NODES_OR_CELLS = 50_000_000;

export const ELEMENT_MEND =
  'Mesh with triangles (3 or 6 nodes), quadrangles (4, 8, 9), tetrahedra (4, 10), pyramids (5, 13, 14), wedges (6, 15, 18) or hexahedra (8, 20, 27).';

/** Refuses a declared number of nodes or cells before anything is allocated for it. */
export function checkMeshSize(path: string, count: number, things: 'nodes' | 'cells'): void {
  if (!(count > MOST_NODES_OR_CELLS)) return;
  throw new InputError(
    `${path}: ${formatCount(count)} ${things} is past the limit of ${MOST_NODES_OR_CELLS / 1e6} million. Use a coarser mesh.`,
  );
}

/** A kind of cell as a file writes it. */
export interface CellKind {
  vtkId: number;
  /** VTK's node i is the file's node `order[i]`. */
  order: readonly number[];
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export const kindOf = (name: ElementName, order = upTo(ELEMENTS[name].nodeCount)): CellKind => ({
  vtkId: ELEMENTS[name].vtkId,
  order,
});

export const POINT_KIND: CellKind = { vtkId: POINT_CELL, order: [0] };

/** Gmsh, Abaqus and Exodus all wind a wedge of six nodes the other way round from VTK. */
export const WEDGE_KIND = kindOf('wedge6', [0, 2, 1, 3, 5, 4]);

const HEXAHEDRON20_ORDER = [...upTo(12), 16, 17, 18, 19, 12, 13, 14, 15];
const WEDGE15_ORDER = [...upTo(9), 12, 13, 14, 9, 10, 11];

/** Exodus, Nastran and CalculiX's results list the middles of the upright edges before those of the top. */
export const UPRIGHTS_FIRST = {
  hexahedron20: kindOf('hexahedron20', HEXAHEDRON20_ORDER),
  hexahedron27: kindOf('hexahedron27', [...HEXAHEDRON20_ORDER, 23, 24, 25, 26, 21, 22, 20]),
  wedge15: kindOf('wedge15', WEDGE15_ORDER),
  wedge18: kindOf('wedge18', [...WEDGE15_ORDER, 15, 16, 17]),
};

const BY_NODE_COUNT: Record<number, Record<number, CellKind | undefined>> = {
  1: { 2: kindOf('segment2'), 3: kindOf('segment3') },
  2: {
    3: kindOf('triangle3'),
    4: kindOf('quadrangle4'),
    6: kindOf('triangle6'),
    8: kindOf('quadrangle8'),
    9: kindOf('quadrangle9'),
  },
  3: {
    4: kindOf('tetrahedron4'),
    5: kindOf('pyramid5'),
    6: WEDGE_KIND,
    8: kindOf('hexahedron8'),
    10: kindOf('tetrahedron10'),
    13: kindOf('pyramid13'),
    14: kindOf('pyramid14'),
    15: kindOf('wedge15'),
    18: kindOf('wedge18'),
    20: kindOf('hexahedron20'),
    27: kindOf('hexahedron27'),
  },
};

/** The element of this dimension and size, in the node order that most formats share. */
export const usualKind = (dimension: 1 | 2 | 3, nodeCount: number): CellKind | undefined =>
  BY_NODE_COUNT[dimension][nodeCount];

function doubled(list: Int32Array, least: number): Int32Array {
  const larger = new Int32Array(2 * least);
  larger.set(list);
  return larger;
}

/** Collects the cells of a mesh. */
export class MeshBuilder {
  cellCount = 0;
  #types: Int32Array = new Int32Array(0);
  #offsets: Int32Array = new Int32Array(1);
  #nodes: Int32Array = new Int32Array(0);

  /** Adds the cell whose node indices, less `base`, start at `start` of `indices`. */
  add({ vtkId, order }: CellKind, indices: Float64Array | Int32Array, start = 0, base = 0): void {
    const cell = this.cellCount++;
    const at = this.#offsets[cell];
    if (cell === this.#types.length) {
      this.#types = doubled(this.#types, cell + 1);
      this.#offsets = doubled(this.#offsets, cell + 2);
    }
    if (at + order.length > this.#nodes.length) this.#nodes = doubled(this.#nodes, at + order.length);
    const nodes = this.#nodes;
    for (let i = 0; i < order.length; i++) {
      const node = indices[start + order[i]] - base;
      // An index that is fractional or too large must not wrap round to a valid one.
      nodes[at + i] = (node | 0) === node ? node : -1;
    }
    this.#types[cell] = vtkId;
    this.#offsets[cell + 1] = at + order.length;
  }

  build(path: string, nodes: Float64Array): FeMesh {
    const { cellCount } = this;
    if (cellCount === 0) throw new InputError(`${path}: it holds no elements. Save it again with its mesh.`);
    checkMeshSize(path, nodes.length / 3, 'nodes');
    checkMeshSize(path, cellCount, 'cells');
    const mesh = {
      nodes,
      cellTypes: new Uint8Array(this.#types.subarray(0, cellCount)),
      cellOffsets: this.#offsets.slice(0, cellCount + 1),
      cellNodes: this.#nodes.slice(0, this.#offsets[cellCount]),
    };
    within(path, () => validateFeMesh(mesh));
    return mesh;
  }
}
