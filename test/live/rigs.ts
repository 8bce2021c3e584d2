import { afterEach } from 'vitest';
import { createScene } from '../../src/index.js';
import { openCameras } from '../../src/live/cameras/open-cameras.js';
import { startServer } from '../../src/live/server.js';
import { scratchFolder } from '../helpers/programs.js';
import { downCamera } from '../helpers/scenes.js';

// A server leaves a record for Blender's sidebar there.
process.env.TRUTHCAM_HOME = scratchFolder();

/** A speckled plate that slides 10 mm a frame, with a block above it, under a stereo pair. */
export function sliding({ frames = 4, size = [64, 48], camera = {}, ...rest } = {}) {
  const cameraAt = (name, x) =>
    downCamera({
      ...{ name, size, f: 1.5 * size[0] },
      pose: { position: [x, 0, 1], lookAt: [0, 0, 0], up: [0, 1, 0] },
      distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0, 0, 0] },
      sensor: { color: 'mono', bits: 8, encoding: 'linear' },
      ...camera,
    });
  return {
    version: 1,
    frames,
    renderer: { samples: 1 },
    objects: [
      {
        name: 'plate',
        shape: { type: 'plane', size: [0.6, 0.4], divisions: [4, 3] },
        material: { speckle: { diameter: 0.04 }, unlit: true },
        poses: Array.from({ length: frames }, (_, k) => ({ position: [0.01 * (k % 20), 0, 0] })),
      },
      { name: 'block', shape: { type: 'box', size: [0.1, 0.1, 0.1] }, position: [0.1, 0.05, 0.2] },
    ],
    cameras: [cameraAt('left', -0.15), cameraAt('right', 0.15)],
    ...rest,
  };
}

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((each) => each.close())));

/** Lock-step on this thread unless told otherwise, and closed after the test. */
export async function rigOf(source, options = {}) {
  const scene = typeof source === 'string' ? source : await createScene(source);
  opened.push(await openCameras(scene, { mode: 'lockstep', workers: 1, ...options }));
  return opened.at(-1);
}

/** Adds `at(path)`, an address with the token. It is closed after the test. */
export async function serve(source, options = {}) {
  const scene = typeof source === 'object' ? await createScene(source) : source;
  const server = await startServer({ scene, workers: 1, ...options });
  opened.push(server);
  const { origin, searchParams } = new URL(server.url);
  const token = searchParams.get('token');
  return { ...server, origin, token, at: (path) => `${origin}${path}${path.includes('?') ? '&' : '?'}token=${token}` };
}

/** Starts a rig, and collects what an iterator gives. */
export async function collect(rig, frames = rig.frames(), count = Infinity) {
  const all = [];
  rig.start();
  for await (const frame of frames) if (all.push(frame) >= count) break;
  return all;
}

export const bytesOf = ({ data }) => Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString('base64');
