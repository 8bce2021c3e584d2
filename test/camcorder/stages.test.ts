import fc from 'fast-check';
import { expect, test } from 'vitest';
import { camcordImage } from '../../src/camcorder/still.js';
import { linearFromSrgb, srgbFromLinear } from '../../src/image/color.js';
import { readImage } from '../../src/image/image-file.js';
import { python } from '../helpers/programs.js';
import { FLOAT, film, largestGap, makeImage, noiseImage, opencvSample, pixelAt } from './helpers.js';

const IMAGE = 'import cv2\nimage = np.array(data["data"], float).reshape(data["height"], data["width"], 3)\n';
const BAYER = { colorFilterArray: { method: { name: 'SimpleBayer' } } };
const balance = (name) => ({ automaticWhiteBalance: { method: { name } } });
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

test('defocus matches OpenCV, with the size or sigma derived, and with kernels wider than the image', async (context) => {
  const image = noiseImage(37, 22);
  const blurs = [
    { kernelSize: 5 },
    { sigma: 1.3 },
    { kernelSize: 7, sigma: 3 },
    { kernelSize: 1 },
    { sigma: 4 },
    { sigma: 14 },
  ];
  const code =
    'result = [cv2.GaussianBlur(image, (k, k), s) for k, s in [(5, 1.1), (9, 1.3), (7, 3), (1, 1), (25, 4), (85, 14)]]';
  const expected = python(context, IMAGE + code, image);
  for (const [i, gaussianBlur] of blurs.entries()) {
    expect(largestGap((await camcordImage({ defocus: { gaussianBlur } }, image)).data, expected[i])).toBeLessThan(
      0.501,
    );
  }
});

test.for([
  [13, 9],
  [16, 10],
  [2, 2],
  [7, 4],
])('Bayer at %s matches OpenCV inside, and a convolution everywhere', async ([width, height], context) => {
  const image = noiseImage(width, height, 1, FLOAT);
  const code = `
sites = np.zeros(image.shape)
sites[::2, ::2, 0] = sites[::2, 1::2, 1] = sites[1::2, ::2, 1] = sites[1::2, 1::2, 2] = 1
square, cross = np.outer([1, 2, 1], [1, 2, 1]) / 4, np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
def bayer(picture):
    return np.dstack([cv2.filter2D((picture * sites)[..., c], -1, k) for c, k in enumerate([square, cross, square])])
theirs = cv2.cvtColor(np.uint16((image * sites).sum(axis=2) * 4), cv2.COLOR_BayerRGGB2RGB) / 4
assert np.all(theirs[1:-1, 1:-1] == bayer(image)[1:-1, 1:-1])
means = bayer(image).mean(axis=(0, 1))
result = [bayer(image), bayer(cv2.filter2D(cv2.GaussianBlur(image, (5, 5), 1), -1, square / 4)), bayer(image) * means.mean() / means,
          bayer(cv2.GaussianBlur(image, (31, 31), 5))]`;
  const expected = python(context, IMAGE + code, image);
  const filtered = {
    defocus: { gaussianBlur: { kernelSize: 5, sigma: 1 } },
    colorFilterArray: { ...BAYER.colorFilterArray, aaFilter: { enabled: true } },
  };
  for (const [i, stages] of [
    BAYER,
    filtered,
    { ...BAYER, ...balance('Grayworld') },
    { ...BAYER, defocus: { gaussianBlur: { sigma: 5 } } },
  ].entries()) {
    expect(largestGap((await camcordImage(stages, image)).data, expected[i])).toBeLessThan(1e-3);
  }
});

test('Grayworld follows its formula at any size and depth', async () => {
  const side = fc.integer({ min: 1, max: 23 });
  const property = fc.asyncProperty(
    side,
    side,
    fc.constantFrom(Uint8Array, Uint16Array),
    async (width, height, Samples) => {
      const image = noiseImage(width, height, 2, { Samples });
      const means = [0, 1, 2].map((c) => mean(image.data.filter((_, i) => i % 3 === c)));
      const top = Samples === Uint8Array ? 255 : 65_535;
      const expected = Array.from(image.data, (value, i) => Math.min(top, (value * mean(means)) / means[i % 3]));
      expect(largestGap((await camcordImage(balance('Grayworld'), image)).data, expected)).toBeLessThan(0.52);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 30 });
});

