import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { paintUntrusted } from '../../src/dataset/report/trust-picture.js';
import { decodeImage } from '../../src/image/image-file.js';
import { createScene, readImage, renderScene } from '../../src/index.js';
import { resizeImage } from '../../src/live/cameras/adjust-image.js';
import { needProgram, python, scratchFolder } from '../helpers/programs.js';
import { downCamera, framesOf, needBlender, worstError, writeInput } from '../helpers/scenes.js';
import { inBlender } from '../panel/in-blender.js';
import { bytesOf, serve, sliding } from './rigs.js';

const PASSES = ['object', 'triangle', 'barycentric', 'depth', 'position', 'match'];
const MARKUP = '<img src=x onerror=alert(1)>';
const SLOW_CAMCORDER = `<Scenario>
  <SpatialDistortion enabled="true"><CameraResolution width="40" height="30"/></SpatialDistortion>
  <TemporalDistortion enabled="true"><Capture fps="10"/></TemporalDistortion>
  <AutomaticGainControl enabled="true" preset="smooth"/>
  <CaptureTimespan start-time="0.1"/>
</Scenario>`;
const poll = (read) => expect.poll(read, { timeout: 60_000 });

/** Opens the viewer in real Chromium, and checks afterwards that it logged no error and asked no other host. */
async function withViewer(context, server, use) {
  const browser = await chromium.launch({ executablePath: needProgram(context, 'chromium'), args: ['--disable-quic'] });
  try {
    const page = await browser.newPage({ viewport: { width: 1100, height: 700 } });
    page.setDefaultTimeout(60_000);
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('request', (request) => request.url().startsWith(`${server.origin}/`) || faults.push(request.url()));
    await page.goto(server.url);
    await use(page);
    expect(faults).toEqual([]);
  } finally {
    await browser.close();
  }
}

const showing = (page, state) => page.waitForSelector(`#workspace[${state}]`);

/** Where a point of a 64 × 48 picture is on the screen. */
async function onScreen(page, camera, x, y) {
  const box = await page.locator('.tile canvas').nth(camera).boundingBox();
  const scale = Math.min(box.width / 64, box.height / 48);
  return [box.x + box.width / 2 + (x - 31.5) * scale, box.y + box.height / 2 + (y - 23.5) * scale];
}

async function hover(page, x, y, frame) {
  await page.mouse.move(...(await onScreen(page, 0, x, y)));
  await poll(() => page.textContent('#pixel-place')).toBe(`left (${x}, ${y}) · frame ${frame}`);
  return page.$$eval('#pixel dd', (cells) =>
    Object.fromEntries(cells.map(({ dataset }) => [dataset.key, JSON.parse(dataset.values)])),
  );
}

const valuesAt = (truth, x, y, names) =>
  Object.fromEntries(
    names.map((name) => {
      const { shape, data } = truth[name];
      const count = shape[2] ?? 1;
      return [name, Array.from(data.subarray((64 * y + x) * count, (64 * y + x + 1) * count))];
    }),
  );

/** The middle of the probe's colour in a tile, on the screen, and how much there is of the left camera's. */
const marksIn = (page, camera) =>
  page
    .locator('.tile canvas')
    .nth(camera)
    .evaluate((canvas) => {
      const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      const near = (color) =>
        [...Array(data.length / 4).keys()].filter((i) =>
          color.every((value, k) => Math.abs(data[4 * i + k] - value) < 40),
        );
      const ring = near([255, 61, 154]);
      const middle = (of) => ring.reduce((sum, i) => sum + of(i) + 0.5, 0) / ring.length;
      const { x, y } = canvas.getBoundingClientRect();
      return {
        ring: [x + middle((i) => i % width), y + middle((i) => Math.floor(i / width))],
        curve: near([47, 129, 247]).length,
      };
    });

