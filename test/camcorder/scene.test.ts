import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { renderScene } from '../../src/dataset/render-scene.js';
import { readImage } from '../../src/image/image-file.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { largestGap, makeImage, writeFile, writePng } from './helpers.js';

const SHAKY = `<Scenario>
  <SpatialDistortion preset="off-axis-seat"><TransformationFile path="off-axis-seat"/></SpatialDistortion>
  <HandShake preset="walking"/>
  <TemporalDistortion enabled="true"><Capture fps="30" exposure-time="20" readout-time="25"/></TemporalDistortion>
</Scenario>`;

/** A sliding plate whose red is its u and whose green is its v, so that a pixel's colour is its true `uv`. */
async function sceneFolder(scenario, names = ['left']) {
  const folder = scratchFolder();
  writeFile(folder, 'takes/shaky.xml', scenario);
  await writePng(
    folder,
    'takes/ramp.png',
    makeImage(64, 64, (x, y, c) => Math.round((65_535 * ([x, y, 63][c] + 0.5)) / 64), { Samples: Uint16Array }),
  );
  const camera = {
    size: [128, 72],
    intrinsics: { fx: 200, fy: 200, cx: 63.5, cy: 35.5 },
    pose: { rvec: [Math.PI, 0, 0], tvec: [0, 0, 1] },
    sensor: { bits: 12, encoding: 'linear' },
    camcorder: 'shaky.xml',
  };
  const plate = {
    name: 'plate',
    shape: { type: 'plane', size: [0.9, 0.5] },
    material: { texture: 'ramp.png', encoding: 'linear', unlit: true },
    poses: [0, 1, 2, 3, 4].map((frame) => ({ position: [0.02 * frame, 0, 0] })),
  };
  const scene = {
    version: 1,
    objects: [plate],
    cameras: names.map((name) => ({ name, ...camera })),
    outputs: { truth: ['uv'] },
  };
  return { folder, scene: writeFile(folder, 'takes/scene.json', scene), out: join(folder, 'out') };
}

function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => statSync(join(folder, file)).isFile());
  return Object.fromEntries(
    files.map((file) => [file.replaceAll('\\', '/'), readFileSync(join(folder, file), 'base64')]),
  );
}

test('truth carries over to the camcorded frames through the maps', async (context) => {
  const { folder, out } = await sceneFolder(SHAKY);
  expect(truthcam(['render', 'takes/scene.json', '--out', 'out'], { cwd: folder }).status).toBe(0);
  const [count, gap, naiveGap] = python(
    context,
    `
import cv2, json
from scipy.ndimage import map_coordinates
count, gap, naive = json.load(open(f"{data}/camcorded-maps/maps.json"))["frames"], 0, 0
for k in range(count):
    pixels, frames, weights = (np.load(f"{data}/camcorded-maps/{name}/{k:06}.npy") for name in ("pixels", "frames", "weights"))
    inside = ((pixels >= 3) & (pixels <= [124, 68])).all(axis=2)
    clean = np.stack([np.load(f"{data}/uv/{i:06}.npy") for i in frames]).transpose(3, 0, 1, 2)
    carried = [[map_coordinates(part, np.nan_to_num(pixels).transpose(2, 0, 1)[::-1], order=1) for part in axis] for axis in clean]
    seen = cv2.imread(f"{data}/camcorded/{k:06}.png", cv2.IMREAD_UNCHANGED)[..., :0:-1] / 4095
    # The plate is 180 by 100 clean pixels.
    gap = max(gap, (abs(np.einsum("cfyx,yf->yxc", carried, weights) - seen) * [180, 100])[inside].max())
    naive = max(naive, (abs(clean[:, 0].transpose(1, 2, 0) - seen) * [180, 100])[inside].max())
result = [count, gap, naive]`,
    join(out, 'left'),
  );
  expect(count).toBe(6);
  // Twelve bits are rounded twice, which is up to 0.044 px.
  expect(gap).toBeLessThan(0.05);
  expect(naiveGap).toBeGreaterThan(10);
});

test('an interrupted run ends with the same bytes, cameras differ, and --overwrite removes only the run’s files', async () => {
  const { folder, scene, out } = await sceneFolder('<Scenario preset="phone"/>', ['left', 'right']);
  const whole = join(folder, 'whole');
  await renderScene(scene, { out: whole, workers: 1 });
  const controller = new AbortController();
  const onProgress = ({ label }) =>
    label.startsWith('right: camcorder, frame 2') && controller.abort(new Error('stopped'));
  await expect(renderScene(scene, { out, workers: 1, signal: controller.signal, onProgress })).rejects.toThrow(
    'stopped',
  );
  expect(readdirSync(join(out, 'right/camcorded'))).toHaveLength(2);
  await renderScene(scene, { out, workers: 2 });
  const contents = contentsOf(out);
  expect(contents).toEqual(contentsOf(whole));
  expect(contents['left/image/000001.png']).toBe(contents['right/image/000001.png']);
  expect(contents['left/camcorded/000001.png']).not.toBe(contents['right/camcorded/000001.png']);

  writeFile(folder, 'takes/shaky.xml', '<Scenario><CaptureTimespan start-time="0.16"/></Scenario>');
  await expect(renderScene(scene, { out, workers: 1 })).rejects.toThrow(/other inputs/);
  writeFile(out, 'left/camcorded/notes.txt', 'mine');
  await renderScene(scene, { out, workers: 1, overwrite: true });
  expect(
    Object.keys(contentsOf(join(out, 'left')))
      .filter((file) => file.startsWith('camcorded'))
      .sort(),
  ).toEqual([
    'camcorded-maps/frames/000000.npy',
    'camcorded-maps/maps.json',
    'camcorded-maps/pixels/000000.npy',
    'camcorded-maps/weights/000000.npy',
    'camcorded/000000.png',
    'camcorded/notes.txt',
  ]);
  const [camcorded, clean] = await Promise.all(
    ['camcorded/000000.png', 'image/000004.png'].map((file) => readImage(join(out, 'left', file))),
  );
  expect(largestGap(camcorded.data, clean.data)).toBe(0);
});

test('levels and clipping follow the sensor’s bits', async () => {
  const bounds = '<LowerBound count="0" thresh="250" adjust="51"/><UpperBound count="0" thresh="255" adjust="0"/>';
  const method = '<Method name="Mean-Threshold-Offset-FixAdjustment"/>';
  const { scene, out } = await sceneFolder(
    `<Scenario><AutomaticGainControl enabled="true">${method}${bounds}</AutomaticGainControl></Scenario>`,
  );
  await renderScene(scene, { out, workers: 1 });
  const [camcorded, clean] = await Promise.all(
    ['camcorded', 'image'].map((name) => readImage(join(out, 'left', name, '000000.png'))),
  );
  expect(
    largestGap(
      camcorded.data,
      clean.data.map((value) => Math.min(value + 4095 / 5, 4095)),
    ),
  ).toBe(0);
});

test('a scenario that does not suit the scene is refused before anything is rendered', async () => {
  const { scene, out } = await sceneFolder(
    '<Scenario><TemporalDistortion enabled="true"><Capture exposure-time="50"/></TemporalDistortion></Scenario>',
  );
  await expect(renderScene(scene, { out })).rejects.toThrow(
    /camera "left": camcorder: .*shaky.xml: .*exposure-time is 50 ms/,
  );
  expect(existsSync(out)).toBe(false);
});