test.for(['Grayworld', 'Weng'])('%s leaves black, grey and a pure colour usable', async (name) => {
  const grey = noiseImage(9, 7, 0, { channels: 1 });
  expect(await camcordImage(balance(name), grey)).toEqual(grey);
  expect(
    pixelAt(
      await camcordImage(
        balance(name),
        makeImage(9, 7, () => 0, FLOAT),
      ),
      3,
      3,
    ),
  ).toEqual([0, 0, 0]);
  const red = makeImage(9, 7, (_x, _y, c) => (c ? 0 : 90), FLOAT);
  expect(pixelAt(await camcordImage(balance(name), red), 3, 3).map(Math.round)).toEqual([
    name === 'Weng' ? 90 : 30,
    0,
    0,
  ]);
});

test('Weng follows the published steps on a photograph', async (context) => {
  const path = opencvSample(context, 'messi5.jpg');
  const photograph = await readImage(path);
  const image = makeImage(137, 85, (x, y, c) => pixelAt(photograph, 4 * x, 4 * y)[c] * [1, 0.9, 0.7][c], FLOAT);
  const code = `
Y = image @ [0.299, 0.587, 0.114]
chroma = np.dstack([(image[..., 2] - Y) / 1.772, (image[..., 0] - Y) / 1.402])
block = (np.arange(85) * 3 // 85)[:, None] * 4 + np.arange(137) * 4 // 137
M = np.array([chroma[block == b].mean(axis=0) for b in range(12)])
D = np.array([abs(chroma[block == b] - M[b]).mean(axis=0) for b in range(12)])
M, D = M[D.max(axis=1) >= 1].mean(axis=0), D[D.max(axis=1) >= 1].mean(axis=0)
near = (abs(chroma - (M * [1, 1.5] + D * np.sign(M))) < 1.5 * D).all(axis=2)
white = image[near][np.argsort(-Y[near])[: int(np.ceil(near.sum() / 10))]].mean(axis=0)
result = image * Y.max() / white`;
  const { data } = await camcordImage(balance('Weng'), image);
  expect(largestGap(data, image.data)).toBeGreaterThan(20);
  expect(largestGap(data, python(context, IMAGE + code, image))).toBeLessThanOrEqual(0.6);
});

const gain = (kind, lower, upper) => ({
  automaticGainControl: {
    method: { name: `Mean-Threshold-Offset-${kind}Adjustment` },
    lowerBound: { count: 2, thresh: 100, adjust: lower },
    upperBound: { count: 0, thresh: 150, adjust: upper },
  },
});

test.for([
  ['Fix', 8, -5, [60, 60, 100, 60, 60, 68, 76, 211, 206, 100, 66, 66, 74]],
  ['Pecentual', 0.5, 0.25, [60, 60, 100, 60, 60, 80, 90, 210, 195, 89, 55, 77.5, 88.75]],
  ['Percentual', 0.5, 0.25, [60, 60, 100, 60, 60, 80, 90, 210, 195, 89, 55, 77.5, 88.75]],
])(
  'gain by %s adjustment lets the first violations pass, then acts in the same frame',
  async ([kind, lower, upper, expected]) => {
    const levels = [60, 60, 100, 60, 60, 60, 60, 200, 200, 94, 60, 60, 60];
    for (const [Samples, scale] of [
      [Uint8Array, 1],
      [Uint16Array, 257],
    ]) {
      const frames = levels.map((level) => makeImage(5, 3, (_x, _y, c) => scale * (level + 20 * (c - 1)), { Samples }));
      const filmed = await film(gain(kind, lower, upper), frames);
      expect(
        largestGap(
          filmed.map(({ image }) => image.data[1]),
          expected.map((level) => level * scale),
        ),
      ).toBeLessThanOrEqual(0.5);
    }
  },
);

