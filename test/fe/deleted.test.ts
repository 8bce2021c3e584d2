import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createFeMesh, createScene, outerSurface, readFeModel } from '../../src/index.js';
import { ChangingSurface } from '../../src/mesh/fe/changing-surface.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { BLENDERS, framesOf, levelsOf, needBlender, overPixels, worstError, writeInput } from '../helpers/scenes.js';
import { refusal } from './helpers.js';

let folder = '';

/**
 * A bar of three unit cubes along x, in each format. The last cube moves by 0.25 × step, and the middle one is deleted
 * in step 2. `curved` is of 27 nodes a cube, with z lifted by x² / 10.
 */
function barFile(context, name) {
  if (!folder) {
    const made = scratchFolder();
    python(context, BARS, made);
    folder = made;
  }
  return join(folder, name);
}

const BARS = `
import json, os, h5py, meshio, netCDF4
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkIOLegacy, vtkIOXML
os.chdir(data)
def bar(cell):
    natural = np.reshape(cell.GetParametricCoords(), (-1, 3))
    points, cells = np.unique(np.concatenate([natural + [x, 0, 0] for x in range(3)]), axis=0, return_inverse=True)
    return points, cells.reshape(3, -1)
points, cells = bar(vtkCommonDataModel.vtkHexahedron())
moves = lambda step, at=points: np.outer(np.clip(at[:, 0] - 1, 0, 1), [step / 4, 0, 0])
alive = lambda step: np.array([1.0, step < 2, 1])
def series(name, mesh_of, extension="vtu"):
    for step in range(3):
        mesh_of(step).write(f"{name}{step}.{extension}")
    if extension == "vtk":
        json.dump({"files": [dict(name=f"{name}{k}.vtk", time=k) for k in (2, 0, 1)]}, open(f"{name}.vtk.series", "w"))
    sets = "".join(f'<DataSet timestep="{k}" file="{name}{k}.{extension}"/>' for k in range(3))
    open(f"{name}.pvd", "w").write(f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>')
marked = lambda name, values: lambda k: meshio.Mesh(points, [("hexahedron", cells)], {"u": moves(k)}, {name: [values(k)]})
series("status", marked("STATUS", alive))
series("centroid", marked("STATUS_Centroid", alive))
series("late", marked("Alive", lambda k: alive(k) * (k > 0)))
series("death", marked("Death", lambda k: 1 - alive(k)))
series("ghost", marked("vtkGhostType", lambda k: (34 - 32 * alive(k)).astype("u1")))
series("damage", marked("damage", lambda k: np.array([0.1, k / 2, 0])))
series("opposite", marked("status", lambda k: 1 - alive(k)))
series("legacy", marked("EROSION_STATUS", lambda k: alive(k).astype("i4")), "vtk")
series("fewer", lambda k: meshio.Mesh(points, [("hexahedron", cells[alive(k) > 0])], {"u": moves(k)}))
meshio.Mesh(points, [("hexahedron", cells)], {"u": moves(2)}, {"STATUS": [alive(2)]}).write("single.vtu")
meshio.Mesh(points, [("hexahedron", cells)], {"vtkGhostType": 2 * (points[:, 0] == 3).astype("u1")}).write("point.vtu")

reader = vtkIOXML.vtkXMLUnstructuredGridReader(file_name="status0.vtu")
reader.Update()
bits = vtkCommonCore.vtkBitArray(name="STATUS")
for bit in (1, 1, 0):
    bits.InsertNextValue(bit)
reader.GetOutput().GetCellData().AddArray(bits)
for writer in [vtkIOXML.vtkXMLUnstructuredGridWriter(file_name=f"bits{k}.vtu", data_mode=k) for k in (0, 1, 2)] + [
    vtkIOLegacy.vtkUnstructuredGridWriter(file_name=f"bits{k}.vtk", file_type=k) for k in (1, 2)]:
    writer.SetInputData(reader.GetOutput())
    writer.Write()

fine, fine_cells = bar(vtkCommonDataModel.vtkTriQuadraticHexahedron())
bent = fine + np.outer(fine[:, 0] ** 2, [0, 0, 0.1])
def curved(k):
    u = moves(k, fine)
    u[(fine[:, 0] == 1.5) & (k == 2)] = np.nan
    return meshio.Mesh(bent, [("hexahedron27", fine_cells)], {"u": u}, {"STATUS": [alive(k)]})
series("curved", curved)
def compacted(k):
    used, own = np.unique(fine_cells[alive(k) > 0], return_inverse=True)
    return meshio.Mesh(fine[used], [("hexahedron27", own.reshape(-1, 27))], {"u": moves(k, fine)[used]})
series("compacted", compacted)

with meshio.xdmf.TimeSeriesWriter("bar.xdmf") as writer:
    writer.write_points_cells(points, [("hexahedron", cells)])
    for k in range(3):
        writer.write_data(k, {"u": moves(k)}, {"status": [alive(k)]} if k else {})

with h5py.File("bar.vtkhdf", "w") as file:
    root = file.create_group("VTKHDF")
    root.attrs.update(Version=[2, 0], Type=np.bytes_("UnstructuredGrid"))
    steps, zeros = np.arange(3), np.zeros(3, int)
    root.update({"NumberOfPoints": [16], "NumberOfCells": [3], "NumberOfConnectivityIds": [24], "Points": points,
        "Types": np.full(3, 12, "u1"), "Offsets": 8 * np.arange(4), "Connectivity": cells.ravel(),
        "PointData/u": np.concatenate([moves(k) for k in steps]), "CellData/active": np.concatenate([alive(k) for k in steps]),
        "Steps/Values": steps, "Steps/PartOffsets": zeros, "Steps/NumberOfParts": zeros + 1, "Steps/PointOffsets": zeros,
        "Steps/CellOffsets": zeros, "Steps/ConnectivityIdOffsets": zeros,
        "Steps/PointDataOffsets/u": 16 * steps, "Steps/CellDataOffsets/active": 3 * steps})
    root["Steps"].attrs["NSteps"] = 3

meshio.Mesh(points, [("hexahedron", cells)]).write("bar.msh", "gmsh22", binary=False)
with open("bar.msh", "a") as file:
    def view(section, name, step, time, rows):
        lines = "".join(f"{i + 1} {' '.join(map(str, row))}\\n" for i, row in enumerate(rows))
        file.write(f'\${section}\\n1\\n"{name}"\\n1\\n{time}\\n3\\n{step}\\n{rows.shape[1]}\\n{len(rows)}\\n{lines}$End{section}\\n')
    for k in range(3):
        view("NodeData", "u", k, k, moves(k))
    for step, k in enumerate([0, 2]):
        view("ElementData", "status", step, k, alive(k)[:, None])

def exodus(name, steps, blocks, status, at=points):
    with netCDF4.Dataset(name, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.createDimension("time_step", None)
        def add(name, kind, values, timed=False):
            values = np.asarray(values)
            sides = [file.createDimension(f"{name}{i}", size).name for i, size in enumerate(values.shape[timed:])]
            variable = file.createVariable(name, kind, ["time_step"] * timed + sides)
            variable[:len(values)] = values
            return variable
        names = lambda *words: np.array(words, "S33").view("S1").reshape(-1, 33)
        add("time_whole", "f8", steps, True)
        add("name_nod_var", "S1", names("u_x", "u_y", "u_z"))
        add("name_elem_var", "S1", names("stress", "death_status"))
        for axis in range(3):
            add("coord" + "xyz"[axis], "f8", at[:, axis])
            add(f"vals_nod_var{axis + 1}", "f8", [moves(k, at)[:, axis] for k in steps], True)
        for block, members in enumerate(blocks, 1):
            add(f"connect{block}", "i4", cells[members] + 1).elem_type = "HEX8"
            if status and block == 2:
                add(f"vals_elem_var2eb{block}", "f8", [alive(k)[members] for k in steps], True)
exodus("bar.e", [0, 1, 2], [[0], [1, 2]], True)
exodus("run.e", [0, 1, 5], [[0, 1, 2]], False)
exodus("run.e-s002", [2], [[0, 2]], False)
exodus("remeshed.e", [0, 1], [[0, 1, 2]], False)
exodus("remeshed.e-s0002", [2], [[0, 1, 2, 1]], False)
`;

