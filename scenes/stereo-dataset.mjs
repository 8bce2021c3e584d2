// Random shapes before a parallel stereo pair, with true disparity, exported as KITTI and COCO.
// Run it with: node scenes/stereo-dataset.mjs [FOLDER] [COUNT]
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { exportDataset, renderScenes } from 'truthcam';

const [folder = 'out/stereo-dataset', count = '20'] = process.argv.slice(2);

/** Numbers from the job's own alone, so that an interrupted run resumes with the same scenes. */
function generatorFor(job) {
  let state = Math.imul(job + 1, 0x9e3779b1);
  return (low, high) => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x297a2d39;
    return low + ((high - low) * (state >>> 0)) / 2 ** 32;
  };
}

/** @returns {Generator<import('truthcam').SceneJob>} */
function* scenes() {
  for (let job = 0; job < Number(count); job++) {
    const between = generatorFor(job);
    const paint = (diameter) => ({
      color: [0, 1, 2].map(() => between(0.2, 1)),
      speckle: { diameter, contrast: between(0.3, 0.7) },
    });
    const shapes = [
      { type: 'box', size: [between(0.2, 0.5), between(0.2, 0.5), between(0.2, 0.5)] },
      { type: 'sphere', radius: between(0.1, 0.3), divisions: [64, 32] },
      { type: 'cylinder', radius: between(0.1, 0.2), height: between(0.3, 0.7) },
    ];
    const things = shapes.map((shape) => ({
      name: shape.type,
      shape,
      material: paint(0.04),
      position: [between(-0.7, 0.7), between(1.8, 2.8), between(-0.4, 0.4)],
      rotation: [between(0, 360), between(0, 360), between(0, 360)],
    }));
    const wall = {
      name: 'wall',
      shape: { type: 'plane', size: [8, 6] },
      material: paint(0.08),
      position: [0, 4, 0],
      rotation: [90, 0, between(-15, 15)],
    };
    const baseline = between(0.08, 0.2);
    const cameras = ['left', 'right'].map((name, side) => ({
      name,
      size: [320, 240],
      intrinsics: { fx: 320, fy: 320, cx: 159.5, cy: 119.5 },
      pose: { position: [side * baseline, 0, 0], lookAt: [side * baseline, 1, 0] },
    }));
    const scene = {
      version: 1,
      seed: job,
      renderer: { samples: 4 },
      objects: [wall, ...things],
      cameras,
      outputs: { truth: ['disparity', 'depth', 'object'] },
    };
    yield { scene, values: { baseline } };
  }
}

const controller = new AbortController();
process.once('SIGINT', () => controller.abort());
const { index, failed } = await renderScenes(scenes(), {
  out: join(folder, 'jobs'),
  count: Number(count),
  signal: controller.signal,
  onJob: ({ job, cause }) => console.error(`job ${job}: ${cause ?? 'done'}`),
});
for (const format of ['kitti', 'coco']) {
  rmSync(join(folder, format), { recursive: true, force: true });
  await exportDataset(join(folder, 'jobs'), { format, out: join(folder, format), onWarning: console.error });
}
console.log(index);
process.exitCode = failed.length > 0 ? 1 : 0;
