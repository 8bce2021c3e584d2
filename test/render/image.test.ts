import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { encodePng } from '../../src/image/image-file.js';
import { Camera, defineDistortion } from '../../src/index.js';
import { samplePattern } from '../../src/scene/sample-pattern.js';
import { PixelRays } from '../../src/trace/pixel-rays.js';
import { RayBatch } from '../../src/trace/ray-batch.js';
import {
  downCamera,
  framesOf,
  levelsOf,
  mean,
  overPixels,
  worstError,
  writeInput,
  writeTexture,
} from '../helpers/scenes.js';
import { measureShifts, SHIFT_CAMERAS } from '../helpers/shift.js';

const imageOf = async (scene) => levelsOf((await framesOf({ cameras: [downCamera()], ...scene }))[0].cameras.cam.image);
const plate = (material, size = [2, 2], rest = {}) => ({
  name: 'plate',
  shape: { type: 'plane', size },
  material,
  ...rest,
});
/** The world point of z = 0 that the default camera sees at a pixel. */
const floorAt = (x, y) => [(x - 31.5) / 100, (23.5 - y) / 100];

test('a smooth pattern is shifted by under 0.00002 px in every tile, at 16 samples', async (context) => {
  for (const figures of await measureShifts(context, Object.keys(SHIFT_CAMERAS), 16)) {
    expect(figures.worstPx, figures.name).toBeLessThanOrEqual(0.00002);
    expect(figures.meanPx, figures.name).toBeLessThanOrEqual(0.000005);
    expect(figures.contrast, figures.name).toBeLessThanOrEqual(0.01);
  }
});

