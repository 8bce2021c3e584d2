import { expect, test } from 'vitest';
import { Camera, createScene } from '../../src/index.js';
import { stereoRectify } from '../../src/stereo/rectify.js';
import { framesOf, overPixels, worstError } from '../helpers/scenes.js';
import { rightSpec, spec } from './rigs.js';

const SIZE = [120, 70];
const wall = (rotation = [0, 0, 0]) => ({
  name: 'wall',
  shape: { type: 'plane', size: [9, 9] },
  position: [0, 0, 2],
  rotation,
});
const ideal = (name, tvec, changes = {}) => ({
  name,
  size: SIZE,
  intrinsics: { fx: 800, fy: 800, cx: 60, cy: 35 },
  pose: { rvec: [0, 0, 0], tvec },
  ...changes,
});
const SMALL = { size: SIZE, intrinsics: { fx: 120, fy: 121, cx: 61, cy: 34 } };
const REAL = [spec('left', SMALL), rightSpec(SMALL)];

test.each([0, 1])('a parallel rig along axis %i has a disparity of 40 everywhere, and none across', async (axis) => {
  const rig = [ideal('a', [0, 0, 0]), ideal('b', [0, 0, 0].with(axis, -0.1))];
  const [{ cameras }] = await framesOf({ objects: [wall()], cameras: rig, truth: ['disparity', 'match'] });
  for (const { truth } of [cameras.a, cameras.b]) {
    expect(truth.disparity.shape).toEqual([70, 120]);
    expect(
      worstError(
        truth.disparity.data,
        overPixels(SIZE, () => 40),
      ),
    ).toBeLessThan(1e-9);
  }
  expect(
    worstError(
      cameras.a.truth['match-b'].data,
      overPixels(SIZE, (...pixel) => pixel.with(axis, pixel[axis] - 40)),
    ),
  ).toBeLessThan(1e-9);
  expect(
    worstError(
      cameras.a.truth['disparity-visible'].data,
      overPixels(SIZE, (...pixel) => +(pixel[axis] >= 40)),
    ),
  ).toBe(0);
  expect(
    worstError(
      cameras.b.truth['disparity-visible'].data,
      overPixels(SIZE, (...pixel) => +(pixel[axis] < SIZE[axis] - 40)),
    ),
  ).toBe(0);
});

test('a scene renders its rectified pair directly, and Q turns its disparity into its depth', async () => {
  const rectify = { alpha: 0, size: [90, 60], zeroDisparity: false };
  const [{ cameras }] = await framesOf({
    objects: [wall([20, -25, 0])],
    cameras: REAL,
    rectify,
    truth: ['disparity', 'depth', 'match'],
  });
  const { Q } = stereoRectify(...REAL.map((camera) => Camera.from(camera)), rectify);
  for (const { truth } of [cameras.left, cameras.right])
    expect(
      worstError(
        truth.disparity.data.map((d) => Q[2][3] / (Q[3][2] * d + Q[3][3])),
        truth.depth.data,
      ),
    ).toBeLessThan(1e-8);
  const rows = cameras.left.truth['match-right'].data.filter((_, i) => i % 2 === 1);
  expect(
    worstError(
      rows,
      overPixels([90, 60], (_, y) => y),
    ),
  ).toBeLessThan(1e-8);
});

test('a rig that moves as one stays rectified', async () => {
  const moving = REAL.map(({ pose = { rvec: [0, 0, 0], tvec: [0, 0, 0] }, ...camera }) => {
    const shifted = Camera.from({ ...camera, pose }).extrinsic.cameraFromWorld;
    const tvec = pose.tvec.map((value, i) => value + 0.3 * shifted.rotation[3 * i + 2]);
    return { ...camera, poses: [pose, { rvec: pose.rvec, tvec }] };
  });
  const frames = await framesOf({ objects: [wall()], cameras: moving, rectify: true, truth: ['match', 'depth'] });
  const { truth } = frames[1].cameras.left;
  expect(
    worstError(
      truth['match-right'].data.filter((_, i) => i % 2 === 1),
      overPixels(SIZE, (_, y) => y),
    ),
  ).toBeLessThan(1e-8);
  expect(truth.depth.data[4000] - frames[0].cameras.left.truth.depth.data[4000]).toBeCloseTo(0.3, 1);
});

const LEFT = ideal('a', [0, 0, 0]);
const drifting = { pose: undefined, poses: [-0.1, -0.2].map((x) => ({ rvec: [0, 0, 0], tvec: [x, 0, 0] })) };

test.each([
  [{ cameras: REAL }, /disparity needs a rectified pair.*rectify: true/],
  [{ cameras: [LEFT, ideal('b', [-0.1, 1e-5, 0])] }, /needs a rectified pair/],
  [
    { cameras: [LEFT, ideal('b', [-0.1, 0, 0], { intrinsics: { fx: 800, fy: 800, cx: 60, cy: 35.01 } })] },
    /needs a rectified pair/,
  ],
  [
    { cameras: [LEFT, ideal('b', [-0.1, 0, 0], { distortion: { model: 'fisheye', parameters: [0, 0, 0, 0] } })] },
    /needs a rectified pair/,
  ],
  [{ cameras: [LEFT, ideal('b', [-0.1, 0, 0], { shutter: { readout: 9 } })] }, /same instant/],
  [{ cameras: [LEFT], rectify: true }, /needs two cameras/],
  [{ cameras: REAL, rectify: { cameras: ['left', 'rihgt'] } }, /no camera "rihgt".*"right"/],
  [{ cameras: [LEFT, ideal('b', [0, 0, 0])], rectify: true }, /no baseline/],
  [{ cameras: [LEFT, ideal('b', [], drifting)], rectify: true }, /move against each other/],
  [
    { cameras: [LEFT, ideal('b', [], { pose: { rvec: [0, 0.5, 0], tvec: [-0.24, 0, 0.06] } })], rectify: true },
    /zeroDisparity: false/,
  ],
])('disparity is refused where it would be wrong: %#', async (scene, message) => {
  await expect(createScene({ version: 1, outputs: { truth: ['disparity'] }, ...scene })).rejects.toThrow(message);
});
