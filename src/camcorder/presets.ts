import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { InputError } from '../support/errors.js';
import { packagePath } from '../support/package-files.js';
import { resolveFrom } from '../support/read-file.js';
import { suggest } from '../support/suggest.js';

const presetFolder = (kind: string): string => packagePath('presets', 'camcorder', kind);
const extensionOf = (kind: string): string => (kind === 'transformation' ? '.json' : '.xml');

/** The shipped names of one kind: `scenario`, `transformation`, or a stage's tag, such as `temporal-distortion`. */
function presetNames(kind: string): string[] {
  const files = existsSync(presetFolder(kind)) ? readdirSync(presetFolder(kind)) : [];
  const extension = extensionOf(kind);
  return files
    .filter((file) => extname(file) === extension)
    .map((file) => basename(file, extension))
    .sort();
}

/** The shipped presets' names, by kind. */
export function listCamcorderPresets(): Record<string, string[]> {
  return Object.fromEntries(
    readdirSync(presetFolder('.'))
      .sort()
      .map((kind) => [kind, presetNames(kind)]),
  );
}

function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** The file that `written` names: a path from one of `folders`, in their order, or else a shipped name. */
export function findPreset(written: string, kind: string, folders: readonly string[]): string {
  const path = folders.map((folder) => resolveFrom(folder, written)).find(isFile);
  if (path) return path;
  const names = presetNames(kind);
  const extension = extensionOf(kind);
  const name = names.find((shipped) => [shipped, shipped + extension].includes(written.toLowerCase()));
  if (name) return join(presetFolder(kind), name + extension);
  const shipped = names.length > 0 ? `, or name a shipped one. ${suggest(basename(written, extension), names)}` : '.';
  throw new InputError(`"${written}": no such file. Check the path${shipped}`);
}
