import { expect, test } from 'vitest';
import { changed, inOpeningOrder, outcomeOf, refusalOf, resultOf } from './inputs.js';
import { gltf, MTL, OBJ, PRESET, PVD, SAMPLES, SCENARIO, SCENE, TRANSFORMATION, vtu } from './samples.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const latin1 = (text) => Buffer.from(text, 'latin1');

const FORMS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'two byte-order marks': (text) => `\ufeff\ufeff${text}`,
  'UTF-16': (text) => utf16(`\ufeff${text}`),
  'big-endian UTF-16 without a mark': (text) => utf16(text).swap16(),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank lines at both ends': (text) => `\n\n${text}\n \n`,
  'a DOS end-of-file mark': (text) => `${text}\x1a`,
};

const BINARY = /binary|GLB|(zlib|LZ4|raw|endian) VTU|Exodus|NP[YZ]|BMP|message/;

test.for(Object.keys(SAMPLES).filter((name) => !BINARY.test(name)))(
  '%s reads the same in every saved form',
  async (name) => {
    const [reader, make, opened] = SAMPLES[name];
    const files = await make();
    const [[file, content]] = Object.entries(files);
    // A texture's path holds the folder, which is a new one each time.
    const read = async (saved) =>
      JSON.stringify(await resultOf(reader, inOpeningOrder({ ...files, [file]: saved }, opened))).replace(
        /"path":"[^"]*"/g,
        '',
      );
    const clean = await read(content);
    for (const [form, save] of Object.entries(FORMS)) expect(await read(save(String(content))), form).toBe(clean);
  },
);

/** "Камера" in Windows-1251, and "表示" in Shift JIS, whose second byte is a backslash. */
const [CYRILLIC, JAPANESE] = ['\xca\xe0\xec\xe5\xf0\xe0', '\x95\x5c\x8e\xa6'];
const ros = (name) =>
  `image_width: 8\nimage_height: 6\ncamera_name: ${name}\nK: [5, 0, 3, 0, 5, 2, 0, 0, 1]\nD: [0, 0, 0, 0, 0]\n`;

test.for([
  ['scene', 'a.yaml', SCENE.replace('name: left', `name: ${CYRILLIC}`)],
  ['calibration', 'a.yaml', ros(CYRILLIC)],
  ['calibration', 'a.yaml', ros('g\xb3owna')],
  ['calibration', 'a.yaml', ros(`"${JAPANESE}"`)],
  ['transformation', 'a.json', TRANSFORMATION.replace('"loop"', `"background": "${CYRILLIC}.jpg", "loop"`)],
  ['scenario', 'a.xml', SCENARIO.replace('blur', CYRILLIC)],
  ['mesh', 'a.gltf', JSON.stringify(gltf()).replace('plate', CYRILLIC)],
  ['elements', 'a.pvd', PVD.replace('0.vtu', `${CYRILLIC}.vtu`)],
  ['elements', 'a.inp', `*Include, input=${CYRILLIC}.inp\n`],
])('a name in another code page is refused as that (%s, %s)', async ([reader, name, text]) => {
  expect(await refusalOf(reader, { [name]: latin1(text) })).toMatch(/[Ss]ave the file (that holds it )?as UTF-8/);
});

test('a missing library whose name is in another code page says why', async () => {
  const { warnings } = await outcomeOf('mesh', {
    'a.obj': latin1(OBJ.replace('a.mtl', `${CYRILLIC}.mtl`)),
    'Камера.mtl': MTL,
  });
  expect(warnings).toEqual([expect.stringMatching(/is missing.*legacy code page/)]);
});

test.for([
  ['Windows-1252', latin1(ros('cam\xe9ra\x8c')), 'caméraŒ'],
  ['UTF-8 with a stray byte', Buffer.concat([Buffer.from(ros('Камера-é')), latin1('# \xe9\n')]), 'Камера-é'],
  ['a code page, in a value that is not used', latin1(`${ros('left')}date: ${CYRILLIC}\n`), 'left'],
  ['two files joined, each with its mark', `\ufeff# Rig\n\ufeff${ros('left')}`, 'left'],
])("a camera's name is read from %s", async ([, content, name]) => {
  expect((await resultOf('calibration', { 'a.yaml': content }))[0].name).toBe(name);
});

test('XML is read in the code page that it declares', async () => {
  const scenario = latin1(SCENARIO.replace('UTF-8', 'windows-1251').replace('blur', CYRILLIC));
  expect((await resultOf('scenario', { 'a.xml': scenario, 'Камера.xml': PRESET })).defocus.gaussianBlur.sigma).toBe(
    1.5,
  );
  const grid = latin1(vtu().replace('"1.0"?>', '"1.0" encoding="Shift_JIS"?>').replace('disp', JAPANESE));
  expect((await resultOf('elements', { 'a.vtu': grid })).fields[0][0]).toBe('表示');
});

test('YAML 1.1 and merge keys change no value', async () => {
  const merged = changed(
    SCENE,
    'material: *paint',
    'material: { unlit: true, <<: [*paint, { unlit: false, color: 0 }] }',
  );
  const { seed, objects } = await resultOf('scene', { 'a.yaml': `%YAML 1.1\n---\nseed: 010\n${merged}---\n` });
  expect([seed, objects[1].material]).toMatchObject([10, { color: [1, 0, 0.5], unlit: true }]);
});

test.for(['(1.25)', '1.25-', '"1,234.5"', 'n/a', '#DIV/0!', 'about 2'])(
  'a labelled first row that holds %s is refused, not dropped as a title',
  async (cell) => {
    const text = `name,x,y,z\nfirst,0.5,${cell},3\nsecond,1,2,3\n`;
    expect(await refusalOf('table', { 'a.csv': text })).toMatch(/a.csv:2: column 3 holds/);
  },
);

test('a first row without any value is refused, and labels may outnumber the numbers or hold any punctuation', async () => {
  expect(await refusalOf('table', { 'a.csv': 'x,y,z\nnull,null,null\n1,2,3\n' })).toMatch(/a.csv:2: column 1/);
  const text = 'name,set,note,by,x,y,z\nfirst;one,top,fine\tthere,Ann,1,2,3\n';
  expect(await resultOf('table', { 'a.csv': text })).toEqual([[1, 2, 3]]);
});

test('nodal tables may have columns of notes, but no axis without values', async () => {
  const table = (header, row) => ({ 'a.csv': `${header}\n${[4, 3, 2, 1].map(row).join('\n')}\n` });
  const moves = [1, 2, 3, 4].flatMap((node) => [node / 4, 0.5, 0]);
  const read = async (...parts) => (await resultOf('nodal', table(...parts)))[0];
  expect(await read('Part,Node,U1,U2,U3', (node) => `PLATE-1,${node},${node / 4},0.5,0`)).toEqual(moves);
  expect(await read('uy,ux,node,notes', (node) => `0.5,${node / 4},${node},${node === 2 ? 'checked' : ''}`)).toEqual(
    moves,
  );
  expect(
    await refusalOf(
      'nodal',
      table('node,ux,uy,uz', (node) => `${node},1,2,`),
    ),
  ).toMatch(/:2: column 4 is empty/);
});
