import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { encodeNpy } from '../../src/formats/npy.js';
import { Camera, createScene, InputError, readImage, renderScene } from '../../src/index.js';
import { needProgram, scratchFolder } from '../helpers/programs.js';
import { downCamera, framesOf, needBlender, worstError, writeInput } from '../helpers/scenes.js';
import { bytesOf, collect, rigOf, serve, sliding } from './rigs.js';

const file = (index, extension) => `${String(index).padStart(6, '0')}.${extension}`;

async function render(description, options = {}) {
  const out = join(scratchFolder(), 'out');
  await renderScene(await createScene(description), { out, workers: 1, ...options });
  return out;
}

async function expectRendered(frames, out, folder = 'image') {
  for (const { camera, index, image } of frames)
    expect(bytesOf(image)).toBe(bytesOf(await readImage(join(out, camera, folder, file(index, 'png')))));
}

describe('lock-step against render', () => {
  const description = sliding({
    camera: {
      sensor: { color: 'mono', bits: 12, encoding: 'linear', noise: { fullWell: 5000, read: 3 } },
      shutter: { exposure: 10, readout: 20 },
    },
    outputs: { truth: ['depth', 'triangle', 'flow', 'track', 'match'] },
  });

  test('images and truth are the same bytes, from the scene and from its output folder', async () => {
    const out = await render(description);
    for (const rig of [await rigOf(description, { workers: 2 }), await rigOf(out)]) {
      const frames = (await collect(rig)).flatMap(Object.values);
      expect(frames.map(({ timestamp }) => timestamp)).toEqual([0, 0, 0.04, 0.04, 0.08, 0.08, 0.12, 0.12]);
      await expectRendered(frames, out);
      // Asked for late, all at once, and out of order.
      const truths = await Promise.all(frames.reverse().map((frame) => frame.truth()));
      for (const [i, { camera, index }] of frames.entries()) {
        expect(Object.keys(truths[i])).toHaveLength(index === 3 ? 6 : 8);
        for (const [name, array] of Object.entries(truths[i]))
          expect(
            Buffer.concat(encodeNpy(array)).equals(readFileSync(join(out, camera, name, file(index, 'npy')))),
          ).toBe(true);
      }
    }
  });

  test('with Blender behind it, also after a change of size', async (context) => {
    const options = { renderer: 'blender', blender: needBlender(context) };
    const small = (size) => sliding({ frames: 2, size, camera: { distortion: undefined } });
    const rig = await rigOf(small([32, 24]), { ...options, camera: 'left' });
    const frames = await collect(rig, rig.camera('left').frames());
    expect(frames).toHaveLength(2);
    await expectRendered(frames, await render(small([32, 24]), options));
    rig.camera('left').set({ size: [16, 12] });
    const [{ image }] = await collect(rig, rig.camera('left').frames(), 1);
    expect([image.width, image.data.length, Math.max(...image.data) > 100]).toEqual([16, 192, true]);
  });

  test('with a camcorder behind it', async () => {
    const filmed = sliding({ frames: 6, camera: { camcorder: 'handheld' } });
    const out = await render(filmed);
    const rig = await rigOf(filmed, { camcorder: 'handheld', camera: 'right' });
    const frames = await collect(rig, rig.camera('right').frames());
    const { series } = JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'));
    expect(frames).toHaveLength(series.find(({ folder }) => folder === 'right/camcorded').count);
    await expectRendered(frames, out, 'camcorded');
    const map = Buffer.concat(encodeNpy((await frames[1].truth()).pixels));
    expect(map.equals(readFileSync(join(out, 'right/camcorded-maps/pixels', file(1, 'npy'))))).toBe(true);
  });
});

