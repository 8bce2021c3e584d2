import { linkSync, readdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { beforeEach, expect, test, vi } from 'vitest';
import { checkWritableName, renameOver, writeAtomically } from '../../src/support/atomic.js';
import { InputError, RunError } from '../../src/support/errors.js';
import { isSameFile } from '../../src/support/same-file.js';
import { scratchFolder } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';

vi.mock('node:fs', async (original) => {
  const actual = await original();
  return { ...actual, renameSync: vi.fn(actual.renameSync) };
});
vi.mock('node:timers/promises', () => ({ setTimeout: vi.fn() }));
beforeEach(() => {
  renameSync.mockReset();
  delay.mockReset();
});

const refusal = (code) => () => {
  throw Object.assign(new Error(code), { code, syscall: 'rename' });
};

function twoFiles() {
  const folder = scratchFolder();
  return [writeInput('draft', 'new', folder), writeInput('depth.npy', 'old', folder)];
}

test('on Windows a rename waits for a reader to let go', async () => {
  const [from, to] = twoFiles();
  for (const code of ['EPERM', 'EBUSY', 'EACCES']) renameSync.mockImplementationOnce(refusal(code));
  await renameOver(from, to, 'win32');
  expect(readFileSync(to, 'utf8')).toBe('new');
});

test('on Windows a file that stays open is named after five seconds, and is left as it was', async () => {
  const [from, to] = twoFiles();
  renameSync.mockImplementation(refusal('EPERM'));
  const error = await renameOver(from, to, 'win32').catch((caught) => caught);
  expect(error).toBeInstanceOf(RunError);
  expect(error.message).toMatch(/depth\.npy: it is open in another program/);
  expect(delay.mock.calls.reduce((sum, [milliseconds]) => sum + milliseconds, 0)).toBe(5000);
  expect(readFileSync(to, 'utf8')).toBe('old');
});

test.for([
  ['linux', 'EPERM'],
  ['win32', 'ENOSPC'],
])('on %s, waiting does not mend %s', async ([platform, code]) => {
  renameSync.mockImplementationOnce(refusal(code));
  await expect(renameOver(...twoFiles(), platform)).rejects.toMatchObject({ code });
});

test('a write whose rename fails leaves no temporary file', async () => {
  const folder = scratchFolder();
  renameSync.mockImplementation(refusal('EBUSY'));
  await expect(writeAtomically(join(folder, 'a.png'), 'new')).rejects.toThrow(/a\.png: .*another program/);
  expect(readdirSync(folder)).toEqual([]);
});

test.for(['nul', 'out\\CON.png', 'C:\\runs\\aux\\a.npy', 'out/12:30/a.png', 'run.\\a.png', 'run \\a.png', 'why?.png'])(
  'only Windows refuses to write %s',
  (path) => {
    expect(() => checkWritableName(path, 'win32')).toThrow(InputError);
    expect(() => checkWritableName(path, 'darwin')).not.toThrow();
  },
);

test.for([
  'C:\\Mes données\\.cache\\console.png',
  'c:relative.png',
  '..\\..\\out/./a.png',
  '\\\\lab\\share$\\a.png',
  '\\\\?\\C:\\long\\a.png',
])('Windows may write %s', (path) => {
  expect(() => checkWritableName(path, 'win32')).not.toThrow();
});

test('a file is known under another name, as on a disk that ignores letter case', () => {
  const folder = scratchFolder();
  const [rig, copy] = ['rig.json', 'copy.json'].map((name) => writeInput(name, '{}', folder));
  const [upper, link, missing] = ['RIG-2.JSON', 'link', 'missing'].map((name) => join(folder, name));
  linkSync(rig, upper);
  symlinkSync(folder, link, 'junction');
  expect([upper, join(link, 'rig.json'), copy].map((path) => isSameFile(rig, path))).toEqual([true, true, false]);
  expect(isSameFile(missing, missing)).toBe(false);
});
