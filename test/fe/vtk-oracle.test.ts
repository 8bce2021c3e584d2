import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createScene, ELEMENTS, elementOfVtkId, outerSurface, readFeModel } from '../../src/index.js';
import { python, scratchFolder, sharedData } from '../helpers/programs.js';
import { downCamera, worstError } from '../helpers/scenes.js';
import { cellRows, refusal, worstMisplacement, writeFiles } from './helpers.js';

const PREAMBLE = `
import os, h5py, meshio
from vtkmodules import vtkCommonCore, vtkCommonDataModel as model, vtkFiltersCore, vtkFiltersGeometry, vtkFiltersSources
from vtkmodules import vtkIOExodus, vtkIOHDF, vtkIOLegacy, vtkIOXdmf2, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
os.chdir(data)
random = np.random.default_rng(7)
def with_field(grid, step=1):
    points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
    field = numpy_to_vtk(np.sin(points) * step, deep=True)
    field.SetName("u")
    grid.GetPointData().Initialize()
    grid.GetPointData().AddArray(field)
    return grid
def cells_of(kind, order=2):
    source = vtkFiltersSources.vtkCellTypeSource(cell_type=kind, cell_order=order, blocks_dimensions=(2, 1, 1), output_precision=1)
    source.Update()
    return source.GetOutput()
def write(writer, name, grid):
    writer.SetFileName(name)
    writer.SetInputData(grid)
    writer.Write()
def listing(grids):
    grid = grids[0]
    ids = lambda cell: [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
    return dict(nodes=vtk_to_numpy(grid.GetPoints().GetData()).ravel(), cells=[ids(grid.GetCell(i)) for i in range(grid.GetNumberOfCells())],
        steps=[vtk_to_numpy(each.GetPointData().GetArray("u")).ravel() for each in grids])
def meshio_listing(points, cells, steps):
    return dict(nodes=np.pad(points, [(0, 0), (0, 3 - points.shape[1])]).ravel(), cells=[row for block in cells for row in block.data], steps=[u.ravel() for u in steps])
result = {}
`;

/** Runs Python that writes files and lists, by name, what it holds them to be. Ours must be the same to the last bit. */
async function expectSameModels(context, code, count) {
  const folder = scratchFolder();
  const theirs = python(context, PREAMBLE + code, folder);
  expect(Object.keys(theirs)).toHaveLength(count);
  const meshes = [];
  for (const [name, listing] of Object.entries(theirs)) {
    const { mesh, field, fieldNames, warnings } = await readFeModel(join(folder, name));
    const steps = [];
    const series = fieldNames.length > 0 ? field('u') : undefined;
    for (let step = 0; step < (series?.stepCount ?? 0); step++) steps.push([...(await series.read(step))]);
    expect({ nodes: [...mesh.nodes], cells: cellRows(mesh), steps }, name).toEqual(listing);
    expect(warnings, name).toEqual([]);
    meshes.push(mesh);
  }
  return meshes;
}