test('load, play, hover, edit and reload', async (context) => {
  const outputs = { truth: PASSES, precision: 'float64' };
  const description = sliding({ frames: 20, outputs });
  const path = writeInput('scene.yaml', stringify(description));
  const rendered = await framesOf(description);
  const names = [...PASSES.slice(0, -1), 'match-right'];
  await withViewer(context, await serve(path), async (page) => {
    await showing(page, 'data-frame="0"');
    expect(await page.locator('.camera-label').allTextContents()).toEqual(['left', 'right']);
    await page.keyboard.press('Space');
    await page.waitForSelector('#workspace:not([data-frame="0"])');
    await page.getByRole('button', { name: 'Pause' }).click();
    await page.locator('#time').fill('6');
    await page.keyboard.press('ArrowRight');
    await showing(page, 'data-frame="7"');

    const { truth } = rendered[7].cameras.left;
    expect(await hover(page, 0, 0, 7)).toEqual({});
    expect(await hover(page, 46, 18, 7)).toEqual({ ...valuesAt(truth, 46, 18, names), object: [1] });
    const values = await hover(page, 25, 30, 7);
    expect(values).toEqual({ ...valuesAt(truth, 25, 30, names), object: [0] });
    expect(Number(await page.textContent('[data-key=depth]'))).toBeCloseTo(values.depth[0], 5);
    const { ring, curve } = await marksIn(page, 1);
    expect(worstError(ring, await onScreen(page, 1, ...values['match-right']))).toBeLessThan(1);
    expect(curve).toBeGreaterThan(100);

    await page.keyboard.press(']');
    await showing(page, 'data-pass="depth"');
    const depths = truth.depth.data.filter(Number.isFinite);
    const [low, high] = [Math.min(...depths), Math.max(...depths)].map((value) => Number(value.toPrecision(4)));
    expect(await page.locator('.legend').first().textContent()).toBe(`depth (m)${low}${high}`);
    await page.getByRole('button', { name: 'image' }).click();
    await page.keyboard.press('t');
    expect(await page.getAttribute('html', 'data-theme')).toBe('dark');
    await page.keyboard.press('2');
    await page.getByLabel('Format').selectOption('rgb12');
    await poll(() => page.locator('.tile figcaption').last().textContent()).toBe('right64 × 48 · rgb12');

    const [plate, block] = description.objects;
    writeFileSync(path, stringify({ ...description, objects: [{ ...plate, name: MARKUP }, block] }));
    await poll(() => page.textContent('#problem-text')).toContain(MARKUP);
    expect(await page.textContent('#problem-text')).toMatch(/scene\.yaml:\d+/);
    expect(await hover(page, 26, 30, 7)).toEqual(valuesAt(truth, 26, 30, names));

    const edited = { ...description, objects: [{ ...plate, name: 'a &lt;b&gt;', scale: 0.8 }] };
    writeFileSync(path, stringify(edited));
    await showing(page, 'data-revision="2"');
    expect(await page.isHidden('#problem')).toBe(true);
    expect(await page.locator('#objects .name').allTextContents()).toEqual(['a &lt;b&gt;']);
    const after = (await framesOf(edited))[7].cameras.left.truth;
    expect(await hover(page, 25, 30, 7)).toEqual(valuesAt(after, 25, 30, names));
    await page.reload();
    await showing(page, 'data-frame="0"');
    expect(await page.locator('img').count()).toBe(0);
  });
});

test('an output folder opens, and a name with markup stays text', async (context) => {
  const out = join(scratchFolder(), 'out');
  await renderScene(await createScene(sliding()), { out, workers: 1 });
  const manifest = join(out, 'manifest.json');
  writeFileSync(manifest, readFileSync(manifest, 'utf8').replace('"plate"', JSON.stringify(MARKUP)));
  const { truth } = (await framesOf(sliding({ truth: PASSES })))[3].cameras.left;
  const stored = python(
    context,
    "import numpy as np\nresult = {name: np.load(f'{data}/left/{name}/000003.npy')[30, 25].ravel().tolist() for name in ['object', 'triangle', 'barycentric', 'depth']}",
    out,
  );
  await withViewer(context, await serve(out), async (page) => {
    await showing(page, 'data-frame="0"');
    await page.keyboard.press('End');
    await showing(page, 'data-frame="3"');
    const values = await hover(page, 25, 30, 3);
    expect(values).toMatchObject(stored);
    // The folder has neither pass, so these come from its float32 depth.
    for (const [name, expected] of Object.entries(valuesAt(truth, 25, 30, ['position', 'match-right'])))
      expect(worstError(values[name], expected)).toBeLessThan(1e-5);
    expect(await page.textContent('[data-key=object]')).toBe(`${MARKUP} (0)`);
    expect(await page.locator('#objects .name').first().textContent()).toBe(MARKUP);
    expect([await page.locator('img').count(), await page.isDisabled('#exposure')]).toEqual([0, true]);
  });
});

