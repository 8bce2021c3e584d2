import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dataFolder, findBlender, privateBlender } from '../../src/blender/find-blender.js';
import { pythonCommands } from '../../src/blender/install.js';
import { findProgram, findProgramOn } from '../../src/support/programs.js';
import { scratchFolder } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';
import { computer } from './computers.js';

const FOUNDATION = 'C:\\Program Files\\Blender Foundation';
const INSTALLED = `${FOUNDATION}\\Blender 4.5\\blender.exe`;

test('on Windows, PATH may have quotes and gaps, and shims that need a shell are passed over', () => {
  const real = 'D:\\Mes outils\\bin\\ffmpeg.exe';
  const files = ['C:\\npm\\ffmpeg', 'C:\\npm\\ffmpeg.cmd', real, 'C:\\ffmpeg\\bin\\ffmpeg.exe'];
  const windows = computer('win32', files, { PATH: 'C:\\npm;;"D:\\Mes outils\\bin\\"' });
  for (const name of ['ffmpeg', 'ffmpeg.exe', real, `"${real}"`, 'D:/Mes outils/bin/ffmpeg'])
    expect(findProgramOn(windows, name), name).toBe(real);
  expect(findProgramOn(windows, 'C:/ffmpeg/bin/FFMPEG.EXE')).toBe('C:\\ffmpeg\\bin\\FFMPEG.EXE');
  expect(findProgramOn(windows, 'C:\\npm\\ffmpeg.cmd')).toBeUndefined();
});

test('an empty entry of PATH does not stand for the current folder, which may be one of downloads', () => {
  const here = join(process.cwd(), 'ffmpeg');
  expect(findProgramOn(computer('linux', [here], { PATH: ':/usr/bin:' }), 'ffmpeg')).toBeUndefined();
  expect(findProgramOn(computer('linux', [here]), './ffmpeg')).toBe(here);
});

test('on this computer, neither a folder nor a file that may not run is a program', () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'folder'));
  chmodSync(writeInput('mon outil', '', folder), 0o755);
  writeInput('text', '', folder);
  expect(['folder', 'text', 'mon outil'].map((name) => findProgram(join(folder, name)))).toEqual([
    undefined,
    undefined,
    join(folder, 'mon outil'),
  ]);
});

test.for([
  ['win32', [`${FOUNDATION}\\Blender 4.10\\blender.exe`, INSTALLED, `${FOUNDATION}\\Blender 5.0\\readme.html`]],
  ['win32', ['C:\\Program Files (x86)\\Steam\\steamapps\\common\\Blender\\blender.exe']],
  ['darwin', ['/Applications/Blender.app/Contents/MacOS/Blender']],
  ['darwin', ['/Users/zoë/Applications/Blender 4.5.app/Contents/MacOS/Blender']],
  ['linux', ['/opt/blender-4.10.0-linux-x64/blender', '/opt/blender-4.9.1-linux-x64/blender']],
  ['linux', ['/snap/bin/blender']],
])('on %s, the newest Blender is found in %j', ([name, files]) => {
  expect(findBlender(undefined, computer(name, files))).toEqual({ path: files[0], kind: 'blender' });
  expect(findBlender(undefined, computer(name))).toBeUndefined();
});

test.for([
  ['win32', `"${INSTALLED}"`, INSTALLED, 'blender'],
  ['win32', `"${FOUNDATION}\\Blender 4.5\\"`, INSTALLED, 'blender'],
  ['win32', `${FOUNDATION}\\Blender 4.5\\blender-launcher.exe`, INSTALLED, 'blender'],
  ['win32', 'D:\\envs\\bpy', 'D:\\envs\\bpy\\Scripts\\python.exe', 'python'],
  ['win32', '\\\\lab\\apps\\Python.exe', '\\\\lab\\apps\\Python.exe', 'python'],
  ['win32', 'C:\\Windows\\py', 'C:\\Windows\\py.exe', 'python'],
  ['darwin', '/Volumes/B/Blender.app', '/Volumes/B/Blender.app/Contents/MacOS/Blender', 'blender'],
  ['linux', '/srv/mon env', '/srv/mon env/bin/python', 'python'],
])('on %s, TRUTHCAM_BLENDER may be %s', ([name, named, path, kind]) => {
  const files = [path, `${FOUNDATION}\\Blender 4.5\\blender-launcher.exe`];
  expect(findBlender(undefined, computer(name, files, { TRUTHCAM_BLENDER: named }))).toEqual({ path, kind });
});

test('a named Blender that is a batch file is refused, and no other is used in its place', () => {
  const windows = computer('win32', ['C:\\bin\\blender.cmd', INSTALLED]);
  expect(() => findBlender('C:\\bin\\blender.cmd', windows)).toThrow(/a script that needs a shell/);
});

test.for([
  ['win32', 'C:\\Users\\Zoë Müller\\AppData\\Local\\truthcam\\blender\\Scripts\\python.exe', INSTALLED],
  ['darwin', '/Users/zoë/Library/Application Support/truthcam/blender/bin/python', '/usr/local/bin/blender'],
  ['linux', '/home/zoë/.local/share/truthcam/blender/bin/python', '/usr/local/bin/blender'],
])('on %s, the private Blender comes first, once it is whole', ([name, python, other]) => {
  const { marker } = privateBlender(computer(name));
  const find = (files) => findBlender(undefined, computer(name, files, { PATH: '/usr/local/bin' }));
  expect(find([python, other]).path).toBe(other);
  expect(find([python, other, marker])).toEqual({ path: python, kind: 'python' });
});

test('the data folder follows the environment, and is never relative', () => {
  expect(dataFolder(computer('win32', [], { LOCALAPPDATA: 'E:\\Local' }))).toBe('E:\\Local\\truthcam');
  expect(dataFolder(computer('win32', [], { TRUTHCAM_HOME: '"E:\\my data"' }))).toBe('E:\\my data');
  expect(dataFolder(computer('linux', [], { XDG_DATA_HOME: '/data' }))).toBe('/data/truthcam');
  expect(dataFolder(computer('linux', [], { TRUTHCAM_HOME: 'here' }))).toBe(join(process.cwd(), 'here'));
});

test("Python is tried through Windows' launcher first, and elsewhere by its versioned name", () => {
  const windows = computer('win32', ['C:\\Apps\\python3.exe', 'C:\\Windows\\py.exe'], { PATH: 'C:\\Apps;C:\\Windows' });
  expect(pythonCommands(windows)).toEqual([['C:\\Windows\\py.exe', '-3.11'], ['C:\\Apps\\python3.exe']]);
  const mac = computer('darwin', ['/usr/bin/python3', '/brew/python3.11', '/brew/py'], { PATH: '/usr/bin:/brew' });
  expect(pythonCommands(mac)).toEqual([['/brew/python3.11'], ['/usr/bin/python3']]);
});
