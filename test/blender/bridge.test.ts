import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { BlenderRenderer } from '../../src/blender/blender-renderer.js';
import { startBridgeServer } from '../../src/blender/bridge-server.js';
import { decodeMessage, encodeMessage } from '../../src/blender/envelope.js';
import { launchBlender } from '../../src/blender/launch.js';
import { createScene } from '../../src/index.js';
import { Shots } from '../../src/scene/shots.js';
import { surveyScene } from '../../src/scene/survey.js';
import { packagePath } from '../../src/support/package-files.js';
import { needProgram } from '../helpers/programs.js';
import { BLENDERS, downCamera, needBlender } from '../helpers/scenes.js';

const HELLO = JSON.stringify({ type: 'hello', protocol: 1, blender: '4.5.0' });
const SETTING = { background: [0, 0, 0], ambient: [0, 0, 0], lamps: [], bounces: 0 };
const VIEW = {
  width: 8,
  height: 6,
  intrinsics: [10, 10, 3.5, 2.5],
  orthographic: false,
  pose: { position: [0, 0, 0], quaternion: [0, 0, 0, 1] },
  clip: [0.1, 10],
  samples: 4,
  seed: 0,
  grey: true,
};

describe('the server', () => {
  let server = null;
  const connections = [];
  beforeAll(async () => {
    server = await startBridgeServer((connection) => connections.push(connection));
  });
  afterAll(() => server.close());

  const open = (query, options = {}, path = '/bridge') =>
    new WebSocket(`ws://127.0.0.1:${server.port}${path}${query}`, options);
  async function welcomed() {
    const socket = open(`?token=${server.token}`);
    await once(socket, 'open');
    socket.send(HELLO);
    expect(JSON.parse((await once(socket, 'message'))[0])).toEqual({ type: 'welcome', protocol: 1 });
    return socket;
  }

  test.for([
    ['no token', () => open(''), 401],
    ['a wrong token', () => open('?token=guess'), 401],
    ['a foreign Origin', () => open(`?token=${server.token}`, { origin: 'http://example.com' }), 403],
    ['the Origin of a local file', () => open(`?token=${server.token}`, { origin: 'null' }), 403],
    ['a foreign Host', () => open(`?token=${server.token}`, { headers: { host: 'example.com' } }), 403],
    ['another path', () => open(`?token=${server.token}`, {}, '/other'), 404],
  ])('refuses %s, and lives on', async ([, connect, status]) => {
    const [error] = await once(connect(), 'error');
    expect(error.message).toContain(String(status));
    (await welcomed()).close();
  });

  test.for([
    ['broken JSON', '{"type":'],
    ['an unknown type', '{"type":"eval","code":"1"}'],
    ['a short binary message', Buffer.from([1])],
    ['an array past the end', encodeMessage({ type: 'result', id: 1, value: new Float32Array(8) }).subarray(0, -8)],
  ])('drops a client that sends %s, before or after its hello', async ([, message]) => {
    const early = open('', { headers: { authorization: `Bearer ${server.token}` } });
    await once(early, 'open');
    for (const socket of [early, await welcomed()]) {
      socket.send(message);
      expect((await once(socket, 'close'))[0]).toBe(1008);
    }
    (await welcomed()).close();
  });

  test('tells an add-on of another protocol what to do', async () => {
    const socket = open(`?token=${server.token}`);
    await once(socket, 'open');
    socket.send(HELLO.replace('1', '2'));
    expect(String((await once(socket, 'close'))[1])).toMatch(/protocol 1, the add-on 2\. Install/);
  });

  test('refuses a result of the wrong form', async () => {
    const socket = await welcomed();
    socket.on('message', (data) =>
      socket.send(JSON.stringify({ type: 'result', id: JSON.parse(data).id, value: { pixels: 'none' } })),
    );
    await expect(connections.at(-1).request('render', VIEW)).rejects.toThrow(/malformed/);
  });

  test('is served from a timer by a Blender with a window', async (context) => {
    const script = `import sys; sys.dont_write_bytecode = True; sys.path.insert(0, ${JSON.stringify(packagePath('blender-addon'))})
from truthcam import session; session.connect(${server.port}, ${JSON.stringify(server.token)})`;
    const known = connections.length;
    const args = ['-a', needBlender(context, 'system'), '--factory-startup', '-noaudio', '--python-expr', script];
    const child = spawn(needProgram(context, 'xvfb-run', 'xvfb xauth'), args, {
      detached: true,
      stdio: 'ignore',
      env: { ...process.env, PATH: `/usr/bin:${process.env.PATH}` },
    });
    try {
      await vi.waitUntil(() => connections.length > known, { timeout: 120_000 });
      const blender = connections.at(-1);
      expect((await blender.request('exportMeshes', {})).meshes.map(({ name }) => name)).toEqual(['Cube']);
      await blender.request('reset', { ...SETTING, background: [0.25, 0.25, 0.25] });
      expect([...(await blender.request('render', VIEW)).pixels]).toEqual(Array(48).fill(0.25));
    } finally {
      process.kill(-child.pid, 'SIGTERM');
    }
  });
});

