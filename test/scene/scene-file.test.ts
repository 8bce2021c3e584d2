import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { InputError, loadScene } from '../../src/index.js';
import { sceneJsonSchema } from '../../src/scene/schema.js';
import { packagePath } from '../../src/support/package-files.js';
import { scratchFolder, truthcam } from '../helpers/programs.js';
import { downCamera, example, writeInput, writeTexture } from '../helpers/scenes.js';

const SCENE = `version: 1
objects:
  - name: pièce
    shape: { type: plane, size: [0.2, 0.1] }
cameras:
  - name: left
    size: [32, 24]
    intrinsics: { fx: 50.5, fy: 50, cx: 15.5, cy: 11.5 }
    distortion: { model: opencv, parameters: [-0.2, 0.1, 0, 0, 0] }
    pose: { rvec: [3.14159, 0, 0], tvec: [0, 0, 0.5] }
`;
const withMesh = (file) => SCENE.replace(/shape: .*/, `mesh: ${file}`);

test.for([
  ['a BOM and CRLF', `\uFEFF${SCENE.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${SCENE}`, 'utf16le')],
  ['UTF-16 big-endian without a mark', Buffer.from(SCENE, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(SCENE, 'latin1')],
  ['JSON indented with tabs', JSON.stringify(parse(SCENE), null, '\t')],
  ['a comment in a Chinese code page', Buffer.from(`# \xb1\xe8\xbc\xad\n${SCENE}`, 'latin1')],
  ['blank lines and comments', `\n\n# title\n---\n${SCENE}\n\n`],
])('a scene saved with %s reads like the clean one', async ([, content]) => {
  expect((await loadScene(writeInput('Scene.YAML', content))).spec).toEqual(
    (await loadScene(writeInput('scene.yaml', SCENE))).spec,
  );
});

describe('bad input ends with exit 2, names the place, and writes nothing', () => {
  test.for([
    [
      'a misspelt key',
      SCENE.replace('intrinsics', 'intrinsiks'),
      /scene\.yaml:8: cameras\[0\]: unknown key "intrinsiks"\. Did you mean "intrinsics"\?/,
    ],
    ['a missing mesh', withMesh('absent.glb'), /scene\.yaml:3: objects\[0\]: mesh: .*absent\.glb: no such file/],
    ['a cut mesh', withMesh('cut.glb'), /cut\.glb: the file is cut short/],
    [
      'a cut texture',
      SCENE.replace('cameras:', '    material: { texture: cut.png }\ncameras:'),
      /material\.texture: .*cut\.png: not a whole PNG/,
    ],
    ['a cut scene', SCENE.slice(0, -20), /scene\.yaml:10: .*cut short/],
    ['fx = 0', SCENE.replace('50.5', '0'), /scene\.yaml:8: cameras\[0\]\.intrinsics\.fx: must be more than 0/],
    [
      '7 parameters',
      SCENE.replace('0, 0, 0] }', '0, 0, 0, 0, 0] }'),
      /scene\.yaml:9: cameras\[0\]\.distortion: .*4, 5, 8, 12 or 14 parameters, not 7/,
    ],
    [
      'a million pixels a side',
      SCENE.replace('[32, 24]', '[1000000, 1000000]'),
      /cameras\[0\]\.size: .*limit of 32,768/,
    ],
    [
      'a name with ../',
      SCENE.replace('left', '../left'),
      /scene\.yaml:6: cameras\[0\]\.name: "\.\.\/left" cannot be a folder's name/,
    ],
    ['a newer version', SCENE.replace('version: 1', 'version: 2\nnovelty: 1'), /scene\.yaml:1: version: 2 is newer/],
  ])('%s', async ([, content, message]) => {
    const folder = scratchFolder();
    writeInput('cut.glb', Buffer.from('glTF\x02\0\0\0\xff\xff\0\0\x10\0\0\0JSON{"as', 'latin1'), folder);
    writeInput(
      'cut.png',
      readFileSync(await writeTexture(64, 64, (u, v) => (u * v * 977) % 1)).subarray(0, 2000),
      folder,
    );
    const { status, stdout, stderr } = truthcam(['render', writeInput('scene.yaml', content, folder)], { cwd: folder });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at /);
    expect([status, stdout, existsSync(join(folder, 'out'))]).toEqual([2, '', false]);
  });

  test.for([
    ['render'],
    ['render', 'absent.yaml'],
    ['render', '.'],
    ['render', 'a.yaml', '--workers', '0'],
    ['render', 'a.yaml', '--renderer', 'gpu'],
    ['rendre'],
  ])('%j', (args) => {
    expect(truthcam(args, { cwd: scratchFolder() })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: /),
    });
  });
});

const bomb = [
  'a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]',
  ...[...'bcdefghijk'].map((name, i) => `${name}: &${name} [${Array(9).fill(`*${'abcdefghijk'[i]}`)}]`),
].join('\n');
const changed = (change) => stringify({ ...parse(SCENE), ...change });

