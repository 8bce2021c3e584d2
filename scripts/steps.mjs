// Set-up steps shared by the npm scripts. Each does nothing when its result is already current.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a program in the project's folder, and ends this script if it fails. */
export function run(program, args, options = {}) {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) console.error(`Could not run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

export const runNode = (script, args = []) => run(process.execPath, [join(root, script), ...args]);

/** Runs `step` unless the file `stamp` records that it was done for the same `inputs`. */
export function once(stamp, inputs, step) {
  const hash = createHash('sha256');
  for (const input of inputs) hash.update(input);
  const digest = hash.digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  step();
  writeFileSync(stamp, digest);
}

export function installPackages() {
  once(join(root, 'node_modules', '.stamp'), [readFileSync(join(root, 'package-lock.json'))], () => {
    // An outer npm hands its own flags down, such as those of `npm install --global` or `npm pack --dry-run`.
    const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--no-global', '--no-dry-run'];
    const options = { stdio: ['ignore', 2, 2] };
    const npm = process.env.npm_execpath;
    if (npm?.endsWith('npm-cli.js')) run(process.execPath, [npm, 'ci', ...flags], options);
    // On Windows npm is a .cmd file, which only a shell can start.
    else run(`npm ci ${flags.join(' ')}`, [], { ...options, shell: true });
  });
}
