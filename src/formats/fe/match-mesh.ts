import type { FeMesh } from '../../mesh/fe/fe-mesh.js';

/** For each node and cell of a later step, its index in the first step; −1 for a node that no cell uses. */
export interface MeshMatch {
  nodes: Int32Array;
  cells: Int32Array;
}

const areEqual = (a: Int32Array, b: Int32Array): boolean => a.length === b.length && a.every((x, i) => x === b[i]);

export const hasSameCells = (mesh: FeMesh, first: FeMesh): boolean =>
  mesh.nodes.length === first.nodes.length && areEqual(mesh.cellNodes, first.cellNodes);

function matchBy(mesh: FeMesh, first: FeMesh, nameOf: (mesh: FeMesh, node: number) => unknown): MeshMatch | undefined {
  const nodesOf = ({ cellNodes, cellOffsets }: FeMesh, cell: number): Int32Array =>
    cellNodes.subarray(cellOffsets[cell], cellOffsets[cell + 1]);
  const keyOf = (owner: FeMesh, cell: number): string =>
    `${owner.cellTypes[cell]} ${Array.from(nodesOf(owner, cell), (node) => nameOf(owner, node))}`;
  const nodes = new Int32Array(mesh.nodes.length / 3).fill(-1);
  const cells = new Int32Array(mesh.cellTypes.length);
  // Taking cells away leaves the others in their order.
  for (let cell = 0, twin = 0; cell < cells.length; cell++, twin++) {
    const key = keyOf(mesh, cell);
    while (twin < first.cellTypes.length && keyOf(first, twin) !== key) twin++;
    if (twin === first.cellTypes.length) return undefined;
    cells[cell] = twin;
    const theirs = nodesOf(first, twin);
    for (const [local, node] of nodesOf(mesh, cell).entries()) {
      if (nodes[node] >= 0 && nodes[node] !== theirs[local]) return undefined;
      nodes[node] = theirs[local];
    }
  }
  // A node that was split in two would need two displacements.
  const used = nodes.filter((node) => node >= 0).sort();
  return used.some((node, i) => node === used[i - 1]) ? undefined : { nodes, cells };
}

/** Finds a mesh that has lost cells in the first step's: by its nodes' indices or, if it has lost nodes too, their places. */
export function matchRemainder(mesh: FeMesh, first: FeMesh): MeshMatch | undefined {
  if (mesh.cellTypes.length >= first.cellTypes.length) return undefined;
  return (
    (mesh.nodes.length === first.nodes.length ? matchBy(mesh, first, (_, node) => node) : undefined) ??
    matchBy(mesh, first, ({ nodes }, node) => nodes.subarray(3 * node, 3 * node + 3).join(' '))
  );
}

/** Puts the rows of `values` at their `places` in `out`. */
export function scatterRows(values: Float64Array, places: Int32Array, out: Float64Array): Float64Array {
  const width = values.length / places.length;
  for (const [row, place] of places.entries()) {
    for (let i = 0; place >= 0 && i < width; i++) out[place * width + i] = values[row * width + i];
  }
  return out;
}
