import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { packagePath } from '../../src/support/package-files.js';
import { findProgram } from '../../src/support/programs.js';

export const CLI = packagePath('dist/cli/main.js');

export const venvPython = (name) =>
  packagePath('.venv', name, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');

/** Skips the test, naming the install command, where `present` is false. In CI that is a failure. */
export function need(context, present, what, install) {
  if (present) return;
  const message = `${what} is missing. Install it with: ${install}`;
  if (process.env.CI === 'true') throw new Error(message);
  context.skip(message);
}

export function needProgram(context, name, debianPackage = name) {
  const path = findProgram(name);
  need(context, path, name, `apt-get install ${debianPackage}`);
  return path;
}

/** The path of one of other people's files in ../shared/data. The test skips where that folder is absent. */
export function sharedData(context, ...parts) {
  const path = packagePath('..', 'shared', 'data', ...parts);
  if (!existsSync(packagePath('..', 'shared', 'data'))) context.skip('../shared/data is absent');
  return path;
}

/** Runs Python with the oracles. The code reads `data` and sets `result`; arrays become lists, and NaN survives. */
export function python(context, code, data = null) {
  need(context, existsSync(venvPython('oracles')), 'Python 3.11', 'apt-get install python3-venv && npm test');
  const input = JSON.stringify({ code, data }, (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value));
  const output = execFileSync(venvPython('oracles'), [packagePath('test/python/run_snippet.py')], {
    input,
    encoding: 'utf8',
    maxBuffer: 2 ** 29,
  });
  return JSON.parse(output, (_, value) => (['NaN', 'Infinity', '-Infinity'].includes(value) ? Number(value) : value));
}

/** Runs the built command line to its end. */
export function truthcam(args, options = {}) {
  const env = { ...process.env, ...options.env };
  return spawnSync(process.execPath, [CLI, ...args], { encoding: 'utf8', maxBuffer: 2 ** 29, ...options, env });
}

/** Starts the command line; `done` resolves with its status and output. */
export function startTruthcam(args, options = {}) {
  let child = null;
  const done = new Promise((resolve) => {
    const env = { ...process.env, ...options.env };
    child = execFile(process.execPath, [CLI, ...args], { ...options, env }, (_, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
  });
  return { child, done };
}

const folders = [];
afterAll(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A new empty folder, removed after this file's tests. */
export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'truthcam-test-')));
  return folders.at(-1);
}
