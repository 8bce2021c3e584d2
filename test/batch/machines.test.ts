import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { connectRedis } from '../../src/batch/redis.js';
import { InputError, runBatch } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { freePort } from '../helpers/background.js';
import { filesIn } from '../helpers/folders.js';
import { CLI, needProgram, scratchFolder, startTruthcam, truthcam } from '../helpers/programs.js';
import { SCENE, TWELVE_JOBS, writeBatch } from './batches.js';

const { file } = writeBatch(TWELVE_JOBS, { ...SCENE, frames: 12 });
let expected = {};
beforeAll(async () => {
  const out = scratchFolder();
  await runBatch(file, { out, workers: 1 });
  expected = filesIn(out);
});

const children = [];
afterEach(() => {
  for (const child of children.splice(0)) child.kill('SIGKILL');
});

function start(...args) {
  const started = startTruthcam(args);
  children.push(started.child);
  return started;
}

const until = (condition) => vi.waitUntil(condition, { timeout: 120_000, interval: 2 });

async function startRedis(context, port, ...settings) {
  const redis = spawn(
    needProgram(context, 'redis-server'),
    ['--port', String(port), '--bind', '127.0.0.1', '--save', '', ...settings],
    { cwd: scratchFolder() },
  );
  children.push(redis);
  let log = '';
  redis.stdout.on('data', (text) => {
    log += text;
  });
  await until(() => log.includes('Ready to accept'));
  return redis;
}

const startWorker = (url) => start('worker', '--queue', url, '--workers', '1', '--stalled-after', '3');

test('jobs side by side on threads, and two shards at once, leave the same bytes as one process', async () => {
  const [threads, shards] = [scratchFolder(), scratchFolder()];
  expect(truthcam(['batch', file, '--out', threads, '--workers', '2']).status).toBe(0);
  const ended = await Promise.all(
    ['0/2', '1/2'].map((shard) => start('batch', file, '--out', shards, '--shard', shard, '--workers', '1').done),
  );
  expect(ended.map(({ status }) => status)).toEqual([0, 0]);
  expect(filesIn(threads)).toEqual(expected);
  expect(filesIn(shards)).toEqual(expected);
  expect(truthcam(['batch', file, '--out', shards, '--shard', '2/2']).status).toBe(2);
});

test('so do two queue workers, which end tidily', async (context) => {
  const port = await freePort();
  const [url, out] = [`redis://127.0.0.1:${port}`, scratchFolder()];
  expect(truthcam(['batch', file, '--out', out, '--queue', url.replace('//', '//user:secret@')])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: Cannot use Redis at 127\.0\.0\.1:\d+ (?!.*secret)/),
  });
  await startRedis(context, port);
  const workers = [startWorker(url), startWorker(url)];
  await Promise.all(workers.map(({ child }) => once(child.stderr, 'data')));
  expect((await start('batch', file, '--out', out, '--queue', url).done).status).toBe(0);
  expect(filesIn(out)).toEqual(expected);
  for (const { child, done } of workers) {
    child.kill('SIGTERM');
    expect(await done).toMatchObject({ status: 0, stderr: expect.stringMatching(/job \d+: done/) });
  }
});

test('and a queue whose worker is killed mid-job, and whose Redis restarts empty', async (context) => {
  const port = await freePort();
  const [url, out] = [`redis://127.0.0.1:${port}`, scratchFolder()];
  const redis = await startRedis(context, port);
  const [first, batch] = [startWorker(url), start('batch', file, '--out', out, '--queue', url)];
  const image = join(out, '000001/left/image/000001.png');
  await until(() => existsSync(image));
  first.child.kill('SIGKILL');
  const written = statSync(image).mtimeMs;
  startWorker(url);
  await until(() => existsSync(join(out, 'thumbnails/000001.jpg')));
  expect(statSync(image).mtimeMs).toBe(written);
  expect((await batch.done).status).toBe(0);
  expect(filesIn(out)).toEqual(expected);

  const again = scratchFolder();
  const interrupted = start('batch', file, '--out', again, '--queue', url);
  await until(() => existsSync(join(again, '000002')));
  redis.kill('SIGKILL');
  await delay(500);
  await startRedis(context, port);
  expect(await interrupted.done).toMatchObject({ status: 0, stderr: expect.stringContaining('is away') });
  expect(filesIn(again)).toEqual(expected);
});

