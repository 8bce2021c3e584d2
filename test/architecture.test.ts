import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../src/support/package-files.js';

const ROWS = [
  ['math', 'support'],
  ['camera', 'mesh', 'image'],
  ['trace', 'stereo', 'formats'],
  ['scene', 'camcorder'],
  ['render', 'blender', 'truth'],
  ['dataset'],
  ['batch', 'live'],
  ['cli', 'viewer', 'index.ts'],
];

const rowOf = (folder) => ROWS.findIndex((row) => row.includes(folder));

function forbiddenImports(file, source) {
  const folder = file.split('/')[0];
  if (rowOf(folder) < 0) return [`${file} is in no row`];
  return [...source.matchAll(/(?:from|import)\s*\(?\s*'(\.[^']+)'/g)]
    .map(([, path]) => posix.join(posix.dirname(file), path).split('/')[0])
    .filter((target) => target !== folder && !(rowOf(target) >= 0 && rowOf(target) < rowOf(folder)))
    .map((target) => `${file} imports ${target}`);
}

test('a folder of src imports only from rows above its own', () => {
  const files = readdirSync(packagePath('src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  expect(files.length).toBeGreaterThan(20);
  const faults = files.flatMap((file) =>
    forbiddenImports(file.replaceAll('\\', '/'), readFileSync(packagePath('src', file), 'utf8')),
  );
  expect(faults).toEqual([]);
});

test('the check notices imports from below and from the same row', () => {
  const source = "import a from '../../scene/a.js'; await import('../../mesh/b.js'); import c from '../../math/c.js';";
  expect(forbiddenImports('camera/lenses/x.ts', source)).toEqual([
    'camera/lenses/x.ts imports scene',
    'camera/lenses/x.ts imports mesh',
  ]);
});
