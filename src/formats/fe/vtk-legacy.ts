import { unescape as decodePercent } from 'node:querystring';
import { InputError } from '../../support/errors.js';
import { type NumberType, unpackBits } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';
import { checkMeshSize } from './mesh-builder.js';
import { readMixedFile, Scanner } from './scanner.js';
import type { Piece, StoredArray } from './step-series.js';
import { addVtkCells, POLYDATA_TYPES, STRUCTURED_MEND, type VtkCells } from './vtk-cells.js';

type ArrayType = NumberType | 'bit';

const NUMBER_TYPES = new Map(
  Object.entries<ArrayType>({
    bit: 'bit',
    char: 'i1',
    signed_char: 'i1',
    unsigned_char: 'u1',
    short: 'i2',
    unsigned_short: 'u2',
    int: 'i4',
    unsigned_int: 'u4',
    long: 'i8',
    unsigned_long: 'u8',
    vtkidtype: 'i4',
    vtktypeint8: 'i1',
    vtktypeuint8: 'u1',
    vtktypeint16: 'i2',
    vtktypeuint16: 'u2',
    vtktypeint32: 'i4',
    vtktypeuint32: 'u4',
    vtktypeint64: 'i8',
    vtktypeuint64: 'u8',
    float: 'f4',
    double: 'f8',
  }),
);

const POLYDATA_LISTS = ['VERTICES', 'LINES', 'POLYGONS', 'TRIANGLE_STRIPS'];

const FIXED_WIDTHS = new Map(
  Object.entries({ VECTORS: 3, NORMALS: 3, TENSORS: 9, TENSORS6: 6, GLOBAL_IDS: 1, PEDIGREE_IDS: 1, EDGE_FLAGS: 1 }),
);

class LegacyReader {
  nodes: Float64Array = new Float64Array(0);
  cellTypes: Float64Array | undefined;
  readonly cellLists = new Map<string, Omit<VtkCells, 'types'>>();
  readonly nodal = new Map<string, StoredArray>();
  readonly cellwise = new Map<string, StoredArray>();
  readonly opaqueFields: string[] = [];
  /** The rows of the arrays that follow, and whether they are at the nodes. */
  #rows = 0;
  #atNodes = false;

  constructor(private readonly scanner: Scanner) {}

  readSections(): void {
    const { scanner } = this;
    while (scanner.hasMore()) {
      const keyword = scanner.word().toUpperCase();
      scanner.section = keyword;
      if (keyword === 'POINTS') this.#readPoints();
      else if (keyword === 'CELLS' || POLYDATA_LISTS.includes(keyword)) this.#readCells(keyword);
      else if (keyword === 'CELL_TYPES') this.cellTypes = this.#values(scanner.count(), 1, 'i4');
      else if (keyword === 'POINT_DATA' || keyword === 'CELL_DATA') this.#startData(keyword === 'POINT_DATA');
      else if (keyword === 'FIELD') this.#readFieldArrays();
      else this.#readAttribute(keyword);
    }
  }

