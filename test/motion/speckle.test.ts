import { expect, test } from 'vitest';
import { python } from '../helpers/programs.js';
import { downCamera, framesOf, levelsOf, mean, worstError } from '../helpers/scenes.js';

const speckled = (speckle, rest = {}) => ({
  name: 'plate',
  shape: { type: 'plane', size: [3, 3] },
  material: { speckle, unlit: true },
  ...rest,
});
const imageOf = async (object, scene = {}) =>
  levelsOf(
    (await framesOf({ objects: [object], cameras: [downCamera({ size: [300, 300] })], ...scene }))[0].cameras.cam.image,
  );

/** The shifts measured in 11 frames of a speckle that starts `startPx` across and down, and moves 0.1 px in each. */
async function measuredShifts(context, speckle, startPx) {
  const plate = speckled(speckle, {
    position: [startPx / 100, startPx / 100, 0],
    displacement: { type: 'rigid', translation: [0.001, 0, 0] },
  });
  const frames = await framesOf({
    objects: [plate],
    frames: 11,
    samples: 64,
    cameras: [downCamera({ size: [128, 128] })],
  });
  // The phase of the low frequencies, where aliasing from the pixel grid is least. The window moves with the estimate.
  return python(
    context,
    `images = np.reshape(data, (-1, 128, 128)); x = np.arange(128.)
window = lambda s: np.outer(*[np.where(abs(x - 63.5 - d) < 60, np.cos(np.pi * (x - 63.5 - d) / 120) ** 2, 0) for d in (0, s)])
f = np.fft.fftfreq(128); low = np.hypot(f[:, None], f) < 0.12; reference = np.fft.fft2((images[0] - 0.5) * window(0))
result = []
for image in images:
    s = 0
    for _ in range(6):
        cross = (np.fft.fft2((image - 0.5) * window(s)) * reference.conj())[low]; k = (2 * np.pi * f + 0 * f[:, None])[low]
        s = -(abs(cross) * k * np.angle(cross)).sum() / (abs(cross) * k * k).sum()
    result.append(s)`,
    frames.flatMap((frame) => [...levelsOf(frame.cameras.cam.image)]),
  );
}

test.for(
  [1, 2, 3].flatMap((seed) => [
    ['soft', seed, {}],
    ['hard', seed, { softness: 0 }],
  ]),
)(
  '%s speckle of 5 px (seed %i), moved in steps of 0.1 px, shows a bias under 0.001 px',
  async ([, seed, edge], context) => {
    // Any camera's pixels alias a pattern, which adds an error of either sign to a small window's shift. Starting half
    // a pixel on reverses that error and leaves the bias, so the mean of the two holds for every pattern.
    const speckle = { diameter: 0.05, seed, ...edge };
    const [first, second] = [await measuredShifts(context, speckle, 0), await measuredShifts(context, speckle, 0.5)];
    const shifts = first.map((shift, k) => (shift + second[k]) / 2);
    const bias = worstError(
      shifts,
      shifts.map((_, k) => 0.1 * k),
    );
    context.annotate(`${bias} px`);
    expect(bias).toBeLessThanOrEqual(0.001);
  },
);

test.for([0.1, 0.5, 0.7, 0.9])(
  'a coverage of %f is what the image shows, between the two levels of its contrast',
  async (coverage) => {
    const image = await imageOf(speckled({ diameter: 0.05, coverage, contrast: 0.6 }));
    expect(
      worstError([image.reduce((a, b) => Math.min(a, b)), image.reduce((a, b) => Math.max(a, b))], [0.2, 0.8]),
    ).toBeLessThan(1e-4);
    expect(Math.abs((0.8 - mean(image)) / 0.6 - coverage)).toBeLessThan(0.01);
  },
);

const BLOBS = `import cv2
count, _, stats, _ = cv2.connectedComponentsWithStats((np.reshape(data, (300, 300)) < 0.5).astype('u1'), connectivity=4)
x, y, w, h, area = stats[1:].T; whole = (x > 0) & (y > 0) & (x + w < 300) & (y + h < 300); d = np.sqrt(4 * area[whole] / np.pi)
result = [d.mean(), d.std() / d.mean(), (w / h)[whole].mean()]`;

