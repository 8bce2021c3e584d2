// Small, valid files of every format that is read. Each maker returns its files; the first is the one under test.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { encodeMessage } from '../../src/blender/envelope.js';
import { encodePly } from '../../src/dataset/exports/ply.js';
import { encodeNpy } from '../../src/formats/npy.js';
import { createScene, renderScene, writeCalibration } from '../../src/index.js';
import { packagePath } from '../../src/support/package-files.js';
import { rigOf } from '../calibration/rigs.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { downCamera } from '../helpers/scenes.js';
import { RESULT_SAMPLES } from './result-samples.js';

const POINTS = [0, 0, 0, 1.5, 0, 0, 0, 1.25, 0];
const bytesOf = (...arrays) => Buffer.concat(arrays.map(({ buffer }) => Buffer.from(buffer)));
const shipped = (...parts) => readFileSync(packagePath(...parts));
const feSample = (name) => () => ({ [name]: shipped('test/fe/samples', name) });

export const npy = (shape, data) => Buffer.concat(encodeNpy({ shape, data }));

export const OBJ = `# A plate
mtllib a.mtl
o plaque
v 0 0 0 1 0.5 0
v 1.5 0 0 1 1 1
v 1.5 1.25 0 0 0 1
v 0.5 0.25 0 0 1 0
v 0 1.25 -0.125 1 0 0
vt 0 1
vt 0.5 0.25
vn 0 0 1
usemtl acier
f 1/1/1 2/2/1 3//1 4 -1
f 1 2 3
`;

export const MTL = `# Its paint
newmtl acier
Kd 0.5 0.25 0.125
Ke 0 0 0.5
newmtl wood
map_Kd -s 2 2 1 -o 0.5 0.25 0 -clamp on wood.png
`;

export const PLY = `ply
format ascii 1.0
comment A triangle
element vertex 3
property float x
property float y
property float z
property float nx
property float ny
property float nz
property uchar red
property uchar green
property uchar blue
element face 1
property list uchar int vertex_indices
property list uchar float texcoord
end_header
0 0 0 0 0 1 255 0 0
1.5 0 0 0 0 1 0 128 0
0 1.25 0 0 0 1 0 0 64
3 0 1 2 6 0 0 1 0 0 0.5
`;

export const STL =
  'solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 0 1.25 0\nendloop\nendfacet\nendsolid a\n';

export const binaryStl = (count = 1) =>
  bytesOf(new Uint8Array(80), Uint32Array.of(count), Float32Array.of(0, 0, 1, ...POINTS), new Uint8Array(2));

const GLTF_DATA = bytesOf(Float32Array.of(...POINTS, 0, 0, 1, 0, 0, 1, 0, 0.08), Uint16Array.of(0, 1, 2, 0));

export const gltf = (buffer = { uri: `data:;base64,${GLTF_DATA.toString('base64')}` }) => ({
  asset: { version: '2.0' },
  scene: 0,
  scenes: [{ nodes: [0] }],
  nodes: [
    { children: [1], scale: [1, 2, 3], rotation: [0, 0, 0, 1] },
    { mesh: 0, name: 'plate', translation: [0.5, 0, 0] },
  ],
  meshes: [
    {
      primitives: [
        { attributes: { POSITION: 0, TEXCOORD_0: 1 }, indices: 2, material: 0, mode: 4, targets: [{ POSITION: 5 }] },
      ],
      weights: [0.5],
    },
  ],
  materials: [{ pbrMetallicRoughness: { baseColorFactor: [1, 0.5, 0.25, 1] }, emissiveFactor: [0, 0, 1] }],
  animations: [
    { channels: [{ sampler: 0, target: { node: 1, path: 'translation' } }], samplers: [{ input: 3, output: 4 }] },
  ],
  accessors: [
    { bufferView: 0, componentType: 5126, count: 3, type: 'VEC3' },
    { bufferView: 0, byteOffset: 36, componentType: 5126, count: 3, type: 'VEC2' },
    { bufferView: 1, componentType: 5123, count: 3, type: 'SCALAR' },
    { bufferView: 0, byteOffset: 60, componentType: 5126, count: 2, type: 'SCALAR' },
    { bufferView: 0, componentType: 5126, count: 2, type: 'VEC3' },
    {
      componentType: 5126,
      count: 3,
      type: 'VEC3',
      sparse: { count: 2, indices: { bufferView: 1, componentType: 5123 }, values: { bufferView: 0 } },
    },
  ],
  bufferViews: [
    { buffer: 0, byteLength: 68 },
    { buffer: 0, byteOffset: 68, byteLength: 6 },
  ],
  buffers: [{ byteLength: GLTF_DATA.length, ...buffer }],
});

