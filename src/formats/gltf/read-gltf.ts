import { type Document, type JSONDocument, Logger, type Node, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS, type InstancedMesh } from '@gltf-transform/extensions';
import { Matrix4 } from 'three/src/math/Matrix4.js';
import { Quaternion } from 'three/src/math/Quaternion.js';
import { Vector3 } from 'three/src/math/Vector3.js';
import { joinMeshes, transformMesh } from '../../mesh/triangle-mesh.js';
import { InputError, messageOf, within } from '../../support/errors.js';
import { checkTriangleCount } from '../../support/limits.js';
import { readBytes } from '../../support/read-file.js';
import type { ImportedMesh, MeshFile } from '../mesh/imported.js';
import type { MeshFileOptions } from '../mesh/read-mesh-file.js';
import { readContainer } from './container.js';
import { GltfMaterials } from './materials.js';
import { affineOf, floatsOf, primitiveMesh, skinMesh, triangleCountOf } from './primitives.js';

/** Basis textures cannot be decoded here; without the extension, a file's PNG or JPEG fallback is used. */
const EXTENSIONS = ALL_EXTENSIONS.filter((extension) => extension.EXTENSION_NAME !== 'KHR_texture_basisu');

async function parse(source: JSONDocument): Promise<Document> {
  const { extensionsRequired = [], extensionsUsed = [] } = source.json;
  const unknown = extensionsRequired.find((name) => !EXTENSIONS.some((extension) => extension.EXTENSION_NAME === name));
  if (unknown) throw new InputError(`it requires the extension ${unknown}, which is not supported. Export it without.`);
  const io = new NodeIO().setLogger(new Logger(Logger.Verbosity.SILENT)).registerExtensions(EXTENSIONS);
  if (extensionsUsed.includes('KHR_draco_mesh_compression')) {
    io.registerDependencies({ 'draco3d.decoder': await (await import('draco3dgltf')).default.createDecoderModule() });
  }
  if (extensionsUsed.some((name) => name.endsWith('_meshopt_compression'))) {
    const { MeshoptDecoder } = await import('meshoptimizer/decoder');
    await MeshoptDecoder.ready;
    io.registerDependencies({ 'meshopt.decoder': MeshoptDecoder });
  }
  return io.readJSON(source);
}

function compose(translation: ArrayLike<number>, rotation: ArrayLike<number>, scale: ArrayLike<number>): Matrix4 {
  const turn = new Quaternion().fromArray(Array.from(rotation)).normalize();
  return new Matrix4().compose(new Vector3().fromArray(translation), turn, new Vector3().fromArray(scale));
}

/** Where each copy of a node's mesh stands within the node: one copy, unless it is instanced on the GPU. */
function placementsOf(node: Node): Matrix4[] {
  const instancing = node.getExtension<InstancedMesh>('EXT_mesh_gpu_instancing');
  const count = instancing?.listAttributes()[0]?.getCount();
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

/** The nodes of the file's scene, depth first. */
function listSceneNodes(document: Document): Node[] {
  const root = document.getRoot();
  const scene = root.getDefaultScene() ?? root.listScenes()[0];
  const pending = (scene?.listChildren() ?? root.listNodes().filter((node) => !node.getParentNode())).toReversed();
  const nodes = new Set<Node>();
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (nodes.has(node)) throw new InputError(`node "${node.getName()}" is its own ancestor. Export the file again.`);
    nodes.add(node);
    for (const child of node.listChildren().toReversed()) pending.push(child);
  }
  return [...nodes];
}

function listMeshes(
  document: Document,
  source: JSONDocument,
  materials: GltfMaterials,
  unitsPerMetre: number,
): ImportedMesh[] {
  // The parser splits a node's matrix into parts, which rounds it.
  const written = new Map(
    document
      .getRoot()
      .listNodes()
      .map((node, i) => [node, source.json.nodes?.[i].matrix]),
  );
  const nodes = listSceneNodes(document);
  const worlds = new Map<Node | null, Matrix4>();
  for (const node of nodes) {
    const matrix = written.get(node);
    const local = matrix
      ? new Matrix4().fromArray(matrix)
      : compose(node.getTranslation(), node.getRotation(), node.getScale());
    worlds.set(node, local.premultiply(worlds.get(node.getParentNode()) ?? new Matrix4()));
  }
  const worldOf = (node: Node): Matrix4 => worlds.get(node) ?? new Matrix4().fromArray(node.getWorldMatrix());
  const s = unitsPerMetre;
  const sceneFromGltf = new Matrix4(s, 0, 0, 0, 0, 0, -s, 0, 0, s, 0, 0, 0, 0, 0, 1);
  const primitivesOf = (node: Node) => node.getMesh()?.listPrimitives().filter(triangleCountOf) ?? [];
  const countOf = (node: Node): number =>
    primitivesOf(node).reduce((sum, primitive) => sum + triangleCountOf(primitive), 0);
  checkTriangleCount(nodes.reduce((sum, node) => sum + countOf(node) * placementsOf(node).length, 0));

  return nodes.filter(countOf).flatMap((node) => {
    const primitives = primitivesOf(node);
    const weights = node.getWeights().length > 0 ? node.getWeights() : (node.getMesh()?.getWeights() ?? []);
    const used = primitives.map((primitive) => materials.get(primitive.getMaterial()));
    const parts = within(`node "${node.getName()}"`, () =>
      primitives.map((primitive, i) => {
        const part = primitiveMesh(primitive, weights, used[i].uvSet);
        return node.getSkin() ? skinMesh(part, primitive, node, worldOf) : part;
      }),
    );
    const mesh = joinMeshes(parts);
    const materialOfTriangle = new Int32Array(mesh.triangles.length / 3);
    for (let i = 0, start = 0; i < parts.length; start += parts[i++].triangles.length / 3)
      materialOfTriangle.fill(i, start);
    const sceneFromNode = sceneFromGltf.clone().multiply(node.getSkin() ? new Matrix4() : worldOf(node));
    return placementsOf(node).map((placement) => ({
      name: node.getName() || node.getMesh()?.getName() || undefined,
      mesh: transformMesh(mesh, affineOf(placement.premultiply(sceneFromNode))),
      materials: used.map(({ material }) => material),
      materialOfTriangle,
    }));
  });
}

/** Reads each mesh instance of a glTF file's scene, turned to Z up and scaled to the scene's units. */
export function readGltf(path: string, { unitsPerMetre, warn }: MeshFileOptions): Promise<MeshFile> {
  const bytes = readBytes(path);
  return within(path, async () => {
    try {
      const { document: source, files } = readContainer(bytes, path);
      const document = await parse(source);
      if (document.getRoot().listAnimations().length > 0)
        warn('its animation is not played: the model stands in its rest pose.');
      return { files, meshes: listMeshes(document, source, new GltfMaterials(path, warn), unitsPerMetre) };
    } catch (error) {
      // The parser trusts the file's structure, so a damaged one surfaces as any kind of error.
      if (error instanceof InputError) throw error;
      throw new InputError(`it is not valid glTF (${messageOf(error)}). Export it again.`, { cause: error });
    }
  });
}
