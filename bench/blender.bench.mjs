// Blender's two rows, by the clock and on every core, files included: the bridge beside a bare bpy script, and the
// built-in renderer beside our own Blender path.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodePng } from '../dist/image/image-file.js';
import { createScene, readImage, renderScene } from '../dist/index.js';
import { installBlenderWheels, pythonOf } from '../scripts/python.mjs';
import { measureCommand, requireSame, runPython, scratchFolder, verdict, withinLimit } from './measure.mjs';
import { writeSpecimen } from './specimen.mjs';

const [FRAMES, STEP, SIDE] = [6, 0.001, 1024];

installBlenderWheels();
process.env.TRUTHCAM_BLENDER = pythonOf('bpy-4.5');
const folder = scratchFolder();

async function requireSameImages(first, second, mostLevels) {
  const [a, b] = await Promise.all([first, second].map((file) => readImage(join(folder, file))));
  const levels = Math.sqrt(a.data.reduce((sum, value, i) => sum + (value - b.data[i]) ** 2, 0) / a.data.length);
  requireSame(levels < mostLevels, `the images differ by ${levels} levels RMS`);
  console.log(`  the images differ by ${levels.toFixed(2)} levels RMS`);
}

/** The first frame also builds the scene, on both sides, and is left out. */
const usualOf = (seconds) => seconds.slice(1).sort((a, b) => a - b)[(seconds.length - 1) >> 1];

// With 16 bits, Blender makes the texture linear once, as the bridge does, and not at every sample.
const data = Uint16Array.from({ length: 3 * SIDE * SIDE }, (_, i) => {
  const [x, y] = [Math.floor(i / 3) % SIDE, Math.floor(i / 3 / SIDE)];
  return 32_768 + 15_000 * (Math.sin(0.3 * x + (i % 3) + 3 * Math.sin(0.05 * y)) + Math.sin(0.002 * x * y ** 0.7));
});
writeFileSync(join(folder, 'pattern.png'), await encodePng({ width: SIDE, height: SIDE, channels: 3, data }));
const plate = {
  name: 'plate',
  shape: { type: 'plane', size: [1.2, 1.2] },
  material: { texture: join(folder, 'pattern.png'), unlit: true },
  poses: Array.from({ length: FRAMES }, (_, frame) => ({ position: [frame * STEP, 0, 0] })),
};
const camera = {
  name: 'cam',
  size: [1920, 1080],
  intrinsics: { fx: 2000, fy: 2000, cx: 959.5, cy: 539.5 },
  pose: { rvec: [Math.PI, 0, 0], tvec: [0, 0, 1] },
};
const starts = [];
await renderScene(await createScene({ version: 1, objects: [plate], cameras: [camera], outputs: { truth: [] } }), {
  out: join(folder, 'bridge'),
  renderer: 'blender',
  onProgress({ done }) {
    starts[Math.floor(done)] ??= performance.now() / 1000;
  },
});
const bridge = usualOf(starts.slice(1).map((end, frame) => end - starts[frame]));
const bare = usualOf(runPython('bpy-4.5', 'bridge_bare.py', [folder, String(FRAMES), String(STEP)]));
console.log(
  `a 1080p frame of 16 samples: ${bridge.toFixed(2)} s through the bridge, ${bare.toFixed(2)} s in a bare script: ${withinLimit(bridge / bare, 1.15, 'x')}`,
);
await requireSameImages(`bridge/cam/image/00000${FRAMES - 1}.png`, 'bare.png', 1);

writeFileSync(join(folder, 'scene.json'), JSON.stringify((await writeSpecimen(folder, 'quad4')).scene));
const [builtin, blender] = ['builtin', 'blender'].map(
  (renderer) =>
    measureCommand(['render', join(folder, 'scene.json'), '--renderer', renderer, '--out', join(folder, renderer)])
      .seconds,
);
console.log(
  `a speckled, distorted 5-megapixel frame of 16 samples, the whole command: ${builtin.toFixed(1)} s built in, ${blender.toFixed(1)} s with Blender: ${verdict(blender / builtin, 5)}`,
);
await requireSameImages('builtin/cam/image/000000.png', 'blender/cam/image/000000.png', 4);
