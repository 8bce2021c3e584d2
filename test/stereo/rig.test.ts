import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Camera } from '../../src/camera/camera.js';
import { createDistortion } from '../../src/camera/lens-registry.js';
import { undistortPixels } from '../../src/camera/undistort.js';
import { readStereoRig, writeStereoRig } from '../../src/dataset/calibration/rig-file.js';
import { applyRigid } from '../../src/math/rigid.js';
import { StereoRig } from '../../src/stereo/stereo-rig.js';
import { python, scratchFolder, sharedData } from '../helpers/programs.js';
import { worstError } from '../helpers/scenes.js';
import { LENS_14, rightSpec, spec } from './rigs.js';

const distortion = { model: 'opencv', parameters: LENS_14.slice(0, 4) };
const left = Camera.from(spec('left', { distortion, pose: { rvec: [0.03, -0.02, 0.04], tvec: [0.04, 0.01, 0.03] } }));
const right = Camera.from(rightSpec({ distortion }));
const rig = new StereoRig(left, right);
const POINTS = Array.from({ length: 12 }, (_, i) => [0.3 * Math.sin(i), 0.2 * Math.cos(3 * i), 1 + i / 10]);
const distorted = [left, right].map((camera) => camera.project(POINTS.flat()));
const undistorted = [left, right].map((camera, k) => undistortPixels(camera, distorted[k]));

const projectBy = (P, points) =>
  points.flatMap((point) => {
    const [x, y, w] = P.map((row) => row[0] * point[0] + row[1] * point[1] + row[2] * point[2] + row[3]);
    return [x / w, y / w];
  });

test('triangulation is exact from distorted, undistorted and rectified pixels', () => {
  const rectified = rig.rectifiedProjections().map((P) => projectBy(P, POINTS));
  expect(worstError(rectified[1], rig.rectify().cameras[1].project(POINTS.flat()))).toBeLessThan(1e-8);
  for (const [form, pixels] of Object.entries({ distorted, undistorted, rectified }))
    expect(worstError(rig.triangulate(...pixels, form).points, POINTS.flat())).toBeLessThan(1e-8);
  const inLeft = POINTS.flatMap((point) => applyRigid(left.extrinsic.cameraFromWorld, point));
  expect(worstError(rig.withLeftAsWorld().triangulate(...distorted).points, inLeft)).toBeLessThan(1e-8);
  const ideal = { distortion: createDistortion({ model: 'none' }) };
  expect(
    worstError(rig.with({ left: ideal, right: ideal }).triangulate(...undistorted).points, POINTS.flat()),
  ).toBeLessThan(1e-8);
  expect(() => rig.triangulate(...distorted, 'raw')).toThrow(/distorted, undistorted or rectified/);
});

test('the connecting line joins the two rays at right angles', () => {
  const plain = StereoRig.default();
  const { points, gaps, lines } = plain.triangulate([320, 240], [262, 250]);
  const [a, b] = [lines.subarray(0, 3), lines.subarray(3)];
  expect(worstError([...plain.left.project(a), ...plain.right.project(b)], [320, 240, 262, 250])).toBeLessThan(1e-9);
  const line = b.map((value, i) => value - a[i]);
  expect(worstError([line[2], -58 * line[0] + 10 * line[1], Math.hypot(...line)], [0, 0, gaps[0]])).toBeLessThan(1e-9);
  expect(
    worstError(
      points,
      a.map((value, i) => value + line[i] / 2),
    ),
  ).toBeLessThan(1e-9);
});