test('any message survives the envelope', () => {
  const arrays = fc.oneof(fc.float32Array(), fc.float64Array(), fc.int32Array(), fc.uint8Array());
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), fc.array(arrays), (name, list) => {
      const encoded = encodeMessage({ name, list });
      expect(decodeMessage(Buffer.from(encoded), typeof encoded !== 'string')).toEqual({ name, list });
    }),
    { seed: 1 },
  );
});

test.for(BLENDERS)(
  'Blender %s builds, exports, reports progress, cancels and survives bad requests',
  async (which, context) => {
    const blender = await launchBlender({ program: needBlender(context, which) });
    try {
      expect(blender.version).toMatch(which === 'system' ? /^\d+\.\d+\.\d+$/ : which);
      await expect(blender.request('render', VIEW)).rejects.toThrow(/before reset/);
      await expect(blender.request('reset', { ...SETTING, bounces: 'many' })).rejects.toThrow(/reset\.bounces/);
      await expect(blender.request('eval', {})).rejects.toThrow(/no request/);
      await blender.request('reset', SETTING);
      const mesh = {
        object: 0,
        name: 'pièce',
        positions: Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0),
        triangles: Int32Array.of(0, 1, 2),
        uvs: Float32Array.of(0, 1, 1, 1, 0, 0.25),
        materials: [{ base: { color: [1, 1, 1] }, unlit: true }],
      };
      await blender.request('mesh', mesh);
      await blender.request('shape', { object: 0, positions: mesh.positions.map((value) => 2 * value) });
      await blender.request('pose', {
        poses: [{ object: 0, pose: { position: [1, 2, 3], quaternion: [0, 0, 0, 1] } }],
      });
      const [exported] = (await blender.request('exportMeshes', {})).meshes;
      expect(exported).toMatchObject({
        name: 'pièce',
        triangles: mesh.triangles,
        uvs: mesh.uvs,
        positions: Float32Array.of(0, 0, 0, 2, 0, 0, 0, 2, 0),
      });
      expect(exported.matrix.map((value) => value + 0)).toEqual([1, 0, 0, 1, 0, 1, 0, 2, 0, 0, 1, 3]);
      await expect(blender.request('mesh', { ...mesh, object: 1, triangles: Int32Array.of(0, 1, 3) })).rejects.toThrow(
        /does not exist/,
      );
      await expect(blender.request('render', { ...VIEW, width: 2 })).rejects.toThrow(/cannot set resolution_x/);

      const fractions = [];
      const controller = new AbortController();
      const first = blender.request(
        'render',
        { ...VIEW, width: 200, height: 200 },
        { onProgress: (fraction) => fractions.push(fraction) },
      );
      const queued = blender.request('reset', { ...SETTING, background: [1, 1, 1] }, { signal: controller.signal });
      controller.abort(new Error('no longer wanted'));
      await expect(queued).rejects.toThrow('no longer wanted');
      expect((await first).pixels).toHaveLength(40_000);
      expect(fractions).toContain(1);
      expect((await blender.request('render', VIEW)).pixels[0]).toBe(0);
    } finally {
      await blender.close();
    }
  },
);

test('only what changed is sent again', async (context) => {
  const plane = { shape: { type: 'plane', size: [0.1, 0.1] } };
  const objects = [
    { name: 'still', ...plane },
    { name: 'moving', ...plane, poses: [{}, { position: [0.1, 0, 0] }] },
    {
      name: 'deforming',
      ...plane,
      displacement: {
        type: 'affine',
        gradient: [
          [0.1, 0],
          [0, 0],
        ],
        factors: [0, 1],
      },
    },
  ];
  const scene = await createScene({
    version: 1,
    frames: 3,
    objects,
    renderer: { samples: 1 },
    cameras: [downCamera(), downCamera({ name: 'other' })],
  });
  const blender = await launchBlender({ program: needBlender(context) });
  try {
    const sent = [];
    const request = (type, body, options) => {
      sent.at(-1).push([type, body.object ?? body.poses?.map(({ object }) => object) ?? []].flat().join(' '));
      return blender.request(type, body, options);
    };
    const renderer = new BlenderRenderer({ request }, scene, {
      survey: await surveyScene(scene),
      warn: () => undefined,
    });
    const shots = new Shots(scene);
    for (const frame of [0, 1, 2]) {
      sent.push([]);
      const shot = await shots.at(frame);
      for (const camera of [0, 1]) await renderer.render(shot, camera, () => undefined);
    }
    expect(sent.slice(1)).toEqual([
      ['shape 2', 'pose 1', 'render', 'render'],
      ['render', 'render'],
    ]);
  } finally {
    await blender.close();
  }
});
