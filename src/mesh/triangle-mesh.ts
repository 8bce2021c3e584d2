import type { Vec3 } from '../math/vector.js';

/** Values at the corners of triangles: corner c of triangle t has entry `indices[3t + c]` of `values`. */
export interface CornerAttribute {
  values: Float64Array;
  indices: Int32Array;
}

/** Triangles in flat arrays. */
export interface TriangleMesh {
  /** x, y, z of each vertex. */
  positions: Float64Array;
  /** Three vertex indices for each triangle. */
  triangles: Int32Array;
  /** Texture coordinates, with (0, 0) at the image's top-left corner. */
  uvs?: CornerAttribute;
  /** Normals for smooth shading. A zero normal asks for the triangle's own. */
  normals?: CornerAttribute;
  /** Linear RGBA, which multiplies the material's colour. */
  colors?: CornerAttribute;
  /** @internal Whether it is a mirror image of its file's mesh, so that the right-hand rule gives its back. */
  isMirrored?: boolean;
}

export interface Bounds {
  min: Vec3;
  max: Vec3;
}

export function boundsOf(positions: Float64Array): Bounds {
  const min: Vec3 = [Infinity, Infinity, Infinity];
  const max: Vec3 = [-Infinity, -Infinity, -Infinity];
  for (let axis = 0; axis < 3; axis++) {
    for (let i = axis; i < positions.length; i += 3) {
      if (positions[i] < min[axis]) min[axis] = positions[i];
      if (positions[i] > max[axis]) max[axis] = positions[i];
    }
  }
  return { min, max };
}

export const boundsCentre = ({ min, max }: Bounds): Vec3 =>
  [0, 1, 2].map((axis) => (min[axis] + max[axis]) / 2) as Vec3;

export const boundsDiagonal = ({ min, max }: Bounds): number =>
  Math.hypot(max[0] - min[0], max[1] - min[1], max[2] - min[2]);

/** Writes (B − A) × (C − A): the normal by the right-hand rule, twice as long as the triangle's area. */
export function areaVector(positions: Float64Array, triangles: Int32Array, triangle: number, out: Float64Array): void {
  const a = 3 * triangles[3 * triangle];
  const b = 3 * triangles[3 * triangle + 1];
  const c = 3 * triangles[3 * triangle + 2];
  for (let axis = 0; axis < 3; axis++) {
    const p = (axis + 1) % 3;
    const q = (axis + 2) % 3;
    out[axis] =
      (positions[b + p] - positions[a + p]) * (positions[c + q] - positions[a + q]) -
      (positions[b + q] - positions[a + q]) * (positions[c + p] - positions[a + p]);
  }
}

/** Writes the `size` components of a corner attribute at barycentric (u, v). */
export function interpolateCorners(
  { values, indices }: CornerAttribute,
  size: number,
  triangle: number,
  u: number,
  v: number,
  out: Float64Array,
): void {
  const a = size * indices[3 * triangle];
  const b = size * indices[3 * triangle + 1];
  const c = size * indices[3 * triangle + 2];
  for (let k = 0; k < size; k++) {
    out[k] = values[a + k] + u * (values[b + k] - values[a + k]) + v * (values[c + k] - values[a + k]);
  }
}

function normalizeEach(vectors: Float64Array): Float64Array {
  for (let i = 0; i < vectors.length; i += 3) {
    const length = Math.sqrt(vectors[i] ** 2 + vectors[i + 1] ** 2 + vectors[i + 2] ** 2) || 1;
    for (let axis = 0; axis < 3; axis++) vectors[i + axis] /= length;
  }
  return vectors;
}

/** New values for `mesh.normals` once its vertices have moved: the area-weighted mean of the triangles that share each. */
export function deformedNormals(
  triangles: Int32Array,
  normals: CornerAttribute,
  positions: Float64Array,
): Float64Array {
  const sums = new Float64Array(normals.values.length);
  const area = new Float64Array(3);
  for (let triangle = 0; 3 * triangle < triangles.length; triangle++) {
    areaVector(positions, triangles, triangle, area);
    for (let corner = 0; corner < 3; corner++) {
      const at = 3 * normals.indices[3 * triangle + corner];
      if (normals.values[at] === 0 && normals.values[at + 1] === 0 && normals.values[at + 2] === 0) continue;
      for (let axis = 0; axis < 3; axis++) sums[at + axis] += area[axis];
    }
  }
  return normalizeEach(sums);
}

/** A 3×4 matrix, row by row: `x ↦ A·x + b`. */
export type Affine = ArrayLike<number>;

export function applyAffine(m: Affine, points: Float64Array): Float64Array {
  const out = new Float64Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    for (let row = 0; row < 3; row++) {
      out[i + row] =
        m[4 * row] * points[i] + m[4 * row + 1] * points[i + 1] + m[4 * row + 2] * points[i + 2] + m[4 * row + 3];
    }
  }
  return out;
}

/** The mesh under an affine map. Its normals follow the triangles' own, so they turn over in a mirror. */
export function transformMesh(mesh: TriangleMesh, m: Affine): TriangleMesh {
  const entry = (row: number, column: number): number => m[4 * (row % 3) + (column % 3)];
  const cofactors = Array.from({ length: 12 }, (_, i) => {
    const [r, c] = [i >> 2, i & 3];
    return c === 3 ? 0 : entry(r + 1, c + 1) * entry(r + 2, c + 2) - entry(r + 1, c + 2) * entry(r + 2, c + 1);
  });
  const mirrors = m[0] * cofactors[0] + m[1] * cofactors[1] + m[2] * cofactors[2] < 0;
  return {
    ...mesh,
    ...(mirrors && { isMirrored: !mesh.isMirrored }),
    positions: applyAffine(m, mesh.positions),
    normals: mesh.normals && { ...mesh.normals, values: normalizeEach(applyAffine(cofactors, mesh.normals.values)) },
  };
}

/** One mesh from several, in order. A part that lacks an attribute gets NaN uvs, flat shading, or white. */
export function joinMeshes(parts: readonly TriangleMesh[]): TriangleMesh {
  if (parts.length === 1) return parts[0];
  const join = (attributes: CornerAttribute[], size: number): CornerAttribute => {
    const values = new Float64Array(attributes.reduce((sum, part) => sum + part.values.length, 0));
    const indices = new Int32Array(attributes.reduce((sum, part) => sum + part.indices.length, 0));
    let [valueAt, indexAt] = [0, 0];
    for (const part of attributes) {
      values.set(part.values, valueAt);
      for (const index of part.indices) indices[indexAt++] = index + valueAt / size;
      valueAt += part.values.length;
    }
    return { values, indices };
  };
  const optional = (key: 'uvs' | 'normals' | 'colors', filler: number[]): CornerAttribute | undefined => {
    if (!parts.some((part) => part[key])) return undefined;
    const filled = parts.map(
      (part) => part[key] ?? { values: Float64Array.from(filler), indices: new Int32Array(part.triangles.length) },
    );
    return join(filled, filler.length);
  };
  const vertices = join(
    parts.map((part) => ({ values: part.positions, indices: part.triangles })),
    3,
  );
  return {
    positions: vertices.values,
    triangles: vertices.indices,
    uvs: optional('uvs', [Number.NaN, Number.NaN]),
    normals: optional('normals', [0, 0, 0]),
    colors: optional('colors', [1, 1, 1, 1]),
  };
}
