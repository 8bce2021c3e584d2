import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { get, request } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test, vi } from 'vitest';
import { decodeImage } from '../../src/image/image-file.js';
import { createScene, readImage, renderScene } from '../../src/index.js';
import { packagePath } from '../../src/support/package-files.js';
import { need, needProgram, scratchFolder, startTruthcam, truthcam, venvPython } from '../helpers/programs.js';
import { downCamera, framesOf, mean, writeInput } from '../helpers/scenes.js';
import { bytesOf, serve, sliding } from './rigs.js';

const run = promisify(execFile);
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 25 });
const json = async (url, init) => (await fetch(url, init)).json();

/** Sends the path and the headers exactly as given. */
async function ask(server, path, headers = {}) {
  const [response] = await once(request(server.origin, { path, headers }).end(), 'response');
  response.destroy();
  return response.statusCode;
}

/** Reads a stream, and keeps each part's headers and the last JPEG. */
async function watch(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  const client = { parts: [], jpeg: undefined, close: () => response.destroy(), response };
  let pending = Buffer.alloc(0);
  response.on('error', () => undefined);
  response.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    for (let end = pending.indexOf('\r\n\r\n'); end >= 0; end = pending.indexOf('\r\n\r\n')) {
      const [length, frame, timestamp] = pending
        .toString('latin1', 0, end)
        .match(/(?<=: )[\d.]+/g)
        .map(Number);
      if (pending.length < end + length + 6) return;
      client.parts.push({ frame, timestamp, length });
      client.jpeg = pending.subarray(end + 4, end + 4 + length);
      pending = pending.subarray(end + length + 6);
    }
  });
  return client;
}

/** Each frame must be nearly one of the rendered ones, and they must not all be the same one. */
async function expectMoving(frames, description) {
  const rendered = (await framesOf(description)).map(({ cameras }) => cameras.right.image.data);
  const shown = frames.map((frame) => {
    const errors = rendered.map((clean) => mean(Array.from(clean, (value, i) => Math.abs(value - frame[i]))));
    expect(Math.min(...errors)).toBeLessThan(4);
    return errors.indexOf(Math.min(...errors));
  });
  expect(new Set(shown).size).toBeGreaterThan(2);
}

test('OpenCV opens a stream like a network camera', async (context) => {
  need(context, existsSync(venvPython('oracles')), 'Python 3.11', 'apt-get install python3-venv && npm test');
  const description = sliding({ frames: 20, size: [96, 64] });
  const [, { stream }] = await json((await serve(description)).at('/cameras'));
  const code = `import cv2, json, sys
capture = cv2.VideoCapture(sys.argv[1])
frames = [capture.read()[1] for _ in range(8)]
print(json.dumps([frames[0].shape, [frame[..., 0].ravel().tolist() for frame in frames]]))`;
  const [shape, frames] = JSON.parse((await run(venvPython('oracles'), ['-c', code, stream])).stdout);
  expect(shape).toEqual([64, 96, 3]);
  await expectMoving(frames, description);
});

test('ffmpeg reads a stream of a 12-bit camera', async (context) => {
  const ffmpeg = needProgram(context, 'ffmpeg');
  const sensor = { color: 'mono', bits: 12, encoding: 'linear' };
  const server = await serve(sliding({ frames: 20, size: [96, 64], camera: { sensor } }));
  const flags = '-frames:v 8 -pix_fmt gray -f rawvideo -'.split(' ');
  const { stdout, stderr } = await run(ffmpeg, ['-i', server.at('/cameras/right/stream.mjpg'), ...flags], {
    encoding: 'buffer',
  });
  expect([stdout.length, String(stderr).includes('96x64')]).toEqual([8 * 96 * 64, true]);
  const frames = Array.from({ length: 8 }, (_, i) => stdout.subarray(i * 96 * 64));
  await expectMoving(frames, sliding({ frames: 20, size: [96, 64] }));
});

