import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { cameraFromSpec } from '../../src/camera/camera.js';
import { cameraSchema } from '../../src/camera/spec.js';
import { readCalibration } from '../../src/formats/calibration/read-calibration.js';
import { ORIGIN, POSE, worst } from '../camera/lenses.js';
import { scratchFolder } from '../helpers/programs.js';

export const POINTS = [0, 0, 1, 0.3, -0.2, 1.5, -0.4, 0.25, 2, 0.1, 0.3, 1.2];

/** Two cameras that differ in every number. */
export function rigOf(distortion, { inWorld = true, ...rest } = {}) {
  const second = { ...distortion, parameters: distortion.parameters?.map((value) => 0.9 * value) };
  return [
    {
      name: 'zeta',
      size: [1280, 960],
      intrinsics: { fx: 1100.5, fy: 1080, cx: 650.25, cy: 470.75 },
      distortion,
      pose: inWorld ? POSE : ORIGIN,
    },
    {
      name: 'alpha',
      size: [800, 600],
      intrinsics: { fx: 700, fy: 710.5, cx: 390, cy: 310 },
      distortion: second,
      pose: { rvec: [0.1, -0.2, 0.05], tvec: [-0.3, 1e-7, 0.5] },
    },
  ].map((camera) => cameraSchema.parse({ ...camera, ...rest }));
}

export const pixelsIn = (spec, frame = 0) => cameraFromSpec(spec, frame).project(POINTS);

export function expectSameRig(actual, expected) {
  expect(actual.map(({ size }) => size)).toEqual(expected.map(({ size }) => size));
  for (const [i, camera] of expected.entries()) {
    for (const frame of [0, 1]) expect(worst(pixelsIn(actual[i], frame), pixelsIn(camera, frame))).toBeLessThan(1e-8);
  }
}

export function fileWith(content, name = 'calibration.txt') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

export async function readWithWarnings(paths, options = {}) {
  const warnings = [];
  const cameras = await readCalibration(paths, { ...options, onWarning: (message) => warnings.push(message) });
  return { cameras, warnings: warnings.join('\n') };
}
