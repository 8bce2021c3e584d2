// What a mesh file holds is shown, or named in a warning or refusal.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { encodePng } from '../../src/image/image-file.js';
import { createScene, exportScene, readCalibration, readMesh } from '../../src/index.js';
import { makeImage, pixelAt } from '../camcorder/helpers.js';
import { writeGltf } from '../gltf/helpers.js';
import { scratchFolder, sharedData } from '../helpers/programs.js';
import { downCamera, framesOf, needBlender, overPixels, writeInput } from '../helpers/scenes.js';

/** The unit square about the origin fills its 8 x 8 pixels. */
const camera = downCamera({ size: [8, 8], f: 8, sensor: { color: 'rgb', bits: 8, encoding: 'srgb' } });
const sceneOf = (mesh, more = {}) => ({ objects: [{ name: 'it', mesh, ...more }], cameras: [camera] });
const warningsOf = async (mesh, more) =>
  (await createScene({ version: 1, ...sceneOf(mesh, more) })).warnings.join('\n');
const look = async (mesh, options) =>
  (await framesOf({ ...sceneOf(mesh), lights: [{ type: 'ambient', intensity: 1 }], truth: ['object'] }, options))[0]
    .cameras.cam;

const CORNERS = ['-0.5 -0.5 0', '0.5 -0.5 0', '0.5 0.5 0', '-0.5 0.5 0'];

describe('OBJ', () => {
  const SQUARE = `${CORNERS.map((corner) => `v ${corner}\n`).join('')}vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n`;

  async function writeObj(mtl, head = 'mtllib a.mtl\nusemtl m\n') {
    const folder = scratchFolder();
    const images = {
      brown: makeImage(2, 2, (_x, _y, c) => [90, 40, 10][c]),
      top: makeImage(8, 8, (_x, y) => (y < 3 ? 255 : 0), { channels: 1 }),
      left: makeImage(8, 8, (x, _y, c) => (c === 1 && x < 5 ? 255 : 0), { channels: 2 }),
    };
    for (const [name, image] of Object.entries(images)) writeInput(`${name}.png`, await encodePng(image), folder);
    writeInput('a.mtl', `newmtl m\n${mtl}\n`, folder);
    return writeInput('a.obj', head + SQUARE, folder);
  }

  test.for([
    ['a grey image', 'map_Kd brown.png\nmap_d top.png', (_x, y) => y < 3],
    ['an alpha, with no colour map', 'map_d left.png', (x) => x < 5],
    ["the colour's own opaque image", 'map_d brown.png\nmap_Kd brown.png', () => true],
  ])('map_d cuts holes by %s, in an export too', async ([, mtl, isSolid]) => {
    const mesh = await writeObj(mtl);
    const exported = join(scratchFolder(), 'a.glb');
    await exportScene(await createScene({ version: 1, ...sceneOf(mesh) }), exported);
    const [own, copy] = [await look(mesh), await look(exported)];
    const expected = [...overPixels([8, 8], (x, y) => (isSolid(x, y) ? 0 : -1))];
    expect([[...own.truth.object.data], [...copy.truth.object.data]]).toEqual([expected, expected]);
    expect(copy.image).toEqual(own.image);
    expect(await warningsOf(mesh)).toBe('');
  });

  test('Blender cuts the same holes', async (context) => {
    const mesh = await writeObj('Kd 0 0 0\nKe 1 1 1\nmap_d top.png');
    const { image } = await look(mesh, { renderer: 'blender', blender: needBlender(context) });
    expect([2, 3].map((y) => pixelAt(image, 4, y)[0])).toEqual([255, 0]);
  });

  test.for([
    ['the only material serves a file without usemtl', 'map_Kd brown.png', 'mtllib a.mtl\n'],
    ['map_Ke glows', 'Kd 0 0 0\nmap_Ke brown.png', undefined],
  ])('%s', async ([, mtl, head]) => {
    expect(pixelAt((await look(await writeObj(mtl, head))).image, 3, 3)).toEqual([90, 40, 10]);
  });

  test("MeshLab's Tr 1 is opaque, and gets no warning", async () => {
    expect(await warningsOf(await writeObj('Kd 1 1 1\nTr 1.000000'))).toBe('');
  });

  test.for([
    ['d 0.3', undefined, 'translucent (opacity 0.3)'],
    ['Tr 0.75', undefined, 'translucent (opacity 0.25)'],
    ['map_Bump -bm 2 top.png\ndisp top.png\nnever_seen 3', undefined, 'map_Bump, disp, never_seen are not read'],
    ['map_Kd -mm 0.2 0.5 brown.png', undefined, 'map_Kd -mm is not read'],
    ['map_d gone.png', undefined, 'gone.png is missing'],
    ['newmtl n', 'mtllib a.mtl\n', 'no usemtl line'],
    ['map_Kd brown.png', 'mtllib a.mtl\nusemtl m\nf 1 2 3\n', 'no texture coordinates, so they are black'],
    ['', '', 'the file a.mtl is not read'],
    ['', 'mtllib a.mtl\nl 1 2\ncall other.obj\n', 'l (lines), call are not read'],
    ['', 'mtllib a.mtl\ns 1\n', 'smoothing groups'],
    ['', 'mtllib a.mtl\nv 0 0 0 1 0 0\n', 'only some of its vertices have a colour'],
  ])('%j with %j is named', async ([mtl, head, expected]) => {
    expect(await warningsOf(await writeObj(mtl, head))).toContain(expected);
  });

  test('what exporters always write is quiet, as are unused and replaced materials', async () => {
    const usual =
      'Ns 250\nKa 1 1 1\nKs 0.5 0.5 0.5\nKe 0 0 0\nNi 1.45\nd 1.0\nTr 0\nTf 1.00 1.00 1.00\nillum 2\nPm 0.0';
    const head = 'mtllib a.mtl\no Plane\ng all\ns off\nusemtl m\n';
    expect(await warningsOf(await writeObj(`${usual}\nnewmtl spare\nd 0.5\nbump top.png`, head))).toBe('');
    expect(await warningsOf(await writeObj('d 0.5\nbump top.png'), { material: { color: 0.5 } })).toBe('');
  });
});

