// Corners of the glTF standard that exporters seldom reach, each with the value that the standard gives.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Document, NodeIO } from '@gltf-transform/core';
import { EXTMeshoptCompression } from '@gltf-transform/extensions';
import { MeshoptEncoder } from 'meshoptimizer';
import { expect, test } from 'vitest';
import { readGltf } from '../../src/formats/gltf/read-gltf.js';
import { encodePng } from '../../src/image/image-file.js';
import { createScene, exportScene } from '../../src/index.js';
import { scratchFolder } from '../helpers/programs.js';
import { downCamera, framesOf, writeInput } from '../helpers/scenes.js';
import { writeGltf } from './helpers.js';

async function read(path, unitsPerMetre = 1) {
  const warnings = [];
  const file = await readGltf(path, { unitsPerMetre, warn: (text) => warnings.push(text) });
  const positions = Array.from(file.meshes[0].mesh.positions, (value) => value + 0);
  return { ...file, positions, warnings: warnings.join('\n') };
}

function edited(path, edit) {
  const json = JSON.parse(readFileSync(path, 'utf8'));
  edit(json);
  return writeInput('model.gltf', json);
}

const primitiveWith = (attributes, more = {}) => [
  { primitives: [{ attributes: { POSITION: 0, ...attributes }, ...more }] },
];

test('the sparse parts of an accessor have offsets of their own, and must fit their views', async () => {
  const path = writeGltf(
    (add) => void [add('SCALAR', [0, 0, 0, 0]), add('VEC3', [1, 2, 3, 7, 7, 7])],
    [9, 9, 9, ...Array(9).fill(0)],
  );
  const sparse = (count) => ({ count, indices: { bufferView: 1, componentType: 5125 }, values: { bufferView: 2 } });
  const withCount = (count) =>
    edited(path, ({ accessors }) => Object.assign(accessors[0], { byteOffset: 12, count: 3, sparse: sparse(count) }));
  expect((await read(withCount(1))).positions).toEqual([1, -3, 2, 0, 0, 0, 0, 0, 0]);
  await expect(read(withCount(3))).rejects.toThrow(/accessors\[0\] reaches past/);
});

test.for([
  [5, [0, 1, 2, 1, 3, 2, 2, 3, 4]],
  [6, [1, 2, 0, 2, 3, 0, 3, 4, 0]],
])('mode %i lists its corners in the order of the standard', async ([mode, expected]) => {
  const path = writeGltf(
    () => ({ meshes: primitiveWith({}, { mode }) }),
    Array.from({ length: 15 }, (_, i) => i ** 2),
  );
  expect([...(await read(path)).meshes[0].mesh.triangles]).toEqual(expected);
});

test('a hidden node hides the meshes and lights below it', async () => {
  const hidden = { KHR_node_visibility: { visible: false } };
  const path = writeGltf(() => ({
    nodes: [
      { name: 'shown', mesh: 0 },
      { mesh: 0, extensions: hidden, children: [2] },
      { mesh: 0, extensions: { KHR_lights_punctual: { light: 0 } } },
    ],
    extensions: { KHR_lights_punctual: { lights: [{ type: 'point' }] } },
    extensionsUsed: ['KHR_lights_punctual', 'KHR_node_visibility'],
  }));
  const { meshes, lighting } = await read(path);
  expect([meshes.map(({ name }) => name), lighting]).toEqual([['shown'], undefined]);
});

test('a vertex without weights follows its first joint, and a primitive without joints its node', async () => {
  const skinned = (isBound) =>
    writeGltf((add) => ({
      nodes: [{ mesh: 0, skin: 0, translation: [5, 0, 0] }, { translation: [0, 2, 0] }],
      skins: [{ joints: [1] }],
      meshes: primitiveWith(
        isBound && { JOINTS_0: add('VEC4', Array(12).fill(0)), WEIGHTS_0: add('VEC4', [1, ...Array(11).fill(0)]) },
      ),
    }));
  expect((await read(skinned(true), 1000)).positions).toEqual([1000, 0, 2000, 0, 1000, 2000, 0, 0, 2000]);
  expect((await read(skinned(false), 1000)).positions).toEqual([6000, 0, 0, 5000, 1000, 0, 5000, 0, 0]);
});

test('morph targets move texture coordinates and colours too, and a short one is refused', async () => {
  const morphing = (target, more = () => ({})) =>
    writeGltf((add) => ({
      nodes: [{ mesh: 0, weights: [0.5] }],
      meshes: primitiveWith(
        { TEXCOORD_0: add('VEC2', [0, 0, 1, 0, 0, 1]), COLOR_0: add('VEC4', Array(12).fill(1)) },
        { targets: [target(add)] },
      ),
      ...more(add),
    }));
  const paint = (add) => ({ TEXCOORD_0: add('VEC2', Array(6).fill(1)), COLOR_0: add('VEC3', Array(9).fill(-1)) });
  const { uvs, colors } = (await read(morphing(paint))).meshes[0].mesh;
  expect([...uvs.values, ...colors.values.subarray(8)]).toEqual([0.5, 0.5, 1.5, 0.5, 0.5, 1.5, 0.5, 0.5, 0.5, 1]);
  const played = (add) => ({
    animations: [
      {
        samplers: [{ input: add('SCALAR', [0, 1]), output: add('SCALAR', [0, 1]) }],
        channels: [{ sampler: 0, target: { node: 0, path: 'weights' } }],
      },
    ],
  });
  expect((await read(morphing(paint, played))).warnings).toMatch(/stay as they are in frame 0/);
  await expect(read(morphing((add) => ({ POSITION: add('VEC3', [1, 1, 1]) })))).rejects.toThrow(/differ in length/);
});

