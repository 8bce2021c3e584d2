import { InputError, type Warn, within } from '../../support/errors.js';
import { checkFrameCount } from '../../support/limits.js';
import { decodeText } from '../../support/text.js';
import { Unread } from '../../support/unread.js';
import { interleave, padToThree } from './binary-numbers.js';
import { type CellField, type FeContents, type FieldShape, UNREAD_CONSEQUENCE } from './fe-contents.js';
import { CUT_MEND } from './file-range.js';
import {
  type CellKind,
  checkMeshSize,
  ELEMENT_MEND,
  MeshBuilder,
  POINT_KIND,
  UPRIGHTS_FIRST,
  upTo,
  usualKind,
} from './mesh-builder.js';
import { type NetCdf, withNetCdf } from './netcdf.js';

/** Sets, maps, names, properties, attributes and global or side results: none changes the mesh. */
const HARMLESS = new RegExp(
  '^(time_whole|coor_names|(qa|info)_records|e[bd]_\\w+|fa_\\w+|[nsef]s_\\w+|els_\\w+|\\w*map\\w*|\\w+m_prop\\d+|dist_fact_\\w+|' +
    '(node|elem|side|edge|face|ornt)_\\w+|\\w*at(trib|tb|nam)\\w*|name_\\w+|vals_\\w+|\\w+_var_tab|(edg|fac|eb|fb)conn\\d+|' +
    'frame_\\w+|(assembly|entity|blob)_\\w+|coord[xyz]?|connect\\d+)$',
);

/** What one Exodus file holds. */
export interface ExodusContents extends FeContents {
  times: number[];
}

const MOST_VARIABLES = 100_000;

/** What NetCDF gives for a value that was never written. It is the same in float32 and float64. */
const UNWRITTEN = 15 * 2 ** 119;

/** Names are free beyond their first three letters, and need not hold the node count. */
function kindOfBlock(type: string, size: number): CellKind | undefined {
  const family = type.slice(0, 3).toUpperCase();
  if (size === 1) return POINT_KIND;
  if (family === 'HEX' && size >= 20) return { 20: UPRIGHTS_FIRST.hexahedron20, 27: UPRIGHTS_FIRST.hexahedron27 }[size];
  if (family === 'WED' && size >= 15) return { 15: UPRIGHTS_FIRST.wedge15, 18: UPRIGHTS_FIRST.wedge18 }[size];
  if (['HEX8', 'TET4', 'TET10', 'WED6', 'PYR5', 'PYR13', 'PYR14'].includes(family + size)) return usualKind(3, size);
  if (['TRI3', 'TRI6', 'QUA4', 'QUA8', 'QUA9'].includes(family + size)) return usualKind(2, size);
  if (family === 'SHE') return usualKind(size === 2 ? 1 : 2, size);
  return ['BAR', 'BEA', 'TRU', 'EDG', 'ROD', 'LIN'].includes(family) ? usualKind(1, size) : undefined;
}

function shapeOf(path: string, file: NetCdf, name: string, axes: number): number[] {
  const shape = file.shape(name);
  if (shape.length === axes) return shape;
  throw new InputError(`${path}: "${name}" has ${shape.length} dimensions, where Exodus has ${axes}. ${CUT_MEND}`);
}

function readNodes(path: string, file: NetCdf): Float64Array {
  const separate = ['coordx', 'coordy', 'coordz'].filter((name) => file.names.includes(name));
  if (separate.length === 0 && !file.names.includes('coord')) {
    throw new InputError(
      `${path}: it is NetCDF or HDF5, but holds no Exodus coordinates. Save it as Exodus, with its mesh.`,
    );
  }
  const shape = separate.length > 0 ? file.shape(separate[0]) : shapeOf(path, file, 'coord', 2);
  for (const [axis, name] of separate.entries()) {
    if (name !== `coord${'xyz'[axis]}` || shapeOf(path, file, name, 1)[0] !== shape[0])
      throw new InputError(`${path}: its coordinates lack an axis, or differ in length. ${CUT_MEND}`);
  }
  if (shape[0] === 0) throw new InputError(`${path}: it holds no nodes. Save it again with its mesh.`);
  checkMeshSize(path, shape[shape.length - 1], 'nodes');
  const columns =
    separate.length > 0
      ? separate.map((name) => file.numbers(name))
      : upTo(Math.min(shape[0], 3)).map((axis) => file.numbers('coord', [axis]));
  return padToThree(interleave(columns), columns.length).map((x) => (x === UNWRITTEN ? Number.NaN : x));
}

