import { InputError } from '../../support/errors.js';
import { decodeText } from '../../support/text.js';
import { interleave, padToThree } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';
import {
  type CellKind,
  checkMeshSize,
  ELEMENT_MEND,
  kindOf,
  MeshBuilder,
  POINT_KIND,
  upTo,
  usualKind,
} from './mesh-builder.js';
import { type NetCdf, withNetCdf } from './netcdf.js';
import type { FeContents, FieldShape } from './nodal-fields.js';

const HEXAHEDRON20_ORDER = [...upTo(12), 16, 17, 18, 19, 12, 13, 14, 15];

const MOST_VARIABLES = 100_000;

/** What NetCDF gives for a value that was never written. It is the same in float32 and float64. */
const UNWRITTEN = 15 * 2 ** 119;

/** Names are free beyond their first three letters, and need not hold the node count. */
function kindOfBlock(type: string, size: number): CellKind | undefined {
  const family = type.slice(0, 3).toUpperCase();
  if (size === 1) return POINT_KIND;
  if (family === 'HEX' && size === 20) return kindOf('hexahedron20', HEXAHEDRON20_ORDER);
  if (family === 'HEX' && size === 27)
    return kindOf('hexahedron27', [...HEXAHEDRON20_ORDER, 23, 24, 25, 26, 21, 22, 20]);
  if (['HEX8', 'TET4', 'TET10', 'WED6'].includes(family + size)) return usualKind(3, size);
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
    throw new InputError(`${path}: it holds no Exodus coordinates. Save it again with its mesh.`);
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

function readBlocks(path: string, file: NetCdf): MeshBuilder {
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
    const connectivity = file.numbers(name);
    for (let cell = 0; cell < count; cell++) builder.add(kind, connectivity, cell * size, 1);
  }
  return builder;
}

function nodalVariableNames(path: string, file: NetCdf): string[] {
  if (!file.names.includes('name_nod_var')) return [];
  const [count, width] = shapeOf(path, file, 'name_nod_var', 2);
  if (width === 0 || count > MOST_VARIABLES)
    throw new InputError(`${path}: it claims ${count} nodal variables, with names of ${width} letters. ${CUT_MEND}`);
  const characters = file.characters('name_nod_var');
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

function readVariable(path: string, file: NetCdf, name: string, step: number): Float64Array {
  const place = locate(file, nodalVariableNames(path, file).indexOf(name));
  if (!place || step >= file.shape(place.array)[0]) {
    throw new InputError(`${path}: step ${step} of "${name}" is no longer in the file. ${CUT_MEND}`);
  }
  const values = file.numbers(place.array, [step, ...place.within]);
  for (let i = 0; i < values.length; i++) if (values[i] === UNWRITTEN) values[i] = Number.NaN;
  return values;
}

/** Reads an Exodus II file, whether classic NetCDF or HDF5. Cells come block by block. */
export async function readExodus(path: string): Promise<FeContents> {
  const found = await withNetCdf(path, (file) => {
    const nodes = readNodes(path, file);
    const fields = new Map<string, FieldShape>();
    for (const [variable, name] of nodalVariableNames(path, file).entries()) {
      const place = locate(file, variable);
      if (place)
        fields.set(name, { components: 1, stepCount: shapeOf(path, file, place.array, 2 + place.within.length)[0] });
    }
    const hasMap =
      file.names.includes('node_num_map') && String(file.shape('node_num_map')) === String(nodes.length / 3);
    const nodeIds = hasMap
      ? file.numbers('node_num_map')
      : new Float64Array(nodes.length / 3).map((_, node) => node + 1);
    if (!nodeIds.every(Number.isInteger))
      throw new InputError(`${path}: node_num_map holds more than whole numbers. ${CUT_MEND}`);
    return { mesh: readBlocks(path, file).build(path, nodes), nodeIds, fields };
  });
  return {
    ...found,
    files: [path],
    readStep: (names, step) =>
      withNetCdf(path, (file) => ({ file: path, values: names.map((name) => readVariable(path, file, name, step)) })),
  };
}