const SIZE = [40, 12] as const;
/** Pixel (x, y) looks down on the point ((x + 0.5) / 10, (11.5 − y) / 10). */
const ABOVE = {
  name: 'cam',
  size: SIZE,
  projection: 'orthographic',
  intrinsics: { fx: 10, fy: 10, cx: -0.5, cy: 11.5 },
  pose: { position: [0, 0, 10], lookAt: [0, 0, 0], up: [0, 1, 0] },
  sensor: { color: 'mono', bits: 16, encoding: 'linear' },
};
const SLANTED = { ...ABOVE, pose: { position: [-4.03, 0, 9], lookAt: [0.07, 0, 0], up: [0, 1, 0] } };

const cubeAt = (x, y) => (y >= 2 && x < 30 ? Math.floor(x / 10) : -1);
const sceneOf = (mesh, more = {}, camera = ABOVE) => ({
  objects: [{ name: 'bar', mesh, displacement: { field: 'u' }, material: { color: 1, unlit: true }, ...more }],
  cameras: [camera],
});
const warningsOf = async (description) => (await createScene({ version: 1, ...description })).warnings.join('\n');

test.for([
  ...['status', 'centroid', 'late', 'death', 'ghost', 'fewer', 'compacted', 'curved'].map((name) => [`${name}.pvd`]),
  ...[['legacy.vtk.series'], ['bar.xdmf'], ['bar.vtkhdf'], ['bar.msh'], ['bar.e'], ['run.e']],
  ['damage.pvd', { field: 'damage', above: 0.9 }],
  ['opposite.pvd', { field: 'status', above: 0.5 }],
])('in %s the crack opens, and the deleted element has no motion', async ([name, deleted], context) => {
  const scene = sceneOf(barFile(context, name), { deleted });
  const frames = await framesOf({ ...scene, truth: ['element', 'track', 'flow', 'displacement', 'strain'] });
  const [first, stretched, broken] = frames.map(({ cameras }) => cameras.cam.truth);
  expect([frames.length, await warningsOf(scene)]).toEqual([3, '']);
  expect(worstError(first.element.data, overPixels(SIZE, cubeAt))).toBe(0);
  const after = overPixels(SIZE, (x, y) => (y < 2 ? -1 : x < 10 ? 0 : x >= 25 && x < 35 ? 2 : -1));
  expect(worstError(broken.element.data, after)).toBe(0);
  expect(
    worstError(
      levelsOf(frames[2].cameras.cam.image),
      after.map((cube) => +(cube >= 0)),
    ),
  ).toBe(0);
  const ofEnds = (value) =>
    overPixels(SIZE, (x, y) => value(cubeAt(x, y)).map((v) => ([0, 2].includes(cubeAt(x, y)) ? v : Number.NaN)));
  expect(
    worstError(
      broken.track.data,
      ofEnds((cube) => [2.5 * cube, 0]),
    ),
  ).toBeLessThan(1e-9);
  expect(
    worstError(
      broken.displacement.data,
      ofEnds((cube) => [cube / 4, 0, 0]),
    ),
  ).toBeLessThan(1e-9);
  expect(
    worstError(
      broken.strain.data,
      ofEnds(() => [0, 0, 0]),
    ),
  ).toBeLessThan(1e-9);
  const middle = 5 * SIZE[0] + 15;
  expect(stretched.track.data[2 * middle]).toBeCloseTo(2.5 * 0.55, 9);
  expect([stretched.flow.data[2 * middle], broken['track-visible'].data[middle]]).toEqual([Number.NaN, 0]);
});

