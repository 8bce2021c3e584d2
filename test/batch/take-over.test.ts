import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { describe, expect, test, vi } from 'vitest';
import { connectRedis, QUEUE_NAME } from '../../src/batch/redis.js';
import { exportDataset, InputError, renderScene, renderScenes, runBatch } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { Claim, ClaimLost } from '../../src/support/claim.js';
import { packagePath } from '../../src/support/package-files.js';
import { freePort, startInBackground } from '../helpers/background.js';
import { filesIn } from '../helpers/folders.js';
import { CLI, needProgram, scratchFolder, startTruthcam } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';
import { SCENE, writeBatch } from './batches.js';

const until = (condition) => vi.waitUntil(condition, { timeout: 120_000, interval: 1 });
const readJson = (...parts) => JSON.parse(readFileSync(join(...parts), 'utf8'));
const hiddenIn = (folder) => readdirSync(folder, { recursive: true }).filter((path) => path.includes('.truthcam'));

/** Scenes of different heights have the same files, with other depths in every frame. */
function inputsAt(height, frames) {
  const scene = { ...SCENE, frames, objects: [{ ...SCENE.objects[0], position: [0, 0, height] }] };
  const { file, folder } = writeBatch({ repeat: 3 }, { ...scene, frames: Math.ceil(frames / 3) });
  return { batch: file, scene: writeInput('long.json', scene, folder) };
}

function startCaller(context) {
  const child = fork(packagePath('test/batch/calling-process.mjs'), { execArgv: [] });
  context.onTestFinished(() => child.kill('SIGKILL'));
  const call = async (...request) => {
    child.send(request);
    return (await once(child, 'message'))[0];
  };
  return { child, call };
}

async function startQueue(context) {
  const port = await freePort();
  const url = `redis://127.0.0.1:${port}`;
  const server = [needProgram(context, 'redis-server'), '--port', String(port), '--bind', '127.0.0.1', '--save', ''];
  await startInBackground(context, server, /Ready to accept/, { cwd: scratchFolder() });
  const redis = await connectRedis(url);
  context.onTestFinished(() => redis.disconnect());
  const queue = new Queue(QUEUE_NAME, { connection: redis }).on('error', () => undefined);
  return { url, unended: () => queue.getJobCountByTypes('waiting', 'active', 'delayed') };
}

function countEntries(folder) {
  try {
    return readdirSync(folder, { recursive: true }).length;
  } catch {
    return 0;
  }
}

test('50 take-overs at random moments never leave a frame of the run that was there', async (context) => {
  if (process.platform === 'win32') context.skip('Windows cannot pause a process');
  const { url, unended } = await startQueue(context);
  const worker = startTruthcam(['worker', '--queue', url, '--workers', '1']).child;
  context.onTestFinished(() => worker.kill('SIGKILL'));
  const [first, second] = [startCaller(context), startCaller(context)];
  const [old, fresh] = [inputsAt(0, 90), inputsAt(0.2, 12)];
  const clean = { scene: scratchFolder(), batch: scratchFolder() };
  await renderScene(fresh.scene, { out: clean.scene, workers: 1 });
  await runBatch(fresh.batch, { out: clean.batch, workers: 1 });
  const start = ({ call }, kind, inputs, options) =>
    kind === 'render'
      ? call('renderScene', inputs.scene, options)
      : call('runBatch', inputs.batch, { ...options, queue: kind === 'worker' ? url : undefined });
  const pairs = [
    ['render', 'render'],
    ['batch', 'batch'],
    ['worker', 'batch'],
    ['batch', 'worker'],
    ['worker', 'worker'],
    ['render', 'render'],
    ['batch', 'render'],
    ['worker', 'render'],
  ];
  const random = new Random(14);
  let stopped = 0;
  for (let round = 0; round < 50; round++) {
    const [victim, taker] = pairs[round % pairs.length];
    const root = join(scratchFolder(), 'out');
    // `render` takes over the folder of a batch's first job.
    const out = taker === 'render' && victim !== 'render' ? join(root, '000000') : root;
    const [moment, lag, way] = [random.index(30), random.index(4), random.index(3)];
    const ending = start(first, victim, old, { out: root });
    await until(
      () => ['manifest.json', 'batch.json'].some((name) => existsSync(join(out, name))) && countEntries(out) > moment,
    );
    await delay(lag);
    // A paused process is a slow machine: whatever it was about to publish comes after the take-over has ended.
    const pauses = way > 0 && !(victim === 'worker' && taker === 'worker');
    const paused = pauses ? [first.child, ...(victim === 'worker' ? [worker] : [])] : [];
    for (const child of paused) child.kill('SIGSTOP');
    const removes = pauses && way === 2 && out === root;
    if (removes) rmSync(root, { recursive: true, maxRetries: 10 });
    const taken = await start(second, taker, fresh, { out, overwrite: !removes });
    for (const child of paused) child.kill('SIGCONT');
    const ended = await ending;
    await until(async () => (await unended()) === 0);
    const label = `round ${round}: ${taker} after ${victim}`;
    expect(taken, label).toBe('done');
    expect(ended, label).toMatch(/^done$|^RunError: .*(taken by another run|holds a run of other inputs)/);
    expect(filesIn(out), label).toEqual(filesIn(taker === 'render' ? clean.scene : clean.batch));
    expect(hiddenIn(root), label).toEqual([]);
    stopped += +(ended !== 'done');
  }
  expect(stopped).toBeGreaterThan(25);
});