test('samples use every row, column and moment once, and are balanced about the centre', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 130 }), (count) => {
      const samples = samplePattern(count, 0);
      const strata = samples.map((_, i) => (i + 0.5) / count - 0.5);
      for (const key of ['x', 'y', 'phase'])
        expect(
          worstError(
            samples.map((sample) => sample[key]).sort((a, b) => a - b),
            strata,
          ),
        ).toBeLessThan(1e-12);
      const mirrored = samples.toReversed().flatMap((sample) => Object.values(sample).map((value) => -value));
      expect(worstError(samples.flatMap(Object.values), mirrored)).toBeLessThan(1e-12);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test.for([
  ['a strong lens', { f: 60, distortion: { model: 'opencv', parameters: [-0.3, 0.1, 0.01, 0.01, 0] } }],
  ['a mild lens', { f: 900, distortion: { model: 'opencv', parameters: [-0.3, 0.1, 0.01, 0.01, 0] } }],
  ['a fisheye', { f: 300, distortion: { model: 'fisheye', parameters: [0.1, 0, 0, 0] } }],
])('sample rays pass within 5e-5 px of their points through %s', ([, lens]) => {
  const camera = Camera.from(downCamera({ size: [70, 50], ...lens }));
  const [pixelRays, rays, pixel] = [new PixelRays(camera, -3, 76), new RayBatch(76), new Float64Array(2)];
  for (const [offset, y] of [
    [-1.2, -3.4],
    [0.3, 20.2],
    [1.4, 52.9],
  ]) {
    pixelRays.sample(offset, y, rays);
    const landed = Array.from({ length: 76 }, (_, i) =>
      camera.pixelFromCamera(rays.x[i], rays.y[i], rays.z[i], pixel) ? [...pixel] : [],
    );
    expect(
      worstError(
        landed.flat(),
        landed.flatMap((_, i) => [i - 3 + offset, y]),
      ),
    ).toBeLessThan(5e-5);
  }
});

test("a pixel's value is the covered part of its square", async () => {
  const image = await imageOf({ samples: 16, objects: [plate({ color: 1, unlit: true }, [0.215, 2])] });
  expect(worstError(image.subarray(19, 23), [0, 0, 0.75, 1])).toBeLessThan(1e-4);
});

test("a user's own lens model renders", async () => {
  defineDistortion({ model: 'stretch', parameterNames: ['k'], distort: (x, y, [k]) => [k * x, y] });

  const cameras = [downCamera({ distortion: { model: 'stretch', parameters: [2] } })];
  const [frame] = await framesOf(
    { cameras, samples: 4, truth: ['position'], objects: [plate({ color: 1, unlit: true }, [0.2, 2])] },
    { workers: 2 },
  );
  expect(
    worstError(
      levelsOf(frame.cameras.cam.image),
      overPixels([64, 48], (x) => +(Math.abs(x - 31.5) < 20)),
    ),
  ).toBe(0);
  expect(frame.cameras.cam.truth.position.data[3 * 40]).toBeCloseTo(0.0425, 12);
});

describe('textures', () => {
  test('stand upright, with texel centres at halves', async () => {
    const texture = await writeTexture(16, 12, (u, v) => 0.6 * u + 0.3 * v);
    const image = await imageOf({ objects: [plate({ texture, encoding: 'linear', unlit: true }, [0.8, 0.6])] });
    const expected = overPixels(
      [64, 48],
      (x, y) => 0.6 * (0.5 + floorAt(x, y)[0] / 0.8) + 0.3 * (0.5 - floorAt(x, y)[1] / 0.6),
    );
    expect(worstError(image, expected)).toBeLessThan(3e-5);
  });

  test.for([
    [1, 1],
    [16, 1],
    [4, 3],
  ])('of odd size shift nothing when shrunk, at %i samples and a stretch of %i', async ([samples, stretch]) => {
    const texture = await writeTexture(1001, 777, (u, v) => 0.6 * u + 0.3 * v);
    const image = await imageOf({
      samples,
      objects: [plate({ texture, encoding: 'linear', unlit: true }, [0.8 * stretch, 0.6])],
    });
    const expected = overPixels(
      [64, 48],
      (x, y) => 0.6 * (0.5 + floorAt(x, y)[0] / 0.8 / stretch) + 0.3 * (0.5 - floorAt(x, y)[1] / 0.6),
    );
    // One pixel is 0.0075 in value.
    expect(worstError(image, expected)).toBeLessThan(5e-5);
  });

  test.for([
    [1, 3.3],
    [1, 7.9],
    [16, 4.1],
    [16, 6.3],
    [16, 8.1],
    [16, 23.7],
  ])('do not alias, and are averaged in linear light: %i samples, %f texels a pixel', async ([samples, density]) => {
    const side = 2 * Math.round(40 * density);
    const data = Uint8Array.from({ length: side * side }, (_, i) => (((i % side) + Math.floor(i / side)) % 2) * 255);
    const texture = writeInput('checks.png', await encodePng({ width: side, height: side, channels: 1, data }));
    const image = await imageOf({
      samples,
      objects: [plate({ texture, unlit: true }, [0.8, 0.8], { rotation: [0, 0, 7] })],
    });
    expect(
      worstError(
        image,
        image.map(() => 0.5),
      ),
    ).toBeLessThan(0.02);
  });

  test('are projected onto a mesh without coordinates, or from a given plane', async () => {
    const texture = await writeTexture(16, 12, (u, v) => 0.6 * u + 0.3 * v);
    const material = { texture, encoding: 'linear', unlit: true };
    const mesh = writeInput('plate.obj', 'v -.4 -.3 0\nv .4 -.3 0\nv .4 .3 0\nv -.4 .3 0\nf 1 2 3 4\n');
    const upright = await imageOf({ objects: [plate(material, [0.8, 0.6])] });
    expect(worstError(await imageOf({ objects: [{ name: 'bare', mesh, material }] }), upright)).toBeLessThan(2e-5);
    const turned = await imageOf({
      objects: [plate({ ...material, project: { size: [0.8, 0.6], rotation: [0, 0, 180] } })],
    });
    expect(worstError(turned, upright.toReversed())).toBeLessThan(2e-5);
  });
});

describe('lights', () => {
  test("a point light follows the inverse square and Lambert's law", async () => {
    const lights = [
      { type: 'point', position: [0.1, 0, 0.5], intensity: 0.2 },
      { type: 'ambient', intensity: 0.1 },
    ];
    const expected = overPixels(
      [64, 48],
      (x, y) => 0.5 * (0.1 + (0.2 * 0.5) / Math.hypot(floorAt(x, y)[0] - 0.1, floorAt(x, y)[1], 0.5) ** 3),
    );
    expect(worstError(await imageOf({ lights, objects: [plate({ color: 0.5 })] }), expected)).toBeLessThan(1e-5);
  });

  test.for([
    [
      'sun',
      { type: 'sun', direction: [1, 0, -1], intensity: 0.5 },
      (x, y) => Math.abs(x - 0.1) < 0.05 && Math.abs(y) < 0.05,
    ],
    [
      'point',
      { type: 'point', position: [-3.9, 0, 4], intensity: 9 },
      (x, y) => Math.abs(x - 0.1) < 0.1 && Math.abs(y) < 0.1,
    ],
  ])('a %s casts its shadow where geometry says', async ([, light, isShaded]) => {
    const card = { name: 'card', shape: { type: 'plane', size: [0.1, 0.1] }, position: [-1.9, 0, 2] };
    const image = await imageOf({ lights: [light], objects: [plate({ color: 1 }), card] });
    expect(image.map((value) => +(value === 0))).toEqual(overPixels([64, 48], (x, y) => +isShaded(...floorAt(x, y))));
    expect(
      await imageOf({ lights: [{ ...light, shadows: false }], objects: [plate({ color: 1 }), card] }),
    ).not.toContain(0);
  });

  test('a sphere is shaded smoothly, with no facets in its own shadow', async () => {
    const cameras = [downCamera({ projection: 'orthographic' })];
    const objects = [
      {
        name: 'ball',
        shape: { type: 'sphere', radius: 0.45, divisions: [48, 24] },
        rotation: [50, 20, 0],
        material: { color: 1 },
      },
    ];
    const image = await imageOf({ cameras, objects, lights: [{ type: 'sun', direction: [-1, 0, 0] }] });
    expect(
      worstError(
        image,
        overPixels([64, 48], (x, y) => Math.max(floorAt(x, y)[0], 0) / 0.45),
      ),
    ).toBeLessThan(0.015);
  });

  test('the side that faces away from a lamp stays dark, and the default light leaves nothing black', async () => {
    expect(
      mean(
        await imageOf({
          lights: [{ type: 'sun', direction: [0, 0, 1], shadows: false }],
          objects: [plate({ color: 1 })],
        }),
      ),
    ).toBe(0);
    expect(Math.min(...(await imageOf({ objects: [{ name: 'ball', shape: { type: 'sphere' } }] })))).toBeGreaterThan(
      0.2,
    );
  });
});
