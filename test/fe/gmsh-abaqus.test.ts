import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readFeModel } from '../../src/formats/fe/read-fe-model.js';
import { ELEMENTS } from '../../src/mesh/fe/elements.js';
import { cellRows, refusal, sample, worstMisplacement, writeFiles } from './helpers.js';
import { measureSurface, nodeRows } from './surface-measures.js';

const readDeck = (text, others = {}) => readFeModel(writeFiles({ 'a.inp': text, ...others }));
const close = (...values) => values.map((value) => expect.closeTo(value, 12));
const NODES = '*Node\n1, 0., 0.\n2, 1., 0.\n3, 0., 1.\n';
const TRIANGLE = `${NODES}*Element, type=CPS3\n1, 1, 2, 3\n`;

test.each([
  'hexahedron27.msh',
  'hexahedron20.msh',
  'tetrahedron10.msh',
  'wedge6.msh',
  'wedge15.msh',
  'wedge18.msh',
  'pyramid13.msh',
  'pyramid14.msh',
  'hexahedron20.inp',
  'tetrahedron10.inp',
  'wedge6.inp',
])('%s, from real Gmsh, is a unit cube with every node in its place', async (name) => {
  const { mesh, nodeIds, displacement } = await readFeModel(sample(name));
  expect(mesh.cellTypes).toContain(ELEMENTS[name.slice(0, -4)].vtkId);
  // Gmsh keeps sparse node numbers, except in version 2.2.
  expect(nodeIds).toContain(['hexahedron20.msh', 'wedge6.msh'].includes(name) ? 1 : 99_993);
  expect(worstMisplacement(mesh)).toBeLessThan(1e-10);
  expect(measureSurface(mesh)).toMatchObject({ area: expect.closeTo(6, 10), volume: expect.closeTo(1, 10) });
  if (name.endsWith('.inp')) return;
  const series = displacement('disp');
  expect([series.stepCount, (await series.read(0)).some(Boolean)]).toEqual([2, false]);
  const moves = await series.read(1);
  for (let at = 0; at < moves.length; at += 3) {
    const [x, y, z] = mesh.nodes.subarray(at);
    expect([...moves.subarray(at, at + 3)]).toEqual(close((x * y) / 8, (y - z) / 8, (x + 2) / 8));
  }
});

test('Gmsh faults name their place', async () => {
  const head = '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n7 0 0 0\n8 1 0 0\n9 0 1 0\n$EndNodes\n$Elements\n1\n';
  const read = (rest, start = head) => readFeModel(writeFiles({ 'a.msh': `${start}${rest}` }));
  const whole = '5 2 0 7 8 9\n$EndElements\n';
  expect(await refusal(read('5 21 0 7 8 9 7 8\n$EndElements'))).toMatch(/a\.msh:12: element 5 is of order 3 or more/);
  expect(await refusal(read('5 2 0 7 8 1\n$EndElements'))).toMatch(/a\.msh:12: element 5 uses node 1/);
  expect(await refusal(read(whole, head.replace('\n3\n', '\n4\n')))).toMatch(/a\.msh:9: "\$EndNodes" stands where/);
  expect(await refusal(read(whole, head.replace('\n3\n', '\n2\n')))).toMatch(
    /a\.msh:8: \$Nodes holds more than its count/,
  );
  expect(await refusal(read(whole, head.replace('8 1', '7 1')))).toMatch('two nodes above have the number 7');
  expect(await refusal(read(whole, head.replace('2.2', '4.0')))).toMatch('version 4 is not read');
  const partial = await read(`${whole}$NodeData\n1\n"u"\n1\n0\n3\n0\n3\n2\n7 0 0 0\n9 0 0 0\n$EndNodeData\n`);
  expect(await refusal(partial.displacement('u').read(0))).toMatch('in step 0, the x displacement of node 8 is NaN');
});

test('two parts that each number from 1 stand in their assembled places', async () => {
  const { mesh, nodeIds } = await readDeck(`*Heading
** A comment
*Part, name=A\n${TRIANGLE}*End Part
*Part, name="B, wide"\n${TRIANGLE.replace('2, 1.', '2, 2.')}*End Part
*Part, name=Unused\n${TRIANGLE}*End Part
*Assembly, name=Assembly
*Instance, name=A-1, part=a\n*End Instance
*Instance, name=B-1,\n part="B, wide"\n10., 0., 0.\n*End Instance
*Instance, name=A-2, part=A\n0., 0., 5.\n1., 0., 5., 1., 0., 6., 90.\n*End Instance
*Node\n1, 7., 7., 7.
*Element, type=SpringA\n1, B-1.2, 1
*End Assembly
*Step\n*Node Output\nU,\n*Element Output\nS,\n*End Step`);
  expect([...mesh.nodes]).toEqual(
    close(0, 0, 0, 1, 0, 0, 0, 1, 0, 10, 0, 0, 12, 0, 0, 10, 1, 0, 1, -1, 5, 1, 0, 5, 0, -1, 5, 7, 7, 7),
  );
  expect([cellRows(mesh).join(' '), nodeIds.join('')]).toEqual(['0,1,2 3,4,5 6,7,8 4,9', '1231231231']);
});

