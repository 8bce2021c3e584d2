import { describe, expect, test } from 'vitest';
import { createScene, renderFrames } from '../../src/index.js';
import { largestGap, pixelAt } from '../camcorder/helpers.js';
import { scratchFolder } from '../helpers/programs.js';
import { BLENDERS, mean, needBlender } from '../helpers/scenes.js';
import { inBlender } from './in-blender.js';

const TINT = [137, 188, 225];
const FILES = {
  system: ['inherited'],
  4.5: ['inherited'],
  '5.0': ['inherited', 'overridden', 'unseen', 'warm', 'wide_gamut'],
};

describe.for(BLENDERS)('a file of Blender %s', (which) => {
  const folder = scratchFolder();
  let made = null;
  const load = async (context, name, more = {}) => {
    made ??= inBlender(context, which, 'make_habits.py', { folder, names: FILES[which] });
    await made;
    const description = { version: 1, blend: `${name}.blend`, renderer: { samples: 64 }, ...more };
    return createScene(description, { folder, blender: needBlender(context, which) });
  };
  const render = async (context, scene, renderer) => {
    const [views, warnings] = [[], []];
    const options = { workers: 1, renderer, blender: needBlender(context, which) };
    for await (const { cameras } of renderFrames(scene, { ...options, onWarning: (text) => warnings.push(text) }))
      views.push(cameras.cam);
    return { views, warnings: warnings.join('\n') };
  };
  const tiles = ({ image }, count) => Array.from({ length: count }, (_, i) => pixelAt(image, 10 * i + 5, 10));

  test('Cycles shows what truth sees, whatever settings were saved', async (context) => {
    const scene = await load(context, 'inherited');
    expect(scene.objectNames.join(' ')).toBe('culled diced fine muted plain slow');
    const [black, white] = [0, 255].map((level) => [level, level, level]);
    for (const renderer of ['builtin', 'blender']) {
      const { views } = await render(context, scene, renderer);
      expect(tiles(views[0], 8), renderer).toEqual([TINT, black, TINT, TINT, white, TINT, TINT, black]);
      expect(tiles(views[2], 8).slice(6), renderer).toEqual([black, TINT]);
      expect(pixelAt(views[0].image, 52, 7), renderer).toEqual(TINT);
      // A quarter of white is 137. One sample of the 64 is four levels.
      const edge = [7, 8, 9, 10, 11, 12].map((row) => pixelAt(views[0].image, 41, row)[0]);
      expect(Math.abs(mean(edge) - 137), renderer).toBeLessThan(4);
    }
  });

  test.runIf(which === '5.0')('a view layer’s material and world replace all others', async (context) => {
    const { views } = await render(context, await load(context, 'overridden'), 'builtin');
    expect(tiles(views[0], 3)).toEqual([TINT, TINT, [188, 188, 188]]);
  });

  test.runIf(which === '5.0')('what truth or the built-in renderer cannot follow is named', async (context) => {
    const { warnings } = await render(context, await load(context, 'unseen'), 'builtin');
    for (const expected of [
      /"cut" is a holdout/,
      /"catcher" is a shadow catcher/,
      /approximates.*material "fading".*material "shifted"/,
      /texture coordinates of "sliding" change/,
      /active camera/,
    ])
      expect(warnings).toMatch(expected);
  });

  test.runIf(which === '5.0')('a lamp’s temperature colours it in both renderers', async (context) => {
    const scene = await load(context, 'warm');
    const [builtin] = tiles((await render(context, scene, 'builtin')).views[0], 1);
    expect(builtin[0] - builtin[2]).toBeGreaterThan(50);
    expect(largestGap(tiles((await render(context, scene, 'blender')).views[0], 1)[0], builtin)).toBeLessThanOrEqual(1);
  });

  test.runIf(which === '5.0')('colours in ACEScg come out in Rec. 709', async (context) => {
    const material = { color: [0.25, 0.5, 0.75], unlit: true };
    const objects = [{ name: 'added', shape: { type: 'plane', size: [0.6, 0.6] }, position: [-0.5, 0, 0], material }];
    const scene = await load(context, 'wide_gamut', { objects });
    expect((await made).wide_gamut[0]).toBeGreaterThan(0.3);
    for (const renderer of ['builtin', 'blender']) {
      const { views, warnings } = await render(context, scene, renderer);
      expect(tiles(views[0], 4), renderer).toEqual([TINT, TINT, TINT, TINT]);
      expect(warnings).toMatch(/ACEScg/);
    }
  });
});
