import { expect, test } from 'vitest';
import { Intrinsic } from '../../src/camera/intrinsic.js';
import { distortImage, distortPixels, undistortImage, undistortPixels } from '../../src/camera/undistort.js';
import { triangulate } from '../../src/stereo/triangulate.js';
import { python } from '../helpers/programs.js';
import { cameraWith, LENSES, ORIGIN, pixelsOf, pointsSeenBy, worst } from './lenses.js';

const small = { size: [80, 60], intrinsics: { fx: 70, fy: 70, cx: 41.25, cy: 28.5 } };
const gridOf = (width, height) =>
  Array.from({ length: width * height }, (_, i) => [i % width, Math.floor(i / width)]).flat();
const patternAt = (pixels) =>
  Float64Array.from(
    { length: pixels.length / 2 },
    (_, i) => Math.sin(pixels[2 * i] / 3) * Math.cos(pixels[2 * i + 1] / 4),
  );
const imageOf = (width, height, data) => ({ width, height, channels: data.length / (width * height), data });

test('undistorted pixels match a converged OpenCV, and distort back', (context) => {
  const camera = cameraWith(LENSES.opencv14);
  const ideal = new Intrinsic({ fx: 900, fy: 900, cx: 600, cy: 500 });
  const theirs = python(
    context,
    `
import cv2
K = np.array([[1100, 0, 650.25], [0, 1080, 470.75], [0, 0, 1.]])
P = np.array([[900, 0, 600], [0, 900, 500], [0, 0, 1.]])
result = cv2.undistortPointsIter(np.reshape(data[0], (-1, 1, 2)), K, np.array(data[1]), None, P, (1, 300, 0)).ravel()`,
    [pixelsOf(camera), LENSES.opencv14.parameters],
  );
  expect(worst(undistortPixels(camera, pixelsOf(camera), ideal), theirs)).toBeLessThan(1e-8);
  expect(worst(distortPixels(camera, theirs, ideal), pixelsOf(camera))).toBeLessThan(1e-8);
});

// Each bound is the kernel's own error on a wave of 19 px.
test.each([
  ['nearest', 0.25],
  ['linear', 0.025],
  ['cubic', 0.0015],
  ['lanczos4', 0.01],
  ['spline3', 0.0002],
])('images are distorted and undistorted as the closed form says, with %s', (interpolation, bound) => {
  const camera = cameraWith(LENSES.opencv5, small);
  const ideal = new Intrinsic({ fx: 70, fy: 70, cx: 70, cy: 55 });
  const seen = patternAt(undistortPixels(camera, gridOf(80, 60), ideal));
  const flat = imageOf(140, 110, patternAt(gridOf(140, 110)));
  expect(worst(distortImage(camera, flat, { ideal, interpolation }).data, seen)).toBeLessThan(bound);
  const centre = { ideal: new Intrinsic({ fx: 70, fy: 70, cx: 25, cy: 15 }), size: [50, 30], interpolation };
  const restored = undistortImage(camera, imageOf(80, 60, patternAt(gridOf(80, 60))), centre);
  expect(worst(restored.data, patternAt(distortPixels(camera, gridOf(50, 30), centre.ideal)))).toBeLessThan(bound);
});

test.each(['nearest', 'linear', 'cubic', 'lanczos4', 'spline3'])(
  'an ideal lens leaves an image as it is, with %s',
  (interpolation) => {
    const image = imageOf(
      80,
      60,
      Uint16Array.from({ length: 80 * 60 * 3 }, (_, i) => i * i * 7),
    );
    expect(undistortImage(cameraWith(undefined, small), image, { interpolation })).toEqual(image);
  },
);

test('uncovered pixels are filled, shrinking averages, and a wrong size is refused', () => {
  const camera = cameraWith(undefined, { size: [2, 1], intrinsics: { fx: 1, fy: 1, cx: 0, cy: 0 } });
  const options = { ideal: new Intrinsic({ fx: 2, fy: 2, cx: 0.5, cy: 0.5 }), samplesPerSide: 2, fill: 9 };
  expect([...distortImage(camera, imageOf(2, 2, Uint8Array.of(0, 40, 80, 200)), options).data]).toEqual([80, 9]);
  expect(() => undistortImage(camera, imageOf(1, 1, Uint8Array.of(0)))).toThrow(/calibrated for 2 x 1/);
});

test.each(['perspective', 'orthographic'])('points are triangulated from a fisheye and a %s camera', (projection) => {
  const first = cameraWith(LENSES.opencv5, { projection });
  const second = cameraWith(LENSES.fisheye, { pose: { rvec: [0.2, -0.3, 0.2], tvec: [-0.9, 0, 2.2] } });
  const points = pointsSeenBy(first);
  const found = triangulate(first, second, first.project(points), second.project(points));
  expect(worst(found.points, points)).toBeLessThan(1e-11);
  expect(Math.max(...found.gaps)).toBeLessThan(1e-13);
});

test('skew rays give their middle and gap; parallel and diverging ones give NaN', () => {
  const intrinsics = { fx: 100, fy: 100, cx: 0, cy: 0 };
  const first = cameraWith(undefined, { intrinsics, pose: ORIGIN });
  const second = cameraWith(undefined, { intrinsics, pose: { ...ORIGIN, tvec: [-1, -0.2, 0] } });
  const { points, gaps } = triangulate(first, second, [0, 0, 0, 0, 0, 0], [-50, 0, 0, 0, 50, 0]);
  expect(worst([...points.slice(0, 3), gaps[0]], [0, 0.1, 2, 0.2])).toBeLessThan(1e-15);
  expect([...points.slice(3), ...gaps.slice(1)].every(Number.isNaN)).toBe(true);
  expect(() => triangulate(first, first, [0, 0], [1, 1])).toThrow(/same place/);
});
