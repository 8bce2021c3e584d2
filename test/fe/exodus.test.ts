import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFeModel } from '../../src/formats/fe/read-fe-model.js';
import { ELEMENTS } from '../../src/mesh/fe/elements.js';
import { outerSurface } from '../../src/mesh/fe/outer-surface.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { cellRows, refusal, writeFiles } from './helpers.js';
import { measureSurface, nodeRows } from './surface-measures.js';

const NODES = nodeRows(ELEMENTS.tetrahedron10);
const FORMATS = ['NETCDF3_CLASSIC', 'NETCDF3_64BIT_OFFSET', 'NETCDF3_64BIT_DATA', 'NETCDF4', 'NETCDF4_CLASSIC'];

let folder = '';

/** A unit tetrahedron and a shell, whose displacement is step × position. The fourth step is only half written. */
function exodusFile(context, name) {
  if (folder) return join(folder, name);
  const made = scratchFolder();
  python(
    context,
    `
import netCDF4
nodes = np.array(data["nodes"], float).T
def write(name, kind, old=False, solid="TETRA"):
    with netCDF4.Dataset(f"{data['folder']}/{name}.e", "w", format=kind) as file:
        def add(name, kind, values, steps=()):
            sides = [f"{name}_{axis}" for axis in range(values.ndim)][len(steps):]
            for side, size in zip(sides, values.shape[len(steps):]):
                file.createDimension(side, size)
            variable = file.createVariable(name, kind, (*steps, *sides), zlib=True)
            variable[:len(values)] = values
            return variable
        file.createDimension("time_step", None)
        add("time_whole", "f8", np.arange(4.0), ["time_step"])
        whole = "i8" if kind in ("NETCDF4", "NETCDF3_64BIT_DATA") else "i4"
        add("connect10", whole, np.array([[3, 2, 1]])).elem_type = "SHELL"
        add("connect2", whole, np.arange(1, 11)[None]).elem_type = solid
        add("node_num_map", whole, np.arange(10) * 100 + 5)
        names = np.array([f"dépl_{axis}".encode() for axis in "xyz"], "S33")
        add("name_nod_var", "S1", names.view("S1").reshape(3, 33))
        moves = np.arange(3.0)[:, None, None] * nodes
        if old:
            add("coord", "f4", nodes)
            add("vals_nod_var", "f4", moves, ["time_step"])
        for axis in range(0 if old else 3):
            add("coord" + "xyz"[axis], "f8", nodes[axis])
            add(f"vals_nod_var{axis + 1}", "f8", moves[:, axis], ["time_step"])
for kind in data["formats"]:
    write(kind, kind)
    write(f"old-{kind}", kind, old=True)
write("pyramid", "NETCDF4", solid="PYRAMID")`,
    { folder: made, nodes: NODES, formats: FORMATS },
  );
  folder = made;
  return join(folder, name);
}

test.for(FORMATS.flatMap((format) => [format, `old-${format}`]))(
  '%s, written by netCDF4, reads back',
  async (name, context) => {
    const { mesh, nodeIds, fieldNames, displacement } = await readFeModel(exodusFile(context, `${name}.e`));
    expect([...mesh.nodes]).toEqual(NODES.flat());
    expect([...mesh.cellTypes, cellRows(mesh).join(' '), nodeIds[9]]).toEqual([
      24,
      5,
      '0,1,2,3,4,5,6,7,8,9 2,1,0',
      905,
    ]);
    expect(fieldNames).toEqual(['dépl_x', 'dépl_y', 'dépl_z']);
    const series = displacement('dépl');
    expect([...(await series.read(2))]).toEqual(NODES.flat().map((x) => 2 * x));
    // HDF5 knows that the last step was never written; classic files fill it.
    if (name.includes('NETCDF4')) expect(series.stepCount).toBe(3);
    else expect(await refusal(series.read(3))).toMatch('in step 3, the x displacement of node 5 is NaN');
  },
);

test.for(['NETCDF3_CLASSIC', 'NETCDF4'])('a cut %s file is refused', async (name, context) => {
  const bytes = readFileSync(exodusFile(context, `${name}.e`));
  for (const length of [40, bytes.length >> 1, bytes.length - 1]) {
    expect(await refusal(readFeModel(writeFiles({ 'a.e': bytes.subarray(0, length) })))).toMatch(/a\.e: .*is cut/);
  }
});

test('an unsupported block is named', async (context) => {
  expect(await refusal(readFeModel(exodusFile(context, 'pyramid.e')))).toMatch(
    /pyramid\.e: block 2 has PYRAMID elements/,
  );
});

test.runIf(process.platform === 'linux')('no file stays open between reads', async (context) => {
  const paths = ['NETCDF3_CLASSIC.e', 'NETCDF4.e'].map((name) => exodusFile(context, name));
  const before = readdirSync('/proc/self/fd').length;
  for (const path of paths) await (await readFeModel(path)).displacement('dépl').read(1);
  await refusal(readFeModel(exodusFile(context, 'pyramid.e')));
  expect(readdirSync('/proc/self/fd').length).toBe(before);
});

test('one unit tet10 has the same outward surface in Gmsh, VTK, Exodus and Abaqus form', async (context) => {
  const numbered = (separator) => NODES.map((row, i) => [i + 1, ...row].join(separator)).join('\n');
  const paths = [
    exodusFile(context, 'NETCDF3_CLASSIC.e'),
    writeFiles({
      'a.msh': `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n10\n${numbered(' ')}\n$EndNodes\n$Elements\n1\n1 11 0 1 2 3 4 5 6 7 8 10 9\n$EndElements\n`,
    }),
    writeFiles({
      'a.vtk': `# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 10 float\n${NODES.flat().join(' ')}\nCELLS 1 11\n10 0 1 2 3 4 5 6 7 8 9\nCELL_TYPES 1\n24\n`,
    }),
    writeFiles({ 'a.inp': `*NODE\n${numbered(',')}\n*ELEMENT, TYPE=C3D10\n1, 1,2,3,4,5,6,7,8,9,10\n` }),
  ];
  const meshes = await Promise.all(paths.map(async (path) => (await readFeModel(path)).mesh));
  for (const mesh of meshes) {
    expect(measureSurface(mesh)).toEqual({
      faces: 4,
      area: expect.closeTo(2.366025, 6),
      volume: expect.closeTo(1 / 6, 14),
    });
    expect(outerSurface(mesh)).toEqual(outerSurface(meshes[0]));
  }
});
