import type { Warn } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { Unread } from '../../support/unread.js';
import type { XmlElement } from '../../support/xml.js';
import { interleave, padToThree } from './binary-numbers.js';
import { type FeContents, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { CUT_MEND } from './file-range.js';
import { withFieldsOf } from './merge-pieces.js';
import { type Piece, readSteps } from './step-series.js';
import { addVtkCells } from './vtk-cells.js';
import { type DataItem, dataItemOf, numbersOfText } from './xdmf-data.js';
import { settingOf, XdmfDocument } from './xdmf-document.js';
import { XdmfTopology } from './xdmf-topology.js';

/** A uniform grid. Those with the same keys are one mesh with several sets of fields. */
interface Grid {
  name: string;
  /** Undefined outside any series. */
  time?: number;
  piece: Piece;
  geometryKey: string;
  meshKey: string;
}

const HARMLESS = /^<(Information|DataItem|Set|Time|Grid|Topology|Geometry|Attribute|Domain)>$/;
const MOST_GRIDS = 1_000_000;
const MOST_LEVELS = 16;

class GridReader {
  readonly grids: Grid[] = [];
  readonly files = new Set<string>();
  readonly unread = new Unread(['element', 'elements'], HARMLESS);
  private visits = 0;

  constructor(private readonly document: XdmfDocument) {}

  visit(parent: XmlElement, time: number | undefined, level = 0): void {
    const { document } = this;
    const children = document.children(parent);
    this.unread.meet(children.map(({ name }) => `<${name}>`));
    this.visits += children.length;
    if (level > MOST_LEVELS || this.visits > 20 * MOST_GRIDS)
      document.fail(parent, 'its grids are past the limit of 16 levels or a million. Write them in one series.');
    if (
      children.some(({ name }) => name === 'Topology') &&
      parent.name === 'Grid' &&
      !children.some(({ name }) => name === 'Grid')
    ) {
      this.grids.push(this.uniformGrid(parent, children, time));
      return;
    }
    const inner = children.filter(({ name }) => name === 'Grid' || name === 'Domain');
    if (inner.length === 0 && parent.name === 'Grid')
      this.unread.meet([`<Grid Name=${quoted(parent.attributes.Name ?? '')}>`]);
    const isSeries = settingOf(parent, 'CollectionType') === 'TEMPORAL';
    const listed = isSeries ? this.timesOf(parent, inner.length) : [];
    for (const [i, grid] of inner.entries()) {
      const [own] = settingOf(grid, 'CollectionType') === 'TEMPORAL' ? [] : this.timesOf(grid, 1);
      this.visit(grid, own ?? listed[i] ?? (isSeries ? i : time), level + 1);
    }
  }

  /** What a grid's `Time` gives: a value, a list, or a start and a stride. */
  private timesOf(grid: XmlElement, count: number): number[] {
    const { document } = this;
    const [time] = document.children(grid, 'Time');
    if (!time) return [];
    const [item] = document.children(time, 'DataItem');
    // Times in another file only name steps that are in order already.
    if (item && (settingOf(item, 'Format') ?? 'XML') !== 'XML') return [];
    const values = numbersOfText(settingOf(time, 'Value') ?? item?.text ?? '', `${document.path}:${time.line}`);
    const type = settingOf(time, 'TimeType', 'Type');
    const times =
      type === 'HYPERSLAB' ? Array.from({ length: count }, (_, i) => values[0] + i * values[1]) : [...values];
    if (!times.every(Number.isFinite)) document.fail(time, 'the time is not a finite number. Write one such as 0.5.');
    return type === 'RANGE' ? [] : times;
  }

  private itemsOf(element: XmlElement): DataItem[] {
    const items = this.document.children(element, 'DataItem').map((item) => dataItemOf(this.document, item));
    for (const file of items.flatMap(({ files }) => files)) this.files.add(file);
    return items;
  }

  private uniformGrid(grid: XmlElement, children: XmlElement[], time: number | undefined): Grid {
    const document: XdmfDocument = this.document;
    const [cells, geometry] = ['Topology', 'Geometry'].map(
      (wanted) =>
        children.find(({ name }) => name === wanted) ?? document.fail(grid, `it has no <${wanted}>. ${CUT_MEND}`),
    );
    const topology = new XdmfTopology(document, cells, this.itemsOf(cells)[0]);
    const layout = settingOf(geometry, 'GeometryType', 'Type') ?? 'XYZ';
    const columns = this.itemsOf(geometry);
    const width = layout.replaceAll('_', '').length;
    const nodeCount = (columns.length * (columns[0]?.size ?? 0)) / width;
    const fits =
      columns.length === (layout.includes('_') ? width : 1) && columns.every(({ size }) => size === columns[0].size);
    if (!/^(XYZ?|X_Y(_Z)?)$/.test(layout) || !fits || !Number.isInteger(nodeCount))
      document.fail(geometry, `its data does not fit a geometry of the type XYZ, XY, X_Y_Z or X_Y. ${CUT_MEND}`);
    if (/[1-9]/.test(settingOf(geometry, 'Origin') ?? '')) this.unread.meet(['<Geometry Origin>']);
    if (settingOf(grid, 'GridType') === 'SUBSET') this.unread.meet(['<Grid GridType="Subset">']);
    const piece: Piece = {
      file: document.path,
      nodeCount,
      cellCount: topology.cellCount,
      nodal: new Map(),
      cellwise: new Map(),
      opaqueFields: [],
      async addTo(builder, firstNode) {
        const values: Float64Array[] = [];
        for (const column of columns) values.push(await column.read());
        const nodes = padToThree(interleave(values), width);
        addVtkCells(builder, document.path, await topology.read(nodeCount), nodes, firstNode);
        return nodes;
      },
    };
    for (const attribute of children) if (attribute.name === 'Attribute') this.addField(piece, attribute);
    const geometryKey = columns.map(({ key }) => key).join();
    return {
      name: grid.attributes.Name ?? '',
      time,
      piece,
      geometryKey,
      meshKey: `${geometryKey} ${topology.data?.key}`,
    };
  }

  private addField(piece: Piece, attribute: XmlElement): void {
    const name = attribute.attributes.Name ?? '';
    const centre = settingOf(attribute, 'Center') ?? 'NODE';
    if (settingOf(attribute, 'ItemType') === 'FINITEELEMENTFUNCTION') {
      // FEniCS's checkpoints hold degrees of freedom, and not values at the nodes.
      this.unread.meet([`<Attribute Name=${quoted(name)} ItemType="FiniteElementFunction">`]);
      return;
    }
    const [item] = this.itemsOf(attribute);
    const components = item?.size / (centre === 'NODE' ? piece.nodeCount : piece.cellCount);
    if (centre !== 'NODE' && centre !== 'CELL') piece.opaqueFields?.push(name);
    else if (Number.isInteger(components) && components > 0)
      (centre === 'NODE' ? piece.nodal : piece.cellwise).set(name, { components, read: item.read });
    else if (item?.size !== 0)
      this.document.fail(
        attribute,
        `${quoted(name)} has not the same number of values for each ${centre.toLowerCase()}. ${CUT_MEND}`,
      );
  }
}

/** FEniCSx writes the tags of facets and cells as grids of their own, on the mesh's nodes. */
const isTags = ({ name, piece, geometryKey }: Grid, earlier: Grid[]): boolean =>
  piece.nodal.size === 0 && piece.cellwise.has(name) && earlier.some((grid) => grid.geometryKey === geometryKey);

const fieldNamesOf = ({ nodal, cellwise }: Piece): string[] => [...nodal.keys(), ...cellwise.keys()];

/** FEniCS writes the mesh again for each function. The parts of a mesh would rather have the same fields. */
function isCopy(piece: Piece, known: Piece): boolean {
  if (piece.nodeCount !== known.nodeCount || piece.cellCount !== known.cellCount) return false;
  const [own, theirs] = [piece, known].map(fieldNamesOf);
  return own.length > 0 && theirs.length > 0 && !own.some((name) => theirs.includes(name));
}

/** One piece for each mesh among the grids, with the fields of all that share it. Later grids' fields win. */
function piecesOf(grids: Grid[]): Map<string, Piece> {
  const pieces = new Map<string, Piece>();
  for (const { meshKey, piece, time } of grids) {
    const [first] = pieces;
    const same = pieces.get(meshKey);
    if (same) pieces.set(meshKey, withFieldsOf(piece, same, true));
    else if (time !== undefined && first && isCopy(piece, first[1]))
      pieces.set(first[0], withFieldsOf(first[1], piece));
    else pieces.set(meshKey, piece);
  }
  return pieces;
}

/** Reads the unstructured grids of an XDMF file, version 2 or 3, whose arrays are in it, in HDF5 or in raw files. */
export async function readXdmf(path: string, warn: Warn): Promise<FeContents> {
  const document = new XdmfDocument(path);
  const reader = new GridReader(document);
  reader.visit(document.root, undefined);
  const { grids, unread, files } = reader;
  const byTime = new Map<number, Grid[]>();
  const timeless: Grid[] = [];
  for (const grid of grids) {
    if (grid.time !== undefined) {
      if (!byTime.get(grid.time)?.push(grid)) byTime.set(grid.time, [grid]);
    } else if (timeless.some(({ meshKey }) => meshKey === grid.meshKey) || !isTags(grid, timeless)) timeless.push(grid);
  }
  const timed = [...byTime].sort(([a], [b]) => a - b).map(([, ofTime]) => ofTime);
  const inSeries = new Set(timed.flat().map(({ meshKey }) => meshKey));
  const lasting = timeless.filter(({ meshKey }) => timed.length === 0 || inSeries.has(meshKey));
  unread.meet(timeless.filter((grid) => !lasting.includes(grid)).map(({ name }) => `<Grid Name=${quoted(name)}>`));
  unread.report(warn, UNREAD_CONSEQUENCE);
  return readSteps(path, {
    files: [path, ...files],
    stepCount: Math.max(timed.length, 1),
    hasSparseFields: true,
    open(step) {
      const own = timed[step] ?? [];
      const shared = lasting.filter((grid) => own.length === 0 || own.some(({ meshKey }) => meshKey === grid.meshKey));
      const pieces = piecesOf([...shared, ...own]);
      return { file: path, meshKey: [...pieces.keys()].join(), pieces: [...pieces.values()] };
    },
  });
}
