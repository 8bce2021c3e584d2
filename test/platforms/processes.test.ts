import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { dataFolder } from '../../src/blender/find-blender.js';
import { recordServer } from '../../src/live/panel/server-record.js';
import { endProcessTree } from '../../src/support/end-process.js';
import { packagePath } from '../../src/support/package-files.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';
import { computer, HOMES } from './computers.js';

vi.mock('node:child_process', async (original) => {
  const actual = await original();
  return { ...actual, spawnSync: vi.fn(actual.spawnSync) };
});
afterEach(() => {
  spawnSync.mockReset();
  vi.unstubAllEnvs();
});

const endedPid = () => spawnSync(process.execPath, ['-e', '']).pid;

test('ending a wrapper script also ends the program that it started', async () => {
  const wrapper = spawn('sh', ['-c', 'sleep 600 & echo started; wait'], { detached: true });
  await once(wrapper.stdout, 'data');
  endProcessTree(wrapper);
  // The pipe closes only when both have let go of it.
  expect(await once(wrapper, 'close')).toEqual([null, 'SIGKILL']);
});

test("on Windows the tree is ended by the system's taskkill, unless the child's number may be another's by now", () => {
  const windows = computer('win32', ['D:\\WINNT\\System32\\taskkill.exe'], { SystemRoot: 'D:\\WINNT' });
  spawnSync.mockReturnValue({ status: 0 });
  const child = { pid: 4242, exitCode: null, signalCode: null, kill: vi.fn() };
  endProcessTree(child, windows);
  endProcessTree({ ...child, exitCode: 0 }, windows);
  expect(spawnSync.mock.calls.map(([program, args]) => [program, ...args])).toEqual([
    ['D:\\WINNT\\System32\\taskkill.exe', '/pid', '4242', '/t', '/f'],
  ]);
  expect(child.kill).toHaveBeenCalledOnce();
});

/** A data folder with the records of a server that runs, of one that has ended, and a damaged one. */
function homeWithRecords() {
  const home = scratchFolder();
  mkdirSync(join(home, 'servers'));
  for (const [port, pid] of [process.pid, endedPid()].entries())
    writeInput(`servers/${port}.json`, { version: 1, port, token: 'é', pid }, home);
  writeInput('servers/2.json', '{', home);
  vi.stubEnv('TRUTHCAM_HOME', home);
  return home;
}

test('a new server clears away the records of those that were killed, and later its own', () => {
  const folder = join(homeWithRecords(), 'servers');
  const remove = recordServer(3, 'token');
  expect(readdirSync(folder)).toEqual(['0.json', '2.json', '3.json']);
  remove();
  expect(readdirSync(folder)).toEqual(['0.json', '2.json']);
});

const withServers = (context, code, data) =>
  python(
    context,
    `import os, runpy, subprocess, types
servers = types.SimpleNamespace(**runpy.run_path(${JSON.stringify(packagePath('blender-addon/truthcam/sidebar/servers.py'))}))
${code}`,
    data,
  );

test('the sidebar looks for servers where they leave their records, on every system', (context) => {
  const cases = Object.entries(HOMES).flatMap(([name, home]) => {
    const other = name === 'win32' ? 'D:\\Mes données' : '/mnt/mes données';
    const own = name === 'win32' ? `"${other}"` : other;
    return [{}, { LOCALAPPDATA: other, XDG_DATA_HOME: other }, { TRUTHCAM_HOME: own }].map((env) => [name, env, home]);
  });
  expect(withServers(context, 'result = [servers.data_folder(*case) for case in data]', cases)).toEqual(
    cases.map(([name, env]) => dataFolder(computer(name, [], env))),
  );
});

test('the sidebar passes over ended servers, but on Windows sends no signal to find that out', (context) => {
  homeWithRecords();
  const code = 'result = [sorted(servers.running(platform)) for platform in data]';
  const [elsewhere, onWindows] = withServers(context, code, ['linux', 'win32']);
  expect(elsewhere).toEqual([[0, 'é']]);
  expect(onWindows.map(([port]) => port)).toEqual([0, 1]);
});

test("the sidebar starts npm's launcher although Node is not on PATH", (context) => {
  const bin = scratchFolder();
  chmodSync(writeInput('node', '#!/bin/sh\necho found\n', bin), 0o755);
  chmodSync(writeInput('truthcam', '#!/usr/bin/env node\n', bin), 0o755);
  vi.stubEnv('PATH', [scratchFolder(), scratchFolder()].join(delimiter));
  const code = 'result = subprocess.check_output([data], env=servers.environment_for(data), text=True)';
  expect(withServers(context, code, join(bin, 'truthcam'))).toBe('found\n');
});

test('on Windows the sidebar ends its server with all that the shim started', (context) => {
  const root = scratchFolder();
  mkdirSync(join(root, 'System32'));
  chmodSync(writeInput('System32/taskkill.exe', '#!/bin/sh\necho "$@" >> "$SYSTEMROOT/calls"\n', root), 0o755);
  vi.stubEnv('SYSTEMROOT', root);
  const code = `server = subprocess.Popen(["sleep", "600"])
servers.stop(server, "win32")
servers.stop(server, "win32")
result = [server.pid, server.poll() is not None]`;
  const [pid, hasEnded] = withServers(context, code);
  expect([readFileSync(join(root, 'calls'), 'utf8'), hasEnded]).toEqual([`/pid ${pid} /t /f\n`, true]);
});
