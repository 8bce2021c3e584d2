import { accessSync, constants, lstatSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { type PlatformPath, posix, win32 } from 'node:path';

/** What finding a program asks of a computer. Tests describe other systems with it. */
export interface Platform {
  name: NodeJS.Platform;
  env: Readonly<Record<string, string | undefined>>;
  home(): string;
  /** Whether there is a file at `path` that the system allows to run. */
  mayRun(path: string): boolean;
  /** The names in a folder; none if it cannot be read. */
  list(folder: string): string[];
}

export const pathsOf = (name: NodeJS.Platform): PlatformPath => (name === 'win32' ? win32 : posix);

export const THIS_PLATFORM: Platform = {
  name: process.platform,
  env: process.env,
  home: homedir,
  mayRun(path) {
    try {
      accessSync(path, constants.X_OK);
      // A program from the Microsoft Store is a link that `stat` cannot follow.
      return process.platform === 'win32' ? !lstatSync(path).isDirectory() : statSync(path).isFile();
    } catch {
      return false;
    }
  },
  list(folder) {
    try {
      return readdirSync(folder);
    } catch {
      return [];
    }
  },
};
