import { type Accessor, MathUtils, type Node, Primitive } from '@gltf-transform/core';
import { Matrix4 } from 'three/src/math/Matrix4.js';
import { checkMesh } from '../../mesh/check-mesh.js';
import { applyAffine, deformedNormals, type TriangleMesh } from '../../mesh/triangle-mesh.js';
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
    if (offsets) for (const [k, offset] of floatsOf(offsets).entries()) values[k] += weights[i] * offset;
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
  const perVertex = (values: Float64Array | null | undefined) =>
    values ? { values, indices: mesh.triangles } : undefined;
  const uvs = primitive.getAttribute(`TEXCOORD_${uvSet}`);
  const colors = primitive.getAttribute('COLOR_0');
  let rgba = colors && floatsOf(colors);
  if (rgba && colors?.getElementSize() === 3) {
    const rgb = rgba;
    rgba = Float64Array.from({ length: 4 * colors.getCount() }, (_, i) => (i % 4 === 3 ? 1 : rgb[i - (i >> 2)]));
  }
  return {
    ...mesh,
    uvs: perVertex(uvs && floatsOf(uvs)),
    normals: perVertex(morphed(primitive, 'NORMAL', weights)),
    colors: perVertex(rgba),
  };
}

/** A skinned primitive in the file's world. Its own node's transform plays no part, as the standard says. */
export function skinMesh(
  mesh: TriangleMesh,
  primitive: Primitive,
  node: Node,
  worldOf: (node: Node) => Matrix4,
): TriangleMesh {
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
  const positions = new Float64Array(mesh.positions.length);
  const totals = new Float64Array(positions.length / 3);
  for (let set = 0; ; set++) {
    const [indices, weights] = [`JOINTS_${set}`, `WEIGHTS_${set}`].map((semantic) => primitive.getAttribute(semantic));
    if (!indices || !weights) break;
    const jointOf = floatsOf(indices);
    for (const [i, weight] of floatsOf(weights).entries()) {
      if (weight === 0) continue;
      if (!joints[jointOf[i]])
        throw new InputError(`a vertex is bound to joint ${jointOf[i]}, which its skin lacks. Export the file again.`);
      const vertex = i >> 2;
      const moved = applyAffine(joints[jointOf[i]], mesh.positions.subarray(3 * vertex, 3 * vertex + 3));
      for (let axis = 0; axis < 3; axis++) positions[3 * vertex + axis] += weight * moved[axis];
      totals[vertex] += weight;
    }
  }
  for (let i = 0; i < positions.length; i++) {
    const total = totals[Math.floor(i / 3)];
    positions[i] = total > 0 ? positions[i] / total : mesh.positions[i];
  }
  return {
    ...mesh,
    positions,
    normals: mesh.normals && { ...mesh.normals, values: deformedNormals(mesh.triangles, mesh.normals, positions) },
  };
}
