// How the time and the peak memory of `render` grow with ten times the frames, pixels, triangles or samples.
// The default passes are written to files.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { measureCommand, scratchFolder, withinLimit } from './measure.mjs';

const BASE = { frames: 10, pixels: 1, triangles: 1, samples: 4 };

/** 1080p and 100,000 triangles, times `pixels` and `triangles`. */
function sceneOf({ frames, pixels, triangles, samples }) {
  const [width, height, focal] = [1920, 1080, 2000].map((length) => Math.round(length * Math.sqrt(pixels)));
  const camera = {
    name: 'cam',
    size: [width, height],
    intrinsics: { fx: focal, fy: focal, cx: (width - 1) / 2, cy: (height - 1) / 2 },
    distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0, 0, 0] },
    pose: { rvec: [Math.PI, 0, 0], tvec: [0, 0, 1] },
  };
  const plate = {
    name: 'plate',
    shape: { type: 'plane', size: [1.1, 0.7], divisions: [250, 200].map((n) => Math.round(n * Math.sqrt(triangles))) },
    material: { speckle: { diameter: 0.003 }, unlit: true },
    displacement: {
      type: 'affine',
      gradient: [
        [0.001, 0],
        [0, 0],
      ],
    },
  };
  return { version: 1, frames, renderer: { samples }, objects: [plate], cameras: [camera] };
}

function run(name, changes) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'scene.json'), JSON.stringify(sceneOf({ ...BASE, ...changes })));
  const result = measureCommand(['render', join(folder, 'scene.json'), '--out', join(folder, 'out')]);
  rmSync(join(folder, 'out'), { recursive: true });
  console.log(`${name}: ${result.cpuSeconds.toFixed(1)} s of CPU, ${result.megabytes.toFixed(0)} MB`);
  return result;
}

const base = run('10 frames of 1080p, 100,000 triangles, 4 samples', {});
for (const [what, mostMemory] of Object.entries({ frames: 1.1, pixels: 10, triangles: 10, samples: 1.1 })) {
  const { cpuSeconds, megabytes } = run(`ten times the ${what}`, { [what]: 10 * BASE[what] });
  console.log(
    `  time ${withinLimit(cpuSeconds / base.cpuSeconds, 11, 'x')}, memory ${withinLimit(megabytes / base.megabytes, mostMemory, 'x')}`,
  );
}
