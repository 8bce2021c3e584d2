import { pathsOf } from '../../src/support/platform.js';

export const HOMES = { win32: 'C:\\Users\\Zoë Müller', darwin: '/Users/zoë', linux: '/home/zoë' };

/** A computer of any system that has just these files. Except on Linux, letter case does not count. */
export function computer(name, files = [], env = {}) {
  const { normalize, sep } = pathsOf(name);
  const key = (path) => (name === 'linux' ? normalize(path) : normalize(path).toLowerCase());
  return {
    name,
    env,
    home: () => HOMES[name],
    mayRun: (path) => files.map(key).includes(key(path)),
    list(folder) {
      const inside = files.filter((file) => key(file).startsWith(key(folder + sep)));
      return [...new Set(inside.map((file) => file.slice(folder.length + 1).split(sep)[0]))];
    },
  };
}