  #readPoints(): void {
    const { scanner } = this;
    if (this.nodes.length > 0) scanner.fail('POINTS is given twice. Save one mesh in each file.');
    const count = scanner.number();
    checkMeshSize(scanner.path, count, 'nodes');
    this.nodes = this.#array(scanner.checkCount(count), 3);
  }

  #type(): ArrayType {
    const name = this.scanner.word().toLowerCase();
    const type = NUMBER_TYPES.get(name);
    if (type) return type;
    if (!this.scanner.hasMore()) this.scanner.failAsCut();
    this.scanner.fail(`arrays of type "${name}" are not read. Remove the array, or save the file as .vtu.`);
  }

  #numbers(count: number, type: ArrayType): Float64Array {
    const { scanner } = this;
    if (type !== 'bit') return scanner.numbers(count, type);
    return scanner.isBinary
      ? unpackBits(scanner.numbers(Math.ceil(count / 8), 'u1'), count)
      : scanner.numbers(count, 'u1');
  }

  /** The values that follow the current line, less the metadata that VTK may add to them. */
  #values(rows: number, components: number, type: ArrayType): Float64Array {
    const { scanner } = this;
    if (scanner.isBinary) scanner.line();
    const values = this.#numbers(rows * components, type);
    if (scanner.peek().toUpperCase() === 'METADATA') {
      scanner.word();
      scanner.line();
      for (let line = scanner.line(); line !== ''; line = scanner.line()) {
        // A component without a name is a blank line, which does not end the metadata.
        for (let i = 0; line === 'COMPONENT_NAMES' && i < components && scanner.at < scanner.end; i++) scanner.line();
      }
    }
    return values;
  }

  #array(rows: number, components = 1): Float64Array {
    return this.#values(rows, components, this.#type());
  }

  #readCells(keyword: string): void {
    const { scanner } = this;
    if (this.cellLists.has(keyword)) scanner.fail(`${keyword} is given twice. Save one mesh in each file.`);
    const [count, size] = [scanner.count(), scanner.count()];
    if (scanner.peek().toUpperCase() === 'OFFSETS') {
      scanner.word();
      const offsets = this.#array(count);
      if (offsets[0]) scanner.fail(`the OFFSETS of ${keyword} start at ${offsets[0]}, not at 0. ${CUT_MEND}`);
      const ends = offsets.subarray(1);
      scanner.word();
      this.cellLists.set(keyword, { ends, connectivity: this.#array(size) });
      return;
    }
    // Before version 5, each cell is its node count and then its nodes.
    const list = this.#values(size, 1, 'i4');
    const ends = new Float64Array(count);
    for (let cell = 0, at = 0; cell < count; cell++) {
      const length = list[at];
      if (!(length >= 0 && at + length < size)) scanner.fail(`cell ${cell} overruns ${keyword}. ${CUT_MEND}`);
      list.copyWithin(at - cell, at + 1, at + 1 + length);
      ends[cell] = at - cell + length;
      at += length + 1;
    }
    this.cellLists.set(keyword, { ends, connectivity: list.subarray(0, size - count) });
  }

  #startData(atNodes: boolean): void {
    this.#rows = this.scanner.number();
    this.#atNodes = atNodes;
    if (atNodes) this.#checkRows('POINT_DATA', this.#rows);
  }

  #checkRows(what: string, rows: number): void {
    if (rows === this.nodes.length / 3) return;
    this.scanner.fail(
      `${what} is for ${rows} nodes, but the mesh has ${this.nodes.length / 3}. Give each node a value.`,
    );
  }

  #name(): string {
    const name = decodePercent(this.scanner.word());
    this.scanner.section = `array "${name}"`;
    return name;
  }

  #keep(name: string, values: Float64Array): void {
    // Arrays that come before any POINT_DATA or CELL_DATA belong to the whole data set.
    const components = values.length / this.#rows;
    if (!Number.isInteger(components) || components === 0) return;
    (this.#atNodes ? this.nodal : this.cellwise).set(name, { components, read: () => values.slice() });
  }

  #readFieldArrays(): void {
    const { scanner } = this;
    scanner.word();
    for (let left = scanner.count(); left > 0; left--) {
      const name = this.#name();
      if (name === 'NULL_ARRAY') continue;
      const [components, rows] = [scanner.count(), scanner.count()];
      if (this.#atNodes) this.#checkRows(`"${name}"`, rows);
      if (scanner.peek().toLowerCase() === 'string') {
        this.opaqueFields.push(name);
        this.#skipStrings(components * rows);
      } else this.#keep(name, this.#array(rows, components));
    }
  }

  #skipStrings(count: number): void {
    const { scanner } = this;
    scanner.line();
    for (let left = scanner.checkCount(count); left > 0; left--) {
      if (!scanner.isBinary) {
        scanner.line();
        continue;
      }
      // The top two bits say whether the length takes 8, 4, 2 or 1 bytes.
      const [first] = scanner.numbers(1, 'u1');
      const length = scanner.numbers((8 >> (first >> 6)) - 1, 'u1').reduce((sum, byte) => 256 * sum + byte, first & 63);
      scanner.at += scanner.checkCount(length);
    }
  }

  #readAttribute(keyword: string): void {
    const { scanner } = this;
    const width = FIXED_WIDTHS.get(keyword);
    if (width !== undefined) {
      this.#keep(this.#name(), this.#array(this.#rows, width));
    } else if (keyword === 'SCALARS') {
      const [name, type] = [this.#name(), this.#type()];
      const components = scanner.checkCount(Number(scanner.line() || 1));
      const hasTable = scanner.peek().toUpperCase() === 'LOOKUP_TABLE';
      for (let i = 0; hasTable && i < 2; i++) scanner.word();
      const rows = this.#rows;
      this.#keep(name, hasTable ? this.#values(rows, components, type) : this.#numbers(rows * components, type));
    } else if (keyword === 'TEXTURE_COORDINATES') {
      this.#keep(this.#name(), this.#array(this.#rows, scanner.count()));
    } else if (keyword === 'COLOR_SCALARS') {
      // VTK writes any active array of bytes so, also a status: as text, in fractions of 255.
      const [name, values] = [this.#name(), this.#values(this.#rows, scanner.count(), 'u1')];
      this.#keep(name, scanner.isBinary ? values : values.map((value) => Math.round(255 * value)));
    } else if (keyword === 'LOOKUP_TABLE') {
      this.#name();
      this.#values(4, scanner.count(), 'u1');
    } else {
      scanner.fail(
        `${JSON.stringify(keyword.slice(0, 40))} is no VTK keyword. Check the counts above it; the file may be cut.`,
      );
    }
  }
}