test('dots have the diameter and spread asked for, as OpenCV measures them', async (context) => {
  const [diameter, spread] = python(
    context,
    BLOBS,
    await imageOf(speckled({ diameter: 0.08, coverage: 0.25, spread: 0.2, softness: 0 })),
  );
  expect(Math.abs(diameter - 8)).toBeLessThan(0.2);
  expect(Math.abs(spread - 0.2)).toBeLessThan(0.015);
});

test.for([
  ['a stretched plane', { shape: { type: 'plane' }, scale: [12, 3, 1] }],
  ["a sphere's pole", { shape: { type: 'sphere', radius: 6 }, position: [0, 0, -6] }],
  [
    "a cylinder's seam",
    { shape: { type: 'cylinder', radius: 6, height: 4 }, rotation: [90, 0, 0], position: [0, 0, -6] },
  ],
])('dots stay round and of their size on %s', async ([, object], context) => {
  const cameras = [downCamera({ size: [300, 300], projection: 'orthographic' })];
  const [diameter, spread, aspect] = python(
    context,
    BLOBS,
    await imageOf(speckled({ diameter: 0.1, coverage: 0.25, spread: 0, softness: 0 }, object), { cameras }),
  );
  expect(Math.abs(diameter - 10)).toBeLessThan(0.2);
  expect(spread).toBeLessThan(0.03);
  expect(Math.abs(aspect - 1)).toBeLessThan(0.03);
});

test("the pattern follows the scene's seed, unless its own pins it", async () => {
  const [free, pinned] = [speckled({ diameter: 0.1 }), speckled({ diameter: 0.1, seed: 5 })];
  expect(worstError(await imageOf(free), await imageOf(free))).toBe(0);
  expect(worstError(await imageOf(free), await imageOf(free, { seed: 1 }))).toBeGreaterThan(0.5);
  expect(worstError(await imageOf(pinned), await imageOf({ ...pinned, name: 'other' }, { seed: 1 }))).toBe(0);
});

test('the pattern is fixed to the material of curved elements', async () => {
  // Every pixel column of this wave is an element border or middle, moved by a known amount along itself.
  const displacement = { type: 'sinusoidal', amplitude: [0, 0.03, 0], wavelength: 0.04, phase: 45 };
  const plate = speckled({ diameter: 0.08 }, { shape: { type: 'plane', size: [0.8, 0.8] }, displacement });
  const frames = await framesOf({ objects: [plate], cameras: [downCamera()], truth: ['track'] });
  const [before, after] = frames.map((frame) => levelsOf(frame.cameras.cam.image));
  const pixels = Array.from({ length: 64 * 40 }, (_, i) => i + 4 * 64).filter((i) => i % 2 === 0);
  const shifts = pixels.map((i) => frames[1].cameras.cam.truth.track.data[2 * i + 1]);
  expect(
    worstError(
      shifts.map(Math.abs),
      shifts.map(() => 3),
    ),
  ).toBeLessThan(1e-9);
  expect(
    worstError(
      pixels.map((i, k) => after[i + 64 * Math.round(shifts[k])]),
      pixels.map((i) => before[i]),
    ),
  ).toBeLessThan(1e-4);
});

test.for([
  ['fine speckles', speckled({ diameter: 0.02 }), /speckles are (2|1\.99) px across in camera "cam".*0\.032 or more/],
  ['a specimen out of view', speckled({ diameter: 0.1 }, { position: [50, 0, 0] }), /out of view.*3 x 3 x 0 m/],
  ['a specimen in the wrong units', speckled({ diameter: 0.0001 }, { scale: 0.001 }), /tiny: 0\.42 px across.*units/],
])('%s get a warning', async ([, object, message]) => {
  const warnings = [];
  await framesOf({ objects: [object], cameras: [downCamera()] }, { onWarning: (warning) => warnings.push(warning) });
  expect(warnings).toEqual([expect.stringMatching(message)]);
});