test('white balance follows gain, with nothing clipped in between', async () => {
  const stages = { ...gain('Fix', 0, 30), ...balance('Grayworld') };
  const image = makeImage(
    2,
    1,
    (x, _y, c) =>
      [
        [250, 250, 10],
        [250, 200, 130],
      ][x][c],
  );
  // Less 30, the means are 220, 195 and 40.
  const gains = [220, 195, 40].map((value) => 455 / 3 / value);
  const expected = Array.from(image.data, (value, i) => Math.min(Math.max((value - 30) * gains[i % 3], 0), 255));
  expect(largestGap((await camcordImage(stages, image)).data, expected)).toBeLessThanOrEqual(0.5);
});

test('LinearLight blends in linear light, and alone changes no 16-bit value', async () => {
  const scenario = { linearLight: {}, temporalDistortion: { capture: { fps: 25, exposureTime: 40 } } };
  const frames = [20, 240].map((value) => makeImage(2, 2, () => value, FLOAT));
  const [{ image }] = await film(scenario, frames, { fps: 50 });
  expect(image.data[0]).toBeCloseTo(
    255 * srgbFromLinear((linearFromSrgb(20 / 255) + linearFromSrgb(240 / 255)) / 2),
    2,
  );
  expect((await film(scenario, frames, { fps: 50, encoding: 'linear' }))[0].image.data[0]).toBe(130);
  const all = makeImage(256, 256, (x, y) => 256 * y + x, { channels: 1, Samples: Uint16Array });
  expect(largestGap((await camcordImage({ linearLight: {} }, all)).data, all.data)).toBe(0);
});

test('vignetting is the cos⁴ law', async () => {
  const { data } = await camcordImage(
    { vignetting: { falloff: { corner: 0.25 } } },
    makeImage(31, 20, () => 200, FLOAT),
  );
  // A quarter is left at 45°, so the focal length is half the diagonal.
  const expected = makeImage(
    31,
    20,
    (x, y) => 200 * Math.cos(Math.atan2(Math.hypot(x - 15, y - 9.5), Math.hypot(31, 20) / 2)) ** 4,
    FLOAT,
  );
  expect(largestGap(data, expected.data)).toBeLessThan(1e-3);
});

test('noise has the stated variance, is normal, and is new in each sample, frame and seed', async () => {
  const scenario = { sensorNoise: { noise: { read: 2, shot: 6 } } };
  const grey = makeImage(200, 150, () => 102, FLOAT);
  const draw = async (seed) =>
    (await film(scenario, [grey, grey], { seed })).map(({ image }) =>
      image.data.map((value) => (value - 102) / Math.sqrt(4 + 36 * 0.4)),
    );
  const [[first, second], [other], [again]] = [await draw(0), await draw(1), await draw(0)];
  expect(largestGap(again, first)).toBe(0);
  // Each bound is four standard errors of 90,000 samples.
  expect(Math.abs(mean(first))).toBeLessThan(0.014);
  expect(Math.abs(mean(first.map((value) => value ** 2)) - 1)).toBeLessThan(0.02);
  expect(Math.abs(mean(first.map((value) => value ** 4)) - 3)).toBeLessThan(0.14);
  for (const others of [second, other, ...[1, 3, 600].map((lag) => first.subarray(lag))]) {
    expect(Math.abs(mean(others.map((value, i) => value * first[i])))).toBeLessThan(0.014);
  }
});

test('alpha is dropped and grey stays grey, unless a stage adds colour', async () => {
  const sharp = { defocus: { gaussianBlur: { kernelSize: 1 } } };
  const [rgba, greyAlpha] = [4, 2].map((channels) => noiseImage(7, 3, 0, { channels }));
  expect((await camcordImage(sharp, rgba)).data).toEqual(rgba.data.filter((_, i) => i % 4 < 3));
  expect((await camcordImage(sharp, greyAlpha)).data).toEqual(greyAlpha.data.filter((_, i) => i % 2 === 0));
  expect((await camcordImage(BAYER, greyAlpha)).channels).toBe(3);
});
