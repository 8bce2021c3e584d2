import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readFeModel } from '../../src/formats/fe/read-fe-model.js';
import { elementOfVtkId } from '../../src/mesh/fe/elements.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { cellRows, refusal, sample, writeFiles } from './helpers.js';
import { nodeRows } from './surface-measures.js';

const ascii = (name, width, values) =>
  `<DataArray type="Float64" Name="${name}" NumberOfComponents="${width}" format="ascii">${values}</DataArray>`;

function vtu({
  moves = '0 0 0 0 0 0',
  data = ascii('u', 2, moves),
  points = '0 0 0 1 0 0 0 1 0',
  cell = '0 1 2',
  type = 5,
  root = '',
} = {}) {
  return `<VTKFile type="UnstructuredGrid" ${root}><UnstructuredGrid>
<Piece NumberOfPoints="${points.split(' ').length / 3}" NumberOfCells="1">
<Points>${ascii('Points', 3, points)}</Points>
<Cells>${ascii('connectivity', 1, cell)}${ascii('offsets', 1, cell.split(' ').length)}${ascii('types', 1, type)}</Cells>
<PointData>${data}</PointData>
</Piece></UnstructuredGrid></VTKFile>`;
}

const pvd = (...sets) =>
  `<VTKFile type="Collection"><Collection>\n${sets.map(([time, file, part = 0]) => `<DataSet timestep="${time}" part="${part}" file="${file}"/>\n`).join('')}</Collection></VTKFile>`;

const stepOf = async (path, step, field = 'u') => [...(await (await readFeModel(path)).displacement(field).read(step))];

test.each(['lz4.vtu', 'big-endian.vtu', 'raw.vtu', 'ascii.vtu', '42-binary.vtk', '51-ascii.vtk'])(
  "cells-%s, from real VTK, has our natural nodes at VTK's parametric coordinates",
  async (name) => {
    const { mesh, displacement, field } = await readFeModel(sample(`cells-${name}`));
    expect([...mesh.cellTypes]).toEqual([3, 21, 5, 22, 9, 23, 28, 10, 24, 12, 25, 29, 13, 9, 12]);
    for (const [cell, row] of cellRows(mesh).entries()) {
      const element = elementOfVtkId(mesh.cellTypes[cell]);
      const isCentred = (axis) => nodeRows(element)[0][axis] < 0;
      const expected = nodeRows(element).map((node) =>
        node.map((x, axis) => (isCentred(axis) ? (x + 1) / 2 : x) + (axis ? 0 : 2 * cell)),
      );
      expect(
        row.map((node) => [...mesh.nodes.subarray(3 * node, 3 * node + 3)]),
        element.name,
      ).toEqual(expected);
    }
    const [moves, heat] = [await displacement('my disp').read(0), await field('heat').read(0)];
    for (let node = 0; node < heat.length; node++) {
      const [x, y, z] = mesh.nodes.subarray(3 * node);
      expect([heat[node], ...moves.subarray(3 * node, 3 * node + 3)]).toEqual([
        x,
        (x * y) / 8,
        (y - z) / 8,
        (x + 2) / 8,
      ]);
    }
  },
);

test('polygonal data keeps its lines, in the order in which VTK counts cells', async () => {
  const { mesh } = await readFeModel(sample('sheet.vtk'));
  expect([[...mesh.cellTypes], cellRows(mesh).join(' ')]).toEqual([[4, 9, 5], '0,4 0,1,2,3 1,4,2']);
});

test('what meshio writes, in each of its encodings, reads back exactly (seed 5)', async (context) => {
  const folder = scratchFolder();
  const theirs = python(
    context,
    `
import meshio
random = np.random.default_rng(5)
nodes, moves = random.integers(-9999, 9999, (2, 3000, 3)) / 64
mesh = meshio.Mesh(nodes, [("quad9", random.integers(0, 3000, (50, 9)))], {"U": moves})
writers = {"zlib.vtu": {}, "wide.vtu": dict(header_type="UInt64"), "plain.vtu": dict(compression=None),
    "text.vtu": dict(binary=False), "new.vtk": {}, "old.vtk": dict(file_format="vtk42", binary=False),
    "two.msh": dict(file_format="gmsh22"), "four.msh": dict(file_format="gmsh")}
for name, options in writers.items():
    mesh.write(f"{data}/{name}", **options)
mesh.write(f"{data}/lzma.vtu", compression="lzma")
result = dict(names=list(writers), content=[nodes.ravel(), mesh.cells[0].data.ravel(), moves.ravel()])`,
    folder,
  );
  for (const name of theirs.names) {
    const { mesh } = await readFeModel(join(folder, name));
    expect([[...mesh.nodes], [...mesh.cellNodes], await stepOf(join(folder, name), 0, 'U')], name).toEqual(
      theirs.content,
    );
  }
  expect(await refusal(readFeModel(join(folder, 'lzma.vtu')))).toMatch('Save the file with zlib');
});

