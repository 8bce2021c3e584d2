import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodePng } from '../../src/image/image-file.js';
import { createScene, readCalibration } from '../../src/index.js';
import { applyRigid } from '../../src/math/rigid.js';
import { splitAffine } from '../../src/math/split-affine.js';
import { applyAffine, boundsCentre, boundsDiagonal, boundsOf } from '../../src/mesh/triangle-mesh.js';
import { sharedData } from '../helpers/programs.js';
import { BLENDERS, downCamera, framesOf, levelsOf, mean, needBlender, worstError } from '../helpers/scenes.js';
import { inBlender } from '../panel/in-blender.js';
import { setDistance, verticesAt, writeGltf } from './helpers.js';

const sceneOf = (mesh, object = {}, rest = {}) =>
  createScene({ version: 1, objects: [{ name: 'model', mesh, ...object }], cameras: [downCamera()], ...rest });

const channel = (add, path, interpolation, times, values, name = path) => ({
  name,
  samplers: [
    { input: add('SCALAR', times), output: add(path === 'rotation' ? 'VEC4' : 'VEC3', values), interpolation },
  ],
  channels: [{ sampler: 0, target: { node: 0, path } }],
});

test("every sample model renders, and is posed as Blender's importer poses it", async (context) => {
  const folder = sharedData(context, 'gltf');
  const paths = readdirSync(folder, { recursive: true })
    .filter((name) => /\.gl(b|tf)$/.test(name))
    .map((name) => join(folder, name));
  const scenes = await Promise.all(paths.map((path) => sceneOf(path, {}, { fps: 24 })));
  const files = scenes.map(({ frames }, i) => ({
    path: paths[i],
    frames: [...new Set([0, 1, 2, 3, 4].map((k) => Math.round((k * (frames - 1)) / 4)))],
  }));
  const imported = (await inBlender(context, '4.5', 'import_gltf.py', { files, fps: 24 })).files;
  expect(imported.filter(({ vertices }) => vertices).length).toBeGreaterThanOrEqual(paths.length - 2);
  for (const [i, scene] of scenes.entries()) {
    const bounds = boundsOf(Float64Array.from((await verticesAt(scene, 0)).flat()));
    const lookAt = boundsCentre(bounds);
    const position = lookAt.map((value, axis) => value + [1, -1.5, 1.2][axis] * boundsDiagonal(bounds));
    const description = {
      frames: 1,
      objects: [{ name: 'model', mesh: paths[i] }],
      cameras: [downCamera({ pose: { position, lookAt } })],
      lights: [{ type: 'ambient' }],
    };
    const [{ cameras }] = await framesOf({ ...description, truth: ['object'] });
    expect(cameras.cam.truth.object.data.filter((object) => object >= 0).length, paths[i]).toBeGreaterThan(20);
    expect(mean(cameras.cam.image.data), paths[i]).toBeGreaterThan(0);
    const errors = [];
    for (const [k, vertices] of (imported[i].vertices ?? []).entries())
      errors.push(setDistance(await verticesAt(scene, files[i].frames[k]), vertices));
    expect(Math.max(0, ...errors), paths[i]).toBeLessThanOrEqual(1e-4);
  }
});

test('the three interpolations follow their formulas', async () => {
  const xAt = async (interpolation, times, xs, frames) => {
    const path = writeGltf((add) => ({
      animations: [
        channel(
          add,
          'translation',
          interpolation,
          times,
          xs.flatMap((x) => [x, 0, 0]),
        ),
      ],
    }));
    const scene = await sceneOf(path);
    return Promise.all(frames.map(async (frame) => (await verticesAt(scene, frame))[2][0]));
  };
  // In float32, 0.2 lies just after frame 5.
  expect(await xAt('STEP', [0, 0.2, 1], [1, 2, 3], [4, 5, 24, 25])).toEqual([1, 2, 2, 3]);
  expect(worstError(await xAt('LINEAR', [0.2, 1], [1, 3], [0, 10, 25]), [1, 1.5, 3])).toBeLessThan(1e-7);
  // x = t³, with its slopes.
  expect(
    worstError(await xAt('CUBICSPLINE', [1, 3], [9, 1, 3, 27, 27, 9], [30, 50, 70]), [1.2 ** 3, 8, 2.8 ** 3]),
  ).toBeLessThan(1e-12);
});

