import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createScene, loadScene, renderScene, renderScenes, runBatch } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { writeBatch } from '../batch/batches.js';
import { filesIn } from '../helpers/folders.js';
import { scratchFolder } from '../helpers/programs.js';
import { downCamera, example, framesOf, levelsOf, needBlender } from '../helpers/scenes.js';

const plate = (material, rest) => ({ name: 'plate', shape: { type: 'plane', size: [0.4, 0.3] }, material, ...rest });
const BASE = { objects: [plate()], cameras: [downCamera()] };
const IN_MM = {
  units: 'mm',
  objects: [plate({ color: 1 }, { scale: 1000 })],
  cameras: [downCamera({ height: 1000 })],
};
const point = (height, intensity) => ({ type: 'point', position: [0, 0, height], intensity });
const roof = { name: 'roof', shape: { type: 'plane', size: [9, 9] }, position: [0, 0, 2] };
const NOISY = { bits: 12, noise: { fullWell: 500, read: 20 }, darkLevel: 0.05 };

async function render(description, options) {
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  const [frame] = await framesOf({ ...BASE, ...description }, { onWarning, ...options });
  return { warnings, brightest: Math.max(...levelsOf(frame.cameras.cam.image)) };
}

const FAULTS = [
  ['no light', { lights: [] }, /"cam": the image is black in frame 0\. The scene has no light/],
  ['no light, under noise', { lights: [], cameras: [downCamera({ sensor: NOISY })] }, /is black.*no light/],
  ['no light, before a grey background', { lights: [], background: 0.3 }, /objects are black.*no light/],
  ['a sun from below', { lights: [{ type: 'sun', direction: [0.2, 0, 1] }] }, /black.*way that it travels/],
  ['a spot that points away', { lights: [{ ...point(1, 1), type: 'spot', direction: [1, 0, 0] }] }, /No light falls/],
  ['a roof', { objects: [plate(), roof], lights: [{ type: 'sun' }] }, /black.*shadow of lights\[0\]/],
  ['a lamp for metres', { ...IN_MM, lights: [point(800, 0.64)] }, /black.*too weak for its distance in mm.* 640000\./],
  ['a black material', { objects: [plate({ color: 0 })] }, /black colour or texture/],
  ['a plate edge-on', { objects: [plate(undefined, { rotation: [90, 0, 0] })] }, /black.*edge-on/],
  ['a lamp in watts', { lights: [point(2, 60)] }, /100 % .* saturated.*lights\[0\] is too strong.*not watts/],
  ['lights that add up', { lights: [{ type: 'sun' }, { type: 'ambient' }] }, /saturated.*add up to 2 /],
  ['a colour in percent', { objects: [plate({ color: 3, unlit: true })] }, /saturated.*"plate" has a colour above 1/],
];

test.for(FAULTS)('%s gets a warning with its cause', async ([, description, message]) => {
  const { warnings } = await render(description);
  expect(warnings.filter((warning) => warning.startsWith('camera'))).toEqual([expect.stringMatching(message)]);
});

test('Blender’s images get the same warnings', async (context) => {
  const cases = [FAULTS[0], FAULTS[6], FAULTS[9], ['good', {}]];
  const scenes = cases.map(([, description]) => ({ version: 1, renderer: { samples: 1 }, ...BASE, ...description }));
  const out = scratchFolder();
  await renderScenes(scenes, { out, workers: 1, renderer: 'blender', blender: needBlender(context) });
  for (const [job, [name, , message]] of cases.entries()) {
    const { warnings } = JSON.parse(readFileSync(join(out, `00000${job}/manifest.json`), 'utf8'));
    expect(warnings.join('\n'), name).toMatch(message ?? /^$/);
  }
});

test.for([
  ['a material', { objects: [plate({ color: [255, 128, 0] })] }, /^object "plate": .*0 to 255.*is \[1, 0\.22, 0\]/],
  ['a light', { lights: [{ type: 'sun', color: [255, 255, 128], intensity: 0.002 }] }, /^lights\[0\]: .*0 to 255/],
  ['the background', { background: 128 }, /^background: the colour 128 .*is 0\.22\./],
])('levels to 255 as the colour of %s are named, with the linear colour', async ([, description, message]) => {
  expect((await render(description)).warnings[0]).toMatch(message);
});

