// How a batch of small jobs grows from 100 to 1,000, and what a second single-thread worker adds. Wall time, files included.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, measureCommand, scratchFolder, verdict, withinLimit } from './measure.mjs';

const ROUNDS = Number(process.env.ROUNDS ?? 3);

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

function batchOf(jobs) {
  const random = { 'objects.plate.rotation.0': { uniform: [-20, 20] } };
  const file = join(folder, `${jobs}.json`);
  writeFileSync(file, JSON.stringify({ version: 1, scene: 'scene.json', random, repeat: jobs }));
  return ['batch', file, '--out', scratchFolder()];
}

const [hundred, thousand] = [100, 1000].map((jobs) => {
  const { seconds, cpuSeconds, megabytes } = measureCommand([...batchOf(jobs), '--workers', '1']);
  console.log(`${jobs} jobs: ${seconds.toFixed(1)} s (${cpuSeconds.toFixed(1)} s of CPU), ${megabytes.toFixed(0)} MB`);
  return { seconds, megabytes };
});
console.log(
  `ten times the jobs: time ${withinLimit(thousand.seconds / hundred.seconds, 11, 'x')}, memory ${withinLimit(thousand.megabytes / hundred.megabytes, 1.3, 'x')}`,
);

const node = (...args) => promisify(execFile)(process.execPath, args);

/** Starts a program, and resolves once it has printed `ready`. */
async function start(program, args, ready) {
  const child = spawn(program, args, { cwd: folder });
  process.on('exit', () => child.kill());
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => ready.test(text) && resolve());
    child.on('error', reject).on('exit', () => reject(new Error(`${program} ended before it was ready.`)));
  });
  return child;
}

const probe = createServer().listen(0, '127.0.0.1');
await once(probe, 'listening');
const { port } = probe.address();
probe.close();
const redis = await start('redis-server', ['--port', port, '--bind', '127.0.0.1', '--save', ''], /Ready to accept/);
const queue = ['--queue', `redis://127.0.0.1:${port}`];

async function secondsOf(...commands) {
  const began = performance.now();
  await Promise.all(commands.map((command) => node(...command)));
  return (performance.now() - began) / 1000;
}

const each = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** The time that 1,000 jobs take on a count of single-thread workers. */
const WAYS = {
  threads: (count) => secondsOf([CLI, ...batchOf(1000), '--workers', count]),
  shards(count) {
    const batch = batchOf(1000);
    return secondsOf(...each(count, (i) => [CLI, ...batch, '--workers', '1', '--shard', `${i}/${count}`]));
  },
  async 'queue workers'(count) {
    const command = [CLI, 'worker', ...queue, '--workers', '1'];
    const workers = await Promise.all(each(count, () => start(process.execPath, command, /waiting/i)));
    const seconds = await secondsOf([CLI, ...batchOf(1000), ...queue]);
    await Promise.all(workers.map((worker) => worker.kill() && once(worker, 'exit')));
    return seconds;
  },
};
for (const [way, time] of Object.entries(WAYS)) {
  const best = [Infinity, Infinity];
  for (let round = 0; round < ROUNDS; round++) for (const i of [0, 1]) best[i] = Math.min(best[i], await time(i + 1));
  console.log(`two ${way}: ${best[1].toFixed(1)} s, one: ${best[0].toFixed(1)} s: ${verdict(best[0] / best[1], 1.7)}`);
}
redis.kill();
