import { InputError } from '../../support/errors.js';
import type { Unread } from '../../support/unread.js';
import type { XmlElement } from '../../support/xml.js';
import { padToThree } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';
import { checkMeshSize } from './mesh-builder.js';
import type { Piece, StoredArray } from './step-series.js';
import { addVtkCells, POLYDATA_TYPES, STRUCTURED_MEND } from './vtk-cells.js';
import { childrenOf, isNumeric, VtkXmlFile } from './vtk-xml.js';

/** The lists of cells in each kind of data set, in the order in which VTK numbers them. */
const CELL_LISTS = new Map([
  ['UnstructuredGrid', ['Cells']],
  ['PolyData', ['Verts', 'Lines', 'Polys', 'Strips']],
]);

function countOf(path: string, element: XmlElement, attribute: string, fallback?: number): number {
  const written = element.attributes[attribute]?.trim();
  const count = written ? Number(written) : fallback;
  if (count !== undefined && Number.isInteger(count) && count >= 0) return count;
  throw new InputError(`${path}: <${element.name}> needs a whole number as ${attribute}. ${CUT_MEND}`);
}

function pieceOf(file: VtkXmlFile, element: XmlElement, lists: string[]): Piece {
  const { path } = file;
  const isGrid = lists.length === 1;
  const nodeCount = countOf(path, element, 'NumberOfPoints');
  const counts = lists.map((list) => countOf(path, element, `NumberOf${list}`, isGrid ? undefined : 0));
  const cellCount = counts.reduce((sum, count) => sum + count);
  checkMeshSize(path, nodeCount, 'nodes');
  checkMeshSize(path, cellCount, 'cells');
  const allIn = (group: string): XmlElement[] => childrenOf(element, group).flatMap(({ children }) => children);
  const arraysOf = (group: string): XmlElement[] => allIn(group).filter(({ name }) => /^(Data)?Array$/.test(name));
  const stored = (array: XmlElement, rows: number): StoredArray => {
    const components = countOf(path, array, 'NumberOfComponents', 1) || 1;
    return { components, read: () => file.numbers(array, rows * components) };
  };
  const fieldsOf = (group: string, rows: number): Map<string, StoredArray> =>
    new Map(
      arraysOf(group).flatMap((array) =>
        isNumeric(array) && array.attributes.Name ? [[array.attributes.Name, stored(array, rows)]] : [],
      ),
    );
  return {
    file: path,
    nodeCount,
    cellCount,
    nodal: fieldsOf('PointData', nodeCount),
    cellwise: fieldsOf('CellData', cellCount),
    opaqueFields: [...arraysOf('PointData'), ...arraysOf('CellData')].flatMap((array) =>
      isNumeric(array) ? [] : (array.attributes.Name ?? []),
    ),
    async addTo(builder, firstNode) {
      const [points] = arraysOf('Points').map((array) => stored(array, nodeCount));
      if (!points || points.components > 3)
        throw new InputError(`${path}: a piece has no <Points> in 2-D or 3-D. ${CUT_MEND}`);
      const nodes = padToThree(await points.read(), points.components);
      for (const [i, list] of lists.entries()) {
        if (counts[i] === 0) continue;
        const cellArray = (name: string, count: number): Float64Array => {
          const array = arraysOf(list).find(({ attributes }) => attributes.Name === name);
          if (array) return file.numbers(array, count);
          throw new InputError(`${path}: <${list}> has no array "${name}". ${CUT_MEND}`);
        };
        const types = isGrid ? cellArray('types', counts[i]) : POLYDATA_TYPES[i];
        const ends = cellArray('offsets', counts[i]);
        const connectivity = cellArray('connectivity', ends[counts[i] - 1]);
        addVtkCells(builder, path, { types, ends, connectivity }, nodes, firstNode);
      }
      return nodes;
    },
  };
}

/** The pieces of a VTK XML file of an unstructured grid or of polygonal data. `unread` meets what else it holds. */
export function readXmlPieces(path: string, unread: Unread): Piece[] {
  const file = new VtkXmlFile(path);
  const grid = file.root.children.find(({ name }) => CELL_LISTS.has(name));
  const lists = CELL_LISTS.get(grid?.name ?? '');
  if (!grid || !lists) {
    const kind = (file.root.children[0]?.name ?? 'VTKFile without data').slice(0, 60);
    throw new InputError(`${path}: it holds a ${kind}, which is not read. ${STRUCTURED_MEND}`);
  }
  if (grid.attributes.TimeValues) {
    throw new InputError(`${path}: it holds several time steps. Save one file for each, and list them in a .pvd file.`);
  }
  const elements = childrenOf(grid, 'Piece');
  const others = [
    ...file.root.children.filter((child) => child !== grid),
    ...grid.children.filter(({ name }) => name !== 'Piece'),
    ...elements.flatMap(({ children }) => children).filter(({ name }) => !lists.includes(name)),
  ];
  unread.meet(others.map(({ name }) => `<${name}>`));
  return elements
    .map((element) => pieceOf(file, element, lists))
    .filter(({ nodeCount, cellCount }) => nodeCount + cellCount > 0);
}
