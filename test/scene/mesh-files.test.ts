import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createScene, InputError, readMesh } from '../../src/index.js';
import { boundsOf } from '../../src/mesh/triangle-mesh.js';
import { python, scratchFolder, sharedData } from '../helpers/programs.js';
import { downCamera, framesOf, levelsOf, overPixels, worstError, writeInput, writeTexture } from '../helpers/scenes.js';

const OBJ = '# pièce\nv 1000.00001 0 0\nv 1001 0.5 0\nv 1000 1 0.25\nf 1 2 3\n';
const PLY =
  'ply\nformat ascii 1.0\ncomment pièce\nelement vertex 3\nproperty double x\nproperty double y\nproperty double z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n1000.00001 0 0\n1001 0.5 0\n1000 1 0.25\n3 0 1 2\n';
const STL =
  'solid pièce\nfacet normal 0 0 1\nouter loop\nvertex 1000.00001 0 0\nvertex 1001 0.5 0\nvertex 1000 1 0.25\nendloop\nendfacet\nendsolid pièce\n';

describe.each([
  ['obj', OBJ],
  ['ply', PLY],
  ['stl', STL],
])('%s text', (extension, text) => {
  test.for([
    ['as it is', text],
    ['with a BOM and CRLF', `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['in Latin-1', Buffer.from(text, 'latin1')],
    ['with decimal commas', text.replace(/(\d)\.(\d\d|5)/g, '$1,$2')],
    ['in capitals, with tabs', text.toUpperCase().replaceAll(' ', '\t')],
  ])('%s keeps float64 coordinates', async ([, content]) => {
    const mesh = await readMesh(writeInput(`mesh.${extension.toUpperCase()}`, content));
    expect([[...mesh.positions], [...mesh.triangles]]).toEqual([
      [1000.00001, 0, 0, 1001, 0.5, 0, 1000, 1, 0.25],
      [0, 1, 2],
    ]);
  });

  test.for([
    ['cut', text.slice(0, text.lastIndexOf('0.25'))],
    ['empty', ''],
    ['with a NaN', text.replace('0.5', 'nan')],
  ])('%s is refused by name', async ([, content]) => {
    const failure = await readMesh(writeInput(`mesh.${extension}`, content)).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toContain(`mesh.${extension}`);
  });
});

test('files written by meshio are read as it wrote them', async (context) => {
  const folder = scratchFolder();
  const { points, cells } = python(
    context,
    `import meshio
rng = np.random.default_rng(1)
points = rng.normal(size=(30, 3)).astype('f4').astype(float); cells = np.array([rng.permutation(30)[:3] for _ in range(40)], 'i4')
mesh = meshio.Mesh(points, [('triangle', cells)])
mesh.write(data + '/a.obj')
for kind in ('ply', 'stl'):
    for binary in (True, False): mesh.write(f'{data}/{binary}.{kind}', binary=binary)
result = {'points': points, 'cells': cells}`,
    folder,
  );
  expect(readdirSync(folder)).toHaveLength(5);
  for (const file of readdirSync(folder)) {
    const { positions, triangles } = await readMesh(join(folder, file));
    expect(
      [...triangles].map((vertex) => [...positions.subarray(3 * vertex, 3 * vertex + 3)]),
      file,
    ).toEqual(cells.flat().map((vertex) => points[vertex]));
    const cut = writeInput(file, readFileSync(join(folder, file)).subarray(0, -25));
    if (file !== 'a.obj') await expect(readMesh(cut), file).rejects.toThrow(/cut short/);
  }
});

test('a concave polygon keeps its notch, and a face with a missing vertex names its line', async () => {
  const mesh = writeInput(
    'l.obj',
    'v .2 0 0\nv .2 .1 0\nv .1 .1 0\nv .1 .2 0\nv 0 .2 0\nv 0 0 0\nf 1 2 3 \\\n 4 5 6\n',
  );
  const { normal } = (await framesOf({ objects: [{ name: 'l', mesh }], cameras: [downCamera()], truth: ['normal'] }))[0]
    .cameras.cam.truth;
  expect(normal.data.filter((value) => value === 1)).toHaveLength(300);
  await expect(readMesh(writeInput('bad.obj', `${OBJ}f 1 2 9\n`))).rejects.toThrow(/bad\.obj:6: .*vertex 9/);
});

test("an OBJ's materials are used, with v flipped", async () => {
  const folder = scratchFolder();
  await writeTexture(16, 16, (_, v) => (v < 0.5 ? 1 : 0), folder);
  writeInput(
    'my lib.mtl',
    'newmtl picture\nKd 0.1 0.1 0.1\nmap_Kd -s 1 1 1 C:\\elsewhere\\texture.png\nnewmtl grey\nKd 0.25 0.25 0.25\n',
    folder,
  );
  const corners = 'v -1 -1 0\nv 0 -1 0\nv 0 1 0\nv -1 1 0\nv 1 -1 0\nv 1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n';
  writeInput(
    'a.obj',
    `mtllib my lib.mtl\n${corners}usemtl picture\nf 1/1 2/2 3/3 4/4\nusemtl grey\nf 2 5 6 3\n`,
    folder,
  );
  const scene = {
    objects: [{ name: 'a', mesh: 'a.obj' }],
    lights: [{ type: 'ambient' }],
    cameras: [downCamera({ size: [2, 2], f: 1 })],
    samples: 1024,
  };
  expect(
    worstError(
      levelsOf(
        (await framesOf({ ...scene, cameras: [downCamera({ size: [2, 2], f: 2 })] }, { folder }))[0].cameras.cam.image,
      ),
      [1, 0.25, 0, 0.25],
    ),
  ).toBeLessThan(0.04);
});

describe('glTF', () => {
  test.for(['BoxDraco.gltf', 'BoxMeshopt.glb'])(
    '%s is a unit cube, in metres or millimetres',
    async (file, context) => {
      const objects = [{ name: 'box', mesh: sharedData(context, 'gltf', file) }];
      for (const [units, half] of [
        ['m', 0.5],
        ['mm', 500],
      ]) {
        const { mesh } = (await createScene({ version: 1, units, objects, cameras: [downCamera()] })).stage.bodies[0];
        expect(mesh.triangles).toHaveLength(36);
        expect(
          worstError(Object.values(boundsOf(mesh.positions)).flat(), [-half, -half, -half, half, half, half]),
        ).toBeLessThan(1e-3 * half);
      }
    },
  );

  const triangle = (nodes, extra = {}) => ({
    asset: { version: '2.0' },
    scenes: [{ nodes: [0] }],
    nodes,
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
    accessors: [{ bufferView: 0, componentType: 5126, count: 3, type: 'VEC3' }],
    bufferViews: [{ buffer: 0, byteLength: 36 }],
    buffers: [
      {
        byteLength: 36,
        uri: `data:application/octet-stream;base64,${Buffer.from(Float32Array.of(1, 0, 0, 0, 2, 0, 0, 0, 3).buffer).toString('base64')}`,
      },
    ],
    ...extra,
  });

  test('each instance of a hierarchy is an object with a safe name, turned to Z up', async () => {
    const nodes = [
      { translation: [0, 10, 0], scale: [2, 2, 2], children: [1, 2] },
      { name: '../Part', mesh: 0 },
      { name: '../part', mesh: 0, rotation: [0, Math.SQRT1_2, 0, Math.SQRT1_2] },
    ];
    const [{ meshes }] = await framesOf({
      objects: [{ name: 'a', mesh: writeInput('a.gltf', triangle(nodes)) }],
      cameras: [downCamera()],
      truth: ['mesh'],
    });
    expect(Object.keys(meshes)).toEqual(['a-.._Part', 'a-.._part-2']);
    expect(
      worstError(
        Object.values(meshes).flatMap(({ data }) => [...data]),
        [2, 0, 10, 0, 0, 14, 0, -6, 10, 0, 2, 10, 0, 0, 14, 6, 0, 10],
      ),
    ).toBeLessThan(1e-12);
  });

  test.for([
    [{ extensionsRequired: ['EXT_unheard_of'] }, /EXT_unheard_of/],
    [{ buffers: [{ byteLength: 36, uri: 'absent.bin' }] }, /absent\.bin: no such file/],
    [{ buffers: [{ byteLength: 36, uri: 'data:application/octet-stream;base64,AAAA' }] }, /cut short/],
    [{ accessors: [{ bufferView: 0, componentType: 5126, count: 6, type: 'VEC3' }] }, /accessors\[0\] reaches past/],
    [{ accessors: [{ componentType: 5126, count: 2e9, type: 'VEC3' }] }, /limit of 50 million/],
    [{ meshes: 7 }, /meshes: must be a list/],
  ])('%j is refused', async ([extra, message]) => {
    const failure = await readMesh(writeInput('a.gltf', triangle([{ mesh: 0 }], extra))).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toMatch(message);
  });

  test('truth, image and shadow all pass through the holes of an alpha mask', async (context) => {
    const mesh = sharedData(context, 'gltf', '01_alpha_mask.gltf');
    const objects = [
      { name: 'leaf', mesh },
      { name: 'floor', shape: { type: 'plane', size: [9, 9] }, position: [0, 0, -0.1], material: { color: 1 } },
    ];
    const cameras = [downCamera({ size: [40, 40], f: 21, projection: 'orthographic' })];
    const scene = { objects, cameras, lights: [{ type: 'sun' }], truth: ['object', 'uv'] };
    const { image, truth } = (await framesOf(scene))[0].cameras.cam;
    const solid = (await framesOf({ ...scene, objects: [{ ...objects[0], material: {} }] }))[0].cameras.cam.truth;
    const isHole = python(
      context,
      `import cv2
from scipy.ndimage import map_coordinates
alpha = cv2.imread(data['png'], cv2.IMREAD_UNCHANGED)[..., 3] / 255
u, v = np.reshape(data['uv'], (-1, 2)).T
result = (map_coordinates(alpha, [v * alpha.shape[0] - 0.5, u * alpha.shape[1] - 0.5], order=1, mode='grid-wrap') < 0.42) * 1`,
      { png: mesh.replace('.gltf', '.png'), uv: solid.uv.data },
    );
    expect(new Set(isHole)).toEqual(new Set([0, 1]));
    expect([...truth.object.data]).toEqual(isHole);
    expect(
      worstError(
        levelsOf(image).map((value) => +(value === 1)),
        overPixels([40, 40], (x, y) => isHole[40 * y + x]),
      ),
    ).toBe(0);
  });
});
