// How a batch of small jobs grows from 100 to 1,000, and what a second single-thread worker adds. Wall time, files included.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, measureCommand, scratchFolder, verdict, withinLimit } from './measure.mjs';

const folder = scratchFolder();
const camera = {
  name: 'cam',
  size: [96, 72],
  intrinsics: { fx: 200, fy: 200, cx: 47.5, cy: 35.5 },
  pose: { rvec: [Math.PI, 0, 0], tvec: [0, 0, 1] },
};
const plate = {
  name: 'plate',
  shape: { type: 'plane', size: [0.6, 0.5] },
  material: { speckle: { diameter: 0.025 }, unlit: true },
};
writeFileSync(
  join(folder, 'scene.json'),
  JSON.stringify({ version: 1, objects: [plate], cameras: [camera], outputs: { truth: ['depth'] } }),
);

function run(jobs, workers) {
  const random = { 'objects.plate.rotation.0': { uniform: [-20, 20] } };
  writeFileSync(join(folder, 'batch.json'), JSON.stringify({ version: 1, scene: 'scene.json', random, repeat: jobs }));
  const result = measureCommand([
    'batch',
    join(folder, 'batch.json'),
    '--out',
    scratchFolder(),
    '--workers',
    String(workers),
  ]);
  console.log(
    `${jobs} jobs, --workers ${workers}: ${result.seconds.toFixed(1)} s (${result.cpuSeconds.toFixed(1)} s of CPU), ${result.megabytes.toFixed(0)} MB`,
  );
  return result;
}

const [hundred, thousand, doubled] = [run(100, 1), run(1000, 1), run(1000, 2)];
console.log(
  `ten times the jobs: time ${withinLimit(thousand.seconds / hundred.seconds, 11, 'x')}, memory ${withinLimit(thousand.megabytes / hundred.megabytes, 1.3, 'x')}`,
);
console.log(`two threads of one process: ${verdict(thousand.seconds / doubled.seconds, 1.7)}`);

const [out, start] = [scratchFolder(), performance.now()];
const shard = (part) =>
  promisify(execFile)(process.execPath, [
    CLI,
    'batch',
    join(folder, 'batch.json'),
    '--out',
    out,
    '--workers',
    '1',
    '--shard',
    part,
  ]);
await Promise.all([shard('0/2'), shard('1/2')]);
console.log(`two single-thread processes: ${verdict((1000 * thousand.seconds) / (performance.now() - start), 1.7)}`);