test("Lagrange cells, pyramids and wedges are VTK's in each of its formats, and every node is in its place", async (context) => {
  const meshes = await expectSameModels(
    context,
    `
for kind in (14, 26, 27, 68, 69, 70, 71, 72, 73):
    grid = with_field(cells_of(kind))
    for extension, writer in dict(vtu=vtkIOXML.vtkXMLUnstructuredGridWriter, vtk=vtkIOLegacy.vtkUnstructuredGridWriter, vtkhdf=vtkIOHDF.vtkHDFWriter).items():
        write(writer(file_type=2) if extension == "vtk" else writer(), f"{kind}.{extension}", grid)
        result[f"{kind}.{extension}"] = listing([grid])
old = meshio.Mesh(result["72.vtu"]["nodes"].reshape(-1, 3), [("VTK_LAGRANGE_HEXAHEDRON", np.array(result["72.vtu"]["cells"])[:, [*range(18), 19, 18, *range(20, 27)]])],
    {"u": result["72.vtu"]["steps"][0].reshape(-1, 3)})
old.write("old.vtu")
reader = vtkIOXML.vtkXMLUnstructuredGridReader(file_name="old.vtu")
reader.Update()
result["old.vtu"] = listing([reader.GetOutput()])`,
    28,
  );
  for (const mesh of meshes) {
    expect(worstMisplacement(mesh)).toBeLessThan(1e-14);
    if (elementOfVtkId(mesh.cellTypes[0]).dimension < 3) continue;
    // The cells fill a box of 2 × 1 × 1, so the flux of x through their outer faces is its volume.
    const { faceTypes, faceOffsets, faceNodes } = outerSurface(mesh);
    const flux = faceTypes.reduce((sum, type, face) => {
      const corners = Array.from(
        faceNodes.subarray(faceOffsets[face]).slice(0, elementOfVtkId(type).cornerCount),
        (node) => mesh.nodes.subarray(3 * node),
      );
      const area = corners.reduce(
        (twice, [, y, z], i) =>
          twice + y * corners.at(i + 1 - corners.length)[2] - z * corners.at(i + 1 - corners.length)[1],
        0,
      );
      return sum + (corners[0][0] * area) / 2;
    }, 0);
    expect(flux).toBeCloseTo(2, 12);
  }
});

test("the shape functions of wedges and of the linear pyramid are VTK's (seed 7)", (context) => {
  const samples = python(
    context,
    `${PREAMBLE}
for name, cell in dict(wedge15=model.vtkQuadraticWedge(), wedge18=model.vtkBiQuadraticQuadraticWedge(), pyramid5=model.vtkPyramid()).items():
    r, s, t = point = random.uniform(0, 0.5, 3)
    weights = [0.0] * cell.GetNumberOfPoints()
    cell.InterpolateFunctions(point, weights)
    result[name] = [[r, s, 2 * t - 1] if "wedge" in name else [(2 * r - 1) * (1 - t), (2 * s - 1) * (1 - t), t], weights]`,
    scratchFolder(),
  );
  for (const name of ['wedge15', 'wedge18', 'pyramid5']) {
    const [point, weights] = samples[name];
    const ours = new Float64Array(weights.length);
    ELEMENTS[name].shapeFunctions(...point, ours);
    expect(worstError(ours, weights), name).toBeLessThan(1e-14);
  }
});

test('polygonal data, and VTKHDF with several parts and steps, read as VTK reads them', (context) =>
  expectSameModels(
    context,
    `
sheet = model.vtkPolyData()
sheet.AllocateEstimate(4, 4)
for kind, nodes in [(1, [4]), (4, [0, 4, 2]), (9, [0, 1, 2, 3]), (5, [1, 4, 2])]:
    sheet.InsertNextCell(kind, len(nodes), nodes)
sheet.SetPoints(vtkCommonCore.vtkPoints(data=numpy_to_vtk(random.normal(size=(5, 3)), deep=True)))
for mode in range(3):
    write(vtkIOXML.vtkXMLPolyDataWriter(data_mode=mode), f"{mode}.vtp", with_field(sheet))
    result[f"{mode}.vtp"] = listing([sheet])
open("a.pvtp", "w").write('<VTKFile type="PPolyData"><PPolyData><Piece Source="1.vtp"/></PPolyData></VTKFile>')
result["a.pvtp"] = listing([sheet])

class Source(VTKPythonAlgorithmBase):
    def __init__(self, make):
        self.make = make
        super().__init__(0, "", 1, make(0).GetClassName())
    def RequestInformation(self, request, inputs, outputs):
        outputs.GetInformationObject(0).Set(Pipeline.TIME_STEPS(), [0, 1, 2], 3)
        outputs.GetInformationObject(0).Set(Pipeline.TIME_RANGE(), [0, 2], 2)
        return 1
    def RequestData(self, request, inputs, outputs):
        model.vtkDataObject.GetData(outputs).DeepCopy(self.make(outputs.GetInformationObject(0).Get(Pipeline.UPDATE_TIME_STEP())))
        return 1
def parts(step):
    both = model.vtkPartitionedDataSet()
    for i, kind in enumerate((12, 24)):
        both.SetPartition(i, with_field(cells_of(kind), step))
    return both
def joined(step):
    append = vtkFiltersCore.vtkAppendFilter()
    for i in range(2):
        append.AddInputData(parts(step).GetPartition(i))
    append.Update()
    return append.GetOutput()
def flat(step):
    copy = model.vtkPolyData()
    copy.DeepCopy(sheet)
    return with_field(copy, step)
for name, make, whole in [("grid", joined, joined), ("sheet", flat, flat), ("parts", parts, joined)]:
    source = Source(make)
    writer = vtkIOHDF.vtkHDFWriter(file_name=f"{name}.vtkhdf", write_all_time_steps=True, compression_level=1, chunk_size=50)
    writer.SetInputConnection(source.GetOutputPort())
    writer.Write()
    result[f"{name}.vtkhdf"] = listing([whole(step) for step in range(3)])`,
    7,
  ));

