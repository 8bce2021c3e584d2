import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readBatchFile } from '../../src/batch/batch-file.js';
import {
  createScene,
  exportDataset,
  InputError,
  planBatch,
  renderScene,
  renderScenes,
  renderScenesInMemory,
  runBatch,
} from '../../src/index.js';
import { withPage } from '../helpers/browser.js';
import { filesIn } from '../helpers/folders.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { example, mean, needBlender, writeInput } from '../helpers/scenes.js';
import { SCENE, TWELVE_JOBS, triangleOfSize, writeBatch } from './batches.js';

const readJson = (...parts) => JSON.parse(readFileSync(join(...parts), 'utf8'));
const MESH_SCENE = { ...SCENE, objects: [{ name: 'plate', mesh: 'a.obj' }] };
const csvOf = (context, out) =>
  python(
    context,
    "import csv\nresult = list(csv.DictReader(open(data, newline='', encoding='utf8')))",
    join(out, 'batch.csv'),
  );

test('jobs follow the sweep, last key fastest, and each is the folder that its scene renders to', async () => {
  const { file, out } = writeBatch(TWELVE_JOBS);
  expect(await runBatch(file, { out, workers: 1 })).toMatchObject({ jobs: 12, failed: [] });
  const values = readJson(out, 'batch.json').jobs.map((job) => job.values);
  expect(values.map((each) => Object.values(each).slice(0, 2))).toEqual(
    [
      [90, 0],
      [90, 0.01],
      [110, 0],
      [110, 0.01],
    ].flatMap((pair) => [pair, pair, pair]),
  );
  expect(new Set(values.map(({ seed }) => seed)).size).toBe(12);
  const { seed, 'objects.plate.rotation.2': turn } = values[10];
  const [plate, left] = [SCENE.objects[0], SCENE.cameras[0]];
  const same = {
    ...SCENE,
    seed,
    objects: [{ ...plate, position: [0, 0, 0.01], rotation: [0, 0, turn] }],
    cameras: [{ ...left, intrinsics: { ...left.intrinsics, fx: 110 } }],
  };
  const { folder } = await renderScene(await createScene(same), { out: scratchFolder(), workers: 1 });
  expect(filesIn(join(out, '000010'))).toEqual(filesIn(folder));
});

test("draws follow their laws, and depend on the seed and the job's number alone", () => {
  const random = {
    a: { uniform: [2, 4] },
    b: { normal: [5, 2] },
    c: { choice: ['x', 'y', [1]] },
    d: { integer: [1, 3] },
    e: { logUniform: [1, 100] },
  };
  const drawsOf = (batch) => Array.from({ length: 4000 }, (_, job) => batch.valuesOf(job));
  const draws = drawsOf(readBatchFile(writeBatch({ random, repeat: 4000 }).file));
  const moments = (values, centre) => [mean(values), Math.sqrt(mean(values.map((value) => (value - centre) ** 2)))];
  const column = (key) => draws.map((draw) => draw[key]);
  for (const [values, centre, spread] of [
    [column('a'), 3, 2 / Math.sqrt(12)],
    [column('b'), 5, 2],
    [column('d'), 2, Math.sqrt(2 / 3)],
    [column('e').map(Math.log10), 1, 2 / Math.sqrt(12)],
  ]) {
    expect(Math.abs(moments(values, centre)[0] - centre)).toBeLessThan(0.07 * spread);
    expect(Math.abs(moments(values, centre)[1] / spread - 1)).toBeLessThan(0.05);
  }
  expect(new Set(column('c').map(String))).toEqual(new Set(['x', 'y', '1']));
  expect(
    drawsOf(readBatchFile(writeBatch({ random: { b: random.b }, sweep: { z: [1, 2] }, repeat: 9000 }).file)).map(
      ({ b }) => b,
    ),
  ).toEqual(column('b'));
  expect(drawsOf(readBatchFile(writeBatch({ random, repeat: 4000, seed: 1 }).file))[0].a).not.toBe(draws[0].a);
});

