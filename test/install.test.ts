import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { decodeNpy } from '../src/formats/npy.js';
import { readImage } from '../src/index.js';
import { packagePath } from '../src/support/package-files.js';
import { runToEnd, startInBackground } from './helpers/background.js';
import { filesIn } from './helpers/folders.js';
import { needProgram, scratchFolder } from './helpers/programs.js';
import { mean, needBlender, writeInput } from './helpers/scenes.js';

const INSTALL_MILLISECONDS = 600_000;
const LARGEST_TARBALL_BYTES = 1_000_000;

const TYPED_PROGRAM = `
import { Camera, createScene, InputError, renderFrames, type SceneInput } from 'truthcam';

const description: SceneInput = {
  version: 1,
  objects: [{ name: 'wall', shape: { type: 'plane', size: [9, 9] }, position: [0, 0, 2] }],
  cameras: [{ name: 'eye', size: [64, 48], intrinsics: { fx: 50, fy: 50, cx: 31.5, cy: 23.5 } }],
};
const scene = await createScene(description);
const pixel: Float64Array = Camera.from(scene.cameras[0]).project([1, 0, 2]);
// @ts-expect-error The types are real ones, and not \`any\`.
const refusal: unknown = await createScene({ ...description, units: 'inch' }).catch((error: unknown) => error);
for await (const { cameras } of renderFrames(scene, { workers: 2 }))
  console.log(JSON.stringify([cameras.eye.truth.depth?.data[0], [...pixel], refusal instanceof InputError]));
`;

const root = join(realpathSync(scratchFolder()), 'Zoë’s données 試験');
const clone = join(root, 'the clone');
const folderOf = (source) => join(root, `from ${source}`);

