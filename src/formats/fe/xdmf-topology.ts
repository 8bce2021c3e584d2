import { elementOfVtkId } from '../../mesh/fe/elements.js';
import { POINT_SET_CELL, POLYLINE_CELL } from '../../mesh/fe/fe-mesh.js';
import { Growable } from '../../support/growable.js';
import { quoted } from '../../support/suggest.js';
import type { XmlElement } from '../../support/xml.js';
import { CUT_MEND } from './file-range.js';
import { ELEMENT_MEND } from './mesh-builder.js';
import { POLYGON_CELL, STRUCTURED_MEND, type VtkCells } from './vtk-cells.js';
import { type DataItem, dimensionsOf } from './xdmf-data.js';
import { settingOf, type XdmfDocument } from './xdmf-document.js';

/** Each kind of cell: its name, its code in a mixed list, and its VTK type, whose order of nodes it has. */
// biome-ignore format: a table
const CELLS: [RegExp, number, number][] = [
  [/^POLYVERTEX$/, 1, POINT_SET_CELL], [/^POLYLINE$/, 2, POLYLINE_CELL], [/^POLYGON$/, 3, POLYGON_CELL],
  [/^TRIANGLE$/, 4, 5], [/^QUADRILATERAL$/, 5, 9], [/^TETRAHEDRON$/, 6, 10], [/^PYRAMID$/, 7, 14], [/^WEDGE$/, 8, 13],
  [/^HEXAHEDRON$/, 9, 12], [/^EDGE_3$/, 34, 21], [/^QUAD\w*_9$/, 35, 28], [/^TRI\w*_6$/, 36, 22], [/^QUAD\w*_8$/, 37, 23],
  [/^TET\w*_10$/, 38, 24], [/^PYRAMID_13$/, 39, 27], [/^WEDGE_15$/, 40, 26], [/^WEDGE_18$/, 41, 32],
  [/^HEX\w*_20$/, 48, 25], [/^HEX\w*_27$/, 50, 29],
];

/** Lists of one and two nodes are the points and segments of other formats. */
const plainType = (type: number, size: number): number =>
  (type === POINT_SET_CELL && size === 1) || (type === POLYLINE_CELL && size === 2) ? type - 1 : type;

/** The cells of a `Topology`. */
export class XdmfTopology {
  readonly cellCount: number;
  /** Undefined in a mixed list. */
  private readonly type: number | undefined;
  private readonly width: number = 0;

  constructor(
    private readonly document: XdmfDocument,
    private readonly element: XmlElement,
    readonly data: DataItem | undefined,
  ) {
    const name = settingOf(element, 'TopologyType', 'Type') ?? '';
    if (/^[23]D/.test(name))
      document.fail(element, `a structured grid (${quoted(name)}) is not read. ${STRUCTURED_MEND}`);
    if (element.attributes.Order)
      document.fail(element, "an Order of nodes is not read. List them in XDMF's own order.");
    const sides = dimensionsOf(document, element, 'NumberOfElements');
    if (name === 'MIXED') {
      if (sides.length === 0) document.fail(element, 'a mixed <Topology> needs its count. Add NumberOfElements.');
      this.cellCount = sides[0];
      return;
    }
    this.type =
      CELLS.find(([pattern]) => pattern.test(name))?.[2] ??
      document.fail(element, `cells of the type ${quoted(name)} are not supported. ${ELEMENT_MEND}`);
    const written = Number(settingOf(element, 'NodesPerElement') ?? (data ? data.size / sides[0] : 1));
    this.width = elementOfVtkId(this.type)?.nodeCount ?? (written || this.type / 2);
    this.cellCount = data ? data.size / this.width : sides[0];
    if (!Number.isInteger(this.cellCount) || !Number.isInteger(this.width) || this.cellCount < 0)
      document.fail(element, `its data is no whole number of cells. ${CUT_MEND}`);
  }

  async read(nodeCount: number): Promise<VtkCells> {
    const { type, width, cellCount, document, element } = this;
    // Without a list, the cells take the nodes in turn.
    const list = (await this.data?.read()) ?? new Float64Array(Math.min(nodeCount, cellCount * width)).map((_, i) => i);
    if (type !== undefined && list.length !== cellCount * width)
      document.fail(element, `it lists no cells. ${CUT_MEND}`);
    const cells =
      type === undefined
        ? this.unmix(list)
        : {
            types: plainType(type, width),
            ends: new Float64Array(cellCount).map((_, i) => (i + 1) * width),
            connectivity: list,
          };
    if (cells.ends.length !== cellCount)
      document.fail(element, `it declares ${cellCount} cells and holds ${cells.ends.length}. ${CUT_MEND}`);
    const base = Number(settingOf(element, 'BaseOffset') ?? 0);
    return { ...cells, connectivity: cells.connectivity.map((node) => node - base) };
  }

  /** Each cell is its code, then its count of nodes if that is not fixed, then its nodes. */
  private unmix(list: Float64Array): VtkCells {
    const [types, ends, connectivity] = [0, 1, 2].map(() => new Growable(Float64Array));
    for (let at = 0; at < list.length; ) {
      const code = list[at++];
      const type =
        CELLS.find(([, own]) => own === code)?.[2] ??
        this.document.fail(
          this.element,
          `cell ${types.length} has the XDMF type ${code}, which is not supported. ${ELEMENT_MEND}`,
        );
      const size = elementOfVtkId(type)?.nodeCount ?? list[at++];
      if (!(Number.isInteger(size) && size >= 0 && at + size <= list.length))
        this.document.fail(this.element, `cell ${types.length} overruns the list. ${CUT_MEND}`);
      for (const end = at + size; at < end; ) connectivity.push(list[at++]);
      types.push(plainType(type, size));
      ends.push(connectivity.length);
    }
    return { types: types.view(), ends: ends.view(), connectivity: connectivity.view() };
  }
}
