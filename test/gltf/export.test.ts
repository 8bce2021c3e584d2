import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { NodeIO } from '@gltf-transform/core';
import { validateBytes } from 'gltf-validator';
import { expect, test } from 'vitest';
import { exportScene } from '../../src/dataset/export-scene.js';
import { createScene, readCalibration } from '../../src/index.js';
import { scratchFolder, sharedData, truthcam } from '../helpers/programs.js';
import { downCamera, framesOf, levelsOf, mean, worstError, writeInput, writeTexture } from '../helpers/scenes.js';
import { inBlender } from '../panel/in-blender.js';
import { setDistance, verticesAt } from './helpers.js';

async function exported(description) {
  const scene = await createScene({ version: 1, ...description });
  const path = join(scratchFolder(), 'scene.glb');
  await exportScene(scene, path);
  const { issues } = await validateBytes(new Uint8Array(readFileSync(path)));
  expect(issues.messages.filter(({ severity }) => severity === 0)).toEqual([]);
  return { scene, path };
}

/** Renders a scene and its export, and returns the worst difference in depth and the worst mean difference of the images. */
async function compare(description, path) {
  const settings = { units: description.units, frames: description.frames, truth: ['depth'], samples: 16 };
  const first = await framesOf({ ...description, ...settings });
  const second = await framesOf({ objects: [{ name: 'all', mesh: path }], cameras: path, ...settings });
  expect(second.length).toBe(first.length);
  const pairs = first.flatMap(({ cameras }, frame) =>
    Object.entries(cameras).map(([name, own]) => [own, second[frame].cameras[name]]),
  );
  for (const [own] of pairs) expect(own.truth.depth.data.filter(Number.isFinite).length).toBeGreaterThan(100);
  return {
    depth: Math.max(...pairs.map(([a, b]) => worstError(a.truth.depth.data, b.truth.depth.data))),
    image: Math.max(
      ...pairs.map(([a, b]) => mean(levelsOf(a.image).map((value, i) => Math.abs(value - b.image.data[i] / 65535)))),
    ),
  };
}

test.for([
  ['m', 1],
  ['mm', 1000],
])('an export in %s is valid, renders as its scene does, and opens in Blender', async ([units, u], context) => {
  const times = (...values) => values.map((value) => value * u);
  const texture = await writeTexture(32, 32, (x, y) => 0.1 + 0.5 * x + 0.3 * y * y);
  const description = {
    units,
    objects: [
      {
        name: 'floor',
        shape: { type: 'plane', size: times(2, 2) },
        position: times(0, 0, -0.1),
        material: { texture, encoding: 'linear', repeat: [5, 3] },
      },
      {
        name: 'sheet',
        shape: { type: 'plane', size: times(0.25, 0.2), divisions: [12, 4] },
        position: times(-0.15, 0.1, 0),
        material: { speckle: { diameter: 0.04 * u }, unlit: true },
        displacement: { type: 'sinusoidal', amplitude: times(0, 0, 0.01), wavelength: 0.3 * u, factors: [0.5, 1, -2] },
      },
      {
        name: 'ball',
        shape: { type: 'sphere', radius: 0.06 * u, divisions: [12, 6] },
        scale: [-1, 1, 1.5],
        material: { color: [0.8, 0.2, 0.1] },
        poses: [0, 1, 2].map((k) => ({ position: times(0.1 + 0.02 * k, 0.1, 0), rotation: [100 * k, 20, 110 * k] })),
      },
      {
        name: 'board',
        target: { type: 'chessboard', corners: [3, 2], square: 0.03 * u },
        position: times(0.013, -0.101, 0),
        rotation: [10, 5, 3],
      },
    ],
    lights: [
      { type: 'ambient', intensity: 0.2 },
      { type: 'sun', direction: [1, 0.3, -2], intensity: 0.3, shadows: false },
      { type: 'point', position: times(0.3, 0, 0.5), intensity: 0.05 * u * u, color: [2, 1, 1] },
      { type: 'spot', position: times(0, -0.2, 0.6), direction: [0, 0.2, -1], intensity: 0.1 * u * u, blend: 0.4 },
    ],
    cameras: [
      downCamera({
        name: 'wide',
        distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0.001, 0] },
        poses: [0, 1, 2].map((k) => ({ position: times(0.05 * k, -0.3, 0.9), lookAt: [0, 0, 0] })),
      }),
      downCamera({ name: 'parallel', projection: 'orthographic', f: 101 / u, height: u }),
    ],
  };
  const { scene, path } = await exported(description);
  expect(await readCalibration(path)).toEqual(JSON.parse(JSON.stringify(scene.cameras)));
  const { depth, image } = await compare(description, path);
  console.log(`${units}: depth within ${depth / u} m, images within ${image}`);
  expect(depth / u).toBeLessThanOrEqual(1e-5);
  expect(image).toBeLessThan(0.002);

  const [{ vertices, types }] = (
    await inBlender(context, u === 1 ? '4.5' : '5.0', 'import_gltf.py', { fps: 25, files: [{ path, frames: [0, 2] }] })
  ).files;
  expect(types.join()).toBe('CAMERA,CAMERA,LIGHT,LIGHT,LIGHT,MESH,MESH,MESH,MESH');
  for (const [i, frame] of [0, 2].entries())
    expect(
      setDistance(
        await verticesAt(scene, frame),
        vertices[i].map((point) => times(...point)),
      ) / u,
    ).toBeLessThan(1e-5);
});