/** Also gives the number and the first cell of each block. */
function readBlocks(path: string, file: NetCdf): { builder: MeshBuilder; starts: Map<string, number> } {
  const starts = new Map<string, number>();
  const builder = new MeshBuilder();
  const blocks = file.names
    .flatMap((name) => name.match(/^connect(\d+)$/)?.[1] ?? [])
    .sort((a, b) => Number(a) - Number(b));
  for (const block of blocks) {
    const name = `connect${block}`;
    const [count, size] = file.shape(name).length === 1 ? [file.shape(name)[0], 0] : shapeOf(path, file, name, 2);
    const type = file.attribute(name, 'elem_type').split('\0')[0].trim();
    const kind = kindOfBlock(type, size);
    if (!kind) {
      const elements = `${type || 'unnamed'} elements${size ? ` of ${size} nodes` : ''}`;
      throw new InputError(`${path}: block ${block} has ${elements}, which are not supported. ${ELEMENT_MEND}`);
    }
    checkMeshSize(path, builder.cellCount + count, 'cells');
    starts.set(block, builder.cellCount);
    const connectivity = file.numbers(name);
    for (let cell = 0; cell < count; cell++) builder.add(kind, connectivity, cell * size, 1);
  }
  return { builder, starts };
}

function variableNames(path: string, file: NetCdf, place: 'nod' | 'elem'): string[] {
  const table = `name_${place}_var`;
  if (!file.names.includes(table)) return [];
  const [count, width] = shapeOf(path, file, table, 2);
  if (width === 0 || count > MOST_VARIABLES)
    throw new InputError(
      `${path}: it claims ${count} ${place === 'nod' ? 'nodal' : 'element'} variables, with names of ${width} letters. ${CUT_MEND}`,
    );
  const characters = file.characters(table);
  return upTo(count).map((row) => {
    const name = characters.subarray(row * width, (row + 1) * width);
    return decodeText(name.subarray(0, name.includes(0) ? name.indexOf(0) : width)).trim();
  });
}

/** Each variable has an array of its own, except in old files, where one array holds them all. */
function locate(file: NetCdf, variable: number): { array: string; within: number[] } | undefined {
  if (file.names.includes(`vals_nod_var${variable + 1}`)) return { array: `vals_nod_var${variable + 1}`, within: [] };
  return file.names.includes('vals_nod_var') ? { array: 'vals_nod_var', within: [variable] } : undefined;
}

function readRecord(file: NetCdf, array: string, leading: number[]): Float64Array {
  const values = file.numbers(array, leading);
  for (let i = 0; i < values.length; i++) if (values[i] === UNWRITTEN) values[i] = Number.NaN;
  return values;
}

function readVariable(path: string, file: NetCdf, name: string, step: number): Float64Array {
  const place = locate(file, variableNames(path, file, 'nod').indexOf(name));
  if (!place || step >= file.shape(place.array)[0]) {
    throw new InputError(`${path}: step ${step} of "${name}" is no longer in the file. ${CUT_MEND}`);
  }
  return readRecord(file, place.array, [step, ...place.within]);
}

