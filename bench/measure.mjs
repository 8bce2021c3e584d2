// What the benchmarks share. Times are CPU seconds, which other work on the machine disturbs least.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installEnvironment, pythonOf } from '../scripts/python.mjs';
import { root } from '../scripts/steps.mjs';

/** The best of `runs` calls, and the last result. */
export async function cpuSeconds(action, runs = 3) {
  let [seconds, result] = [Infinity, undefined];
  for (let run = 0; run < runs; run++) {
    const start = process.cpuUsage();
    result = await action();
    const { user, system } = process.cpuUsage(start);
    seconds = Math.min(seconds, (user + system) / 1e6);
  }
  return { seconds, result };
}

const scratch = mkdtempSync(join(tmpdir(), 'truthcam-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** A folder that is removed when the benchmark ends. */
export const scratchFolder = () => mkdtempSync(join(scratch, 'part-'));

/** Runs a script of bench/ in one of the environments of .venv/, and returns the JSON on its last line. */
export function runPython(environment, script, args) {
  const output = execFileSync(pythonOf(environment), [join(root, 'bench', script), ...args], { encoding: 'utf8' });
  return JSON.parse(output.trim().split('\n').at(-1));
}

/** The same, in an environment that is first given `packages`. */
export function runPeer(environment, packages, script, args) {
  installEnvironment(environment, packages);
  return runPython(environment, script, args);
}

export const verdict = (ratio, target) =>
  `${ratio.toFixed(2)}x (target ${target}x${ratio >= target ? '' : ', MISSED'})`;

/** Speed means nothing if the answers differ. */
export function requireSame(isSame, what) {
  if (!isSame) throw new Error(`The peer's answer differs: ${what}`);
}

export const CLI = join(root, 'dist/cli/main.js');

/** Runs the command line, and gives its wall time, CPU time and peak memory. */
export function measureCommand(args) {
  const start = performance.now();
  const preload = new URL('measured-run.mjs', import.meta.url).href;
  const output = execFileSync(process.execPath, ['--import', preload, CLI, ...args], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return { seconds: (performance.now() - start) / 1000, ...JSON.parse(output.trim().split('\n').at(-1)) };
}

export const withinLimit = (value, limit, unit) =>
  `${value.toFixed(2)}${unit} (at most ${limit}${unit}${value <= limit ? '' : ', MISSED'})`;
