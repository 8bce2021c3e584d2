import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { cameraFromSpec } from '../../src/camera/camera.js';
import { readCalibration } from '../../src/formats/calibration/read-calibration.js';
import { formatCamerasJson } from '../../src/formats/calibration/truthcam.js';
import { encodePng } from '../../src/image/image-file.js';
import { LENSES, worst } from '../camera/lenses.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { expectSameRig, fileWith, readWithWarnings, rigOf } from './rigs.js';

const size = [640, 480];

test('stereo files that OpenCV wrote are read under their usual names, whole or split, and so is a ROS pair', async (context) => {
  const rig = rigOf(LENSES.opencv5, { inWorld: false, size });
  const lists = python(
    context,
    `
import cv2, json
Ks = [np.array([[k['fx'], 0, k['cx']], [0, k['fy'], k['cy']], [0, 0, 1.]]) for k in (c['intrinsics'] for c in data['rig'])]
Ds = [np.array([c['distortion']['parameters']]) for c in data['rig']]
R = cv2.Rodrigues(np.array(data['rig'][1]['pose']['rvec']))[0]
T = np.array(data['rig'][1]['pose']['tvec']).reshape(3, 1)
R1, R2, P1, P2, Q, *_ = cv2.stereoRectify(Ks[0], Ds[0], Ks[1], Ds[1], (640, 480), R, T)
def save(name, nodes):
    storage = cv2.FileStorage(data['folder'] + '/' + name, cv2.FILE_STORAGE_WRITE)
    storage.writeComment('Saved by a test')
    for key, value in nodes.items():
        storage.write(key, value)
    storage.release()
    return data['folder'] + '/' + name
lenses = lambda names: dict(zip(names.split(), [Ks[0], Ds[0], Ks[1], Ds[1]]))
pose = dict(R=R, T=T, R1=R1, R2=R2, P1=P1, P2=P2, Q=Q, unused=np.array([[np.nan, np.inf]]))
result = []
for ending in ['yml', 'xml', 'json']:
    result.append([save('a.' + ending, lenses('M1 D1 M2 D2')), save('b.' + ending, pose)])
    result.append([save('c.' + ending, lenses('cameraMatrix1 distCoeffs1 cameraMatrix2 distCoeffs2') | pose)])
    result.append([save('d.' + ending, dict(reversed(lenses('K_left D_left K_right D_right').items())) | pose)])
result.append([])
for i, parts in enumerate(zip(Ks, Ds, [R1, R2], [P1, P2])):
    info = dict(zip('KDRP', (part.ravel().tolist() for part in parts)), width=640, height=480, distortion_model='plumb_bob')
    result[-1].append(f"{data['folder']}/ros{i}.yaml")
    open(result[-1][-1], 'w').write(''.join(f'{key}: {json.dumps(value)}\\n' for key, value in info.items()))`,
    { rig, folder: scratchFolder() },
  );
  expect(lists).toHaveLength(10);
  for (const files of lists) expectSameRig(await readCalibration(files, { size }), rig);
});

const CALDAT = [0, 1]
  .flatMap((i) =>
    Object.entries({
      'Fx [pixels]': 1000.5,
      'Fy [pixels]': 1010,
      'Fs [pixels]': 0.5,
      'Kappa 1': -0.1,
      'Kappa 2': 0.02,
      'Kappa 3': 0.003,
      P1: 0.004,
      P2: 0.005,
      'Cx [pixels]': 320 + i,
      'Cy [pixels]': 240,
    }).map(([label, value]) => `Cam${i}_${label};${value}`),
  )
  .concat('Tx [mm]; -100.5', 'Ty [mm];1', 'Tz [mm];2', 'Theta [deg];90', 'Phi [deg];0', 'Psi [deg];90')
  .join('\n');

