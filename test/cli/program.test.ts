import { closeSync, existsSync, linkSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { decimalNumber } from '../../src/cli/options.js';
import { createProgram } from '../../src/cli/program.js';
import { scratchFolder, truthcam } from '../helpers/programs.js';
import { downCamera, example, writeInput } from '../helpers/scenes.js';

const RIG = { version: 1, cameras: ['left', 'right'].map((name) => downCamera({ name })) };

test.for([
  [['render', example('starter.yaml'), '--out', ''], /option '--out <dir>' is empty/],
  [['blender', 'addon', '--out='], /option '--out <file>' is empty/],
  [['init', ''], /argument 'path' is empty/],
  [['convert', example('starter.yaml'), ''], /argument 'files' is empty/],
  [['dataset', 'run', '--to', 'tiff', '--out', '.'], /is the current folder/],
  [['calibrate', 'data', '--board', '9x6', '--square', '1', '--size', '9x6'], /--size is for a --start file/],
  [['rendr'], /Did you mean render/],
  [[], /Usage: truthcam/],
])('%j is bad input, and writes nothing', ([args, message]) => {
  const cwd = scratchFolder();
  expect(truthcam(args, { cwd })).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
  expect(readdirSync(cwd)).toEqual([]);
});

test('calibrate takes the --size that a --start file without one asks for', () => {
  const cwd = scratchFolder();
  const matrix = { type_id: 'opencv-matrix', rows: 3, cols: 3, dt: 'd', data: [500, 0, 320, 0, 500, 240, 0, 0, 1] };
  const lens = { ...matrix, rows: 1, cols: 4, data: [0, 0, 0, 0] };
  const start = writeInput('start.json', { camera_matrix: matrix, distortion_coefficients: lens }, cwd);
  const args = ['calibrate', 'photos', '--board', '9x6', '--square', '1', '--start', start];
  expect(truthcam(args, { cwd }).stderr).toMatch(/start\.json: .*--size/);
  expect(truthcam([...args, '--size', '640x480'], { cwd }).stderr).toMatch(/^error: photos/m);
});

test('convert does not take its input for its output under another name', () => {
  const cwd = scratchFolder();
  linkSync(writeInput('rig.json', RIG, cwd), join(cwd, 'same.json'));
  const { status, stderr } = truthcam(['convert', 'rig.json', 'same.json', '--camera', 'left'], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining('--overwrite')]);
});

test('results that do not fit on the disk are a failure, in one line', (context) => {
  if (!existsSync('/dev/full')) context.skip('this system has no /dev/full');
  const full = openSync('/dev/full', 'w');
  const args = ['project', writeInput('rig.json', RIG), writeInput('points.csv', '0,0,0\n')];
  const { status, stderr } = truthcam(args, { stdio: ['ignore', full, 'pipe'] });
  closeSync(full);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: .*standard output .*ENOSPC.*\n$/)]);
});

test('decimal flags take a point or a comma, and nothing else that JavaScript calls a number', () => {
  const parse = decimalNumber('a number');
  expect(['0.025', '0,025', ' -1 ', '.5', '2e-3'].map(parse)).toEqual([0.025, 0.025, -1, 0.5, 0.002]);
  for (const text of ['', '0x10', 'Infinity', '1e999', '25mm', '1,000.5']) expect(() => parse(text), text).toThrow();
});

test('every command, argument and flag has help, which fits a terminal of 80 columns', () => {
  const withChildren = (command) => [command, ...command.commands.flatMap(withChildren)];
  for (const command of withChildren(createProgram())) {
    const helps = [...command.options, ...command.registeredArguments].map(({ description }) => description);
    expect([command.description(), ...helps], command.name()).not.toContain('');
    command.configureOutput({ getOutHelpWidth: () => 80 });
    expect(command.helpInformation()).not.toMatch(/.{81}/);
  }
});

/** The packages that a command line imports. */
function packagesLoadedBy(args) {
  const cwd = scratchFolder();
  writeInput('rig.json', RIG, cwd);
  writeInput('points.csv', '0,0,0\n', cwd);
  const hook = `import { appendFileSync } from 'node:fs';
export const load = (url, context, next) => (appendFileSync('loaded', url + '\\n'), next(url, context));`;
  const hookUrl = JSON.stringify(pathToFileURL(writeInput('hook.mjs', hook, cwd)).href);
  writeInput('register.mjs', `(await import('node:module')).register(${hookUrl});`, cwd);
  expect(truthcam(args, { cwd, env: { NODE_OPTIONS: '--import ./register.mjs' } }).status).toBe(0);
  return new Set(readFileSync(join(cwd, 'loaded'), 'utf8').match(/(?<=node_modules\/)(@[^/]+\/)?[^/]+/g));
}

test('a command loads only the packages that it needs', () => {
  for (const args of [['--help'], ['init']]) expect(packagesLoadedBy(args)).toEqual(new Set(['commander']));
  const heavy = /sharp|three|gltf|draco|h5wasm|bullmq|redis|piscina|^ws$/;
  const loaded = [...packagesLoadedBy(['project', 'rig.json', 'points.csv'])];
  expect(loaded).toContain('zod');
  expect(loaded.filter((name) => heavy.test(name))).toEqual([]);
});