test('a lamp too weak for the units is named although another lights the scene', async () => {
  const { warnings } = await render({ ...IN_MM, lights: [{ type: 'ambient', intensity: 0.3 }, point(400, 1)] });
  expect(warnings).toEqual([expect.stringMatching(/^lights\[1\]: .*400 mm away.* 160000\./)]);
});

test('the intensity that a warning suggests exposes a white plate to about full scale', async () => {
  const random = new Random(4);
  for (let trial = 0; trial < 12; trial++) {
    const height = random.between(900, 5000);
    const wrong = height ** 2 * 10 ** (trial % 2 ? random.between(1, 4) : random.between(-7, -3));
    const { warnings } = await render({ ...IN_MM, lights: [point(height, wrong)] });
    const suggested = Number(warnings.at(-1).match(/intensity of (\S+)\.$/)[1]);
    const mended = await render({ ...IN_MM, lights: [point(height, suggested / 2)] });
    expect([mended.warnings, Math.abs(mended.brightest - 0.5) < 0.05], `${height} ${wrong}`).toEqual([[], true]);
  }
});

describe('no warning is given for', () => {
  const marker = { name: 'dot', shape: { type: 'plane', size: [0.001, 0.001] }, material: { color: 1, unlit: true } };
  const wide = downCamera({ size: [1001, 1001], f: 1000 });
  test.for([
    ['pure white', { objects: [plate({ color: 1, unlit: true })], background: 1 }],
    ['white under a sun of 1', { objects: [plate({ color: 1 })], lights: [{ type: 'sun' }] }],
    ['a chessboard', { objects: [{ name: 'board', target: { type: 'chessboard', corners: [4, 3], square: 0.1 } }] }],
    ['a backlit silhouette', { lights: [], background: 1 }],
    ['a black object on grey', { objects: [plate({ color: 0 })], background: 0.2 }],
    ['dim light', { lights: [{ type: 'ambient', intensity: 0.02 }] }],
    ['a bright spot under a near lamp', { lights: [point(0.05, 0.01)] }],
    ['a marker of one pixel', { objects: [marker, plate({ color: 0 }, { position: [0, 0, -1] })], cameras: [wide] }],
    ['a dark frame without objects', { objects: [], cameras: [downCamera({ sensor: NOISY })] }],
  ])('%s', async ([, description]) => {
    const warnings = [];
    await framesOf({ ...BASE, ...description }, { onWarning: (message) => warnings.push(message) });
    expect(warnings).toEqual([]);
  });

  // output.test.ts renders the other shipped scenes.
  test.for(['starter.yaml', 'calibration.yaml'])('%s', async (file) => {
    const { spec } = await loadScene(example(file));
    const warnings = [];
    const { renderer, outputs, ...description } = spec;
    await framesOf(description, { folder: example(''), onWarning: (message) => warnings.push(message) });
    expect(warnings).toEqual([]);
  });
});

test('a later frame is judged too, once, and its warning outlasts an interruption', async () => {
  const poses = [0, 0, 5, 5, 5, 0].map((x) => ({ position: [x, 0, 0] }));
  const scene = await createScene({ version: 1, ...BASE, objects: [plate(undefined, { poses })] });
  const [whole, resumed, stopper] = [scratchFolder(), scratchFolder(), new AbortController()];
  const { manifest } = await renderScene(scene, { out: whole, workers: 1 });
  expect(manifest.warnings).toEqual([expect.stringMatching(/black in frame 2\..*out of view/)]);
  const onProgress = ({ done }) => done >= 3 && stopper.abort();
  await expect(renderScene(scene, { out: resumed, workers: 1, onProgress, signal: stopper.signal })).rejects.toThrow();
  await renderScene(scene, { out: resumed, workers: 2 });
  expect(filesIn(resumed)).toEqual(filesIn(whole));
});

test('a batch names the job', async () => {
  const scene = { version: 1, ...BASE, lights: [{ type: 'sun' }] };
  const [{ file, out }, warnings] = [writeBatch({ sweep: { 'lights.0.intensity': [1, 40, 0] } }, scene), []];
  await runBatch(file, { out, workers: 1, onWarning: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringMatching(/^job 1: .*saturated/), expect.stringMatching(/^job 2: .*black/)]);
});
