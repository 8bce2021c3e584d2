import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { ProgressDisplay } from '../../src/cli/terminal.js';
import { createScene, InputError, loadScene, readCalibration, renderScene } from '../../src/index.js';
import { withPage } from '../helpers/browser.js';
import { filesIn } from '../helpers/folders.js';
import { python, scratchFolder, startTruthcam, truthcam } from '../helpers/programs.js';
import { downCamera, example, writeInput } from '../helpers/scenes.js';

const PASSES = [
  'depth',
  'range',
  'object',
  'triangle',
  'barycentric',
  'position',
  'normal',
  'uv',
  'mesh',
  'element',
  'natural',
  'flow',
  'track',
  'displacement',
  'strain',
  'match',
  'nodes',
];
const SCENE = {
  version: 1,
  renderer: { samples: 4 },
  objects: [
    {
      name: 'plate',
      shape: { type: 'plane', size: [0.5, 0.5] },
      material: { speckle: { diameter: 0.04 } },
      displacement: { type: 'sinusoidal', amplitude: [0, 0, 0.02], wavelength: 0.5, factors: [0, 1, 2] },
    },
    { name: 'ball & co', shape: { type: 'sphere', radius: 0.05, divisions: [8, 4] }, position: [0, 0, 0.1] },
  ],
  cameras: [
    downCamera({
      name: 'left',
      size: [90, 70],
      sensor: { color: 'mono', bits: 12, encoding: 'linear', noise: { fullWell: 5000, read: 3, prnu: 0.01 } },
      shutter: { exposure: 5, readout: 20 },
    }),
    downCamera({
      name: "l'œil #2",
      size: [50, 80],
      sensor: {},
      distortion: { model: 'opencv', parameters: [-0.2, 0, 0, 0] },
      optics: { psf: 1 },
    }),
  ],
  outputs: { truth: PASSES },
};
const SMALL = {
  version: 1,
  frames: 2,
  objects: [{ name: 'a', shape: { type: 'plane' } }],
  cameras: [downCamera({ size: [8, 6] })],
};

async function rendered(description, options = {}) {
  const out = options.out ?? join(scratchFolder(), 'out');
  await renderScene(await createScene(description), { workers: 1, ...options, out });
  return out;
}

test('the folder holds what the format says, as NumPy and OpenCV read it', async (context) => {
  const out = await rendered(SCENE);
  const manifest = JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'));
  expect(manifest).toMatchObject({
    version: 1,
    complete: true,
    units: 'm',
    frames: 3,
    cameras: [{ name: 'left' }, { name: "l'œil #2" }],
    objects: [{ name: 'plate' }, { name: 'ball & co' }],
  });
  const listed = manifest.series.flatMap(({ folder, extension, count }) =>
    Array.from({ length: count }, (_, k) => `${folder}/00000${k}.${extension}`),
  );
  expect(Object.keys(filesIn(out)).sort()).toEqual([...listed, ...manifest.files, 'manifest.json'].sort());
  expect(await readCalibration(join(out, 'cameras.json'))).toEqual((await createScene(SCENE)).cameras);

  const found = python(
    context,
    `import cv2, pathlib
root = pathlib.Path(data); describe = lambda a: f'{a.dtype.str} {list(a.shape)}'
result = {str(p.parent.relative_to(root / 'left')): describe(np.load(p)) for p in (root / 'left').rglob('000001.npy')}
images = [cv2.imdecode(np.fromfile(root / name / 'image/000001.png', 'u1'), -1) for name in ('left', "l'œil #2")]
result.update(images=[describe(image) for image in images], top=int(images[0].max()))
result['mesh'] = [describe(np.load(root / 'meshes/ball & co' / name)) for name in ('triangles.npy', '000002.npy')]
result['miss'] = [np.load(root / 'left' / name / '000001.npy')[0, 0] for name in ('depth', 'object', 'triangle', 'track-visible')]`,
    out,
  );
  const [floats, indices, mask] = [(size) => `<f4 [70, 90${size ? `, ${size}` : ''}]`, '<i4 [70, 90]', '|b1 [70, 90]'];
  expect(found).toMatchObject({
    ...{
      depth: floats(),
      range: floats(),
      object: indices,
      triangle: indices,
      barycentric: floats(2),
      position: floats(3),
      normal: floats(3),
      uv: floats(2),
    },
    ...{
      element: indices,
      natural: floats(2),
      flow: floats(2),
      'flow-visible': mask,
      track: floats(2),
      'track-visible': mask,
      displacement: floats(3),
      strain: floats(3),
    },
    ...{
      "match-l'œil #2": floats(2),
      "match-l'œil #2-visible": mask,
      'nodes/ball & co': '<f4 [45, 2]',
      'nodes-visible/ball & co': '|b1 [45]',
    },
    images: ['<u2 [70, 90]', '|u1 [80, 50, 3]'],
    mesh: ['<i4 [48, 3]', '<f4 [45, 3]'],
    miss: [Number.NaN, -1, -1, false],
  });
  expect(found.top).toBeGreaterThan(2048);
  expect(found.top).toBeLessThanOrEqual(4095);
  expect(existsSync(join(out, 'left/flow/000002.npy'))).toBe(false);
});