function readHeader(scanner: Scanner): void {
  scanner.hasMore();
  if (!/^#\s*vtk/i.test(scanner.line())) {
    throw new InputError(
      `${scanner.path}: a legacy VTK file starts with "# vtk DataFile". If it is XML, name it .vtu.`,
    );
  }
  scanner.line();
  const [encoding, , dataSet] = [scanner.word(), scanner.word(), scanner.word()].map((word) => word.toUpperCase());
  if (!scanner.hasMore()) scanner.failAsCut();
  if (encoding !== 'ASCII' && encoding !== 'BINARY') scanner.fail('line 3 must say ASCII or BINARY. Mend the header.');
  if (dataSet !== 'UNSTRUCTURED_GRID' && dataSet !== 'POLYDATA') {
    scanner.fail(`it holds a ${dataSet}, which is not read. ${STRUCTURED_MEND}`);
  }
  scanner.isBinary = encoding === 'BINARY';
  scanner.littleEndian = false;
}

/** Reads an unstructured grid or polygonal data from a legacy VTK file, which holds one step. */
export function readLegacyPiece(path: string): Piece {
  const scanner = new Scanner(readMixedFile(path).bytes, path);
  readHeader(scanner);
  const reader = new LegacyReader(scanner);
  reader.readSections();
  const { nodes, cellLists, cellTypes, nodal, cellwise, opaqueFields } = reader;
  const grid = cellLists.get('CELLS');
  if (grid && cellTypes?.length !== grid.ends.length) {
    const found = cellTypes?.length ?? 'no';
    throw new InputError(
      `${path}: it has ${grid.ends.length} CELLS and ${found} CELL_TYPES, so it may be cut. ${CUT_MEND}`,
    );
  }
  const lists = ['CELLS', ...POLYDATA_LISTS].flatMap((keyword, i) => {
    const list = cellLists.get(keyword);
    return list ? { ...list, types: POLYDATA_TYPES[i - 1] ?? cellTypes } : [];
  });
  return {
    file: path,
    nodeCount: nodes.length / 3,
    cellCount: lists.reduce((count, { ends }) => count + ends.length, 0),
    nodal,
    cellwise,
    opaqueFields,
    addTo(builder, firstNode) {
      for (const list of lists) addVtkCells(builder, path, list, nodes, firstNode);
      return nodes;
    },
  };
}