/** A user's shell has nothing of the npm script that runs these tests. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache)$)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  TRUTHCAM_HOME: join(root, 'home'),
  TMPDIR: join(root, 'temporary files'),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  // Git for Windows checks out CRLF by default.
  GIT_CONFIG_COUNT: '1',
  GIT_CONFIG_KEY_0: 'core.autocrlf',
  GIT_CONFIG_VALUE_0: 'true',
};
// Within a Git hook these would lead to the real repository.
for (const name of ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE']) delete env[name];

let packed = null;

// All works on a copy, so that no build touches the dist/ that other tests are running.
beforeAll(async () => {
  mkdirSync(env.TMPDIR, { recursive: true });
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of execFileSync('git', list, { cwd: packagePath(), encoding: 'utf8' }).split('\0'))
    if (file && existsSync(packagePath(file))) cpSync(packagePath(file), join(clone, file));
  const git = (...args) => runToEnd(['git', ...args], { cwd: clone, env });
  await git('init', '--quiet');
  await git('add', '--all');
  await git('-c', 'user.name=Test', '-c', 'user.email=', 'commit', '--quiet', '--no-gpg-sign', '-m', 'Copy');
  // The install from git builds from nothing, so this copy need not.
  cpSync(packagePath('dist'), join(clone, 'dist'), { recursive: true });
  [packed] = JSON.parse(await runToEnd(['npm', 'pack', '--json'], { cwd: clone, env }));
}, INSTALL_MILLISECONDS);

test('the tarball holds what runs and its licences, and nothing else', () => {
  const paths = packed.files.map(({ path }) => path);
  expect([...new Set(paths.map((path) => path.split('/')[0]))].sort()).toEqual([
    'LICENSE',
    'README.md',
    'blender-addon',
    'dist',
    'package.json',
    'presets',
    'scenes',
    'schema',
  ]);
  expect(paths).toContain('blender-addon/LICENSE');
  expect(paths.filter((path) => /(^|\/)\.|\.pyc$|\.map$|(?<!\.d)\.ts$/.test(path))).toEqual([]);
  expect(packed.size).toBeLessThan(LARGEST_TARBALL_BYTES);
});

describe.for([
  ['the tarball', () => join(clone, packed.filename)],
  ['a git URL', () => `git+${pathToFileURL(clone).href}`],
])('installed from %s', ([source, specifier]) => {
  const cwd = folderOf(source);
  const npx = (args, more = {}) => runToEnd(['npx', '--no', '--', ...args], { cwd, env: { ...env, ...more } });
  const scene = 'petite scène.json';

  beforeAll(async () => {
    mkdirSync(cwd);
    // Without --prefix, npm would take any project that it finds further up.
    await runToEnd(['npm', 'install', '--prefix', '.', specifier()], { cwd, env });
    await npx(['truthcam', 'init']);
    const starter = parse(readFileSync(join(cwd, 'scene.yaml'), 'utf8'));
    const small = { size: [80, 60], intrinsics: { fx: 150, fy: 150, cx: 39.5, cy: 29.5 } };
    writeInput(scene, { ...starter, cameras: [{ ...starter.cameras[0], ...small }], outputs: undefined }, cwd);
    await npx(['truthcam', 'render', scene]);
  }, INSTALL_MILLISECONDS);

  const rendered = (...parts) => join(cwd, 'out', 'petite scène', ...parts);

  test('init and render give the starter scene, with its truth and report', () => {
    const { shape, data } = decodeNpy(readFileSync(rendered('left/depth/000000.npy')));
    expect(shape).toEqual([60, 80]);
    // The four middle pixels surround the point that the camera looks at.
    expect(mean([2359, 2360, 2439, 2440].map((pixel) => data[pixel]))).toBeCloseTo(Math.hypot(0.08, 0.45), 5);
    expect(readFileSync(rendered('report.html'), 'utf8')).toContain('data:image/');
  });

  test('Blender renders the same scene', async (context) => {
    const blender = { TRUTHCAM_BLENDER: needBlender(context) };
    await npx(['truthcam', 'render', scene, '--renderer', 'blender', '--out', 'à la Blender'], blender);
    const folders = [join(cwd, 'à la Blender'), rendered()];
    const [theirs, ours] = await Promise.all(folders.map((folder) => readImage(join(folder, 'left/image/000000.png'))));
    expect(JSON.parse(readFileSync(join(folders[0], 'manifest.json'), 'utf8')).renderer.blender).toMatch(/^4\.5/);
    // The speckle's mean brightness is far from the background's, and the renderers agree on it to a level of 255.
    expect(Math.abs(mean(theirs.data) - mean(ours.data))).toBeLessThan(1);
    expect(mean(ours.data)).toBeGreaterThan(50);
  });

  test('camcord films the frames into a video, and cammark films that, with shipped presets', async (context) => {
    needProgram(context, 'ffmpeg');
    expect(await npx(['truthcam', 'camcord', 'handheld', rendered('left/image/000000.png'), 'filmé 1.mkv'])).toMatch(
      /^filmé 1\.mkv: 2 frames of 80 x 60/,
    );
    await npx(['cammark', 'handheld', 'filmé 1.mkv', 'deux fois/é.png']);
    expect(readdirSync(join(cwd, 'deux fois'))).toEqual(['000000_é.png', '000001_é.png']);
  });

  test('serve gives the viewer, its scripts and a camera', async (context) => {
    const command = ['npx', '--no', '--', 'truthcam', 'serve', scene];
    const [, origin, token] = await startInBackground(context, command, /^(http:\S+)\/\?token=(\S+)\n/, { cwd, env });
    const get = async (path) => {
      const response = await fetch(`${origin}${path}?token=${token}`);
      expect(response.status, path).toBe(200);
      return Buffer.from(await response.arrayBuffer());
    };
    const page = String(await get('/'));
    const assets = [...page.matchAll(/"\.?\/?([\w./-]+\.(?:js|css))"/g)].map(([, path]) => path);
    expect(assets.join()).toMatch(/three\.module\.js/);
    for (const asset of assets) await get(`/key/${token}/${asset}`);
    const snapshot = await readImage(writeInput('snapshot.png', await get('/cameras/left/snapshot.png'), cwd));
    expect(snapshot.data).toEqual((await readImage(rendered('left/image/000000.png'))).data);
  });

  test('a strictly typed program compiles against it, with no types installed for the purpose, and runs', async () => {
    writeInput('program.mts', TYPED_PROGRAM, cwd);
    const compilerOptions = { strict: true, skipLibCheck: false, module: 'NodeNext', lib: ['ES2022'], types: [] };
    writeInput('tsconfig.json', { compilerOptions, files: ['program.mts'] }, cwd);
    await runToEnd([process.execPath, packagePath('node_modules/typescript/bin/tsc')], { cwd, env });
    expect(JSON.parse(await runToEnd([process.execPath, 'program.mjs'], { cwd, env }))).toEqual([
      2,
      [56.5, 23.5],
      true,
    ]);
  });
});

test('both installs hold the same bytes, although git was told to check out CRLF', () => {
  const [fromTarball, fromGit] = ['the tarball', 'a git URL'].map((source) =>
    filesIn(join(folderOf(source), 'node_modules/truthcam')),
  );
  expect(Object.keys(fromTarball)).toHaveLength(packed.files.length);
  expect(fromGit).toEqual(fromTarball);
});

test(
  "npm start renders in a clone that has no packages yet, and prints only the report's path",
  async () => {
    expect(existsSync(join(clone, 'node_modules'))).toBe(false);
    const report = await runToEnd(['npm', 'start', '--silent'], { cwd: clone, env });
    expect(report).toBe(`${join(clone, 'out/stereo/report.html')}\n`);
    expect(existsSync(report.trim())).toBe(true);
  },
  INSTALL_MILLISECONDS,
);
