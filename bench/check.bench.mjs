// What the check of a .blend file's frames costs, by the clock, beside the image and truth of the same frames.
import { FrameMaker } from '../dist/dataset/frame-maker.js';
import { Studio } from '../dist/dataset/studio.js';
import { createScene } from '../dist/index.js';
import { Shots } from '../dist/scene/shots.js';
import { layerGroups } from '../dist/truth/layers.js';
import { installBlenderWheels, pythonOf } from '../scripts/python.mjs';
import { requireSame, runPython, scratchFolder, withinLimit } from './measure.mjs';

installBlenderWheels();
const [blender, folder] = [pythonOf('bpy-4.5'), scratchFolder()];
runPython('bpy-4.5', 'check_scene.py', [folder]);

const BARREL = { model: 'opencv', parameters: [-0.2, 0.05, 0, 0, 0] };
for (const [file, distortion] of [
  ['lit'],
  ['lit', BARREL],
  ['unlit'],
  ['unlit', BARREL],
  ['still'],
  ['still', BARREL],
]) {
  const intrinsics = { fx: 500, fy: 500, cx: 319.5, cy: 239.5 };
  const camera = {
    name: 'cam',
    size: [640, 480],
    intrinsics,
    distortion,
    pose: { position: [0, -9, 14], lookAt: [0, 0, 0] },
  };
  const scene = await createScene(
    { version: 1, blend: `${file}.blend`, frames: 4, cameras: [camera] },
    { folder, blender },
  );
  const studio = new Studio(undefined, blender);
  const maker = await FrameMaker.open(scene, studio, { engine: 'blender', warn() {} });
  const shots = new Shots(scene);
  let [making, checking] = [0, 0];
  for (let frame = 0; frame < scene.frames; frame++) {
    const shot = await shots.at(frame);
    const start = performance.now();
    await maker.image(shot, 0);
    await maker.truth(shot, 0, layerGroups(scene.stage, 0, scene.spec.outputs.truth, true));
    const made = performance.now();
    requireSame((await maker.trust(shot, 0)).causes.size === 0, 'pixels are untrusted');
    // The first frame also builds the scene.
    if (frame === 0) continue;
    making += (made - start) / 1000 / (scene.frames - 1);
    checking += (performance.now() - made) / 1000 / (scene.frames - 1);
  }
  await studio.close();
  console.log(
    `${file}, ${distortion ? 'distorted' : 'pinhole'}, 640×480 at 16 samples: frame ${making.toFixed(2)} s, check ${checking.toFixed(2)} s: ${withinLimit((100 * checking) / making, 15, ' %')}`,
  );
}