test('keys reach items by name or index, defaults, and one of two aliases; paths may be from the batch', () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'scenes'));
  writeInput('b.obj', triangleOfSize(1), folder);
  const camera = 'size: [4, 4], intrinsics: *k';
  writeInput(
    'scenes/s.yaml',
    `version: 1\nobjects: [{ name: a.b, mesh: a.obj, scale: 2 }]\ncameras: [{ name: l, size: [4, 4], intrinsics: &k { fx: 1, fy: 1, cx: 0, cy: 0 } }, { name: r, ${camera} }]`,
    folder,
  );
  const sweep = {
    'cameras.1.intrinsics.fx': [5],
    'objects.a.b.scale.1': [3],
    'objects.0.mesh': ['b.obj'],
    'background.2': [0.5],
    'cameras.l.sensor.noise.fullWell': [9],
    seed: [4],
  };
  const { scene } = readBatchFile(
    writeInput('batch.yaml', { version: 1, scene: 'scenes\\s.yaml', sweep }, folder),
  ).jobOf(0);
  expect(scene).toMatchObject({
    seed: 4,
    background: [0, 0, 0.5],
    objects: [{ scale: [2, 3, 2], mesh: '../b.obj' }],
    cameras: [{ intrinsics: { fx: 1 }, sensor: { noise: { fullWell: 9 } } }, { intrinsics: { fx: 5 } }],
  });
});

test.for([
  [
    'a key that names no item',
    { sweep: { 'cameras.lefty.intrinsics.fx': [1] } },
    /batch\.json:1: sweep: cameras\.lefty\.intrinsics\.fx: it matches nothing.*Did you mean "left"/,
  ],
  [
    'a key that no scene has',
    { random: { 'cameras.left.intrinsics.fz': { uniform: [0, 1] } } },
    /unknown key "fz"[\s\S]*cameras\.left\.intrinsics\.fz = /,
  ],
  ['an index past the end', { sweep: { 'objects.plate.position.3': [1] } }, /position\.3: it matches nothing/],
  ['a key into a prototype', { sweep: { '__proto__.polluted': [1] } }, /matches nothing/],
  [
    'more jobs than the limit',
    { sweep: { seed: [1, 2] }, repeat: 500_001 },
    /1,000,002 jobs is past the limit of 1 million/,
  ],
  [
    'a bad value in the last job',
    { sweep: { 'cameras.left.intrinsics.fx': [90, 0] }, repeat: 50 },
    /job 50: cameras\[0\]\.intrinsics\.fx: must be more than 0/,
  ],
  [
    'a missing file among the choices',
    { random: { 'objects.plate.material.texture': { choice: ['absent.png'] } } },
    /job 0: texture: .*absent\.png: no such file/,
  ],
  ['a newer version', { version: 2 }, /version: 2 is newer/],
])('%s ends with exit 2 before any job runs', ([, batch, message]) => {
  const { file, out } = writeBatch(batch);
  const { status, stderr } = truthcam(['batch', file, '--out', out]);
  expect(stderr).toMatch(message);
  expect([status, existsSync(out)]).toEqual([2, false]);
});

test('a dry run gives the count and the space, and writes nothing', async () => {
  const { file, out } = writeBatch(
    {
      sweep: {
        'cameras.left.size': [
          [400, 300],
          [800, 300],
        ],
      },
      repeat: 2,
    },
    { ...SCENE, outputs: { truth: ['position', 'flow', 'triangle'] } },
  );
  expect(truthcam(['batch', file, '--out', out, '--dry-run'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^4 jobs, about [\d.]+ MB on disk/),
  });
  expect(existsSync(out)).toBe(false);
  await runBatch(file, { out, workers: 1 });
  const used = Object.keys(filesIn(out)).reduce((sum, path) => sum + statSync(join(out, path)).size, 0);
  const ratio = (await planBatch(file)).bytes / used;
  expect(ratio).toBeGreaterThan(1);
  expect(ratio).toBeLessThan(1.3);
});

