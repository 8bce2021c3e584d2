import { type Accessor, MathUtils, type Node, Primitive } from '@gltf-transform/core';
import { Matrix4 } from 'three/src/math/Matrix4.js';
import { checkMesh } from '../../mesh/check-mesh.js';
import { applyAffine, deformedNormals, type TriangleMesh, transformMesh } from '../../mesh/triangle-mesh.js';
import { InputError } from '../../support/errors.js';

const { TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN } = Primitive.Mode;

/** An accessor's values as floats, with quantised ones scaled back. */
export function floatsOf(accessor: Accessor): Float64Array {
  const values = Float64Array.from(accessor.getArray() ?? []);
  const type = accessor.getComponentType();
  return accessor.getNormalized() ? values.map((value) => MathUtils.decodeNormalizedInt(value, type)) : values;
}

/** The first three rows of a matrix. */
export const affineOf = (matrix: Matrix4): number[] => matrix.clone().transpose().elements.slice(0, 12);

/** Points and lines have none. */
export function triangleCountOf(primitive: Primitive): number {
  const count = (primitive.getIndices() ?? primitive.getAttribute('POSITION'))?.getCount() ?? 0;
  const mode = primitive.getMode();
  if (mode === TRIANGLES) return Math.floor(count / 3);
  return mode === TRIANGLE_STRIP || mode === TRIANGLE_FAN ? Math.max(count - 2, 0) : 0;
}

function trianglesOf(primitive: Primitive): Int32Array {
  const indices = primitive.getIndices()?.getArray();
  const mode = primitive.getMode();
  return Int32Array.from({ length: 3 * triangleCountOf(primitive) }, (_, i) => {
    const [triangle, corner] = [Math.floor(i / 3), i % 3];
    let at = i;
    if (mode === TRIANGLE_STRIP) at = triangle + (corner > 0 && triangle % 2 === 1 ? 3 - corner : corner);
    if (mode === TRIANGLE_FAN) at = corner === 2 ? 0 : triangle + corner + 1;
    return indices ? indices[at] : at;
  });
}

function morphed(primitive: Primitive, semantic: string, weights: readonly number[]): Float64Array | undefined {
  const base = primitive.getAttribute(semantic);
  if (!base) return undefined;
  const values = floatsOf(base);
  primitive.listTargets().forEach((target, i) => {
    const offsets = weights[i] ? target.getAttribute(semantic) : null;
    if (!offsets) return;
    if (offsets.getCount() !== base.getCount())
      throw new InputError(
        `a morph target's ${semantic} differs in length from its primitive's. Export the file again.`,
      );
    // A colour's offsets may lack its alpha, or have one that it lacks.
    const [size, given] = [base.getElementSize(), offsets.getElementSize()];
    for (const [k, offset] of floatsOf(offsets).entries())
      if (k % given < size) values[size * Math.floor(k / given) + (k % given)] += weights[i] * offset;
  });
  return values;
}

/** A primitive in its node's coordinates, with morph `weights` applied. */
export function primitiveMesh(primitive: Primitive, weights: readonly number[], uvSet: number): TriangleMesh {
  const mesh = checkMesh({
    positions: morphed(primitive, 'POSITION', weights) ?? [],
    triangles: trianglesOf(primitive),
  });
  for (const semantic of primitive.listSemantics()) {
    if (primitive.getAttribute(semantic)?.getCount() !== mesh.positions.length / 3) {
      throw new InputError(`a primitive's ${semantic} and POSITION differ in length. Export the file again.`);
    }
  }
  const perVertex = (values: Float64Array | undefined) => (values ? { values, indices: mesh.triangles } : undefined);
  const colors = primitive.getAttribute('COLOR_0');
  let rgba = morphed(primitive, 'COLOR_0', weights);
  if (rgba && colors?.getElementSize() === 3) {
    const rgb = rgba;
    rgba = Float64Array.from({ length: 4 * colors.getCount() }, (_, i) => (i % 4 === 3 ? 1 : rgb[i - (i >> 2)]));
  }
  return {
    ...mesh,
    uvs: perVertex(morphed(primitive, `TEXCOORD_${uvSet}`, weights)),
    normals: perVertex(morphed(primitive, 'NORMAL', weights)),
    colors: perVertex(rgba),
  };
}

export const isBound = (primitive: Primitive): boolean =>
  ['JOINTS_0', 'WEIGHTS_0'].every((semantic) => primitive.getAttribute(semantic));

/** A skinned primitive in the file's world. Its own node's transform plays no part, unless it has no joints. */
export function skinMesh(
  mesh: TriangleMesh,
  primitive: Primitive,
  node: Node,
  worldOf: (node: Node) => Matrix4,
): TriangleMesh {
  if (!isBound(primitive)) return transformMesh(mesh, affineOf(worldOf(node)));
  const skin = node.getSkin();
  const inverseBinds = skin?.getInverseBindMatrices();
  const binds = inverseBinds && floatsOf(inverseBinds);
  const joints = (skin?.listJoints() ?? []).map((joint, i) =>
    affineOf(
      worldOf(joint)
        .clone()
        .multiply(binds ? new Matrix4().fromArray(binds, 16 * i) : new Matrix4()),
    ),
  );
  const jointAt = (index: number): number[] => {
    if (joints[index]) return joints[index];
    throw new InputError(`a vertex is bound to joint ${index}, which its skin lacks. Export the file again.`);
  };
  const positions = new Float64Array(mesh.positions.length);
  const totals = new Float64Array(positions.length / 3);
  for (let set = 0; ; set++) {
    const [indices, weights] = [`JOINTS_${set}`, `WEIGHTS_${set}`].map((semantic) => primitive.getAttribute(semantic));
    if (!indices || !weights) break;
    const jointOf = floatsOf(indices);
    for (const [i, weight] of floatsOf(weights).entries()) {
      if (weight === 0) continue;
      const vertex = i >> 2;
      const moved = applyAffine(jointAt(jointOf[i]), mesh.positions.subarray(3 * vertex, 3 * vertex + 3));
      for (let axis = 0; axis < 3; axis++) positions[3 * vertex + axis] += weight * moved[axis];
      totals[vertex] += weight;
    }
  }
  const firstJoints = primitive.getAttribute('JOINTS_0')?.getArray() ?? [];
  for (const [vertex, total] of totals.entries()) {
    const [start, end] = [3 * vertex, 3 * vertex + 3];
    // A vertex without any weight follows the first joint that it names, as in three.js.
    if (total > 0) for (let i = start; i < end; i++) positions[i] /= total;
    else positions.set(applyAffine(jointAt(firstJoints[4 * vertex]), mesh.positions.subarray(start, end)), start);
  }
  return {
    ...mesh,
    positions,
    normals: mesh.normals && { ...mesh.normals, values: deformedNormals(mesh.triangles, mesh.normals, positions) },
  };
}
