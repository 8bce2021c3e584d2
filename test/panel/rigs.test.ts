import { describe, expect, test } from 'vitest';
import { BLENDERS, mean } from '../helpers/scenes.js';
import { CELL, COLUMNS, sheetsOf } from './sheets.js';

describe.for(BLENDERS)('a file of Blender %s', (which) => {
  const { render } = sheetsOf(which, 'make_rigs.py');
  const renderer = { engine: 'builtin', samples: 1 };

  test('instances keep their identity when a point is deleted, or have no motion', async (context) => {
    const { frames, warnings } = await render(context, 'dwindling', {
      renderer,
      outputs: { truth: ['object', 'flow'] },
    });
    const at = (row, square) => (row + 0.5) * CELL * COLUMNS * CELL + (square + 0.5) * CELL + 3;
    const flows = (frame, row) =>
      [0, 1, 2, 3, 4, 5]
        .map((square) => frames[frame].cam.truth.flow.data[2 * at(row, square)].toFixed(3).replace('-0', '0'))
        .join(' ');
    const [none, still, moved] = ['NaN', '0.000', '4.000'].map((word) => Array(5).fill(word).join(' '));
    expect([0, 1, 2, 3, 4, 5, 6, 7].map((row) => flows(0, row))).toEqual([
      `NaN ${still}`,
      `NaN ${none}`,
      `NaN ${moved}`,
      `4.000 ${moved}`,
      `NaN ${none}`,
      `${moved} NaN`,
      `NaN ${none}`,
      `NaN ${none}`,
    ]);
    expect([0, 1, 4].map((row) => flows(1, row))).toEqual([`NaN ${still}`, `NaN ${moved}`, `NaN ${still}`]);
    for (const row of [0, 2]) expect(new Set(frames.map(({ cam }) => cam.truth.object.data[at(row, 3)])).size).toBe(1);
    expect(warnings.match(/(?<=the instances of ")\w+/g).sort()).toEqual(['carried', 'moving', 'replaced', 'still']);
  });

  test('the focus follows a bone, normals point outwards in a mirror, and EEVEE’s own features are named', async (context) => {
    const { scene, frames, warnings } = await render(context, 'rigged', {
      renderer,
      outputs: { truth: ['object', 'normal'] },
    });
    expect(scene.cameras[0].optics.depthOfField.focus).toBeCloseTo(7, 5);
    for (const { cam } of frames) {
      for (const name of ['mirrored', 'flipping']) {
        const own = cam.truth.normal.data.filter(
          (_, i) => i % 3 === 2 && cam.truth.object.data[(i - 2) / 3] === scene.objectNames.indexOf(name),
        );
        // Over a disc, the mean of a sphere's normal towards the viewer is 2/3.
        expect(mean(own), name).toBeCloseTo(2 / 3, 1);
      }
    }
    expect(warnings).toMatch(/EEVEE.*"shell" \(backface culling\), "toon" \(Shader to RGB\)/);
  });
});
