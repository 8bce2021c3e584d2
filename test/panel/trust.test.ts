import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cameraFromSpec } from '../../src/camera/camera.js';
import { decodeNpy } from '../../src/formats/npy.js';
import { createScene, renderFrames, renderScene } from '../../src/index.js';
import { filesIn } from '../helpers/folders.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { BLENDERS, downCamera, needBlender, writeInput } from '../helpers/scenes.js';
import { CELL, COLUMNS, pixelsOfTile, sheetsOf, untrustedIn } from './sheets.js';

const STRAY_COUNT = 16;
const BARREL = { model: 'opencv', parameters: [-0.5, 0.1, 0.004, -0.003, 0] };
const FISHEYE = { model: 'fisheye', parameters: [0.02, 0, 0, 0] };
const sheetCamera = (name, rows, more) =>
  downCamera({ name, size: [COLUMNS * CELL, rows * CELL], f: 320, height: 10, ...more });
const middleOf = (index) => [(index % COLUMNS) - 3.5, 1 - Math.floor(index / COLUMNS), 0];

describe.for(BLENDERS)('the check of Blender %s', (which) => {
  const { folder, make, optionsOf, render } = sheetsOf(which, 'make_strays.py');

  test('marks what truth does not see and nothing else, through any lens', async (context) => {
    const cameras = [
      sheetCamera('plain', 3),
      sheetCamera('barrel', 3, { distortion: BARREL }),
      sheetCamera('fisheye', 3, { distortion: FISHEYE }),
    ];
    const { tiles, scene, frames, warnings } = await render(context, 'strays', { cameras });
    for (const spec of scene.cameras) {
      const trusted = frames[0][spec.name].truth.trusted.data;
      const camera = cameraFromSpec(spec);
      for (const [index, name] of tiles.entries()) {
        const [x, y] = camera.project(middleOf(index)).map(Math.round);
        const around = (reach) =>
          Array.from(
            { length: (2 * reach) ** 2 },
            (_, i) => trusted[(y - reach + Math.floor(i / 2 / reach)) * camera.width + x - reach + (i % (2 * reach))],
          );
        if (index < STRAY_COUNT) expect(around(5).filter(Boolean).length, `${spec.name} ${name}`).toBe(0);
        else expect(around(13).filter((value) => !value).length, `${spec.name} ${name}`).toBe(0);
      }
    }
    const summary = warnings.split('\n').find((line) => line.includes('untrusted'));
    for (const name of tiles.slice(0, STRAY_COUNT)) expect(summary).toContain(`"${name}"`);
    expect(summary).toContain(
      `${Object.values(frames[0])
        .map(untrustedIn)
        .reduce((a, b) => a + b)} pixels are untrusted`,
    );
    expect(summary).not.toMatch(/"(plain|mirror|nearly)-/);
    expect(scene.objectNames.filter((name) => /smoke|ink|air-/.test(name))).toEqual([]);
    expect(warnings).toMatch(/material "noisy" takes its transparency from the Noise Texture node/);
  });

  test('marks nothing where they agree, with slivers, a horizon, lenses, blur and a rolling shutter', async (context) => {
    const blurred = { optics: { depthOfField: { aperture: 0.5, focus: 7 } }, shutter: { exposure: 1, readout: 8 } };
    const cameras = [
      sheetCamera('plain', 4),
      sheetCamera('barrel', 4, { distortion: BARREL, ...blurred }),
      sheetCamera('wide', 4, { size: [128, 64], f: 35, height: 2, distortion: FISHEYE }),
      sheetCamera('flat', 4, { f: 32, projection: 'orthographic' }),
    ];
    // It has the name of an object of the file, in Blender's eyes.
    const objects = [{ name: 'speck', shape: { type: 'sphere', radius: 0.3 }, position: [-2, 0, 1] }];
    const renderer = { engine: 'blender', samples: 1 };
    const { frames, warnings } = await render(context, 'agreeing', { cameras, objects, renderer, frames: 2 });
    expect(new Set(frames[0].plain.truth.object.data).size).toBeGreaterThan(20);
    expect(frames.flatMap((frame) => Object.values(frame).map(untrustedIn))).toEqual(Array(8).fill(0));
    expect(warnings).not.toMatch(/untrusted/);
  });

  test('simulations run alike for truth, for images, after a resume and from a later start', async (context) => {
    await make(context);
    const out = scratchFolder();
    const options = { folder, out, workers: 1, blender: needBlender(context, which) };
    const renderer = { engine: 'blender', samples: 2 };
    const scene = await createScene({ version: 1, blend: 'simulated.blend', renderer }, options);
    expect(scene.warnings.join()).toMatch(/simulations \(rigid bodies, "cloth"\) are not baked/);
    expect((await renderScene(scene, options)).manifest.untrusted).toBe(0);
    const whole = filesIn(out);
    const [first, last] = [0, 4].map(
      (frame) => decodeNpy(readFileSync(join(out, `cam/object/00000${frame}.npy`))).data,
    );
    for (const object of scene.objectNames.keys())
      expect((last.indexOf(object) - first.indexOf(object) + 128) % 256).toBeGreaterThan(128 + 8);
    for (const file of ['image/000003.png', 'image/000004.png', 'trusted/000004.npy']) rmSync(join(out, 'cam', file));
    await renderScene(scene, options);
    expect(filesIn(out)).toEqual(whole);
    // Under 60 m/s² the rigid body falls 0.83 m in four frames of 1/24 s, and its top by 27.5 px.
    const leftOf = (objects) =>
      Math.min(
        ...objects.map((object, pixel) =>
          object === scene.objectNames.indexOf('rigid') ? pixel % (COLUMNS * CELL) : Infinity,
        ),
      );
    expect(Math.abs(leftOf(last) - leftOf(first) - 27.5)).toBeLessThan(1.5);
    const late = await render(context, 'simulated', { blend: { file: 'simulated.blend', start: 5 }, renderer });
    expect([...late.frames[0].cam.truth.object.data]).toEqual([...last]);
    expect(untrustedIn(late.frames[0].cam)).toBe(0);
    const baked = await render(context, 'baked', { renderer, frames: 3, cameras: [sheetCamera('cam', 3)] });
    expect(baked.warnings).toBe('');
  });

  test.runIf(which === '4.5')('a simulation that has drifted is marked, in its frames', async (context) => {
    await make(context);
    copyFileSync(join(folder, 'simulated.blend'), join(folder, 'drifting.blend'));
    const { options, warnings } = optionsOf(context);
    const scene = await createScene(
      { version: 1, blend: 'drifting.blend', renderer: { engine: 'blender', samples: 2 } },
      options,
    );
    // Cycles then runs the same file with another gravity.
    copyFileSync(join(folder, 'lighter.blend'), join(folder, 'drifting.blend'));
    const counts = [];
    for await (const { cameras } of renderFrames(scene, options)) {
      const { image, truth } = cameras.cam;
      const differs = (object, pixel) => image.data[3 * pixel] % 255 === 0 && image.data[3 * pixel] > 0 !== object >= 0;
      const silent = (pixel) =>
        [-1, 0, 1, -image.width, image.width].every((step) => differs(truth.object.data[pixel + step], pixel + step)) &&
        truth.trusted.data[pixel];
      expect(truth.object.data.filter((_, pixel) => silent(pixel)).length).toBe(0);
      counts.push(untrustedIn(cameras.cam));
    }
    expect(counts[0]).toBe(0);
    expect(counts[4]).toBeGreaterThan(300);
    expect(warnings.at(-1)).toMatch(/"rigid" is not drawn \(\d+ px, frames \d to 4\)/);
  });

  test.runIf(which === '5.0')(
    'the folder, --strict, the report and exports tell of untrusted pixels',
    async (context) => {
      await make(context);
      const env = { TRUTHCAM_BLENDER: needBlender(context, which) };
      const description = {
        version: 1,
        blend: 'strays.blend',
        frames: 2,
        renderer: { engine: 'blender', samples: 2 },
        outputs: { truth: ['depth', 'object', 'flow'] },
      };
      const out = join(scratchFolder(), 'out');
      const command = ['render', writeInput('strays.json', description, folder), '--out', out];
      const strict = truthcam([...command, '--strict'], { env });
      expect(strict.status).toBe(1);
      expect(strict.stderr).toMatch(/"glass" refracts \(\d+ px, frames 0 to 1\)/);
      const readManifest = () => JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'));
      const manifest = readManifest();
      expect(manifest).toMatchObject({ complete: true, passes: ['depth', 'object', 'flow', 'trusted'] });
      expect(truthcam([...command, '--strict'], { env }).status).toBe(1);
      expect(truthcam(command, { env }).status).toBe(0);
      const report = readFileSync(join(out, 'report.html'), 'utf8');
      expect(report).toContain('alt="trusted"');
      expect(report).toContain(`${manifest.untrusted} pixels are untrusted`);

      for (const format of ['pfm', 'flo', 'coco'])
        expect(truthcam(['dataset', out, '--to', format, '--out', `${out}-${format}`]).status).toBe(0);
      const found = python(
        context,
        `
import cv2, json, numpy as np
out = data
trusted, depth, objects = ([np.load(f"{out}/cam/{name}/00000{k}.npy") for k in (0, 1)] for name in ("trusted", "depth", "object"))
known = trusted[0] & np.isfinite(depth[0])
result = {
    "type": [str(trusted[0].dtype), *trusted[0].shape],
    "untrusted": int(sum((~each).sum() for each in trusted)),
    "pfm": bool((np.isfinite(cv2.imread(f"{out}-pfm/cam/depth/000000.pfm", -1)) == known).all()),
    "flo": bool(((cv2.readOpticalFlow(f"{out}-flo/cam/flow/000000.flo")[..., 0] < 1e9) == known).all()),
    "coco": sum(each["area"] for each in json.load(open(f"{out}-coco/annotations.json"))["annotations"] if each["image_id"] == 1) - int(known.sum()),
}`,
        out,
      );
      expect(found).toEqual({
        type: ['bool', 3 * CELL, COLUMNS * CELL],
        untrusted: manifest.untrusted,
        pfm: true,
        flo: true,
        coco: 0,
      });

      // A resumed run counts and names the frames that it does not make.
      rmSync(join(out, 'cam/image/000001.png'));
      writeFileSync(
        join(out, 'manifest.json'),
        JSON.stringify({ ...manifest, complete: false, untrusted: undefined, warnings: [] }),
      );
      expect(truthcam(command, { env }).stderr).toMatch(/"glass" refracts \(\d+ px, frames 0 to 1\)/);
      expect(readManifest().untrusted).toBe(manifest.untrusted);

      // A folder from before there was a check is not passed as if it had been checked.
      rmSync(join(out, 'cam/trusted'), { recursive: true });
      const series = manifest.series.filter((each) => each.folder !== 'cam/trusted');
      writeFileSync(
        join(out, 'manifest.json'),
        JSON.stringify({ ...manifest, series, passes: description.outputs.truth, untrusted: undefined }),
      );
      expect(truthcam([...command, '--strict'], { env }).status).toBe(1);
      expect(readManifest().untrusted).toBe(manifest.untrusted);
    },
  );

  test.runIf(which === '4.5')('points near the camera are in the image', async (context) => {
    const { tiles, frames } = await render(context, 'strays', {
      background: [0, 0, 1],
      renderer: { engine: 'blender', samples: 2 },
    });
    const blues = (name) =>
      pixelsOfTile(tiles.indexOf(name), 5).filter((pixel) => frames[0].cam.image.data[3 * pixel + 2] === 255);
    expect(blues('snow')).toEqual([]);
    expect(blues('noisy').length).toBe(100);
  });
});
