import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createScene, InputError, renderFrames } from '../../src/index.js';
import { scratchFolder, truthcam } from '../helpers/programs.js';
import { BLENDERS, downCamera, needBlender, writeInput } from '../helpers/scenes.js';
import { inBlender } from './in-blender.js';

describe.for(BLENDERS)('Blender %s', (which) => {
  const folder = scratchFolder();
  let made = null;
  const files = (context) => {
    made ??= inBlender(context, which, 'make_blends.py', { folder });
    return made;
  };
  const load = async (context, description) => {
    await files(context);
    return createScene({ version: 1, ...description }, { folder, blender: needBlender(context, which) });
  };
  const render = async (context, scene, renderer = 'builtin') => {
    const [frames, warnings] = [[], []];
    const options = {
      workers: 1,
      renderer,
      blender: needBlender(context, which),
      onWarning: (text) => warnings.push(text),
    };
    for await (const frame of renderFrames(scene, options)) frames.push(frame);
    return { frames, warnings: warnings.join('\n') };
  };

  test('range and polygon agree with ray_cast, for every sensor fit', async (context) => {
    const outputs = { truth: ['range', 'element', 'object'] };
    const scene = await load(context, { blend: 'still.blend', renderer: { samples: 1 }, outputs });
    expect(scene.frames).toBe(1);
    expect(scene.objectNames.map((name) => name.split('-')[0]).join(' ')).toBe(
      'ball blob copy floor monkey nurbs ring scatter scatter scatter scatter shy text',
    );
    const [{ cameras }] = (await render(context, scene)).frames;
    for (const [name, { ranges, polygons }] of Object.entries((await files(context)).casts)) {
      const { range, element, object } = cameras[name].truth;
      const differing = ranges.filter((cast, i) =>
        cast < 0 ? !Number.isNaN(range.data[i]) : !(Math.abs(range.data[i] - cast) < 1e-4 * cast),
      );
      console.log(`Blender ${which}, ${name}: ${differing.length} of ${ranges.length} pixels differ`);
      expect(differing.length / ranges.length).toBeLessThanOrEqual(0.002);
      expect(new Set(object.data).size).toBeGreaterThan(10);
      expect(polygons.filter((polygon, i) => polygon !== element.data[i]).length / polygons.length).toBeLessThanOrEqual(
        0.002,
      );
    }
  });

  test('motion, units, materials and changing topology', async (context) => {
    const objects = [
      {
        name: 'extra',
        shape: { type: 'plane', size: [0.1, 0.1] },
        position: [0, 0.15, 0],
        material: { color: 0.5, unlit: true },
      },
    ];
    const outputs = { truth: ['depth', 'object', 'flow', 'track', 'mesh'] };
    const scene = await load(context, { blend: 'moving.blend', objects, outputs, renderer: { samples: 64 } });
    expect([scene.frames, scene.spec.fps]).toEqual([3, 30]);
    const at = (frame, pass, x, y = 24) => {
      const { data, shape } = frame.cameras.cam.truth[pass];
      const size = shape[2] ?? 1;
      return [...data.subarray(size * (96 * y + x), size * (96 * y + x + 1))].map(
        (value) => Math.round(1e4 * value) / 1e4 + 0,
      );
    };
    const colorAt = (frame, x, y = 24) => [
      ...frame.cameras.cam.image.data.subarray(3 * (96 * y + x), 3 * (96 * y + x + 1)),
    ];
    const { frames, warnings } = await render(context, scene);
    expect(at(frames[0], 'depth', 8)).toEqual([1]);
    expect([at(frames[0], 'flow', 8), at(frames[1], 'flow', 10), at(frames[2], 'track', 8)]).toEqual([
      [2, 0],
      [3, 0],
      [5, 0],
    ]);
    expect(at(frames[2], 'track', 48)).toEqual([2, 0]);
    // With the first frame's diagonal, the half without the moved corner stays where it is.
    expect(at(frames[2], 'track', 24, 20)).toEqual([0, 0]);
    expect([...frames[2].meshes.sheet.data.subarray(3, 6)].map((value) => Math.round(1000 * value))).toEqual([
      -230, 30, 5,
    ]);
    expect([at(frames[0], 'flow', 68), at(frames[1], 'flow', 68), at(frames[2], 'track', 68)]).toEqual([
      [0, 0],
      [Number.NaN, Number.NaN],
      [Number.NaN, Number.NaN],
    ]);
    expect([at(frames[1], 'flow-visible', 68), at(frames[2], 'depth', 68)]).toEqual([[0], [1]]);
    expect(frames.map((frame) => scene.objectNames[at(frame, 'object', 88)[0]])).toEqual([undefined, 'late', 'late']);
    expect(warnings).toMatch(/changes its topology.*NaN/);
    expect(warnings).toMatch(/only approximates material "sheet"/);

    const quarters = [
      [45, 36],
      [50, 36],
      [45, 41],
      [50, 41],
    ];
    expect(quarters.flatMap(([x, y]) => at(frames[0], 'depth', x, y))).toEqual([Number.NaN, Number.NaN, Number.NaN, 1]);

    const cycles = await render(context, scene, 'blender');
    expect(cycles.warnings).not.toMatch(/approximates/);
    for (const each of [frames, cycles.frames]) {
      expect([colorAt(each[0], 4), colorAt(each[2], 4), colorAt(each[2], 17)]).toEqual([
        [137, 188, 225],
        [0, 0, 0],
        [137, 188, 225],
      ]);
      expect(colorAt(each[0], 48, 8)).toEqual([188, 188, 188]);
      // Albedo 0.8 under a sun of π/2.
      expect(Math.abs(colorAt(each[0], 48)[0] - 170)).toBeLessThan(4);
      expect(colorAt(each[0], 28, 39)).toEqual([225, 188, 137]);
      expect(quarters.map(([x, y]) => colorAt(each[0], x, y)[0] > 100)).toEqual([false, false, false, true]);
    }
    expect(new Set([24, 25, 26, 27, 28, 29].map((x) => colorAt(cycles.frames[0], x)[0])).size).toBeGreaterThan(1);
  });

  test('an auto-run script and a Python driver do not run', async (context) => {
    await files(context);
    rmSync(join(folder, 'ran'));
    const { warnings } = await render(context, await load(context, { blend: 'scripted.blend', frames: 1 }), 'blender');
    expect(existsSync(join(folder, 'ran'))).toBe(false);
    expect(warnings).toMatch(/scripts and Python drivers do not run/);
  });

  test.runIf(which === '4.5')('bad input is named', async (context) => {
    await files(context);
    const cameras = [downCamera({ shutter: { exposure: 10 } })];
    await expect(load(context, { blend: 'moving.blend', cameras })).rejects.toThrow(/Remove the shutter/);
    await expect(load(context, { blend: { file: 'still.blend', cameras: ['orto'] } })).rejects.toThrow(/"ortho"/);
    writeInput('text.blend', 'hello', folder);
    await expect(load(context, { blend: 'text.blend' })).rejects.toThrow(InputError);
    writeInput('cut.blend', readFileSync(join(folder, 'still.blend')).subarray(0, 5000), folder);
    const scene = writeInput('scene.yaml', 'version: 1\nblend: cut.blend\n', folder);
    const { status, stderr } = truthcam(['render', scene], {
      cwd: folder,
      env: { TRUTHCAM_BLENDER: needBlender(context, which) },
    });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/scene\.yaml:2.*cut\.blend/)]);
  });
});
