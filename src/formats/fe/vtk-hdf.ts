import { InputError, type Warn } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { Unread } from '../../support/unread.js';
import { padToThree } from './binary-numbers.js';
import { type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { CUT_MEND } from './file-range.js';
import { type Hdf5File, withHdf5 } from './hdf5.js';
import { type Piece, readSteps, type Step, type StoredArray } from './step-series.js';
import { addVtkCells, POLYDATA_TYPES, STRUCTURED_MEND } from './vtk-cells.js';

/** The groups that hold the cells of each kind of data set, in the order in which VTK numbers them. */
const CELL_GROUPS = new Map([
  ['UnstructuredGrid', ['']],
  ['PolyData', ['Vertices/', 'Lines/', 'Polygons/', 'Strips/']],
]);

const KNOWN_MEMBERS =
  /^(NumberOf\w+|Points|Types|Connectivity|Offsets|(Point|Cell|Field)Data|Steps|Vertices|Lines|Polygons|Strips|Face\w+|Polyhedron\w+)$/;

const inRoot = (name: string): string => `VTKHDF/${name}`;

/** Where the next part of a step starts in the arrays that all parts and steps share. */
interface Cursor {
  point: number;
  /** These two have an entry for each group of cells. */
  cells: number[];
  ids: number[];
  /** Counted from the step's first part. */
  pointRow: number;
  cellRow: number;
}

class StepReader {
  private readonly isTemporal: boolean;

  constructor(
    private readonly file: Hdf5File,
    private readonly groups: string[],
    private readonly step: number,
  ) {
    this.isTemporal = file.isDataset(inRoot('Steps/Values'));
  }

  read(): Step {
    const { file, groups } = this;
    const [firstPart] = this.ofStep('PartOffsets');
    const parts = file.shape(inRoot('NumberOfPoints'))[0];
    const steps = this.isTemporal ? file.shape(inRoot('Steps/Values'))[0] : 1;
    const isShared = this.isTemporal && !file.isDataset(inRoot('Steps/PartOffsets'));
    const [partCount] = this.ofStep('NumberOfParts', isShared || parts < steps ? parts : Math.floor(parts / steps));
    const cursor: Cursor = {
      point: this.ofStep('PointOffsets')[0],
      cells: this.ofStep('CellOffsets'),
      ids: this.ofStep('ConnectivityIdOffsets'),
      pointRow: 0,
      cellRow: 0,
    };
    const meshKey = JSON.stringify([firstPart, partCount, cursor]);
    const counts = (name: string): Float64Array => file.numbers(inRoot(name), [[firstPart, firstPart + partCount]]);
    const [cellCounts, idCounts] = ['NumberOfCells', 'NumberOfConnectivityIds'].map((name) =>
      groups.map((group) => (file.members(inRoot(group)).length > 0 ? counts(group + name) : [])),
    );
    const pieces = Array.from(counts('NumberOfPoints'), (nodeCount, part) => {
      const [cells, ids] = [cellCounts, idCounts].map((lists) => lists.map((list) => list[part] ?? 0));
      if (![nodeCount, ...cells, ...ids].every((count) => Number.isInteger(count) && count >= 0))
        throw new InputError(`${file.path}: a part has no whole count of points and cells. ${CUT_MEND}`);
      const piece = this.piece(structuredClone(cursor), firstPart + part, nodeCount, cells, ids);
      cursor.point += nodeCount;
      cursor.pointRow += nodeCount;
      cursor.cellRow += piece.cellCount;
      cursor.cells = cursor.cells.map((at, i) => at + cells[i]);
      cursor.ids = cursor.ids.map((at, i) => at + ids[i]);
      return piece;
    });
    return { file: file.path, meshKey, pieces };
  }

  /** The step's row of a table of offsets, with an entry for each group of cells. */
  private ofStep(name: string, fallback = 0): number[] {
    const table = inRoot(`Steps/${name}`);
    const row = this.file.isDataset(table) ? this.file.numbers(table, [[this.step, this.step + 1]]) : [];
    return this.groups.map((_, i) => row[i] ?? fallback);
  }

  private piece(at: Cursor, part: number, nodeCount: number, cells: number[], ids: number[]): Piece {
    const { file, groups } = this;
    const { path } = file;
    const cellCount = cells.reduce((sum, count) => sum + count);
    const rowsOf = (open: Hdf5File, name: string, first: number, count: number): Float64Array =>
      open.numbers(inRoot(name), [[first, first + count]]);
    const opaqueFields: string[] = [];
    const fieldsOf = (group: string, meshStart: number, row: number, rows: number): Map<string, StoredArray> => {
      const fields = new Map<string, StoredArray>();
      for (const name of file.members(inRoot(group))) {
        const array = `${group}/${name}`;
        if (!file.isNumeric(inRoot(array))) {
          opaqueFields.push(name);
          continue;
        }
        // Without offsets of its own, a field's rows lie where the mesh's do.
        const first = this.ofStep(`${group}Offsets/${name}`, meshStart - row)[0] + row;
        const components = file.shape(inRoot(array)).reduce((size, side, axis) => (axis ? size * side : 1), 1);
        fields.set(name, { components, read: () => withHdf5(path, (open) => rowsOf(open, array, first, rows)) });
      }
      return fields;
    };
    return {
      file: path,
      nodeCount,
      cellCount,
      opaqueFields,
      nodal: fieldsOf('PointData', at.point, at.pointRow, nodeCount),
      cellwise: fieldsOf(
        'CellData',
        at.cells.reduce((sum, count) => sum + count),
        at.cellRow,
        cellCount,
      ),
      addTo: (builder, firstNode) =>
        withHdf5(path, (open) => {
          const [, width, ...more] = open.shape(inRoot('Points'));
          if ((width !== 2 && width !== 3) || more.length > 0)
            throw new InputError(`${path}: its Points are not in 2-D or 3-D. ${CUT_MEND}`);
          const nodes = padToThree(rowsOf(open, 'Points', at.point, nodeCount), width);
          for (const [i, group] of groups.entries()) {
            if (cells[i] === 0) continue;
            const types = group === '' ? rowsOf(open, 'Types', at.cells[i], cells[i]) : POLYDATA_TYPES[i];
            // Each part before this one has one offset more than it has cells.
            const ends = rowsOf(open, `${group}Offsets`, at.cells[i] + part + 1, cells[i]);
            const connectivity = rowsOf(open, `${group}Connectivity`, at.ids[i], ids[i]);
            addVtkCells(builder, path, { types, ends, connectivity }, nodes, firstNode);
          }
          return nodes;
        }),
    };
  }
}

/** Reads an unstructured grid or polygonal data from a VTKHDF file, with all its parts and steps. */
export async function readVtkHdf(path: string, warn: Warn): Promise<FeContents> {
  const { groups, stepCount } = await withHdf5(path, (file) => {
    const members = file.members('VTKHDF');
    if (members.length === 0) {
      throw new InputError(
        `${path}: this is HDF5, but not VTKHDF. If an .xdmf file describes its arrays, name that; otherwise save it from ParaView as .vtu.`,
      );
    }
    // The first version has no Type.
    const type = file.attribute('VTKHDF', 'Type') || (members.includes('Types') ? 'UnstructuredGrid' : 'ImageData');
    const groups = CELL_GROUPS.get(type);
    if (!groups) throw new InputError(`${path}: it holds a ${quoted(type)}, which is not read. ${STRUCTURED_MEND}`);
    new Unread(['array', 'arrays'], KNOWN_MEMBERS).meet(members).report(warn, UNREAD_CONSEQUENCE);
    const [written = 1] = file.isDataset(inRoot('Steps/Values')) ? file.shape(inRoot('Steps/Values')) : [];
    const declared = Number(file.attribute(inRoot('Steps'), 'NSteps'));
    return { groups, stepCount: Math.max(1, declared > 0 ? Math.min(Math.floor(declared), written) : written) };
  });
  const open = (step: number): Promise<Step> => withHdf5(path, (file) => new StepReader(file, groups, step).read());
  return readSteps(path, { files: [path], stepCount, open });
}
