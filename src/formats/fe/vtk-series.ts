import { dirname, extname } from 'node:path';
import { InputError, type Warn, within } from '../../support/errors.js';
import { inputFileSize, resolveFrom } from '../../support/read-file.js';
import { quoted } from '../../support/suggest.js';
import { readText } from '../../support/text.js';
import { Unread } from '../../support/unread.js';
import type { XmlElement } from '../../support/xml.js';
import { parseNumber } from '../csv.js';
import { type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { withFieldsOf } from './merge-pieces.js';
import { type Piece, readSteps } from './step-series.js';
import { readLegacyPiece } from './vtk-legacy.js';
import { readXmlPieces } from './vtk-pieces.js';
import { childrenOf, VtkXmlFile } from './vtk-xml.js';

/** A file that a series lists. */
interface Entry {
  file: string;
  place: string;
  time: number;
  /** Entries of one time are joined if this differs, and are the same mesh with other fields if it does not. */
  part: string;
}

const READ_ELEMENTS = /^<(AppendedData|FieldData|Points|PointData|CellData)>$/;
const extensionOf = (path: string): string => extname(path).toLowerCase();

function listedFile(list: string, place: string, written: unknown, mend: string): string {
  return within(place, () => {
    if (!written || typeof written !== 'string') throw new InputError(`an entry names no file. Give it ${mend}.`);
    const path = resolveFrom(dirname(list), written);
    inputFileSize(path);
    return path;
  });
}

const fileOf = (list: string, element: XmlElement, attribute: string): string =>
  listedFile(list, `${list}:${element.line}`, element.attributes[attribute], `${attribute}="NAME.vtu"`);

function entriesOfCollection(path: string): Entry[] {
  const dataSets = childrenOf(childrenOf(new VtkXmlFile(path).root, 'Collection')[0], 'DataSet');
  if (dataSets.length === 0) throw new InputError(`${path}: it lists no <DataSet>. Save the series again.`);
  return dataSets.map((dataSet) => {
    const { timestep, part, group, name } = dataSet.attributes;
    const time = parseNumber(timestep || '0');
    const place = `${path}:${dataSet.line}`;
    if (time === undefined || !Number.isFinite(time)) {
      throw new InputError(`${place}: the timestep ${quoted(timestep ?? '')} is not a number. Write one such as 0.5.`);
    }
    const file = fileOf(path, dataSet, 'file');
    if (/^\.(vtk|vtm|vti|vtr|vts|pvt[irs]|vtkhdf|hdf|pvd|xmf|xdmf)$/.test(extensionOf(file))) {
      const mend = extensionOf(file) === '.vtk' ? 'List legacy files in a .vtk.series file, or save' : 'Save';
      throw new InputError(
        `${place}: a PVD file may list only VTU and PVTU (or VTP and PVTP) files, and this is ${file}. ${mend} each step as .vtu.`,
      );
    }
    return { file, place, time, part: JSON.stringify([part, group, name]) };
  });
}

/** ParaView's JSON list of files and their times. */
function entriesOfSeries(path: string): Entry[] {
  const text = readText(path);
  let files: unknown;
  try {
    files = JSON.parse(text).files;
  } catch {
    // The message below says what it should be.
  }
  const form = '{"file-series-version": "1.0", "files": [{"name": "a.vtk", "time": 0}]}';
  if (!Array.isArray(files) || files.length === 0 || !files.every((entry) => Number.isFinite(entry?.time)))
    throw new InputError(`${path}: a series is JSON with a name and a time for each file. Write it as ${form}.`);
  return files.map(({ name, time }, i) => {
    const place = `${path}: files[${i}]`;
    return { file: listedFile(path, place, name, '"name": "NAME.vtu"'), place, time, part: '' };
  });
}

/** The files that a path stands for: those that a PVTU or PVTP file lists, or else itself. */
function pieceFiles(path: string): string[] {
  if (!['.pvtu', '.pvtp'].includes(extensionOf(path))) return [path];
  const pieces = new VtkXmlFile(path).root.children.flatMap((grid) => childrenOf(grid, 'Piece'));
  if (pieces.length === 0) throw new InputError(`${path}: it lists no <Piece>. Save the mesh again.`);
  const files = new Set<string>();
  for (const piece of pieces) {
    const file = fileOf(path, piece, 'Source');
    if (files.has(file)) throw new InputError(`${path}:${piece.line}: this piece is listed twice. List it once.`);
    files.add(file);
  }
  return [...files];
}

function groupBy<Key>(entries: Entry[], keyOf: (entry: Entry) => Key): Entry[][] {
  const groups = new Map<Key, Entry[]>();
  for (const entry of entries) if (!groups.get(keyOf(entry))?.push(entry)) groups.set(keyOf(entry), [entry]);
  return [...groups.values()];
}

const listedTwice = ({ place, time }: Entry): InputError =>
  new InputError(`${place}: timestep ${time} is listed twice. Give each file its own timestep or part.`);

const vectorsOf = (pieces: Piece[]): string[] =>
  [...(pieces[0]?.nodal ?? [])].flatMap(([name, { components }]) => (components > 1 ? name : []));

/** FEniCSx lists the bare mesh and then each field at one time. The first with a vector gives the mesh. */
function overlay(entries: Entry[], piecesOf: (entry: Entry) => Piece[]): Piece[] {
  const layers = entries.map(piecesOf);
  const main = layers.find((pieces) => vectorsOf(pieces).length > 0) ?? layers[layers.length - 1];
  for (const [layer, pieces] of layers.entries()) {
    if (pieces === main) continue;
    const isOtherMesh = pieces.length !== main.length || pieces.some((own, i) => own.cellCount !== main[i].cellCount);
    if (isOtherMesh || vectorsOf(pieces).some((name) => main[0].nodal.has(name)))
      throw listedTwice(entries[Math.max(layer, 1)]);
    for (const [i, other] of pieces.entries()) main[i] = withFieldsOf(main[i], other);
  }
  return main;
}

/** Reads a legacy or XML file of VTK as one step, or a PVD or JSON series of them. */
export async function readVtk(path: string, warn: Warn): Promise<FeContents> {
  const list = { '.pvd': entriesOfCollection, '.series': entriesOfSeries }[extensionOf(path)];
  const entries = list?.(path) ?? [{ file: path, place: path, time: 0, part: '' }];
  const [, twin] = groupBy(entries, ({ time, part, file }) => `${time} ${part} ${file}`).find((same) => same[1]) ?? [];
  if (twin) throw listedTwice(twin);
  const filesOf = new Map(entries.map((entry) => [entry, pieceFiles(entry.file)]));
  const steps = groupBy(entries, ({ time }) => time).sort(([a], [b]) => a.time - b.time);
  const unread = new Unread(['element', 'elements'], READ_ELEMENTS);
  const piecesOf = (entry: Entry): Piece[] =>
    (filesOf.get(entry) ?? []).flatMap((file) =>
      extensionOf(file) === '.vtk' ? readLegacyPiece(file) : readXmlPieces(file, unread),
    );
  const contents = await readSteps(path, {
    files: [...new Set([path, ...entries.map(({ file }) => file), ...[...filesOf.values()].flat()])],
    stepCount: steps.length,
    open: (step) => ({
      file: steps[step][0].file,
      pieces: groupBy(steps[step], ({ part }) => part).flatMap((same) => overlay(same, piecesOf)),
    }),
  });
  unread.report(warn, UNREAD_CONSEQUENCE);
  return contents;
}
