import { existsSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { type Warn, within } from '../../support/errors.js';
import { codePageHint } from '../../support/names.js';
import { resolveFrom } from '../../support/read-file.js';
import { quoted } from '../../support/suggest.js';
import { Unread } from '../../support/unread.js';
import type { ImportedMaterial } from './imported.js';
import { HARMLESS_MTL, type MtlMaterial, readMtl } from './mtl.js';

/** What exporters call the material of a face that has none. */
const NO_MATERIAL = /^(|none|default|\(null\))$/i;

const GREY: ImportedMaterial = { color: [0.8, 0.8, 0.8], unlit: false };

function findLibraries(path: string, lines: string[][], warn: Warn): string[] {
  const resolve = (name: string): string =>
    within(`${path}: mtllib`, () => resolveFrom(dirname(path), name.replace(/^"(.*)"$/, '$1')));
  // One name with spaces, or several names.
  const named = new Set(
    lines.flatMap((words) => (words.every((word) => /\.mtl$/i.test(word)) ? words : [words.join(' ')])),
  );
  const files = [...named].map(resolve).filter(existsSync);
  for (const name of named)
    if (!files.includes(resolve(name)))
      warn(`the material library ${name} is missing, so its materials are grey.${codePageHint(name)}`);
  return files;
}

/**
 * The materials of an OBJ file, from the words of its `mtllib` lines, for the names of its `usemtl` lines. The first
 * name is empty, for the faces before any such line. There are none if it has no library.
 */
export function readObjMaterials(
  path: string,
  libraries: string[][],
  names: string[],
  warn: Warn,
): { materials: ImportedMaterial[]; materialWarnings: string[]; files: string[] } {
  const files = findLibraries(path, libraries, warn);
  const known = new Map(files.flatMap((file) => [...readMtl(file)]));
  const materialWarnings: string[] = [];
  const note: Warn = (message) => void materialWarnings.push(message);
  const unknown = names.find((name) => name !== '' && !known.has(name));
  if (unknown && files.length > 0) {
    warn(
      `the material ${quoted(unknown)} is in none of its libraries, so it is grey.${codePageHint(`${unknown} ${[...known.keys()]}`)}`,
    );
  } else if (libraries.length === 0) {
    const sibling = join(dirname(path), `${parse(path).name}.mtl`);
    const beside = existsSync(sibling) ? [basename(sibling)] : [];
    new Unread(['file', 'files']).meet(beside).report(note, 'To use its materials, name it in a mtllib line.');
    const named = beside.length === 0 && names.find((name) => !NO_MATERIAL.test(name));
    if (named) note(`it uses the material ${quoted(named)} but names no library (mtllib), so it is grey.`);
  }
  let used: (MtlMaterial | undefined)[] = names.map((name) => known.get(name));
  // Scanners write one material, and leave out the line that chooses it.
  if (names.length === 1 && known.size === 1) used = [...known.values()];
  else if (names.length === 1 && known.size > 1)
    note(`its library holds ${known.size} materials, but no usemtl line chooses one, so it is grey.`);
  materialWarnings.push(...used.flatMap((each) => each?.warnings ?? []));
  new Unread(['MTL statement', 'MTL statements'], HARMLESS_MTL)
    .meet(used.flatMap((each) => each?.unread ?? []))
    .report(note, 'The surface is diffuse, and has the shape of its polygons.');
  return { materials: known.size > 0 ? used.map((each) => each?.material ?? GREY) : [], materialWarnings, files };
}