test('one array encoded jointly and separately, with 32- and 64-bit headers, gives the same values', async () => {
  const values = [0.1, -2.5, 3e-9, 4, 5, 1 / 3];
  const plain = Buffer.from(Float64Array.from(values).buffer);
  for (const [header, List, convert] of [
    ['UInt32', Uint32Array, Number],
    ['UInt64', BigUint64Array, BigInt],
  ]) {
    for (const compressor of ['', 'vtkZLibDataCompressor']) {
      const body = compressor ? deflateSync(plain) : plain;
      const head = Buffer.from(List.from(compressor ? [1, 48, 0, body.length] : [48], convert).buffer);
      for (const text of [
        Buffer.concat([head, body]).toString('base64'),
        head.toString('base64') + body.toString('base64'),
      ]) {
        const data = ascii('u', 2, text).replace('ascii', 'binary');
        const path = writeFiles({ 'a.vtu': vtu({ data, root: `header_type="${header}" compressor="${compressor}"` }) });
        expect(await stepOf(path, 0)).toEqual([0.1, -2.5, 0, 3e-9, 4, 0, 5, 1 / 3, 0]);
      }
    }
  }
});

describe('a PVD series', () => {
  const series = (second) =>
    writeFiles({ 's.pvd': pvd([0, 'a.vtu'], [1, 'b.vtu']), 'a.vtu': vtu(), 'b.vtu': vtu(second) });

  test('is in order of time, joins parts and parallel pieces, and reads a step only when asked', async () => {
    const path = writeFiles({
      's.pvd': pvd([10, 'b.vtu', 0], [10, '.\\c.vtu', 1], [9, 'p.pvtu']),
      'p.pvtu':
        '<VTKFile><PUnstructuredGrid><Piece Source="a.vtu"/><Piece Source="d.vtu"/></PUnstructuredGrid></VTKFile>',
      'a.vtu': vtu(),
      'b.vtu': vtu({ moves: '1 1 1 1 1 1' }),
      'c.vtu': vtu(),
      'd.vtu': vtu(),
    });
    const model = await readFeModel(path);
    const moves = model.displacement('u');
    writeFileSync(join(dirname(path), 'c.vtu'), vtu({ moves: '2 2 2 2 2 2' }));
    expect([cellRows(model.mesh).join(' '), model.files.length, moves.stepCount]).toEqual(['0,1,2 3,4,5', 6, 2]);
    expect((await moves.read(1)).join('')).toBe('110110110220220220');
  });

  test('may store moved coordinates only if they are the first ones plus the displacement', async () => {
    const points = '0 0 0 2 0 0 0 1 0';
    expect(await stepOf(series({ points, moves: '0 0 1 0 0 0' }), 1)).toEqual([0, 0, 0, 1, 0, 0, 0, 0, 0]);
    expect(await refusal(stepOf(series({ points, moves: '0 0 3 0 0 0' }), 1))).toMatch(
      /b\.vtu: in step 1, node 1 .*undeformed/,
    );
  });

  test.each([
    [{ moves: '0 0 0 nan 0 0' }, /b\.vtu: in step 1, the y displacement of node 1 \(counted from 0\) is NaN/],
    [{ moves: '0 0 0 0 -inf 0' }, /x displacement of node 2 .* is -Infinity/],
    [{ moves: '0 0 0 0' }, /b\.vtu: array "u": it has 4 values, .* call for 6/],
    [{ moves: '0 0 0 x 0 0' }, /b\.vtu:5: "x" stands where array "u" needs a number/],
    [{ points: '0 0 0 1 0 0 0 1 0 1 1 1' }, /b\.vtu: step 1 has 4 nodes, but the first step has 3/],
    [{ cell: '0 2 1' }, /b\.vtu: step 1 has other cells/],
    [{ data: '' }, /b\.vtu: step 1 has no nodal field "u"/],
  ])('refuses a step with %o', async (second, message) => {
    expect(await refusal(stepOf(series(second), 1))).toMatch(message);
  });

  test('names the line of a missing file or a repeated time', async () => {
    const read = (...sets) => refusal(readFeModel(writeFiles({ 's.pvd': pvd(...sets), 'a.vtu': vtu() })));
    expect(await read([0, 'a.vtu'], [1, 'gone.vtu'])).toMatch(/s\.pvd:3: .*gone\.vtu: no such file/);
    expect(await read([0, 'a.vtu'], [0, 'a.vtu'])).toMatch(/s\.pvd:3: timestep 0 is listed twice/);
  });
});

test.each([
  [
    vtu({ cell: '0 1 2 0 1', type: 42 }),
    /a\.vtu: cell 0 is a polyhedron of 5 nodes \(VTK type 42\), which is not supported/,
  ],
  [vtu({ type: 9 }), /cell 0 is a quadrangle4, which has 4 nodes, but lists 3/],
  [vtu({ cell: '0 1 3' }), /cell 0 uses point 3/],
  [vtu({ points: '0 0 0 1 0 0 0 nan 0' }), /node at index 2 has the coordinate NaN/],
  [vtu().replace('Points="3"', 'Points="9000000000"'), /past the limit of 50 million/],
  [`<!DOCTYPE a [<!ENTITY b "c">]>${vtu()}`, /entity declarations are refused/],
])('a bad grid is refused (%#)', async (text, message) => {
  expect(await refusal(readFeModel(writeFiles({ 'a.vtu': text })))).toMatch(message);
});

test('legacy point data for another number of nodes is refused', async () => {
  const text = readFileSync(sample('sheet.vtk'), 'utf8').replace('POINT_DATA 5', 'POINT_DATA 4');
  expect(await refusal(readFeModel(writeFiles({ 'a.vtk': text })))).toMatch(
    /a\.vtk:\d+: POINT_DATA is for 4 nodes, but the mesh has 5/,
  );
});