test('included files, local systems and Fortran numbers are followed', async () => {
  const { mesh, files } = await readDeck('*INCLUDE, INPUT=nodes.txt\n*ELEMENT, TYPE=S3R, INPUT=cells.txt\n', {
    'nodes.txt':
      '*NODE\n5, 1.D1, , 2\n*NODE, SYSTEM=C\n6, 2, 90, 1\n*SYSTEM\n1, 1, 1, 1, 2, 1\n*NODE\n900000000, 1, 2, 3\n',
    'cells.txt': '1, 900000000,\n5, 6',
  });
  expect([[...mesh.nodes], [...mesh.cellNodes], files.length]).toEqual([
    close(10, 0, 2, 0, 2, 1, -1, 2, 4),
    [2, 0, 1],
    3,
  ]);
});

test('the centre nodes of a C3D27 are found in any order', async () => {
  const nodes = nodeRows(ELEMENTS.hexahedron27).map((row, i) => `${i + 1}, ${row}\n`);
  const cell = [...Array.from({ length: 20 }, (_, i) => i + 1), 27, 25, 26, 23, 22, 24, 21];
  const { mesh } = await readDeck(`*NODE\n${nodes.join('')}*ELEMENT, TYPE=C3D27R\n1, ${cell}\n`);
  expect(worstMisplacement(mesh)).toBe(0);
});

test.each([
  [`${NODES}*Element, type=CIN3D8\n`, /a\.inp:5: the element type "CIN3D8" is not supported/],
  [`${NODES}*Element, type=S4R\n1, 1, 2, 3\n2, 1, 2, 3, 1\n`, /a\.inp:6: element 1 lists 3 nodes, and a S4R has 4/],
  [`${NODES}*Element, type=S3\n1, 1, 2, 3, 1\n2, 1, 2, 3, 1, 2\n`, /a\.inp:7: element 2 lists 5 nodes/],
  [`${TRIANGLE}2, 1, 2`, /a\.inp:7: element 2 lists 2 nodes.*may be cut/],
  [`${TRIANGLE}2, 1, 2, 4\n`, /a\.inp:5: element 2 below uses node 4/],
  [`*Node\n31, 1, 1\n${TRIANGLE.trim()}`, /a\.inp:8: the file seems cut/],
  [`*Part, name=A\n${TRIANGLE}`, /a\.inp:7: the file is cut: \*END PART is missing/],
  [`${TRIANGLE}*NGEN\n1, 3\n`, /a\.inp:7: \*NGEN is not supported/],
  [`${TRIANGLE}*INCLUDE, INPUT=a.inp\n`, /a\.inp:7: a\.inp includes itself/],
  [TRIANGLE.replace('1., 0.', '<width>, 0.'), /a\.inp:3: "<width>" is not a finite number/],
  [NODES, /a\.inp: it holds no elements/],
])('a bad deck is refused (%#)', async (text, message) => {
  expect(await refusal(readDeck(text))).toMatch(message);
});

test.each(['wedge6.msh', 'wedge6.inp', 'cells-ascii.vtu', 'cells-51-ascii.vtk'])(
  '%s reads the same as editors save it',
  async (name) => {
    const contentOf = async (path) => {
      const { mesh, fieldNames, field } = await readFeModel(path);
      return [mesh, await Promise.all(fieldNames.map((each) => field(each).read(field(each).stepCount - 1)))];
    };
    const text = readFileSync(sample(name), 'utf8');
    const windows = text.replaceAll('\n', '\r\n');
    for (const saved of [
      `\uFEFF${windows}`,
      Buffer.from(`\uFEFF${windows}`, 'utf16le'),
      text.replaceAll('\n', '\r'),
      `\n${text}\n\n`,
    ]) {
      expect(await contentOf(writeFiles({ [name.toUpperCase()]: saved }))).toEqual(await contentOf(sample(name)));
    }
  },
);
