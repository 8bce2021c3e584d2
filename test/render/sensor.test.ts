import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createScene } from '../../src/index.js';
import { packagePath } from '../../src/support/package-files.js';
import { downCamera, framesOf, levelsOf, mean, overPixels, worstError, writeTexture } from '../helpers/scenes.js';

const srgb = (value) => (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055);
const LINEAR = { color: 'mono', bits: 16, encoding: 'linear' };

function covariance(a, b) {
  const [meanA, meanB] = [mean(a), mean(b)];
  return mean(a.map((value, i) => (value - meanA) * (b[i] - meanB)));
}

test.for([1, 8, 10, 12, 16])(
  'the sensor stores round(clip(encode(radiance)) · (2^bits − 1)) at %i bits',
  async (bits) => {
    const background = [0.002, 0.371, 1.7];
    const cameras = ['rgb', 'mono'].flatMap((color) =>
      ['srgb', 'linear'].map((encoding) =>
        downCamera({ name: color + encoding, size: [1, 1], sensor: { color, bits, encoding } }),
      ),
    );
    const [frame] = await framesOf({ background, cameras });
    for (const { name, sensor } of cameras) {
      const radiance =
        sensor.color === 'rgb'
          ? background
          : [0.2126 * background[0] + 0.7152 * background[1] + 0.0722 * background[2]];
      const { data } = frame.cameras[name].image;
      expect([...data], name).toEqual(
        radiance.map((value) =>
          Math.round(Math.min(sensor.encoding === 'srgb' ? srgb(value) : value, 1) * (2 ** bits - 1)),
        ),
      );
      expect(data).toBeInstanceOf(bits > 8 ? Uint16Array : Uint8Array);
    }
  },
);

test('every 8-bit sRGB level of a texture comes back as it was', async () => {
  const texture = await writeTexture(256, 1, (u) => Math.floor(256 * u) / 255);
  const objects = [
    { name: 'ramp', shape: { type: 'plane', size: [2.56, 1] }, material: { texture, filter: 'nearest', unlit: true } },
  ];
  const [frame] = await framesOf({ objects, cameras: [downCamera({ size: [256, 1], sensor: { color: 'mono' } })] });
  expect([...frame.cameras.cam.image.data]).toEqual(Array.from({ length: 256 }, (_, i) => i));
});

describe('noise', () => {
  const noisy = (name, noise) => downCamera({ name, size: [400, 300], sensor: { ...LINEAR, darkLevel: 0.01, noise } });
  const electronsOf = ({ image }, fullWell) => levelsOf(image).map((value) => (value - 0.01) * fullWell);

  test.for([0, 3, 30, 500, 8000])(
    'has the variance of shot plus read noise at %i electrons',
    async (signal, context) => {
      const noise = { fullWell: 10_000, read: 3 };
      const frames = await framesOf({
        frames: 2,
        background: signal / 10_000,
        cameras: [noisy('a', noise), noisy('b', noise)],
      });
      const [first, otherCamera, nextFrame] = [frames[0].cameras.a, frames[0].cameras.b, frames[1].cameras.a].map(
        (camera) => electronsOf(camera, 10_000),
      );
      const variance = covariance(first, first);
      context.annotate(`variance off by ${(100 * (variance / (signal + 9) - 1)).toFixed(2)} %`);
      expect(Math.abs(variance / (signal + 9) - 1)).toBeLessThan(0.03);
      // Five standard errors.
      const chance = 5 / Math.sqrt(first.length);
      expect(Math.abs(mean(first) - signal) / Math.sqrt(variance)).toBeLessThan(chance);
      const rolled = (by) => first.map((_, i) => first[(i + by) % first.length]);
      for (const other of [otherCamera, nextFrame, rolled(1), rolled(400)])
        expect(Math.abs(covariance(first, other) / variance)).toBeLessThan(chance);
    },
  );

  test.for([2, 14])('counts whole electrons by the Poisson law, at a mean of %i', async (signal) => {
    const [frame] = await framesOf({ background: signal / 100, cameras: [noisy('a', { fullWell: 100 })] });
    const counts = electronsOf(frame.cameras.a, 100).map(Math.round);
    for (let k = 0, chance = Math.exp(-signal); k < 3 * signal; chance *= signal / ++k) {
      expect(Math.abs(counts.filter((count) => count === k).length - chance * counts.length)).toBeLessThan(
        5 * Math.sqrt(chance * counts.length) + 1,
      );
    }
  });

  test('has a fixed pattern that stays from frame to frame, and differs by camera and seed', async () => {
    const noise = { fullWell: 10_000, prnu: 0.02, dsnu: 40 };
    const scene = { frames: 2, background: 0.4, cameras: [noisy('a', noise), noisy('b', noise)] };
    const [frames, reseeded] = [await framesOf(scene), await framesOf({ ...scene, seed: 1 })];
    const [first, next, ...others] = [
      frames[0].cameras.a,
      frames[1].cameras.a,
      frames[0].cameras.b,
      reseeded[0].cameras.a,
    ].map((camera) => electronsOf(camera, 10_000));
    expect(Math.abs(covariance(first, next) / (80 ** 2 + 40 ** 2) - 1)).toBeLessThan(0.03);
    for (const other of others) expect(Math.abs(covariance(first, other))).toBeLessThan(200);
  });

  test('every shipped sensor loads, and keys beside a preset replace its own', async () => {
    const presets = readdirSync(packagePath('presets/sensors')).map((file) => file.replace('.json', ''));
    const { cameras } = await createScene({
      version: 1,
      cameras: presets.map((preset) => downCamera({ name: preset, sensor: { preset, bits: 10 } })),
    });
    expect(cameras.length).toBeGreaterThan(4);
    for (const { sensor } of cameras)
      expect(sensor).toMatchObject({ bits: 10, encoding: 'linear', noise: { fullWell: expect.any(Number) } });
  });
});

