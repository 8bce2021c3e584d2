import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isFeFile } from '../../src/formats/fe/read-fe-model.js';
import { createScene, integrationPointsOf, interpolateField, readFeModel } from '../../src/index.js';
import { add, scaled } from '../../src/math/vector.js';
import { boundsCentre, boundsDiagonal, boundsOf } from '../../src/mesh/triangle-mesh.js';
import { python, scratchFolder, sharedData, truthcam } from '../helpers/programs.js';
import { downCamera, framesOf, overPixels, worstError, writeInput } from '../helpers/scenes.js';

function cameraFor(nodes) {
  const bounds = boundsOf(nodes);
  return downCamera({
    pose: {
      position: add(boundsCentre(bounds), scaled([0.8, -1.1, 1.9], boundsDiagonal(bounds))),
      lookAt: boundsCentre(bounds),
    },
  });
}

test("in every real mesh, element and natural give back the pixel's point, on its ray, facing outwards", async (context) => {
  const folder = sharedData(context, 'fe');
  const files = readdirSync(folder).filter(isFeFile);
  expect(files.length).toBeGreaterThan(15);
  for (const file of files) {
    const { mesh } = await readFeModel(join(folder, file));
    const camera = cameraFor(mesh.nodes);
    const truth = ['element', 'natural', 'position', 'range', 'normal'];
    const found = (await framesOf({ objects: [{ name: 'a', mesh: join(folder, file) }], cameras: [camera], truth }))[0]
      .cameras.cam.truth;
    const size = boundsDiagonal(boundsOf(mesh.nodes));
    expect(found.element.data.filter((cell) => cell >= 0).length, file).toBeGreaterThan(30);
    expect(
      worstError(interpolateField(mesh, integrationPointsOf(found), mesh.nodes).data, found.position.data) / size,
      file,
    ).toBeLessThan(1e-10);
    const offsets = found.position.data.map((value, i) => value - camera.pose.position[i % 3]);
    expect(
      worstError(
        found.range.data.map((_, i) => Math.hypot(...offsets.subarray(3 * i, 3 * i + 3))),
        found.range.data,
      ) / size,
      file,
    ).toBeLessThan(1e-10);
    const facesAway = found.range.data.some(
      (_, i) => [0, 1, 2].reduce((sum, k) => sum + offsets[3 * i + k] * found.normal.data[3 * i + k], 0) > 0,
    );
    if (found.natural.shape[2] === 3) expect(facesAway, file).toBe(false);
  }
});

test('step k of a result is frame k', async (context) => {
  const mesh = sharedData(context, 'fe', 'cube_hex20.e');
  const model = await readFeModel(mesh);
  const objects = [{ name: 'cube', mesh, displacement: { field: 'disp', scale: 10 } }];
  const frames = await framesOf({
    objects,
    cameras: [cameraFor(model.mesh.nodes)],
    truth: ['element', 'natural', 'displacement', 'nodes'],
  });
  const steps = python(
    context,
    `import netCDF4
file = netCDF4.Dataset(data); names = list(netCDF4.chartostring(file['name_nod_var'][:]))
values = np.stack([file[f'vals_nod_var{names.index("disp_" + axis) + 1}'][:] for axis in 'xyz'], -1)
result = 10 * np.array(values - values[0]).reshape(len(values), -1)`,
    mesh,
  );
  expect(frames).toHaveLength(steps.length);
  const points = integrationPointsOf(frames[0].cameras.cam.truth);
  for (const [k, step] of steps.entries()) {
    expect(
      worstError(
        frames[k].cameras.cam.truth.displacement.data,
        interpolateField(model.mesh, points, Float64Array.from(step)).data,
      ),
    ).toBeLessThan(1e-14);
  }
  const visible = frames[0].cameras.cam.truth['nodes-visible/cube'].data;
  const { min, max } = boundsOf(model.mesh.nodes);
  const isInFront = (node) =>
    [max[0], min[1], max[2]].some((side, axis) => Math.abs(model.mesh.nodes[3 * node + axis] - side) < 1e-9);
  expect([...visible]).toEqual(Array.from(visible, (_, node) => +isInFront(node)));
});

const vtk = (points, cells, type, extra = '') =>
  `# vtk DataFile Version 3.0\nt\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ${points.length} double\n${points.map((point) => point.join(' ')).join('\n')}\n` +
  `CELLS ${cells.length} ${cells.flat().length + cells.length}\n${cells.map((cell) => `${cell.length} ${cell.join(' ')}`).join('\n')}\nCELL_TYPES ${cells.length}\n${cells.map(() => type).join('\n')}\n${extra}`;

