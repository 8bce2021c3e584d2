// Peak memory of `render` for a 1080p frame with the default passes, against the samples and the frames.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { measureCommand, scratchFolder, withinLimit } from './measure.mjs';

const camera = {
  name: 'cam',
  size: [1920, 1080],
  intrinsics: { fx: 2000, fy: 2000, cx: 959.5, cy: 539.5 },
  distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0, 0, 0] },
  pose: { rvec: [Math.PI, 0, 0], tvec: [0, 0, 1] },
};
const plate = {
  name: 'plate',
  shape: { type: 'plane', size: [1.1, 0.7], divisions: [200, 100] },
  material: { speckle: { diameter: 0.003 }, unlit: true },
  displacement: {
    type: 'affine',
    gradient: [
      [0.001, 0],
      [0, 0],
    ],
  },
};
for (const [samples, frames] of [
  [1, 1],
  [64, 1],
  [1, 4],
  [1, 40],
]) {
  const scene = join(scratchFolder(), 'scene.json');
  writeFileSync(
    scene,
    JSON.stringify({ version: 1, frames, renderer: { samples }, objects: [plate], cameras: [camera] }),
  );
  const { megabytes, seconds } = measureCommand(['render', scene, '--out', scratchFolder()]);
  console.log(`${samples} samples, ${frames} frames: ${seconds.toFixed(1)} s, ${withinLimit(megabytes, 600, ' MB')}`);
}
