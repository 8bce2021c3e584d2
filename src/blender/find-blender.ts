import { RunError } from '../support/errors.js';
import { type Platform, pathsOf, THIS_PLATFORM } from '../support/platform.js';
import { findProgramOn, unquoted } from '../support/programs.js';

/** A Blender program, or a Python that has `bpy`. */
export interface BlenderProgram {
  path: string;
  kind: 'blender' | 'python';
}

export const BLENDER_INSTALL_HINT =
  'Run "truthcam blender install", or install Blender 3.4 or later and set TRUTHCAM_BLENDER to it.';

/** The file that says that a private environment is whole, and which wheel it has. */
const MARKER = 'installed';

/** Where truthcam keeps what it installs for this user. The add-on's `data_folder` must agree. */
export function dataFolder(platform = THIS_PLATFORM): string {
  const { join, resolve } = pathsOf(platform.name);
  const { TRUTHCAM_HOME, LOCALAPPDATA, XDG_DATA_HOME } = platform.env;
  if (TRUTHCAM_HOME) return resolve(unquoted(TRUTHCAM_HOME, platform));
  if (platform.name === 'win32') return join(LOCALAPPDATA || join(platform.home(), 'AppData', 'Local'), 'truthcam');
  if (platform.name === 'darwin') return join(platform.home(), 'Library', 'Application Support', 'truthcam');
  return join(XDG_DATA_HOME || join(platform.home(), '.local', 'share'), 'truthcam');
}

const pythonInEnvironment = ({ name }: Platform): string => (name === 'win32' ? 'Scripts/python.exe' : 'bin/python');

const programInInstall = ({ name }: Platform): string => (name === 'darwin' ? 'Contents/MacOS/Blender' : 'blender');

/** The private environment of `blender install`. It counts only once `marker` is there. */
export function privateBlender(platform = THIS_PLATFORM): { folder: string; python: string; marker: string } {
  const { join } = pathsOf(platform.name);
  const folder = join(dataFolder(platform), 'blender');
  return { folder, python: join(folder, pythonInEnvironment(platform)), marker: join(folder, MARKER) };
}

/** The folders in which Blender's installers, archives and Steam put a folder for each version. */
function usualParents(platform: Platform): string[] {
  const { join } = pathsOf(platform.name);
  if (platform.name === 'darwin') return ['/Applications', join(platform.home(), 'Applications')];
  if (platform.name !== 'win32') return ['/opt', platform.home()];
  return [
    join(platform.env.ProgramFiles ?? 'C:\\Program Files', 'Blender Foundation'),
    join(platform.env['ProgramFiles(x86)'] ?? 'C:\\Program Files (x86)', 'Steam', 'steamapps', 'common'),
  ];
}

/** Within each place, the newest comes first. */
function usualPlaces(platform: Platform): string[] {
  const { join } = pathsOf(platform.name);
  const installs = usualParents(platform).flatMap((parent) =>
    platform
      .list(parent)
      .filter((name) => /^blender/i.test(name))
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
      .map((name) => join(parent, name, programInInstall(platform))),
  );
  return platform.name === 'linux' ? ['/snap/bin/blender', ...installs] : installs;
}

function findNamed(named: string, platform: Platform): BlenderProgram {
  const { basename } = pathsOf(platform.name);
  // The Start menu's blender-launcher.exe starts Blender and ends.
  const program = named.replace(/blender-launcher(?=(\.exe)?"?$)/i, (name) =>
    platform.name === 'win32' ? 'blender' : name,
  );
  const inFolder = [programInInstall(platform), pythonInEnvironment(platform)].map((file) => `${named}/${file}`);
  const path = [program, ...inFolder].map((place) => findProgramOn(platform, place)).find(Boolean);
  if (!path) {
    const fault = /\.(cmd|bat)"?$/i.test(named) ? 'a script that needs a shell' : 'no program';
    throw new RunError(
      `TRUTHCAM_BLENDER names "${named}", which is ${fault}. Give the path of Blender, or of a Python that has bpy.`,
    );
  }
  return { path, kind: /^(python|py\.exe$)/i.test(basename(path)) ? 'python' : 'blender' };
}

/**
 * `given` or TRUTHCAM_BLENDER; else the private one, PATH, and the usual places. One that is named must exist, and may
 * be named by its folder.
 */
export function findBlender(given?: string, platform = THIS_PLATFORM): BlenderProgram | undefined {
  const named = given ?? platform.env.TRUTHCAM_BLENDER;
  if (named) return findNamed(named, platform);
  const { folder, python } = privateBlender(platform);
  if (platform.list(folder).includes(MARKER) && platform.mayRun(python)) return { path: python, kind: 'python' };
  const path = ['blender', ...usualPlaces(platform)].map((place) => findProgramOn(platform, place)).find(Boolean);
  return path ? { path, kind: 'blender' } : undefined;
}
