import { expect, test } from 'vitest';
import { Extrinsic } from '../../src/camera/extrinsic.js';
import { fitCamera, fitTransform, refitDistortion } from '../../src/camera/fit.js';
import { createDistortion } from '../../src/camera/lens-registry.js';
import { Random } from '../../src/math/random.js';
import { python } from '../helpers/programs.js';
import { cameraWith, LENSES, POSE, pixelsOf, pointsSeenBy, worst } from './lenses.js';

const zeroed = (lens) => lens.withParameters(lens.parameters.map(() => 0));
const inputs = pixelsOf({ width: 1000, height: 1000 }).map((value) => value / 1000 - 0.5);
const ROUGH = {
  intrinsics: { fx: 1000, fy: 1000, cx: 640, cy: 480 },
  pose: { rvec: [0.25, -0.45, 0.2], tvec: [0, 0, 2.1] },
};

test.each(['opencv5', 'opencv14', 'fisheye', 'zernike', 'division'])('%s is recovered from point pairs', (name) => {
  const lens = createDistortion(LENSES[name]);
  const { transform, max } = fitTransform(zeroed(lens), inputs, lens.forward(inputs));
  expect(max).toBeLessThan(1e-9);
  expect(worst(transform.forward([0.123, -0.321]), lens.forward([0.123, -0.321]))).toBeLessThan(1e-9);
});

test('a pose is recovered from point pairs', () => {
  const points = pointsSeenBy(cameraWith(undefined), 10);
  const fitted = fitTransform(
    new Extrinsic([0, 0, 0], [0, 0, 3]),
    points,
    new Extrinsic(POSE.rvec, POSE.tvec).forward(points),
  );
  expect(worst(fitted.transform.parameters, [...POSE.rvec, ...POSE.tvec])).toBeLessThan(1e-12);
  expect(fitted.converged).toBe(true);
});

test("a camera fitted to noisy pixels reaches OpenCV's minimum", (context) => {
  const random = new Random('noise');
  const camera = cameraWith(LENSES.opencv5);
  const points = Float32Array.from(pointsSeenBy(camera));
  const pixels = Float32Array.from(camera.project(points), (value) => value + 0.2 * random.normal());
  const fitted = fitCamera(cameraWith({ model: 'opencv', parameters: [0, 0, 0, 0, 0] }, ROUGH), points, pixels);
  const [rms, intrinsics, errors] = python(
    context,
    `
import cv2
K = np.array([[1000, 0, 640], [0, 1000, 480], [0, 0, 1.]])
rms, K, D, _, _, errors, *_ = cv2.calibrateCameraExtended(
    [np.float32(data[0]).reshape(-1, 3)], [np.float32(data[1]).reshape(-1, 2)], (1280, 960), K, None,
    flags=cv2.CALIB_USE_INTRINSIC_GUESS, criteria=(3, 200, 1e-16))
result = [rms, [K[0, 0], K[1, 1], K[0, 2], K[1, 2]], errors.ravel()[:4]]`,
    [points, pixels],
  );
  expect(fitted.rms).toBeCloseTo(rms, 9);
  expect(fitted.converged).toBe(true);
  expect(worst(fitted.camera.intrinsic.parameters, intrinsics)).toBeLessThan(1e-4);
  expect(worst(Object.values(fitted.standardErrors).slice(0, 4), errors)).toBeLessThan(1e-4);
});

test('fixed parameters stay, and bad requests are named', () => {
  const camera = cameraWith(LENSES.opencv5);
  const points = pointsSeenBy(camera, 20);
  const start = cameraWith({ model: 'opencv', parameters: [0, 0, 0, 0, 0.01] });
  const fitted = fitCamera(start, points, camera.project(points), { fixed: ['intrinsic', 'k3'] }).camera;
  expect([fitted.intrinsic.fx, fitted.distortion.values.k3]).toEqual([1100, 0.01]);
  expect(fitted.distortion.values.k1).toBeLessThan(-0.1);
  expect(() => fitCamera(start, points, camera.project(points), { fixed: ['k9'] })).toThrow(/no parameter "k9"/);
  expect(() => fitCamera(start, points, [1, 2])).toThrow(/in pairs/);
  expect(() => fitCamera(start, [0, 0, 0], [1, 2])).toThrow(/cannot settle 15/);
  expect(() => fitCamera(start, points.with(5, -99), camera.project(points))).toThrow(/point 1 /);
});

test('one model is fitted to another, and the residual that it reports is the true one', () => {
  const camera = cameraWith(LENSES.opencv5);
  const lens = createDistortion({ model: 'zernike', parameters: new Array(72).fill(0), constants: [1, 1, 0, 0] });
  expect(refitDistortion(camera, lens, { fixed: ['intrinsic'] })).toMatchObject({
    coverage: 1,
    max: expect.closeTo(0, 8),
  });
  const rough = refitDistortion(camera, createDistortion({ model: 'fisheye', parameters: [0, 0, 0, 0] }));
  const points = pointsSeenBy(camera, 2000);
  const truth = worst(rough.camera.project(points), camera.project(points));
  expect(truth).toBeGreaterThan(0.5 * rough.max);
  expect(truth).toBeLessThan(1.01 * rough.max);
});

test('a pinhole fitted to a wide fisheye says how little it covers', () => {
  const camera = cameraWith(LENSES.fisheye, { intrinsics: { fx: 350, fy: 350, cx: 640, cy: 480 } });
  expect(
    refitDistortion(camera, createDistortion({ model: 'opencv', parameters: [0, 0, 0, 0] })).coverage,
  ).toBeLessThan(0.7);
});
