import { spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { writeAtomically } from '../support/atomic.js';
import { RunError } from '../support/errors.js';
import { THIS_PLATFORM } from '../support/platform.js';
import { findProgramOn } from '../support/programs.js';
import { privateBlender } from './find-blender.js';
import { launchBlender } from './launch.js';

/** A long-term-support release. Its wheel exists for one version of Python only. */
const WHEEL = 'bpy==4.5.18';
const PYTHON_VERSION = '3.11';

/** The commands that may start the wheel's Python, the likeliest first. */
export function pythonCommands(platform = THIS_PLATFORM): string[][] {
  const names = [[`python${PYTHON_VERSION}`], ['python3'], ['python']];
  // On Windows, python.org's installer leaves only its launcher on PATH.
  if (platform.name === 'win32') names.unshift(['py', `-${PYTHON_VERSION}`]);
  return names.flatMap(([name, ...args]) => {
    const path = findProgramOn(platform, name);
    return path ? [[path, ...args]] : [];
  });
}

function findPython(): string[] | undefined {
  const probe = `import sys; sys.exit("%d.%d" % sys.version_info[:2] != "${PYTHON_VERSION}")`;
  return pythonCommands().find(
    ([program, ...args]) => spawnSync(program, [...args, '-I', '-c', probe], { stdio: 'ignore' }).status === 0,
  );
}

function runStep([program, ...args]: string[], failure: string, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    spawn(program, args, { stdio: ['ignore', 2, 2], signal })
      .on('error', (error) => reject(signal?.aborted ? signal.reason : new RunError(`${failure} (${error.message})`)))
      .on('exit', (code) => (code === 0 ? resolve() : reject(new RunError(failure))));
  });
}

/** Puts Blender, as a Python module, in a virtual environment of truthcam's own, and checks that it starts. */
export async function installBlender(signal?: AbortSignal): Promise<{ path: string; version: string }> {
  const { folder, python, marker } = privateBlender();
  if (!existsSync(marker) || !existsSync(python) || readFileSync(marker, 'utf8') !== WHEEL) {
    const command = findPython();
    if (!command) {
      throw new RunError(
        `Blender's wheel needs Python ${PYTHON_VERSION}, and none is on PATH. Install it, or install Blender itself and set TRUTHCAM_BLENDER.`,
      );
    }
    await rm(marker, { force: true });
    // Isolated, or a venv.py or pip.py in the current folder would run in place of Python's own.
    await runStep(
      [...command, '-I', '-m', 'venv', folder],
      `Could not make a virtual environment in ${folder}. On Debian or Ubuntu: apt-get install python3-venv`,
      signal,
    );
    await runStep(
      [python, '-I', '-m', 'pip', 'install', '--disable-pip-version-check', WHEEL],
      `pip could not install ${WHEEL}; see its message above.`,
      signal,
    );
  }
  const blender = await launchBlender({ program: python, signal });
  await blender.close();
  await writeAtomically(marker, WHEEL);
  return { path: python, version: blender.version };
}