test('one bad job is listed with its cause and does not stop the rest; text stays text', async (context) => {
  const names = ['=1+1.obj', '<img src=x onerror=alert(1)>, "b".obj', '-c.obj'];
  const { folder, file, out } = writeBatch(
    { sweep: { 'objects.plate.mesh': names, 'objects.plate.position.0': [-0.5] } },
    MESH_SCENE,
  );
  for (const [i, name] of names.entries()) writeInput(name, i === 1 ? 'v 0 0' : triangleOfSize(1), folder);
  const { status, stdout, stderr } = truthcam(['batch', file, '--out', out]);
  expect(stderr).toMatch(/1 of 3 jobs failed[\s\S]*job 1: .*cut short/);
  expect([status, stdout]).toEqual([1, `${join(out, 'index.html')}\n`]);
  expect(csvOf(context, out)).toMatchObject([
    { job: '0', status: 'done', 'objects.plate.mesh': `'${names[0]}`, 'objects.plate.position.0': '-0.5', error: '' },
    { status: 'failed', 'objects.plate.mesh': names[1], error: expect.stringContaining('cut short') },
    { status: 'done', 'objects.plate.mesh': "'-c.obj" },
  ]);
  await withPage(context, join(out, 'index.html'), async (page) => {
    expect(
      await page.$$eval('img', (images) =>
        Promise.all(images.map(async (image) => (await image.decode()) ?? image.naturalWidth)),
      ),
    ).toEqual([32, 32]);
    expect(await page.locator('td').allTextContents()).toEqual(
      expect.arrayContaining([...names, expect.stringContaining('cut short')]),
    );
    await page.click('img');
    expect(await page.title()).toBe('truthcam report');
  });

  const written = statSync(join(out, '000000/manifest.json')).mtimeMs;
  writeInput(names[1], triangleOfSize(1), folder);
  expect(truthcam(['batch', file, '--out', out]).status).toBe(0);
  expect([existsSync(join(out, 'failed')), statSync(join(out, '000000/manifest.json')).mtimeMs]).toEqual([
    false,
    written,
  ]);
});

describe('a folder in use', () => {
  test('notices an input that changed before the resume, and with overwrite replaces only the jobs that differ', async () => {
    const { folder, file, out } = writeBatch(
      { sweep: { 'objects.plate.mesh': ['a.obj', 'b.obj'] }, repeat: 2 },
      MESH_SCENE,
    );
    for (const name of ['a.obj', 'b.obj']) writeInput(name, triangleOfSize(1), folder);
    await runBatch(file, { out, workers: 1, shard: [0, 2] });
    const [before, kept] = [filesIn(out), statSync(join(out, '000002/manifest.json')).mtimeMs];
    writeInput('a.obj', triangleOfSize(0.1), folder);
    await expect(runBatch(file, { out, workers: 1, shard: [1, 2] })).rejects.toThrow(
      /000000 holds a run of other inputs/,
    );
    expect(filesIn(out)).toEqual(before);
    await runBatch(file, { out, workers: 1, overwrite: true });
    await runBatch(file, { out: join(folder, 'fresh'), workers: 1 });
    expect(filesIn(out)).toEqual(filesIn(join(folder, 'fresh')));
    expect(statSync(join(out, '000002/manifest.json')).mtimeMs).toBe(kept);
  });

  test('stops when an input changes between two jobs', async () => {
    const { folder, file, out } = writeBatch({ repeat: 3 }, MESH_SCENE);
    writeInput('a.obj', triangleOfSize(1), folder);
    await expect(
      runBatch(file, { out, workers: 1, onJob: () => writeInput('a.obj', triangleOfSize(22), folder) }),
    ).rejects.toThrow(/a\.obj changed during the run/);
    expect(existsSync(join(out, '000001'))).toBe(false);
  });

  test("by another batch or a stranger is refused; overwrite removes a longer batch's jobs", async () => {
    const { folder, file, out } = writeBatch({ repeat: 3 });
    await runBatch(file, { out, workers: 1 });
    const shorter = writeBatch({ repeat: 1 }).file;
    await expect(runBatch(shorter, { out })).rejects.toThrow(/holds another batch/);
    await expect(runBatch(file, { out: folder, overwrite: true })).rejects.toThrow(InputError);
    await runBatch(shorter, { out, workers: 1, overwrite: true });
    expect([readdirSync(out), readdirSync(join(out, 'thumbnails'))]).toEqual([
      ['000000', 'batch.csv', 'batch.json', 'index.html', 'thumbnails'],
      ['000000.jpg'],
    ]);
  });
});