test("snapshots and truth are render's own, and properties can be set", async () => {
  const description = sliding({ camera: { sensor: { color: 'mono', bits: 12 } }, outputs: { truth: ['match'] } });
  const out = join(scratchFolder(), 'out');
  await renderScene(await createScene(description), { out, workers: 1 });
  for (const server of [await serve(out), await serve(description)]) {
    const bytes = async (path) => Buffer.from(await (await fetch(server.at(path))).arrayBuffer());
    const snapshot = await decodeImage(await bytes('/cameras/left/snapshot.png?frame=2'));
    expect(bytesOf(snapshot)).toBe(bytesOf(await readImage(join(out, 'left/image/000002.png'))));
    const match = await bytes('/cameras/left/truth/match-right.npy?frame=2');
    expect(match.equals(readFileSync(join(out, 'left/match-right/000002.npy')))).toBe(true);
    const patch = (body) => fetch(server.at('/cameras/left'), { method: 'PATCH', body });
    expect((await (await patch('{"format":"rgb8"}')).json()).properties.format).toBe('rgb8');
    expect((await decodeImage(await bytes('/cameras/left/snapshot.png'))).channels).toBe(3);
    for (const body of ['{"gian":1}', 'gain=1', 'null', '[]']) expect((await patch(body)).status).toBe(400);
    expect(String(await bytes('/cameras/left/snapshot.png?frame=4'))).toMatch(/from 0 to 3/);
    expect(String(await bytes('/cameras/lft/snapshot.png'))).toMatch(/Did you mean "left"/);
  }
});

test("a camera's camcorder has a stream of its own, from a scene or a folder", async () => {
  const description = sliding({ camera: { camcorder: 'handheld' } });
  const out = join(scratchFolder(), 'out');
  await renderScene(await createScene(description), { out, workers: 1 });
  for (const source of [description, out]) {
    const [{ camcorded }] = await json((await serve(source)).at('/cameras'));
    const client = await watch(camcorded);
    await eventually(() => expect(client.parts.length).toBeGreaterThan(5));
    expect((await decodeImage(client.jpeg)).channels).toBe(3);
  }
});

test('a stream goes on through a reload, and ends with its camera', async () => {
  const path = writeInput('scene.json', sliding());
  const server = await serve(path);
  const [left, right] = await Promise.all(
    ['left', 'right'].map((name) => watch(server.at(`/cameras/${name}/stream.mjpg`))),
  );
  const next = sliding({ size: [32, 24] });
  writeFileSync(path, JSON.stringify({ ...next, cameras: next.cameras.slice(0, 1) }));
  await eventually(async () => expect((await decodeImage(left.jpeg)).width).toBe(32));
  await eventually(() => expect(right.response.destroyed).toBe(true));
});

test('no token, a foreign Origin or Host, and a path outside the folder are refused', async () => {
  const out = join(scratchFolder(), 'out');
  await renderScene(await createScene(sliding({ frames: 1 })), { out, workers: 1 });
  const server = await serve(out);
  const bearer = { authorization: `Bearer ${server.token}` };
  const paths = ['/', '/cameras', '/cameras/left/stream.mjpg', '/cameras/left/snapshot.png', '/events'];
  for (const path of [...paths, '/viewer/main.js', '/three/build/three.core.js', '/view/picture?revision=0']) {
    expect([await ask(server, path, bearer), await ask(server, `/key/${server.token}${path}`)]).toEqual([200, 200]);
    expect([await ask(server, path), await ask(server, `/key/wrong${path}`)]).toEqual([401, 401]);
    expect(await ask(server, path, { ...bearer, origin: 'http://example.test' })).toBe(403);
    expect(await ask(server, path, { ...bearer, host: 'example.test' })).toBe(403);
  }
  for (const path of [
    '/viewer/../../package.json',
    '/viewer/..%2Findex.js',
    '/viewer/..%5Cindex.js',
    '/three/package.json',
    '/cameras/..%2Fleft/snapshot.png',
    '/cameras/left/truth/depth%2F..%2F..%2Fright%2Fdepth.npy',
  ])
    expect(await ask(server, path, bearer)).toBe(404);
  expect(await ask(server, '/cameras/%zz', bearer)).toBe(400);

  const image = join(out, 'left/image/000000.png');
  const outside = writeInput('other.png', readFileSync(image));
  rmSync(image);
  symlinkSync(outside, image);
  expect(await (await fetch(server.at('/cameras/left/snapshot.png'))).text()).toMatch(/leads out of the output folder/);
});

