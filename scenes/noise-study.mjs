// How a shift's error depends on speckle size and sensor noise. Everything stays in memory.
// Run it with: node scenes/noise-study.mjs
import { renderScenesInMemory } from 'truthcam';

const SIZE = 96;
const REPEATS = 4;

/** A plate that moves 0.1 px to the right, seen at one pixel for each millimetre. @returns {import('truthcam').SceneInput} */
function plate(diameter, fullWell, seed) {
  const camera = {
    name: 'cam',
    size: [SIZE, SIZE],
    intrinsics: { fx: 500, fy: 500, cx: (SIZE - 1) / 2, cy: (SIZE - 1) / 2 },
    pose: { position: [0, 0, 500], lookAt: [0, 0, 0], up: [0, 1, 0] },
    sensor: { color: 'mono', bits: 12, encoding: 'linear', noise: { fullWell, read: 3 } },
  };
  const specimen = {
    name: 'plate',
    shape: { type: 'plane', size: [120, 120] },
    material: { speckle: { diameter, softness: 0.6 }, unlit: true },
    displacement: { type: 'rigid', translation: [0.1, 0, 0] },
  };
  return { version: 1, units: 'mm', seed, objects: [specimen], cameras: [camera], outputs: { truth: ['track'] } };
}

function* study() {
  for (const diameter of [4, 8, 16]) {
    for (const fullWell of [1000, 30_000]) {
      for (let seed = 0; seed < REPEATS; seed++)
        yield { scene: plate(diameter, fullWell, seed), values: { diameter, fullWell } };
    }
  }
}

/** The shift along x in each 24 px subset, by one least-squares step. Your own algorithm goes here. */
function subsetShifts(before, after) {
  const sums = Array.from({ length: (SIZE / 24) ** 2 }, () => [0, 0]);
  for (let y = 0; y < SIZE; y++) {
    for (let x = 1, i = y * SIZE + 1; x < SIZE - 1; x++, i++) {
      const slope = (before[i + 1] - before[i - 1] + after[i + 1] - after[i - 1]) / 4;
      const sum = sums[Math.floor(y / 24) * (SIZE / 24) + Math.floor(x / 24)];
      sum[0] += slope * (before[i] - after[i]);
      sum[1] += slope * slope;
    }
  }
  return sums.map(([moved, weight]) => moved / weight);
}

const errors = new Map();
let before;
for await (const { frame, cameras, values } of renderScenesInMemory(study())) {
  const { image, truth } = cameras.cam;
  if (frame === 0) {
    before = image.data;
    continue;
  }
  const key = `${values.diameter},${values.fullWell}`;
  errors.set(key, [
    ...(errors.get(key) ?? []),
    ...subsetShifts(before, image.data).map((shift) => shift - truth.track.data[0]),
  ]);
}
console.log('diameter_px,full_well,bias_px,scatter_px');
for (const [key, list] of errors) {
  const bias = list.reduce((sum, error) => sum + error) / list.length;
  const scatter = Math.sqrt(list.reduce((sum, error) => sum + (error - bias) ** 2, 0) / list.length);
  console.log(`${key},${bias.toFixed(4)},${scatter.toFixed(4)}`);
}