describe('PLY', () => {
  const rgb = (prefix = '') => ['red', 'green', 'blue'].map((name) => `property uchar ${prefix}${name}\n`).join('');
  const LIST = 'property list uchar int vertex_indices\n';
  const writePly = (properties, values, elements, rows) =>
    writeInput(
      'a.ply',
      `ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n${properties}${elements}end_header\n` +
        `${CORNERS.map((corner) => `${corner} ${values}\n`).join('')}${rows}\n`,
    );
  const QUAD = [`element face 1\n${LIST}`, '4 0 1 2 3'];

  test('faces have their colours, in an export too', async () => {
    const mesh = writePly('', '', `element face 2\n${LIST}${rgb()}`, '3 0 1 2 10 120 240\n3 0 2 3 220 30 90');
    const exported = join(scratchFolder(), 'a.glb');
    await exportScene(await createScene({ version: 1, ...sceneOf(mesh) }), exported);
    for (const { image } of [await look(mesh), await look(exported)])
      expect([...pixelAt(image, 6, 6), ...pixelAt(image, 1, 1)]).toEqual([10, 120, 240, 220, 30, 90]);
  });

  test('diffuse_red is a colour, and strips are triangles', async () => {
    expect(pixelAt((await look(writePly(rgb('diffuse_'), '7 99 201', ...QUAD))).image, 3, 3)).toEqual([7, 99, 201]);
    const strips = writePly('', '', `element tristrips 1\n${LIST}`, '9 0 1 3 2 -1 1 1 2 3');
    expect([...(await readMesh(strips)).triangles]).toEqual([0, 1, 3, 3, 1, 2, 2, 1, 3]);
  });

  test('properties that nothing read are named, unless they are measurements or opaque', async () => {
    const properties = `${rgb()}property uchar alpha\nproperty float quality\nproperty float f_dc_0\n`;
    expect(await warningsOf(writePly(properties, '1 2 3 255 0.5 0', ...QUAD))).toBe('');
    expect(await warningsOf(writePly(properties, '1 2 3 100 0.5 2', ...QUAD))).toContain(
      'vertex.alpha, vertex.f_dc_0 are not read',
    );
  });
});

test('colours in a binary STL are named', async () => {
  const bytes = Buffer.alloc(134);
  bytes.writeUInt32LE(1, 80);
  for (const at of [108, 124]) bytes.writeFloatLE(1, at);
  expect(await warningsOf(writeInput('a.stl', bytes))).toBe('');
  bytes.writeUInt16LE(0x801f, 132);
  expect(await warningsOf(writeInput('a.stl', bytes))).toContain('its colours are not read');
});

test.for([
  ['a.FBX', 'x', /an FBX file.*Blender/],
  ['a.obj', 'Kaydara FBX Binary  \0', /an FBX file/],
  ['a.usdz', 'PK\x03\x04', /a USD file/],
  ['a.stl', 'ISO-10303-21;\nHEADER;', /a STEP file/],
  ['a.glb', '\n<!DOCTYPE html>\n<html>', /a web page/],
  ['a.ply', 'PK\x03\x04', /a ZIP archive/],
])('%s that holds %j is named for what it is', async ([name, content, expected]) => {
  await expect(readMesh(writeInput(name, content))).rejects.toThrow(expected);
});

