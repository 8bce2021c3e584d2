// Each limit from both sides. A refusal must come within the cap on memory, which is far below what the claim would take.
import { truncateSync } from 'node:fs';
import { constants, deflateRawSync, deflateSync } from 'node:zlib';
import { NodeIO } from '@gltf-transform/core';
import { EXTMeshoptCompression, KHRDracoMeshCompression } from '@gltf-transform/extensions';
import draco from 'draco3dgltf';
import { MeshoptEncoder } from 'meshoptimizer';
import { describe, expect, test } from 'vitest';
import { checkMeshSize } from '../../src/formats/fe/mesh-builder.js';
import { encodePng } from '../../src/image/image-file.js';
import { InputError } from '../../src/index.js';
import { parseScene } from '../../src/scene/scene.js';
import { parseDataDocument } from '../../src/support/document.js';
import { checkArrayLength, checkTriangleCount } from '../../src/support/limits.js';
import { takeTraceKernel } from '../../src/trace/kernel.js';
import { writeFiles } from '../fe/helpers.js';
import { readCapped } from './capped.js';
import { changed, refusalOf, resultOf } from './inputs.js';
import {
  BATCH,
  binaryStl,
  bmp,
  exodusCode,
  GMSH,
  gltf,
  npy,
  npz,
  PLY,
  PRESET,
  SAMPLES,
  SCENARIO,
  SCENE,
  TRANSFORMATION,
  vtu,
  writtenByPython,
} from './samples.js';

const PIXELS = /limit of 32,768 pixels a side and 256 megapixels/;
const TRIANGLES = /limit of 50 million/;
const VALUES = /limit of 268 million/;
const LEVELS = /limit of 64 levels/;
const ACCEPTED = /^accepted$/;
const scene = (from, to) => refusalOf('scene', { 'a.yaml': changed(SCENE, from, to) });

describe('an image size', () => {
  const SIZES = [
    [32_768, 1, true],
    [32_769, 1, false],
    [1, 32_769, false],
    [16_000, 16_000, true],
    [16_000, 16_001, false],
  ];

  test.for(SIZES)('of %i x %i in a scene, a calibration and a BMP header', async ([width, height, isInside]) => {
    expect(await scene('[8, 6]', `[${width}, ${height}]`)).toMatch(isInside ? ACCEPTED : PIXELS);
    const colmap = { 'a.txt': `1 PINHOLE ${width} ${height} 5 5 3 2\n` };
    expect(await refusalOf('calibration', colmap)).toMatch(isInside ? ACCEPTED : PIXELS);
    for (const compression of [0, 1]) {
      const header = bmp({ width, height, bits: 8, compression, extra: [0], pixels: [0, 0, 0] });
      const inside = compression === 1 && height === 1 ? ACCEPTED : /cut short/;
      expect(await refusalOf('image', { 'a.bmp': header })).toMatch(isInside ? inside : PIXELS);
    }
  });

  test('in a PNG, however small the file', async () => {
    const png = async (width, height) => {
      const bytes = await encodePng({ width, height, channels: 1, data: new Uint8Array(width * height) }, 1);
      return refusalOf('image', { 'a.png': bytes }, { megabytes: 128 });
    };
    expect([await png(32_768, 1), await png(32_769, 1), await png(16_000, 16_001)]).toEqual(
      [ACCEPTED, PIXELS, PIXELS].map((pattern) => expect.stringMatching(pattern)),
    );
  });
});

