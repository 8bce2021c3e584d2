import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Camera } from '../../src/camera/camera.js';
import { encodePng, readImage } from '../../src/image/image-file.js';
import { Random } from '../../src/math/random.js';
import { applyRigid } from '../../src/math/rigid.js';
import { apply3 } from '../../src/math/rotation.js';
import { stereoRectify } from '../../src/stereo/rectify.js';
import { rectificationMap, remapImage, transferPixels } from '../../src/stereo/remap.js';
import { StereoRig } from '../../src/stereo/stereo-rig.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { overPixels, worstError, writeInput } from '../helpers/scenes.js';
import { LENS_14, pairOf, rightSpec, spec } from './rigs.js';

const CAMERAS = `
import cv2
def parts(camera):
    k = camera['intrinsics']
    return np.array([[k['fx'], 0, k['cx']], [0, k['fy'], k['cy']], [0, 0, 1.0]]), np.array(camera['distortion']['parameters'])
`;
const opencv = (count) => ({ distortion: { model: 'opencv', parameters: LENS_14.slice(0, count) } });
const placed = (tvec, rvec = [0.02, 0.05, -0.015]) => ({ pose: { rvec, tvec } });
const times = (rows, vector) => rows.map((row) => row.reduce((sum, value, i) => sum + value * vector[i], 0));
const TOED_IN = pairOf({ intrinsics: { fx: 2400, fy: 2400, cx: 320, cy: 240 } }, placed([-0.24, 0, 0.06], [0, 0.5, 0]));

test('R1, R2, P1, P2, Q and the regions agree with OpenCV for every option, layout and lens', (context) => {
  const baselines = [
    [-0.08, 0.002, 0.004],
    [0.1, 0.004, -0.002],
    [0.003, -0.09, 0.002],
    [-0.002, 0.07, 0.004],
  ];
  const cases = [4, 5, 8, 12, 14].flatMap((count) =>
    baselines.flatMap((tvec) => {
      const cameras = pairOf(opencv(count), placed(tvec));
      return [-1, 0, 0.4, 1].flatMap((alpha) =>
        [true, false].flatMap((zeroDisparity) =>
          [
            [640, 480],
            [960, 720],
            [600, 400],
          ].map((size) => ({ cameras, alpha, zeroDisparity, size })),
        ),
      );
    }),
  );
  const expected = python(
    context,
    `${CAMERAS}
result = [cv2.stereoRectify(*parts(c['cameras'][0]), *parts(c['cameras'][1]), (640, 480),
    np.array(c['cameras'][1]['pose']['rvec']), np.array(c['cameras'][1]['pose']['tvec']), alpha=c['alpha'],
    flags=cv2.CALIB_ZERO_DISPARITY * c['zeroDisparity'], newImageSize=c['size']) for c in data]`,
    cases,
  );
  const worst = { rotation: 0, projection: 0, region: 0 };
  for (const [i, { cameras, ...options }] of cases.entries()) {
    const ours = stereoRectify(...cameras, options);
    const [R1, R2, P1, P2, Q, roi1, roi2] = expected[i];
    worst.rotation = Math.max(worst.rotation, worstError([ours.R1, ours.R2].flat(2), [R1, R2].flat(2)));
    // Q's last entry is a difference of principal points, so the next test checks it against true points.
    const theirs = [P1, P2, Q].flat(2).slice(0, -1);
    const relative = [ours.P1, ours.P2, ours.Q]
      .flat(2)
      .slice(0, -1)
      .map((value, k) => (value - theirs[k]) / (theirs[k] || 1));
    worst.projection = Math.max(worst.projection, ...relative.map(Math.abs));
    const region = [...ours.roi1, ...ours.roi2].map(
      (value, k) => (value - [...roi1, ...roi2][k]) / options.size[k % 2],
    );
    worst.region = Math.max(worst.region, ...region.map(Math.abs));
  }
  console.log('stereoRectify against OpenCV', worst);
  expect(worst.rotation).toBeLessThan(1e-8);
  expect(worst.projection).toBeLessThan(0.01);
  expect(worst.region).toBeLessThan(0.01);
});