test("the epipolar curve is OpenCV's line, bent by the lens, and passes through the match", async (context) => {
  const server = await serve(sliding());
  const ask = async (path) => (await fetch(server.at(path))).json();
  const [{ match, epipolar }] = (await ask('/view/pixel?revision=0&x=20&y=10')).others;
  const cameras = (await ask('/cameras')).map(({ calibration }) => calibration);
  const curve = epipolar.flat();
  const distances = python(
    context,
    `import cv2, numpy as np
def ideal(camera, pixels):
    i = camera['intrinsics']
    K = np.array([[i['fx'], 0, i['cx']], [0, i['fy'], i['cy']], [0, 0, 1]], float)
    points = cv2.undistortPointsIter(np.array(pixels, float).reshape(-1, 1, 2), K, np.array(camera['distortion']['parameters'], float), None, None, (3, 200, 1e-14))
    return np.c_[points[:, 0], np.ones(len(points))]
(Ra, ta), (Rb, tb) = [(cv2.Rodrigues(np.array(c['pose']['rvec'], float))[0], np.array(c['pose']['tvec'])) for c in data['cameras']]
R = Rb @ Ra.T
line = np.cross(tb - R @ ta, R @ ideal(data['cameras'][0], [20, 10])[0])
result = np.abs(ideal(data['cameras'][1], data['curve']) @ line / np.hypot(*line[:2])).tolist()`,
    { cameras, curve },
  );
  expect(distances.length).toBeGreaterThan(20);
  expect(Math.max(...distances)).toBeLessThan(1e-9);
  const gaps = distances.map((_, i) => Math.hypot(curve[2 * i] - match[0], curve[2 * i + 1] - match[1]));
  expect(Math.min(...gaps)).toBeLessThan(1e-4);
});

test('every pass and component has a picture, in the last frame too', async () => {
  const server = await serve(sliding());
  const events = (await fetch(server.at('/events'))).body.getReader();
  const { scene } = JSON.parse(
    Buffer.from((await events.read()).value)
      .toString()
      .slice('data: '.length),
  );
  await events.cancel();
  expect(scene.passes).toHaveLength(15);
  expect(scene.passes.find(({ name }) => name === 'natural').components).toEqual(['ξ', 'η']);
  for (const { name, components } of scene.passes) {
    for (let component = 0; component < Math.max(components.length, 1); component++) {
      const response = await fetch(server.at(`/view/picture?revision=0&frame=3&pass=${name}&component=${component}`));
      const { label } = JSON.parse(decodeURIComponent(response.headers.get('x-legend')));
      expect(label.startsWith(name === 'flow' ? `no ${name}` : name)).toBe(true);
    }
  }
});

test('a camcorder of another rate and size is shown as render writes it, in any order of frames', async (context) => {
  const folder = scratchFolder();
  const camcorder = writeInput('slow.xml', SLOW_CAMCORDER, folder);
  const description = sliding({ frames: 8, fps: 20 });
  description.cameras[0].camcorder = camcorder;
  const out = join(folder, 'out');
  await renderScene(await createScene(description), { out, workers: 1 });
  const servers = [await serve(out), await serve(description)];
  for (const server of servers) {
    // Its three frames begin 0.1, 0.2 and 0.3 s into the scene.
    for (const [frame, index] of [
      [5, 1],
      [7, 2],
      [6, 2],
      [0, 0],
      [4, 1],
    ]) {
      const written = await readImage(join(out, `left/camcorded/00000${index}.png`));
      for (const path of ['/view/picture?revision=0&pass=camcorded&', '/cameras/left/camcorded.png?']) {
        const response = await fetch(server.at(`${path}frame=${frame}`));
        expect(bytesOf(await decodeImage(Buffer.from(await response.arrayBuffer())))).toBe(bytesOf(written));
      }
    }
    expect((await fetch(server.at('/cameras/right/camcorded.png'))).status).toBe(404);
  }
  await withViewer(context, servers[1], async (page) => {
    await showing(page, 'data-frame="0"');
    await hover(page, 25, 30, 0);
    await page.getByRole('button', { name: 'camcorded' }).click();
    await page.keyboard.press('End');
    await showing(page, 'data-pass="camcorded"][data-frame="7"');
    expect(await page.locator('.legend').allTextContents()).toEqual(['camcorded frame 2 · 40 × 30', 'no camcorder']);
    expect(await page.textContent('#clock')).toBe('frame 7 (0 to 7) · 0.350 s');
    expect(await page.getAttribute('#snapshot', 'href')).toBe('cameras/left/camcorded.png?frame=7');
    await poll(() => page.textContent('#pixel')).toMatch(/^A camcorder moves the pixels/);
    expect(await page.isHidden('#check')).toBe(true);
  });
});