test('of 20 clients one never reads: memory stays flat, and the others miss nothing for it', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const heldBytes = () => {
    collectGarbage();
    collectGarbage();
    return process.memoryUsage().arrayBuffers;
  };
  // Noise makes each JPEG large, so that the system's socket buffers soon fill.
  const sensor = { color: 'mono', encoding: 'linear', noise: { fullWell: 4 } };
  const cameras = [downCamera({ size: [320, 240], sensor })];
  const server = await serve({ version: 1, fps: 100, background: 0.5, renderer: { samples: 1 }, cameras });
  const clients = [];
  for (let i = 0; i < 20; i++) clients.push(await watch(server.at('/cameras/cam/stream.mjpg')));
  const stalled = clients.pop();
  stalled.response.pause();
  const stats = () => json(server.at('/cameras/cam'));
  await eventually(async () => expect((await stats()).missed).toBeGreaterThan(20));
  const [before, first] = [heldBytes(), clients[0].parts.length];
  await eventually(() => expect(Math.min(...clients.map(({ parts }) => parts.length))).toBeGreaterThan(first + 200));
  // Had the stalled client's frames been queued, they would take 200 frames' worth.
  expect(heldBytes() - before).toBeLessThan(50 * clients[0].parts[0].length);
  const during = clients[0].parts.slice(first, first + 150).map(({ timestamp }) => timestamp);
  for (const { parts } of clients)
    expect(parts.map(({ timestamp }) => timestamp)).toEqual(expect.arrayContaining(during));
  expect((await stats()).clients).toBe(20);
  for (const client of [stalled, ...clients]) client.close();
  await eventually(async () => expect((await stats()).clients).toBe(0));
});

test('the command prints its URL first, ends on a signal while streaming, and refuses a bad scene', async () => {
  const { child, done } = startTruthcam(['serve', writeInput('scene.json', sliding()), '--workers', '2']);
  try {
    const url = String((await once(child.stdout, 'data'))[0]).trim();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]+$/);
    const client = await watch(url.replace('/?', '/cameras/left/stream.mjpg?'));
    await eventually(() => expect(client.parts.length).toBeGreaterThan(2));
  } finally {
    child.kill('SIGINT');
  }
  expect((await done).status).toBe(0);
  const { status, stderr } = truthcam(['serve', writeInput('scene.yaml', 'version: 1\ncamras: []')]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/scene.yaml:2.*Did you mean "cameras"/)]);
});

test("the manual's recording command keeps a stream's own rate", async (context) => {
  const [ffmpeg, ffprobe] = ['ffmpeg', 'ffprobe'].map((name) => needProgram(context, name, 'ffmpeg'));
  const server = await serve(sliding({ fps: 10 }));
  const [, flags] = readFileSync(packagePath('docs/live.md'), 'utf8').match(
    /^ffmpeg (-r 25 -i \S+ -frames:v 50) \S+$/m,
  );
  const video = join(scratchFolder(), 'left.mp4');
  const own = flags
    .replace('-r 25', '-r 10')
    .replace('v 50', 'v 5')
    .split(' ')
    .with(3, server.at('/cameras/left/stream.mjpg'));
  await run(ffmpeg, [...own, video]);
  const { stdout } = await run(ffprobe, ['-show_entries', 'stream=duration,nb_frames', '-of', 'csv', video]);
  expect(stdout.trim()).toBe('stream,0.500000,5');
});
