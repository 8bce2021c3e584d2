import { extname } from 'node:path';
import { InputError, type Warn } from '../../support/errors.js';
import { refuseOtherFormats } from '../../support/other-formats.js';
import type { FeContents } from './fe-contents.js';
import type { FeModel } from './fe-model.js';
import { readStart } from './file-range.js';
import { modelOf } from './nodal-fields.js';
import { warnOfNodeOrder } from './node-order.js';
import { OTHER_NAMES, OTHER_RESULTS } from './other-results.js';

export type { FeModel } from './fe-model.js';

interface Format {
  name: string;
  /** Parted by spaces. The first is the usual one. */
  extensions: string;
  /** Matches the start of a file that is surely of this format. */
  signature?: RegExp;
  read(path: string, warn: Warn): Promise<FeContents>;
}

const readVtk: Format['read'] = async (path, warn) => (await import('./vtk-series.js')).readVtk(path, warn);

const FORMATS: Format[] = [
  {
    name: 'VTK XML',
    extensions: '.vtu .vtp .pvtu .pvtp',
    signature: /<VTKFile [^>]*"(Unstruct|PolyData)/,
    read: readVtk,
  },
  { name: 'a VTK series', extensions: '.pvd .series', signature: /<VTKFile [^>]*"Collection/, read: readVtk },
  { name: 'legacy VTK', extensions: '.vtk', signature: /^\s*# vtk DataFile/, read: readVtk },
  {
    name: 'VTKHDF',
    extensions: '.vtkhdf .hdf .h5 .hdf5',
    read: async (path, warn) => (await import('./vtk-hdf.js')).readVtkHdf(path, warn),
  },
  {
    name: 'XDMF',
    extensions: '.xdmf .xmf .xdmf2 .xdmf3 .xmf2 .xmf3',
    signature: /<Xdmf[\s>]/,
    read: async (path, warn) => (await import('./xdmf.js')).readXdmf(path, warn),
  },
  {
    name: 'a Gmsh mesh',
    extensions: '.msh',
    signature: /^\s*\$MeshFormat/,
    read: async (path, warn) => (await import('./gmsh.js')).readGmsh(path, warn),
  },
  {
    name: 'an Abaqus deck',
    extensions: '.inp',
    signature: /^\*(node|heading)\b/im,
    read: async (path, warn) => (await import('./abaqus.js')).readAbaqus(path, warn),
  },
  {
    name: 'a CalculiX result',
    extensions: '.frd',
    signature: /^ {4}1C/,
    read: async (path, warn) => (await import('./frd.js')).readFrd(path, warn),
  },
  {
    name: 'a Nastran deck',
    extensions: '.bdf .nas .fem .blk',
    signature: /^(BEGIN BULK|CEND\b|GRID[*, ])/m,
    read: async (path, warn) => (await import('./nastran.js')).readNastran(path, warn),
  },
  {
    name: 'Exodus',
    extensions: '.e .exo .ex2 .exii .exoii .g .gen',
    signature: /^CDF[^ -~]/,
    read: async (path, warn) => (await import('./exodus-runs.js')).readExodus(path, warn),
  },
];

/** The usual extension of each format, for messages. */
export const FE_EXTENSIONS = FORMATS.map(({ extensions }) => extensions.split(' ')[0]).join(', ');

function formatOf(path: string): Format | undefined {
  // A run of Exodus files goes on as `.e-s002`.
  const extension = extname(path.replace(/-s\.?\d+$/, '')).toLowerCase();
  return FORMATS.find(({ extensions }) => extensions.split(' ').includes(extension));
}

/** Whether the extension, in any letter case, is that of a finite-element format that is read. */
export const isFeFile = (path: string): boolean => formatOf(path) !== undefined;

/** Names what a file is, if it is another finite-element format than its extension says, or one that is not read. */
export function refuseOtherResults(path: string): void {
  const [, fault] = OTHER_NAMES.find(([pattern]) => pattern.test(path)) ?? [];
  if (fault) throw new InputError(`${path}: ${fault}`);
  const head = readStart(path, 4096).toString('latin1');
  const own = formatOf(path);
  if (own?.signature?.test(head) && !/^\*KEYWORD/im.test(head)) return;
  refuseOtherFormats(path, OTHER_RESULTS);
  const found = FORMATS.find(({ signature }) => signature?.test(head));
  if (found && found !== own)
    throw new InputError(
      `${path}: this is ${found.name}, under another extension. Name it ${found.extensions.split(' ')[0]}.`,
    );
}

/**
 * Reads the mesh of a VTK, XDMF, Gmsh, Abaqus, CalculiX, Nastran or Exodus file. Results are read later, a step at a time.
 * @example
 * const model = await readFeModel('plate.e');
 * const last = await model.displacement('disp').read(60);
 */
export async function readFeModel(path: string): Promise<FeModel> {
  const warnings: string[] = [];
  const warn: Warn = (message) => warnings.push(`${path}: ${message}`);
  try {
    const contents = await formatOf(path)?.read(path, warn);
    if (!contents) throw new InputError(`${path}: not a finite-element format that is read. Use ${FE_EXTENSIONS}.`);
    warnOfNodeOrder(contents.mesh, warn);
    return modelOf(path, contents, warnings);
  } catch (error) {
    if (error instanceof InputError) refuseOtherResults(path);
    throw error;
  }
}
