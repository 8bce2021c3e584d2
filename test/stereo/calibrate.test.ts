import { expect, test } from 'vitest';
import { Camera } from '../../src/camera/camera.js';
import { rigidFromPose } from '../../src/camera/pose.js';
import { transformPoints } from '../../src/math/rigid.js';
import { boardPoints, boardSymmetries, reordered } from '../../src/stereo/board.js';
import { calibrateCameras } from '../../src/stereo/calibrate/calibrate.js';
import { python } from '../helpers/programs.js';
import { mean, worstError } from '../helpers/scenes.js';
import { BOARD, LENS_14, pairOf, projectedViews, spec } from './rigs.js';

const startsOf = (cameras) => cameras.map(({ name, width, height }) => ({ name, size: [width, height] }));
const calibrate = (cameras, views, options = {}) => calibrateCameras(BOARD, startsOf(cameras), views, options);
const zeros = (model, count) => ({ model, parameters: new Array(count).fill(0) });
const linksOf = (camera) => [camera.intrinsic, camera.distortion, camera.extrinsic];
const parametersOf = (cameras) => cameras.flatMap(linksOf).flatMap((link) => link.parameters);
const PAIR = pairOf();

test.each([
  ['none', [], {}],
  ['opencv', LENS_14.slice(0, 4), {}],
  ['opencv', [-0.42, 0.2, 0.001, -0.002, -0.04], { intrinsics: { fx: 420, fy: 421, cx: 350, cy: 215, skew: 0.8 } }],
  ['fisheye', [0.03, -0.01, 0.004, -0.001], { intrinsics: { fx: 190, fy: 191, cx: 325, cy: 236 } }],
])('exact views give back a pair with the %s lens %j', (model, parameters, changes) => {
  const cameras = pairOf({ distortion: { model, parameters }, ...changes });
  const views = projectedViews(cameras, { depth: model === 'fisheye' ? 0.1 : 0.45 });
  const result = calibrate(cameras, views, { lens: zeros(model, parameters.length), skew: !!changes.intrinsics?.skew });
  expect(worstError(parametersOf(result.cameras), parametersOf(cameras))).toBeLessThan(1e-6);
  const inWorld = transformPoints(rigidFromPose(result.views[3].pose), boardPoints(BOARD));
  expect(worstError(cameras[1].project(inWorld), views[3].pixels[1])).toBeLessThan(1e-6);
});

test.each([
  [zeros('opencv', 8), 8],
  [zeros('opencv', 14), 14],
  [zeros('zernike', 42), 4],
])('lenses with many terms fit exact views: %#', (lens, count) => {
  const cameras = pairOf({ distortion: { model: 'opencv', parameters: LENS_14.slice(0, count) } });
  const views = projectedViews(cameras);
  const result = calibrate(cameras, views, { lens });
  expect(result.rms).toBeLessThan(1e-3);
  const inWorld = transformPoints(rigidFromPose(result.views[3].pose), boardPoints(BOARD));
  expect(worstError(result.cameras[1].project(inWorld), views[3].pixels[1])).toBeLessThan(1e-2);
  expect(Math.hypot(...result.cameras[1].extrinsic.parameters.slice(3))).toBeCloseTo(Math.hypot(0.08, 0.002, 0.004), 5);
});

test("one camera's values and deviations agree with OpenCV's", (context) => {
  const views = projectedViews([PAIR[0]], { noise: 0.1 });
  const result = calibrate([PAIR[0]], views);
  const expected = python(
    context,
    `
import cv2
pixels = [np.float32(view['pixels'][0]).reshape(-1, 2) for view in data['views']]
out = cv2.calibrateCameraExtended([np.float32(data['points']).reshape(-1, 3)] * len(pixels), pixels, (640, 480), None, None)
result = dict(rms=out[0], values=[out[1][0, 0], out[1][1, 1], out[1][0, 2], out[1][1, 2], *out[2].ravel()], deviations=out[5].ravel()[:9])`,
    { views, points: boardPoints(BOARD) },
  );
  expect(result.rms / expected.rms).toBeCloseTo(1, 2);
  const deviations = Object.values(result.quality[0].standardErrors);
  for (const [i, value] of expected.values.entries()) {
    expect(Math.abs(parametersOf(result.cameras)[i] - value)).toBeLessThan(0.5 * deviations[i]);
    expect(deviations[i] / expected.deviations[i]).toBeCloseTo(1, 1);
  }
});

test('the deviations tell how far noisy calibrations really scatter', () => {
  const scores = Array.from({ length: 16 }, (_, seed) => {
    const { cameras, quality } = calibrate(PAIR, projectedViews(PAIR, { noise: 0.2, seed, count: 6 }));
    const deviations = quality.flatMap(({ standardErrors }) => Object.values(standardErrors));
    const truth = parametersOf(PAIR);
    return parametersOf(cameras).flatMap((value, i) =>
      deviations[i] ? ((value - truth[i]) / deviations[i]) ** 2 : [],
    );
  });
  expect(Math.abs(Math.sqrt(mean(scores.flat())) - 1)).toBeLessThan(0.2);
});