const MIXED = `
sizes = dict(line=2, triangle=3, quad=4, tetra=4, pyramid=5, wedge=6, hexahedron=8, triangle6=6, quad8=8, quad9=9, tetra10=10, wedge18=18, hexahedron20=20, hexahedron27=27)
blocks = [meshio.CellBlock(kind, random.integers(0, 40, (2, size))) for kind, size in sizes.items()]
points, u = np.zeros((40, 3)), random.normal(size=(40, 3))
`;

test('XDMF reads as meshio and VTK write it: mixed and uniform, in text, HDF5 and raw files, and in time', (context) =>
  expectSameModels(
    context,
    `${MIXED}
for form in ("XML", "HDF", "Binary"):
    for name, at, cells in [("mixed", points, blocks), ("flat", random.normal(size=(40, 2)), blocks[1:2])]:
        meshio.Mesh(at, cells, {"u": u}).write(f"{name}-{form}.xdmf", data_format=form)
        result[f"{name}-{form}.xdmf"] = meshio_listing(at, cells, [u])
with meshio.xdmf.TimeSeriesWriter("series.xdmf") as writer:
    writer.write_points_cells(points, blocks[1:])
    for step in range(3):
        writer.write_data(step / 2, {"u": step * u})
result["series.xdmf"] = meshio_listing(points, blocks[1:], [step * u for step in range(3)])
for kind in (12, 13, 14):
    grid = with_field(cells_of(kind))
    write(vtkIOXdmf2.vtkXdmfWriter(light_data_limit=0), f"{kind}.xmf", grid)
    result[f"{kind}.xmf"] = listing([grid])`,
    10,
  ));

test('XDMF as FEniCSx writes it: a mesh, its tags, and a series for each function', async (context) => {
  const item = (sides, name) => `<DataItem Dimensions="${sides}" Format="HDF">a.h5:/${name}</DataItem>`;
  const include = `<xi:include xpointer="xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/*[self::Topology or self::Geometry])"/>`;
  const series = (name, centre, sides, times) =>
    `<Grid Name="${name}" GridType="Collection" CollectionType="Temporal">${times.map((time) => `<Grid Name="${name}" GridType="Uniform">${include}<Time Value="${time}"/><Attribute Name="${name}" Center="${centre}">${item(sides, `${name}/${time}`)}</Attribute></Grid>`).join('')}</Grid>`;
  const path = writeFiles({
    'a.xdmf': `<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>
<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>
<Grid Name="mesh" GridType="Uniform"><Topology TopologyType="Triangle" NumberOfElements="2" NodesPerElement="3">${item('2 3', 'cells')}</Topology>
<Geometry GeometryType="XY">${item('4 2', 'points')}</Geometry></Grid>
<Grid Name="tags" GridType="Uniform"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>
<Topology TopologyType="PolyLine" NumberOfElements="1" NodesPerElement="2"><DataItem Dimensions="1 2">0 1</DataItem></Topology>
<Attribute Name="tags" Center="Cell"><DataItem Dimensions="1 1">7</DataItem></Attribute></Grid>
${series('u', 'Node', '4 2', [0, 2, 4])}${series('alive', 'Cell', '2 1', [1, 3])}</Domain></Xdmf>`,
  });
  python(
    context,
    `
import h5py
with h5py.File(data.replace("xdmf", "h5"), "w") as file:
    file.update({"cells": [[0, 1, 2], [0, 2, 3]], "points": [[0.0, 0], [1, 0], [1, 1], [0, 1]], "alive/1": [[1], [1]], "alive/3": [[1], [0]]})
    file.update({f"u/{time}": np.full((4, 2), time / 8) for time in (0, 2, 4)})`,
    path,
  );
  const model = await readFeModel(path);
  const [moves, { read }] = [model.displacement('u'), await model.deletions(undefined, 'u')];
  expect([cellRows(model.mesh).join(' '), moves.stepCount, model.warnings, model.files.length]).toEqual([
    '0,1,2 0,2,3',
    3,
    [],
    2,
  ]);
  expect([...(await moves.read(2))].slice(0, 3)).toEqual([0.5, 0.5, 0]);
  expect([await read(0), await read(1), await read(2)].join(' ')).toBe('0,0 0,0 0,1');
});