describe('properties', () => {
  test('size, format and exposure, set while running, give the next frame of a scene written that way', async () => {
    const rig = await rigOf(sliding());
    const [left] = rig.select('left');
    const frames = left.frames();
    rig.start();
    expect((await frames.next()).value.image.width).toBe(64);
    left.set({ size: [128, 96], format: 'rgb12', exposure: 30 });
    const { value } = await frames.next();
    const camera = { sensor: { color: 'rgb', bits: 12, encoding: 'linear' }, shutter: { exposure: 30 } };
    const expected = (await framesOf(sliding({ size: [128, 96], camera })))[1].cameras.left.image;
    expect([value.index, value.format, bytesOf(value.image)]).toEqual([1, 'rgb12', bytesOf(expected)]);
    const { position } = await value.truth(['position']);
    const point = position.data.subarray(3 * (40 * 128 + 50), 3 * (40 * 128 + 51));
    expect(worstError(Camera.from(value.calibration).project(point), [50, 40])).toBeLessThan(1e-4);
  });

  test('another frame rate samples the same motion at other times, and flow follows', async () => {
    const outputs = { truth: ['flow'], precision: 'float64' };
    const rig = await rigOf(sliding({ cameras: [downCamera(), downCamera({ name: 'twin' })], outputs }));
    rig.camera(0).set({ fps: 62.5 });
    expect(rig.camera('twin').properties.fps).toBe(62.5);
    const frames = await collect(rig, rig.camera(0).frames());
    expect(frames.map(({ time }) => time)).toEqual(Array.from({ length: 10 }, (_, k) => k / 62.5));
    // 10 mm at f = 100 px and 1 m is a pixel in each 1/25 s.
    for (const frame of frames.slice(0, 7))
      expect((await frame.truth()).flow.data[2 * (30 * 64 + 20)]).toBeCloseTo(0.4, 10);
  });

  const orbiting = (shutter) =>
    sliding({
      cameras: [
        downCamera({
          shutter,
          poses: [-0.3, 0.3].map((x) => ({ position: [x, 0, 1], lookAt: [0, 0, 0], up: [0, 1, 0] })),
        }),
        downCamera({ name: 'still' }),
      ],
      outputs: { truth: ['depth'], precision: 'float64' },
    });

  test('a turning camera is posed between its frames as the renderer poses it during an exposure', async () => {
    const rig = await rigOf(orbiting());
    rig.camera(0).set({ fps: 100 });
    const { depth } = await (await collect(rig, rig.camera(0).frames(), 2))[1].truth();
    // The middle of a 20 ms exposure is at 1/100 s too.
    const [{ cameras }] = await framesOf(orbiting({ exposure: 20 }));
    expect(worstError(depth.data, cameras.cam.truth.depth.data)).toBeLessThan(1e-12);
  });

  test("a folder's depth gives a moving, rolling camera's world point, and no guess at the match", async () => {
    const description = orbiting({ exposure: 10, readout: 20 });
    const [live, stored] = await Promise.all(
      [await serve(description), await serve(await render(description))].map(async ({ at }) =>
        (await fetch(at('/view/pixel?revision=0&x=25&y=30'))).json(),
      ),
    );
    expect(worstError(stored.values.position, live.values.position)).toBeLessThan(1e-12);
    expect([live.others[0].match.length, stored.others[0].match]).toEqual([2, undefined]);
  });

  test('a deforming mesh is posed between its steps', async () => {
    const rig = await rigOf(join(import.meta.dirname, '../../scenes/tensile-plate.yaml'));
    const [camera] = rig.select(0);
    camera.set({ size: [64, 48], fps: 2 * camera.properties.fps });
    const frames = await collect(rig, camera.frames(), 3);
    const [half, whole] = await Promise.all([1, 2].map((k) => frames[k].truth(['displacement'])));
    const largest = Math.max(...whole.displacement.data.filter(Number.isFinite));
    expect(largest).toBeGreaterThan(0);
    const doubled = half.displacement.data.map((value) => 2 * value);
    expect(worstError(doubled, whole.displacement.data)).toBeLessThan(1e-6 * largest);
  });

  test.for([
    ['linear', 0.2 * 65535 * 2],
    ['srgb', 65535 * (1.055 * 0.4 ** (1 / 2.4) - 0.055)],
  ])('gain doubles the light of a %s sensor', async ([encoding, expected]) => {
    const cameras = [downCamera({ sensor: { color: 'mono', bits: 16, encoding } })];
    const rig = await rigOf({ version: 1, background: 0.2, cameras });
    rig.camera(0).set({ gain: 20 * Math.log10(2) });
    const [{ cam }] = await collect(rig);
    expect(Math.abs(cam.image.data[0] - expected)).toBeLessThan(1.5);
  });

  test('a folder with the mesh pass gives the viewer the same geometry as its scene', async () => {
    const description = sliding({ outputs: { truth: ['mesh'] } });
    const servers = [await serve(description), await serve(await render(description))];
    for (const what of ['triangles', 'vertices']) {
      const [live, stored] = await Promise.all(
        servers.map(async ({ at }) =>
          Buffer.from(await (await fetch(at(`/view/${what}?revision=0&frame=2`))).arrayBuffer()),
        ),
      );
      expect([live.length > 300, live.equals(stored)]).toEqual([true, true]);
    }
  });

  test('a bad value names the mend, and changes nothing', async () => {
    const rig = await rigOf(sliding());
    const left = rig.camera('left');
    const before = left.properties;
    for (const [changes, message] of [
      [{ gain: 3, exposre: 1 }, /Did you mean "exposure"/],
      [{ format: 'yuv' }, /mono or rgb/],
      [{ size: [40000, 1] }, /limit of 32,768/],
      [{ gain: 3, exposure: 1e6 }, /limit of 64 frames/],
      [{ fps: 0 }, /at least/],
      [{ gain: Number.NaN }, /finite number/],
    ])
      expect(() => left.set(changes)).toThrow(message);
    expect(left.properties).toEqual(before);
    expect(() => rig.camera('lefft')).toThrow(/Did you mean "left"/);
    await expect((await collect(rig))[0].left.truth(['dept'])).rejects.toThrow(/Did you mean "depth"/);
    await expect(rigOf(sliding(), { mode: 'fast' })).rejects.toThrow(InputError);
    await expect(rigOf(scratchFolder())).rejects.toThrow(/no manifest.json/);
    const folder = await rigOf(await render(sliding({ frames: 1 })));
    expect(() => folder.camera(0).set({ exposure: 5 })).toThrow(/exposure is fixed/);
  });
});