test('one Blender serves every job', async (context) => {
  const { folder, file, out } = writeBatch({ sweep: { background: [0.25, 0.5, 1] } }, { ...SCENE, frames: 1 });
  const blender = writeInput(
    'python',
    `#!/bin/sh\necho started >> "${folder}/log"\nexec "${needBlender(context)}" "$@"\n`,
    folder,
  );
  chmodSync(blender, 0o755);
  expect((await runBatch(file, { out, workers: 1, renderer: 'blender', blender })).failed).toEqual([]);
  expect(readFileSync(join(folder, 'log'), 'utf8')).toBe('started\n');
  const corners = python(
    context,
    "import cv2\nresult = [cv2.imread(f'{data}/00000{j}/left/image/000000.png')[:, 0].mean() for j in range(3)]",
    out,
  );
  expect(corners[0]).toBeLessThan(corners[1]);
  expect(corners[1]).toBeLessThan(corners[2]);
});

test("a batch over a .blend file takes the file's frame rate and world, and a second start keeps its jobs", async (context) => {
  const [blender, folder] = [needBlender(context), scratchFolder()];
  const save = `import bpy
render = bpy.context.scene.render
render.resolution_x, render.resolution_y, render.fps = 16, 12, 30
bpy.ops.wm.save_as_mainfile(filepath=${JSON.stringify(join(folder, 'cube.blend'))})`;
  execFileSync(blender, ['-c', save], { stdio: 'pipe' });
  const { file, out } = writeBatch({ repeat: 2 }, { version: 1, frames: 1, blend: join(folder, 'cube.blend') });
  const ended = [];
  for (const _ of [0, 1]) await runBatch(file, { out, workers: 1, blender, onJob: ({ job }) => ended.push(job) });
  expect([ended, readJson(out, '000001/manifest.json').fps]).toEqual([[0, 1], 30]);
  await exportDataset(out, { format: 'tiff', out: scratchFolder() });
});

test('--strict ends a batch as usual, and then names the jobs that have untrusted pixels', async (context) => {
  const [blender, folder] = [needBlender(context), scratchFolder()];
  const [solid, hollow] = ['solid.blend', 'hollow.blend'].map((name) => join(folder, name));
  const save = `import bpy, sys
render = bpy.context.scene.render
render.resolution_x, render.resolution_y = 48, 36
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
bpy.data.objects['Cube'].is_holdout = True
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[2])`;
  execFileSync(blender, ['-c', save, solid, hollow], { stdio: 'pipe' });
  const scene = { version: 1, frames: 1, blend: solid, renderer: { engine: 'blender', samples: 1 } };
  const { file, out } = writeBatch({ sweep: { blend: [solid, hollow] } }, scene);
  const { status, stderr } = truthcam(['batch', file, '--out', out, '--strict', '--workers', '1'], {
    env: { TRUTHCAM_BLENDER: blender },
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/error: --strict .* these jobs have some: 1\. /)]);
  const { untrusted } = readJson(out, '000001/manifest.json');
  expect(readFileSync(join(out, 'index.html'), 'utf8').match(/\d+ untrusted pixels/g)).toEqual([
    `${untrusted} untrusted pixels`,
  ]);
});