test('a claim that was revoked can neither write, remove, revoke nor begin a job', async () => {
  const folder = scratchFolder();
  const [earlier, later] = [await Claim.stake(folder, 'a'), await Claim.stake(folder, 'b')];
  const path = join(folder, 'frame');
  // The take-over falls between the last byte of a file and its rename.
  const inFlight = earlier.produce(path, async (draft) => {
    writeFileSync(draft, 'a');
    await later.revoke(() => true);
    await later.write(path, 'b');
  });
  await expect(inFlight).rejects.toThrow(ClaimLost);
  await expect(earlier.write(join(folder, 'new/frame'), 'a')).rejects.toThrow(ClaimLost);
  await expect(earlier.remove(path)).rejects.toThrow(ClaimLost);
  await expect(earlier.revoke(() => true)).rejects.toThrow(ClaimLost);
  await expect(Claim.stake(join(folder, 'job'), 'c', earlier)).rejects.toThrow(ClaimLost);
  later.release();
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['frame'], 'b']);
});

test('a run that is refused does not stop the one that is there, and the same run twice at once ends well', async () => {
  const [{ scene }, other] = [inputsAt(0, 30), inputsAt(0.2, 2)];
  const [out, alone] = [scratchFolder(), scratchFolder()];
  const both = [0, 1].map(() => renderScene(scene, { out, workers: 1 }));
  await until(() => existsSync(join(out, 'manifest.json')));
  await expect(renderScene(other.scene, { out, workers: 1 })).rejects.toThrow(/other inputs/);
  await Promise.all([...both, renderScene(scene, { out: alone, workers: 1 })]);
  expect([filesIn(out), hiddenIn(out)]).toEqual([filesIn(alone), []]);
});

test('shards that overwrite at once do not stop each other', async (context) => {
  const [out, clean, fresh] = [scratchFolder(), scratchFolder(), inputsAt(0.2, 30)];
  await runBatch(inputsAt(0, 30).batch, { out, workers: 1 });
  await runBatch(fresh.batch, { out: clean, workers: 1 });
  const shards = [0, 1].map((i) =>
    startCaller(context).call('runBatch', fresh.batch, { out, overwrite: true, shard: [i, 2] }),
  );
  expect(await Promise.all(shards)).toEqual(['done', 'done']);
  expect(filesIn(out)).toEqual(filesIn(clean));
});

test.for(['removed', 'overwritten', 'resumed'])(
  'the jobs that a killed batch left in the queue do no harm once its folder is %s',
  async (way, context) => {
    const { url, unended } = await startQueue(context);
    const batchOf = (values) => writeBatch({ sweep: { 'cameras.left.intrinsics.fx': values } }).file;
    const [out, dead] = [join(scratchFolder(), 'out'), batchOf([70, 71, 72])];
    const killed = startTruthcam(['batch', dead, '--out', out, '--queue', url]);
    await until(async () => (await unended()) === 3);
    killed.child.kill('SIGKILL');
    await killed.done;
    if (way !== 'overwritten')
      for (const name of way === 'removed' ? [''] : hiddenIn(out)) rmSync(join(out, name), { recursive: true });
    const values = way === 'resumed' ? [70, 71, 72] : [110, 111, 112];
    let hasBegun = false;
    const onProgress = () => (hasBegun = true);
    const options = { out, queue: url, overwrite: way === 'overwritten', onProgress };
    const batch = runBatch(way === 'resumed' ? dead : batchOf(values), options);
    await until(() => hasBegun);
    await startInBackground(context, [process.execPath, CLI, 'worker', '--queue', url, '--workers', '1'], /Waiting/);
    expect((await batch).failed).toEqual([]);
    expect([0, 1, 2].map((job) => readJson(out, `00000${job}/cameras.json`).cameras[0].intrinsics.fx)).toEqual(values);
    expect(hiddenIn(out)).toEqual([]);
  },
);

describe('dataset refuses a job that is not its batch’s', () => {
  const exported = (source) => exportDataset(source, { format: 'tiff', out: scratchFolder() });
  async function mixed(key, own, other) {
    const [mine, theirs] = [own, other].map((values) => writeBatch({ sweep: { [key]: values } }));
    for (const { file, out } of [mine, theirs]) await runBatch(file, { out, workers: 1 });
    await exported(mine.out);
    cpSync(join(theirs.out, '000001'), join(mine.out, '000001'), { recursive: true });
    return mine.out;
  }

  test('whichever key differs', async () => {
    const error = await exported(await mixed('objects.plate.position.2', [0, 0.1], [0, 0.2])).catch((caught) => caught);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/000001 is not a job of this batch: its scene .*--overwrite/);
  });

  test('by its values, in a folder from before jobs had digests', async () => {
    const out = await mixed('cameras.left.intrinsics.fx', [80, 81], [80, 95]);
    const list = readJson(out, 'batch.json');
    writeInput('batch.json', { ...list, jobs: list.jobs.map(({ settings, ...job }) => job) }, out);
    await expect(exported(out)).rejects.toThrow(/000001 .*intrinsics\.fx = 95, and batch\.json lists 81/);
    rmSync(join(out, '000001'), { recursive: true });
    cpSync(join(out, '000000'), join(out, '000002'), { recursive: true });
    await expect(exported(out)).rejects.toThrow(/000002 .*lists only 2/);
  });

  test('in a script’s folder', async () => {
    const out = scratchFolder();
    await renderScenes([SCENE, { ...SCENE, background: 0.5 }], { out, workers: 1 });
    await exported(out);
    cpSync(join(out, '000000'), join(out, '000001'), { recursive: true });
    await expect(exported(out)).rejects.toThrow(/000001 is not a job of this batch/);
  });
});
