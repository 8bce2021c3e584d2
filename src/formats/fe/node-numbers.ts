/** The nodes that displacements belong to. */
export interface MeshNodes {
  nodeCount: number;
  /** The mesh file's own node numbers. Without them, a node column counts from 0 or from 1. */
  nodeIds?: Float64Array;
}

/** Finds nodes by the numbers that a file gives them, however sparse. */
export class NodeNumbers {
  /** A number that two nodes have, if there is one. */
  readonly repeated: number | undefined;
  /** Numbers that lie close together index a table; others are searched for. */
  readonly #table: Int32Array | undefined;
  readonly #sorted: Int32Array;

  constructor(private readonly ids: Float64Array) {
    const tableSize = 4 * ids.length + 1024;
    if (ids.every((id) => Number.isInteger(id) && id >= 0 && id < tableSize)) {
      this.#sorted = new Int32Array(0);
      this.#table = new Int32Array(tableSize).fill(-1);
      for (let node = 0; node < ids.length; node++) {
        if (this.#table[ids[node]] >= 0) this.repeated ??= ids[node];
        this.#table[ids[node]] = node;
      }
    } else {
      this.#sorted = new Int32Array(ids.length).map((_, node) => node).sort((a, b) => ids[a] - ids[b]);
      const twin = this.#sorted.find((node, i, sorted) => i > 0 && ids[node] === ids[sorted[i - 1]]);
      this.repeated = twin === undefined ? undefined : ids[twin];
    }
  }

  /** The node's index, or −1. */
  indexOf(id: number): number {
    if (this.#table) return this.#table[id] ?? -1;
    const sorted = this.#sorted;
    let [low, high] = [0, sorted.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.ids[sorted[middle]] < id) low = middle + 1;
      else high = middle;
    }
    return this.ids[sorted[low]] === id ? sorted[low] : -1;
  }
}

/** How messages name a node: by the file's own number where there is one. */
export const describeNode = (node: number, nodeIds?: Float64Array): string =>
  nodeIds ? `node ${nodeIds[node]}` : `node ${node} (counted from 0)`;
