import { InputError } from '../../support/errors.js';
import { ELEMENTS, type ElementName, elementOfVtkId } from './elements.js';

/** A finite-element mesh as plain data. It holds every cell in its file's order, points and lines included. */
export interface FeMesh {
  /** N×3; z is 0 in a 2-D mesh. */
  nodes: Float64Array;
  /** VTK cell types. */
  cellTypes: Uint8Array;
  /** Cell c has the nodes from `cellOffsets[c]` up to `cellOffsets[c + 1]` of `cellNodes`. */
  cellOffsets: Int32Array;
  /** Indices into `nodes`, in VTK's order within each cell. */
  cellNodes: Int32Array;
}

/** VTK types of the cells that count but have neither surface nor shape functions. */
export const EMPTY_CELL = 0;
export const POINT_CELL = 1;
export const POINT_SET_CELL = 2;
export const POLYLINE_CELL = 4;

/** Refuses a mesh whose coordinates are not finite, or whose cells do not fit their types or its nodes. */
export function validateFeMesh({ nodes, cellTypes, cellOffsets, cellNodes }: FeMesh): void {
  const nodeCount = nodes.length / 3;
  for (let i = 0; i < nodes.length; i++) {
    if (!Number.isFinite(nodes[i])) {
      throw new InputError(`the node at index ${Math.floor(i / 3)} has the coordinate ${nodes[i]}. Mend the mesh.`);
    }
  }
  for (let cell = 0; cell < cellTypes.length; cell++) {
    const element = elementOfVtkId(cellTypes[cell]);
    const size = cellOffsets[cell + 1] - cellOffsets[cell];
    if (element && size !== element.nodeCount) {
      throw new InputError(
        `cell ${cell} is a ${element.name}, which has ${element.nodeCount} nodes, but lists ${size}. Mend the mesh.`,
      );
    }
    for (let i = cellOffsets[cell]; i < cellOffsets[cell + 1]; i++) {
      if (!(cellNodes[i] >= 0 && cellNodes[i] < nodeCount)) {
        throw new InputError(
          `cell ${cell} uses the node at index ${cellNodes[i]}, but there are ${nodeCount} nodes. Mend the mesh.`,
        );
      }
    }
  }
}

/** Cells of one type, each a row of node indices that start at 0. */
export interface CellBlock {
  type: ElementName;
  cells: readonly (readonly number[])[];
}

/**
 * Builds a mesh from rows of two or three coordinates, and blocks of cells.
 * @example createFeMesh([[0, 0], [1, 0], [0, 1]], [{ type: 'triangle3', cells: [[0, 1, 2]] }])
 */
export function createFeMesh(nodes: readonly (readonly number[])[], blocks: readonly CellBlock[]): FeMesh {
  const cells = blocks.flatMap((block) => block.cells);
  const cellOffsets = new Int32Array(cells.length + 1);
  for (const [cell, row] of cells.entries()) cellOffsets[cell + 1] = cellOffsets[cell] + row.length;
  const cellTypes = blocks.flatMap(({ type, cells }) => {
    if (!Object.hasOwn(ELEMENTS, type)) {
      throw new InputError(`there is no element "${type}". Choose from: ${Object.keys(ELEMENTS).join(', ')}.`);
    }
    return cells.map(() => ELEMENTS[type].vtkId);
  });
  const mesh = {
    nodes: Float64Array.from(nodes.flatMap(([x, y, z = 0]) => [x, y, z])),
    cellTypes: Uint8Array.from(cellTypes),
    cellOffsets,
    cellNodes: Int32Array.from(cells.flat()),
  };
  validateFeMesh(mesh);
  return mesh;
}
