// Stereo pairs a second from `serve`, as two MJPEG clients receive them, beside the same frames rendered in memory.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createScene, renderFrames } from '../dist/index.js';
import { startServer } from '../dist/live/server.js';
import { scratchFolder, verdict } from './measure.mjs';

const TARGET = 30;
const SECONDS = 6;
const WORKERS = 2;

const cameraAt = (name, x) => ({
  name,
  size: [640, 480],
  intrinsics: { fx: 1200, fy: 1200, cx: 319.5, cy: 239.5 },
  distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0, 0, 0] },
  pose: { position: [x, 0, 0.45], lookAt: [0, 0, 0], up: [0, 1, 0] },
  sensor: { color: 'mono', bits: 8, encoding: 'linear' },
});

// The plate fills both pictures and never rests, and the frame rate is out of reach, so no frame is used twice.
const scene = await createScene({
  version: 1,
  fps: 500,
  renderer: { samples: 1 },
  objects: [
    {
      name: 'plate',
      shape: { type: 'plane', size: [0.32, 0.24] },
      material: { speckle: { diameter: 0.002 }, unlit: true },
      poses: Array.from({ length: 10_000 }, (_, k) => ({ position: [0.01 * Math.sin(k / 300), k * 1e-7, 0] })),
    },
  ],
  cameras: [cameraAt('left', -0.08), cameraAt('right', 0.08)],
  outputs: { truth: [] },
});

/** Pairs a second by the clock, and as two cores with nothing else to do would give at that CPU time. */
async function measure(pairsSoFar) {
  while (pairsSoFar() < 30) await sleep(50);
  const [first, start, cpu] = [pairsSoFar(), performance.now(), process.cpuUsage()];
  await sleep(1000 * SECONDS);
  const [pairs, { user, system }] = [pairsSoFar() - first, process.cpuUsage(cpu)];
  return { wall: (1000 * pairs) / (performance.now() - start), byCpu: (WORKERS * 1e6 * pairs) / (user + system) };
}

async function streamed() {
  process.env.TRUTHCAM_HOME = scratchFolder();
  const server = await startServer({ scene, workers: WORKERS });
  const seen = [new Set(), new Set()];
  for (const [i, { name }] of scene.cameras.entries()) {
    const [response] = await once(get(server.url.replace('/?', `/cameras/${name}/stream.mjpg?`)), 'response');
    response.on('error', () => undefined);
    response.on('data', (chunk) => {
      for (const [, frame] of chunk.toString('latin1').matchAll(/X-Frame: (\d+)\r/g)) seen[i].add(frame);
    });
  }
  const result = await measure(() => [...seen[0]].filter((frame) => seen[1].has(frame)).length);
  await server.close();
  return result;
}

async function inMemory() {
  let [pairs, result] = [0, undefined];
  void measure(() => pairs).then((measured) => {
    result = measured;
  });
  for await (const _ of renderFrames(scene, { workers: WORKERS })) {
    pairs++;
    if (result) break;
  }
  return result;
}

const [stream, memory] = [await streamed(), await inMemory()];
const line = ({ wall, byCpu }) => `${wall.toFixed(1)} pairs/s by the clock, ${byCpu.toFixed(1)} by CPU time`;
console.log(`640 x 480 speckled stereo pair, one sample, ${WORKERS} workers`);
console.log(`  streamed as MJPEG:       ${line(stream)}`);
console.log(`  renderFrames, in memory: ${line(memory)}`);
console.log(`  streamed against ${TARGET} pairs/s, by the clock: ${verdict(stream.wall / TARGET, 1)}`);
console.log(`  streamed against in memory, by CPU time: ${(stream.byCpu / memory.byCpu).toFixed(2)}x`);
