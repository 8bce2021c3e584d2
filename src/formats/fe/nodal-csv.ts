import { InputError } from '../../support/errors.js';
import { type NumberTable, readNumberTable } from '../csv.js';
import { type Columns, columnsOf, withoutNotes } from './nodal-columns.js';
import { type MeshNodes, NodeNumbers } from './node-numbers.js';

/** The rows of each step, in order of the step columns' values. */
function rowsOfSteps(path: string, { rows, lines }: NumberTable, stepColumns: number[]): number[][] {
  const steps = new Map<string, number[]>();
  for (const [index, row] of rows.entries()) {
    const values = stepColumns.map((column) => row[column]);
    if (!values.every(Number.isFinite)) {
      throw new InputError(`${path}:${lines[index]}: the step is ${values.join(', ')}. Give a finite number.`);
    }
    const key = values.join();
    if (!steps.get(key)?.push(index)) steps.set(key, [index]);
  }
  const compare = ([a]: number[], [b]: number[]): number =>
    stepColumns.reduce((order, column) => order || rows[a][column] - rows[b][column], 0);
  return [...steps.values()].sort(compare);
}

/** Gives the index of the node that a row names. */
function nodeFinder(path: string, { rows }: NumberTable, column: number, mesh: MeshNodes): (id: number) => number {
  if (!mesh.nodeIds) {
    const first = rows.some((row) => row[column] === 0) ? 0 : 1;
    return (id) => (Number.isInteger(id) && id - first < mesh.nodeCount ? id - first : -1);
  }
  const numbers = new NodeNumbers(mesh.nodeIds);
  if (numbers.repeated !== undefined) {
    throw new InputError(
      `${path}: several parts of the mesh have a node ${numbers.repeated}, so node numbers are ambiguous. ` +
        "Remove that column, and list the nodes in the mesh's order.",
    );
  }
  return (id) => numbers.indexOf(id);
}

function checkRowCount(path: string, table: NumberTable, columns: Columns, rows: number[], nodeCount: number): void {
  if (rows.length === nodeCount) return;
  const step = columns.steps.map((column) => table.rows[rows[0]][column]).join(', ');
  const subject = step ? `${path}:${table.lines[rows[0]]}: step ${step}` : `${path}: it`;
  const stacked = !step && rows.length % nodeCount === 0 ? ' For several steps, add a column headed "step".' : '';
  throw new InputError(
    `${subject} has ${rows.length} rows, but the mesh has ${nodeCount} nodes. Give one row for each node.${stacked}`,
  );
}

/** The displacements (N×3) of each step that a table holds. */
export function readCsvSteps(path: string, mesh: MeshNodes): Float64Array[] {
  const table = readNumberTable(path, withoutNotes);
  const columns = columnsOf(path, table, mesh);
  const { node: nodeColumn, axes } = columns;
  const findNode = nodeColumn === undefined ? undefined : nodeFinder(path, table, nodeColumn, mesh);
  return rowsOfSteps(path, table, columns.steps).map((rows) => {
    checkRowCount(path, table, columns, rows, mesh.nodeCount);
    const moves = new Float64Array(3 * mesh.nodeCount);
    const lineOfNode = new Int32Array(mesh.nodeCount);
    for (const [position, index] of rows.entries()) {
      const row = table.rows[index];
      const id = row[nodeColumn ?? 0];
      const node = findNode ? findNode(id) : position;
      if (node < 0 || lineOfNode[node] > 0) {
        const fault = node < 0 ? `the mesh has no node ${id}` : `node ${id} is on line ${lineOfNode[node]} too`;
        const hint = table.header ? '' : ' If that column holds no node numbers, add a header such as "ux,uy,uz".';
        throw new InputError(`${path}:${table.lines[index]}: ${fault}. List each of the mesh's nodes once.${hint}`);
      }
      lineOfNode[node] = table.lines[index];
      for (let axis = 0; axis < axes.length; axis++) moves[3 * node + axis] = row[axes[axis]];
    }
    return moves;
  });
}
