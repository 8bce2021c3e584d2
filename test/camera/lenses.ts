import { Camera } from '../../src/camera/camera.js';
import { defineDistortion } from '../../src/camera/define-distortion.js';
import { Random } from '../../src/math/random.js';

const OPENCV = [-0.25, 0.08, 0.002, -0.001, -0.004, 0.03, -0.01, 0.002, 0.001, -0.0005, 0.002, 0.0003, 0.05, -0.03];

defineDistortion({
  model: 'division',
  parameterNames: ['k'],
  distort: (x, y, [k]) => [x / (1 + k * (x * x + y * y)), y / (1 + k * (x * x + y * y))],
});
defineDistortion({ model: 'sine', parameterNames: ['a'], radius: (angle, [a]) => a * Math.sin(angle / a) });

export const LENSES = {
  none: { model: 'none' },
  ...Object.fromEntries(
    [4, 5, 8, 12, 14].map((n) => [`opencv${n}`, { model: 'opencv', parameters: OPENCV.slice(0, n) }]),
  ),
  fisheye: { model: 'fisheye', parameters: [-0.02, 0.004, -0.0005, 0.00002] },
  zernike: {
    model: 'zernike',
    parameters: Array.from({ length: 42 }, (_, i) => 0.002 * Math.sin(i * i + 1)),
    constants: [1.3, 1.1, 0.02, -0.03],
  },
  division: { model: 'division', parameters: [0.15] },
  sine: { model: 'sine', parameters: [2] },
};

export const POSE = { rvec: [0.3, -0.5, 0.2], tvec: [0.1, -0.2, 2] };
export const ORIGIN = { rvec: [0, 0, 0], tvec: [0, 0, 0] };

export const cameraWith = (distortion, rest = {}) =>
  Camera.from({
    name: 'test',
    size: [1280, 960],
    intrinsics: { fx: 1100, fy: 1080, cx: 650.25, cy: 470.75 },
    distortion,
    pose: POSE,
    ...rest,
  });

/** The four corners of the image's outline, then random pixels. */
export function pixelsOf({ width, height }, count = 200) {
  const random = new Random('pixels');
  const inside = Array.from({ length: count }, () => [random.between(0, width - 1), random.between(0, height - 1)]);
  return [-0.5, -0.5, width - 0.5, -0.5, -0.5, height - 0.5, width - 0.5, height - 0.5, ...inside.flat()];
}

/** World points at several depths on the rays of those pixels. */
export function pointsSeenBy(camera, count = 200) {
  const { origins, directions } = camera.rays(pixelsOf(camera, count));
  return origins.map((origin, i) => origin + (1 + (Math.floor(i / 3) % 7) / 2) * directions[i]);
}

/** NaN if either list has one, so that no bound on it holds. */
export function worst(actual, expected) {
  if (actual.length !== expected.length || actual.length === 0) return Number.NaN;
  return Array.from(actual).reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
}
