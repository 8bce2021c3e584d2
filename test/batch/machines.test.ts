import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { createServer as createTlsServer } from 'node:tls';
import { Queue } from 'bullmq';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { connectRedis, noticeKey, QUEUE_NAME } from '../../src/batch/redis.js';
import { whatIsLacking } from '../../src/batch/worker-needs.js';
import { InputError, runBatch } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { packageVersion } from '../../src/support/package-files.js';
import { freePort } from '../helpers/background.js';
import { filesIn } from '../helpers/folders.js';
import { CLI, needProgram, scratchFolder, startTruthcam, truthcam } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';
import { SCENE, TWELVE_JOBS, triangleOfSize, writeBatch } from './batches.js';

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

function startWith(env, ...args) {
  const started = startTruthcam(args, { env });
  children.push(started.child);
  return started;
}

const start = (...args) => startWith({}, ...args);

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

const workerOf = (url) => ['worker', '--queue', url, '--workers', '1', '--stalled-after', '3'];
const startWorker = (url) => start(...workerOf(url));

/** Returns a function that gives what a started command has said so far. */
function listenTo({ child }) {
  let said = '';
  child.stderr.on('data', (text) => (said += text));
  return () => said;
}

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

test('and so do threads that hold their next job, past bad jobs and an abort', async () => {
  const { file, folder } = writeBatch(
    { random: { 'objects.part.mesh': { choice: ['a.obj', 'b.obj', 'b.obj', 'bad.obj'] } }, repeat: 130 },
    { ...SCENE, objects: [...SCENE.objects, { name: 'part', mesh: 'a.obj', position: [0, 0, 0.1] }] },
  );
  for (const [name, text] of Object.entries({ a: triangleOfSize(0.1), b: triangleOfSize(1), bad: 'f 1 2 3\n' }))
    writeInput(`${name}.obj`, text, folder);
  const [one, two, stopper] = [scratchFolder(), scratchFolder(), new AbortController()];
  const { failed } = await runBatch(file, { out: one, workers: 1 });
  expect(failed.length).toBeGreaterThan(10);
  const onJob = ({ job }) => job > 10 && stopper.abort();
  await expect(runBatch(file, { out: two, workers: 2, signal: stopper.signal, onJob })).rejects.toThrow(/abort/);
  expect(readdirSync(join(two, 'thumbnails')).length).toBeLessThan(30);
  expect((await runBatch(file, { out: two, workers: 2 })).failed).toEqual(failed);
  expect(filesIn(two)).toEqual(filesIn(one));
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

test('a worker that has lost the shared disk fails no job, and the batch says so', async (context) => {
  if (spawnSync('unshare', ['-rm', 'true']).status !== 0) context.skip('this system cannot hide a folder');
  const port = await freePort();
  const [url, out] = [`redis://127.0.0.1:${port}`, scratchFolder()];
  await startRedis(context, port);
  const hideAndRun = ['-rm', 'sh', '-c', 'mount -t tmpfs none "$0" && exec "$@"', out];
  children.push(spawn('unshare', [...hideAndRun, process.execPath, CLI, ...workerOf(url)], { stdio: 'ignore' }));
  const batch = start('batch', file, '--out', out, '--queue', url);
  const said = listenTo(batch);
  await until(() => said().includes(`leaves the jobs to others: it cannot see ${out}.`));
  startWorker(url);
  expect((await batch.done).status).toBe(0);
  expect(filesIn(out)).toEqual(expected);
});

test('a worker needs the batch’s version, its inputs’ folder if it names files, and Blender if it uses that', (context) => {
  const [needs, gone] = [{ release: packageVersion(), needsBlender: false, namesFiles: false }, join(file, 'gone')];
  const order = { out: dirname(file), folder: gone };
  vi.stubEnv('TRUTHCAM_BLENDER', gone);
  context.onTestFinished(() => vi.unstubAllEnvs());
  expect(whatIsLacking(order, needs)).toBeUndefined();
  expect(whatIsLacking(order, { ...needs, release: '0.0.1' })).toMatch(/and the batch 0\.0\.1/);
  expect(whatIsLacking(order, { ...needs, namesFiles: true })).toContain(`cannot see ${gone}`);
  expect(whatIsLacking(order, { ...needs, needsBlender: true })).toContain('TRUTHCAM_BLENDER names');
});

test('the jobs of a killed batch whose folder is gone end, and leave Redis after a day', async (context) => {
  const port = await freePort();
  const [url, out] = [`redis://127.0.0.1:${port}`, join(scratchFolder(), 'out')];
  await startRedis(context, port);
  const redis = await connectRedis(url);
  context.onTestFinished(() => redis.disconnect());
  const queue = new Queue(QUEUE_NAME, { connection: redis }).on('error', () => undefined);
  const abandon = async () => {
    const batch = start('batch', writeBatch({ repeat: 1 }).file, '--out', out, '--queue', url);
    await until(async () => (await queue.count()) + (await queue.getActiveCount()) === 1);
    batch.child.kill('SIGKILL');
    await batch.done;
    rmSync(out, { recursive: true });
    // In place of the minute that it has left.
    expect(await redis.pttl(noticeKey(out))).toBeGreaterThan(0);
    await redis.del(noticeKey(out));
    const { child, done } = startWorker(url);
    await until(async () => (await queue.getJobCountByTypes('waiting', 'active', 'delayed')) === 0);
    child.kill('SIGTERM');
    await done;
    return queue.getFailed();
  };
  const [old] = await abandon();
  expect(old.failedReason).toContain(`cannot see ${out}`);
  await redis.zadd(queue.toKey('failed'), Date.now() - 25 * 3_600_000, old.id);
  expect((await abandon()).map(({ id }) => id === old.id)).toEqual([false]);
});

test('a queue over TLS checks the server’s name, and gives it in the handshake', async (context) => {
  const [port, folder] = [await freePort(), scratchFolder()];
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost';
  execFileSync(needProgram(context, 'openssl'), [...request.split(' '), '-keyout', key, '-out', cert], {
    stdio: 'pipe',
  });
  const files = ['--tls-cert-file', cert, '--tls-key-file', key];
  await startRedis(context, 0, '--tls-port', String(port), '--tls-auth-clients', 'no', ...files);
  const [url, out, trust] = [`rediss://localhost:${port}?family=4`, scratchFolder(), { NODE_EXTRA_CA_CERTS: cert }];
  await expect(connectRedis(url)).rejects.toThrow(/self-signed/);
  expect(await startWith(trust, ...workerOf(`rediss://127.0.0.1:${port}`)).done).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('does not match'),
  });
  startWith(trust, ...workerOf(url));
  expect((await startWith(trust, 'batch', file, '--out', out, '--queue', url).done).status).toBe(0);
  expect(filesIn(out)).toEqual(expected);

  const names = [];
  const listener = createTlsServer({ SNICallback: (name, answer) => names.push(name) && answer(new Error('unknown')) });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  await expect(connectRedis(`rediss://localhost:${listener.address().port}?family=4`)).rejects.toThrow(/Cannot use/);
  listener.close();
  expect(names).toEqual(['localhost']);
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
  const said = listenTo(startWorker(url));
  expect(await start('batch', file, '--out', scratchFolder(), '--queue', url).done).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: Redis refuses the queue's commands \(NOPERM/m),
  });
  await until(() => said().includes('Redis refuses'));
  expect(said()).not.toContain('secret');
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
