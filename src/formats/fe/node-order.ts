import { add, norm, scaled, subtract, vec3At } from '../../math/vector.js';
import { FACES_BY_VTK_ID } from '../../mesh/fe/element-faces.js';
import { elementOfVtkId } from '../../mesh/fe/elements.js';
import type { FeMesh } from '../../mesh/fe/fe-mesh.js';
import type { Warn } from '../../support/errors.js';

const MOST_SAMPLED = 500;

/** Whether a middle node lies farther from the middle of its edge than it does on a half circle. */
function hasStrayNode({ nodes, cellTypes, cellOffsets, cellNodes }: FeMesh, cell: number): boolean {
  return FACES_BY_VTK_ID[cellTypes[cell]].some(({ type: { cornerCount, nodeCount }, nodes: locals }) => {
    const at = (i: number) => vec3At(nodes, cellNodes[cellOffsets[cell] + locals[i]]);
    for (let side = 0; nodeCount > cornerCount && side < cornerCount; side++) {
      const [from, to] = [at(side), at((side + 1) % cornerCount)];
      const length = norm(subtract(to, from));
      if (length > 0 && norm(subtract(at(cornerCount + side), scaled(add(from, to), 0.5))) > 0.55 * length) return true;
    }
    return false;
  });
}

/** Converters that do not reorder the middle nodes of quadratic elements give a file that is valid, and wrong. */
export function warnOfNodeOrder(mesh: FeMesh, warn: Warn): void {
  const tally = new Map<number, { sampled: number; stray: number }>();
  for (let cell = 0; cell < mesh.cellTypes.length; cell += Math.ceil(mesh.cellTypes.length / MOST_SAMPLED)) {
    const counts = tally.get(mesh.cellTypes[cell]) ?? { sampled: 0, stray: 0 };
    tally.set(mesh.cellTypes[cell], { sampled: counts.sampled + 1, stray: counts.stray + +hasStrayNode(mesh, cell) });
  }
  for (const [type, { sampled, stray }] of tally) {
    if (stray <= 0.9 * sampled) continue;
    warn(
      `the middle nodes of its ${elementOfVtkId(type)?.name} elements lie far from their edges, which gives twisted faces. ` +
        "They are probably listed in another format's order: check the program that converted the mesh.",
    );
  }
}