test.for(['status.pvd', 'curved.pvd'])('the faces that a crack opens in %s become surface', async (name, context) => {
  const scene = sceneOf(barFile(context, name), {}, SLANTED);
  const frames = await framesOf({ ...scene, truth: ['element', 'position', 'normal', 'natural', 'nodes'] });
  const onCrack = frames.map(({ cameras: { cam } }) =>
    [...cam.truth.element.data.keys()].filter(
      (i) => cam.truth.element.data[i] === 2 && cam.truth.normal.data[3 * i] < -0.99,
    ),
  );
  expect(onCrack.map(({ length }) => length >= 30)).toEqual([false, false, true]);
  const { position, natural, ...truth } = frames[2].cameras.cam.truth;
  for (const i of onCrack[2])
    expect(worstError([position.data[3 * i], natural.data[3 * i]], [2.5, -1])).toBeLessThan(1e-9);
  const lost = truth['nodes/bar'].data.filter(Number.isNaN).length / 2;
  expect(lost).toBe(name === 'curved.pvd' ? 9 : 0);
});

test.for(['bits0.vtu', 'bits1.vtu', 'bits2.vtu', 'bits1.vtk', 'bits2.vtk'])(
  '%s has a status of bits',
  async (name, context) => {
    const { read } = await (await readFeModel(barFile(context, name))).deletions();
    expect((await read(0)).join('')).toBe('001');
  },
);

