import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { createScene, InputError } from '../../src/index.js';
import { openCameras } from '../../src/live/cameras/open-cameras.js';
import { downCamera } from '../helpers/scenes.js';
import { collect, rigOf, sliding } from './rigs.js';

const blank = (frames, fps = 100) => ({
  ...{ version: 1, frames, fps, renderer: { samples: 1 } },
  cameras: ['a', 'b'].map((name) => downCamera({ name, size: [8, 6] })),
});
const upTo = (count) => Array.from({ length: count }, (_, i) => i);

test('a callback alters the frame for all after it, and stereo pairs are of one moment', async () => {
  const rig = await rigOf(sliding());
  const pairs = [];
  const remove = rig.camera('left').onFrame(async ({ image, index }) => {
    await sleep(2);
    image.data.fill(index + 1);
    if (index === 2) remove();
  });
  rig.onStereo((a, b) => pairs.push([a.camera, b.camera, a.timestamp - b.timestamp, a.image.data[0]]));
  expect(rig.camera('left').lastFrame).toBeUndefined();
  const frames = await collect(rig, rig.camera('left').frames());
  expect(frames.map(({ image }) => image.data[0])).toEqual([1, 2, 3, 0]);
  expect(pairs).toEqual([1, 2, 3, 0].map((grey) => ['left', 'right', 0, grey]));
  expect([rig.state, rig.camera('left').lastFrame]).toEqual(['stopped', frames[3]]);
  rig.select('right');
  expect(() => rig.onStereo(() => 0)).toThrow(/two different, enabled/);
  expect(() => rig.camera('left').frames()).toThrow(/not enabled/);
  expect(Object.keys((await collect(rig))[0])).toEqual(['right']);
});

test("one lap's changes do not show in the next", async () => {
  const rig = await rigOf(blank(1), { loop: true });
  rig.camera('a').onFrame(({ image }) => image.data[0]++);
  expect((await collect(rig, rig.camera('a').frames(), 3)).map(({ image }) => image.data[0])).toEqual([1, 1, 1]);
});

test('in lock-step slow consumers, read in turn and paused, drop nothing', async () => {
  const rig = await rigOf(blank(12, 1000));
  const [a, b] = rig.cameras.map((camera) => camera.frames());
  const seen = [];
  rig.start();
  for await (const { index } of a) {
    await sleep(5);
    seen.push([index, (await b.next()).value.index]);
    rig.pause();
    setTimeout(() => rig.resume(), 3);
  }
  expect(seen).toEqual(upTo(12).map((i) => [i, i]));
  expect([rig.dropped, a.dropped, b.dropped]).toEqual([0, 0, 0]);
});

test('in real time every frame is delivered or counted, and none comes early', async () => {
  const rig = await rigOf(blank(60), { mode: 'realtime' });
  const slow = rig.frames();
  const taken = [];
  rig.camera('a').onFrame(async ({ index, timestamp }) => {
    taken.push({ timestamp, at: performance.now() / 1000 });
    if (index === 0) await sleep(100);
  });
  const begun = performance.now() / 1000;
  rig.start();
  let read = 0;
  for await (const _ of slow) if (read++ === 0) await rig.finished();
  expect(rig.dropped).toBeGreaterThanOrEqual(8);
  expect([read, slow.dropped]).toEqual([2, taken.length - 2]);
  expect([taken.length + rig.dropped, read + slow.dropped + rig.dropped]).toEqual([60, 60]);
  for (const { timestamp, at } of taken) expect(at - begun).toBeGreaterThan(timestamp - 0.002);
});

test('laps that are passed over are counted too', async () => {
  const rig = await rigOf(blank(3), { mode: 'realtime', loop: true });
  let [count, last] = [0, undefined];
  rig.camera('a').onFrame((frame) => {
    last = frame;
    return ++count === 8 ? rig.stop() : sleep(70);
  });
  rig.start();
  await rig.finished();
  expect(count + rig.dropped).toBe(Math.round(100 * last.timestamp) + 1);
  expect(rig.dropped).toBeGreaterThan(20);
});

