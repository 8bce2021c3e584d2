import { expect, test } from 'vitest';
import { ELEMENTS, outerSurface, readFeModel } from '../../src/index.js';
import { sharedData } from '../helpers/programs.js';
import { worstError } from '../helpers/scenes.js';
import { cellRows, refusal, worstMisplacement, writeFiles } from './helpers.js';

const columns = (...fields) => `${fields.map((field) => String(field).padEnd(8)).join('')}\n`;
const TRIANGLE = 'GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,0.,1.,0.\nCTRIA3,1,1,1,2,3\n';

test('nodes are placed through rectangular, cylindrical and spherical systems, in any order and file', async () => {
  const deck = `SOL 101\nCEND\nDISP = ALL\nBEGIN BULK\n$ A remark, with commas
${columns('GRID', 1, 5, '1.5-1', '2.+1', '-.3E1')}grid\t2\t6\t2.\t90.\t1.
GRID*,3,7,2.,90.\n*,180.\nGRID,4,,1.,1.,1.\nGRID,5,0,1.,1.,2.\nGRID,6,0,2.,1.,1.\nGRID,7,8,1.,2.,3.
INCLUDE 'sys\n  tems.blk'\nCQUAD4,9,1,1,2,3,7\nPSHELL,1,1,.1\nENDDATA\nGRID,1`;
  const systems = `${columns('CORD2C', 6, 5, '0.', '0.', '0.', '0.', '0.', '1.', '+A')}${columns('+A', '1.', '0.', '0.')}CORD2R,5,,10.,0.,0.,10.,0.,1.
,10.,1.,0.\nCORD2S,7,0,0.,0.,0.,0.,0.,1.,1.,0.,0.\nCORD1R,8,4,5,6\n`;
  const { mesh, warnings, files } = await readFeModel(writeFiles({ 'a.nas': deck, 'systems.blk': systems }));
  expect(worstError(mesh.nodes, [-10, 0.15, -3, 8, 0, 1, -2, 0, 0, 1, 1, 1, 1, 1, 2, 2, 1, 1, 2, 3, 4])).toBeLessThan(
    1e-14,
  );
  expect([cellRows(mesh), warnings, files.length]).toEqual([[[0, 1, 2, 6]], [], 2]);
});

test.each([
  ['CPENTA', 'wedge15', [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 13, 14, 9, 10, 11]],
  ['CPYRAM', 'pyramid13', [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]],
])('a quadratic %s has each node in its place', async (card, name, order) => {
  const grids = order.map(
    (node, i) => `GRID,${i + 1},,${ELEMENTS[name].naturalNodes.subarray(3 * node, 3 * node + 3).join()}\n`,
  );
  const { mesh } = await readFeModel(
    writeFiles({ 'a.bdf': `${grids.join('')}${card},1,1,${order.map((_, i) => i + 1)}\n` }),
  );
  expect([mesh.cellTypes[0], worstMisplacement(mesh)]).toEqual([ELEMENTS[name].vtkId, 0]);
});

test.each([
  ['GRID,4,,1.,x,0.', /a\.bdf:5: GRID has "x" where it needs a number/],
  ['GRID,4,3,1.,0.,0.', /GRID 4 uses the coordinate system 3/],
  ['GRID,4,3,1.,0.,0.\nCORD2R,3,3', /a\.bdf:6: CORD2R is defined through itself/],
  ['CTRIA6,2,1,1,2,3,1', /a\.bdf:5: CTRIA6 2 lists 4 nodes, and needs 3 or 6/],
  ['CTRIA3,2,1,1,2,8', /element 2 uses node 8/],
  ['=,*1,=,*1', /repeats the entry above/],
  ['BEGIN SUPER=1', /superelement/],
  ["INCLUDE 'a.bdf'", /includes itself/],
])('%j is refused', async (more, message) => {
  expect(await refusal(readFeModel(writeFiles({ 'a.bdf': `${TRIANGLE}${more}\n` })))).toMatch(message);
});

test.each([
  `${columns('GRAV', 1, 0, '9.81', '0.', '0.', '-1.')}SEQGP,1,2\nCTETRA,2,1,1,2,3,4`,
  'CTETRA,2,1,1,2,3,4,,,+A,\n+A,,',
  `${columns('CTETRA', 2, 1, 1, 2, 3, 4)}${columns('+', 'CORDM', 1)}`,
])('%j is one tetrahedron', async (more) => {
  const { mesh, warnings } = await readFeModel(writeFiles({ 'a.bdf': `${TRIANGLE}GRID,4,,0.,0.,1.\n${more}\n` }));
  expect([cellRows(mesh).join(' '), warnings]).toEqual(['0,1,2 0,1,2,3', []]);
});

test("Marc's cube of 3 × 3 × 3 is hollow", async (context) => {
  const { mesh } = await readFeModel(sharedData(context, 'fe-more', 'cube.bdf'));
  expect([mesh.nodes.length / 3, mesh.cellTypes.length, outerSurface(mesh).faceTypes.length]).toEqual([64, 26, 54 + 6]);
});
