import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/support/package-files.js';
import { needProgram, scratchFolder } from '../helpers/programs.js';
import { needBlender, writeInput } from '../helpers/scenes.js';

/** Runs `main(data)` of a script in this folder in a Blender with a home of its own, and returns what it returns. */
export async function inBlender(context, which, script, data, { window = false, env = {} } = {}) {
  const home = scratchFolder();
  const answer = join(home, 'answer.json');
  const job = writeInput('job.json', { script: packagePath('test/panel', script), data, answer }, home);
  const runner = packagePath('test/panel/run_script.py');
  const program = needBlender(context, which);
  const flags = [
    ...(window ? ['--window-geometry', '0', '0', '640', '480'] : ['-b']),
    '--factory-startup',
    '-noaudio',
    '--python',
    runner,
  ];
  const screen = window ? [needProgram(context, 'xvfb-run', 'xvfb xauth'), '-a', '-s', '-screen 0 640x480x24'] : [];
  const [command, ...args] = which === 'system' ? [...screen, program, ...flags] : [program, '-I', runner];
  const child = spawn(command, args, {
    detached: true,
    env: {
      ...process.env,
      PATH: `/usr/bin:${process.env.PATH}`,
      HOME: home,
      XDG_CONFIG_HOME: home,
      TMPDIR: home,
      TRUTHCAM_HOME: home,
      TEST_JOB: job,
      ...env,
    },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const endAll = () => {
    try {
      process.kill(-child.pid, 'SIGTERM');
    } catch {
      // All have ended.
    }
  };
  const guard = setTimeout(endAll, 200_000);
  await once(child, 'exit');
  clearTimeout(guard);
  endAll();
  if (!existsSync(answer)) throw new Error(`${script} failed in Blender ${which}:\n${output.slice(-3000)}`);
  return { ...JSON.parse(readFileSync(answer, 'utf8')), output };
}
