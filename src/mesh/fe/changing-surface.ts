import { FACES_BY_VTK_ID } from './element-faces.js';
import { EMPTY_CELL, type FeMesh } from './fe-mesh.js';
import { type FeSurface, findHiddenFaces, surfaceWithout } from './outer-surface.js';

const isSame = (a: Uint8Array, b: Uint8Array | undefined): boolean => b !== undefined && Buffer.compare(a, b) === 0;

/** 1 for each node that no remaining cell uses. `deleted` has 1 for each cell that is gone. */
export function orphanNodes({ nodes, cellOffsets, cellNodes }: FeMesh, deleted: Uint8Array): Uint8Array {
  const orphans = new Uint8Array(nodes.length / 3).fill(1);
  for (let cell = 0; cell < deleted.length; cell++) {
    for (let i = cellOffsets[cell]; !deleted[cell] && i < cellOffsets[cell + 1]; i++) orphans[cellNodes[i]] = 0;
  }
  return orphans;
}

/** The faces that can be seen in any state of a mesh whose cells come and go, and which of them a state has. */
export class ChangingSurface {
  /** Whether two of the states that were added differ. */
  changes = false;
  /** These three hold a bit for each face of each cell. */
  private readonly hiddenWhenWhole: Uint8Array;
  private hiddenAlways: Uint8Array | undefined;
  private latest: { deleted: Uint8Array; hidden: Uint8Array } | undefined;

  constructor(private readonly mesh: FeMesh) {
    this.hiddenWhenWhole = findHiddenFaces(mesh);
  }

  /** Takes in a state: 1 for each cell that is gone. */
  add(deleted: Uint8Array): void {
    if (isSame(deleted, this.latest?.deleted)) return;
    const hidden = this.hiddenIn(deleted);
    this.changes = this.hiddenAlways !== undefined;
    this.hiddenAlways = this.hiddenAlways?.map((bits, cell) => bits & hidden[cell]) ?? hidden;
  }

  /** The faces of all the states that were added, or those of the whole mesh. */
  surface(): FeSurface {
    return surfaceWithout(this.mesh, this.hiddenAlways ?? this.hiddenWhenWhole);
  }

  /** 1 for each face of `surface()` that a state does not show. */
  absentFaces(deleted: Uint8Array): Uint8Array {
    const hidden = this.hiddenIn(deleted);
    const always = this.hiddenAlways ?? this.hiddenWhenWhole;
    const absent: number[] = [];
    for (let cell = 0; cell < hidden.length; cell++) {
      for (let side = 0; side < FACES_BY_VTK_ID[this.mesh.cellTypes[cell]].length; side++)
        if (!(always[cell] & (1 << side))) absent.push((hidden[cell] >> side) & 1);
    }
    return Uint8Array.from(absent);
  }

  private hiddenIn(deleted: Uint8Array): Uint8Array {
    if (this.latest && isSame(deleted, this.latest.deleted)) return this.latest.hidden;
    const { mesh, hiddenWhenWhole } = this;
    const cellTypes = mesh.cellTypes.map((type, cell) => (deleted[cell] ? EMPTY_CELL : type));
    const hidden = (deleted.includes(1) ? findHiddenFaces({ ...mesh, cellTypes }) : hiddenWhenWhole).map(
      (bits, cell) => {
        const sides = FACES_BY_VTK_ID[mesh.cellTypes[cell]].length;
        if (deleted[cell]) return (1 << sides) - 1;
        // A 2-D cell that marks a face of a solid does not become a shell when the solid goes.
        return sides === 1 ? hiddenWhenWhole[cell] : bits;
      },
    );
    this.latest = { deleted, hidden };
    return hidden;
  }
}