test("the default rig is IVT's, with its signs", () => {
  const plain = StereoRig.default();
  expect(worstError(plain.triangulate([320, 240], [262, 240]).points, [0, 0, 1000])).toBeLessThan(1e-9);
  for (const side of ['left', 'right']) expect(plain.epipolarDistance(side, [100, 200], [50, 203])).toBeCloseTo(3, 10);
  expect(worstError(plain.epipolarSegment('right', [100, 200]).flat(), [0, 200, 639, 200])).toBeLessThan(1e-9);
  expect(plain.epipolarSegment('left', [100, 500])).toBeUndefined();
  const stacked = new StereoRig(
    plain.left,
    Camera.from({ ...plain.right.toJSON(), pose: { rvec: [0, 0, 0], tvec: [0, -100, 0] } }),
  );
  expect(worstError(stacked.epipolarSegment('right', [100, 200]).flat(), [100, 0, 100, 479])).toBeLessThan(1e-9);
});

test("E, F and the epipolar lines agree with OpenCV's", (context) => {
  const expected = python(
    context,
    `
import cv2
a, b = (np.array(pixels).reshape(-1, 1, 2) for pixels in data['pixels'])
F = np.array(data['F'])
r1, r2, t = cv2.decomposeEssentialMat(np.array(data['E']))
result = dict(F=cv2.findFundamentalMat(a, b, cv2.FM_8POINT)[0], rotations=[r1.ravel(), r2.ravel()],
  right=cv2.computeCorrespondEpilines(a, 1, F)[0, 0], left=cv2.computeCorrespondEpilines(b, 2, F)[0, 0])`,
    { pixels: undistorted, F: rig.F, E: rig.E },
  );
  // OpenCV fits F to float32 pixels.
  expect(
    worstError(
      rig.F.flat().map((value) => value / rig.F[2][2]),
      expected.F.flat(),
    ),
  ).toBeLessThan(1e-4);
  expect(Math.min(...expected.rotations.map((rotation) => worstError(rotation, rig.R.flat())))).toBeLessThan(1e-12);
  for (const [side, other] of [
    ['left', undistorted[1]],
    ['right', undistorted[0]],
  ]) {
    const [a, b, c] = rig.epipolarLine(side, other);
    expect(worstError([a, b, c], expected[side])).toBeLessThan(1e-9);
    expect(Math.abs(rig.epipolarDistance(side, ...undistorted))).toBeLessThan(1e-9);
    const ends = rig.epipolarSegment(side, other);
    expect(
      worstError(
        ends.flatMap(([x, y]) => [x, a * x + b * y + c]),
        [0, 0, 639, 0],
      ),
    ).toBeLessThan(1e-9);
  }
});

test('an IVT file keeps the rig and its homographies', async () => {
  const file = join(scratchFolder(), 'cameras.txt');
  const shifted = rig.homographies().map((rows) => rows.map(([a, b, c]) => [a, b, c + 7 * b]));
  await writeStereoRig(file, new StereoRig(left, right, shifted), { format: 'ivt' });
  expect(readFileSync(file, 'utf8').trim().split(/\s+/)).toHaveLength(89);
  const back = await readStereoRig(file, { keepWorld: true });
  expect(back.homographies()).toEqual(shifted);
  expect(worstError(back.triangulate(...distorted).points, POINTS.flat())).toBeLessThan(1e-8);
  expect((await readStereoRig(file)).left.extrinsic.parameters).toEqual([0, 0, 0, 0, 0, 0]);
});

test("a real IVT file's own homographies rectify it", async (context) => {
  const real = await readStereoRig(sharedData(context, 'calibration/ivt_armar_640x480.txt'));
  const points = POINTS.map((point) => point.map((value) => 1000 * value));
  const [a, b] = real.rectifiedProjections().map((P) => projectBy(P, points));
  const rows = (pixels) => pixels.filter((_, i) => i % 2 === 1);
  // Their maker only approximated them. Without them, the rows differ by many pixels.
  expect(worstError(rows(a), rows(b))).toBeLessThan(1);
  expect(worstError(...[real.left, real.right].map((camera) => rows(camera.project(points.flat()))))).toBeGreaterThan(
    8,
  );
  expect(worstError(real.triangulate(a, b, 'rectified').points, points.flat())).toBeLessThan(1e-8);
});