test('every byte is the same with one worker, with three, and after a kill', async () => {
  const scene = writeInput('scene.json', SCENE);
  const [one, three, killed] = ['one', 'three', 'killed'].map((name) => join(scratchFolder(), name));
  const { child, done } = startTruthcam(['render', scene, '--out', killed]);
  await vi.waitUntil(() => existsSync(join(killed, 'left/image/000001.png')), { timeout: 120_000, interval: 5 });
  child.kill('SIGKILL');
  await done;
  writeFileSync(join(killed, 'left/image/.truthcam-0123456789ab.tmp'), 'half a file');
  const written = statSync(join(killed, 'left/image/000000.png')).mtimeMs;
  for (const [out, workers] of [
    [one, 1],
    [three, 3],
    [killed, 2],
  ])
    expect(truthcam(['render', scene, '--out', out, '--workers', String(workers)]).status).toBe(0);
  expect(filesIn(three)).toEqual(filesIn(one));
  expect(filesIn(killed)).toEqual(filesIn(one));
  expect(statSync(join(killed, 'left/image/000000.png')).mtimeMs).toBe(written);
});

describe('a folder in use', () => {
  test('with a run of other inputs is replaced only with overwrite, which spares what is not its own', async () => {
    const out = await rendered(SMALL);
    for (const path of ['notes.txt', 'cam/depth/mine.npy', 'cam/depth/000007.npy'])
      writeFileSync(join(out, path), 'mine');
    const before = filesIn(out);
    const other = { ...SMALL, frames: 1, cameras: [downCamera({ name: 'other', size: [8, 6] })] };
    await expect(rendered(other, { out })).rejects.toThrow(/other inputs.*--overwrite/);
    expect(filesIn(out)).toEqual(before);
    await rendered(other, { out, overwrite: true });
    expect([
      readdirSync(join(out, 'cam')),
      readdirSync(join(out, 'cam/depth')),
      readFileSync(join(out, 'notes.txt'), 'utf8'),
    ]).toEqual([['depth'], ['000007.npy', 'mine.npy'], 'mine']);
  });

  test("is refused if a stranger's file is in the way, or it has no manifest of ours", async () => {
    const out = await rendered(SMALL);
    writeFileSync(join(out, 'cam/depth/000002.npy'), 'mine');
    await expect(rendered({ ...SMALL, frames: 3 }, { out, overwrite: true })).rejects.toThrow(
      /000002\.npy is not from the run/,
    );
    for (const manifest of ['{"name": "a web app"}', 'not JSON', undefined]) {
      if (manifest) writeFileSync(join(out, 'manifest.json'), manifest);
      else rmSync(join(out, 'manifest.json'));
      await expect(rendered(SMALL, { out, overwrite: true })).rejects.toThrow(/no manifest\.json of truthcam's/);
    }
  });

  test('does not count for used when a file manager has only shown it', async () => {
    const out = scratchFolder();
    for (const name of ['.DS_Store', 'Thumbs.db', 'desktop.ini']) writeFileSync(join(out, name), 'view');
    await rendered(SMALL, { out });
    expect(readdirSync(out)).toEqual(expect.arrayContaining(['manifest.json', '.DS_Store']));
  });

  test('never makes overwrite delete outside it', async () => {
    const [out, outside] = [await rendered(SMALL), scratchFolder()];
    writeFileSync(join(outside, '000000.npy'), 'mine');
    rmSync(join(out, 'cam/depth'), { recursive: true });
    symlinkSync(outside, join(out, 'cam/depth'));
    await expect(rendered({ ...SMALL, seed: 1 }, { out, overwrite: true })).rejects.toThrow(/is a link/);
    writeFileSync(join(out, '../mine.txt'), 'mine');
    const manifest = JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'));
    writeFileSync(join(out, 'manifest.json'), JSON.stringify({ ...manifest, series: [], files: ['../mine.txt'] }));
    await expect(rendered({ ...SMALL, seed: 1 }, { out, overwrite: true })).rejects.toThrow(InputError);
    expect([existsSync(join(outside, '000000.npy')), existsSync(join(out, '../mine.txt'))]).toEqual([true, true]);
  });

  test('notices an input file that changed, between runs or during one', async () => {
    const folder = scratchFolder();
    const mesh = (size) => writeInput('a.obj', `v 0 0 0\nv ${size} 0 0\nv 0 1 0\nf 1 2 3\n`, folder);
    const scene = { ...SMALL, objects: [{ name: 'a', mesh: mesh(1) }] };
    const out = await rendered(scene);
    mesh(2);
    await expect(rendered(scene, { out })).rejects.toThrow(/other inputs/);
    await expect(rendered(scene, { onProgress: () => mesh(30) })).rejects.toThrow(/a\.obj changed during the run/);
  });

  test('that cannot be written gives a clear error, and resumes afterwards', async () => {
    const out = await rendered(SMALL);
    const whole = filesIn(out);
    rmSync(join(out, 'cam/depth'), { recursive: true });
    writeFileSync(join(out, 'cam/depth'), '');
    await expect(rendered(SMALL, { out })).rejects.toThrow(/Cannot write .*000000\.npy: part of that path is a file/);
    expect(JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8')).complete).toBe(false);
    rmSync(join(out, 'cam/depth'));
    expect(filesIn(await rendered(SMALL, { out }))).toEqual(whole);
  });

  test('by a newer truthcam is left alone', async () => {
    const out = scratchFolder();
    writeInput('manifest.json', { format: 'truthcam-output', version: 2 }, out);
    await expect(rendered(SMALL, { out, overwrite: true })).rejects.toThrow(/version 2 is newer/);
  });
});

test('the report shows every camera and pass from a moved folder, and its slider changes them', async (context) => {
  const out = join(scratchFolder(), 'moved #1');
  mkdirSync(out);
  cpSync(await rendered(SCENE), out, { recursive: true });
  await withPage(context, join(out, 'report.html'), async (page) => {
    const sources = () =>
      page.$$eval('img', (images) =>
        Promise.all(images.map(async (image) => (await image.decode()) ?? [image.alt, image.src])),
      );
    expect(await page.locator('h2').allTextContents()).toEqual(['left', "l'œil #2"]);
    const first = await sources();
    expect(first.map(([name]) => name)).toEqual(
      expect.arrayContaining([
        'image',
        'depth',
        'object',
        'normal z',
        'flow x',
        'displacement z',
        'strain Exy',
        'match-left-visible',
      ]),
    );
    await page.locator('#frame').fill('2');
    const changed = (await sources()).filter(([, source], i) => source !== first[i][1]).map(([name]) => name);
    expect(changed).toEqual(expect.arrayContaining(['image', 'depth', 'displacement z', 'strain Exx']));
    const [low, unit, high] = await page.locator('figure:has(img[alt="depth"]) .ends span').allTextContents();
    expect([Number(low).toFixed(2), unit, Number(high).toFixed(2)]).toEqual(['0.85', 'm', '1.04']);
    expect(await page.locator('svg[aria-label="Distortion field"] path').count()).toBeGreaterThan(100);
    expect(await page.textContent('body')).toMatch(/ball & co[\s\S]*opencv: −0\.2, 0, 0, 0/);
  });
});

test.for([
  [true, /^\r█{12}░{12} {2}50% {2}\d+ s left {2}half/],
  [false, /^ 50% {2}\d+ s left {2}half\n$/],
])('progress, on a terminal: %s', ([isTTY, shown]) => {
  const written = [];
  const now = vi.spyOn(performance, 'now').mockReturnValueOnce(0).mockReturnValueOnce(6000);
  const display = new ProgressDisplay({ isTTY, columns: 80, write: (text) => written.push(text) });
  display.show({ done: 0, total: 4, label: 'start' });
  display.show({ done: 2, total: 4, label: 'half' });
  now.mockRestore();
  expect(written[1]).toMatch(shown);
});

test.for(['stereo.yaml', 'tensile-plate.yaml', 'bulging-shell.yaml'])('%s renders without a warning', async (file) => {
  const scene = await loadScene(example(file));
  const warnings = [];
  const quick = {
    ...scene.spec,
    frames: 2,
    renderer: { samples: 1 },
    outputs: { truth: [] },
    cameras: scene.cameras.slice(0, 1),
  };
  const { manifest } = await renderScene(await createScene(quick, { folder: example('') }), {
    out: scratchFolder(),
    onWarning: (message) => warnings.push(message),
  });
  expect([manifest.complete, warnings]).toEqual([true, []]);
});
