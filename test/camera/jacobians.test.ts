import { describe, expect, test } from 'vitest';
import { Extrinsic } from '../../src/camera/extrinsic.js';
import { Intrinsic } from '../../src/camera/intrinsic.js';
import { createDistortion } from '../../src/camera/lens-registry.js';
import { transformFromJson } from '../../src/camera/transform-json.js';
import { cameraWith, LENSES, POSE, pointsSeenBy, worst } from './lenses.js';

/** Compares each column with central differences, relative to that column's largest entry. */
function expectJacobian(analytic, columns, moved) {
  expect(analytic.length).toBe(columns * moved(0, 0).length);
  for (let k = 0; k < columns; k++) {
    const below = moved(k, -1e-5);
    const numeric = moved(k, 1e-5).map((value, i) => (value - below[i]) / 2e-5);
    const column = analytic.filter((_, i) => i % columns === k);
    expect(worst(column, numeric)).toBeLessThanOrEqual(1e-6 * Math.max(...numeric.map(Math.abs)));
  }
}

const shifted = (values, dimension, k, step) =>
  Array.from(values, (value, i) => value + (i % dimension === k ? step : 0));
const nudged = (transform, k, step) =>
  transform.withParameters(shifted(transform.parameters, transform.parameters.length, k, step));

const TRANSFORMS = {
  ...Object.fromEntries(Object.entries(LENSES).map(([name, lens]) => [name, createDistortion(lens)])),
  pinhole: new Intrinsic({ fx: 80, fy: 90, cx: 30, cy: 20 }),
  skew: new Intrinsic({ fx: 80, fy: 90, cx: 30, cy: 20, skew: 2 }),
  perspective: new Extrinsic(POSE.rvec, POSE.tvec),
  orthographic: new Extrinsic(POSE.rvec, POSE.tvec, 'orthographic'),
  'no rotation': new Extrinsic([0, 0, 0], POSE.tvec),
  'a tiny rotation': new Extrinsic([1e-5, -2e-5, 0], POSE.tvec),
  'a half turn': new Extrinsic([Math.PI, 0, 0], POSE.tvec),
};

describe.each(Object.entries(TRANSFORMS))('%s', (_, transform) => {
  const inputs = [0, 0, 0, 0.02, -0.03, 0.4, -0.5, 0.3, 0.1, 0.6, 0.45, -0.2];
  const outputs = transform.forward(inputs);

  test.each([
    ['forward', inputs, transform.inputDimension],
    ['inverse', outputs, 2],
  ])('%s Jacobians match central differences', (way, points, dimension) => {
    const result = transform[`${way}WithJacobians`](points);
    expect(result.points).toEqual(transform[way](points));
    expectJacobian(result.byPoint, dimension, (k, step) => transform[way](shifted(points, dimension, k, step)));
    expectJacobian(result.byParameters, transform.parameters.length, (k, step) =>
      nudged(transform, k, step)[way](points),
    );
  });

  test('inverts, copies, names its numbers and survives JSON', () => {
    expect(worst(transform.forward(transform.inverse(outputs)), outputs)).toBeLessThan(1e-13);
    expect(transform.copy().forward(inputs)).toEqual(outputs);
    expect(transformFromJson(JSON.parse(JSON.stringify(transform))).forward(inputs)).toEqual(outputs);
    expect(Object.values(transform.values)).toEqual([...transform.parameters, ...transform.constants]);
  });
});

const skewed = (focal) => ({ intrinsics: { fx: focal, fy: 1.02 * focal, cx: 650, cy: 470, skew: 3 } });

test.each([
  ...Object.entries(LENSES).map(([name, lens]) => [name, cameraWith(lens, skewed(1100))]),
  ['orthographic', cameraWith(LENSES.opencv14, { ...skewed(1100), projection: 'orthographic' })],
  ['a fisheye past 90°', cameraWith(LENSES.fisheye, skewed(400))],
])("a whole camera's Jacobians match central differences: %s", (_, camera) => {
  const points = pointsSeenBy(camera, 10);
  const result = camera.projectWithJacobians(points);
  expect(worst(result.pixels, camera.project(points))).toBeLessThan(1e-10);
  expectJacobian(result.byPoint, 3, (k, step) => camera.project(shifted(points, 3, k, step)));
  const blocks = { intrinsic: result.byIntrinsic, distortion: result.byDistortion, extrinsic: result.byExtrinsic };
  for (const [part, block] of Object.entries(blocks)) {
    expectJacobian(block, camera[part].parameters.length, (k, step) =>
      camera.with({ [part]: nudged(camera[part], k, step) }).project(points),
    );
  }
});

test('bad JSON and ragged points are refused', () => {
  const json = TRANSFORMS.skew.toJSON();
  expect(() => transformFromJson({ ...json, version: 2 })).toThrow(/newer truthcam/);
  expect(() => transformFromJson({ ...json, model: 'pinhole' })).toThrow(/no intrinsic model "pinhole" has 5/);
  expect(() => TRANSFORMS.skew.forward([1, 2, 3])).toThrow(/2 numbers for each/);
  expect(() =>
    TRANSFORMS.skew.forward([
      [1, 2],
      [3, 4],
    ]),
  ).toThrow(/flat list/);
});
