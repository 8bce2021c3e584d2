import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isFeFile, readFeModel } from '../../src/formats/fe/read-fe-model.js';
import { python, sharedData } from '../helpers/programs.js';
import { cellRows, refusal, worstMisplacement, writeFiles } from './helpers.js';
import { measureSurface } from './surface-measures.js';

const filesIn = (folder, pattern) =>
  readdirSync(folder)
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

test('every VTK, Gmsh and Abaqus mesh equals what meshio reads', async (context) => {
  const files = filesIn(sharedData(context, 'fe'), /\.(vtu|vtk|msh|inp)$/);
  expect(files).toHaveLength(10);
  const theirs = python(
    context,
    `
import meshio
from meshio._vtk_common import meshio_to_vtk_type
result = []
for path in data:
    mesh = meshio.read(path, "gmsh" if path.endswith(".msh") else None)
    kinds = {**meshio_to_vtk_type, "polygon": 9}
    result.append(dict(nodes=mesh.points.ravel(), cells=[row for block in mesh.cells for row in block.data],
        types=[kinds[block.type] for block in mesh.cells for _ in block.data],
        fields={name: values.ravel() for name, values in mesh.point_data.items() if not name.startswith("gmsh:")}))`,
    files,
  );
  for (const [i, file] of files.entries()) {
    const { mesh, fieldNames, field } = await readFeModel(file);
    const fields = {};
    for (const name of fieldNames) fields[name] = [...(await field(name).read(0))];
    expect({ nodes: [...mesh.nodes], cells: cellRows(mesh), types: [...mesh.cellTypes], fields }, file).toEqual(
      theirs[i],
    );
  }
});

test('every Exodus file equals what netCDF4 reads, in each step of its displacement', async (context) => {
  const files = filesIn(sharedData(context, 'fe'), /\.(e|exo)$/);
  expect(files).toHaveLength(8);
  const theirs = python(
    context,
    `
import netCDF4
orders = {20: [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]}
orders[27] = orders[20] + [23, 24, 25, 26, 21, 22, 20]
def rows(columns):
    return np.stack(columns + [0.0 * abs(columns[0])] * (3 - len(columns)), -1)
result = []
for path in data:
    file = netCDF4.Dataset(path)
    file.set_auto_mask(False)
    names = [bytes(row).split(b"\\0")[0].decode() for row in file["name_nod_var"][:]]
    blocks = [file[name][:] - 1 for name in file.variables if name.startswith("connect")]
    moves = rows([file[f"vals_nod_var{i + 1}"][:] for i, name in enumerate(names) if name.lower().startswith("disp")])
    result.append(dict(names=names, ids=file["node_num_map"][:], steps=moves.reshape(len(moves), -1),
        nodes=rows([file[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in file.variables]).ravel(),
        cells=[row[orders.get(len(row), slice(None))] for block in blocks for row in block]))`,
    files,
  );
  for (const [i, file] of files.entries()) {
    const { mesh, nodeIds, fieldNames, displacement } = await readFeModel(file);
    const series = displacement(/noh_/.test(file) ? 'DISPL' : /modes_/.test(file) ? 'displacement' : 'disp');
    const steps = [];
    for (let step = 0; step < series.stepCount; step++) steps.push([...(await series.read(step))]);
    expect(
      { names: fieldNames, ids: [...nodeIds], nodes: [...mesh.nodes], cells: cellRows(mesh), steps },
      file,
    ).toEqual(theirs[i]);
  }
});

test.for(['hex8', 'hex20', 'hex27', 'tet4', 'tet10'])(
  'cube_%s.e at rest has six flat faces of 6e-4 m²',
  async (kind, context) => {
    const { mesh } = await readFeModel(sharedData(context, 'fe', `cube_${kind}.e`));
    expect(worstMisplacement(mesh)).toBeLessThan(1e-15);
    expect(measureSurface(mesh)).toEqual({
      faces: 24,
      area: expect.closeTo(6e-4, 15),
      volume: expect.closeTo(1e-6, 15),
    });
  },
);

test('raw appended data gives the hexahedron of the base64 file', async (context) => {
  const read = (encoding) => readFeModel(sharedData(context, 'fe', `hex_zlib_appended_${encoding}.vtu`));
  const { mesh } = await read('raw');
  expect([mesh.nodes.length / 3, ...mesh.cellTypes]).toEqual([8, 12]);
  expect(mesh).toEqual((await read('base64')).mesh);
});

test('a wrong field name lists the fields that exist', async (context) => {
  const model = await readFeModel(sharedData(context, 'fe', 'noh_quad4_2blocks.exo'));
  expect(() => model.displacement('disp')).toThrow(
    'no nodal field "disp". Did you mean "DISPL"? Nodal fields: DISPLX, DISPLY, VELOCITY_X, VELOCITY_Y. Vectors: DISPL, VELOCITY.',
  );
  expect(() => model.displacement('DISPLX')).toThrow('"DISPLX" has 1 component, and a displacement needs 2 or 3');
  expect(model.field('VELOCITY').components).toBe(2);
  expect(await refusal(model.displacement('DISPL').read(31))).toMatch('no step 31. Choose one from 0 to 30');
});

test('formats are known by extension, in any letter case', async () => {
  expect(['a.VTU', 'a.Pvd', 'a.vtk', 'a.msh', 'A.INP', 'a.e', 'a.EXO'].every(isFeFile)).toBe(true);
  expect(['a.obj', 'e', 'a.e.csv'].some(isFeFile)).toBe(false);
  expect(await refusal(readFeModel(writeFiles({ 'a.xyz': 'a' })))).toMatch('.vtu');
});
