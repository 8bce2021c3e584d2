import { InputError } from '../support/errors.js';
import { checkTriangleCount } from '../support/limits.js';
import type { TriangleMesh } from './triangle-mesh.js';

/** Triangles in any flat lists of numbers. */
export interface MeshInput {
  positions: ArrayLike<number>;
  triangles: ArrayLike<number>;
}

/** Refuses what would trace as a silent hole: coordinates that are not finite, and indices that name no vertex. */
export function checkMesh({ positions, triangles }: MeshInput): TriangleMesh {
  if (positions.length % 3 !== 0 || triangles.length % 3 !== 0) {
    throw new InputError('positions and triangles must be flat lists with three numbers for each vertex or triangle.');
  }
  checkTriangleCount(triangles.length / 3);
  for (let i = 0; i < positions.length; i++) {
    if (!Number.isFinite(positions[i])) {
      throw new InputError(
        `vertex ${Math.floor(i / 3)} has the coordinate ${positions[i]}. Every one must be a finite number.`,
      );
    }
  }
  const vertexCount = (positions.length / 3) | 0;
  for (let i = 0; i < triangles.length; i++) {
    const vertex = triangles[i];
    if ((vertex | 0) !== vertex || vertex < 0 || vertex >= vertexCount) {
      throw new InputError(
        `triangle ${Math.floor(i / 3)} uses vertex ${vertex}, but the vertices are 0 to ${vertexCount - 1}. Export the mesh again.`,
      );
    }
  }
  return {
    positions: positions instanceof Float64Array ? positions : Float64Array.from(positions),
    triangles: triangles instanceof Int32Array ? triangles : Int32Array.from(triangles),
  };
}
