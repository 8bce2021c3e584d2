import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { encodeMessage } from '../../src/blender/envelope.js';
import { Random } from '../../src/math/random.js';
import { packagePath } from '../../src/support/package-files.js';
import { need, venvPython } from '../helpers/programs.js';
import { mutate, stretch } from './mutate.js';

const { FUZZ_RUNS = 60, FUZZ_SEED = 0 } = process.env;
const [CONTINUATION, TEXT, BINARY, PING, LAST] = [0, 1, 2, 9, 0x80];
const HANDSHAKE = Buffer.from('HTTP/1.1 101 Switching Protocols\r\nSec-WebSocket-Accept: <accept>\r\n\r\n');
const ENDED = 'closed: the server closed the connection';

const pose = { position: [0, 0, 1], quaternion: [0, 0, 0, 1] };
const map = { image: 0, transform: [1, 0, 0, 0, 1, 0], wrap: ['repeat', 'clamp'], nearest: false };
const lamp = { type: 'spot', color: [1, 1, 1], intensity: 1.5, shadows: true, pose, angle: 40 };
const MESH = {
  type: 'mesh',
  id: 1,
  object: 0,
  name: 'plate',
  positions: Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0),
  triangles: Int32Array.of(0, 1, 2),
  materials: [{ base: { color: [1, 0.5, 0], map }, unlit: false }],
};
const view = {
  intrinsics: [5, 5, 3.5, 2.5],
  orthographic: false,
  pose,
  clip: [0.1, 10],
  samples: 4,
  seed: 0,
  grey: true,
};
const RENDER = { type: 'render', id: 2, width: 8, height: 6, ...view };
const MESSAGES = [
  MESH,
  RENDER,
  { type: 'reset', id: 3, background: [0, 0, 0], ambient: [0.5, 0.5, 0.5], lamps: [lamp], bounces: 0 },
  { type: 'image', id: 4, image: 0, width: 2, height: 1, pixels: Uint8Array.of(0, 255) },
  { type: 'reply', id: 5, fraction: 0.5, label: 'frame 1' },
];

function frame(first, payload, size = payload.length) {
  const length = Buffer.alloc(8);
  length.writeBigUInt64BE(BigInt(size));
  const header = size < 126 ? [size] : size < 2 ** 16 ? [126, ...length.subarray(6)] : [127, ...length];
  return Buffer.concat([Buffer.from([first, ...header]), Buffer.from(payload)]);
}

function frameOf(message, change = (bytes) => bytes) {
  const encoded = encodeMessage(message);
  return frame(LAST | (typeof encoded === 'string' ? TEXT : BINARY), change(Buffer.from(encoded)));
}

/** For each list of frames: what became of each message, and then why the connection closed. */
function feed(context, streams) {
  need(context, existsSync(venvPython('oracles')), 'Python 3.11', 'apt-get install python3-venv && npm test');
  const input = JSON.stringify(streams.map((parts) => Buffer.concat(parts).toString('base64')));
  const script = packagePath('test/robustness/feed_addon.py');
  return JSON.parse(execFileSync(venvPython('oracles'), [script], { input, encoding: 'utf8', maxBuffer: 2 ** 29 }));
}

test(`the add-on takes or refuses mutated messages, frames and handshakes (seed ${FUZZ_SEED})`, {
  timeout: 4000 * FUZZ_RUNS,
}, (context) => {
  const seek = Buffer.from(encodeMessage({ type: 'seek', id: 6, frame: 1.5 }));
  const pieces = [
    frame(TEXT, seek.subarray(0, 9)),
    frame(LAST | PING, 'ping'),
    frame(LAST | CONTINUATION, seek.subarray(9)),
  ];
  const whole = Buffer.concat([HANDSHAKE, ...pieces, frameOf(MESH)]);
  const mutated = Array.from({ length: Number(FUZZ_RUNS) }, (_, run) => {
    const random = new Random('add-on', Number(FUZZ_SEED), run);
    const change = (bytes) => (run % 120 === 0 ? stretch : mutate)(bytes, random);
    return [[change(whole)], [change(whole)], [HANDSHAKE, ...MESSAGES.map((message) => frameOf(message, change))]];
  }).flat();
  const [clean, messages, ...rest] = feed(context, [
    [whole],
    [HANDSHAKE, ...MESSAGES.map((message) => frameOf(message))],
    ...mutated,
  ]);
  expect([clean, messages]).toEqual([
    ['seek', 'mesh', ENDED],
    [...MESSAGES.map(({ type }) => type), ENDED],
  ]);
  expect(rest.flat().filter((outcome) => outcome.startsWith('fault'))).toEqual([]);
  expect(rest.flat().filter((outcome) => outcome.startsWith('refused')).length).toBeGreaterThan(Number(FUZZ_RUNS));
});

test('the add-on refuses what is past its limits, or would reach Blender as a wrong number', (context) => {
  const text = (json) => [frame(LAST | TEXT, json)];
  const cases = [
    [[frameOf({ ...RENDER, width: 65_536 })], 'render'],
    [[frameOf({ ...RENDER, width: 65_537 })], 'refused: render.width'],
    [[frameOf({ ...RENDER, height: 0 })], 'refused: render.height'],
    [[frameOf({ ...MESH, positions: new Float32Array(9).fill(Number.NaN) })], 'refused: mesh.positions'],
    [text('{"type": "reply", "id": 1, "value": {"a": 1e999}}'), 'refused: the message cannot be read'],
    [text('['.repeat(100_000)), 'refused: the message cannot be read'],
    [
      [frame(LAST | BINARY, Buffer.from('\xff\0\0\0{"type": "seek", "id": 1, "frame": 1}', 'latin1'))],
      'refused: the message is cut',
    ],
    [[frame(LAST | BINARY, '', 2 ** 31 - 1)], ENDED],
    [[frame(LAST | BINARY, '', 2 ** 31)], 'closed: the server sent a message of more than 2 GB'],
    [[frame(LAST | PING, 'x'.repeat(126))], 'closed: the server sent a control frame'],
    [[frame(TEXT, ' '), Buffer.alloc(400_000), frame(LAST, '{"type": "seek", "id": 1, "frame": 1}')], 'seek'],
  ];
  const outcomes = feed(
    context,
    cases.map(([frames]) => [HANDSHAKE, ...frames]),
  );
  expect(outcomes.map(([first]) => first)).toEqual(cases.map(([, start]) => expect.stringMatching(`^${start}`)));
});
