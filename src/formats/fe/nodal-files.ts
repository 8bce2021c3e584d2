import { extname } from 'node:path';
import { InputError, within } from '../../support/errors.js';
import { checkFrameCount } from '../../support/limits.js';
import { inputFileSize } from '../../support/read-file.js';
import { decodeNpyHeader, decodeNpyValues, type NpyHeader } from '../npy.js';
import { padToThree } from './binary-numbers.js';
import type { NodalSeries } from './fe-model.js';
import { readRange, readStart } from './file-range.js';
import { readCsvSteps } from './nodal-csv.js';
import { checkFinite, checkStep } from './nodal-fields.js';
import type { MeshNodes } from './node-numbers.js';

/** The steps of one file. */
interface StepFile {
  path: string;
  stepCount: number;
  read(step: number): Float64Array;
}

const CHUNK_VALUES = 2 ** 18;

function readNpyStep(path: string, header: NpyHeader, stepCount: number, step: number): Float64Array {
  const [nodeCount, width] = header.shape.slice(-2);
  const size = Number(header.type[1]);
  const count = nodeCount * width;
  const read = (first: number, length: number): Float64Array =>
    decodeNpyValues(readRange(path, header.dataOffset + first * size, length * size), header);
  if (!header.fortranOrder) return padToThree(read(step * count, count), width);
  // Here a step's values are spread through the whole file, which is read a piece at a time.
  const moves = new Float64Array(3 * nodeCount);
  const perChunk = Math.ceil(CHUNK_VALUES / stepCount);
  for (let first = 0; first < count; first += perChunk) {
    const last = Math.min(count, first + perChunk);
    const chunk = read(first * stepCount, (last - first) * stepCount);
    for (let i = first; i < last; i++) {
      moves[3 * (i % nodeCount) + Math.floor(i / nodeCount)] = chunk[(i - first) * stepCount + step];
    }
  }
  return moves;
}

function openNpy(path: string, { nodeCount }: MeshNodes): StepFile {
  const [start, size] = [readStart(path, 65_536), inputFileSize(path)];
  const header = within(path, () => decodeNpyHeader(start, size));
  const { shape } = header;
  const stepCount = shape.length === 3 ? shape[0] : 1;
  if (shape.length > 3 || shape.at(-2) !== nodeCount || ![2, 3].includes(shape[shape.length - 1]) || stepCount === 0) {
    throw new InputError(
      `${path}: its shape is (${shape.join(', ')}), but the mesh has ${nodeCount} nodes. ` +
        `Save an array of (${nodeCount}, 3) or (steps, ${nodeCount}, 3); the last side may be 2.`,
    );
  }
  within(path, () => checkFrameCount(stepCount));
  return { path, stepCount, read: (step) => readNpyStep(path, header, stepCount, step) };
}

function openCsv(path: string, mesh: MeshNodes, isAlone: boolean): StepFile {
  if (isAlone) {
    const steps = readCsvSteps(path, mesh);
    return { path, stepCount: steps.length, read: (step) => steps[step].slice() };
  }
  inputFileSize(path);
  const read = (): Float64Array => {
    const steps = readCsvSteps(path, mesh);
    if (steps.length === 1) return steps[0];
    throw new InputError(`${path}: it holds ${steps.length} steps. Give one file with all steps, or one for each.`);
  };
  return { path, stepCount: 1, read };
}

/**
 * Displacements for the nodes of any mesh, from NPY arrays (N×2, N×3, or steps first) and CSV tables (one for each
 * step, or a single one with a step column). Steps follow the order of `paths`.
 */
export async function readDisplacementFiles(paths: string[], mesh: MeshNodes): Promise<NodalSeries> {
  if (paths.length === 0) throw new InputError('no displacement file is named. Give a CSV or NPY file.');
  const files = paths.map((path) => {
    const extension = extname(path).toLowerCase();
    if (['.npz', '.xlsx', '.xls', '.mat', '.odb'].includes(extension)) {
      throw new InputError(`${path}: displacements are not read from ${extension} files. Save them as CSV or NPY.`);
    }
    return extension === '.npy' ? openNpy(path, mesh) : openCsv(path, mesh, paths.length === 1);
  });
  const stepCount = files.reduce((count, file) => count + file.stepCount, 0);
  within(paths[0], () => checkFrameCount(stepCount));
  const read = async (step: number): Promise<Float64Array> => {
    checkStep(paths[0], step, stepCount);
    let [index, stepInFile] = [0, step];
    while (stepInFile >= files[index].stepCount) stepInFile -= files[index++].stepCount;
    const moves = files[index].read(stepInFile);
    checkFinite(moves, files[index].path, step, mesh.nodeIds);
    return moves;
  };
  return { stepCount, components: 3, files: [...paths], read };
}