function glb() {
  const json = JSON.stringify(gltf({}));
  const text = Buffer.from(json.padEnd(4 * Math.ceil(json.length / 4)));
  const size = 28 + text.length + GLTF_DATA.length;
  const head = bytesOf(Uint32Array.of(0x46546c67, 2, size, text.length, 0x4e4f534a));
  return Buffer.concat([head, text, bytesOf(Uint32Array.of(GLTF_DATA.length, 0x004e4942)), GLTF_DATA]);
}

export const vtu = (lift = 0) => `<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian">
<UnstructuredGrid>
<Piece NumberOfPoints="3" NumberOfCells="1">
<PointData>
<DataArray type="Float64" Name="disp" NumberOfComponents="3" format="ascii">0 0 0 0 0 ${lift} 0 0 0</DataArray>
</PointData>
<Points>
<DataArray type="Float64" NumberOfComponents="3" format="ascii">${POINTS.join(' ')}</DataArray>
</Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">5</DataArray>
</Cells>
</Piece>
</UnstructuredGrid>
</VTKFile>
`;

export const PVD = `<?xml version="1.0"?>
<VTKFile type="Collection" version="1.0">
<Collection>
<DataSet timestep="0" part="0" file="0.vtu"/>
<DataSet timestep="0.5" part="0" file="1.pvtu"/>
</Collection>
</VTKFile>
`;
const PVTU =
  '<VTKFile type="PUnstructuredGrid">\n<PUnstructuredGrid>\n<Piece Source="1.vtu"/>\n</PUnstructuredGrid>\n</VTKFile>\n';
const SERIES = { '0.vtu': vtu(), '1.vtu': vtu(0.25), '1.pvtu': PVTU };

const VIEW = '$NodeData\n1\n"disp"\n1\n0.5\n3\n0\n3\n3\n1 0 0 0\n2 0 0 0.25\n3 0 0.5 0\n$EndNodeData\n';

export const GMSH = `$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
3
1 0 0 0
2 1.5 0 0
3 0 1.25 0
$EndNodes
$Elements
2
1 15 2 0 1 1
2 2 2 0 1 1 2 3
$EndElements
${VIEW}`;

const GMSH_4 = `$MeshFormat
4.1 0 8
$EndMeshFormat
$Nodes
1 3 1 3
2 1 0 3
1
2
3
0 0 0
1.5 0 0
0 1.25 0
$EndNodes
$Elements
1 1 1 1
2 1 2 1
1 1 2 3
$EndElements
${VIEW}`;

export const ABAQUS = `** Two plates
*Heading
*Part, name=Plate
*System
0.5, 0, 0, 1.5, 0, 0
*Node
1, 0, 0, 0
2, 1.5, 0, 0
3, 0, 1.25, 0
*Include, input=more.inp
*Element, type=S3
1, 1, 2, 3
2, 2, 4, 3
*End Part
*Assembly, name=All
*Instance, name=A, part=Plate
*End Instance
*Instance, name=B, part=Plate
0, 0, 0.5
0, 0, 0, 0, 0, 1, 90
*End Instance
*Element, type=T3D2
9, A.1, B.2
*End Assembly
`;

/** Runs Python that writes a file at `path`, and returns its bytes. */
export function writtenByPython(context, name, code) {
  const path = join(scratchFolder(), name);
  python(context, `path = data\n${code}`, path);
  return readFileSync(path);
}

export const exodusCode = (format, more = '') => `
import netCDF4
with netCDF4.Dataset(path, "w", format="${format}") as file:
    for name, size in dict(time_step=None, nodes=3, cells=1, corners=3, variables=2, letters=8).items():
        file.createDimension(name, size)
    def add(name, kind, sides, values):
        variable = file.createVariable(name, kind, sides, zlib=True)
        variable[:len(values)] = values
        return variable
    add("coordx", "f8", ["nodes"], [0, 1.5, 0])
    add("coordy", "f8", ["nodes"], [0, 0, 1.25])
    add("node_num_map", "i4", ["nodes"], [7, 8, 9])
    add("connect1", "i4", ["cells", "corners"], [[1, 2, 3]]).elem_type = "TRI3"
    add("name_nod_var", "S1", ["variables", "letters"], np.array([b"disp_x", b"disp_y"], "S8").view("S1").reshape(2, 8))
    for i in (1, 2):
        add(f"vals_nod_var{i}", "f8", ["time_step", "nodes"], [[0, 0, 0], [0, i, 0]])
    ${more}`;