test('XDMF with a copy of the mesh for each function is one mesh', async () => {
  const series = (name, space) =>
    `<Grid GridType="Collection" CollectionType="Temporal"><Grid><Topology Type="Triangle"><DataItem Dimensions="3">0 1 2</DataItem></Topology>
<Geometry Type="XY"><DataItem Dimensions="3 2">0 0 1 0 0${space}</DataItem></Geometry>
<Attribute Name="${name}"><DataItem Dimensions="3">4 5 6</DataItem></Attribute></Grid></Grid>`;
  const read = (last) =>
    readFeModel(writeFiles({ 'a.xdmf': `<Xdmf><Domain>${series('p', ' 1')}${series('q', last)}</Domain></Xdmf>` }));
  const { mesh, field } = await read(' 1.0');
  expect([mesh.cellTypes.length, ...(await field('q').read(0))]).toEqual([1, 4, 5, 6]);
  expect(await refusal((await read(' 2')).field('q').read(0))).toMatch('"q" is on other nodes');
});

test('cells that VTK hides are hidden in each of its formats', async (context) => {
  const folder = scratchFolder();
  const faces = python(
    context,
    `${PREAMBLE}
grid = cells_of(12)
grid.AllocateCellGhostArray().SetValue(1, model.vtkDataSetAttributes.HIDDENCELL)
write(vtkIOLegacy.vtkUnstructuredGridWriter(), "field.vtk", grid)
grid.GetCellData().SetActiveScalars("vtkGhostType")
for mode in (1, 2):
    write(vtkIOLegacy.vtkUnstructuredGridWriter(file_type=mode), f"{mode}.vtk", grid)
write(vtkIOXML.vtkXMLUnstructuredGridWriter(), "a.vtu", grid)
write(vtkIOHDF.vtkHDFWriter(), "a.vtkhdf", grid)
surface = vtkFiltersGeometry.vtkGeometryFilter()
surface.SetInputData(grid)
surface.Update()
result = surface.GetOutput().GetNumberOfCells()`,
    folder,
  );
  for (const name of ['field.vtk', '1.vtk', '2.vtk', 'a.vtu', 'a.vtkhdf']) {
    const { stage } = await createScene(
      { version: 1, objects: [{ name: 'a', mesh: name }], cameras: [downCamera()] },
      { folder },
    );
    expect([...stage.bodies[0].elements.cellOfFace], name).toEqual(new Array(faces).fill(0));
  }
});