test.for([
  ['share nodes', true],
  ['merely touch', false],
])('curved sides leave no crack where elements %s, and the outline is the true curve', async ([, shares]) => {
  const nodes = [
    [-0.3, -0.2],
    [0, -0.2],
    [0, 0.2],
    [-0.3, 0.2],
    [-0.15, -0.2],
    [0.05, 0],
    [-0.15, 0.2],
    [-0.3, 0],
    [0.2, -0.2],
    [0.2, 0.2],
    [0.1, -0.2],
    [0.27, 0],
    [0.1, 0.2],
  ].map(([x, y]) => [x, y, 0]);
  const second = [1, 8, 9, 2, 10, 11, 12, 5].map((node) => (shares ? node : node + nodes.length));
  const mesh = writeInput('a.vtk', vtk([...nodes, ...nodes], [[0, 1, 2, 3, 4, 5, 6, 7], second], 23));
  const { element } = (
    await framesOf({
      objects: [{ name: 'a', mesh }],
      cameras: [downCamera({ size: [640, 480], f: 1000 })],
      truth: ['element'],
    })
  )[0].cameras.cam.truth;
  const wrong = overPixels([640, 480], (column, row) => {
    const [x, y] = [(column - 319.5) / 1000, (239.5 - row) / 1000];
    const [seam, outline] = [0.05 * (1 - (y / 0.2) ** 2), 0.2 + 0.07 * (1 - (y / 0.2) ** 2)];
    const expected = Math.abs(y) > 0.2 || x < -0.3 || x > outline ? -1 : +(x > seam);
    // The tessellation finds the hits, and lies within 0.005 px of the outline, across it.
    return +(element.data[640 * row + column] !== expected && !(x < outline && x > outline - 0.007e-3));
  });
  expect(wrong.filter(Boolean)).toHaveLength(0);
});

const SQUARE = [
  [0, 0, 0],
  [1, 0, 0],
  [1, 1, 0],
  [0, 1, 0],
];
const withField = (last) =>
  vtk(SQUARE, [[0, 1, 2, 3]], 9, `POINT_DATA 4\nVECTORS disp double\n0 0 0\n0 0 0\n0 0 0\n${last}\n`);

test.for([
  ['a cut file', withField('0 0 0').slice(0, 100), { field: 'disp' }, /a\.vtk/],
  ['an unsupported element', vtk([...SQUARE, [0, 0, 1]], [[0, 1, 2, 3, 4]], 42), undefined, /a\.vtk.*polyhedron/],
  ['a NaN displacement', withField('0 nan 0'), { field: 'disp' }, /displacement: .*a\.vtk.*NaN/],
  ['a NaN in a later step', withField('0 0 0'), { file: ['good.csv', 'nan.csv'] }, /nan\.csv/],
  ['a node count that does not match', withField('0 0 0'), { file: 'short.csv' }, /short\.csv.*3.*4/],
  ['a wrong field name', withField('0 0 0'), { field: 'U' }, /"U".*disp/],
])('%s ends with exit 2, naming the place, before anything is written', ([, content, displacement, message]) => {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries({
    'a.vtk': content,
    'good.csv': '0,0,0\n'.repeat(4),
    'nan.csv': `${'0,0,0\n'.repeat(3)}0,NaN,0\n`,
    'short.csv': '0,0,0\n'.repeat(3),
  }))
    writeInput(name, text, folder);
  writeInput(
    'scene.json',
    { version: 1, objects: [{ name: 'a', mesh: 'a.vtk', displacement }], cameras: [downCamera()] },
    folder,
  );
  const { status, stderr } = truthcam(['render', 'scene.json'], { cwd: folder });
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/^error: scene\.json:1: objects\[0\]/);
  expect([status, readdirSync(folder).includes('out')]).toEqual([2, false]);
});

test('displacements from a CSV move a plain mesh, whose triangle and barycentrics name the same material point', async () => {
  const folder = scratchFolder();
  writeInput('a.obj', `${SQUARE.map(([x, y]) => `v ${x - 0.5} ${y - 0.5} 0\n`).join('')}f 1 2 3\nf 1 3 4\n`, folder);
  const file = ['0,0,0\n'.repeat(4), '0,0,0\n0,0,0.2\n0,0,0\n0.1,0,0.3\n'].map((text, step) =>
    writeInput(`${step}.csv`, text, folder),
  );
  const scene = {
    objects: [{ name: 'a', mesh: 'a.obj', displacement: { file } }],
    cameras: [downCamera()],
    truth: ['triangle', 'barycentric', 'mesh', 'displacement'],
  };
  const [flat, bent] = await framesOf(scene, { folder });
  const { triangle, barycentric } = flat.cameras.cam.truth;
  const expected = [...triangle.data].flatMap((index, i) => {
    const [u, v] = barycentric.data.subarray(2 * i);
    return index === 0 ? [0, 0, 0.2 * u] : [0.1 * v, 0, 0.3 * v];
  });
  expect(worstError(bent.cameras.cam.truth.displacement.data, expected)).toBeLessThan(1e-12);
  expect(worstError(bent.meshes.a.data.subarray(9), [-0.4, 0.5, 0.3])).toBeLessThan(1e-15);
  expect(
    (await createScene({ version: 1, objects: scene.objects, cameras: scene.cameras }, { folder })).files.map(
      (path) => readFileSync(path).length > 0,
    ),
  ).toEqual([true, true, true]);
});