test('a queue’s URL means what it says, and no part of a password is shown', async (context) => {
  const port = await freePort();
  await startRedis(context, port, '--requirepass', 'se/cr#t%@');
  const url = (scheme, database) => `${scheme}://:se%2Fcr%23t%25@@127.0.0.1:${port}/${database}`;
  const redis = await connectRedis(url('redis', 3));
  expect(await redis.client('INFO').finally(() => redis.disconnect())).toContain(' db=3 ');
  await expect(connectRedis(url('redis', 99))).rejects.toThrow(/DB index is out of range/);
  await expect(connectRedis(`redis://:wrong@127.0.0.1:${port}`)).rejects.toThrow(/WRONGPASS/);
  for (const bad of [
    url('redis', 'jobs'),
    url('redis', '0?keyPrefix=a'),
    `redis://:cr%t@127.0.0.1:${port}`,
    `redis://localhost:${port}#crt@127.0.0.1`,
  ]) {
    const error = await connectRedis(bad).catch((error) => error);
    expect([error instanceof InputError, error.message], bad).toEqual([true, expect.not.stringMatching(/cr.?t/)]);
  }

  const received = [];
  const listener = createServer((socket) => socket.once('data', (bytes) => received.push(bytes[0]) && socket.end()));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  await expect(connectRedis(`REDISS://:secret@127.0.0.1:${listener.address().port}`)).rejects.toThrow(/Cannot use/);
  listener.close();
  // The first byte of a TLS handshake.
  expect(received).toEqual([22]);
});

test('a Redis that forbids the queue’s commands says so, to the batch and to a worker', async (context) => {
  const port = await freePort();
  await startRedis(context, port, ...'--user guest on >secret ~other:* +@all'.split(' '));
  const url = `redis://guest:secret@127.0.0.1:${port}`;
  const worker = startWorker(url);
  let said = '';
  worker.child.stderr.on('data', (text) => (said += text));
  expect(await start('batch', file, '--out', scratchFolder(), '--queue', url).done).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: Redis refuses the queue's commands \(NOPERM/m),
  });
  await until(() => said.includes('Redis refuses'));
  expect(said).not.toContain('secret');
});

test('and a batch killed at 20 random moments, which redoes no finished frame', async () => {
  const [out, random, firstSeen] = [scratchFolder(), new Random(1), new Map()];
  const list = () => {
    try {
      return readdirSync(out, { recursive: true });
    } catch {
      return [];
    }
  };
  const frames = () => list().filter((path) => /(image|depth).\d+\.(png|npy)$/.test(path));
  for (let kill = 0; kill < 20; kill++) {
    const { child, done } = start('batch', file, '--out', out, '--workers', String(1 + (kill % 2)));
    // Counted in files, not in time, so that a faster machine is killed as often.
    const moment = list().length + random.index(14);
    await until(() => list().length > moment || child.exitCode !== null);
    child.kill('SIGKILL');
    await done;
    for (const path of frames()) if (!firstSeen.has(path)) firstSeen.set(path, statSync(join(out, path)).mtimeMs);
  }
  expect(truthcam(['batch', file, '--out', out]).status).toBe(0);
  expect(filesIn(out)).toEqual(expected);
  expect(firstSeen.size).toBeGreaterThan(50);
  for (const [path, time] of firstSeen) expect(statSync(join(out, path)).mtimeMs, path).toBe(time);
});

test('a full disk gives a clear error, and the batch resumes when there is room', (context) => {
  if (spawnSync('unshare', ['-rm', 'true']).status !== 0) context.skip('this system cannot mount a small private disk');
  const [disk, copy] = [scratchFolder(), scratchFolder()];
  const script = `mount -t tmpfs -o size=400k none "$1"
"$3" "$4" batch "$5" --out "$1/out" --workers 1; echo "full: $?"
mount -o remount,size=50m "$1"
"$3" "$4" batch "$5" --out "$1/out" --workers 1; echo "roomy: $?"
cp -r "$1/out/." "$2"`;
  const { stdout, stderr } = spawnSync(
    'unshare',
    ['-rm', 'sh', '-c', script, 'sh', disk, copy, process.execPath, CLI, file],
    { encoding: 'utf8' },
  );
  expect(stderr).toMatch(/error: Cannot write .*: the disk is full\. Free some space/);
  expect(stdout).toMatch(/full: 1[\s\S]*roomy: 0/);
  expect(filesIn(copy)).toEqual(expected);
});