test.for([
  ['an empty file', '', /not a scene/],
  [
    'a name in a Cyrillic code page',
    Buffer.from(SCENE.replace('pièce', '\xc1\xe8\xe4\xe8'), 'latin1'),
    /:3: .*Save the file as UTF-8/,
  ],
  ['a no-break space', SCENE.replace('version: ', 'version:\u00a0'), /no-break spaces/],
  [
    'cameras whose match folders collide',
    changed({ cameras: [downCamera(), downCamera({ name: 'Cam-visible' })], outputs: { truth: ['match'] } }),
    /share the folder match-cam-visible/,
  ],
  ['no version', SCENE.replace('version: 1\n', ''), /version: is missing/],
  ['a decimal comma in braces', SCENE.replace('50.5', '50,5'), /decimal comma/],
  ['a decimal comma in a block', `${SCENE}fps: 29,97\n`, /fps: .*decimal point/],
  ['a key twice', `${SCENE}version: 1\n`, /:11: .*"version" is given twice/],
  ['a misspelt shape', SCENE.replace('plane', 'plain'), /shape\.type: .*Did you mean "plane"/],
  ['a misspelt pose key', SCENE.replace('tvec', 'tvek'), /pose: unknown key "tvek"\. Did you mean "tvec"/],
  ['a misspelt pass', `${SCENE}outputs: { truth: [dept] }`, /truth\[0\]: .*Did you mean "depth"/],
  [
    'a misspelt displacement key',
    SCENE.replace('cameras:', '    displacement: { feild: disp }\ncameras:'),
    /Did you mean "field"/,
  ],
  ['a misspelt lens', SCENE.replace('opencv', 'openvc'), /Did you mean "opencv"/],
  ['an infinite number', SCENE.replace('50.5', '.inf'), /fx: must be a finite number/],
  [
    'a camera that looks along its up',
    changed({ cameras: [downCamera({ pose: { position: [0, 0, 1], lookAt: [0, 0, 0] } })] }),
    /pose: .*up: \[0, 1, 0\]/,
  ],
  [
    'cameras that differ in case',
    changed({ cameras: [downCamera({ name: 'Left' }), downCamera({ name: 'left' })] }),
    /cameras\[1\]\.name: "left" would share a folder with cameras\[0\]/,
  ],
  [
    'objects of one name',
    changed({ objects: Array(2).fill({ name: 'a', shape: { type: 'box' } }) }),
    /objects\[1\]\.name/,
  ],
  ["a camera named like the output's own folder", SCENE.replace('left', 'Meshes'), /"Meshes" would share a folder/],
  ['a name that Windows reserves', SCENE.replace('left', 'CON'), /cannot be a folder's name/],
  ['a mesh and a shape', SCENE.replace('cameras:', '    mesh: a.obj\ncameras:'), /exactly one of/],
  ['a URL', withMesh('https://example.com/a.glb'), /is a URL, and none is fetched/],
  ['too many triangles', SCENE.replace('0.1] }', '0.1], divisions: [100000, 100000] }'), /limit of 50 million/],
  ['too many frames', `${SCENE}frames: 1000001`, /limit of 1 million/],
  [
    'too many speckles',
    SCENE.replace('cameras:', '    material: { speckle: { diameter: 1e-7 } }\ncameras:'),
    /limit of 20 million.*units/,
  ],
  ['aliases that multiply', bomb, /alias/],
  ['an alias of itself', 'a: &a [*a]', /64 levels/],
  ['deep nesting', `a: ${'['.repeat(100_000)}`, /64 levels/],
])('%s is refused', async ([, content, message]) => {
  const failure = await loadScene(writeInput('scene.yaml', content)).catch((error) => error);
  expect(failure).toBeInstanceOf(InputError);
  expect(failure.message).toMatch(message);
  expect(failure.message).toContain('scene.yaml');
});

test('the published JSON Schema is current, takes our examples, and refuses a misspelt key', () => {
  const schema = JSON.parse(readFileSync(packagePath('schema/scene.schema.json'), 'utf8'));
  expect(schema, 'run: npm run schema').toEqual(sceneJsonSchema());
  const accepts = new Ajv({ strict: false }).compile(schema);
  const scenes = readdirSync(example(''))
    .filter((file) => file.endsWith('.yaml'))
    .map((file) => parse(readFileSync(example(file), 'utf8')))
    .filter(({ cameras }) => cameras);
  expect(scenes.length).toBeGreaterThan(1);
  for (const scene of scenes) expect(accepts(scene), JSON.stringify(accepts.errors)).toBe(true);
  expect(accepts(parse(SCENE.replace('intrinsics', 'intrinsiks')))).toBe(false);
});

test('init writes a scene that renders without a warning, and never writes over one', () => {
  const cwd = scratchFolder();
  expect(truthcam(['init'], { cwd })).toMatchObject({ status: 0, stdout: 'scene.yaml\n' });
  expect(truthcam(['init'], { cwd })).toMatchObject({ status: 2, stderr: expect.stringContaining('exists already') });
  const { status, stdout, stderr } = truthcam(['render', 'scene.yaml'], { cwd });
  expect([status, stderr.includes('warning')]).toEqual([0, false]);
  expect(stdout.trim().endsWith(join('out', 'scene', 'report.html'))).toBe(true);
  expect(readdirSync(dirname(stdout.trim()))).toEqual([
    'cameras.json',
    'left',
    'manifest.json',
    'report.html',
    'right',
  ]);
});
