// One case for each kind of fault that a reader could pass on in silence, or meet with a raw error or a hang.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeFiles } from '../fe/helpers.js';
import { readCapped } from './capped.js';
import { changed, outcomeOf, refusalOf, resultOf } from './inputs.js';
import {
  ABAQUS,
  bmp,
  exodusCode,
  GMSH,
  gltf,
  MTL,
  npy,
  npz,
  OBJ,
  PLY,
  SAMPLES,
  SCENE,
  STL,
  TRANSFORMATION,
  vtu,
  writtenByPython,
} from './samples.js';

const [GLTF, SHEET] = [JSON.stringify(gltf()), SAMPLES['VTK polygons'][1]()['sheet.vtk']];
const NPY = npy([4, 2], new Float64Array(8));
const QUARTER = Buffer.from(Float64Array.of(0.25).buffer).toString('latin1');
const READER_OF = {
  obj: 'mesh',
  ply: 'mesh',
  stl: 'mesh',
  gltf: 'mesh',
  vtk: 'elements',
  vtu: 'elements',
  msh: 'elements',
  inp: 'elements',
  npy: 'nodal',
  npz: 'points',
  yaml: 'scene',
  json: 'transformation',
};

// biome-ignore format: one case a line
test.for([
  ['a damaged keyword, which would renumber the vertices', 'obj', OBJ, 'v 1.5 0 0', 'vv 1.5 0 0', /:5: "vv" is no OBJ/],
  ['a space inside a number', 'obj', OBJ, 'v 1.5 0 0 1 1 1', 'v 1 500.5 0 2', /:5: the vertex has 4 numbers/],
  ['a hexadecimal number', 'obj', OBJ, '1.25', '0x10', /:6: "0x10" is not a finite number/],
  ['a colour that overflows', 'obj', OBJ, '1 0.5 0', '1e308 0.5 0', /vertex 0 has the colour 1e\+308/],
  ['a cut after a continuation', 'obj', OBJ, 'f 1 2 3\n', 'f 1 2 \\\n', /cut short/],
  ['a face count that is too low', 'ply', `${PLY}3 2 1 0 0\n`, 'ply', 'ply', /more data than the counts/],
  ['a list for a coordinate', 'ply', PLY, 'float x', 'list uchar float x', /cut short|a list/],
  ['a property without a type', 'ply', PLY, 'property float x', 'property', /unknown type ""/],
  ['a NaN colour', 'ply', PLY, '128', 'nan', /vertex 1 has the colour NaN/],
  ['a fourth coordinate', 'stl', STL, '1.5 0 0', '1 500 0 0', /:5: the vertex has 4 numbers/],
  ['indices that name no accessor', 'gltf', GLTF, '"indices":2', '"indices":9', /indices: names none of the file's 6 accessors/],
  ['a mesh that is not there', 'gltf', GLTF, '"mesh":0', '"mesh":1', /nodes\[1\]\.mesh: names none/],
  ['a short vector', 'gltf', GLTF, '[1,2,3]', '[1,2]', /nodes\[0\]\.scale: must have/],
  ['texture coordinates of one number', 'gltf', GLTF, '"VEC2"', '"SCALAR"', /TEXCOORD_0: must name an accessor of VEC2/],
  ['a negative offset', 'gltf', GLTF, '"byteOffset":36', '"byteOffset":-12', /accessors\[1\]\.byteOffset/],
  ['an infinite colour', 'gltf', GLTF, '[0,0,1]', '[0,0,1e999]', /emissiveFactor\[2\]/],
  ['a misspelt animation path', 'gltf', GLTF, '"path":"translation"', '"path":"Translation"', /Did you mean "translation"/],
  ['a short morph target', 'gltf', GLTF, '"count":3,"type":"VEC3","sparse"', '"count":2,"type":"VEC3","sparse"', /differ in length/],
  ['sparse values past their view', 'gltf', GLTF, '"sparse":{"count":2', '"sparse":{"count":4', /accessors\[5\] reaches past/],
  ['a polygon count that is too low', 'vtk', SHEET, 'POLYGONS 2', 'POLYGONS 1', /more points than its 1 cells use/],
  ['a second set of points', 'vtk', SHEET, 'LINES', 'POINTS 1 float 0 0 0 LINES', /POINTS is given twice/],
  ['half a component', 'vtk', SHEET, 'heat float', 'heat float 0.4', /0.4 is no count/],
  ['an unknown byte order', 'vtu', vtu(), 'LittleEndian', 'Big', /byte_order/],
  ['an array without a type', 'vtu', vtu(), 'type="UInt8"', '', /its type, "", is not read/],
  ['a view without its counts', 'msh', GMSH, '3\n0\n3\n3\n', '1\n0\n', /needs three integer tags/],
  ['a node numbered NaN', 'msh', GMSH, '3\n1 0 0 0', '4\nnan 5 5 5\n1 0 0 0', /no whole number/],
  ['decimal commas', 'inp', ABAQUS, '2, 1.5, 0, 0', '2, 1,5, 0, 2', /:8: .*with a point, not a comma/],
  ['a second array', 'npy', Buffer.concat([NPY, NPY]), 'NUMPY', 'NUMPY', /one array in each file/],
  ['a header length that shifts the data', 'npy', NPY, 'v\0{', 'n\0{', /header is cut or damaged/],
  ['a damaged layout', 'npy', NPY, 'False', 'Trua ', /header is cut or damaged/],
  ['a damaged number', 'npz', npz(0), QUARTER, `\x01${QUARTER.slice(1)}`, /natural_coordinates.npy: the file is cut or damaged/],
  ['a damaged name, which would hide an array', 'npz', npz(0), /heat\.npy(?![\s\S]*heat)/, 'heat.npx', /damaged/],
  ['a key twice in JSON', 'json', TRANSFORMATION, '"loop": true', '"loop": true,\n"loop": false', /:8: .*"loop" is given twice/],
  ['a second document', 'yaml', SCENE, 'outputs:', '---\noutputs:', /:26: a second YAML document/],
  ['an alias without an anchor', 'yaml', SCENE, '*paint', '*point', /:14: the alias "point"/],
  ['a key of 100 kB', 'json', TRANSFORMATION, 'loop', 'o'.repeat(100_000), /unknown key "o{60}…"/],
])('%s (%s) is refused', async ([, extension, sample, from, to, message]) => {
  const files = { [`a.${extension}`]: changed(sample, from, to), 'a.mtl': MTL, 'more.inp': '4, 1.5, 1.25, 0\n' };
  expect(await refusalOf(READER_OF[extension], files)).toMatch(message);
});

test.for([
  ['a colour past its palette', { bits: 8, extra: [0, 255], pixels: [0, 2, 0, 0, 0, 0, 0, 0] }, /no colour 2/],
  ['runs that end early', { height: 3, bits: 8, compression: 1, extra: [0], pixels: [2, 0, 0, 1] }, /row 1 of 3/],
  ['a cut jump', { bits: 8, compression: 1, extra: [0], pixels: [2, 0, 0, 2] }, /cut short/],
  ['empty masks', { bits: 16, compression: 3, extra: [0, 0, 0], pixels: Array(8).fill(9) }, /masks are empty/],
])('a BMP with %s is refused, not left black', async ([, fields, message]) => {
  expect(await refusalOf('image', { 'a.bmp': bmp(fields) })).toMatch(message);
});

test.for([
  ['an axis of another length', 'add("coordz", "f8", ["variables"], [0, 0])', /differ in length/],
  [
    'a block of three dimensions',
    'add("connect2", "i4", ["cells", "cells", "corners"], [[[1, 2, 3]]])',
    /"connect2" has 3 dimensions/,
  ],
])('an Exodus file with %s is refused', async ([, code, message], context) => {
  const bytes = writtenByPython(context, 'a.e', exodusCode('NETCDF3_CLASSIC', code));
  expect(await refusalOf('elements', { 'a.e': bytes })).toMatch(message);
});

test('an HDF5 file that is written again after a failure is read anew, not from a cache', async (context) => {
  const [first, second] = ['', 'file["coordx"][1] = 2.5'].map((code) =>
    writtenByPython(context, 'a.e', exodusCode('NETCDF4', code)),
  );
  const path = writeFiles({ 'a.e': first });
  // Only the zlib streams of its arrays are damaged, so the file itself opens.
  const damaged = Buffer.from(first);
  for (let at = damaged.indexOf('x^'); at >= 0; at = damaged.indexOf('x^', at + 1)) damaged[at + 5] ^= 255;
  const outcomes = [];
  for (const bytes of [damaged, first, second]) {
    writeFileSync(path, bytes);
    const { refusal, result } = await readCapped('elements', path, { wantsResult: true });
    outcomes.push(refusal ?? result.mesh.nodes[3]);
  }
  expect(outcomes).toEqual([expect.stringMatching(/damaged/), 1.5, 2.5]);
});

test("a column's name of 100 kB is cut short in the message", async () => {
  const text = `${'a'.repeat(100_000)},ux,uy\n${[2, 1, 3, 4].map((node) => `${node},0.5,0.5\n`).join('')}`;
  expect(await refusalOf('nodal', { 'a.csv': text })).toMatch(/"a{60}…" may hold node numbers/);
});

test('a piece that is listed twice is refused, not laid over itself', async () => {
  const files = SAMPLES.PVTU[1]();
  const twice = changed(files['1.pvtu'], '<Piece', '<Piece Source="1.vtu"/>\n<Piece');
  expect(await refusalOf('elements', { ...files, '1.pvtu': twice })).toMatch(/:4: this piece is listed twice/);
});

test('a damaged manifest of ours says so, and where', async () => {
  const { 'manifest.json': sample } = await SAMPLES.manifest[1]();
  const refusal = (from, to) => refusalOf('manifest', { 'manifest.json': changed(sample, from, to) });
  expect(await refusal('"frames": 1', '"frames": 1000001')).toMatch(
    /json:\d+: frames: must be at most 1000000[\s\S]*damaged/,
  );
  expect(await refusal(/(?<="size": \[\s*)4/, '-4')).toMatch(/cameras\[0\]\.size/);
  expect(await refusal(/"series"[\s\S]*/, '')).toMatch(/cut short[\s\S]*damaged/);
});

test.for([
  ['a short header', 'a.bin', '\x01\0', /cut short/],
  [
    'a length that is no number',
    'a.txt',
    '{"$array": "uint8", "offset": 0, "length": {"valueOf": 1}}',
    /outside the message/,
  ],
  ['deep nesting', 'a.txt', `${'['.repeat(100_000)}${']'.repeat(100_000)}`, /nested too deeply/],
])('a bridge message with %s is refused', async ([, name, text, message]) => {
  expect(await refusalOf('message', { [name]: text })).toMatch(message);
});

test('vertex colours of 0 to 255 in an OBJ are those of 0 to 1, and a material that no library has is named', async () => {
  const colorsOf = async (high) => {
    const text = `v 0 0 0 ${high} 0 0\nv 1 0 0 0 0 0\nv 0 1 0 0 ${high} 0\nf 1 2 3\n`;
    return (await resultOf('mesh', { 'a.obj': text }))[0].mesh.colors.values;
  };
  expect(await colorsOf(255)).toEqual(await colorsOf(1));
  const { warnings } = await outcomeOf('mesh', { 'a.obj': changed(OBJ, 'acier', 'steel'), 'a.mtl': MTL });
  expect(warnings).toEqual([expect.stringContaining('"steel" is in none of its libraries')]);
});

// A reader whose time grows with the square of these takes many minutes, and trips the guard against hangs.
test.for([
  ['carriage returns', 'mesh', 'a.stl', () => `${STL}${'\r'.repeat(2e6)}`],
  ['stray commas', 'scene', 'a.yaml', () => `a: [${','.repeat(2e5)}]`],
  ['continued lines', 'mesh', 'a.obj', () => `${OBJ}g \\\n${'a \\\n'.repeat(5e5)}b\n`],
  ['keys', 'calibration', 'a.yaml', () => Array.from({ length: 1e5 }, (_, i) => `a${i}:\n`).join('')],
  ['letters in quotes', 'table', 'a.csv', () => `1,2,3\n"${'nan'.repeat(3e5)}1"\n`],
])('a long run of %s is no hang', async ([, reader, name, make]) => {
  await outcomeOf(reader, { [name]: make() });
});
