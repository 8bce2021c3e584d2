import { extname } from 'node:path';
import { InputError } from '../../support/errors.js';
import type { FeModel } from './fe-model.js';
import { type FeContents, modelOf } from './nodal-fields.js';

export type { FeModel } from './fe-model.js';

type Reader = (path: string) => Promise<FeContents>;

const readVtkXml: Reader = async (path) => (await import('./vtk-series.js')).readVtkSeries(path);
const readExodus: Reader = async (path) => (await import('./exodus.js')).readExodus(path);

const READERS = new Map<string, Reader>([
  ['.vtu', readVtkXml],
  ['.pvtu', readVtkXml],
  ['.pvd', readVtkXml],
  ['.vtk', async (path) => (await import('./vtk-legacy.js')).readLegacyVtk(path)],
  ['.msh', async (path) => (await import('./gmsh.js')).readGmsh(path)],
  ['.inp', async (path) => (await import('./abaqus.js')).readAbaqus(path)],
  ['.e', readExodus],
  ['.exo', readExodus],
  ['.ex2', readExodus],
  ['.exii', readExodus],
  ['.g', readExodus],
  ['.gen', readExodus],
]);

/** Whether the extension, in any letter case, is that of a finite-element format. */
export const isFeFile = (path: string): boolean => READERS.has(extname(path).toLowerCase());

/**
 * Reads the mesh of a VTU, PVD, legacy VTK, Gmsh, Abaqus or Exodus file. Results are read later, a step at a time.
 * @example
 * const model = await readFeModel('plate.e');
 * const last = await model.displacement('disp').read(60);
 */
export async function readFeModel(path: string): Promise<FeModel> {
  const read = READERS.get(extname(path).toLowerCase());
  if (!read) {
    throw new InputError(`${path}: not a finite-element format that is read. Use ${[...READERS.keys()].join(' ')}`);
  }
  return modelOf(path, await read(path));
}
