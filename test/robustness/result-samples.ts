// Small files of the formats that hold finite-element results, as entries of SAMPLES.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { python, scratchFolder } from '../helpers/programs.js';

const whole = (value, width) => String(value).padStart(width);
const real = (value) => value.toExponential(5).replace(/e(.)/, 'E$10').padStart(12);
const ROWS = [
  [0, 0, 0],
  [1.5, 0, 0],
  [0, 1.25, -0.5],
];

function frd(isBinary) {
  const int32 = (...values) => Buffer.from(Int32Array.from(values).buffer);
  const header = (key, count) => `${key.padEnd(24)}${whole(count, 12)}${whole(isBinary ? 2 : 1, 39)}\n`;
  const rows = isBinary
    ? ROWS.flatMap((row, i) => [int32(i + 1), Buffer.from(Float32Array.from(row).buffer)])
    : [...ROWS.map((row, i) => ` -1${whole(i + 1, 10)}${row.map(real).join('')}\n`), ' -3\n'];
  const element = isBinary
    ? int32(1, 7, 0, 1, 1, 2, 3)
    : ` -1${whole(1, 10)}    7    0    1\n -2${[1, 2, 3].map((id) => whole(id, 10)).join('')}\n -3\n`;
  const result = (step) => [
    `    1PSTEP${whole(step, 50)}\n${header('  100CL  101 1.000000000', 3)} -4  DISP        3    1\n`,
    ...[1, 2, 3].map((axis) => ` -5  D${axis}          1    2    ${axis}    0\n`),
    ...rows,
  ];
  const parts = [
    '    1C\n',
    header('    2C', 3),
    ...rows,
    header('    3C', 1),
    element,
    ...result(1),
    ...result(2),
    ' 9999\n',
  ];
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}

const NASTRAN = `BEGIN BULK
GRID    1               0.      0.      0.
GRID*   2               4               1.5             0.
*       2.5-1
GRID,3,,0.,1.25,0.
CORD2C,4,,0.,0.,0.,0.,0.,1.
,1.,0.,0.
CTRIA3  1       1       1       2       3
ENDDATA
`;

const xdmfStep = (time) => `<Grid><xi:include xpointer="xpointer(//Grid[@Name='mesh']/*)"/><Time Value="${time}"/>
<Attribute Name="disp"><DataItem Dimensions="3 2">0 0 ${time} 0 0 0.5</DataItem></Attribute>
<Attribute Name="status" Center="Cell"><DataItem Dimensions="2">1 ${1 - time}</DataItem></Attribute></Grid>`;

const XDMF = `<?xml version="1.0"?>
<Xdmf><Domain><Grid Name="mesh">
<Topology TopologyType="Mixed" NumberOfElements="2"><DataItem Dimensions="8">4 0 1 2 2 2 0 1</DataItem></Topology>
<Geometry><DataItem Dimensions="3 3">${ROWS.flat().join(' ')}</DataItem></Geometry></Grid>
<Grid GridType="Collection" CollectionType="Temporal">${[0, 1].map(xdmfStep).join('\n')}</Grid></Domain></Xdmf>
`;

const VTP = `<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="3" NumberOfPolys="1">
<Points><DataArray type="Float64" NumberOfComponents="3">${ROWS.flat().join(' ')}</DataArray></Points>
<Polys><DataArray type="Int32" Name="connectivity">0 1 2</DataArray><DataArray type="Int32" Name="offsets">3</DataArray></Polys>
<CellData><DataArray type="UInt8" Name="vtkGhostType">0</DataArray></CellData>
</Piece></PolyData></VTKFile>
`;

const SERIES =
  '{ "file-series-version": "1.0",\n  "files": [{ "name": "a.vtp", "time": 0 }, { "name": "a.vtp", "time": 0.5 }] }\n';

const byPython = (names, code) => (context) => {
  const folder = scratchFolder();
  python(
    context,
    `import os, h5py, meshio\nos.chdir(data)\npoints = np.array(${JSON.stringify(ROWS)})\n${code}`,
    folder,
  );
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))]));
};

const VTKHDF = `
with h5py.File("a.vtkhdf", "w", libver="latest") as file:
    root = file.create_group("VTKHDF")
    root.attrs["Type"] = np.bytes_("UnstructuredGrid")
    root.update({"NumberOfPoints": [3], "NumberOfCells": [1], "NumberOfConnectivityIds": [3], "Points": points, "Types": [5],
        "Offsets": [0, 3], "Connectivity": [0, 1, 2], "PointData/disp": [*points, *points], "Steps/Values": [0, 1],
        "Steps/PointDataOffsets/disp": [0, 3]})`;

export const RESULT_SAMPLES = {
  'text CalculiX result': ['elements', () => ({ 'a.frd': frd(false) })],
  'binary CalculiX result': ['elements', () => ({ 'a.frd': frd(true) })],
  Nastran: ['elements', () => ({ 'a.bdf': NASTRAN })],
  'text XDMF': ['elements', () => ({ 'a.xdmf': XDMF })],
  'binary data of XDMF': [
    'elements',
    byPython(['a.h5', 'a.xdmf'], 'meshio.Mesh(points, [("triangle", [[0, 1, 2]])], {"disp": points}).write("a.xdmf")'),
    'a.xdmf',
  ],
  'binary VTKHDF': ['elements', byPython(['a.vtkhdf'], VTKHDF)],
  VTP: ['elements', () => ({ 'a.vtp': VTP })],
  'VTK series': ['elements', () => ({ 'a.vtp.series': SERIES, 'a.vtp': VTP })],
};
