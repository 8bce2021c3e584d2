import { InputError } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { type ColumnPicker, type NumberTable, parseNumber } from '../csv.js';
import { groupByStem } from './component-names.js';
import { upTo } from './mesh-builder.js';
import type { MeshNodes } from './node-numbers.js';

/** Which columns of a table hold what. */
export interface Columns {
  /** Together they tell steps apart. */
  steps: number[];
  node?: number;
  /** The displacement along x, y and perhaps z. */
  axes: number[];
}

const NODE = /^((nodes?|nodal|point|vertex|grid)(ids?|numbers?|num|no|nr|label|tag|index)?|n|n?id|label)$/;
const STEP = /^((time|load|sub)?step|frame|increment|inc|time|t)(id|number|num|no|nr|index)?$/;
const POSITION = /^(|points?|coord?s?|coordinates?|pos|position|location|node)$/;
const DISPLACEMENT = /^(u{1,2}|d|delta|(spatial|nodal)?(dis|def).*)$/;
const MEND = 'Head the columns "ux,uy,uz", with "step" and "node" where it has them.';

/** In small letters, without a unit or punctuation, and with an axis in front moved to the end. */
function plainName(name: string): string {
  const words = name
    .toLowerCase()
    .replace(/\[([0-3xyz])\]|\(([xyz])\)/, '$1$2')
    .replace(/[[(].*/, '')
    .trim();
  return words.replace(/^([xyz])[\s_-]+(.+)/, '$2$1').replace(/[^\p{L}\d]/gu, '');
}

/** Under a header that names axes, leaves out the columns of labels and notes, but none that could be needed. */
export const withoutNotes: ColumnPicker = (header, firstRow) => {
  const names = header.map(plainName);
  const axes = new Set(
    [...groupByStem(names).values(), names.includes('u') && names.includes('v') ? ['u', 'v', 'w'] : []].flat(),
  );
  if (axes.size === 0 || names.length < firstRow.length) return undefined;
  const isNeeded = (name: string): boolean =>
    axes.has(name) || STEP.test(name) || (NODE.test(name) && name !== 'label');
  return upTo(names.length).filter(
    (column) => isNeeded(names[column]) || parseNumber(firstRow[column] ?? '') !== undefined,
  );
};

const distinctCount = (rows: number[][], column: number): number => new Set(rows.map((row) => row[column])).size;

/** Whether a column has one whole number for each node. A count that is a little off must not hide that it does. */
const holdsNodeNumbers = ({ rows }: NumberTable, column: number, nodeCount: number): boolean =>
  rows.every((row) => Number.isInteger(row[column]) && row[column] >= 0) &&
  distinctCount(rows, column) > Math.max(2, 0.9 * Math.min(nodeCount, rows.length));

/** Unnamed columns are, from the right: two or three displacements, the node and the step. */
function byPosition(
  path: string,
  table: NumberTable,
  unnamed: number[],
  named: Omit<Columns, 'axes'>,
  nodeCount: number,
): Columns {
  const rest = [...unnamed];
  const columns = { ...named };
  const hasSteps =
    rest.length === 5 || (rest.length === 4 && table.rows.length > nodeCount && table.rows.length % nodeCount === 0);
  if (hasSteps && named.steps.length === 0) {
    if (holdsNodeNumbers(table, rest[0], nodeCount)) {
      throw new InputError(`${path}: it is unclear whether the first column holds steps or nodes. ${MEND}`);
    }
    columns.steps = rest.splice(0, 1);
  }
  if (
    named.node === undefined &&
    (rest.length === 4 || (rest.length === 3 && holdsNodeNumbers(table, rest[0], nodeCount)))
  ) {
    columns.node = rest.shift();
  }
  if (rest.length < 2 || rest.length > 3) {
    throw new InputError(
      `${path}: it is unclear which of its ${table.rows[0].length} columns are displacements. ${MEND}`,
    );
  }
  return { ...columns, axes: rest };
}

function namedAxes(path: string, names: string[]): number[] | undefined {
  const groups = groupByStem(names);
  if (names.includes('u') && names.includes('v'))
    groups.set('u', groups.get('u') ?? ['u', 'v', 'w'].filter((name) => names.includes(name)));
  const stems = [...groups.keys()];
  const choices = [
    stems.filter((stem) => DISPLACEMENT.test(stem)),
    stems.filter((stem) => !POSITION.test(stem)),
    stems,
  ];
  const best = choices.find((list) => list.length > 0) ?? [];
  if (best.length > 1)
    throw new InputError(
      `${path}: ${best.slice(0, 4).map(quoted).join(' and ')} could each be the displacement. ${MEND}`,
    );
  const axes = groups.get(best[0])?.map((name) => names.indexOf(name));
  // Beside columns of other names, x, y and z are more likely to be where the nodes are.
  const others = names.filter((name, column) => !axes?.includes(column) && !NODE.test(name) && !STEP.test(name));
  if (axes && POSITION.test(best[0]) && others.length > 0) {
    throw new InputError(`${path}: it is unclear which columns are displacements. ${MEND}`);
  }
  return axes;
}

/** Finds the columns by their names, or without a header by their number and content. */
export function columnsOf(path: string, table: NumberTable, { nodeCount, nodeIds }: MeshNodes): Columns {
  const all = upTo(table.rows[0].length);
  const names = table.header?.map(plainName) ?? [];
  const steps = all.filter((column) => STEP.test(names[column] ?? ''));
  const node = all.find((column) => NODE.test(names[column] ?? ''));
  const axes = namedAxes(path, names);
  const rest = all.filter((column) => column !== node && !steps.includes(column) && !axes?.includes(column));
  if (!axes) {
    const columns = byPosition(path, table, rest, { steps, node }, nodeCount);
    const misplaced = columns.axes.find(
      (column, axis) => /[xyz0-3]$/.test(names[column] ?? '') && !names[column].endsWith('xyz'[axis]),
    );
    if (misplaced === undefined) return columns;
    throw new InputError(
      `${path}: it is unclear which axis ${quoted(table.header?.[misplaced] ?? '')} is along. ${MEND}`,
    );
  }
  // Node numbers under a name that is not known would put the rows in another order.
  const isNumbering = (column: number): boolean =>
    holdsNodeNumbers(table, column, nodeCount) && !POSITION.test(names[column].replace(/[0-3xyz]$/, ''));
  const isInOrder = (column: number): boolean =>
    table.rows.slice(0, nodeCount).every((row, i) => row[column] === (nodeIds?.[i] ?? table.rows[0][column] + i));
  const suspect = node === undefined ? rest.find((column) => isNumbering(column) && !isInOrder(column)) : undefined;
  if (suspect !== undefined) {
    throw new InputError(
      `${path}: ${quoted(table.header?.[suspect] ?? '')} may hold node numbers. Head it "node", or remove it.`,
    );
  }
  return { steps, node, axes };
}