test('a pause in real time holds the clock, and a seek moves it', async () => {
  const rig = await rigOf(blank(1000, 10), { mode: 'realtime' });
  const frames = rig.camera('a').frames();
  rig.start();
  await frames.next();
  rig.pause();
  await sleep(350);
  expect(rig.camera('a').lastFrame.index).toBe(0);
  rig.resume();
  expect((await frames.next()).value.index).toBe(1);
  rig.seek(50);
  expect((await frames.next()).value.index).toBe(500);
});

test("a callback's error stops the rig and is heard; a callback may close its rig", async () => {
  const onWarning = vi.fn();
  const rig = await rigOf(blank(5), { onWarning });
  const remove = rig.camera('a').onFrame(() => Promise.reject(new Error('tracker failed')));
  await expect(collect(rig)).rejects.toThrow('tracker failed');
  await expect(rig.finished()).rejects.toThrow('tracker failed');
  rig.start();
  await vi.waitFor(() => expect(onWarning).toHaveBeenCalledWith('The cameras stopped: tracker failed'), 20_000);
  remove();
  await new Promise((resolve) => {
    rig.camera('a').onFrame(async () => resolve(await rig.close()));
    rig.start();
  });
  expect(rig.state).toBe('closed');
});

const NEXT = {
  stopped: { start: 'running', stop: 'stopped', close: 'closed' },
  running: { pause: 'paused', stop: 'stopped', close: 'closed' },
  paused: { resume: 'running', stop: 'stopped', close: 'closed' },
  closed: { close: 'closed' },
};
const ACTIONS = ['start', 'pause', 'resume', 'stop', 'close'];

/** `wait` is none, one turn of the event loop, or until a frame comes. */
async function followOrder(scene, steps, options) {
  const rig = await openCameras(scene, { loop: true, ...options });
  let [state, onFrame] = ['stopped', () => undefined];
  const strays = [];
  rig.camera(0).onFrame(() => (state === 'running' ? onFrame() : strays.push(state)));
  const readers = [];
  for (const [action, wait] of steps) {
    if (NEXT[state][action]) rig[action]();
    else expect(() => rig[action]()).toThrow(InputError);
    if (!NEXT[state][action]) expect(() => rig[action]()).toThrow(`cannot ${action}: the rig is ${state}.`);
    state = NEXT[state][action] ?? state;
    expect(rig.state).toBe(state);
    const read = async () => {
      for await (const _ of rig.frames());
    };
    if (state !== 'closed') readers.push(read(), rig.finished());
    if (wait === 'frame' && state === 'running') await new Promise((resolve) => (onFrame = resolve));
    else if (wait !== 'none') await setImmediate();
  }
  await Promise.all([rig.close(), ...readers]);
  expect(strays).toEqual([]);
}

test('every order of four commands, in both modes', async () => {
  const scene = await createScene(blank(3, 1000));
  for (let code = 0; code < 5 ** 4; code++) {
    const steps = upTo(4).map((i) => [ACTIONS[Math.floor(code / 5 ** i) % 5], i === 3 ? 'frame' : 'turn']);
    for (const mode of ['realtime', 'lockstep']) await followOrder(scene, steps, { mode, workers: 1 });
  }
});

test('random orders and timings leave no hang and no thread (seed 8)', async () => {
  const scene = await createScene(blank(3, 1000));
  const threads = () => process.report.getReport().workers.length;
  const before = threads();
  const probe = await openCameras(scene, { workers: 2 });
  await collect(probe);
  expect(threads()).toBe(before + 2);
  await probe.close();
  const action = fc.constantFrom(...ACTIONS, 'start', 'start', 'pause', 'resume');
  const steps = fc.array(fc.tuple(action, fc.constantFrom('none', 'turn', 'frame')), { minLength: 3, maxLength: 12 });
  for (const [workers, numRuns] of [
    [1, 100],
    [2, 6],
  ]) {
    await fc.assert(
      fc.asyncProperty(steps, fc.constantFrom('realtime', 'lockstep'), (order, mode) =>
        followOrder(scene, order, { mode, workers }),
      ),
      { seed: 8, numRuns },
    );
  }
  expect(threads()).toBe(before);
});
