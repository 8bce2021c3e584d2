import type { FeMesh } from '../../mesh/fe/fe-mesh.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { checkArrayLength } from '../../support/limits.js';
import { quoted } from '../../support/suggest.js';
import { Unread } from '../../support/unread.js';
import { readModelChanges } from './calculix-deck.js';
import { type CellField, type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { CUT_MEND, readRange } from './file-range.js';
import { failAtRecord, integerIn, type RowLayout, readRows, recordOf, skipRows } from './frd-blocks.js';
import { type CellKind, ELEMENT_MEND, kindOf, MeshBuilder, UPRIGHTS_FIRST, WEDGE_KIND } from './mesh-builder.js';
import { NodeNumbers } from './node-numbers.js';
import { readMixedFile, Scanner, SectionScanner } from './scanner.js';

/** By the format's type numbers, which start at 1. */
const KINDS: CellKind[] = [
  kindOf('hexahedron8'),
  WEDGE_KIND,
  kindOf('tetrahedron4'),
  UPRIGHTS_FIRST.hexahedron20,
  UPRIGHTS_FIRST.wedge15,
  ...(['tetrahedron10', 'triangle3', 'triangle6', 'quadrangle4', 'quadrangle8', 'segment2', 'segment3'] as const).map(
    (name) => kindOf(name),
  ),
];

const DISPLACEMENT = 'DISP';
/** Of the kinds of analysis, those whose results follow one another under load: static, in time, and load steps. */
const LOAD_HISTORIES = [0, 1, 3];

/** One field in one increment. */
interface ResultBlock extends RowLayout {
  start: number;
  end: number;
  /** The `*STEP` of the deck, counted from 1. */
  deckStep: number;
  analysis: number;
}

class FrdReader {
  readonly ids = new Growable(Float64Array);
  readonly coordinates = new Growable(Float64Array);
  readonly elementIds = new Growable(Float64Array);
  readonly builder = new MeshBuilder();
  readonly results = new Map<string, ResultBlock[]>();
  readonly unread = new Unread(['block', 'blocks']);
  numbers = new NodeNumbers(new Float64Array(0));
  isClosed = false;
  #deckStep = 1;
  readonly #cell = new Float64Array(20);

  constructor(private readonly scanner: Scanner) {}

  read(): void {
    const { scanner } = this;
    while (scanner.at < scanner.end && !this.isClosed) {
      const record = recordOf(scanner);
      const key = record.slice(0, 6).trim();
      if (key === '9999') this.isClosed = true;
      else if (record.startsWith('    1PSTEP')) this.#deckStep = Number(record.slice(48, 60)) || this.#deckStep;
      else if (key === '2C' && this.results.size > 0) {
        this.unread.meet(['of a second mesh, with its results,']);
        this.isClosed = true;
      } else if (key === '2C') this.#readNodes(this.#layoutOf(record, 3));
      else if (key === '3C') this.#readElements(this.#layoutOf(record, 0));
      else if (key === '100C') this.#noteResult(record);
      else if (/^\d+[A-Z]$/.test(key) && !key.startsWith('1C') && !/^1[UP]$/.test(key)) {
        this.unread.meet([key]);
        skipRows(scanner, { format: 1, count: 0, width: 0 });
      } else if (record !== '' && !/^1[CUP]$/.test(key))
        failAtRecord(scanner, `${quoted(record)} starts no block of an .frd file.`);
    }
  }

  #layoutOf(header: string, width: number): RowLayout {
    const { scanner } = this;
    const layout = { count: integerIn(scanner, header, 24, 36), format: integerIn(scanner, header, 73, 75), width };
    if (layout.format > 3) failAtRecord(scanner, `${layout.format} is no format of a block.`);
    scanner.isBinary ||= layout.format > 1;
    return layout;
  }

  #readNodes(layout: RowLayout): void {
    const { scanner, ids, coordinates } = this;
    scanner.section = 'the block of nodes';
    readRows(scanner, layout, (id, point) => {
      ids.push(id);
      for (const coordinate of point) coordinates.push(coordinate);
    });
    this.numbers = new NodeNumbers(ids.view());
    if (this.numbers.repeated !== undefined)
      scanner.fail(`two nodes above have the number ${this.numbers.repeated}. Give each its own.`);
  }

  #readElements({ format, count }: RowLayout): void {
    const { scanner } = this;
    scanner.section = 'the block of elements';
    for (let left = format > 1 ? scanner.checkCount(count) : 0; left > 0; left--) {
      const [id, type] = scanner.numbers(4, 'i4');
      this.#addElement(id, type, (size) => scanner.numbers(size, 'i4'));
    }
    if (format > 1) return;
    const columns = format === 0 ? 5 : 10;
    const nodesOf = (size: number): number[] => {
      const nodes: number[] = [];
      while (nodes.length < size) {
        const record = recordOf(scanner);
        if (!record.startsWith(' -2')) failAtRecord(scanner, `the element above lists too few of its ${size} nodes.`);
        for (let at = 3; at < record.length; at += columns) nodes.push(integerIn(scanner, record, at, at + columns));
      }
      return nodes;
    };
    for (let record = recordOf(scanner); !record.startsWith(' -3'); record = recordOf(scanner)) {
      if (!record.startsWith(' -1')) failAtRecord(scanner, 'an element must start with -1.');
      const id = integerIn(scanner, record, 3, 3 + columns);
      this.#addElement(id, integerIn(scanner, record, 3 + columns, 8 + columns), nodesOf);
    }
  }

  #addElement(id: number, type: number, nodesOf: (size: number) => ArrayLike<number>): void {
    const scanner: Scanner = this.scanner;
    const kind =
      KINDS[type - 1] ?? scanner.fail(`element ${id} has the type ${type}, which is not supported. ${ELEMENT_MEND}`);
    const nodes = nodesOf(kind.order.length);
    for (let i = 0; i < kind.order.length; i++) {
      this.#cell[i] = this.numbers.indexOf(nodes[i]);
      if (this.#cell[i] < 0) scanner.fail(`element ${id} uses node ${nodes[i]}, which the file lacks. ${CUT_MEND}`);
    }
    this.elementIds.push(id);
    this.builder.add(kind, this.#cell);
  }

  #noteResult(header: string): void {
    const { scanner } = this;
    const layout = this.#layoutOf(header, 0);
    const analysis = integerIn(scanner, header, 56, 58);
    const title = recordOf(scanner);
    if (!title.startsWith(' -4')) failAtRecord(scanner, 'a result must start with its name, after -4.');
    const name = title.slice(5, 13).trim();
    scanner.section = `the result ${quoted(name)}`;
    for (let left = integerIn(scanner, title, 13, 18); left > 0; left--) {
      const component = recordOf(scanner);
      if (!component.startsWith(' -5')) failAtRecord(scanner, 'a component must start with -5.');
      // Some, such as a vector's length, are left for the viewer to compute.
      if (component.slice(33, 38).trim() !== '1') layout.width++;
    }
    const blocks = this.results.get(name) ?? [];
    const start = scanner.at;
    skipRows(scanner, layout);
    if (layout.width === 0 || layout.width !== (blocks[0] ?? layout).width) this.unread.meet([name]);
    else
      this.results
        .set(name, blocks)
        .get(name)
        ?.push({ ...layout, start, end: scanner.at, deckStep: this.#deckStep, analysis });
  }
}

/** 1 for each cell with a node that has a value in `first` and none in `values`. */
function cellsWithLostNodes(
  { cellTypes, cellOffsets, cellNodes }: FeMesh,
  first: Float64Array,
  values: Float64Array,
): Float64Array {
  const isLost = (node: number): boolean => Number.isNaN(values[node]) && !Number.isNaN(first[node]);
  return new Float64Array(cellTypes.length).map(
    (_, cell) => +cellNodes.subarray(cellOffsets[cell], cellOffsets[cell + 1]).some(isLost),
  );
}

/** Reads a CalculiX result file, text or binary. Each kind of result, such as `DISP`, is a nodal field. */
export function readFrd(path: string, warn: Warn): FeContents {
  const { bytes, recoded } = readMixedFile(path);
  const reader = new FrdReader(new Scanner(bytes, path));
  reader.read();
  const { results, numbers } = reader;
  const mesh = reader.builder.build(path, reader.coordinates.toArray());
  const nodeCount = mesh.nodes.length / 3;
  const moves = results.get(DISPLACEMENT) ?? [];
  const deck = readModelChanges(path, reader.elementIds.toArray(), warn);
  const grows = deck?.addsOthers || moves.some(({ count }) => count > nodeCount);
  const kept = recoded ? bytes : undefined;
  const visitRows = (name: string, step: number, visit: (node: number, values: Float64Array) => void): void => {
    const block = (results.get(name) as ResultBlock[])[step];
    const rows = kept?.subarray(block.start, block.end) ?? readRange(path, block.start, block.end - block.start);
    const scanner = Object.assign(new SectionScanner(rows, path, 0), { section: `step ${step} of ${quoted(name)}` });
    readRows(scanner, block, (id, values) => {
      const node = numbers.indexOf(id);
      if (node >= 0) visit(node, values);
      else if (!grows)
        throw new InputError(`${path}: ${scanner.section} has node ${id}, which the mesh lacks. ${CUT_MEND}`);
    });
  };
  const valuesOf = (name: string, step: number): Float64Array => {
    const { width } = (results.get(name) as ResultBlock[])[step];
    within(path, () => checkArrayLength(nodeCount * width));
    const all = new Float64Array(nodeCount * width).fill(Number.NaN);
    visitRows(name, step, (node, values) => all.set(values, node * width));
    return all;
  };
  const listedIn = (step: number): Float64Array => {
    const listed = new Float64Array(nodeCount).fill(Number.NaN);
    visitRows(DISPLACEMENT, step, (node) => (listed[node] = 1));
    return listed;
  };

  // With the deck at hand, nodes that vanish prove no deletion: a step may write only a set of them.
  const losesNodes = !deck && moves.some(({ count }) => count < moves[0].count);
  const removed: CellField = {
    components: 1,
    stepCount: moves.length,
    read: (step) => deck?.removedIn?.(moves[step].deckStep) ?? cellsWithLostNodes(mesh, listedIn(0), listedIn(step)),
  };
  reader.unread.report(warn, UNREAD_CONSEQUENCE);
  if (!reader.isClosed)
    warn('it lacks its last line, 9999: the job may still run, or have been stopped before its last step.');
  if (moves.some(({ analysis }) => !LOAD_HISTORIES.includes(analysis)))
    warn('some of its steps are mode shapes, whose size is arbitrary. Each is a frame, like a step under load.');
  if (grows) {
    warn(
      'later steps add elements (*MODEL CHANGE) that its mesh lacks, so they are never drawn. CalculiX writes the ' +
        'mesh of the first step: keep them in that one, and remove them in the second.',
    );
  }
  if (losesNodes) {
    warn(
      'later steps lack nodes, whose elements are taken as deleted. Those whose nodes all remain cannot be told from ' +
        'this file: put the deck with its *MODEL CHANGE beside it, under the same name.',
    );
  }
  return {
    mesh,
    nodeIds: reader.ids.toArray(),
    files: [path, ...(deck?.files ?? [])],
    fields: new Map(
      [...results].map(([name, blocks]) => [name, { components: blocks[0].width, stepCount: blocks.length }]),
    ),
    readStep: (names, step) => ({ file: path, values: names.map((name) => valuesOf(name, step)) }),
    missingMend: 'Write every node in each step, with no NSET on *NODE FILE, and only the steps that converged.',
    removed: losesNodes || deck?.removedIn ? removed : undefined,
  };
}