test.for(['bar.xdmf', 'bar.msh'])(
  'in %s, a status that skips steps keeps its time without a field',
  async (name, context) => {
    const { read } = await (await readFeModel(barFile(context, name))).deletions();
    const steps = [];
    for (const step of [0, 1, 2, 3]) steps.push((await read(step)).join(''));
    expect(steps).toEqual(['000', '000', '010', '010']);
  },
);

test('the speckle of frame 0 does not show where the crack will run', async (context) => {
  const material = { speckle: { diameter: 0.3, seed: 1 }, unlit: true };
  const [cracking, whole] = await Promise.all(
    [undefined, false].map((deleted) =>
      framesOf({ ...sceneOf(barFile(context, 'status.pvd'), { material, deleted }), samples: 4 }),
    ),
  );
  expect(cracking[0].cameras.cam.image.data).toEqual(whole[0].cameras.cam.image.data);
  expect(cracking[2].cameras.cam.image.data).not.toEqual(whole[2].cameras.cam.image.data);
});

test.for(BLENDERS)('Blender (%s) draws the open crack', async (which, context) => {
  const options = { renderer: 'blender', blender: needBlender(context, which) };
  const frames = await framesOf({ ...sceneOf(barFile(context, 'curved.pvd')), samples: 4 }, options);
  const seen = frames.map(({ cameras }) =>
    [5, 15, 22, 33].map((x) => Math.round(levelsOf(cameras.cam.image)[5 * SIZE[0] + x])).join(''),
  );
  expect(seen).toEqual(['1110', '1110', '1001']);
});

test('an exported glTF file shows the open crack, and the export says how', async (context) => {
  const scene = writeInput('scene.json', { version: 1, ...sceneOf(barFile(context, 'status.pvd')) });
  const glb = join(scratchFolder(), 'bar.glb');
  expect(truthcam(['export', scene, glb]).stderr).toMatch('glTF cannot delete elements');
  const frames = await framesOf({ objects: [{ name: 'bar', mesh: glb }], cameras: [ABOVE], truth: ['object'] });
  expect(
    frames.map(({ cameras }) => [5, 15, 27].map((x) => cameras.cam.truth.object.data[5 * SIZE[0] + x]).join()),
  ).toEqual(['0,0,0', '0,0,0', '0,-1,0']);
});

test('the mesh pass says which triangles each frame has', (context) => {
  const description = { version: 1, ...sceneOf(barFile(context, 'status.pvd')), outputs: { truth: ['mesh'] } };
  const out = join(scratchFolder(), 'out');
  expect(truthcam(['render', writeInput('scene.json', description), '--out', out, '--workers', '1']).status).toBe(0);
  const counts = python(
    context,
    'result = [len(np.load(f"{data}/triangles.npy")[np.load(f"{data}/present/00000{k}.npy")]) for k in range(3)]',
    join(out, 'meshes', 'bar'),
  );
  expect(counts).toEqual([2 * 14, 2 * 14, 2 * 12]);
});