test('wild points are outweighed, and views that moved or are missing are dropped by name', () => {
  const views = projectedViews(PAIR, { noise: 0.05, count: 14 });
  for (const { pixels } of views) pixels[0][10] += 3;
  views[2].pixels[1] = views[2].pixels[1].map((value) => value + 12);
  views[5].pixels = [undefined, undefined];
  views[7].pixels[0] = undefined;
  views[9].pixels[1] = views[10].pixels[1];
  const result = calibrate(PAIR, views);
  expect(result.dropped.map(({ name }) => name).sort()).toEqual(['view 2', 'view 5', 'view 9']);
  expect(result.views.find(({ name }) => name === 'view 7').sightings.map(Boolean)).toEqual([false, true]);
  expect(worstError(result.cameras[0].intrinsic.parameters, PAIR[0].intrinsic.parameters)).toBeLessThan(0.6);
  expect(result.views[0].sightings[0].residuals[10]).toBeLessThan(-2.8);
});

test.each([[[8, 6]], [[6, 6]]])(
  'a symmetric %j board numbered from other corners in the second camera is put right',
  (size) => {
    const board = { size, spacing: 0.025 };
    const truth = projectedViews(PAIR, { board, noise: 0.05 });
    const turns = boardSymmetries(board);
    const views = truth.map(({ name, pixels }, i) => ({
      name,
      pixels: [pixels[0], reordered(pixels[1], turns[(i + (i >> 2)) % turns.length])],
    }));
    const result = calibrateCameras(board, startsOf(PAIR), views);
    expect(result.views.map(({ sightings }) => sightings[1].pixels)).toEqual(truth.map(({ pixels }) => pixels[1]));
  },
);

test('parameters can be held fixed', () => {
  const views = projectedViews(PAIR, { noise: 0.05 });
  const { cameras, quality } = calibrate(PAIR, views, { fixed: ['k3', 'cx=320', 'aspect'] });
  expect(cameras[1].intrinsic).toMatchObject({ cx: 320, fy: cameras[1].intrinsic.fx });
  expect([cameras[1].distortion.values.k3, quality[1].standardErrors.k3]).toEqual([0, 0]);
  const square = [Camera.from(spec('one', { intrinsics: { fx: 700, fy: 700, cx: 310, cy: 250 } }))];
  expect(calibrate(square, projectedViews(square), { fixed: ['aspect'] }).cameras[0].intrinsic.fy).toBeCloseTo(700, 6);
  const poseOnly = calibrateCameras(BOARD, PAIR, projectedViews(PAIR, { count: 1 }), {
    fixed: ['intrinsic', 'distortion'],
  });
  expect(worstError(parametersOf(poseOnly.cameras), parametersOf(PAIR))).toBeLessThan(1e-9);
  expect(() => calibrate(PAIR, views, { fixed: ['k4'] })).toThrow(/no parameter "k4"/);
  expect(() => calibrate(PAIR, views, { fixed: ['fx'] })).toThrow(/no value to keep/);
});

test('it warns when the poses cannot fix the parameters, and not otherwise', () => {
  const warningsOf = (options) =>
    calibrate(PAIR, projectedViews(PAIR, { noise: 0.05, ...options })).warnings.join('\n');
  expect(warningsOf({})).toBe('');
  expect(warningsOf({ tilt: 0 })).toMatch(/camera "left": the (board's tilt varies by only|poses (barely|cannot) fix)/);
  expect(warningsOf({ depth: 2.5 })).toMatch(/covers \d+ % of the image/);
});

test('views that cannot calibrate are refused', () => {
  const views = projectedViews(PAIR, { noise: 0.05 });
  const changed = (pixelsOf) => views.map(({ name, pixels }, i) => ({ name, pixels: pixelsOf(pixels, i) }));
  expect(() => calibrate(PAIR, views.slice(0, 2))).toThrow(/too few views: camera "left" has 2/);
  expect(() =>
    calibrate(
      PAIR,
      changed(([a, b], i) => (i % 2 ? [a, undefined] : [undefined, b])),
    ),
  ).toThrow(/no pair shows/);
  expect(() =>
    calibrate(
      PAIR,
      changed(([a]) => [a, a]),
    ),
  ).toThrow(/no baseline/);
  expect(() =>
    calibrate(
      PAIR,
      changed(([a], i) => [a, views[(i + 1) % 12].pixels[1]]),
    ),
  ).toThrow(/pairs disagree/);
  expect(() =>
    calibrate(
      PAIR,
      changed(([a, b]) => [a, b.slice(2)]),
    ),
  ).toThrow(/view "view 0" needs a finite x and y/);
});
