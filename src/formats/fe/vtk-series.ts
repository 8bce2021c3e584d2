import { dirname, extname } from 'node:path';
import type { FeMesh } from '../../mesh/fe/fe-mesh.js';
import { InputError, within } from '../../support/errors.js';
import { inputFileSize, resolveFrom } from '../../support/read-file.js';
import { quoted } from '../../support/suggest.js';
import type { XmlElement } from '../../support/xml.js';
import { parseNumber } from '../csv.js';
import { concatenateNumbers, padToThree } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';
import { checkMeshSize, MeshBuilder } from './mesh-builder.js';
import type { FeContents, FieldShape, StoredStep } from './nodal-fields.js';
import { addVtkCells } from './vtk-cells.js';
import { childrenOf, isNumeric, VtkXmlFile } from './vtk-xml.js';

/** A part of one step's mesh. */
interface Piece {
  file: VtkXmlFile;
  element: XmlElement;
  nodeCount: number;
  cellCount: number;
}

function countOf(path: string, element: XmlElement, attribute: string, fallback?: number): number {
  const written = element.attributes[attribute]?.trim();
  const count = written ? Number(written) : fallback;
  if (count !== undefined && Number.isInteger(count) && count >= 0) return count;
  throw new InputError(`${path}: <${element.name}> needs a whole number as ${attribute}. ${CUT_MEND}`);
}

const componentsOf = ({ file }: Piece, array: XmlElement): number =>
  countOf(file.path, array, 'NumberOfComponents', 1) || 1;

const arraysOf = ({ element }: Piece, group: string): XmlElement[] =>
  childrenOf(childrenOf(element, group)[0], 'DataArray');

function piecesOf(path: string): Piece[] {
  const file = new VtkXmlFile(path);
  const [grid] = childrenOf(file.root, 'UnstructuredGrid');
  if (!grid) {
    throw new InputError(
      `${path}: it holds a ${(file.root.children[0]?.name ?? 'VTKFile without data').slice(0, 60)}. Save it as an unstructured grid (.vtu).`,
    );
  }
  if (grid.attributes.TimeValues) {
    throw new InputError(`${path}: it holds several time steps. Save one file for each, and list them in a .pvd file.`);
  }
  const pieces = childrenOf(grid, 'Piece').map((element) => {
    const [nodeCount, cellCount] = ['NumberOfPoints', 'NumberOfCells'].map((name) => countOf(path, element, name));
    checkMeshSize(path, nodeCount, 'nodes');
    checkMeshSize(path, cellCount, 'cells');
    return { file, element, nodeCount, cellCount };
  });
  return pieces.filter(({ nodeCount, cellCount }) => nodeCount + cellCount > 0);
}

function meshOf(path: string, pieces: Piece[]): FeMesh {
  const sum = (key: 'nodeCount' | 'cellCount'): number => pieces.reduce((total, piece) => total + piece[key], 0);
  checkMeshSize(path, sum('nodeCount'), 'nodes');
  checkMeshSize(path, sum('cellCount'), 'cells');
  const builder = new MeshBuilder();
  let firstNode = 0;
  const nodes = pieces.map((piece) => {
    const { file, nodeCount, cellCount } = piece;
    const [points] = arraysOf(piece, 'Points');
    const width = points ? componentsOf(piece, points) : 0;
    if (width < 1 || width > 3)
      throw new InputError(`${file.path}: a piece has no <Points> in 2-D or 3-D. ${CUT_MEND}`);
    const coordinates = padToThree(file.numbers(points, width * nodeCount), width);
    const cellArray = (name: string, count: number): Float64Array => {
      const array = arraysOf(piece, 'Cells').find(({ attributes }) => attributes.Name === name);
      if (array) return file.numbers(array, count);
      throw new InputError(`${file.path}: <Cells> has no array "${name}". ${CUT_MEND}`);
    };
    if (cellCount > 0) {
      const [types, ends] = [cellArray('types', cellCount), cellArray('offsets', cellCount)];
      const connectivity = cellArray('connectivity', ends[cellCount - 1]);
      addVtkCells(builder, file.path, { types, ends, connectivity }, nodeCount, firstNode);
    }
    firstNode += nodeCount;
    return coordinates;
  });
  return builder.build(path, concatenateNumbers(nodes));
}

function listedFile(list: string, element: XmlElement, attribute: string): string {
  return within(`${list}:${element.line}`, () => {
    const written = element.attributes[attribute];
    if (!written) throw new InputError(`<${element.name}> names no file. Give it ${attribute}="NAME.vtu".`);
    const path = resolveFrom(dirname(list), written);
    inputFileSize(path);
    return path;
  });
}