function nodalFields(path: string, file: NetCdf): Map<string, FieldShape> {
  const fields = new Map<string, FieldShape>();
  for (const [variable, name] of variableNames(path, file, 'nod').entries()) {
    const place = locate(file, variable);
    if (!place) continue;
    const axes = 2 + place.within.length;
    // meshio gives a vector or a tensor further axes, where the format has a variable for each component.
    const shape = shapeOf(path, file, place.array, Math.max(axes, file.shape(place.array).length));
    fields.set(name, { components: shape.slice(axes).reduce((size, side) => size * side, 1), stepCount: shape[0] });
  }
  return fields;
}

/** A variable has an array in each block that has it. */
function elementFields(
  path: string,
  file: NetCdf,
  starts: Map<string, number>,
  cellCount: number,
): Map<string, CellField> {
  const names = variableNames(path, file, 'elem');
  const arrays = new Map<string, { array: string; start: number }[]>();
  for (const array of file.names) {
    const [, variable, block] = array.match(/^vals_elem_var(\d+)eb(\d+)$/) ?? [];
    const [name, start] = [names[Number(variable) - 1], starts.get(block)];
    if (name === undefined || start === undefined) continue;
    if (shapeOf(path, file, array, 2)[1] !== file.shape(`connect${block}`)[0])
      throw new InputError(`${path}: "${array}" has not one value for each element of its block. ${CUT_MEND}`);
    if (!arrays.get(name)?.push({ array, start })) arrays.set(name, [{ array, start }]);
  }
  return new Map(
    [...arrays].map(([name, blocks]) => {
      const read = (step: number): Promise<Float64Array> =>
        withNetCdf(path, (open) => {
          const values = new Float64Array(cellCount).fill(Number.NaN);
          for (const { array, start } of blocks) {
            if (open.names.includes(array) && step < open.shape(array)[0])
              values.set(readRecord(open, array, [step]).subarray(0, cellCount - start), start);
          }
          return values;
        });
      const stepCount = blocks.reduce((most, { array }) => Math.max(most, file.shape(array)[0]), 0);
      return [name, { components: 1, stepCount, read }];
    }),
  );
}

/** The time of each step that the nodal fields have; NaN where the file does not say. */
function timesOf(path: string, file: NetCdf, fields: Map<string, FieldShape>): number[] {
  const stepCount = [...fields.values()].reduce((most, field) => Math.max(most, field.stepCount), 0);
  within(path, () => checkFrameCount(stepCount));
  const isWhole = file.names.includes('time_whole') && String(file.shape('time_whole')) === String(stepCount);
  return Array.from(isWhole ? file.numbers('time_whole') : new Float64Array(stepCount).fill(Number.NaN));
}

/** Reads one Exodus II file, whether classic NetCDF or HDF5. Cells come block by block. */
export function readExodusFile(path: string, warn: Warn): Promise<ExodusContents> {
  return withNetCdf(path, (file) => {
    const nodes = readNodes(path, file);
    const fields = nodalFields(path, file);
    const hasMap =
      file.names.includes('node_num_map') && String(file.shape('node_num_map')) === String(nodes.length / 3);
    const nodeIds = hasMap
      ? file.numbers('node_num_map')
      : new Float64Array(nodes.length / 3).map((_, node) => node + 1);
    if (!nodeIds.every(Number.isInteger))
      throw new InputError(`${path}: node_num_map holds more than whole numbers. ${CUT_MEND}`);
    const { builder, starts } = readBlocks(path, file);
    const isHarmless = (name: string): boolean => HARMLESS.test(name) || file.isDimension?.(name) === true;
    new Unread(['array', 'arrays'], { test: isHarmless }).meet(file.names).report(warn, UNREAD_CONSEQUENCE);
    return {
      mesh: builder.build(path, nodes),
      nodeIds,
      fields,
      cellFields: elementFields(path, file, starts, builder.cellCount),
      times: timesOf(path, file, fields),
      files: [path],
      readStep: (names, step) =>
        withNetCdf(path, (open) => ({ file: path, values: names.map((name) => readVariable(path, open, name, step)) })),
    };
  });
}