describe('50 million triangles, nodes or cells', () => {
  test('pass the checks, and one more does not', () => {
    for (const check of [checkTriangleCount, (count) => checkMeshSize('a.vtu', count, 'nodes')]) {
      expect(() => check(50_000_000)).not.toThrow();
      expect(() => check(50_000_001)).toThrow(TRIANGLES);
    }
  });

  // Just inside, a header passes the limit and is then found to claim more than the file holds.
  test.for([
    ['mesh', 'a.stl', binaryStl, /cut short/],
    ['mesh', 'a.ply', (count) => changed(PLY, 'face 1', `face ${count}`), /cut short/],
    [
      'mesh',
      'a.gltf',
      (count) => changed(JSON.stringify(gltf()), '"count":3,"type":"SCALAR"', `"count":${3 * count},"type":"SCALAR"`),
      /reaches past/,
    ],
    ['elements', 'a.vtu', (count) => changed(vtu(), 'Points="3"', `Points="${count}"`), /it has 9 values/],
    ['elements', 'a.vtu', (count) => changed(vtu(), 'Cells="1"', `Cells="${count}"`), /it has 1 values/],
    ['elements', 'a.msh', (count) => changed(GMSH, '$Nodes\n3', `$Nodes\n${count}`), /is cut/],
    ['elements', 'a.msh', (count) => changed(GMSH, '$Elements\n2', `$Elements\n${count}`), /is cut/],
    [
      'elements',
      'a.vtk',
      (count) => changed(SAMPLES['VTK polygons'][1]()['sheet.vtk'], 'POINTS 5', `POINTS ${count}`),
      /is cut/,
    ],
  ])('claimed by a small file (%s, %s)', async ([reader, name, make, inside]) => {
    expect(await refusalOf(reader, { [name]: make(50_000_000) })).toMatch(inside);
    expect(await refusalOf(reader, { [name]: make(50_000_001) })).toMatch(TRIANGLES);
  });

  test('asked of a shape, or made by instances of a part', async () => {
    expect(await scene('type: box, divisions: [1, 2, 1]', 'type: plane, divisions: [5000, 5001]')).toMatch(TRIANGLES);
    expect(await scene('[4, 3]', '[5000, 5001]')).toMatch(TRIANGLES);
    const planes = (...rows) => ({
      version: 1,
      cameras: 'cameras.json',
      objects: rows.map((count, i) => ({ name: `plane${i}`, shape: { type: 'plane', divisions: [5000, count] } })),
    });
    expect(parseScene(planes(2500, 2500), () => 'scene').objects).toHaveLength(2);
    expect(await refusalOf('scene', { 'a.json': JSON.stringify(planes(2500, 2501)) })).toMatch(TRIANGLES);
    const nodes = Array.from({ length: 10_000 }, (_, i) => `${i + 1}, 0, 0, 0\n`).join('');
    const deck = `*Part, name=A\n*Node\n${nodes}*End Part\n${'*Instance, part=A\n*End Instance\n'.repeat(5001)}`;
    expect(await refusalOf('elements', { 'a.inp': deck })).toMatch(TRIANGLES);
  });

  test.for([
    ['50 million and one nodes', 50_000_001, TRIANGLES],
    ['50 million nodes', 50_000_000, /never written/],
  ])('%s claimed by an HDF5 file that stores none', async ([, count, message], context) => {
    const code = `
import netCDF4
with netCDF4.Dataset(path, "w") as file:
    file.createDimension("nodes", ${count})
    for axis in "xyz":
        file.createVariable("coord" + axis, "f8", ["nodes"], zlib=True)`;
    expect(await refusalOf('elements', { 'a.e': writtenByPython(context, 'a.e', code) })).toMatch(message);
  });
});

test('a million frames or jobs are accepted, and one more is refused', async () => {
  const batch = (repeat) =>
    refusalOf('batch', { 'a.yaml': changed(BATCH, /sweep[\s\S]*/, `repeat: ${repeat}`), 'scene.yaml': SCENE });
  const steps = (count) => refusalOf('nodal', { 'a.npy': npy([count, 4, 2], new Uint8Array(8 * count)) });
  for (const run of [(count) => scene('frames: 2', `frames: ${count}`), batch, steps]) {
    expect(await run(1_000_000)).toBe('accepted');
    expect(await run(1_000_001)).toMatch(/limit of 1 million/);
  }
  const animated = (seconds) => {
    const file = gltf();
    const bytes = Buffer.from(file.buffers[0].uri.split(',')[1], 'base64');
    bytes.writeFloatLE(seconds, 64);
    return refusalOf('mesh', { 'a.gltf': JSON.stringify(gltf({ uri: `data:;base64,${bytes.toString('base64')}` })) });
  };
  expect(await animated(39_999.96)).toBe('accepted');
  expect(await animated(40_000.04)).toMatch(/limit of 1 million/);
});

