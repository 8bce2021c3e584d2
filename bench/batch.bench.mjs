// How a batch of small jobs grows from 100 to 1,000, and what a second single-thread worker adds. Wall time, files included.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, measureCommand, scratchFolder, verdict, withinLimit } from './measure.mjs';

const JOBS = 1000;
const ROUNDS = Number(process.env.ROUNDS ?? 3);

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill();
});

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
  running.add(child.on('exit', () => running.delete(child)));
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

/** Jobs a second of commands that share a batch: over the whole command, and once the first fifth of the jobs is done. */
async function ratesOf(...commands) {
  const began = performance.now();
  await Promise.all(commands.map((command) => node(...command)));
  const whole = (1000 * JOBS) / (performance.now() - began);
  const thumbnails = join(commands[0][commands[0].indexOf('--out') + 1], 'thumbnails');
  const ends = Float64Array.from(readdirSync(thumbnails), (name) => statSync(join(thumbnails, name)).mtimeMs).sort();
  return { whole, running: (1000 * 0.8 * JOBS) / (ends[JOBS - 1] - ends[0.2 * JOBS - 1]) };
}

const each = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** The rates on a count of single-thread workers. */
const WAYS = {
  threads: (count) => ratesOf([CLI, ...batchOf(JOBS), '--workers', count]),
  shards(count) {
    const batch = batchOf(JOBS);
    return ratesOf(...each(count, (i) => [CLI, ...batch, '--workers', '1', '--shard', `${i}/${count}`]));
  },
  async 'queue workers'(count) {
    const command = [CLI, 'worker', ...queue, '--workers', '1'];
    const workers = await Promise.all(each(count, () => start(process.execPath, command, /waiting/i)));
    const rates = await ratesOf([CLI, ...batchOf(JOBS), ...queue]);
    await Promise.all(workers.map((worker) => worker.kill() && once(worker, 'exit')));
    return rates;
  },
};
for (const [way, measure] of Object.entries(WAYS)) {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push([await measure(1), await measure(2)]);
  for (const [span, label] of Object.entries({ running: 'once running', whole: 'start-up included' })) {
    const [one, two] = [0, 1].map((i) => Math.max(...rounds.map((rates) => rates[i][span])));
    console.log(
      `${way}, ${label}: ${one.toFixed(0)} jobs a second on one, ${two.toFixed(0)} on two: ${verdict(two / one, 1.7)}`,
    );
  }
}
redis.kill();
