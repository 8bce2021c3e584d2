import { expect, test } from 'vitest';
import { createScene, readFeModel } from '../../src/index.js';
import { downCamera } from '../helpers/scenes.js';
import { exodusCode, GMSH, vtu, writtenByPython } from '../robustness/samples.js';
import { refusal, writeFiles } from './helpers.js';

const DECK = '*NODE\n1,0,0\n2,1,0\n3,0,1\n*ELEMENT,TYPE=S3,ELSET=A\n1,1,2,3\n';
const BULK = 'GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,0.,1.,0.\nCTRIA3,1,1,1,2,3\n';
const sceneWith = (mesh) => createScene({ version: 1, objects: [{ name: 'a', mesh }], cameras: [downCamera()] });
const warningsOf = async (files) => (await sceneWith(writeFiles(files))).warnings.join('\n');

test.each([
  ['a.inp', `${DECK}*Never Heard Of\n`, 'keyword *NEVER HEARD OF is'],
  ['a.inp', DECK.replace('*NODE', '*NODE,MIRROR'), 'keyword *NODE MIRROR is'],
  ['a.inp', `${DECK}*SHELL SECTION,ELSET=A,OFFSET=SPOS\n1\n`, '*SHELL SECTION OFFSET'],
  ['a.inp', `${DECK}*SURFACE,TYPE=CYLINDER,NAME=PUNCH\n`, '*SURFACE (an analytical one)'],
  ['a.vtu', vtu().replace('"disp"', '"RGB"'), 'field RGB is not taken'],
  ['a.bdf', `${BULK}CTRIAX6,2,1,1,2,3\nSEBULK,1\n`, 'entries CTRIAX6, SEBULK are'],
  ['a.bdf', `${BULK}CTRIA3,2,1,1,2,3,,0.5\n`, 'ZOFFS of CTRIA3'],
  ['a.bdf', `BEGIN BULK\n${BULK}`, 'lacks ENDDATA'],
  ['a.msh', `${GMSH}$Affine\n1\n$EndAffine\n`, 'section $Affine is'],
  ['a.msh', `${GMSH}$ElementNodeData\n1\n"eroded"\n$EndElementNodeData\n`, 'field eroded is'],
  ['a.vtu', vtu().replace('</Piece>', '<Blanking/></Piece>'), 'element <Blanking> is'],
  [
    'a.vtu',
    vtu().replace('</Piece>', '<CellData><DataArray type="String" Name="deleted"/></CellData></Piece>'),
    'field deleted is',
  ],
  [
    'a.vtu',
    vtu().replace('</PointData>', '<DataArray type="Int32" Name="STATUS">1 0 1</DataArray></PointData>'),
    'field STATUS is',
  ],
])('what %s holds and nothing reads is named (%#)', async (name, text, warning) => {
  expect(await warningsOf({ [name]: text })).toContain(warning);
});

test('an Exodus array that is not known is named, and ordinary keywords are not', async (context) => {
  const exodus = writtenByPython(context, 'a.e', exodusCode('NETCDF4', 'add("warp", "f8", ["nodes"], [1, 2, 3])'));
  expect(await warningsOf({ 'a.e': exodus })).toMatch('the array warp is not read');
  const rest =
    '*NSET,NSET=B\n1\n*SHELL SECTION,ELSET=A\n1\n*MATERIAL,NAME=M\n*ELASTIC\n1,0\n*STEP\n*STATIC\n*CLOAD\n1,1,1\n*END STEP\n';
  expect(await warningsOf({ 'a.inp': `*HEADING\n${DECK}${rest}` })).toBe('');
});

test.each([
  ['job.odb', '', /an Abaqus database.*\.inp/],
  ['file.rst', '', /Ansys.*\.vtu/],
  ['a.op2', '', /Nastran result.*\.bdf/],
  ['d3plot', '', /LS-DYNA result.*ParaView/],
  ['a.dat', 'TITLE = "a"\nVARIABLES = "X", "Y"\n', /Tecplot file/],
  ['a.mdpa', 'Begin Nodes', /Kratos.*meshio convert/],
  ['a.med', '\x89HDF', /MED file.*meshio convert/],
  ['a.cgns', '', /CGNS.*ParaView/],
  ['a.e.4.0', 'CDF\x02', /one processor's part.*epu/],
  ['a.msh', '(0 "Grid")\n(2 3)\n', /a Fluent mesh/],
  ['a.msh', '$NOD\n1\n', /version 1.*gmsh/],
  ['a.inp', '# cells\n3 1 0 0 0\n1 0.0 0.0 0.0\n', /AVS UCD/],
  ['a.inp', '/PREP7\nN,1\n', /APDL/],
  ['a.inp', '*KEYWORD\n*NODE\n       1     0.0     0.0     0.0\n', /LS-DYNA deck/],
  ['a.vtk', vtu(), /this is VTK XML.*Name it \.vtu/],
  ['a.vtu', '# vtk DataFile Version 2.0\n\0', /this is legacy VTK.*Name it \.vtk/],
  ['a.dat', BULK, /a Nastran deck.*Name it \.bdf/],
  ['a.vtu', '\x1f\x8b\x08\0', /gzip/],
  ['a.vtu', '<VTKFile type="ImageData"><ImageData/></VTKFile>', /ImageData.*ParaView/],
])('%s is named for what it is (%#)', async (name, text, message) => {
  const said = await refusal(sceneWith(writeFiles({ [name]: Buffer.from(text, 'latin1') })));
  expect(said).toMatch(message);
  expect(said).not.toMatch(/damaged|cut\b/);
});

const collection = (...files) =>
  `<VTKFile type="Collection"><Collection>${files.map(([time, file]) => `<DataSet timestep="${time}" part="0" file="${file}"/>`).join('')}</Collection></VTKFile>`;

test('a PVD file may list the bare mesh before its field, and says that it may not list legacy files', async () => {
  const files = { 'mesh.vtu': vtu().replace(/<PointData.*<\/PointData>/s, ''), 'u.vtu': vtu(0.25) };
  const stepsOf = async (...listed) => {
    const moves = (await readFeModel(writeFiles({ 'a.pvd': collection(...listed), ...files }))).displacement('disp');
    return Promise.all(
      Array.from({ length: moves.stepCount }, async (_, step) => Math.max(...(await moves.read(step)))),
    );
  };
  const [largest] = await stepsOf([0, 'u.vtu']);
  expect(largest).toBeGreaterThan(0);
  expect(await stepsOf([0, 'mesh.vtu'], [0, 'u.vtu'])).toEqual([largest]);
  expect(await stepsOf([0, 'mesh.vtu'], [1, 'u.vtu'])).toEqual([0, largest]);
  const legacy = writeFiles({ 'a.pvd': collection([0, 'a.vtk']), 'a.vtk': '# vtk DataFile Version 2.0\n\0' });
  expect(await refusal(readFeModel(legacy))).toMatch('may list only VTU and PVTU');
});