const EXODUS_STATUS = `add("name_elem_var", "S1", ["cells", "letters"], np.array([b"status"], "S8").view("S1").reshape(1, 8))
    add("vals_elem_var1eb1", "f8", ["time_step", "cells"], [[1], [0]])`;

const exodus = (format) => (context) => ({ 'a.e': writtenByPython(context, 'a.e', exodusCode(format)) });

const meshio = (name, options) => (context) => ({
  [name]: writtenByPython(
    context,
    name,
    `import meshio
points = np.array([${POINTS}]).reshape(3, 3)
meshio.write(path, meshio.Mesh(points, [("triangle", [[0, 1, 2]])], {"disp": points / 4}), ${options})`,
  ),
});

export const npz = (level, coordinates = npy([2, 2], Float64Array.of(0.25, 0.5, 0.125, 0.75))) =>
  Buffer.from(
    zipSync(
      {
        'natural_coordinates.npy': coordinates,
        'element_indices.npy': npy([2], BigInt64Array.of(0n, 3n)),
        '_properties/heat.npy': npy([2, 1], Float32Array.of(1, 2)),
      },
      { level, mtime: new Date(2000, 0, 1) },
    ),
  );

/** `name` is written; the file under test is the first whose name has `part`. */
const calibration =
  (format, name, part = name) =>
  async () => {
    const folder = scratchFolder();
    await writeCalibration(join(folder, name), rigOf({ model: 'opencv', parameters: [-0.2, 0.1, 0.001, -0.002] }), {
      format,
      fit: true,
    });
    const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    const files = entries.map(({ name, parentPath, path }) => [name, readFileSync(join(parentPath ?? path, name))]);
    return Object.fromEntries([files.sort().find(([name]) => name.includes(part)), ...files]);
  };

const MATCHID = [0, 1]
  .flatMap((camera) =>
    'Fx [pixels];1100.5|Fy [pixels];1080|Fs [pixels];0|Kappa 1;-0.2|Kappa 2;0.1|Kappa 3;0|P1;0|P2;0|Cx [pixels];31.5|Cy [pixels];23.5'
      .split('|')
      .map((line) => `Cam${camera}_${line}\n`),
  )
  .concat('Tx [mm];-100.5\nTy [mm];0\nTz [mm];12.25\nTheta [deg];0\nPhi [deg];15.5\nPsi [deg];0\n')
  .join('');

export const SCENE = `# A box and a board
version: 1
frames: 2
lights:
  - { type: spot, position: [0, 0, 2], angle: 40 }
objects:
  - name: box
    shape: { type: box, divisions: [1, 2, 1] }
    scale: 2
    material: &paint { color: [1, 0, 0.5] }
    displacement: { type: rigid, rotation: [0, 0, 1] }
  - name: ball
    shape: { type: sphere, radius: 0.25, divisions: [4, 3] }
    material: *paint
    poses: [{ position: [0, 0, 1] }, { rotation: [0, 10, 0] }]
  - name: board
    target: { type: chessboard, corners: [3, 2], square: 0.025 }
cameras:
  - name: left
    size: [8, 6]
    intrinsics: { fx: 5.5, fy: 5.5, cx: 3.5, cy: 2.5 }
    distortion: { model: opencv, parameters: [0.1, 0, 0, 0] }
    pose: { position: [0, 1, 2], lookAt: [0, 0, 0] }
    sensor: { color: mono, bits: 12 }
    shutter: { exposure: 5, readout: 20 }
outputs:
  truth: [depth, flow]
`;

export const BATCH = `version: 1
scene: scene.yaml
seed: 7
sweep:
  cameras.left.intrinsics.fx: [5, 6.5]
  objects.box.position.2: [0, 0.01]
random:
  objects.box.rotation.2: { uniform: [-5, 5] }
  objects.ball.shape.radius: { choice: [0.25, 0.5] }
repeat: 3
`;

export const SCENARIO = `<?xml version="1.0" encoding="UTF-8"?>
<!-- A living room -->
<Scenario>
  <CaptureTimespan start-time="0" end-time="2.5"/>
  <OverrideSourceFPS value="29.97"/>
  <SpatialDistortion enabled="true">
    <DisplayResolution width="1920" height="source" aspect-ratio-mode="Crop"/>
    <SoftenBorders extend-border-px="3" fade-border-px="2"/>
  </SpatialDistortion>
  <TemporalDistortion enabled="true" preset="lcd-60hz">
    <Capture fps="25" exposure-time="12.5" readout-time="20"/>
  </TemporalDistortion>
  <Defocus enabled="true" preset="blur.xml"/>
  <AutomaticWhiteBalance enabled="false">
    <Method name="Weng"/>
  </AutomaticWhiteBalance>
</Scenario>
`;
export const PRESET = '<GaussianBlur kernel-size="5" sigma="1.5"/>\n';

