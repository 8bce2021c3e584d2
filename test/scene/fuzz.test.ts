import { expect, test } from 'vitest';
import { decodeMessage, encodeMessage } from '../../src/blender/envelope.js';
import { encodePly } from '../../src/dataset/exports/ply.js';
import { decodeNpy, encodeNpy } from '../../src/formats/npy.js';
import { InputError, loadScene, readMesh } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { scratchFolder } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';

const WORDS = [
  '-1',
  '0',
  '1e308',
  '4294967295',
  '99999999999',
  'nan',
  'null',
  '[',
  '"',
  '\n',
  ' ',
  '/',
  '__proto__',
  '\xff\xff\xff\x7f',
];

function mutate(sample, random) {
  let text = Buffer.from(sample).toString('latin1');
  for (let edit = random.index(3); edit >= 0; edit--) {
    const [at, length] = [random.index(text.length), random.index(6)];
    const insert = [
      WORDS[random.index(WORDS.length)],
      String.fromCharCode(random.index(256)),
      '',
      text.substr(random.index(text.length), 20),
    ][random.index(4)];
    text = random.index(12) === 0 ? text.slice(0, at) : text.slice(0, at) + insert + text.slice(at + length);
  }
  return Buffer.from(text, 'latin1');
}

const folder = scratchFolder();
const viaFile = (name, read) => (bytes) => read(writeInput(name, bytes, folder));
const POINTS = [0, 0, 0, 1, 0, 0, 0, 1, 0];
const binaryStl = Buffer.concat([
  Buffer.alloc(80),
  Buffer.from(Uint32Array.of(1).buffer),
  Buffer.from(Float32Array.of(0, 0, 1, ...POINTS).buffer),
  Buffer.alloc(2),
]);
const gltf = {
  asset: { version: '2.0' },
  scenes: [{ nodes: [0] }],
  nodes: [{ children: [1], scale: [1, 2, 3] }, { mesh: 0 }],
  meshes: [{ primitives: [{ attributes: { POSITION: 0 }, mode: 4 }] }],
  accessors: [{ bufferView: 0, componentType: 5126, count: 3, type: 'VEC3' }],
  bufferViews: [{ buffer: 0, byteLength: 36 }],
  buffers: [
    { byteLength: 36, uri: `data:;base64,${Buffer.from(Float32Array.from(POINTS).buffer).toString('base64')}` },
  ],
};
const SCENE = `version: 1
objects: [{ name: a, shape: { type: box }, scale: 2, material: { color: [1, 0, 1] }, displacement: { type: rigid, rotation: [0, 0, 1] } }]
cameras:
  - { name: b, size: [8, 6], intrinsics: { fx: 5, fy: 5, cx: 3, cy: 2 }, distortion: { model: opencv, parameters: [0.1, 0, 0, 0] }, pose: { position: [0, 1, 2], lookAt: [0, 0, 0] } }
`;

test.for([
  [
    'OBJ',
    'v 0 0 0\nv 1 0 0\nv 1 1 0\nv .5 .2 0\nv 0 1 0\nvt 0 1\nvn 0 0 1\nusemtl a\nf 1/1/1 2/1/1 3//1 4 -1\n',
    viaFile('a.obj', readMesh),
  ],
  [
    'text PLY',
    'ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n',
    viaFile('a.ply', readMesh),
  ],
  [
    'binary PLY',
    Buffer.concat(
      encodePly(
        [0, 1, 2],
        [{ names: ['x', 'y', 'z'], type: 'float', valueOf: (i, k) => POINTS[3 * i + k] }],
        [0, 1, 2],
      ),
    ),
    viaFile('a.ply', readMesh),
  ],
  [
    'text STL',
    'solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid a\n',
    viaFile('a.stl', readMesh),
  ],
  ['binary STL', binaryStl, viaFile('a.stl', readMesh)],
  ['glTF', JSON.stringify(gltf), viaFile('a.gltf', readMesh)],
  ['NPY', Buffer.concat(encodeNpy({ shape: [3, 3], data: Float64Array.from(POINTS) })), decodeNpy],
  ['scene', SCENE, viaFile('a.yaml', loadScene)],
])('a mutated %s gives a result or a clear refusal', async ([name, sample, read]) => {
  await read(Buffer.from(sample));
  const random = new Random(name);
  let refused = 0;
  for (let run = 0; run < Number(process.env.FUZZ_RUNS ?? 300); run++) {
    const bytes = mutate(sample, random);
    try {
      await read(bytes);
    } catch (error) {
      expect(error, `${error.stack}\n${JSON.stringify(bytes.toString('latin1'))}`).toBeInstanceOf(InputError);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(30);
});

test('a mutated bridge message never yields more array data than it holds', () => {
  const [sample, random] = [
    encodeMessage({ type: 'result', id: 1, value: [new Float32Array(5), new Int32Array(3)] }),
    new Random('bridge'),
  ];
  const sizeOf = (value) =>
    ArrayBuffer.isView(value)
      ? value.byteLength
      : Object.values(typeof value === 'object' ? (value ?? {}) : {}).reduce((sum, inner) => sum + sizeOf(inner), 0);
  const sizes = Array.from({ length: 2000 }, () => mutate(sample, random)).flatMap((bytes) => {
    try {
      return sizeOf(decodeMessage(bytes, true)) / bytes.length;
    } catch {
      return [];
    }
  });
  expect(sizes.length).toBeGreaterThan(30);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(1);
});
