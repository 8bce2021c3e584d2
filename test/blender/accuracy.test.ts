import { describe, expect, test } from 'vitest';
import {
  BLENDERS,
  downCamera,
  framesOf,
  levelsOf,
  mean,
  needBlender,
  worstError,
  writeTexture,
} from '../helpers/scenes.js';
import { measureShifts, SHIFT_CAMERAS } from '../helpers/shift.js';

const meanError = (a, b) => mean(a.map((value, i) => Math.abs(value - b[i])));

/** A scene's frames by the built-in renderer, and by Blender. */
async function bothRenderers(context, which, scene, options = {}) {
  const blender = needBlender(context, which);
  return [await framesOf(scene, options), await framesOf(scene, { ...options, renderer: 'blender', blender })];
}

function centroid({ width, data }) {
  const total = data.reduce((sum, value) => sum + value, 0);
  return [(i) => i % width, (i) => Math.floor(i / width)].map(
    (place) => data.reduce((sum, value, i) => sum + value * place(i), 0) / total,
  );
}

describe.each(BLENDERS)('Blender %s', (which) => {
  test('shifts a smooth pattern by under 0.003 px in every tile, landscape and portrait', async (context) => {
    const options = { renderer: 'blender', blender: needBlender(context, which) };
    for (const figures of await measureShifts(context, Object.keys(SHIFT_CAMERAS), 64, options)) {
      expect(figures.worstPx, figures.name).toBeLessThanOrEqual(0.003);
      expect(figures.meanPx, figures.name).toBeLessThanOrEqual(0.0005);
      expect(figures.contrast, figures.name).toBeLessThanOrEqual(0.02);
      expect(figures.brightness, figures.name).toBeLessThanOrEqual(0.02);
    }
  });

  test('lights, shades and moves things as the built-in renderer does', async (context) => {
    const lights = [
      { type: 'ambient', intensity: 0.1, color: [1, 0.5, 0.2] },
      { type: 'sun', direction: [0.5, 0.2, -1], intensity: 0.3 },
      { type: 'sun', direction: [-0.5, 0.6, -1], intensity: 0.1, shadows: false },
      { type: 'point', position: [-0.2, 0.1, 0.5], intensity: 0.06, color: [0.3, 0.6, 1] },
      { type: 'spot', position: [0.2, -0.1, 0.6], intensity: 0.1, angle: 30, blend: 0.5 },
    ];
    const objects = [
      { name: 'floor', shape: { type: 'plane', size: [0.6, 0.6] }, material: { color: [0.8, 0.7, 0.6] } },
      {
        name: 'ball',
        shape: { type: 'sphere', radius: 0.08 },
        poses: [{ position: [0, 0, 0.1] }, { position: [0.05, 0, 0.1], rotation: [0, 90, 0] }],
      },
      {
        name: 'box',
        shape: { type: 'box', size: [0.1, 0.1, 0.1] },
        position: [-0.2, -0.1, 0.05],
        displacement: {
          type: 'affine',
          gradient: [
            [0, 0.5],
            [0, 0],
          ],
        },
      },
    ];
    const cameras = [downCamera({ sensor: { color: 'rgb', bits: 16, encoding: 'linear' } })];
    const [ours, cycles] = await bothRenderers(context, which, {
      lights,
      objects,
      cameras,
      samples: 256,
      background: [0.1, 0.2, 0.3],
    });
    for (const frame of [0, 1]) {
      const [a, b] = [ours, cycles].map((frames) => levelsOf(frames[frame].cameras.cam.image));
      expect(Math.abs(mean(a) / mean(b) - 1)).toBeLessThan(0.005);
      // What is left is Cycles' noise from choosing one lamp for each sample.
      expect(meanError(a, b)).toBeLessThan(0.004);
    }
    expect(meanError(...ours.map((frame) => levelsOf(frame.cameras.cam.image)))).toBeGreaterThan(0.008);
  });
});

test.for([
  [640, 480],
  [480, 640],
])('a marker lands where K says, at %i x %i', async (size, context) => {
  const cameras = [
    { ...downCamera(), size, intrinsics: { fx: 800, fy: 880, cx: 300.25, cy: 260.75 }, pose: undefined },
  ];
  const objects = [
    {
      name: 'marker',
      shape: { type: 'plane', size: [0.02, 0.02] },
      position: [0.1, 0.05, 1],
      material: { color: 1, unlit: true },
    },
  ];
  for (const [frame] of await bothRenderers(context, '4.5', { cameras, objects, samples: 16 })) {
    expect(worstError(centroid(frame.cameras.cam.image), [380.25, 304.75])).toBeLessThan(0.03);
  }
});

test('cameras A, B, A in one run leave nothing behind for the next', async (context) => {
  const a = downCamera({ distortion: { model: 'opencv', parameters: [-0.2, 0, 0, 0] } });
  const cameras = [
    { ...a, name: 'a' },
    downCamera({ name: 'b', size: [30, 50], f: 60, projection: 'orthographic' }),
    { ...a, name: 'again' },
  ];
  const texture = await writeTexture(64, 64, (u, v) => 0.5 + 0.4 * Math.sin(9 * u) * Math.sin(7 * v));
  const objects = [{ name: 'plate', shape: { type: 'plane' }, material: { texture, unlit: true } }];
  const [[ours], [cycles]] = await bothRenderers(context, '4.5', { cameras, objects, samples: 64 });
  expect(worstError(levelsOf(cycles.cameras.a.image), levelsOf(cycles.cameras.again.image))).toBeLessThan(0.002);
  for (const name of ['a', 'b'])
    expect(worstError(levelsOf(ours.cameras[name].image), levelsOf(cycles.cameras[name].image))).toBeLessThan(0.003);
});