test('one step gives a warning, and with factors an intact reference', async (context) => {
  const path = barFile(context, 'single.vtu');
  expect(await warningsOf(sceneOf(path))).toMatch(/no undeformed step.*factors: \[0, 1\]/);
  const scene = sceneOf(path, { displacement: { field: 'u', factors: [0, 0.5, 1] } });
  const frames = await framesOf({ ...scene, truth: ['element', 'track'] });
  const seen = frames.map(({ cameras: { cam } }) => [cam.truth.element.data[215], cam.truth.track.data[2 * 225]]);
  expect(worstError(seen.flat(), [1, 0, -1, 2.5, -1, 5])).toBeLessThan(1e-9);
  expect(await warningsOf(scene)).toBe('');
  const [unloaded] = await framesOf({
    ...sceneOf(path, { displacement: { field: 'u', factors: [0] } }),
    truth: ['element'],
  });
  expect(unloaded.cameras.cam.truth.element.data[215]).toBe(1);
});

test('displacement files take factors, or start at rest', async (context) => {
  const file = [1, 3].map((shift) => writeInput('u.csv', `ux,uy,uz\n${`${shift / 10},0,0\n`.repeat(16)}`));
  const shifts = async (displacement) => {
    const frames = await framesOf({ ...sceneOf(barFile(context, 'status0.vtu'), { displacement }), truth: ['track'] });
    return frames.map(({ cameras }) => +cameras.cam.truth.track.data[2 * 215].toFixed(9) + 0);
  };
  expect(await shifts({ file: file[1], factors: [0, 2] })).toEqual([0, 6]);
  expect(await shifts({ file, startAtRest: true })).toEqual([0, 1, 3]);
  expect(await warningsOf(sceneOf(barFile(context, 'status0.vtu'), { displacement: { file } }))).toMatch('startAtRest');
});

test('a hidden point hides its cells, and marks that are not understood are named', async (context) => {
  const { read } = await (await readFeModel(barFile(context, 'point.vtu'))).deletions();
  expect([...(await read(0))]).toEqual([0, 0, 1]);
  const opposite = barFile(context, 'opposite.pvd');
  expect(await warningsOf(sceneOf(opposite))).toMatch(/opposite\.pvd: the field status is not read.*deleted/);
  expect(await warningsOf(sceneOf(opposite, { deleted: false }))).toBe('');
  expect(await refusal(warningsOf(sceneOf(opposite, { deleted: { field: 'stat', below: 1 } })))).toMatch(
    'Did you mean "status"?',
  );
  expect(await refusal(warningsOf(sceneOf(barFile(context, 'curved.pvd'), { deleted: false })))).toMatch(
    /step 2.*is NaN/,
  );
});

test('an Exodus run that goes on with another mesh is named, and can be opened there', async (context) => {
  expect(await warningsOf(sceneOf(barFile(context, 'remeshed.e')))).toMatch(
    'continuation remeshed.e-s0002 is not read',
  );
  expect((await readFeModel(barFile(context, 'remeshed.e-s0002'))).mesh.cellTypes).toHaveLength(4);
});

test('each state of a changing surface is the outer surface of the cells that remain (seed 3)', () => {
  const nodes = Array.from({ length: 48 }, (_, i) => [i % 4, (i >> 2) % 4, i >> 4]);
  const cells = nodes.flatMap(([x, y, z], i) =>
    x < 3 && y < 3 && z < 2 ? [[0, 1, 5, 4, 16, 17, 21, 20].map((k) => i + k)] : [],
  );
  const meshOf = (own) => createFeMesh(nodes, [{ type: 'hexahedron8', cells: own }]);
  const facesOf = ({ faceTypes, faceNodes }) =>
    Array.from(faceTypes, (_, face) => faceNodes.subarray(4 * face, 4 * face + 4).join());
  const state = fc.uint8Array({ minLength: 18, maxLength: 18, max: 1 });
  const holds = fc.property(fc.array(state, { minLength: 1, maxLength: 4 }), (states) => {
    const surface = new ChangingSurface(meshOf(cells));
    for (const deleted of states) surface.add(deleted);
    for (const deleted of states) {
      const absent = surface.absentFaces(deleted);
      const remaining = outerSurface(meshOf(cells.filter((_, cell) => !deleted[cell])));
      expect(facesOf(surface.surface()).filter((_, face) => !absent[face])).toEqual(facesOf(remaining));
    }
  });
  fc.assert(holds, { seed: 3, numRuns: 50 });
});
