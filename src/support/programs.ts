import { type Platform, pathsOf, THIS_PLATFORM } from './platform.js';

/** Windows' `set` keeps the quotes that are typed around a path with spaces. */
export const unquoted = (text: string, platform: Platform): string =>
  platform.name === 'win32' ? text.replaceAll('"', '') : text;

/**
 * The full path of a program given by path, or by a name to look up on PATH. On Windows only an .exe counts: a .cmd
 * or .bat file needs a shell, which would read file names as commands.
 */
export function findProgramOn(platform: Platform, given: string): string | undefined {
  const { delimiter, resolve } = pathsOf(platform.name);
  const name = unquoted(given, platform);
  const file = platform.name === 'win32' && !/\.exe$/i.test(name) ? `${name}.exe` : name;
  const isPath = name.includes('/') || (platform.name === 'win32' && /[\\:]/.test(name));
  const folders = isPath ? ['.'] : unquoted(platform.env.PATH ?? '', platform).split(delimiter);
  return folders
    .filter(Boolean)
    .map((folder) => resolve(folder, file))
    .find((path) => platform.mayRun(path));
}

export const findProgram = (name: string): string | undefined => findProgramOn(THIS_PLATFORM, name);
