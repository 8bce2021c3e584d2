import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { createScene, exportDataset, renderScene, renderScenes } from '../../src/index.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { downCamera } from '../helpers/scenes.js';

const eye = (name, x, rest = {}) =>
  downCamera({ name, pose: { rvec: [Math.PI, 0, 0], tvec: [-x, 0, 1] }, sensor: {}, ...rest });
const SCENE = {
  version: 1,
  renderer: { samples: 1 },
  objects: [
    {
      name: 'floor',
      shape: { type: 'plane', size: [0.5, 0.7] },
      material: { color: [0.9, 0.5, 0.1], speckle: { diameter: 0.05 } },
    },
    {
      name: 'box',
      shape: { type: 'box', size: [0.1, 0.2, 0.05] },
      poses: [0, 1].map((k) => ({ position: [0.03 * k, 0, 0.1], rotation: [10, 20, 30 + 10 * k] })),
    },
    { name: 'ball', shape: { type: 'sphere', radius: 0.04, divisions: [12, 6] }, position: [0.05, 0.04, 0.3] },
  ],
  cameras: [eye('left eye', 0), eye('right', 0.05, { sensor: { color: 'mono', bits: 12, encoding: 'linear' } })],
  outputs: {
    truth: ['depth', 'object', 'position', 'normal', 'flow', 'track', 'disparity', 'mesh'],
    precision: 'float64',
  },
};

const rendered = async (change = {}) =>
  (await renderScene(await createScene({ ...SCENE, ...change }), { out: scratchFolder(), workers: 1 })).folder;

let run = '';
beforeAll(async () => {
  run = await rendered();
});

const PRELUDE = `import cv2, json, pathlib
run, out = map(pathlib.Path, data)
truth = lambda name, k=0, camera='left eye': np.load(run / camera / name / f'{k:06d}.npy')
read = lambda path: cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
same = np.testing.assert_array_equal
close = lambda a, b, atol: np.testing.assert_allclose(a, b, rtol=0, atol=atol)
`;

/** Exports, and runs Python that asserts with the format's own reader. Returns its result and the warnings. */
async function check(context, format, code, source = run, options = {}) {
  const [out, warnings] = [join(scratchFolder(), 'export'), []];
  await exportDataset(source, { format, out, onWarning: (message) => warnings.push(message), ...options });
  return { result: python(context, PRELUDE + code, [source, out]), warnings };
}

test("COCO's masks, boxes and areas are the object pass, by pycocotools", async (context) => {
  const { result, warnings } = await check(
    context,
    'coco',
    `from pycocotools import coco, mask
dataset = coco.COCO(str(out / 'annotations.json'))
for note in dataset.anns.values():
    file = pathlib.Path(dataset.imgs[note['image_id']]['file_name'])
    index = ['floor', 'box', 'ball'].index(dataset.cats[note['category_id']]['name'])
    same(dataset.annToMask(note), truth('object', int(file.stem), file.parent) == index)
    same(mask.toBbox(note['segmentation']), note['bbox']); same(mask.area(note['segmentation']), note['area'])
same(read(out / 'images/right/000001.png'), np.round(read(run / 'right/image/000001.png') / 4095 * 255))
result = len(dataset.anns)`,
  );
  expect([result, warnings]).toEqual([12, [expect.stringContaining('12 bits, which are scaled to 8')]]);
});

const BOP = `import meshio
load = lambda path: json.loads((out / path).read_text())
`;

test("BOP's poses put its models on our meshes, and its depth and masks are our truth", async (context) => {
  const { result } = await check(
    context,
    'bop',
    `${BOP}from scipy.spatial.distance import pdist
cameras, poses, details = [load(f'train/000000/scene_{name}.json')['1'] for name in ('camera', 'gt', 'gt_info')]
depth = read(out / 'train/000000/depth/000001.png') * cameras['depth_scale']
close(depth, 1000 * np.nan_to_num(truth('depth', 1)), cameras['depth_scale'] / 2 + 1e-9)
for index, name in enumerate(['floor', 'box', 'ball']):
    pose, detail = poses[index], details[index]
    model = meshio.read(out / f"models/obj_{pose['obj_id']:06d}.ply")
    placed = model.points @ np.reshape(pose['cam_R_m2c'], (3, 3)).T + pose['cam_t_m2c']
    close(placed, 1000 * (np.load(run / 'meshes' / name / '000001.npy') * [1, -1, -1] + [0, 0, 1]), 1e-4)
    close(load('models/models_info.json')[str(pose['obj_id'])]['diameter'], pdist(model.points).max(), 1e-3)
    visible, whole = [read(out / f'train/000000/{kind}/000001_{index:06d}.png') > 0 for kind in ('mask_visib', 'mask')]
    same(visible, truth('object', 1) == index); y, x = visible.nonzero()
    same([x.min(), y.min(), np.ptp(x), np.ptp(y)], detail['bbox_visib'])
    pixels = placed @ np.reshape(cameras['cam_K'], (3, 3)).T; hull = cv2.convexHull((pixels[:, :2] / pixels[:, 2:]).astype('f4'))
    same(whole, [[cv2.pointPolygonTest(hull, (x, y), False) > 0 for x in range(64)] for y in range(48)])
result = details`,
  );
  expect(result[0]).toMatchObject({ bbox_obj: [7, -11, 49, 69], px_count_all: 3500, px_count_valid: 2400 });
  expect(result[1].visib_fract).toBeLessThan(0.95);
  expect(result[2].visib_fract).toBe(1);
});