test.for(['01_alpha_mask', '09_texture_transform', '22_vertex_color', '03_skinned_cylinder', '03_all_animations'])(
  '%s survives an export',
  async (name, context) => {
    const cameras = [downCamera({ f: 80, pose: { position: [2.1, -5, 3.3], lookAt: [0, 0, 0.3] } })];
    const description = {
      frames: 3,
      objects: [{ name: 'model', mesh: sharedData(context, 'gltf', `${name}.gltf`) }],
      cameras,
    };
    const { depth, image } = await compare(description, (await exported(description)).path);
    expect(depth).toBeLessThanOrEqual(1e-5);
    expect(image).toBeLessThan(0.001);
  },
);

test('a 50 mm lens on a 36 mm sensor has its field of view, with or without the extras', async () => {
  const { path } = await exported({ cameras: [downCamera({ size: [1920, 1080], f: (1920 * 50) / 36 })] });
  const document = await new NodeIO().setLogger({ warn() {} }).read(path);
  const [camera] = document.getRoot().listCameras();
  expect(camera.getYFov()).toBeCloseTo(0.3996, 4);
  const rewritten = async () => writeInput('other.glb', await new NodeIO().writeBinary(document));
  document.getRoot().listNodes()[0].setTranslation([0, 3, 0]);
  const warnings = [];
  expect(
    (await readCalibration(await rewritten(), { onWarning: (text) => warnings.push(text) }))[0].pose.tvec[2],
  ).toBeCloseTo(3, 12);
  expect(warnings.join()).toMatch(/was moved/);
  camera.setExtras({ truthcam: { version: 2 } });
  await expect(readCalibration(await rewritten())).rejects.toThrow(/version 2 is newer/);
  camera.setExtras({});
  for (const file of [path, await rewritten()]) {
    const [{ size, intrinsics }] = await readCalibration(file);
    expect([...size, intrinsics.fx.toFixed(2), intrinsics.fy.toFixed(2)]).toEqual([1920, 1080, '2666.67', '2666.67']);
  }
});

test('the command writes a .glb, and never over a file that the scene reads', () => {
  const cwd = scratchFolder();
  writeInput(
    'box.json',
    { version: 1, objects: [{ name: 'box', shape: { type: 'box' } }], cameras: [downCamera()] },
    cwd,
  );
  writeInput('again.json', { version: 1, objects: [{ name: 'box', mesh: 'box.glb' }], cameras: 'box.glb' }, cwd);
  expect(truthcam(['export', 'box.json', 'box.glb'], { cwd }).status).toBe(0);
  expect(truthcam(['export', 'again.json', 'box.glb'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/reads this file/),
  });
  expect([truthcam(['export', 'box.json', 'box.obj'], { cwd }).status, existsSync(join(cwd, 'box.obj'))]).toEqual([
    2,
    false,
  ]);
});
