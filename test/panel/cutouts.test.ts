import { describe, expect, test } from 'vitest';
import { BLENDERS } from '../helpers/scenes.js';
import { pixelsOfTile, sheetsOf, untrustedIn } from './sheets.js';

/** Of a tile's pixels that Cycles drew wholly white or black: how many are white, and at how many truth differs. */
function compareTile({ image, truth }, index) {
  const pure = pixelsOfTile(index, 12).filter((pixel) => image.data[3 * pixel] % 255 === 0);
  const white = pure.filter((pixel) => image.data[3 * pixel] > 0).length;
  const wrong = pure.filter((pixel) => image.data[3 * pixel] > 0 !== truth.object.data[pixel] >= 0).length;
  return { white, black: pure.length - white, wrong };
}

describe.for(BLENDERS)('holes in a file of Blender %s', (which) => {
  const { render } = sheetsOf(which, 'make_cutouts.py');

  test('follow groups, mappings, coordinates, images and attributes', async (context) => {
    const { tiles, frames, warnings } = await render(context, 'pictured');
    expect(tiles.length).toBeGreaterThan(25);
    for (const [index, name] of tiles.entries()) {
      const { white, black, wrong } = compareTile(frames[0].cam, index);
      expect(Math.min(white, black), name).toBeGreaterThan(10);
      expect(wrong, name).toBe(0);
    }
    expect(untrustedIn(frames[0].cam)).toBe(0);
    expect(warnings).toBe('');
  });

  test('follow every mode of the arithmetic nodes', async (context) => {
    const { tiles, frames, warnings } = await render(context, 'computed');
    const compared = tiles.map((name, index) => ({ name, ...compareTile(frames[0].cam, index) }));
    expect(compared.filter(({ wrong }) => wrong > 0)).toEqual([]);
    expect(compared.filter(({ white, black }) => white > 0 && black > 0).length).toBeGreaterThan(70);
    expect(untrustedIn(frames[0].cam)).toBe(0);
    expect(warnings).toBe('');
  });

  test('are each frame’s own, and hide the points that lie in them', async (context) => {
    const { tiles, frames, warnings } = await render(context, 'changing', { outputs: { truth: ['object', 'flow'] } });
    for (const [index, name] of tiles.entries()) {
      const compared = frames.map(({ cam }) => compareTile(cam, index));
      expect(
        compared.map(({ wrong }) => wrong),
        name,
      ).toEqual([0, 0, 0]);
      const [first, second] = frames.map(({ cam }) =>
        pixelsOfTile(index)
          .map((pixel) => cam.truth.object.data[pixel] < 0)
          .join(),
      );
      expect(first === second, name).toBe(name === 'imported');
      expect(
        compared.some(({ black }) => black > 0),
        name,
      ).toBe(true);
    }
    expect(frames.map(({ cam }) => untrustedIn(cam))).toEqual([0, 0, 0]);
    expect(warnings).not.toMatch(/lets light through|untrusted/);
    const [{ cam: before }, { cam: after }] = frames;
    for (const index of [0, 1, 3]) {
      for (const pixel of pixelsOfTile(index).filter((each) => before.truth.object.data[each] >= 0))
        expect(before.truth['flow-visible'].data[pixel], tiles[index]).toBe(+(after.truth.object.data[pixel] >= 0));
    }
  });

  test.runIf(which === '4.5')('are in the built-in renderer’s images too', async (context) => {
    const renderer = { engine: 'builtin', samples: 1 };
    const { frames } = await render(context, 'changing', { renderer, background: [0, 0, 1] });
    for (const { cam } of frames) {
      expect(cam.truth.trusted).toBeUndefined();
      const isBackground = (pixel) => cam.image.data[3 * pixel + 2] === 255 && cam.image.data[3 * pixel] === 0;
      expect(cam.truth.object.data.filter((object, pixel) => object < 0 !== isBackground(pixel)).length).toBe(0);
    }
  });
});
