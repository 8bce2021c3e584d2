import fc from 'fast-check';
import { expect, test } from 'vitest';
import { camcordFrames } from '../../src/camcorder/chain.js';
import { python } from '../helpers/programs.js';
import { FLOAT, film, largestGap, makeImage, noiseImage } from './helpers.js';

const flat = (value, options) => makeImage(2, 2, () => value, options);
const ramp = (count) => Array.from({ length: count }, (_, i) => flat(i));
const valuesOf = (frames) => frames.map(({ image }) => image.data[0]);

/** Steps the display through time, refresh by refresh, and averages 20,000 instants of each row's exposure. */
const INTEGRATION = `
frames = np.array(data["frames"], float).reshape(-1, 12, 5, 3)
source, refresh, fade, vsync, duty, pwm, fps, exposure, readout, start = data["settings"]
result = []
for k in range(data["count"]):
    for row in range(12):
        t = start + k / fps + (readout * row / 12 + exposure * (np.arange(20000) + 0.5) / 20000) / 1000
        lit = t * pwm % 1 < duty
        value, shown = frames[0, row] * lit.mean(), 0
        for tick in range(int(t[-1] * refresh) + 1):
            scanned = (tick + (0 if vsync else row / 12)) / refresh
            current = min(int(scanned * source + 1e-9), len(frames) - 1)
            faded = np.clip((t - scanned) / (fade / 1000), 0, 1) if fade else t >= scanned
            value, shown = value + (frames[current, row] - frames[shown, row]) * (faded * lit).mean(), current
        result.append(value)
`;

test.for([
  ['a rolling shutter over a PWM display, 24 → 60 → 30 fps', [24, 60, 6, true, 0.6, 180, 30, 14, 11, 0], 12, 15],
  ['a readout longer than the exposure, from a later start', [24, 60, 0, true, 0.35, 233.3, 30, 3, 31, 0.11], 12, 11],
  ['tearing', [24, 60, 2, false, 1, 180, 50, 4, 0, 0], 12, 25],
  ['a fade longer than a frame', [50, 75, 45, false, 0.8, 120, 25, 40, 20, 0], 12, 6],
  ['a source faster than the display', [100, 30, 5, true, 1, 180, 25, 30, 9, 0], 20, 5],
  ['more source frames in one exposure than are blended at once', [400, 400, 1, true, 0.9, 500, 25, 35, 22, 0], 48, 3],
])('%s matches numerical integration', async ([, settings, sourceCount, count], context) => {
  const [
    source,
    refreshRate,
    fadingTime,
    vsync,
    pwmDutyCycle,
    pwmFrequency,
    fps,
    exposureTime,
    readoutTime,
    startTime,
  ] = settings;
  const frames = Array.from({ length: sourceCount }, (_, i) => noiseImage(5, 12, i));
  const temporalDistortion = {
    display: { refreshRate, fadingTime, vsync },
    lcdBacklightDimming: { pwmDutyCycle, pwmFrequency },
    capture: { fps, exposureTime, readoutTime },
  };
  const filmed = await film({ temporalDistortion, captureTimespan: { startTime } }, frames, { fps: source });
  expect(filmed).toHaveLength(count);
  const expected = python(context, INTEGRATION, { frames: frames.map(({ data }) => data), settings, count });
  expect(
    largestGap(
      filmed.flatMap(({ image }) => [...image.data]),
      expected,
    ),
  ).toBeLessThanOrEqual(0.6);
});

test('the weights that are reported rebuild each frame', async () => {
  const frames = Array.from({ length: 6 }, (_, i) => noiseImage(1, 9, i, { ...FLOAT, channels: 1 }));
  const temporalDistortion = {
    display: { refreshRate: 60, fadingTime: 9 },
    lcdBacklightDimming: { pwmDutyCycle: 0.5 },
    capture: { fps: 30, readoutTime: 25 },
  };
  const filmed = await film({ temporalDistortion }, frames, { fps: 24 });
  expect(Math.max(...filmed.map(({ sources }) => sources.length))).toBeGreaterThan(1);
  for (const { image, sources } of filmed) {
    const rebuilt = image.data.map((_, row) =>
      sources.reduce((sum, { frame, weights }) => sum + weights[row] * frames[frame].data[row], 0),
    );
    expect(largestGap(image.data, rebuilt)).toBeLessThan(1e-3);
  }
});

