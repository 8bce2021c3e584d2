import type { NdArray } from '../../math/nd-array.js';
import { InputError } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import type { FeMesh } from './fe-mesh.js';
import type { CsrMatrix } from './interpolation.js';
import { checkedSize } from './point-basis.js';

/** List i is `indices` from `offsets[i]` up to `offsets[i + 1]`. */
export interface IndexLists {
  offsets: Int32Array;
  indices: Int32Array;
}

/** For each of `count` items, the lists that hold it, in rising order. Negative items are passed over. */
function transpose({ offsets, indices }: IndexLists, count: number): IndexLists {
  const starts = new Int32Array(count + 2);
  for (const item of indices) if (item >= 0) starts[item + 2]++;
  for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
  const lists = new Int32Array(starts[count + 1]);
  for (let list = 0; list + 1 < offsets.length; list++) {
    for (let i = offsets[list]; i < offsets[list + 1]; i++) if (indices[i] >= 0) lists[starts[indices[i] + 1]++] = list;
  }
  return { offsets: starts.subarray(0, count + 1), indices: lists };
}

/** Breadth-first search among items, of which two are a step apart if they share a link. */
class Search {
  /** From the last start, or −1. */
  readonly distances: Int32Array;
  readonly #queue: Int32Array;
  #reached = 0;

  constructor(
    private readonly linksOfItem: IndexLists,
    private readonly itemsOfLink: IndexLists,
    private readonly maxDistance: number,
  ) {
    if (!(maxDistance >= 0 && Math.floor(maxDistance) === maxDistance)) {
      throw new InputError(`maxDistance must be a whole number of 0 or more, not ${maxDistance}.`);
    }
    this.distances = new Int32Array(linksOfItem.offsets.length - 1).fill(-1);
    this.#queue = new Int32Array(this.distances.length);
  }

  /** The items within reach, nearest first. The next search overwrites them. */
  from(start: number): Int32Array {
    const { distances, linksOfItem, itemsOfLink } = this;
    const queue = this.#queue;
    for (let i = 0; i < this.#reached; i++) distances[queue[i]] = -1;
    queue[0] = start;
    distances[start] = 0;
    let end = 1;
    for (let next = 0; next < end && distances[queue[next]] < this.maxDistance; next++) {
      const item = queue[next];
      for (let i = linksOfItem.offsets[item]; i < linksOfItem.offsets[item + 1]; i++) {
        const link = linksOfItem.indices[i];
        for (let j = itemsOfLink.offsets[link]; j < itemsOfLink.offsets[link + 1]; j++) {
          const other = itemsOfLink.indices[j];
          if (distances[other] >= 0) continue;
          distances[other] = distances[item] + 1;
          queue[end++] = other;
        }
      }
    }
    this.#reached = end;
    return queue.subarray(0, end);
  }
}

function incidence(mesh: FeMesh): { nodesOfCell: IndexLists; cellsOfNode: IndexLists } {
  const nodesOfCell = { offsets: mesh.cellOffsets, indices: mesh.cellNodes };
  return { nodesOfCell, cellsOfNode: transpose(nodesOfCell, mesh.nodes.length / 3) };
}

/**
 * Nodes × nodes: how many cells lie on the shortest path between two nodes. Any two nodes of a cell are 1 apart, the
 * diagonal is 0, and pairs with no path, or none within `maxDistance`, are −1.
 */
export function vertexAdjacencyMatrix(
  mesh: FeMesh,
  { maxDistance = Number.POSITIVE_INFINITY }: { maxDistance?: number } = {},
): NdArray<Int32Array> {
  const count = mesh.nodes.length / 3;
  const data = new Int32Array(checkedSize([count, count], 'Use sparseVertexAdjacency.'));
  const { nodesOfCell, cellsOfNode } = incidence(mesh);
  const search = new Search(cellsOfNode, nodesOfCell, maxDistance);
  for (let node = 0; node < count; node++) {
    search.from(node);
    data.set(search.distances, node * count);
  }
  return { shape: [count, count], data };
}

/** The entries of `vertexAdjacencyMatrix` from 1 to `maxDistance` (1 by default), for meshes of any size. */
export function sparseVertexAdjacency(
  mesh: FeMesh,
  { maxDistance = 1 }: { maxDistance?: number } = {},
): CsrMatrix<Int32Array> {
  const count = mesh.nodes.length / 3;
  const { nodesOfCell, cellsOfNode } = incidence(mesh);
  const search = new Search(cellsOfNode, nodesOfCell, maxDistance);
  const indptr = new Int32Array(count + 1);
  for (let node = 0; node < count; node++) {
    indptr[node + 1] = checkedSize([indptr[node] + search.from(node).length - 1], 'Use a smaller maxDistance.');
  }
  const indices = new Int32Array(indptr[count]);
  const data = new Int32Array(indptr[count]);
  for (let node = 0; node < count; node++) {
    indices.set(search.from(node).subarray(1).sort(), indptr[node]);
    for (let i = indptr[node]; i < indptr[node + 1]; i++) data[i] = search.distances[indices[i]];
  }
  return { shape: [count, count], data, indices, indptr };
}

/** For each cell, the points in the cells within `maxDistance` steps over shared nodes, in rising order. */
export function pointNeighborhoods(mesh: FeMesh, cellOfPoint: Int32Array, maxDistance: number): IndexLists {
  const { nodesOfCell, cellsOfNode } = incidence(mesh);
  const search = new Search(nodesOfCell, cellsOfNode, maxDistance);
  const oneEach = Int32Array.from({ length: cellOfPoint.length + 1 }, (_, point) => point);
  const pointsOfCell = transpose({ offsets: oneEach, indices: cellOfPoint }, mesh.cellTypes.length);
  const offsets = new Int32Array(mesh.cellTypes.length + 1);
  const neighbors = new Growable(Float64Array);
  for (let centre = 0; centre < mesh.cellTypes.length; centre++) {
    for (const cell of search.from(centre)) {
      for (let i = pointsOfCell.offsets[cell]; i < pointsOfCell.offsets[cell + 1]; i++) {
        neighbors.push(pointsOfCell.indices[i]);
      }
    }
    offsets[centre + 1] = checkedSize([neighbors.length], 'Use fewer points or a smaller maxDistance.');
    neighbors.view().subarray(offsets[centre]).sort();
  }
  return { offsets, indices: new Int32Array(neighbors.view()) };
}