test('a turning node takes the shorter arc at an even pace, under the scale and pose of its object, without deforming', async () => {
  const half = Math.PI / 3;
  const path = writeGltf((add) => ({
    animations: [channel(add, 'rotation', 'LINEAR', [0, 1], [0, 0, 0, 1, 0, -Math.sin(half), 0, -Math.cos(half)])],
  }));
  const scene = await sceneOf(path, { scale: 2, position: [0, 0, 5] }, { units: 'mm' });
  expect([scene.frames, scene.objects[0].deformation]).toEqual([26, undefined]);
  const angle = (2 * half) / 5;
  expect(worstError((await verticesAt(scene, 5))[0], [2000 * Math.cos(angle), 2000 * Math.sin(angle), 5])).toBeLessThan(
    1e-4,
  );
  const squashed = await sceneOf(path, { scale: [1, 3, 1] });
  expect(worstError((await verticesAt(squashed, 5))[0], [Math.cos(angle), 3 * Math.sin(angle), 0])).toBeLessThan(1e-7);
});

test('any matrix is its stretch followed by its rigid motion', () => {
  const entry = fc.integer({ min: -3, max: 3 });
  fc.assert(
    fc.property(fc.array(entry, { minLength: 12, maxLength: 12 }), (matrix) => {
      const { rigid, stretch } = splitAffine(matrix);
      const point = Float64Array.of(0.3, -0.7, 1.1);
      expect(worstError(applyRigid(rigid, applyAffine(stretch, point)), applyAffine(matrix, point))).toBeLessThan(
        1e-12,
      );
    }),
    { seed: 1 },
  );
});

test('alternative animations are chosen by name, and a broken one is refused', async () => {
  const path = writeGltf((add) => ({
    animations: ['walk', 'run'].map((name, i) =>
      channel(add, 'translation', 'LINEAR', [0, 1], [0, 0, 0, i + 1, 0, 0], name),
    ),
  }));
  const endOf = async (animation) => (await verticesAt(await sceneOf(path, { animation }), 25))[2][0];
  expect(await Promise.all([undefined, 'run', 1, false].map(endOf))).toEqual([1, 2, 2, 0]);
  expect((await sceneOf(path)).warnings.join()).toMatch(/"run".*not played/);
  await expect(sceneOf(path, { animation: 'rum' })).rejects.toThrow(/"run"/);
  const broken = writeGltf((add) => ({ animations: [channel(add, 'scale', 'LINEAR', [1, 0], [1, 1, 1, 2, 2, 2])] }));
  await expect(sceneOf(broken)).rejects.toThrow(/model\.gltf.*out of order/);
});

const FLOOR = [-9, 0, 9, 9, 0, 9, 0, 0, -9];
const DOWN = [-Math.SQRT1_2, 0, 0, Math.SQRT1_2];

test("a file's camera and light are used", async () => {
  const path = writeGltf(
    () => ({
      nodes: [
        { mesh: 0 },
        { name: 'eye', camera: 0, translation: [0, 2, 0], rotation: DOWN },
        { translation: [0, 2, 0], extensions: { KHR_lights_punctual: { light: 0 } } },
      ],
      cameras: [{ type: 'perspective', perspective: { yfov: 2 * Math.atan(0.25), aspectRatio: 1, znear: 0.1 } }],
      extensionsUsed: ['KHR_lights_punctual'],
      extensions: { KHR_lights_punctual: { lights: [{ type: 'point', intensity: 2 * 683 * Math.PI }] } },
    }),
    FLOOR,
  );
  for (const [units, depth] of [
    ['m', 2],
    ['mm', 2000],
  ]) {
    const cameras = { file: path, size: [51, 51], sensor: { color: 'mono', bits: 16, encoding: 'linear' } };
    const [
      {
        cameras: { eye },
      },
    ] = await framesOf({ units, objects: [{ name: 'floor', mesh: path }], cameras, truth: ['depth', 'position'] });
    expect(eye.truth.depth.data[0]).toBeCloseTo(depth, 9);
    expect(worstError(eye.truth.position.data.subarray(0, 2), [(-25 * depth) / 102, (25 * depth) / 102])).toBeLessThan(
      1e-9,
    );
    expect(levelsOf(eye.image)[1300]).toBeCloseTo(0.5, 3);
  }
  const warnings = [];
  expect((await readCalibration(path, { onWarning: (text) => warnings.push(text) }))[0].size).toEqual([1080, 1080]);
  expect(warnings.join()).toMatch(/holds no image size/);
});