test('BOP gives no box to an object of which nothing is visible, and warns of skew', async (context) => {
  const below = { name: 'below', shape: { type: 'plane', size: [0.1, 0.1] }, position: [0, 0, -0.1] };
  const cameras = [eye('a', 0, { intrinsics: { fx: 99, fy: 99, cx: 32, cy: 24, skew: 1 } })];
  const outputs = { truth: ['depth', 'object', 'mesh'] };
  const run = await rendered({ objects: [SCENE.objects[0], below], cameras, outputs });
  const code = `${BOP}result = load('train/000000/scene_gt_info.json')['0'][1]`;
  const { result, warnings } = await check(context, 'bop', code, run);
  expect(result).toMatchObject({ bbox_obj: [-1, -1, -1, -1], bbox_visib: [-1, -1, -1, -1], px_count_all: 81 });
  expect(warnings.join()).toMatch(/has skew/);
});

const DISTORTED = {
  cameras: [
    eye('left eye', 0, {
      distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0.01, 0.02] },
      pose: undefined,
      poses: [0, 1].map((k) => ({ position: [0.3 * k, -0.2, 1], lookAt: [0, 0, 0] })),
    }),
    eye('right', 0.05),
  ],
  outputs: { truth: ['position', 'depth'], precision: 'float64' },
};

test("COLMAP's own cameras project our points onto their pixels", async (context) => {
  const { result } = await check(
    context,
    'colmap',
    `import pycolmap
model = pycolmap.Reconstruction(str(out / 'sparse/0'))
for image in model.images.values():
    file = pathlib.Path(image.name); camera = file.parts[0].replace('_', ' ')
    points = truth('position', int(file.stem), camera); y, x = np.nonzero(np.isfinite(points[..., 0]))
    close(image.camera.img_from_cam(image.cam_from_world() * points[y, x]), np.stack([x, y], 1) + 0.5, 1e-8)
    same(read(out / 'images' / file), read(run / camera / 'image' / file.name))
result = len(model.images)`,
    await rendered(DISTORTED),
  );
  expect(result).toBe(4);
});

test("nerfstudio's matrices do so too, by its documented axes", async (context) => {
  const { result } = await check(
    context,
    'nerfstudio',
    `frames = json.loads((out / 'transforms.json').read_text())['frames']
for f in frames:
    file = pathlib.Path(f['file_path']); assert read(out / file).shape == (f['h'], f['w'], 3)
    points = truth('position', int(file.stem), file.parts[0].replace('_', ' ')); y, x = np.nonzero(np.isfinite(points[..., 0]))
    m = np.linalg.inv(f['transform_matrix']); local = (points[y, x] @ m[:3, :3].T + m[:3, 3]) * [1, -1, -1]
    K = np.array([[f['fl_x'], 0, f['cx']], [0, f['fl_y'], f['cy']], [0, 0, 1.]])
    close(cv2.projectPoints(local, np.zeros(3), np.zeros(3), K, np.array([f[k] for k in ('k1', 'k2', 'p1', 'p2', 'k3')], float))[0][:, 0], np.stack([x, y], 1) + 0.5, 1e-8)
result = len(frames)`,
    await rendered(DISTORTED),
  );
  expect(result).toBe(4);
});

test('.flo, PFM and TIFF equal our arrays, by OpenCV, with misses marked', async (context) => {
  const flo = await check(
    context,
    'flo',
    `for name, k in (('flow', 0), ('track', 1)):
    flow = cv2.readOpticalFlow(str(out / f'left eye/{name}/{k:06d}.flo')); same(np.where(flow > 1e9, np.nan, flow), truth(name, k).astype('f4'))
result = (flow > 1e9).any()`,
  );
  const pfm = await check(
    context,
    'pfm',
    `for name in ('depth', 'disparity'):
    values = read(out / f'left eye/{name}/000001.pfm'); same(values, np.nan_to_num(truth(name, 1), nan=np.inf).astype('f4'))
result = np.isinf(values).any()`,
  );
  const tiff = await check(
    context,
    'tiff',
    `for index, camera in enumerate(['left eye', 'right']): same(read(out / f'Image_0001_{index}.tif'), read(run / camera / 'image/000001.png'))
result = len(list(out.iterdir()))`,
  );
  expect([flo.result, pfm.result, tiff.result]).toEqual([true, true, 4]);
});