test('a MatchID file is read with points or decimal commas, and is never rescaled', async () => {
  const { cameras, warnings } = await readWithWarnings(fileWith(CALDAT), { size, units: 'm' });
  expect(cameras[1]).toMatchObject({
    intrinsics: { fx: 1000.5, fy: 1010, cx: 321, cy: 240, skew: 0.5 },
    distortion: { parameters: [-0.1, 0.02, 0.004, 0.005, 0.003] },
    pose: { tvec: [-100.5, 1, 2] },
  });
  expect(
    worst(cameraFromSpec(cameras[1]).extrinsic.cameraFromWorld.rotation, [0, 0, 1, 1, 0, 0, 0, 1, 0]),
  ).toBeLessThan(1e-15);
  expect(warnings).toMatch(/Set "units: mm"/);
  const resaved = `Calibration of 3 May;\n\n${CALDAT.replaceAll('.', ',').replaceAll('\n', ';\r\n')}`;
  expect(await readWithWarnings(fileWith(resaved, 'A.CALDAT'), { size, units: 'mm' })).toEqual({
    cameras,
    warnings: '',
  });
});

const storage = (rest, k = '500, 0, 320, 0, 500, 240, 0, 0, 1') =>
  `%YAML:1.0\ncamera_matrix: !!opencv-matrix\n  rows: 3\n  cols: 3\n  dt: d\n  data: [${k}]\n${rest}\n`;
const FIVE = 'dist: [0, 0, 0, 0, 0]';
const kalibr = (model, rest = '') =>
  `cam0: &a {camera_model: ${model}, intrinsics: [1, 1, 0, 0], distortion_model: none, resolution: [9, 9]}\n${rest}`;
const EYE = [
  [1, 0, 0, 0],
  [0, 1, 0, 0],
  [0, 0, 1, 0],
  [0, 0, 0, 1],
];
const nerf = (keys, matrix = EYE) =>
  JSON.stringify({ fl_x: 9, w: 9, h: 9, ...keys, frames: [{ transform_matrix: matrix }] });
const ours = (change) => JSON.stringify(change(JSON.parse(formatCamerasJson(rigOf(LENSES.none)))));

test('four OpenCV coefficients are a fisheye only if the file says so', async () => {
  const plain = await readWithWarnings(fileWith(storage('D: [0.1, 0, 0, 0]')), { size });
  expect([plain.cameras[0].distortion.model, plain.warnings]).toEqual([
    'opencv',
    expect.stringMatching(/fisheye_model: 1/),
  ]);
  const flagged = await readWithWarnings(fileWith(storage('D: [0.1, 0, 0, 0]\nfisheye_model: 1')), { size });
  expect([flagged.cameras[0].distortion.model, flagged.warnings]).toEqual(['fisheye', '']);
});

test('names from files are made safe and distinct, and a missing pose is pointed out', async () => {
  const files = ['../a', '../A'].map((name) => fileWith(storage(`${FIVE}\ncamera_name: ${name}`)));
  const { cameras, warnings } = await readWithWarnings(files, { size });
  expect(cameras.map(({ name }) => name)).toEqual(['_._a', '_._A-2']);
  expect(warnings).toMatch(/pose of camera "_._A-2" is missing/);
});

test('a NeRF-synthetic file takes its size from its image', async () => {
  const file = fileWith(
    JSON.stringify({ camera_angle_x: Math.PI / 2, frames: [{ file_path: './r_0', transform_matrix: EYE }] }),
  );
  writeFileSync(
    join(dirname(file), 'r_0.png'),
    await encodePng({ width: 8, height: 6, channels: 1, data: new Uint8Array(48) }),
  );
  expect((await readCalibration(file))[0]).toMatchObject({
    size: [8, 6],
    intrinsics: { fx: expect.closeTo(4, 12), cx: 3.5, cy: 2.5 },
  });
});