describe('glTF', () => {
  const withMaterial = (material, more = {}) => ({
    meshes: [{ primitives: [{ attributes: { POSITION: 0 }, material: 0 }] }],
    materials: [material],
    ...more,
  });
  const withLamp = (height, light) => ({
    nodes: [{ mesh: 0 }, { translation: [0, height, 0], extensions: { KHR_lights_punctual: { light: 0 } } }],
    extensions: { KHR_lights_punctual: { lights: [{ type: 'point', intensity: 500, ...light }] } },
  });
  const features = { EXT_mesh_features: { featureIds: [{ featureCount: 1, propertyTable: 4 }] } };

  test.for([
    [{ nodes: [{ mesh: 0, extensions: { ACME_offset: { by: [1, 0, 0] } } }] }, 'the extension ACME_offset is not read'],
    [{ shapes: [{}] }, 'the key shapes is not read'],
    [{ scenes: [{ nodes: [0] }, { name: 'other', nodes: [0] }] }, 'the scene "other" is not read'],
    [{ meshes: [{ primitives: [4, 1].map((mode) => ({ attributes: { POSITION: 0 }, mode })) }] }, 'LINES is not read'],
    [withMaterial({ extensions: { KHR_materials_sheen: { sheenColorFactor: [1, 0, 0] } } }), 'KHR_materials_sheen'],
    [withMaterial({}, { textures: [{ extensions: { KHR_texture_basisu: { source: 0 } } }] }), 'KHR_texture_basisu'],
    [withLamp(10), 'its lights are dim'],
    [withLamp(1, { range: 0.5 }), 'range of 0.5 m'],
  ])('%j is named', async ([json, expected]) => {
    expect(await warningsOf(writeGltf(() => json))).toContain(expected);
  });

  test.for([
    withLamp(1, { range: 40 }),
    withMaterial({ extensions: { KHR_materials_clearcoat: {}, KHR_materials_ior: { ior: 1.45 } } }),
    {
      extensionsUsed: ['EXT_mesh_features'],
      meshes: [{ primitives: [{ attributes: { POSITION: 0 }, extensions: features }] }],
    },
    { nodes: [{ mesh: 0, extras: { extensions: { mine: {} } } }] },
  ])('%j is quiet', async (json) => {
    expect(await warningsOf(writeGltf(() => json))).toBe('');
  });

  test.for([
    [{ znear: 0.1 }, 0],
    [{ znear: 0.1, zfar: 150 }, 1],
    [{ znear: 250, zfar: 300 }, 1],
  ])('a camera 200 m away with %j gets %i warnings', async ([clipping, count]) => {
    const path = writeGltf(() => ({
      nodes: [{ mesh: 0 }, { camera: 0, translation: [0, 0, 200], scale: [3, 3, 3] }],
      cameras: [{ type: 'perspective', perspective: { yfov: 0.5, ...clipping } }],
    }));
    const warnings = [];
    await readCalibration(path, { size: [8, 8], onWarning: (message) => warnings.push(message) });
    expect(warnings).toEqual(Array(count).fill(expect.stringContaining('clipping distances')));
  });

  test('an extension counts although it is not declared', async () => {
    const nodes = [{ mesh: 0 }, { mesh: 0, extensions: { KHR_node_visibility: { visible: false } } }];
    expect((await readMesh(writeGltf(() => ({ nodes })))).triangles).toHaveLength(3);
  });

  test.for([
    [{ nodes: [{ mesh: 0 }, { children: [0] }, { children: [0] }] }, 'under nodes[1] and under nodes[2]'],
    [{ nodes: [{ mesh: 0 }, { children: [0] }], scenes: [{ nodes: [1, 0] }] }, 'root of a scene and under nodes[1]'],
  ])('a node in two places is refused: %j', async ([json, expected]) => {
    await expect(readMesh(writeGltf(() => json))).rejects.toThrow(expected);
  });

  test("of other people's files, only the one with loose edges gets a warning", async (context) => {
    const folder = sharedData(context, 'gltf');
    const warned = [];
    for (const name of readdirSync(folder).filter((file) => /\.gl(b|tf)$/.test(file)))
      if (await warningsOf(join(folder, name))) warned.push(name);
    expect(warned).toEqual(['22_vertex_color.gltf']);
  });
});