test('pixels where Cycles draws a holdout are marked, in a folder and live', async (context) => {
  const folder = scratchFolder();
  const [blend, out, blender] = [join(folder, 'hole.blend'), join(folder, 'out'), needBlender(context)];
  await inBlender(context, '4.5', 'make_holdout.py', { path: blend });
  const cameras = [downCamera({ name: 'left' })];
  const path = writeInput('scene.json', { version: 1, blend, cameras, renderer: { engine: 'blender', samples: 1 } });
  const { untrusted } = (await renderScene(path, { out, blender, workers: 1 })).manifest;
  const written = readFileSync(join(out, 'left/trusted/000000.npy'));
  const mask = written.subarray(-64 * 48);
  // The holdout covers 20 × 20 pixels.
  expect(untrusted).toBeGreaterThanOrEqual(18 ** 2);
  for (const [source, place] of [
    [out, 'all frames'],
    [path, 'these pictures'],
  ]) {
    const server = await serve(source, { blender });
    const bytes = async (address) => Buffer.from(await (await fetch(server.at(address))).arrayBuffer());
    expect((await bytes('/cameras/left/truth/trusted.npy')).equals(written)).toBe(true);
    const { data } = await decodeImage(await bytes('/view/picture?revision=0&pass=trusted'));
    expect(Array.from(mask, (_, i) => Number(data[3 * i] === data[3 * i + 1]))).toEqual([...mask]);
    await withViewer(context, server, async (page) => {
      await page.getByRole('button', { name: `${untrusted} untrusted pixels in ${place}` }).click();
      await showing(page, 'data-pass="trusted"');
      expect(await page.textContent('.untrusted')).toBe(`${untrusted} untrusted`);
      expect([(await hover(page, 41, 24, 0)).trusted, await page.isVisible('#distrust')]).toEqual([[0], true]);
      expect([(await hover(page, 10, 24, 0)).trusted, await page.isVisible('#distrust')]).toEqual([[1], false]);
    });
  }
});

test('a large picture shows where its one untrusted pixel is, when scaled down to a tenth', async () => {
  const [width, height] = [2000, 1000];
  const trusted = new Uint8Array(width * height).fill(1);
  trusted[width * 503 + 1207] = 0;
  const { image, count } = paintUntrusted(
    { width, height, channels: 1, data: new Uint8Array(width * height) },
    trusted,
  );
  const { data } = await resizeImage(image, [200, 100], 8);
  const rednessAt = (x, y) => data[3 * (200 * y + x)] - data[3 * (200 * y + x) + 2];
  expect([count, rednessAt(120, 50) > 50, rednessAt(110, 50)]).toEqual([1, true, 0]);
});

test('a warning that only a rendered frame can give reaches the page', async (context) => {
  const objects = [{ name: 'soot', shape: { type: 'plane', size: [2, 2] } }];
  const lights = [{ type: 'point', position: [0, 0, 1], intensity: 1e-9 }];
  await withViewer(context, await serve(sliding({ frames: 1, objects, lights })), async (page) => {
    await poll(() => page.textContent('#warnings')).toMatch(/camera "left": .* black in frame 0/);
  });
});