test('every lens model, 500 units from the origin, agrees with the built-in renderer', async (context) => {
  const texture = await writeTexture(
    256,
    128,
    (u, v) => 0.5 + 0.4 * Math.sin(12 * Math.PI * u) * Math.sin(8 * Math.PI * v),
  );
  const objects = [
    {
      name: 'dome',
      shape: { type: 'sphere', radius: 2 },
      position: [500, 0, 0],
      rotation: [40, 20, 0],
      material: { texture, encoding: 'linear', unlit: true },
    },
  ];
  const pose = { position: [500.2, 0, 0], lookAt: [500, 1, 0] };
  const cameras = [
    downCamera({
      name: 'fisheye',
      size: [96, 96],
      f: 20,
      pose,
      distortion: { model: 'fisheye', parameters: [0.01, 0, 0, 0] },
    }),
    downCamera({ name: 'wide', size: [96, 64], f: 14, pose }),
    downCamera({ name: 'wide skewed', size: [96, 64], intrinsics: { fx: 14, fy: 14, cx: 47, cy: 31, skew: 1 }, pose }),
    downCamera({ name: 'folded', f: 50, pose, distortion: { model: 'opencv', parameters: [-0.5, 0, 0, 0] } }),
    downCamera({
      name: 'zernike',
      pose,
      distortion: {
        model: 'zernike',
        parameters: [0, 0, 0.01, 0.02, 0.03, 0, 0.01, 0.02, 0, 0, 0.01, 0],
        constants: [1, 1, 0, 0],
      },
    }),
    downCamera({
      name: 'telecentric',
      f: 40,
      pose,
      projection: 'orthographic',
      distortion: { model: 'opencv', parameters: [0.05, 0, 0, 0] },
    }),
  ];
  const [[ours], [cycles]] = await bothRenderers(context, '4.5', { cameras, objects, samples: 64, background: 0.2 });
  for (const { name } of cameras) {
    const [a, b] = [ours, cycles].map((frame) => levelsOf(frame.cameras[name].image));
    expect(Math.max(...a) - Math.min(...a), name).toBeGreaterThan(0.5);
    expect(meanError(a, b), name).toBeLessThan(0.003);
  }
});

test.for([
  ['flat', { shape: { type: 'plane', size: [0.7, 0.5] } }],
  [
    'curved and deformed',
    {
      shape: { type: 'plane', size: [0.7, 0.5] },
      displacement: { type: 'sinusoidal', amplitude: [0.01, 0, 0.03], wavelength: 0.4, factors: [1] },
    },
  ],
  ['without seams', { shape: { type: 'sphere', radius: 0.3, divisions: [24, 12] }, position: [0, 0, -0.2] }],
])('a speckle is the same pattern in Blender: %s', async ([, object], context) => {
  const objects = [{ name: 'specimen', ...object, material: { speckle: { diameter: 0.05 }, unlit: true } }];
  const [[ours], [cycles]] = await bothRenderers(context, '4.5', {
    objects,
    cameras: [downCamera({ size: [48, 32] })],
    samples: 256,
  });
  const [a, b] = [ours, cycles].map((frame) => levelsOf(frame.cameras.cam.image));
  expect(meanError(a, b)).toBeLessThan(0.004);
  expect(worstError(a, b)).toBeLessThan(0.03);
});

test.for([
  ['motion blur', { shutter: { exposure: 30 } }],
  [
    'a rolling shutter through a distorted lens',
    { shutter: { readout: 35 }, distortion: { model: 'opencv', parameters: [-0.3, 0, 0, 0] } },
  ],
  ['both', { shutter: { exposure: 10, readout: 25 } }],
  ['depth of field', { optics: { depthOfField: { aperture: 0.1, focus: 0.7 } } }],
  ['point spread and vignetting', { optics: { psf: 1.3, vignetting: 0.4 } }],
])('%s in Blender agrees with the built-in renderer', async ([, effect], context) => {
  const texture = await writeTexture(400, 400, (u, v) => 0.5 + 0.2 * Math.sin(70 * u) + 0.2 * Math.sin(60 * v));
  const objects = [
    {
      name: 'plate',
      shape: { type: 'plane' },
      material: { texture, encoding: 'linear', unlit: true },
      poses: [{}, { position: [0.04, 0.01, 0] }],
    },
  ];
  const scene = {
    objects,
    frames: 1,
    samples: 256,
    cameras: [downCamera({ size: [48, 32], ...effect }), downCamera({ name: 'plain', size: [48, 32] })],
  };
  const [[ours], [cycles]] = await bothRenderers(context, '4.5', scene);
  const [a, b, plain] = [ours.cameras.cam, cycles.cameras.cam, ours.cameras.plain].map(({ image }) => levelsOf(image));
  expect(meanError(a, plain)).toBeGreaterThan(0.03);
  expect(meanError(a, b)).toBeLessThan(0.002);
});