describe('optics', () => {
  // Waves of 10 px, whose contrast tells the variance of a blur.
  const wave = (2 * Math.PI) / 10;
  async function waves(camera, samples, object = {}) {
    const texture = await writeTexture(4000, 2, (u) => 0.5 + 0.4 * Math.cos(wave * 200 * (u - 0.5)));
    const objects = [
      {
        name: 'waves',
        shape: { type: 'plane', size: [2, 2] },
        material: { texture, encoding: 'linear', unlit: true },
        ...object,
      },
    ];
    const [frame] = await framesOf({
      objects,
      samples,
      frames: 1,
      cameras: [downCamera({ size: [40, 6], ...camera })],
    });
    return levelsOf(frame.cameras.cam.image);
  }
  const sinc = (x) => Math.sin(x) / x;
  const expected = (kept, shift = 0) =>
    overPixels([40, 6], (x) => 0.5 + 0.4 * kept * sinc(wave / 2) * Math.cos(wave * (x - 19.5 - shift)));

  test.for([
    [0.3, 16],
    [0.5, 64],
    [1.5, 16],
    [0.7, 4],
  ])('a point spread of %f px is Gaussian up to the borders, at %i samples', async ([psf, samples]) => {
    expect(
      worstError(await waves({ optics: { psf } }, samples), expected(Math.exp(-((wave * psf) ** 2) / 2))),
    ).toBeLessThan(0.0015);
  });

  test('depth of field blurs by the circle of confusion, and not at all in focus', async () => {
    expect(
      worstError(await waves({ optics: { depthOfField: { aperture: 0.1, focus: 1 } } }, 64), expected(1)),
    ).toBeLessThan(0.001);
    // A disc of radius 0.025 · 100 · (1/0.5 − 1/1) px keeps 2·J1(x)/x of the contrast.
    const x = wave * 2.5;
    const kept = 1 - x ** 2 / 8 + x ** 4 / 192 - x ** 6 / 9216;
    expect(
      worstError(await waves({ optics: { depthOfField: { aperture: 0.05, focus: 0.5 } } }, 256), expected(kept)),
    ).toBeLessThan(0.002);
  });

  test('motion blur is the mean over the exposure, which starts at the frame', async () => {
    const image = await waves({ shutter: { exposure: 20 } }, 64, { poses: [{}, { position: [0.08, 0, 0] }] });
    expect(worstError(image, expected(sinc(wave * 2), 2))).toBeLessThan(0.001);
  });

  test('a rolling shutter shows each row at its own time', async () => {
    const image = await waves({ shutter: { exposure: 10, readout: 30 } }, 64, {
      poses: [{}, { position: [0.08, 0, 0] }],
    });
    expect(
      worstError(
        image,
        overPixels([40, 6], (x, y) => expected(sinc(wave), 1 + y)[x]),
      ),
    ).toBeLessThan(0.001);
  });

  test.for([
    [0.4, (x, y) => 1 - (0.4 * (x * x + y * y)) / (31.5 ** 2 + 23.5 ** 2)],
    ['natural', (x, y) => Math.cos(Math.atan(Math.hypot(x, y) / 100)) ** 4],
  ])('vignetting: %s', async ([vignetting, kept]) => {
    const [frame] = await framesOf({ background: 0.5, cameras: [downCamera({ optics: { vignetting } })] });
    expect(
      worstError(
        levelsOf(frame.cameras.cam.image),
        overPixels([64, 48], (x, y) => 0.5 * kept(x - 31.5, y - 23.5)),
      ),
    ).toBeLessThan(1e-5);
  });
});