export const TRANSFORMATION = `{
  "version": 1,
  "description": "A screen",
  "display": [1920, 1080],
  "camera": [1280, 720],
  "lens": { "k1": 0.02 },
  "loop": true,
  "poses": [
    { "time": 0, "corners": [[10.5, 20], [1200, 25], [1190, 700], [15, 690]] },
    { "time": 0.5, "corners": [[11.5, 21], [1201, 24], [1191, 701], [14, 691]] }
  ]
}
`;

async function manifest() {
  const out = scratchFolder();
  const description = {
    version: 1,
    objects: [{ name: 'a', shape: { type: 'plane' } }],
    cameras: [downCamera({ size: [4, 3] })],
  };
  await renderScene(await createScene(description), { out, workers: 1 });
  return { 'manifest.json': readFileSync(join(out, 'manifest.json')) };
}

/** `extra` is the palette or the masks. */
export function bmp({ width = 2, height = 2, bits, compression = 0, extra = [], pixels }) {
  const start = 54 + 4 * extra.length;
  const fields = [start + pixels.length, 0, start, 40, width, height, 1 | (bits << 16), compression, 0, 0, 0, 0, 0];
  return Buffer.concat([Buffer.from('BM'), bytesOf(Int32Array.of(...fields, ...extra)), Buffer.from(pixels)]);
}

const PALETTE = [0, 0x808080, 0xff0000];
const RESULT = { type: 'result', id: 1, value: { pixels: Float32Array.of(1, 2, 3), more: [Int32Array.of(4, 5)] } };

