import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test, vi } from 'vitest';
import { renderScene } from '../../src/index.js';
import { packagePath } from '../../src/support/package-files.js';
import { SCENE, writeBatch } from '../batch/batches.js';
import { startInBackground } from '../helpers/background.js';
import { filesIn } from '../helpers/folders.js';
import { CLI, needProgram, scratchFolder, sharedData } from '../helpers/programs.js';
import { downCamera, writeInput } from '../helpers/scenes.js';

const limited = (gigabytes, args) => [
  'sh',
  '-c',
  `ulimit -v ${gigabytes * 1e6} && exec "$@"`,
  'sh',
  process.execPath,
  ...args,
];

function nodeWithin(gigabytes, args) {
  const [shell, ...words] = limited(gigabytes, args);
  return new Promise((resolve) => {
    const child = execFile(shell, words, (_, stdout, stderr) => resolve({ status: child.exitCode, stdout, stderr }));
  });
}

const runWithin = (gigabytes, ...args) => nodeWithin(gigabytes, [CLI, ...args]);

async function expectToWork(...args) {
  const { status, stderr } = await runWithin(8, ...args);
  expect(status, stderr).toBe(0);
}

async function expectSameAsUnlimited(description, ...flags) {
  const [scene, out] = [writeInput('scene.json', description), scratchFolder()];
  await expectToWork('render', scene, '--out', out, ...flags);
  const { folder } = await renderScene(scene, { out: scratchFolder(), workers: 1 });
  expect(filesIn(out)).toEqual(filesIn(folder));
  return out;
}

describe.runIf(process.platform === 'linux')('under ulimit -v', () => {
  test('of 8 GB, a 32×24 render gives the same bytes, on one thread and on four', async () => {
    for (const workers of ['1', '4']) await expectSameAsUnlimited(SCENE, '--workers', workers);
  });

  test('of 8 GB, a kernel grows far past what it reserved at first', async () => {
    const objects = [{ name: 'ball', shape: { type: 'sphere', radius: 0.1, divisions: [900, 450] } }];
    await expectSameAsUnlimited({ ...SCENE, frames: 1, objects }, '--workers', '2');
  });

  test("of 8 GB, the libraries' own WebAssembly leaves room for ours", async (context) => {
    const files = ['gltf/BoxDraco.gltf', 'gltf/BoxMeshopt.glb', 'fe/cube_hex20.e'];
    const objects = files.map((file, i) => ({ name: `part${i}`, mesh: sharedData(context, file) }));
    await expectSameAsUnlimited({ ...SCENE, objects, cameras: [downCamera({ size: [32, 24], height: 9 })] });
  });

  test('of 8 GB, batch, dataset, camcord and serve work', async (context) => {
    needProgram(context, 'ffmpeg');
    const filmed = { ...SCENE, frames: 1, cameras: [{ ...SCENE.cameras[0], camcorder: 'cinema' }] };
    const { folder, file, out } = writeBatch({ repeat: 8 }, filmed);
    await expectToWork('batch', file, '--out', out, '--workers', '2');
    await expectToWork('dataset', out, '--to', 'tiff', '--out', join(folder, 'tiff'));
    const video = join(folder, 'filmed.mp4');
    await expectToWork('camcord', 'cinema', join(out, '000000/left/image/000000.png'), video, '--workers', '2');
    await expectToWork('camcord', 'cinema', video, join(folder, 'twice.png'));
    const serve = limited(8, [CLI, 'serve', join(folder, 'scene.json'), '--port', '0']);
    const env = { ...process.env, TRUTHCAM_HOME: folder };
    const [, origin, query] = await startInBackground(context, serve, /(http:\S+)\/(\?token=\S+)\n/, { env });
    const stream = (await fetch(`${origin}/cameras/left/stream.mjpg${query}`)).body.getReader();
    expect(Buffer.from((await stream.read()).value).toString('latin1')).toContain('image/jpeg');
    await stream.cancel();
  });

  test.for([
    ['for any work', 1.5, [], /limit of 1\.54 GB \(ulimit -v\) is too small.*2 GB/],
    ['for the workers', 2.5, ['--workers', '32'], /32 workers do not fit.*ulimit -v/],
    ['for the image', 2, ['--workers', '1'], /memory has run out.*ulimit -v.*Raise the limit/],
  ])('that is too small %s, the message names it', async ([, gigabytes, flags, message]) => {
    const cameras = [downCamera({ size: [16_000, 16_000], sensor: { bits: 16 } })];
    const scene = writeInput('scene.json', { ...SCENE, cameras });
    const { status, stderr } = await runWithin(gigabytes, 'render', scene, '--out', scratchFolder(), ...flags);
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/^\s+at |FATAL/m);
  });

  test('bad input still ends with exit 2', async () => {
    expect(await runWithin(8, 'render', 'absent.yaml')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no such file'),
    });
  });

  test('a script is told which flag Node needs, and works with it', async () => {
    const library = JSON.stringify(pathToFileURL(packagePath('dist/index.js')).href);
    const script = writeInput(
      'script.mjs',
      `import { renderScene } from ${library};
await renderScene(process.argv[2], { out: process.argv[3], workers: 2 }).then(() => 'done', String).then(console.log);`,
    );
    const args = [script, writeInput('scene.json', SCENE), scratchFolder()];
    expect((await nodeWithin(8, args)).stdout).toMatch(/^RunError: .*NODE_OPTIONS=--disable-wasm-trap-handler/);
    expect((await nodeWithin(8, ['--disable-wasm-trap-handler', ...args])).stdout).toBe('done\n');
  });

  test.for(['SIGTERM', 'SIGKILL'])('%s ends the render, although it runs in a second process', async (signal) => {
    const [scene, out] = [writeInput('scene.json', { ...SCENE, frames: 100_000 }), scratchFolder()];
    const [shell, ...words] = limited(8, [CLI, 'render', scene, '--out', out, '--workers', '1']);
    const child = spawn(shell, words, { stdio: ['ignore', 'ignore', 'pipe'] });
    const said = child.stderr.setEncoding('utf8').toArray();
    await vi.waitUntil(() => existsSync(join(out, 'left/depth')), { timeout: 120_000 });
    child.kill(signal);
    // The pipe closes only when both processes have ended.
    await once(child, 'close');
    expect((await said).join('').includes('Interrupted')).toBe(signal === 'SIGTERM');
    expect(readdirSync(join(out, 'left/depth')).length).toBeLessThan(100_000);
  });
});
