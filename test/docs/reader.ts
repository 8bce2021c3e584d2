import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { packagePath } from '../../src/support/package-files.js';
import { freePort, runToEnd, startInBackground } from '../helpers/background.js';
import { need, needProgram, scratchFolder, venvPython } from '../helpers/programs.js';
import { needBlender, writeInput } from '../helpers/scenes.js';

/** Commands that run until stopped, and what they print when they are ready. */
const SERVERS = [
  [/^(npx )?truthcam serve\b/, /\?token=(?<token>\S+)\n/],
  [/^(npx )?truthcam worker\b/, /Waiting for jobs/],
  [/^redis-server\b/, /Ready to accept/],
];

/** What Slurm sets, and what the manual tells its reader to set. */
const VARIABLES = { SLURM_ARRAY_TASK_ID: '3', SLURM_CPUS_PER_TASK: '1', SECRET: 'sesame', HEAD: '127.0.0.1' };

const numbersIn = (text) =>
  (text.match(/-?\d+(\.\d+)?(e-?\d+)?/g) ?? []).map((word) => Number(Number(word).toFixed(6)));

/** Where a line that prints ends in a comment of numbers alone, those are what it must print. */
function expectPromisedNumbers(code, output) {
  const printed = output.split('\n').map((line) => numbersIn(line).join(' '));
  for (const [, promised] of code.matchAll(/^ *(?:console\.log|print)\(.*(?:\/\/|#) ([-\d.,()[\] ]+)$/gm))
    expect(printed).toContain(numbersIn(promised).join(' '));
}

/** Someone who follows one page, in a folder that has truthcam installed and the example scenes. */
export class Reader {
  folder = join(scratchFolder(), 'mon étude');
  /** The free port in place of each that the page names. */
  ports = new Map();
  token = 'TOKEN';

  constructor(context) {
    this.context = context;
    const [bin, home] = [join(this.folder, 'node_modules/.bin'), scratchFolder()];
    cpSync(packagePath('scenes'), join(this.folder, 'scenes'), { recursive: true });
    mkdirSync(bin, { recursive: true });
    symlinkSync(packagePath(), join(this.folder, 'node_modules/truthcam'), 'junction');
    for (const [name, path] of Object.entries(JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).bin))
      symlinkSync(packagePath(path), join(bin, name));
    // No browser opens on the desktop of whoever runs the tests.
    for (const opener of ['xdg-open', 'open']) chmodSync(writeInput(opener, '#!/bin/sh\n', bin), 0o755);
    const env = {
      ...process.env,
      ...VARIABLES,
      PATH: `${bin}${delimiter}${process.env.PATH}`,
      HOME: home,
      XDG_CONFIG_HOME: home,
      TRUTHCAM_HOME: home,
      TRUTHCAM_BLENDER: venvPython('bpy-4.5'),
      FORCE_COLOR: '0',
      npm_config_offline: 'true',
      npm_config_update_notifier: 'false',
    };
    this.options = { cwd: this.folder, env };
  }

  /** An example reaches only the servers that its own page has started, on free loopback ports. */
  async withOwnAddresses(code) {
    for (const [, port] of code.matchAll(/--port (\d+)/g)) this.ports.set(port, await freePort());
    const own = code
      .replace(/(?<=--port |(?:127\.0\.0\.1|\$HEAD):)\d+/g, (port) => this.ports.get(port) ?? port)
      .replace(/\bTOKEN\b/g, this.token);
    const allowed = [...this.ports.values()].flatMap((port) => [`127.0.0.1:${port}`, `$HEAD:${port}`]);
    for (const [url, address] of own.matchAll(/\w+:\/\/(?:[^@/\s]*@)?([^/\s"'`]+)/g))
      if (!allowed.includes(address)) throw new Error(`${url} is no server that this page starts with --port.`);
    if (own.startsWith('redis-server') && !/--bind ("\$HEAD"|127\.0\.0\.1) --port \d/.test(own))
      throw new Error('Redis must be started with --bind "$HEAD" --port N.');
    return own;
  }

  /** Returns what the command prints. */
  async runCommand(written) {
    if (written.startsWith('redis-server')) needProgram(this.context, 'redis-server');
    if (written.includes('--renderer blender')) needBlender(this.context);
    const command = ['bash', '-euo', 'pipefail', '-c', await this.withOwnAddresses(written)];
    const ready = SERVERS.find(([pattern]) => pattern.test(written))?.[1];
    if (!ready) return runToEnd(command, this.options);
    const { groups, input } = await startInBackground(this.context, command, ready, this.options);
    this.token = groups?.token ?? this.token;
    return input;
  }

  /** TypeScript must also pass the strict compiler. */
  async runScript({ language, code, line }) {
    const name = `line-${line}`;
    writeInput(`${name}.m${language}`, await this.withOwnAddresses(code), this.folder);
    if (language === 'ts') {
      // install.test.ts checks the declarations themselves.
      const flags = ['--strict', '--skipLibCheck', '--module', 'NodeNext', '--target', 'ES2022', '--types', 'node'];
      const compiler = [process.execPath, packagePath('node_modules/typescript/bin/tsc'), ...flags];
      await runToEnd([...compiler, '--typeRoots', packagePath('node_modules/@types'), `${name}.mts`], this.options);
    }
    expectPromisedNumbers(code, await runToEnd([process.execPath, `${name}.mjs`], this.options));
  }

  async runPython(code) {
    const python = /^import bpy$/m.test(code) ? needBlender(this.context) : venvPython('oracles');
    need(this.context, existsSync(python), 'Python 3.11', 'apt-get install python3-venv && npm test');
    const script = writeInput('example.py', await this.withOwnAddresses(code), this.folder);
    expectPromisedNumbers(code, await runToEnd([python, '-B', script], this.options));
  }
}