test("COLMAP's cameras.txt brings the images.txt beside it, whose points are passed over", async () => {
  const file = fileWith('7 SIMPLE_RADIAL 640 480 500 320 240 0.1\n', 'cameras.txt');
  const image = (id, name) => `${id} 1 0 0 0 ${id} 0 0 7 ${name}\n${'1.5 2.5 -1 '.repeat(5)}\n`;
  writeFileSync(join(dirname(file), 'images.txt'), image(1, 'shot 10.jpg') + image(2, 'shot 9.jpg'));
  expect(await readCalibration(file)).toMatchObject([
    { name: 'camera7', distortion: { parameters: [0.1, 0, 0, 0] }, poses: [{ tvec: [2, 0, 0] }, { tvec: [1, 0, 0] }] },
  ]);
});

test.each([
  ['', /empty/],
  ['\0\x01\x02binary', /no calibration/],
  ['just: words', /no calibration/],
  [storage(FIVE, '500, 0, 0, 0, 500, 0, 320, 240, 1'), /:2: camera_matrix: .*transposed/],
  [storage(FIVE, '500,5, 0, 320, 0, 500, 240, 0, 0, 1'), /holds 10 numbers.*decimal comma/],
  [storage(FIVE, '.Nan, 0, 320, 0, 500, 240, 0, 0, 1'), /:6: camera_matrix.data: holds ".Nan"/],
  [storage(FIVE, '0, 0, 320, 0, 500, 240, 0, 0, 1'), /fx: must be more than 0/],
  [storage('dist: [0, 0, 0, 0, 0, 0, 0]'), /:7: dist: must hold .* not 7/],
  [storage('my_lens_coefs: [0, 0, 0, 0]'), /distortion is missing/],
  [storage('D: [0, 0, 0, 0]\nxi: 1.2'), /omnidirectional/],
  [storage(`${FIVE}\nimage_width: 1000000\nimage_height: 1000000`), /past the limit/],
  [storage(`${FIVE}\nR: [2, 0, 0, 0, 2, 0, 0, 0, 2]\nT: [0, 0, 0]`), /:8: R: this is not a rotation/],
  ['<?xml version="1.0"?>\n<opencv_storage>\n<stereo_map_left_x type_id="opencv-matrix">', /only rectification maps/],
  [kalibr('omni'), /no "omni" camera/],
  [kalibr('pinhole', 'cam1: *a'), /T_cn_cnm1.* is missing/],
  ['1 FOV 640 480 1 1 1 1 0.5', /:1: truthcam has no "FOV" lens/],
  ['# c\n1 PINHOLE 640 480 1 1 1', /:2: PINHOLE takes/],
  ['2\n640 480 1 0', /89 numbers, but this has 5/],
  [nerf({ k4: 0.1 }), /k4/],
  [nerf({ fl_x: null, camera_angle_x: 1 }), /fl_x: holds "null"/],
  [nerf({ camera_model: 'EQUIRECTANGULAR' }), /no "EQUIRECTANGULAR" camera/],
  [nerf({}, EYE.with(0, [-1, 0, 0, 0])), /mirrors/],
  [nerf({}, EYE.with(3, [1, 2, 3, 1])), /transposed/],
  [CALDAT.replace(/\nPsi.*/, ''), /Psi is missing/],
  [`${CALDAT}\nCam0_Kappa 4;0.1`, /:27: Cam0_Kappa 4 is not read/],
  [`${CALDAT}\nTx [mm];5`, /:27: Tx is given twice/],
  [ours((file) => ({ ...file, version: 2, later: true })), /newer truthcam/],
  [ours((file) => ({ ...file, cameras: [file.cameras[0], { ...file.cameras[1], name: 'ZETA' }] })), /used twice/],
  [ours((file) => ({ ...file, cameras: [{ ...file.cameras[0], name: '../x' }] })), /folder's name/],
  [ours((file) => ({ ...file, objects: [] })), /a scene, not a calibration/],
])('refuses bad file %#', async (text, message) => {
  const reading = readCalibration(fileWith(text), { size });
  await expect(reading).rejects.toThrow(message);
  await expect(reading).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining('calibration.txt'),
  });
});