test('XDMF with references, hyperslabs, joined components and nodes that count from 1', async () => {
  const text = `<Xdmf><Domain><DataItem Name="all" Dimensions="2 3">1 2 3 4 5 6</DataItem><Grid>
<Topology Type="Triangle" BaseOffset="1"><DataItem Dimensions="3">1 2 3</DataItem></Topology>
<Geometry Type="X_Y"><DataItem Dimensions="3">0 1 0</DataItem><DataItem Dimensions="3">0 0 1</DataItem></Geometry>
<Attribute Name="u"><DataItem ItemType="Function" Function="JOIN($0, $1, 0*$0)" Dimensions="3 3">${[0, 1].map((row) => `<DataItem ItemType="HyperSlab" Dimensions="3"><DataItem Dimensions="3 2">${row} 0 1 1 1 3</DataItem><DataItem Reference="XML">/Xdmf/Domain/DataItem[@Name="all"]</DataItem></DataItem>`).join('')}</DataItem></Attribute>
<Warp/></Grid></Domain></Xdmf>`;
  const { mesh, displacement, warnings } = await readFeModel(writeFiles({ 'a.xmf': text }));
  expect([mesh.nodes, mesh.cellNodes, await displacement('u').read(0)].map((list) => list.join(''))).toEqual([
    '000100010',
    '012',
    '140250360',
  ]);
  expect(warnings.join()).toMatch('the element <Warp> is not read');
  expect(await refusal(readFeModel(writeFiles({ 'a.xmf': text.replace('Triangle', '3DCoRectMesh') })))).toMatch(
    /a\.xmf:2: a structured grid/,
  );
});

test('Nastran decks read as meshio reads them, in each width of field', (context) =>
  expectSameModels(
    context,
    `${MIXED}
blocks = [block for block in blocks if block.type not in ("wedge", "wedge18", "hexahedron27", "quad9")]
for points_as, cells_as in [("fixed-small", "fixed-small"), ("fixed-large", "fixed-large"), ("free", "fixed-small")]:
    for name, at, cells in [("all", points, blocks[:-2] if "large" in cells_as else blocks), ("nodes", random.integers(-99, 99, (40, 3)) / 1e5, blocks[:5])]:
        path = f"{name}-{points_as}.bdf"
        meshio.Mesh(at, cells).write(path, point_format=points_as, cell_format=cells_as)
        result[path] = meshio_listing(meshio.read(path).points, cells, [])`,
    6,
  ));

test("Exodus files of VTK's have their quadratic wedges and pyramids in order, and meshio's their vectors", async (context) => {
  const folder = scratchFolder();
  const vectors = python(
    context,
    `${PREAMBLE}
from vtkmodules.vtkIOIOSS import vtkIOSSWriter
for kind in (14, 26, 27):
    blocks = model.vtkPartitionedDataSetCollection()
    blocks.SetPartition(0, 0, with_field(cells_of(kind)))
    write(vtkIOSSWriter(), f"{kind}.e", blocks)
result = random.normal(size=(4, 3))
meshio.Mesh(np.eye(4, 3), [("tetra", [[0, 1, 2, 3]])], {"u": result}).write("meshio.exo")
quadratic = listing([with_field(cells_of(25))])
meshio.Mesh(quadratic["nodes"].reshape(-1, 3), [("hexahedron20", quadratic["cells"])]).write("unordered.exo")`,
    folder,
  );
  for (const kind of [14, 26, 27]) {
    const { mesh, displacement, warnings } = await readFeModel(join(folder, `${kind}.e`));
    expect([mesh.cellTypes[0], worstMisplacement(mesh), warnings]).toEqual([kind, 0, []]);
    expect(worstError(await displacement('u').read(0), mesh.nodes.map(Math.sin))).toBeLessThan(1e-15);
  }
  expect([...(await (await readFeModel(join(folder, 'meshio.exo'))).displacement('u').read(0))]).toEqual(
    vectors.flat(),
  );
  expect((await readFeModel(join(folder, 'unordered.exo'))).warnings.join()).toMatch(
    'middle nodes of its hexahedron20',
  );
});

test("MFEM's mixed mesh with wedges of 18 nodes has VTK's nodes and cells", async (context) => {
  const path = sharedData(context, 'fe-more', 'fichera-mixed-p2.vtk');
  await expectSameModels(
    context,
    `
import shutil
shutil.copy(${JSON.stringify(path)}, "a.vtk")
reader = vtkIOLegacy.vtkUnstructuredGridReader(file_name="a.vtk")
reader.Update()
result["a.vtk"] = {**listing([with_field(reader.GetOutput())]), "steps": []}`,
    1,
  );
});