describe('a scene, batch, scenario or calibration file', () => {
  test.for([
    ['scene', 'a.yaml', `${SCENE}#`],
    ['batch', 'a.yaml', `${BATCH}#`],
    ['scenario', 'a.xml', SCENARIO],
    ['transformation', 'a.json', TRANSFORMATION],
    ['calibration', 'a.txt', '1 PINHOLE 64 48 5 5 3 2\n#'],
  ])('may have 64 MB and no byte more (%s)', async ([reader, name, text]) => {
    const path = writeFiles({ [name]: text.padEnd(2 ** 26), 'scene.yaml': SCENE, 'blur.xml': PRESET });
    expect(await readCapped(reader, path, { megabytes: 1024 })).toEqual({ warnings: [] });
    truncateSync(path, 2 ** 26 + 1);
    expect(await readCapped(reader, path, { megabytes: 32 })).toEqual({
      warnings: [],
      refusal: expect.stringContaining('limit of 64 MB'),
    });
  });

  const NESTINGS = {
    'JSON lists': (levels) => `{"K": ${'['.repeat(levels - 1)}1${']'.repeat(levels - 1)}}`,
    'JSON objects': (levels) => `${'{"K": '.repeat(levels)}1${'}'.repeat(levels)}`,
    'YAML brackets': (levels) => `K: ${'['.repeat(levels - 1)}1${']'.repeat(levels - 1)}`,
    'YAML dashes': (levels) => `K:\n${'- '.repeat(levels - 1)}1\nD: 1`,
    'YAML indentation': (levels) =>
      Array.from({ length: Math.min(levels, 3000) }, (_, i) => `${' '.repeat(i)}K:\n`).join(''),
    'YAML aliases': (levels) =>
      `K: &a1 1\n${Array.from({ length: levels - 1 }, (_, i) => `b${i}: &a${i + 2} [*a${i + 1}]\n`).join('')}`,
    XML: (levels) => `<opencv_storage>${'<K>'.repeat(levels - 1)}1${'</K>'.repeat(levels - 1)}</opencv_storage>`,
  };

  test.for(Object.keys(NESTINGS))('may nest %s 64 deep and no deeper', async (name) => {
    const refusal = (levels) => refusalOf('calibration', { 'a.txt': NESTINGS[name](levels) });
    expect(await refusal(64)).toMatch(/K: (must hold 9 numbers|holds a (list|set of keys))/);
    expect(await refusal(65)).toMatch(LEVELS);
    expect(await refusal(20_000)).toMatch(LEVELS);
  });

  const tower = (first, next) =>
    `a0: &a0 ${first}\n${Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} ${next(Array(9).fill(`*a${i}`).join())}\n`).join('')}`;

  test.for([
    ['lists', tower('[1]', (aliases) => `[${aliases}]`)],
    ['empty lists', tower('[]', (aliases) => `[${aliases}]`)],
    ['merge keys', tower('{}', (aliases) => `{ <<: [${aliases}] }`)],
    ['a long text', `a: &a ${'x'.repeat(2 ** 20)}\nb: [${Array(65).fill('*a')}]`],
  ])('may not multiply %s through aliases', async ([, text]) => {
    expect(await refusalOf('scene', { 'a.yaml': text })).toMatch(
      /:\d+: its aliases expand past the limit of 64 MB or 2 million/,
    );
  });

  test('may expand its aliases to 2 million values and no more', () => {
    const text = `a: &a [${Array(999).fill(0)}]\nb: &b 0\nc: [${Array(2000).fill('*a')}`;
    expect(parseDataDocument(`${text}]`, 'a.yaml').data.c.flat()).toHaveLength(1_998_000);
    expect(() => parseDataDocument(`${text}, *b]`, 'a.yaml')).toThrow(/2 million values/);
  });

  test('may hold more values as JSON than as YAML, and millions of faults do not fill the memory', async () => {
    const caps = { megabytes: 1024 };
    expect(await refusalOf('scene', { 'a.yaml': `version: 1\n${'\n'.repeat(2e6)}` }, caps)).toMatch(
      /values that fit in memory as YAML. Save it as JSON/,
    );
    const json = `{"version": 1,\n"objects": [${'0,'.repeat(5e6)}0]}`;
    expect(await refusalOf('scene', { 'a.json': json }, caps)).toMatch(/a.json:2: objects\[0\]: must be a set of keys/);
  });
});

describe('compressed data', () => {
  /** Blocks that are flushed whole can be repeated, so the gigabyte of zeros is never made here. */
  const zeros = deflateRawSync(Buffer.alloc(2 ** 20), { finishFlush: constants.Z_FULL_FLUSH });
  const bomb = (start, megabytes) =>
    Buffer.concat([
      deflateRawSync(start, { finishFlush: constants.Z_FULL_FLUSH }),
      ...Array(megabytes).fill(zeros),
      Buffer.of(3, 0),
    ]);

  test('may expand to 268 million values in one array', () => {
    expect(() => checkArrayLength(2 ** 28)).not.toThrow();
    expect(() => checkArrayLength(2 ** 28 + 1)).toThrow(VALUES);
  });

  /** A grid whose connectivity is `count` bytes by its header, in blocks of `blockSize`. */
  function packedGrid(compressor, count, blockSize, block) {
    const blocks = Math.ceil(count / blockSize);
    const header = Uint32Array.from([blocks, blockSize, count % blockSize, ...Array(blocks).fill(block.length)]);
    const data = [Buffer.from(header.buffer), Buffer.concat(Array(blocks).fill(block))].map((part) =>
      part.toString('base64'),
    );
    const text = vtu()
      .replace('byte_order', `compressor="vtk${compressor}DataCompressor" byte_order`)
      .replace(
        '"Int32" Name="connectivity" format="ascii">0 1 2',
        `"UInt8" Name="connectivity" format="binary">${data.join('')}`,
      )
      .replace('"ascii">3<', `"ascii">${count}<`);
    return { 'a.vtu': text };
  }

  const lz4Zeros = (size) =>
    Buffer.concat([
      Buffer.of(0x1f, 0, 1, 0),
      Buffer.alloc(Math.floor((size - 20) / 255), 255),
      Buffer.of((size - 20) % 255),
    ]);

  test.for([
    ['ZLib', deflateSync(Buffer.alloc(2 ** 20)), Buffer.concat([Buffer.of(0x78, 0x9c), bomb(Buffer.alloc(0), 1024)])],
    ['LZ4', lz4Zeros(2 ** 20), lz4Zeros(2 ** 30)],
  ])('in a VTU file is refused before it is expanded (%s)', async ([compressor, megabyte, gigabyte]) => {
    const refusal = (...claim) => refusalOf('elements', packedGrid(compressor, ...claim));
    expect(await refusal(2 ** 20, 2 ** 20, megabyte)).toMatch(/lists 1048576/);
    expect(await refusal(2 ** 28 + 2 ** 20, 2 ** 20, megabyte)).toMatch(VALUES);
    expect(await refusal(3, 3, gigabyte)).toMatch(/damaged/);
    expect(await refusal(2 ** 28, 2 ** 28, megabyte)).toMatch(/damaged/);
  });

  test('in an NPZ file is refused before it is expanded', async () => {
    const archive = (count, megabytes) => {
      const header = npy([count, 1], new Uint8Array(0));
      const bytes = npz(0, bomb(header, megabytes));
      const entry = bytes.indexOf('PK\x01\x02');
      bytes.writeUInt16LE(8, entry + 10);
      bytes.writeUInt32LE(header.length + count, entry + 24);
      return refusalOf('points', { 'a.npz': bytes });
    };
    expect(await archive(2 ** 30, 1024)).toMatch(VALUES);
    expect(await archive(2 ** 31, 2048)).toMatch(/limit of 2 GB/);
    expect(await archive(2, 1024)).toMatch(/damaged/);
    expect(await archive(2 ** 27, 1)).toMatch(/damaged/);
  });

  test('in an HDF5 file is refused before it is expanded', async (context) => {
    const more = `file.createDimension("many", 6_000_000); file.createDimension("wide", 27)
    file.createVariable("connect2", "i4", ["many", "wide"], zlib=True).elem_type = "HEX27"`;
    const bytes = writtenByPython(context, 'a.e', exodusCode('NETCDF4', more));
    expect(await refusalOf('elements', { 'a.e': bytes })).toMatch(/limit of 134 million values/);
  });

  async function packedGltf(Extension) {
    await MeshoptEncoder.ready;
    const io = new NodeIO().registerExtensions([Extension]).registerDependencies({
      'meshopt.encoder': MeshoptEncoder,
      'draco3d.encoder': await draco.createEncoderModule(),
    });
    const plain = {
      ...gltf(),
      animations: [],
      meshes: [{ primitives: [{ attributes: { POSITION: 0 }, indices: 2 }] }],
    };
    const document = await io.readJSON({ json: { ...plain, accessors: plain.accessors.slice(0, 3) }, resources: {} });
    document.createExtension(Extension).setRequired(true);
    const { json, resources } = await io.writeJSON(document);
    const files = () => ({ 'a.gltf': JSON.stringify(json), ...resources });
    expect((await resultOf('mesh', files()))[0].mesh.triangles).toHaveLength(3);
    return { json, resources, refusal: () => refusalOf('mesh', files()) };
  }

  test('in meshopt may not claim more than it can hold', async () => {
    const { json, refusal } = await packedGltf(EXTMeshoptCompression);
    json.bufferViews[0].extensions.EXT_meshopt_compression.count = 150_000_000;
    expect(await refusal()).toMatch(/bufferViews\[0\] claims \d+ bytes/);
  });

  test('in Draco may not claim more than it can hold, in its accessors or in its own header', async () => {
    const { json, resources, refusal } = await packedGltf(KHRDracoMeshCompression);
    const indices = json.accessors[json.meshes[0].primitives[0].indices];
    indices.count = 150_000_000;
    expect(await refusal()).toMatch(/claims 150000000 entries/);
    indices.count = 3;
    // The counts of vertices and faces follow the 12 bytes of the header; these are 100 million each.
    const [bytes] = Object.values(resources);
    bytes.set([0x80, 0xc2, 0xd7, 0x2f, 0x80, 0xc2, 0xd7, 0x2f], Buffer.from(bytes).indexOf('DRACO') + 12);
    expect(await refusal()).toMatch(/Export it again/);
  });
});

test('a table may have 10 million lines, of 1 MB each, and no more', async () => {
  const refusal = (text) => refusalOf('table', { 'a.csv': text }, { megabytes: 1024 });
  expect(await refusal(`1,2,3${'\n'.repeat(10_000_001)}`)).toMatch(/limit of 10 million lines/);
  expect(await refusal('1,2,3'.padEnd(2 ** 20))).toBe('accepted');
  expect(await refusal('1,2,3'.padEnd(2 ** 20 + 1))).toMatch(/limit of 1 MB/);
});

test('a kernel gives out nearly 4 GB, and then refuses by name, whichever of its functions asks', () => {
  const kernel = takeTraceKernel();
  // Pages that are never touched cost nothing.
  expect(kernel.allocate(2 ** 32 - 2 ** 16 - kernel.allocate(0))).toBeGreaterThan(0);
  const asks = [
    () => kernel.allocate(2 ** 16),
    () => kernel.allocate(2 ** 32 + 8),
    () => kernel.exports.allocateZeros(2 ** 32 + 8),
    () => {
      for (let left = 2 ** 16; left > 0; left--) kernel.exports.createSurface();
    },
  ];
  for (const ask of asks) {
    expect(ask).toThrow(InputError);
    expect(ask).toThrow(/limit of 4 GB/);
  }
});
