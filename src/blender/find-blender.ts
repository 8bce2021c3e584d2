import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { RunError } from '../support/errors.js';
import { findProgram, isProgram } from '../support/programs.js';

/** A Blender program, or a Python that has `bpy`. */
export interface BlenderProgram {
  path: string;
  kind: 'blender' | 'python';
}

export const BLENDER_INSTALL_HINT =
  'Run "truthcam blender install", or install Blender 3.4 or later and set TRUTHCAM_BLENDER to it.';

/** Where truthcam keeps what it installs for this user. */
export function dataFolder(): string {
  const { TRUTHCAM_HOME, LOCALAPPDATA, XDG_DATA_HOME } = process.env;
  if (TRUTHCAM_HOME) return TRUTHCAM_HOME;
  if (process.platform === 'win32') return join(LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'truthcam');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'truthcam');
  return join(XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'truthcam');
}

/** The private environment of `blender install`. It counts only once `marker` is there. */
export function privateBlender(): { folder: string; python: string; marker: string } {
  const folder = join(dataFolder(), 'blender');
  return {
    folder,
    python: join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python'),
    marker: join(folder, 'installed'),
  };
}

/** Programs in the versioned folders that Blender's installers and archives make, newest first. */
function versionedInstalls(parent: string, program: string): string[] {
  try {
    const folders = readdirSync(parent).filter((name) => /^blender/i.test(name));
    return folders
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
      .map((name) => join(parent, name, program));
  } catch {
    return [];
  }
}

function usualPlaces(): string[] {
  if (process.platform === 'win32')
    return versionedInstalls(
      join(process.env.ProgramFiles ?? 'C:\\Program Files', 'Blender Foundation'),
      'blender.exe',
    );
  if (process.platform === 'darwin') {
    return ['/Applications', join(homedir(), 'Applications')].flatMap((parent) =>
      versionedInstalls(parent, 'Contents/MacOS/Blender'),
    );
  }
  return ['/snap/bin/blender', ...['/opt', homedir()].flatMap((parent) => versionedInstalls(parent, 'blender'))];
}

/** `named` or TRUTHCAM_BLENDER; else the private one, PATH, and the usual places. One that is named must exist. */
export function findBlender(named = process.env.TRUTHCAM_BLENDER): BlenderProgram | undefined {
  if (named) {
    const path = findProgram(named) ?? findProgram(join(named, 'Contents/MacOS/Blender'));
    if (!path)
      throw new RunError(
        `TRUTHCAM_BLENDER names "${named}", which is no program. Give the path of Blender, or of a Python that has bpy.`,
      );
    return { path, kind: /^python/i.test(basename(path)) ? 'python' : 'blender' };
  }
  const { python, marker } = privateBlender();
  if (existsSync(marker) && isProgram(python)) return { path: python, kind: 'python' };
  const path = findProgram('blender') ?? usualPlaces().find(isProgram);
  return path ? { path, kind: 'blender' } : undefined;
}
