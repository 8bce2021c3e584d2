// Local virtual environments under .venv/ for the tests' oracles and for Blender's wheels.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { once, root, run } from './steps.mjs';

const BPY_VERSIONS = ['4.5.18', '5.0.1'];

export const pythonOf = (name) =>
  join(root, '.venv', name, ...(process.platform === 'win32' ? ['Scripts', 'python.exe'] : ['bin', 'python']));

function findPython(versionTest) {
  const probe = `import sys, venv, ensurepip; sys.exit(not sys.version_info[:2] ${versionTest})`;
  // `py` is the launcher, which is all that python.org's installer for Windows puts on PATH.
  return [['python3.11'], ['python3'], ['python'], ['py', '-3.11']].find(
    ([program, ...args]) => spawnSync(program, [...args, '-c', probe]).status === 0,
  );
}

/** Makes `.venv/<name>` hold `packages`. Without a fitting Python it says so, and the tests that need it skip. */
export function installEnvironment(name, packages, versionTest = '>= (3, 11)') {
  if (!existsSync(pythonOf(name))) {
    const python = findPython(versionTest);
    if (!python) {
      console.error(`.venv/${name} needs Python ${versionTest} with venv: apt-get install python3.11-venv`);
      return;
    }
    run(python[0], [...python.slice(1), '-m', 'venv', join(root, '.venv', name)]);
  }
  once(join(root, '.venv', name, '.stamp'), packages, () => {
    console.error(`Installing Python packages into .venv/${name}`);
    run(pythonOf(name), ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', ...packages]);
  });
}

const requirementsOf = (file) =>
  readFileSync(join(root, file), 'utf8')
    .split(/\r?\n/)
    .filter((line) => line.trim() && !line.startsWith('#'));

export function installOracles() {
  installEnvironment('oracles', requirementsOf('test/python/requirements.txt'));
  // Two releases, since IntegrationPoints cannot be constructed from 1.3.0 on. Their 3-D viewers are left out.
  for (const version of ['1.2.0', '1.4.2'])
    installEnvironment(`pysdic-${version}`, ['--no-deps', `pysdic==${version}`]);
}

export function installBlenderWheels() {
  for (const version of BPY_VERSIONS) {
    installEnvironment(`bpy-${version.split('.', 2).join('.')}`, [`bpy==${version}`], '== (3, 11)');
  }
}