/** By name: the reader in readers.mjs, and the maker of its files. */
export const SAMPLES = {
  OBJ: ['mesh', () => ({ 'a.obj': OBJ, 'a.mtl': MTL })],
  MTL: ['mesh', () => ({ 'a.mtl': MTL, 'a.obj': `${OBJ}usemtl wood\nf 1/1 2/2 3/1\n` }), 'a.obj'],
  'text PLY': ['mesh', () => ({ 'a.ply': PLY })],
  'binary PLY': [
    'mesh',
    () => {
      const columns = [
        ['x', 'y', 'z'],
        ['nx', 'ny', 'nz'],
        ['s', 't'],
      ].map((names) => ({
        names,
        type: 'float',
        valueOf: (i, k) => POINTS[3 * i + k],
      }));
      return { 'a.ply': Buffer.concat(encodePly([0, 1, 2], columns, [0, 1, 2])) };
    },
  ],
  'text STL': ['mesh', () => ({ 'a.stl': STL })],
  'binary STL': ['mesh', () => ({ 'a.stl': binaryStl() })],
  glTF: ['mesh', () => ({ 'a.gltf': JSON.stringify(gltf(), null, 1) })],
  GLB: ['mesh', () => ({ 'a.glb': glb() })],
  'VTK polygons': ['elements', feSample('sheet.vtk')],
  'text VTK': ['elements', feSample('cells-51-ascii.vtk')],
  'binary VTK': ['elements', feSample('cells-42-binary.vtk')],
  'text VTU': ['elements', () => ({ 'a.vtu': vtu(0.25) })],
  'zlib VTU': ['elements', meshio('a.vtu', 'compression="zlib"')],
  'LZ4 VTU': ['elements', feSample('cells-lz4.vtu')],
  'raw VTU': ['elements', feSample('cells-raw.vtu')],
  'big-endian VTU': ['elements', feSample('cells-big-endian.vtu')],
  PVD: ['elements', () => ({ 'a.pvd': PVD, ...SERIES })],
  PVTU: ['elements', () => ({ '1.pvtu': PVTU, ...SERIES })],
  'text Gmsh 2': ['elements', () => ({ 'a.msh': GMSH })],
  'text Gmsh 4': ['elements', () => ({ 'a.msh': GMSH_4 })],
  'binary Gmsh 2': ['elements', meshio('a.msh', '"gmsh22", binary=True')],
  'binary Gmsh 4': ['elements', meshio('a.msh', '"gmsh", binary=True')],
  Abaqus: ['elements', () => ({ 'a.inp': ABAQUS, 'more.inp': '4, 1.5, 1.25, 0\n' })],
  'Abaqus solids': ['elements', feSample('hexahedron20.inp')],
  'classic Exodus': ['elements', exodus('NETCDF3_CLASSIC')],
  '64-bit Exodus': ['elements', exodus('NETCDF3_64BIT_DATA')],
  'HDF5 Exodus': ['elements', exodus('NETCDF4')],
  'Exodus with a status': [
    'elements',
    (context) => ({ 'a.e': writtenByPython(context, 'a.e', exodusCode('NETCDF3_CLASSIC', EXODUS_STATUS)) }),
  ],
  ...RESULT_SAMPLES,
  'nodal CSV': [
    'nodal',
    () => ({
      'a.csv': `step,node,ux,uy,uz\n${[0, 1].flatMap((step) => [2, 1, 3, 4].map((node) => `${step},${node},${step * node * 0.25},-0.5,1234.5\n`)).join('')}`,
    }),
  ],
  'nodal NPY': [
    'nodal',
    () => ({
      'a.npy': npy(
        [2, 4, 2],
        Float32Array.from({ length: 16 }, (_, i) => i / 8),
      ),
    }),
  ],
  NPY: [
    'npy',
    () => ({
      'a.npy': Buffer.from(
        npy([3, 3], Float64Array.from(POINTS)).toString('latin1').replace('False', 'True '),
        'latin1',
      ),
    }),
  ],
  'stored NPZ': ['points', () => ({ 'a.npz': npz(0) })],
  'deflated NPZ': ['points', () => ({ 'a.npz': npz(6) })],
  'cameras.json': ['calibration', calibration('truthcam', 'a.json')],
  'OpenCV YAML': ['calibration', calibration('opencv', 'a.yml')],
  'OpenCV XML': ['calibration', calibration('opencv', 'a.xml')],
  'OpenCV JSON': ['calibration', calibration('opencv', 'a.json')],
  ROS: ['calibration', calibration('ros', 'a', 'alpha')],
  Kalibr: ['calibration', calibration('kalibr', 'a.yaml')],
  'COLMAP cameras': ['calibration', calibration('colmap', 'a', 'cameras')],
  'COLMAP images': ['calibration', calibration('colmap', 'a', 'images')],
  nerfstudio: ['calibration', calibration('nerfstudio', 'a.json')],
  IVT: ['calibration', calibration('ivt', 'a.txt')],
  'pycvcam intrinsic': ['calibration', calibration('pycvcam', 'a', 'intrinsic')],
  'pycvcam distortion': ['calibration', calibration('pycvcam', 'a', 'distortion')],
  MatchID: ['calibration', () => ({ 'a.caldat': MATCHID })],
  CSV: ['table', () => ({ 'a.csv': 'name,x,y,z\nfirst,0.5,-1.25,1234.5\n"second, too",1e-3,2,3\nthird,4,5.5,6\n' })],
  'bare CSV': ['table', () => ({ 'a.csv': '0.5,-1.25,1234.5\n1e-3,2,3\n4,5.5,6\n' })],
  scenario: ['scenario', () => ({ 'a.xml': SCENARIO, 'blur.xml': PRESET })],
  preset: ['scenario', () => ({ 'blur.xml': PRESET, 'a.xml': SCENARIO }), 'a.xml'],
  transformation: ['transformation', () => ({ 'a.json': TRANSFORMATION })],
  scene: ['scene', () => ({ 'a.yaml': SCENE })],
  batch: ['batch', () => ({ 'a.yaml': BATCH, 'scene.yaml': SCENE })],
  manifest: ['manifest', manifest],
  '24-bit BMP': ['image', () => ({ 'a.bmp': bmp({ bits: 24, pixels: Array.from({ length: 16 }, (_, i) => 9 * i) }) })],
  'masked BMP': [
    'image',
    () => ({
      'a.bmp': bmp({ bits: 16, compression: 3, extra: [0xf800, 0x7e0, 0x1f], pixels: [1, 2, 3, 4, 5, 6, 7, 8] }),
    }),
  ],
  'palette BMP': [
    'image',
    () => ({ 'a.bmp': bmp({ bits: 4, extra: PALETTE, pixels: [0x12, 0, 0, 0, 0x20, 0, 0, 0] }) }),
  ],
  'run-length BMP': [
    'image',
    () => ({
      'a.bmp': bmp({ width: 3, bits: 8, compression: 1, extra: PALETTE, pixels: [3, 1, 0, 0, 0, 3, 0, 1, 2, 0, 0, 1] }),
    }),
  ],
  'binary message': ['message', () => ({ 'a.bin': encodeMessage(RESULT) })],
  'text message': [
    'message',
    () => ({ 'a.txt': encodeMessage({ type: 'call', id: 2, name: 'a', arguments: { b: [1] } }) }),
  ],
};
