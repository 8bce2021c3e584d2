// test/samples/vN holds files of our own formats as a release stored them. They never change, and must always open.
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { decodeNpy } from '../src/formats/npy.js';
import {
  Camera,
  createScene,
  exportDataset,
  loadScene,
  openCameras,
  readCalibration,
  readImage,
  renderFrames,
  renderScene,
  runBatch,
  transformFromJson,
} from '../src/index.js';
import { packagePath } from '../src/support/package-files.js';
import { filesIn } from './helpers/folders.js';
import { scratchFolder } from './helpers/programs.js';
import { BLENDERS, needBlender, worstError } from './helpers/scenes.js';
import { inBlender } from './panel/in-blender.js';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** Every stored file must be made again: arrays to float32's rounding, images to a level, and JSON with all its keys. */
async function expectSameRun(stored, fresh) {
  const files = Object.keys(filesIn(stored));
  expect(Object.keys(filesIn(fresh))).toEqual(expect.arrayContaining(files));
  for (const file of files) {
    const [before, now] = [stored, fresh].map((folder) => join(folder, file));
    if (file.endsWith('.npy')) {
      const [a, b] = [before, now].map((path) => decodeNpy(readFileSync(path)));
      expect(b.shape, file).toEqual(a.shape);
      expect(worstError(b.data, a.data), file).toBeLessThan(1e-4);
    } else if (file.endsWith('.png')) {
      expect(worstError((await readImage(now)).data, (await readImage(before)).data), file).toBeLessThanOrEqual(1);
    } else if (file.endsWith('.json')) {
      const { truthcam, fingerprint, digest, warnings, ...lasting } = JSON.parse(
        readFileSync(before, 'utf8'),
        (_, value) => (typeof value === 'number' && !Number.isInteger(value) ? expect.closeTo(value, 9) : value),
      );
      expect(readJson(now), file).toMatchObject(lasting);
    }
  }
}

describe.for(readdirSync(packagePath('test/samples')))('what %s stored', (version) => {
  const sample = (...names) => packagePath('test/samples', version, ...names);
  const storedDepth = () => decodeNpy(readFileSync(sample('output/left/depth/000001.npy'))).data;

  test('a scene, with its scenario and transformation, gives the same folder', async () => {
    const { folder } = await renderScene(sample('scene.yaml'), { out: scratchFolder(), workers: 1 });
    await expectSameRun(sample('output'), folder);
  });

  test('a batch file gives the same jobs', async () => {
    const out = scratchFolder();
    await runBatch(sample('batch.yaml'), { out, workers: 1 });
    await expectSameRun(sample('batch'), out);
  });

  test.for([
    ['output', '', (out) => renderScene(sample('scene.yaml'), { out, workers: 1 })],
    ['batch', '000001', (out) => runBatch(sample('batch.yaml'), { out, workers: 1 })],
  ])('an interrupted %s folder is resumed, and keeps its finished frames', async ([name, job, resume]) => {
    const out = scratchFolder();
    cpSync(sample(name), out, { recursive: true });
    const manifest = join(out, job, 'manifest.json');
    const { series, ...rest } = readJson(manifest);
    writeFileSync(manifest, JSON.stringify({ ...rest, series, complete: false }));
    const [kept, lost] = series
      .slice(0, 2)
      .map(({ folder, extension }) => join(out, job, folder, `000000.${extension}`));
    rmSync(lost);
    writeFileSync(join(lost, '../.truthcam-0123456789ab.tmp'), 'half a file');
    const written = statSync(kept).mtimeMs;
    await resume(out);
    await expectSameRun(sample(name), out);
    expect([statSync(kept).mtimeMs, Object.keys(filesIn(out)).filter((file) => /\.tmp/.test(file))]).toEqual([
      written,
      [],
    ]);
  });

  test('an output folder plays, with its truth', async () => {
    const rig = await openCameras(sample('output'), { mode: 'lockstep' });
    const frames = [];
    rig.camera('left').onFrame(async (frame) => frames.push({ ...frame, truth: await frame.truth(['depth']) }));
    rig.start();
    await rig.finished();
    await rig.close();
    expect(worstError(frames[1].image.data, (await readImage(sample('output/left/image/000001.png'))).data)).toBe(0);
    expect(worstError(frames[1].truth.depth.data, storedDepth())).toBe(0);
  });

  test.for([
    ['output', 4],
    ['batch', 2],
  ])('the %s folder is exported', async ([name, images]) => {
    const out = scratchFolder();
    await exportDataset(sample(name), { format: 'tiff', out });
    expect(Object.keys(filesIn(out)).filter((file) => /\.tiff?$/.test(file))).toHaveLength(images);
  });

  test('overwriting an output folder removes every file of its run', async () => {
    const [used, fresh] = [scratchFolder(), scratchFolder()];
    cpSync(sample('output'), used, { recursive: true });
    for (const out of [used, fresh]) await renderScene(sample('job.yaml'), { out, overwrite: true, workers: 1 });
    expect(filesIn(used)).toEqual(filesIn(fresh));
  });

  test.for(['output/cameras.json', 'scene.glb'])("%s holds the scene's cameras", async (file) => {
    const cameras = await readCalibration(sample(file));
    const expected = (await loadScene(sample('scene.yaml'))).cameras;
    const lasting = ({ name, size, intrinsics, distortion, sensor, shutter, optics }) => ({
      name,
      size,
      intrinsics,
      distortion,
      sensor,
      shutter,
      optics,
    });
    expect(cameras.map(lasting)).toEqual(expected.map(lasting));
    const pixels = (list) => list.flatMap((camera) => [...Camera.from(camera).project([30, -20, 10])]);
    expect(worstError(pixels(cameras), pixels(expected))).toBeLessThan(1e-9);
  });

  test('transforms saved as JSON map points as they did', () => {
    const stored = readJson(sample('transforms.json'));
    expect(stored.map(({ transform }) => transform.kind)).toEqual(['extrinsic', 'distortion', 'intrinsic']);
    for (const { transform, input, output } of stored)
      expect(worstError(transformFromJson(transform).forward(input), output)).toBeLessThan(1e-12);
  });

  test.for(BLENDERS)("the add-on's settings open in Blender (%s)", async (which, context) => {
    const data = { addon: packagePath('blender-addon'), file: sample('settings.blend') };
    expect(await inBlender(context, which, 'read_settings.py', data)).toMatchObject(readJson(sample('settings.json')));
  });

  test("a scene takes a .blend file's calibrated camera", async (context) => {
    const { size, fx, fy, cx, cy, skew, opencv } = readJson(sample('settings.json')).camera;
    const description = { version: 1, blend: sample('settings.blend'), outputs: { truth: ['depth'] } };
    const scene = await createScene(description, { blender: needBlender(context) });
    expect(scene.cameras[0]).toMatchObject({
      size,
      intrinsics: { fx, fy, cx, cy, skew },
      distortion: { model: 'opencv', parameters: opencv.slice(0, 8) },
      sensor: { color: 'mono', bits: 10, encoding: 'linear', noise: { fullWell: 8000, read: 2.5 } },
      shutter: { exposure: 4, readout: 8 },
    });
    const { value } = await renderFrames(scene, { workers: 1 }).next();
    expect(value.cameras.Camera.truth.depth.data[7 * 20 + 9]).toBeCloseTo(2, 6);
  });
});