const KITTI = `for kind, seen in (('occ', lambda name: True), ('noc', lambda name: truth(name + '-visible'))):
    png = read(out / f'flow_{kind}/000000_10.png')[..., ::-1].astype(float); flow = truth('flow')
    same(png[..., 2], seen('flow') & (abs(flow) < 511.99).all(-1)); close((png[..., :2][png[..., 2] > 0] - 2**15) / 64, flow[png[..., 2] > 0], 1 / 128)
    png = read(out / f'disp_{kind}_0/000000_10.png'); disparity = truth('disparity')
    same(png > 0, seen('disparity') & (disparity < 255.99)); close(png[png > 0] / 256, disparity[png > 0], 1 / 512)
same(read(out / 'image_2/000000_11.png'), read(run / 'left eye/image/000001.png'))
result = sorted(str(path.relative_to(out)) for path in out.glob('image_3/*'))`;

test("KITTI's flow and disparity are ours to its precision, and what it cannot hold is invalid", async (context) => {
  expect((await check(context, 'kitti', KITTI)).result).toEqual([
    'image_3/000000_10.png',
    'image_3/000000_11.png',
    'image_3/000001_10.png',
  ]);
  const objects = [
    SCENE.objects[0],
    { ...SCENE.objects[1], poses: [{ position: [0, 0, 0.3] }, { position: [6, 0, 0.3] }] },
  ];
  const { warnings } = await check(
    context,
    'kitti',
    KITTI,
    await rendered({ objects, cameras: [eye('left eye', 0), eye('right', 2)] }),
  );
  expect(warnings).toEqual(
    ['flow', 'disparity'].map((pass) =>
      expect.stringMatching(`^\\d+ pixels have a ${pass} outside KITTI's range .* marked invalid`),
    ),
  );
});

test('point clouds hold every hit, by meshio, also when they are made from depth', async (context) => {
  const code = (source) => `import meshio
cloud = meshio.read(out / 'left eye/000001.ply'); points = np.load(${JSON.stringify(join(source, 'left eye/position/000001.npy'))}); hit = np.isfinite(points[..., 0])
close(cloud.points, points[hit], 1e-12); same(cloud.point_data['red'].astype('u1'), read(run / 'left eye/image/000001.png')[..., 2][hit])
result = list(cloud.point_data)`;
  expect((await check(context, 'ply', code(run))).result).toEqual(['nx', 'ny', 'nz', 'red', 'green', 'blue', 'object']);
  const depthOnly = await rendered({ ...DISTORTED, outputs: { truth: ['depth'], precision: 'float64' } });
  expect((await check(context, 'ply', code(await rendered(DISTORTED)), depthOnly)).result).toEqual([
    'red',
    'green',
    'blue',
  ]);
});

test('a batch becomes one dataset, whose objects are shared', async (context) => {
  const out = scratchFolder();
  const moved = (x) => ({
    ...SCENE,
    outputs: { ...SCENE.outputs, precision: 'float32' },
    objects: SCENE.objects.map(({ poses: _, ...object }) => ({
      ...object,
      position: [x, 0, 0.1],
      rotation: [0, 0, 100 * x],
    })),
  });
  await renderScenes([moved(0), moved(0.1), { ...SCENE, fps: 0 }], { out, workers: 1 });
  const { result, warnings } = await check(
    context,
    'bop',
    `${BOP}result = [list(load('models/models_info.json')), load('train/sources.json')]`,
    out,
  );
  expect(result).toEqual([
    ['1', '2', '3'],
    ['000000/left eye', '000000/right', '000001/left eye', '000001/right'],
  ]);
  expect(warnings[0]).toMatch(/1 of the batch's 3 jobs are not finished/);
});

test.for([
  ['a missing pass', 'coco', DISTORTED, /no object pass.*outputs\.truth/],
  [
    'distortion',
    'bop',
    { cameras: DISTORTED.cameras, outputs: { truth: ['depth', 'object', 'mesh'] } },
    /"left eye" is no ideal pinhole/,
  ],
  [
    'deformation',
    'bop',
    {
      objects: [
        {
          ...SCENE.objects[0],
          displacement: {
            type: 'affine',
            gradient: [
              [0.001, 0],
              [0, 0],
            ],
          },
        },
      ],
    },
    /"floor" changes shape/,
  ],
  [
    'skew',
    'colmap',
    { cameras: [eye('a', 0, { intrinsics: { fx: 99, fy: 99, cx: 9, cy: 9, skew: 1 } })], outputs: {} },
    /cannot hold .*skew.*--fit/,
  ],
  ['a misspelt format', 'cocoa', {}, /Did you mean "coco"/],
])('%s is refused by %s with exit 2, and nothing is left', async ([, format, change, message]) => {
  const out = join(scratchFolder(), 'export');
  const { status, stderr } = truthcam(['dataset', await rendered(change), '--to', format, '--out', out]);
  expect(stderr).toMatch(message);
  expect([status, existsSync(out), readdirSync(dirname(out))]).toEqual([2, false, []]);
});
