import type { Warn } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { Unread } from '../../support/unread.js';
import { type CellField, type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { CUT_MEND } from './file-range.js';
import { GmshViews, viewNameOf } from './gmsh-views.js';
import { type CellKind, checkMeshSize, kindOf, MeshBuilder, POINT_KIND, upTo, WEDGE_KIND } from './mesh-builder.js';
import { NodeNumbers } from './node-numbers.js';
import { readMixedFile, Scanner } from './scanner.js';

const HEXAHEDRON20_ORDER = [...upTo(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15];
const WEDGE15_ORDER = [...upTo(7), 9, 7, 12, 14, 13, 8, 10, 11];
const PYRAMID13_ORDER = [...upTo(6), 8, 10, 6, 7, 9, 11, 12];

const KINDS: Record<number, CellKind | undefined> = {
  1: kindOf('segment2'),
  2: kindOf('triangle3'),
  3: kindOf('quadrangle4'),
  4: kindOf('tetrahedron4'),
  5: kindOf('hexahedron8'),
  6: WEDGE_KIND,
  7: kindOf('pyramid5'),
  8: kindOf('segment3'),
  9: kindOf('triangle6'),
  10: kindOf('quadrangle9'),
  11: kindOf('tetrahedron10', [...upTo(8), 9, 8]),
  12: kindOf('hexahedron27', [...HEXAHEDRON20_ORDER, 22, 23, 21, 24, 20, 25, 26]),
  13: kindOf('wedge18', [...WEDGE15_ORDER, 15, 17, 16]),
  14: kindOf('pyramid14', [...PYRAMID13_ORDER, 13]),
  15: POINT_KIND,
  16: kindOf('quadrangle8'),
  17: kindOf('hexahedron20', HEXAHEDRON20_ORDER),
  18: kindOf('wedge15', WEDGE15_ORDER),
  19: kindOf('pyramid13', PYRAMID13_ORDER),
};

/** Sections that name, group or link what the mesh has anyway. */
const HARMLESS =
  /^\$(Comments?|PhysicalNames|(Partitioned)?Entities|Periodic|GhostElements|Parametrizations|InterpolationScheme)$/;

class GmshReader {
  readonly ids = new Growable(Float64Array);
  readonly coordinates = new Growable(Float64Array);
  readonly elementIds = new Growable(Float64Array);
  readonly builder = new MeshBuilder();
  numbers = new NodeNumbers(new Float64Array(0));
  #isVersion4 = false;
  /** The type of counts and numbers in a binary file. */
  #size: 'i4' | 'u4' | 'u8' = 'i4';
  readonly #cell = new Float64Array(27);

  constructor(private readonly scanner: Scanner) {}

  readFormat(): void {
    const { scanner } = this;
    const [version, isBinary, size] = [scanner.number(), scanner.number(), scanner.number()];
    this.#isVersion4 = version === 4.1;
    if (!this.#isVersion4 && Math.floor(version) !== 2) {
      scanner.fail(`version ${version} is not read. Save it as 4.1 or 2.2: gmsh FILE -save -format msh41`);
    }
    if (this.#isVersion4) this.#size = size === 4 ? 'u4' : 'u8';
    if (!isBinary) return;
    scanner.line();
    scanner.isBinary = true;
    const one = scanner.value('i4');
    if (one !== 1 && one !== 2 ** 24) scanner.fail(`the header says binary, but no binary 1 follows it. ${CUT_MEND}`);
    scanner.littleEndian = one === 1;
  }

  readNodes(): void {
    const { scanner, ids } = this;
    const first = ids.length;
    const { blocks, total } = this.#counts('nodes');
    if (this.#isVersion4) {
      for (let block = 0; block < blocks; block++) {
        const [dimension, , isParametric] = scanner.numbers(3, 'i4');
        const count = scanner.checkCount(scanner.value(this.#size));
        for (let i = 0; i < count; i++) ids.push(scanner.value(this.#size));
        for (let i = 0; i < count; i++) this.#readCoordinates(isParametric ? dimension : 0);
      }
    } else {
      for (let i = 0; i < total; i++) {
        ids.push(scanner.value('i4'));
        this.#readCoordinates(0);
      }
    }
    this.#checkTotal(ids.length - first, total);
    if (!ids.view().every(Number.isSafeInteger)) scanner.fail('a node above has no whole number. Mend the mesh.');
    this.numbers = new NodeNumbers(ids.view());
    if (this.numbers.repeated !== undefined) {
      scanner.fail(`two nodes above have the number ${this.numbers.repeated}. Give each its own.`);
    }
  }

  readElements(): void {
    const { scanner, builder } = this;
    const first = builder.cellCount;
    const { blocks, total } = this.#counts('cells');
    if (this.#isVersion4) {
      for (let block = 0; block < blocks; block++) {
        const [, , type] = scanner.numbers(3, 'i4');
        for (let left = scanner.checkCount(scanner.value(this.#size)); left > 0; left--) {
          this.#readCell(scanner.value(this.#size), type, 0);
        }
      }
    } else if (scanner.isBinary) {
      while (builder.cellCount - first < total) {
        const [type, count, tags] = scanner.numbers(3, 'i4');
        for (let left = scanner.checkCount(count); left > 0; left--) this.#readCell(scanner.value('i4'), type, tags);
      }
    } else {
      for (let i = 0; i < total; i++) this.#readCell(scanner.number(), scanner.number(), scanner.number());
    }
    this.#checkTotal(builder.cellCount - first, total);
  }

  #counts(things: 'nodes' | 'cells'): { blocks: number; total: number } {
    const { scanner } = this;
    if (!this.#isVersion4) {
      const total = scanner.number();
      checkMeshSize(scanner.path, total, things);
      scanner.checkCount(total);
      scanner.line();
      return { blocks: 1, total };
    }
    const [blocks, total] = scanner.numbers(4, this.#size);
    checkMeshSize(scanner.path, total, things);
    return { blocks: scanner.checkCount(blocks), total };
  }

  #checkTotal(found: number, total: number): void {
    if (found !== total) this.scanner.fail(`${this.scanner.section} declares ${total} and holds ${found}. ${CUT_MEND}`);
  }

  #readCoordinates(parameters: number): void {
    for (let axis = 0; axis < 3; axis++) this.coordinates.push(this.scanner.value('f8'));
    for (let i = 0; i < parameters; i++) this.scanner.value('f8');
  }

  #readCell(id: number, type: number, tags: number): void {
    const scanner: Scanner = this.scanner;
    const kind = KINDS[type];
    if (!kind) {
      if (scanner.at === scanner.end) scanner.failAsCut();
      scanner.fail(
        `element ${id} is of order 3 or more (Gmsh type ${type}), which is not supported. Mesh with order 1 or 2.`,
      );
    }
    for (let i = 0; i < tags; i++) scanner.value('i4');
    for (let i = 0; i < kind.order.length; i++) {
      const node = scanner.value(this.#size);
      this.#cell[i] = this.numbers.indexOf(node);
      if (scanner.at === scanner.end) scanner.failAsCut();
      if (this.#cell[i] < 0) scanner.fail(`element ${id} uses node ${node}, which $Nodes lacks. Mend the mesh.`);
    }
    this.elementIds.push(id);
    this.builder.add(kind, this.#cell);
  }
}

interface Sections {
  reader: GmshReader;
  atNodes: GmshViews;
  onElements: GmshViews;
  opaqueFields: string[];
}

function readSections(path: string, warn: Warn): Sections {
  const { bytes, recoded } = readMixedFile(path);
  const scanner: Scanner = new Scanner(bytes, path);
  const reader = new GmshReader(scanner);
  const [atNodes, onElements] = (['node', 'element'] as const).map(
    (row) => new GmshViews(path, row, recoded ? bytes : undefined),
  );
  const opaqueFields: string[] = [];
  const unread = new Unread(['section', 'sections'], HARMLESS);
  if (!['$MeshFormat', '$Comments'].includes(scanner.peek())) {
    scanner.fail('a Gmsh mesh starts with $MeshFormat. Save it from Gmsh as version 4.1 or 2.2.');
  }
  while (scanner.hasMore()) {
    const section = scanner.word();
    if (!section.startsWith('$'))
      scanner.fail(`${JSON.stringify(section.slice(0, 40))} stands outside any section. Remove it.`);
    scanner.section = section;
    scanner.line();
    const closing = `$End${section.slice(1)}`;
    const end = bytes.indexOf(closing, scanner.at);
    if (end < 0) scanner.failAsCut();
    if (section === '$MeshFormat') reader.readFormat();
    else if (section === '$Nodes') reader.readNodes();
    else if (section === '$Elements') reader.readElements();
    else {
      if (section === '$NodeData') atNodes.note(scanner, end);
      else if (section === '$ElementData') onElements.note(scanner, end);
      else if (section === '$ElementNodeData') opaqueFields.push(viewNameOf(scanner));
      else unread.meet([section]);
      scanner.at = end;
    }
    if (scanner.word() !== closing) scanner.fail(`${section} holds more than its count says. Mend the count.`);
  }
  unread.report(warn, UNREAD_CONSEQUENCE);
  return { reader, atNodes, onElements, opaqueFields };
}

/** Reads a Gmsh mesh of version 2 or 4.1, text or binary, with its `$NodeData` and `$ElementData` views as fields. */
export function readGmsh(path: string, warn: Warn): FeContents {
  const { reader, atNodes, onElements, opaqueFields } = readSections(path, warn);
  const mesh = reader.builder.build(path, reader.coordinates.toArray());
  const fields = atNodes.asFields(reader.numbers, reader.ids.length);
  return {
    mesh,
    nodeIds: reader.ids.toArray(),
    files: [path],
    fields,
    opaqueFields,
    cellFields: onElements.asFields(new NodeNumbers(reader.elementIds.toArray()), mesh.cellTypes.length),
    async readStep(names, step) {
      return { file: path, values: await Promise.all(names.map((name) => (fields.get(name) as CellField).read(step))) };
    },
  };
}