test('with the defaults, and at any rate, no frame is lost or blended', async () => {
  const rates = fc.oneof(
    fc.constantFrom(30000 / 1001, 24000 / 1001, 1000, 0.1),
    fc.double({ min: 1, max: 240, noNaN: true }),
  );
  const property = fc.asyncProperty(
    rates,
    fc.integer({ min: 1, max: 60 }),
    fc.boolean(),
    fc.boolean(),
    async (fps, count, isTemporal, isKnown) => {
      const options = { fps, duration: isKnown ? count / fps : undefined };
      expect(valuesOf(await film(isTemporal ? { temporalDistortion: {} } : {}, ramp(count), options))).toEqual(
        valuesOf(ramp(count).map((image) => ({ image }))),
      );
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 40 });
});

test('the default exposure is half a frame, and the default backlight 180 Hz', async () => {
  const [{ image }] = await film(
    { temporalDistortion: { lcdBacklightDimming: { pwmDutyCycle: 0.5 } } },
    [flat(200, FLOAT)],
    { fps: 25 },
  );
  // 20 ms hold 3.6 periods, of which 3 × 0.5 + 0.5 are lit.
  expect(image.data[0]).toBeCloseTo((200 * 2) / 3.6, 3);
});

test('an even blend rounds its half up', async () => {
  const filmed = await film(
    { temporalDistortion: { capture: { fps: 25, exposureTime: 40 } } },
    [flat(10), flat(11), flat(11), flat(12)],
    { fps: 50 },
  );
  expect(valuesOf(filmed)).toEqual([11, 12]);
});

test('CaptureTimespan cuts a part out, and holds the last frame past the end', async () => {
  const between = async (startTime, endTime) =>
    valuesOf(await film({ captureTimespan: { startTime, endTime } }, ramp(10), { fps: 10 }));
  expect(await between(0.3, 0.7)).toEqual([3, 4, 5, 6]);
  expect(await between(0.75, 0)).toEqual([7, 8]);
  expect(await between(0.8, 1.2)).toEqual([8, 9, 9, 9]);
});

test('OverrideSourceFPS changes the pace of the source', async () => {
  const scenario = { overrideSourceFPS: { value: 50 }, temporalDistortion: { capture: { fps: 25 } } };
  expect(valuesOf(await film(scenario, ramp(8), { fps: 10 }))).toEqual([0, 2, 4, 6]);
});

test('frames keep their own times', async () => {
  const frames = [0.1, 0.42, 0.49, 0.7].map((until, i) => ({ image: flat(i), until }));
  expect(valuesOf(await film({}, frames, { fps: 10 }))).toEqual([0, 1, 1, 1, 2, 3, 3]);
});

test('an exposure above 1000/fps is refused when the rate comes from the source', async () => {
  const scenario = { temporalDistortion: { capture: { exposureTime: 41 } } };
  await expect(film(scenario, ramp(2), { fps: 25 })).rejects.toThrow(/exposure-time is 41 ms, above 1000\/fps = 40 ms/);
});

test('an endless source is read no further than needed, its frames are released, and it is closed', async () => {
  const counts = { given: 0, released: 0, closed: 0 };
  function* live() {
    try {
      for (;;) yield { image: flat(counts.given % 256), until: ++counts.given / 25, release: () => counts.released++ };
    } finally {
      counts.closed++;
    }
  }
  for await (const { index, image } of camcordFrames({ defocus: { gaussianBlur: { sigma: 1 } } }, live())) {
    expect([counts.given, image.data[0]]).toEqual([index + 1, index]);
    expect(counts.given - counts.released).toBeLessThanOrEqual(2);
    if (index === 50) break;
  }
  expect(counts.closed).toBe(1);
});

test('a frame unlike the first is refused', async () => {
  await expect(film({}, [flat(0), noiseImage(3, 2)])).rejects.toThrow(/frame 1: its size/);
  await expect(film({}, [{ ...flat(0), width: 5 }])).rejects.toThrow(/frame 0: data must be/);
});
