import { join } from 'node:path';
import { scratchFolder } from '../helpers/programs.js';
import { downCamera, writeInput } from '../helpers/scenes.js';

export const SCENE = {
  version: 1,
  frames: 2,
  renderer: { samples: 1 },
  objects: [
    {
      name: 'plate',
      shape: { type: 'plane', size: [0.3, 0.2] },
      material: { speckle: { diameter: 0.04 }, unlit: true },
    },
  ],
  cameras: [downCamera({ name: 'left', size: [32, 24], sensor: { noise: { fullWell: 5000 } } })],
  outputs: { truth: ['depth'] },
};

export const triangleOfSize = (size) => `v 0 0 0\nv ${size} 0 0\nv 0 1 0\nf 1 2 3\n`;

/** Writes a batch and its scene into a new folder. */
export function writeBatch(batch, scene = SCENE) {
  const folder = scratchFolder();
  writeInput('scene.json', scene, folder);
  return {
    folder,
    file: writeInput('batch.json', { version: 1, scene: 'scene.json', ...batch }, folder),
    out: join(folder, 'out'),
  };
}

export const TWELVE_JOBS = {
  seed: 7,
  sweep: { 'cameras.left.intrinsics.fx': [90, 110], 'objects.plate.position.2': [0, 0.01] },
  random: { 'objects.plate.rotation.2': { uniform: [-5, 5] } },
  repeat: 3,
};
