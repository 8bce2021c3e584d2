import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ELEMENTS, elementOfVtkId } from '../../src/mesh/fe/elements.js';
import { InputError } from '../../src/support/errors.js';
import { packagePath } from '../../src/support/package-files.js';
import { need, python, scratchFolder, venvPython } from '../helpers/programs.js';

export const sample = (name) => packagePath('test/fe/samples', name);

/** Writes files into a new folder, and returns the path of the first. */
export function writeFiles(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return join(folder, Object.keys(files)[0]);
}

/** The message of the InputError, which the command line turns into exit 2, that a promise must end in. */
export async function refusal(promise) {
  const error = await promise.then(
    () => 'accepted',
    (reason) => reason,
  );
  expect(error).toBeInstanceOf(InputError);
  return error.message;
}

export const cellRows = ({ cellTypes, cellOffsets, cellNodes }) =>
  Array.from(cellTypes, (_, cell) => [...cellNodes.subarray(cellOffsets[cell], cellOffsets[cell + 1])]);

/** In straight-sided cells, how far any node is from where the corners and its natural coordinates put it. */
export function worstMisplacement(mesh) {
  const weights = new Float64Array(8);
  const errors = cellRows(mesh).flatMap((row, cell) => {
    const { dimension, cornerCount, naturalNodes } = elementOfVtkId(mesh.cellTypes[cell]) ?? {};
    const linear = Object.values(ELEMENTS).find((e) => e.dimension === dimension && e.nodeCount === cornerCount);
    return (linear ? row : []).flatMap((node, local) => {
      const [r, s, t] = naturalNodes.subarray(local * dimension);
      linear.shapeFunctions(r, s, t, weights);
      const blend = (axis) =>
        row.slice(0, cornerCount).reduce((sum, n, i) => sum + weights[i] * mesh.nodes[3 * n + axis], 0);
      return [0, 1, 2].map((axis) => Math.abs(blend(axis) - mesh.nodes[3 * node + axis]));
    });
  });
  return Math.max(...errors);
}

/** Runs Python with a release of real pysdic. Empty modules stand for the viewers and ray caster that it imports. */
export function pysdic(context, version, code, data = null) {
  need(context, existsSync(venvPython(`pysdic-${version}`)), `pysdic ${version}`, 'npm test');
  const preamble = `
import importlib.util, pathlib, sys, types
for name in ("pyvista", "open3d", "tqdm"):
    if not importlib.util.find_spec(name):
        sys.modules[name] = types.ModuleType(name)
sys.path.append(str(next(pathlib.Path(${JSON.stringify(packagePath('.venv', `pysdic-${version}`))}).glob("**/site-packages"))))
import pysdic
`;
  return python(context, preamble + code, data);
}