test('meshopt is read under both its names, also if it is listed as required only', async () => {
  await MeshoptEncoder.ready;
  const document = new Document();
  document.createExtension(EXTMeshoptCompression).setRequired(true);
  const positions = document.createAccessor().setType('VEC3').setBuffer(document.createBuffer());
  positions.setArray(Float32Array.of(1, 2, 3, 4, 5, 6, 7, 8, 0));
  const mesh = document.createMesh().addPrimitive(document.createPrimitive().setAttribute('POSITION', positions));
  document.createScene().addChild(document.createNode().setMesh(mesh));
  const io = new NodeIO().registerExtensions([EXTMeshoptCompression]);
  const { json, resources } = await io.registerDependencies({ 'meshopt.encoder': MeshoptEncoder }).writeJSON(document);
  const folder = scratchFolder();
  writeInput('a b%.bin', Buffer.from(resources[json.buffers[0].uri]), folder);
  json.buffers[0].uri = 'a%20b%25.bin';
  for (const text of [
    JSON.stringify(json).replaceAll('EXT_meshopt', 'KHR_meshopt'),
    JSON.stringify({ ...json, extensionsUsed: undefined }),
  ])
    expect((await read(writeInput('model.gltf', text, folder))).positions).toEqual([1, -3, 2, 4, -6, 5, 7, 0, 8]);
});

test('glass gets a warning, and restarted strips are refused by name', async () => {
  const glass = writeGltf(() => ({
    meshes: primitiveWith({}, { material: 0 }),
    materials: [{ name: 'pane', extensions: { KHR_materials_transmission: { transmissionFactor: 1 } } }],
    extensionsUsed: ['KHR_materials_transmission'],
  }));
  expect((await read(glass)).warnings).toMatch(/"pane" is glass/);
  const restarted = writeGltf(() => ({ extensionsRequired: ['KHR_mesh_primitive_restart'] }));
  await expect(read(restarted)).rejects.toThrow(/requires the extension KHR_mesh_primitive_restart/);
});

const FLOOR = [-9, 0, 9, 9, 0, 9, 0, 0, -9];

test('the alpha of a grey image cuts holes', async () => {
  const png = await encodePng({ width: 2, height: 1, channels: 2, data: Uint8Array.of(200, 0, 200, 255) });
  const mesh = writeGltf(
    (add) => ({
      meshes: primitiveWith({ TEXCOORD_0: add('VEC2', [0, 0, 1, 0, 0.5, 1]) }, { material: 0 }),
      materials: [{ alphaMode: 'MASK', pbrMetallicRoughness: { baseColorTexture: { index: 0 } } }],
      textures: [{ source: 0 }],
      images: [{ uri: `data:image/png;base64,${png.toString('base64')}` }],
    }),
    FLOOR,
  );
  const cameras = [downCamera({ size: [4, 1] })];
  const [frame] = await framesOf({ objects: [{ name: 'floor', mesh }], cameras, truth: ['object'] });
  expect([...frame.cameras.cam.truth.object.data]).toEqual([-1, -1, 0, 0]);
});

test('a mirrored node keeps the order of its corners, and its front', async () => {
  const normalZ = async (scale) => {
    const mesh = writeGltf(() => ({ nodes: [{ mesh: 0, scale }] }), FLOOR);
    const cameras = [downCamera({ size: [1, 1] })];
    const [frame] = await framesOf({ objects: [{ name: 'floor', mesh }], cameras, truth: ['normal'] });
    return frame.cameras.cam.truth.normal.data[2];
  };
  expect([await normalZ([1, 1, 1]), await normalZ([-1, 1, 1]), await normalZ([1, -1, 1])]).toEqual([1, 1, -1]);
});

test('a scale that mirrors keeps normals outwards and the sign of shear, also through an export', async () => {
  const displacement = {
    type: 'affine',
    gradient: [
      [0, 0.02],
      [0.02, 0],
    ],
  };
  const look = (object) =>
    framesOf({
      frames: 2,
      objects: [object],
      cameras: [downCamera({ size: [1, 1], height: 2 })],
      truth: ['normal', 'strain', 'barycentric'],
    });
  // The mirror leaves X and Y alone, so the top of the box is sheared alike.
  const box = (scale) => ({
    name: 'box',
    shape: { type: 'box', size: [1, 1, 1] },
    position: [0.1, 0.2, 0],
    scale,
    displacement,
  });
  const path = join(scratchFolder(), 'mirrored.glb');
  await exportScene(
    await createScene({ version: 1, frames: 2, objects: [box([1, 1, -1])], cameras: [downCamera()] }),
    path,
  );
  for (const object of [box(1), box([1, 1, -1]), { name: 'box', mesh: path }]) {
    const { normal, strain } = (await look(object))[1].cameras.cam.truth;
    expect(normal.data[2]).toBeCloseTo(1, 6);
    expect(strain.data[2]).toBeCloseTo(0.02, 6);
  }
});
