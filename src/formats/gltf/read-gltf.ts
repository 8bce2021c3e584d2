import type { Node } from '@gltf-transform/core';
import type { InstancedMesh } from '@gltf-transform/extensions';
import { Matrix4 } from 'three/src/math/Matrix4.js';
import { joinMeshes, type TriangleMesh, transformMesh } from '../../mesh/triangle-mesh.js';
import { type Warn, within } from '../../support/errors.js';
import { checkTriangleCount } from '../../support/limits.js';
import { Unread } from '../../support/unread.js';
import type { ImportedMesh, MeshFile } from '../mesh/imported.js';
import type { MeshFileOptions } from '../mesh/read-mesh-file.js';
import type { Playback } from './animation.js';
import { reportUnreadMaterials, reportUnreadScene } from './extensions.js';
import { readLights } from './lights.js';
import { GltfMaterials } from './materials.js';
import { compose, NodeTree } from './node-tree.js';
import { withGltf } from './open-gltf.js';
import { affineOf, floatsOf, isBound, primitiveMesh, skinMesh, triangleCountOf } from './primitives.js';

const MODES_WITHOUT_AREA = ['POINTS', 'LINES', 'LINE_LOOP', 'LINE_STRIP'];

const instancingOf = (node: Node) => node.getExtension<InstancedMesh>('EXT_mesh_gpu_instancing');
const copiesOf = (node: Node): number | undefined => instancingOf(node)?.listAttributes()[0]?.getCount();

/** Where each copy of a node's mesh stands within the node: one copy, unless it is instanced on the GPU. */
function placementsOf(node: Node): Matrix4[] {
  const [instancing, count] = [instancingOf(node), copiesOf(node)];
  if (!instancing || count === undefined) return [new Matrix4()];
  const [translations, rotations, scales] = ['TRANSLATION', 'ROTATION', 'SCALE'].map((semantic) => {
    const accessor = instancing.getAttribute(semantic);
    return accessor && floatsOf(accessor);
  });
  return Array.from({ length: count }, (_, i) =>
    compose(
      translations?.subarray(3 * i, 3 * i + 3) ?? [0, 0, 0],
      rotations?.subarray(4 * i, 4 * i + 4) ?? [0, 0, 0, 1],
      scales?.subarray(3 * i, 3 * i + 3) ?? [1, 1, 1],
    ),
  );
}

const primitivesOf = (node: Node) => node.getMesh()?.listPrimitives().filter(triangleCountOf) ?? [];
const countOf = (node: Node): number =>
  primitivesOf(node).reduce((sum, primitive) => sum + triangleCountOf(primitive), 0);

function instancesOf(node: Node, tree: NodeTree, materials: GltfMaterials, warn: Warn): ImportedMesh[] {
  const primitives = primitivesOf(node);
  const used = primitives.map((primitive) => materials.get(primitive.getMaterial()));
  const skin = node.getSkin();
  const meshAt = (frame: number): TriangleMesh =>
    within(`node "${node.getName()}"`, () =>
      joinMeshes(
        primitives.map((primitive, i) => {
          const part = primitiveMesh(primitive, tree.weightsAt(node, frame), used[i].uvSet);
          return skin ? skinMesh(part, primitive, node, (joint) => tree.worldAt(joint, frame)) : part;
        }),
      ),
    );
  // The node of a skin does not place it, but still says which side is its front.
  const isMirrored = skin !== null && tree.worldAt(node, 0).determinant() < 0;
  const sidedAt = (frame: number): TriangleMesh => ({ ...meshAt(frame), isMirrored });
  const local = sidedAt(0);
  const materialOfTriangle = new Int32Array(local.triangles.length / 3);
  for (let i = 0, start = 0; i < primitives.length; start += triangleCountOf(primitives[i++]))
    materialOfTriangle.fill(i, start);
  const isAllBound = primitives.every(isBound);
  const deforms =
    tree.morphs(node) ||
    (skin && [...skin.listJoints(), ...(isAllBound ? [] : [node])].some((each) => tree.moves(each)));
  const morphedSemantics = primitives.flatMap((each) => each.listTargets().flatMap((target) => target.listSemantics()));
  if (tree.morphs(node) && morphedSemantics.some((semantic) => /^(TEXCOORD|COLOR)_/.test(semantic)))
    warn(`node "${node.getName()}" morphs its texture coordinates or colours, but they stay as they are in frame 0.`);
  const isAnimated = tree.frameCount > 1 && (deforms || (!skin && tree.moves(node)));
  return placementsOf(node).map((placement) => {
    const matrixAt = (frame: number): number[] =>
      affineOf(skin ? new Matrix4() : tree.worldAt(node, frame).multiply(placement));
    return {
      name: node.getName() || node.getMesh()?.getName() || undefined,
      mesh: transformMesh(local, matrixAt(0)),
      materials: used.map(({ material }) => material),
      materialOfTriangle,
      motion: isAnimated
        ? { frameCount: tree.frameCount, local, matrixAt, meshAt: deforms ? sidedAt : undefined }
        : undefined,
    };
  });
}

function reportPointsAndLines(tree: NodeTree, warn: Warn): void {
  const primitives = tree.nodes.flatMap(
    (node) => (node.getMesh() && tree.shows(node) && node.getMesh()?.listPrimitives()) || [],
  );
  new Unread(['primitive mode', 'primitive modes'])
    .meet(primitives.flatMap((primitive) => MODES_WITHOUT_AREA[primitive.getMode()] ?? []))
    .report(warn, 'Points and lines have no surface, and are not drawn.');
}

/** Reads each mesh instance and light of a glTF file's scene, turned to Z up and scaled to the scene's units. */
export function readGltf(path: string, options: MeshFileOptions & Playback): Promise<MeshFile> {
  const { unitsPerMetre, warn } = options;
  return withGltf(path, (gltf) => {
    const tree = new NodeTree(gltf, unitsPerMetre, options);
    const nodes = tree.nodes.filter((node) => countOf(node) > 0 && tree.shows(node));
    checkTriangleCount(nodes.reduce((sum, node) => sum + countOf(node) * (copiesOf(node) ?? 1), 0));
    const materials = new GltfMaterials(path, warn);
    reportUnreadScene(gltf.json, warn);
    reportPointsAndLines(tree, warn);
    const materialWarnings: string[] = [];
    reportUnreadMaterials(gltf.json, (message) => materialWarnings.push(message));
    const meshes = nodes.flatMap((node) => instancesOf(node, tree, materials, warn));
    return {
      files: gltf.files,
      meshes: meshes.map((mesh) => ({ ...mesh, materialWarnings })),
      lighting: readLights(gltf.document, tree, unitsPerMetre, meshes),
    };
  });
}
