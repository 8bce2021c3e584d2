import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { packagePath } from '../../src/support/package-files.js';
import { needProgram, scratchFolder, startTruthcam, truthcam } from '../helpers/programs.js';
import { downCamera, needBlender, writeInput } from '../helpers/scenes.js';

const SCENE = {
  version: 1,
  frames: 5,
  renderer: { engine: 'blender', samples: 48 },
  objects: [{ name: 'ball', shape: { type: 'sphere' } }],
  cameras: [downCamera({ size: [160, 120], height: 2 })],
  outputs: { truth: ['depth'] },
};

function isRunning(pid) {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).startsWith('Z');
  } catch {
    return false;
  }
}

const childOf = (pid) => Number(execFileSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' }));
const isComplete = (out) => JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8')).complete;

test.for([
  ['Blender is killed', (_, blender) => process.kill(blender, 'SIGKILL'), /Blender .* was killed by SIGKILL/],
  ['Blender stalls', (_, blender) => process.kill(blender, 'SIGSTOP'), /no sign of life .* TRUTHCAM_BLENDER_TIMEOUT/],
  ['Ctrl-C', (own) => process.kill(own, 'SIGINT'), /Interrupted/],
  ['truthcam is killed', (own) => process.kill(own, 'SIGKILL'), undefined],
])(
  '%s mid-render: a clear error, no process left, and the same command resumes',
  async ([, interfere, message], context) => {
    needProgram(context, 'pgrep', 'procps');
    const [out, temporary] = [join(scratchFolder(), 'out'), scratchFolder()];
    const args = ['render', writeInput('scene.json', SCENE), '--out', out];
    const env = { TRUTHCAM_BLENDER: needBlender(context), TMPDIR: temporary };
    const { child, done } = startTruthcam(args, { env: { ...env, TRUTHCAM_BLENDER_TIMEOUT: '12' } });
    const firstImage = join(out, 'cam/image/000000.png');
    await vi.waitUntil(() => existsSync(firstImage), { timeout: 120_000, interval: 10 });
    const blender = childOf(child.pid);
    interfere(child.pid, blender);
    const { status, stderr } = await done;
    if (message) {
      expect(stderr).toMatch(message);
      expect(stderr).toMatch(/run the same command/);
      expect(stderr).not.toMatch(/\n\s+at /);
      expect(status).toBe(1);
      expect(isRunning(blender)).toBe(false);
      expect(readdirSync(temporary)).toEqual([]);
    }
    await vi.waitUntil(() => !isRunning(blender), { timeout: 60_000 });
    expect(isComplete(out)).toBe(false);

    const written = statSync(firstImage).mtimeMs;
    expect(truthcam(args, { env }).status).toBe(0);
    expect(isComplete(out)).toBe(true);
    expect(statSync(firstImage).mtimeMs).toBe(written);
    expect(readdirSync(join(out, 'cam/image'))).toHaveLength(5);
  },
);

test('Blender leaves at once when the server and its pipes are gone', async (context) => {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const child = spawn(needBlender(context), ['-I', packagePath('blender-addon/truthcam/headless.py')], {
    env: { ...process.env, TRUTHCAM_BRIDGE_PORT: server.address().port, TRUTHCAM_BRIDGE_TOKEN: 'none' },
  });
  context.onTestFinished(() => child.kill('SIGKILL'));
  for (const stream of [child.stdout, child.stderr]) stream.destroy();
  // Python's own shutdown, in which bpy can hang, would give 120.
  expect(await once(child, 'exit')).toEqual([1, null]);
  server.close();
});

test('a studio’s own colour configuration changes no pixel', (context) => {
  const roles = [
    'default',
    'scene_linear',
    'data',
    'default_byte',
    'default_float',
    'default_sequencer',
    'color_picking',
  ];
  const config = `ocio_profile_version: 2
roles: { ${roles.map((role) => `${role}: flat`).join(', ')} }
displays: { monitor: [!<View> { name: plain, colorspace: flat }] }
colorspaces: [!<ColorSpace> { name: flat }]
`;
  const scene = writeInput('scene.json', { ...SCENE, frames: 1, renderer: { engine: 'blender', samples: 1 } });
  const [usual, studio] = [undefined, writeInput('config.ocio', config)].map((OCIO) => {
    const out = scratchFolder();
    const { status, stderr } = truthcam(['render', scene, '--out', out], {
      env: { TRUTHCAM_BLENDER: needBlender(context), OCIO },
    });
    expect(status, stderr).toBe(0);
    return readFileSync(join(out, 'cam/image/000000.png'));
  });
  expect(studio.equals(usual)).toBe(true);
});

function program(script) {
  const path = writeInput('blender', `#!/bin/sh\n${script}\n`);
  chmodSync(path, 0o755);
  return path;
}

test.for([
  [
    'is named but absent',
    () => ({ TRUTHCAM_BLENDER: '/no/such/blender' }),
    /TRUTHCAM_BLENDER names "\/no\/such\/blender"/,
  ],
  [
    'is nowhere',
    () => ({ TRUTHCAM_BLENDER: '', PATH: scratchFolder(), HOME: scratchFolder(), XDG_DATA_HOME: '' }),
    /not found.*truthcam blender install/,
  ],
  [
    'fails at once',
    () => ({ TRUTHCAM_BLENDER: program('echo "No module named \'numpy\'"; exit 1') }),
    /exit code 1[\s\S]*python3-numpy/,
  ],
  [
    'never connects',
    () => ({ TRUTHCAM_BLENDER: program('sleep 600'), TRUTHCAM_BLENDER_TIMEOUT: '1' }),
    /no sign of life/,
  ],
])('a Blender that %s gives a clear error, and nothing is written', ([, env, message]) => {
  const out = join(scratchFolder(), 'out');
  const { status, stderr } = truthcam(['render', writeInput('scene.json', SCENE), '--out', out], { env: env() });
  expect(stderr).toMatch(message);
  expect(status).toBe(1);
  expect(existsSync(out)).toBe(false);
});

test('doctor starts the Blender that it finds, and says how to get what is missing', (context) => {
  const { status, stdout } = truthcam(['doctor'], {
    env: { TRUTHCAM_BLENDER: needBlender(context, '5.0'), PATH: scratchFolder(), TRUTHCAM_FFMPEG: '/no/ffmpeg' },
  });
  expect(stdout).toMatch(/Blender +5\.0\.\d+ at /);
  expect(stdout).toMatch(/ffmpeg +(not found|does not work)[\s\S]*TRUTHCAM_FFMPEG/);
  expect(status).toBe(0);
});

test('blender install makes a private Blender, which is then the one found', (context) => {
  needBlender(context);
  const env = { TRUTHCAM_HOME: scratchFolder(), TRUTHCAM_BLENDER: '' };
  expect(truthcam(['blender', 'install'], { env: { ...env, PATH: scratchFolder() } })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('needs Python 3.11'),
  });
  expect(truthcam(['blender', 'install'], { env })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Blender 4\.5\.\d+: /),
  });
  expect(truthcam(['doctor'], { env }).stdout).toContain(env.TRUTHCAM_HOME);
});