/** The files of each step of a PVD collection, in order of time. */
function stepsOfCollection(path: string): string[][] {
  const steps = new Map<number, string[]>();
  const dataSets = childrenOf(childrenOf(new VtkXmlFile(path).root, 'Collection')[0], 'DataSet');
  const parts = new Set<string>();
  for (const dataSet of dataSets) {
    const { timestep, part, group, name } = dataSet.attributes;
    const time = parseNumber(timestep || '0');
    const place = `${path}:${dataSet.line}`;
    if (time === undefined || !Number.isFinite(time)) {
      throw new InputError(`${place}: the timestep ${quoted(timestep ?? '')} is not a number. Write one such as 0.5.`);
    }
    const key = JSON.stringify([time, part, group, name]);
    if (parts.has(key)) {
      throw new InputError(`${place}: timestep ${time} is listed twice. Give each file its own timestep or part.`);
    }
    parts.add(key);
    const file = listedFile(path, dataSet, 'file');
    if (!steps.get(time)?.push(file)) steps.set(time, [file]);
  }
  if (steps.size === 0) throw new InputError(`${path}: it lists no <DataSet>. Save the series again.`);
  return [...steps].sort(([a], [b]) => a - b).map(([, files]) => files);
}

/** The VTU files that a path stands for: those that a PVTU file lists, or else itself. */
function gridFiles(path: string): string[] {
  if (extname(path).toLowerCase() !== '.pvtu') return [path];
  const [grid] = childrenOf(new VtkXmlFile(path).root, 'PUnstructuredGrid');
  const pieces = childrenOf(grid, 'Piece');
  if (pieces.length === 0) throw new InputError(`${path}: it lists no <Piece>. Save the mesh again.`);
  const files = new Set<string>();
  for (const piece of pieces) {
    const file = listedFile(path, piece, 'Source');
    if (files.has(file)) throw new InputError(`${path}:${piece.line}: this piece is listed twice. List it once.`);
    files.add(file);
  }
  return [...files];
}

function checkSameMesh(file: string, step: number, mesh: FeMesh, first: FeMesh): void {
  const mend = 'Write every step on the same mesh.';
  if (mesh.nodes.length !== first.nodes.length) {
    const [count, firstCount] = [mesh.nodes.length / 3, first.nodes.length / 3];
    throw new InputError(`${file}: step ${step} has ${count} nodes, but the first step has ${firstCount}. ${mend}`);
  }
  if (
    mesh.cellNodes.length !== first.cellNodes.length ||
    mesh.cellNodes.some((node, i) => node !== first.cellNodes[i])
  ) {
    throw new InputError(`${file}: step ${step} has other cells than the first step. ${mend}`);
  }
}

function fieldOfPiece(piece: Piece, name: string, step: number): Float64Array {
  const array = arraysOf(piece, 'PointData').find(({ attributes }) => attributes.Name === name);
  if (array) return piece.file.numbers(array, piece.nodeCount * componentsOf(piece, array));
  throw new InputError(`${piece.file.path}: step ${step} has no nodal field "${name}". Write it in every step.`);
}

/** The mesh of the first step, and the fields of the first and last, since solvers often start with no results. */
function survey(path: string, steps: string[][]): Pick<FeContents, 'mesh' | 'fields'> {
  const first = steps[0].flatMap(piecesOf);
  const mesh = meshOf(steps[0][0] ?? path, first);
  const fields = new Map<string, FieldShape>();
  for (const piece of steps.length > 1 ? [...first, ...steps[steps.length - 1].flatMap(piecesOf)] : first) {
    for (const array of arraysOf(piece, 'PointData').filter(isNumeric)) {
      const name = array.attributes.Name;
      if (name) fields.set(name, { components: componentsOf(piece, array), stepCount: steps.length });
    }
  }
  return { mesh, fields };
}

/** Reads a VTU or PVTU file as one step, or a PVD series of them. */
export function readVtkSeries(path: string): FeContents {
  const listed = extname(path).toLowerCase() === '.pvd' ? stepsOfCollection(path) : [[path]];
  const steps = listed.map((files) => files.flatMap(gridFiles));
  const { mesh, fields } = survey(path, steps);
  const readStep = (names: string[], step: number): StoredStep => {
    const [file] = listed[step];
    const pieces = steps[step].flatMap(piecesOf);
    const own = step > 0 ? meshOf(file, pieces) : undefined;
    if (own) checkSameMesh(file, step, own, mesh);
    const values = names.map((name) => concatenateNumbers(pieces.map((piece) => fieldOfPiece(piece, name, step))));
    return { file, values, nodes: own?.nodes };
  };
  return { mesh, fields, files: [...new Set([path, ...listed.flat(), ...steps.flat()])], readStep };
}