describe('video', () => {
  /** Frame k is a flat grey of 10·k. Frames 3 and 4 are left out, and the rest keep their timestamps. */
  function gappedVideo(context) {
    const path = join(scratchFolder(), 'clip.mkv');
    const input = Buffer.from(Array.from({ length: 10 * 32 * 24 }, (_, i) => 10 * Math.floor(i / (32 * 24))));
    const flags = '-v error -f rawvideo -pix_fmt gray -s 32x24 -r 25 -i - -fps_mode passthrough -c:v ffv1'.split(' ');
    execFileSync(needProgram(context, 'ffmpeg'), [...flags, '-vf', "select='not(between(n,3,4))'", path], { input });
    return path;
  }
  const greys = (frames) => frames.map(({ image }) => image.data[0]);

  test('it plays through the same interface, with its own timestamps, and loops', async (context) => {
    const rig = await rigOf(gappedVideo(context), { loop: true });
    const camera = rig.camera('clip.mkv');
    expect(camera.properties).toMatchObject({ format: 'mono8', size: [32, 24], fps: 25 });
    const frames = await collect(rig, camera.frames(), 10);
    expect(greys(frames)).toEqual([0, 10, 20, 50, 60, 70, 80, 90, 0, 10]);
    expect(frames.map(({ timestamp }) => Math.round(25 * timestamp))).toEqual([0, 1, 2, 5, 6, 7, 8, 9, 10, 11]);
    await expect(frames[0].truth()).rejects.toThrow(/no truth/);
  });

  test('its size, format and rate can be set, and it seeks', async (context) => {
    const rig = await rigOf(gappedVideo(context));
    rig.camera(0).set({ size: [16, 8], format: 'rgb16', fps: 12.5 });
    const frames = await collect(rig, rig.camera(0).frames());
    expect(greys(frames)).toEqual([0, 20, 20, 60, 80].map((grey) => 257 * grey));
    expect(frames[0].image.data).toHaveLength(16 * 8 * 3);
    rig.seek(0.24);
    expect(greys(await collect(rig, rig.camera(0).frames()))).toEqual([257 * 60, 257 * 80]);
  });

  test('a camcorder films it', async (context) => {
    const rig = await rigOf(gappedVideo(context), { camcorder: 'handheld' });
    const frames = await collect(rig, rig.camera(0).frames());
    expect(frames).toHaveLength(Math.floor(0.4 * rig.camera(0).properties.fps + 1e-9));
  });

  test('a file that is no video is refused', async (context) => {
    needProgram(context, 'ffmpeg');
    await expect(rigOf(writeInput('clip.mp4', 'not a video'))).rejects.toThrow(InputError);
  });
});