test('rectified matches share a line, and P and Q give back the true points', () => {
  const within = (limit) => fc.double({ min: -limit, max: limit, noNaN: true });
  const lenses = [opencv(4), opencv(14), { distortion: { model: 'fisheye', parameters: [0.02, -0.01, 0, 0] } }];
  let worst = 0;
  const property = fc.property(
    fc.constantFrom(...lenses),
    fc.tuple(within(0.1), within(0.1), within(0.1)),
    within(Math.PI),
    fc.record({ alpha: fc.constantFrom(-1, 0, 0.5, 1), zeroDisparity: fc.boolean() }),
    fc.tuple(within(0.3), within(0.3), within(0.3)),
    (lens, rvec, heading, options, [x, y, z]) => {
      const left = Camera.from(spec('left', { ...lens, ...placed([0.05, -0.02, 0.1], [0.03, -0.02, 0.05]) }));
      const tvec = [0.05 + 0.1 * Math.cos(heading), 0.1 * Math.sin(heading) - 0.02, 0.11];
      const right = Camera.from(rightSpec({ ...lens, ...placed(tvec, rvec) }));
      const { R1, P1, P2, Q, cameras, layout } = stereoRectify(left, right, options);
      const point = [x, y, 1.5 + z];
      const [a, b] = [left, right].map((camera, k) => transferPixels(camera, cameras[k], camera.project(point)));
      const axis = layout === 'horizontal' ? 0 : 1;
      const inRectified = apply3(R1.flat(), applyRigid(left.extrinsic.cameraFromWorld, point));
      const divided = (vector) => vector.slice(0, -1).map((value) => value / vector.at(-1));
      worst = Math.max(
        worst,
        Math.abs(a[1 - axis] - b[1 - axis]),
        worstError(divided(times(Q, [...a, a[axis] - b[axis], 1])), inRectified),
        worstError(
          [P1, P2].flatMap((P) => divided(times(P, [...inRectified, 1]))),
          [...a, ...b],
        ),
        worstError(cameras[1].project(point), b),
        worstError(new StereoRig(left, right).triangulate(left.project(point), right.project(point)).points, point),
      );
      expect(worst).toBeLessThan(1e-8);
    },
  );
  fc.assert(property, { seed: 6, numRuns: 80 });
  console.log('rows, P, Q and triangulation', worst);
});

test.each([
  ['a plain rig', pairOf(), true],
  ['a toed-in rig', TOED_IN, false],
  ['a camera mounted upside down', pairOf({}, placed([0.08, 0, 0], [0, 0, 3.1])), true],
])('alpha 0 leaves no empty pixel and alpha 1 loses none, for %s', (_, originals, zeroDisparity) => {
  const rim = Array.from({ length: 480 }, (_, i) => [0, i, 639, i, (i * 639) / 479, 0, (i * 639) / 479, 479]).flat();
  /** How far the furthest pixel lies outside the image. */
  const overshoot = (pixels) => Math.max(...pixels.map((value, i) => Math.max(-value, value - (i % 2 ? 479 : 639))));
  const tight = stereoRectify(...originals, { alpha: 0, zeroDisparity });
  const wide = stereoRectify(...originals, { alpha: 1, zeroDisparity });
  expect([tight.roi1, tight.roi2]).toEqual([0, 1].map(() => [0, 0, 640, 480]));
  const inwards = originals.map((camera, k) => overshoot(transferPixels(tight.cameras[k], camera, rim)));
  const outwards = originals.map((camera, k) => overshoot(transferPixels(camera, wide.cameras[k], rim)));
  expect(Math.max(...inwards)).toBeLessThan(0.01);
  expect(Math.max(...inwards)).toBeGreaterThan(-1);
  expect(Math.max(...outwards)).toBeCloseTo(0, 1);
});