describe('from TypeScript', () => {
  function* scenes() {
    for (const height of [0, 0.5])
      yield { scene: { ...SCENE, objects: [{ ...SCENE.objects[0], position: [0, 0, height] }] }, values: { height } };
    yield { ...SCENE, fps: -1 };
  }

  test('a generator is rendered to disk, with progress, and can be aborted and resumed', async (context) => {
    const [out, controller, progress] = [scratchFolder(), new AbortController(), []];
    await expect(
      renderScenes(scenes(), {
        out,
        workers: 1,
        signal: controller.signal,
        onJob: () => controller.abort(new Error('enough')),
      }),
    ).rejects.toThrow('enough');
    expect(existsSync(join(out, '000001'))).toBe(false);
    const { failed } = await renderScenes(scenes(), {
      out,
      workers: 1,
      count: 3,
      onProgress: ({ done, total }) => progress.push(done / total),
    });
    expect(failed).toEqual([{ job: 2, cause: expect.stringContaining('fps: must be more than 0') }]);
    expect([progress, progress.at(-1)]).toEqual([progress.toSorted((a, b) => a - b), 1]);
    expect(csvOf(context, out).map(({ status, height }) => [status, height])).toEqual([
      ['done', '0'],
      ['done', '0.5'],
      ['failed', ''],
    ]);
  });

  test('a generator stops at a job of other inputs, before it adds any beside it', async () => {
    const { folder, out } = writeBatch({});
    writeInput('a.obj', triangleOfSize(1), folder);
    await renderScenes([MESH_SCENE], { out, folder, workers: 1 });
    writeInput('a.obj', triangleOfSize(0.1), folder);
    await expect(renderScenes([MESH_SCENE, MESH_SCENE], { out, folder, workers: 1 })).rejects.toThrow(
      /000000 holds a run of other inputs/,
    );
    expect(existsSync(join(out, '000001'))).toBe(false);
  });

  test('or in memory', async () => {
    const seen = [];
    for await (const { job, frame, values, cameras } of renderScenesInMemory([...scenes()].slice(0, 2), {
      workers: 1,
    })) {
      seen.push([job, frame, values.height + cameras.left.truth.depth.data[12 * 32 + 16]]);
    }
    expect(seen).toEqual([
      [0, 0, 1],
      [0, 1, 1],
      [1, 0, 1],
      [1, 1, 1],
    ]);
  });

  test('the noise study finds more scatter with fewer electrons', () => {
    const rows = execFileSync(process.execPath, [example('noise-study.mjs')], { encoding: 'utf8' })
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(',').map(Number));
    expect(rows).toHaveLength(6);
    for (const i of [0, 2, 4]) expect(rows[i][3]).toBeGreaterThan(2 * rows[i + 1][3]);
  });

  test("the stereo dataset's disparities are what OpenCV's matcher finds in its images", (context) => {
    const folder = scratchFolder();
    execFileSync(process.execPath, [example('stereo-dataset.mjs'), folder, '2'], { stdio: 'pipe' });
    const error = python(
      context,
      `import cv2
left, right, truth = [cv2.imread(f'{data}/kitti/{name}/000001_10.png', -1) for name in ('image_2', 'image_3', 'disp_noc_0')]
found = cv2.StereoSGBM_create(0, 48, 7).compute(left, right) / 16
result = np.median(abs(found - truth / 256)[(truth > 0) & (found > 0)])`,
      folder,
    );
    expect(error).toBeLessThan(0.3);
    expect(readJson(folder, 'coco/annotations.json').images).toHaveLength(4);
  });

  test('the example batch file is sound', async () => {
    expect((await planBatch(example('sweep.batch.yaml'))).jobs).toBe(12);
  });
});