test.for(BLENDERS)('Blender %s gets metalness, roughness, normal and occlusion maps', async (which, context) => {
  const texel = async (...data) => ({
    uri: `data:image/png;base64,${(await encodePng({ width: 1, height: 1, channels: 3, data: Uint8Array.from(data) })).toString('base64')}`,
  });
  const images = [await texel(51, 128, 255), await texel(191, 128, 238)];
  const matte = {
    pbrMetallicRoughness: { metallicFactor: 0 },
    extensions: { KHR_materials_specular: { specularFactor: 0 } },
  };
  const materials = [
    matte,
    { ...matte, occlusionTexture: { index: 0 } },
    { ...matte, normalTexture: { index: 1 } },
    { pbrMetallicRoughness: { metallicRoughnessTexture: { index: 0 } } },
  ];
  const path = writeGltf((add) => {
    const attributes = {
      POSITION: add('VEC3', [-0.1, 0, 0.1, 0.1, 0, 0.1, 0, 0, -0.1]),
      TEXCOORD_0: add('VEC2', [0, 1, 1, 1, 0.5, 0]),
    };
    return {
      ...{ images, materials, textures: [{ source: 0 }, { source: 1 }], extensionsUsed: ['KHR_materials_specular'] },
      meshes: materials.map((_, material) => ({ primitives: [{ attributes, material }] })),
      nodes: materials.map((_, mesh) => ({ mesh, translation: [0.2 * mesh - 0.3, 0, 0] })),
    };
  });
  const lights = [
    { type: 'ambient', intensity: 0.1 },
    { type: 'sun', intensity: 0.1 },
  ];
  const description = {
    objects: [{ name: 'tile', mesh: path }],
    lights,
    cameras: [downCamera({ size: [80, 20], projection: 'orthographic' })],
    samples: 16,
  };
  const [{ cameras }] = await framesOf(description, { renderer: 'blender', blender: needBlender(context, which) });
  const [plain, occluded, tilted, metal] = [10, 30, 50, 70].map((x) => levelsOf(cameras.cam.image)[80 * 12 + x]);
  expect(plain).toBeCloseTo(0.2, 3);
  expect(occluded).toBeCloseTo(0.12, 2);
  expect(tilted).toBeCloseTo(0.1 + 0.1 * Math.cos(Math.PI / 6), 2);
  // GGX facing the light and the eye has radiance E / (4πα²), with α the square of the roughness.
  expect(Math.abs((metal - 0.1) / (0.1 / 4 / (128 / 255) ** 4) - 1)).toBeLessThan(0.15);
});

test('a remote URI is refused, and nothing is fetched', async () => {
  let requests = 0;
  const server = createServer((_, response) => response.end()).on('connection', () => requests++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const path = writeGltf(() => ({ images: [{ uri: `http://127.0.0.1:${server.address().port}/a.png` }] }));
    await expect(sceneOf(path)).rejects.toThrow(/is a URL, and none is fetched/);
    await expect(readCalibration(path)).rejects.toThrow(/is a URL/);
    expect(requests).toBe(0);
  } finally {
    server.close();
  }
});

test('an unsupported required extension is named', async () => {
  const path = writeGltf(() => ({ extensionsUsed: ['ACME_hologram'], extensionsRequired: ['ACME_hologram'] }));
  await expect(sceneOf(path)).rejects.toThrow(/ACME_hologram/);
});