test("maps equal OpenCV's, and an image moves as they say", (context) => {
  const [, right] = pairOf(opencv(14));
  const { R2, P2, cameras } = stereoRectify(...pairOf(opencv(14)), { alpha: 1, size: [160, 120] });
  const map = rectificationMap(right, cameras[1]);
  const [x, y] = python(
    context,
    `${CAMERAS}
result = [m.ravel() for m in cv2.initUndistortRectifyMap(*parts(data[0]), np.array(data[1]), np.array(data[2]), (160, 120), cv2.CV_32FC1)]`,
    [right, R2, P2],
  );
  expect(Math.max(worstError(map.x, x), worstError(map.y, y))).toBeLessThan(2e-4);
  const ramps = { width: 640, height: 480, channels: 2, data: overPixels([640, 480], (column, row) => [column, row]) };
  const { data } = remapImage(ramps, map);
  const inside = [...x.keys()].filter((i) => x[i] > 2 && x[i] < 637 && y[i] > 2 && y[i] < 477);
  const outside = [...x.keys()].filter((i) => x[i] < -1 || y[i] > 481);
  expect(
    worstError(
      inside.flatMap((i) => [data[2 * i], data[2 * i + 1]]),
      inside.flatMap((i) => [x[i], y[i]]),
    ),
  ).toBeLessThan(2e-4);
  expect(new Set(outside.map((i) => data[2 * i]))).toEqual(new Set([0]));
});

test('whole-number images are resampled as float ones are, then rounded and clipped', () => {
  const originals = pairOf();
  const map = rectificationMap(originals[0], stereoRectify(...originals, { alpha: 1, size: [200, 150] }).cameras[0]);
  const random = new Random('remap');
  const image = {
    width: 640,
    height: 480,
    channels: 3,
    data: new Uint8Array(640 * 480 * 3).map(() => random.index(256)),
  };
  const exact = remapImage({ ...image, data: Float64Array.from(image.data) }, map).data;
  const clipped = exact.map((value) => Math.min(Math.max(value, 0), 255));
  expect(worstError(remapImage(image, map).data, clipped)).toBeLessThan(0.5 + 1e-9);
});

test('rigs that cannot be rectified are refused with the cause', () => {
  expect(() => stereoRectify(...pairOf({}, placed([0, 0, 0])))).toThrow(/no baseline/);
  expect(() => stereoRectify(...pairOf({}, placed([0.001, 0, 0.1])))).toThrow(/along the baseline/);
  expect(() => stereoRectify(...pairOf({ projection: 'orthographic' }))).toThrow(/orthographic/);
  expect(() => stereoRectify(...pairOf(), { alpha: 2 })).toThrow(/alpha must be/);
  expect(() => stereoRectify(...pairOf(), { size: [40000, 10] })).toThrow(/limit/);
  expect(() => stereoRectify(...TOED_IN, { alpha: 0 })).toThrow(/zero disparity off/);
});

test('the rectify command prints the matrices, and rectifies 16-bit images', async () => {
  const cameras = pairOf();
  const file = writeInput('cameras.json', { version: 1, cameras });
  const data = Uint16Array.from(overPixels([640, 480], (x) => 100 * x));
  const image = writeInput('ramp.png', await encodePng({ width: 640, height: 480, channels: 1, data }));
  const out = scratchFolder();
  const flags = ['--alpha', '0', '--new-size', '320x240', '--no-zero-disparity'];
  const run = truthcam(['rectify', file, ...flags, '--left', image, '--right', image, '--out', out]);
  const { cameras: rectified, ...expected } = stereoRectify(...cameras, {
    alpha: 0,
    size: [320, 240],
    zeroDisparity: false,
  });
  expect(JSON.parse(run.stdout)).toEqual(JSON.parse(JSON.stringify({ ...expected, size: [320, 240] })));
  const [sourceX] = transferPixels(rectified[1], cameras[1], [200, 100]);
  expect(Math.abs((await readImage(join(out, 'right/ramp.png'))).data[100 * 320 + 200] - 100 * sourceX)).toBeLessThan(
    0.51,
  );
  expect(JSON.parse(readFileSync(join(out, 'rectified-cameras.json'), 'utf8')).cameras[1].size).toEqual([320, 240]);

  const small = join(out, 'left/ramp.png');
  const other = scratchFolder();
  for (const [args, message] of [
    [[file, '--left', image, '--right', small, '--out', other], /ramp.png: its size is 320 x 240.*640 x 480/],
    [[file, '--left', small, '--right', image, '--out', out], /would replace the originals/],
    [[file, '--left', image], /--left, --right and --out/],
    [[writeInput('same.json', { cameras: pairOf({}, placed([0, 0, 0])) })], /same.json: there is no baseline/],
  ]) {
    expect(truthcam(['rectify', ...args])).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  }
  expect(existsSync(join(other, 'left'))).toBe(false);
});
