// What a calibration holds is used, or named in a warning or refusal.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readCalibration } from '../../src/index.js';
import { python, scratchFolder, sharedData } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';
import { readWithWarnings } from './rigs.js';

const matrix = (f) => [f, 0, 31, 0, f, 22, 0, 0, 1];
const LENS = [0.1, 0, 0, 0, 0];
const IDENTITY = [1, 0, 0, 0, 1, 0, 0, 0, 1];
const POSE = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0];
const SIZE = { image_width: 64, image_height: 48 };
const PAIR = { M1: matrix(70), D1: LENS, M2: matrix(80), D2: LENS };
const LINK = { R: IDENTITY, T: [-0.3, 0, 0] };
const KALIBR = {
  camera_model: 'pinhole',
  intrinsics: [70, 70, 31, 22],
  distortion_model: 'none',
  resolution: [64, 48],
};

const FILES = {
  opencv: (more) => ({ ...SIZE, camera_matrix: matrix(70), dist: LENS, ...more }),
  ros: (more) => ({ ...SIZE, K: matrix(70), D: LENS, distortion_model: 'plumb_bob', ...more }),
  kalibr: (more) => ({ cam0: { ...KALIBR, ...more } }),
  nerfstudio: (more) => ({
    w: 64,
    h: 48,
    fl_x: 70,
    frames: [{}, more].map((own) => ({ transform_matrix: POSE, ...own })),
  }),
  pycvcam: (more) => ({ type: 'Cv2Intrinsic', parameters: [70, 70, 31, 22], image_size: [64, 48], ...more }),
};
const read = (content) => readWithWarnings(writeInput('calibration.json', content));

test.for(Object.keys(FILES))('in %s files, any unknown key is named unless it is zero', async (format) => {
  const folder = scratchFolder();
  const warningsOf = async (more) =>
    (await readWithWarnings(writeInput('a.json', FILES[format](more), folder))).warnings;
  const value = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constantFrom(true, 'tilted', [0, 0.5], { a: 2 }));
  const named = fc.asyncProperty(fc.stringMatching(/^warp_[b-d]{1,4}$/), value, async (key, given) => {
    expect(await warningsOf({ [key]: given })).toMatch(new RegExp(`a.json: the key \\S*${key} is not read`));
    expect(await warningsOf({ [key]: [0, 0], calibration_time: 'noon', avg_reprojection_error: 0.2 })).toBe('');
  });
  await fc.assert(named, { seed: 14, numRuns: 10 });
});

test('a lens given as "projection" and half a pose are named, and a rectification is not', async () => {
  const warningsOf = async (more) => (await read(FILES.opencv(more))).warnings;
  const R = [0, 1, 0, -1, 0, 0, 0, 0, 1];
  expect(await warningsOf({ projection: 'fisheye' })).toContain('the key projection is not read');
  expect(await warningsOf({ R, reprojection_error: 0.1 })).toContain('R: it has no translation beside it');
  for (const more of [{ R, projection: POSE }, { R, P: POSE }, { R: IDENTITY }, { projection: 'pinhole' }])
    expect(await warningsOf(more)).toBe('');
});

test.for(['use_fisheye', 'projection_type', 'transforms', 'calib_tvec'])(
  '%s is not taken for a harmless key',
  async (key) => {
    expect((await read(FILES.opencv({ [key]: 1 }))).warnings).toContain(`the key ${key} is not read`);
  },
);

test.for([{ latlong: true }, { equirectangular: 1 }, { orthographic: true }, { ftheta_p2: 1e-6 }, { k6: 0.1 }])(
  'the lens %j in a transforms.json is refused by name',
  async (keys) => {
    for (const content of [FILES.nerfstudio(keys), { ...FILES.nerfstudio({}), ...keys }])
      await expect(read(content)).rejects.toThrow(`${Object.keys(keys)[0]}: truthcam has no`);
  },
);

test("instant-ngp's x_fov is in degrees, and is_fisheye may be a number", async () => {
  const [camera] = (await read({ ...FILES.nerfstudio({}), fl_x: undefined, x_fov: 90, is_fisheye: 1 })).cameras;
  expect(camera.intrinsics.fx).toBeCloseTo(32, 12);
  expect(camera.distortion.model).toBe('fisheye');
});

test.for([
  [70, /^$/],
  [71, /its cameras differ from those in .*pose.json/],
])('a pair that is repeated beside its pose is one pair (fx %i)', async ([fx, warning]) => {
  const files = [
    writeInput('lenses.json', { ...SIZE, ...PAIR, M1: matrix(fx) }),
    writeInput('pose.json', { ...PAIR, ...LINK }),
  ];
  for (const paths of [files, files.toReversed()]) {
    const { cameras, warnings } = await readWithWarnings(paths);
    expect(cameras.map(({ name, size, intrinsics, pose }) => [name, size[0], intrinsics.fx, pose.tvec[0]])).toEqual([
      ['left', 64, 70, 0],
      ['right', 64, 80, -0.3],
    ]);
    expect(warnings).toMatch(warning);
  }
});

test('the echo of a ROS topic is its first message, unless they differ', async () => {
  const message = (second, f = 70) =>
    `header:\n  stamp:\n    sec: ${second}\n  frame_id: eye\nheight: 48\nwidth: 64\ndistortion_model: plumb_bob\nd: [${LENS}]\nk:\n- ${matrix(f).join('\n- ')}\n---\n`;
  const { cameras, warnings } = await read(message(1) + message(2) + message(3).slice(0, -20));
  expect([cameras.length, cameras[0].intrinsics.fx, warnings]).toEqual([1, 70, '']);
  await expect(read(message(1) + message(2, 80))).rejects.toThrow('several CameraInfo messages, which differ');
});

test('files beside a calibration that would complete it are named', async () => {
  const folder = scratchFolder();
  const lens = writeInput('eye_distortion.json', { type: 'Cv2Distortion', parameters: LENS }, folder);
  const intrinsic = writeInput('eye_intrinsic.json', FILES.pycvcam(), folder);
  expect((await readWithWarnings(intrinsic)).warnings).toContain('eye_distortion.json is not read');
  expect((await readWithWarnings([intrinsic, lens])).warnings).toBe('');
  writeInput('mount.json', { tilt: 3 }, folder);
  writeInput('README.txt', 'Made: on a Monday: [sic', folder);
  expect((await readWithWarnings(folder)).warnings).toContain('the file mount.json is not read');
  writeInput('images.bin', 'x', folder);
  const colmap = writeInput('cameras.txt', '1 PINHOLE 64 48 70 70 32 24\n', folder);
  expect((await readWithWarnings(colmap)).warnings).toContain('images.bin is not read');
});

test.for([
  [{ K_rgb: matrix(70), K_depth: matrix(80), ...LINK }, /K_rgb and K_depth, are not known.*M1 and M2/],
  [FILES.opencv({ camera_model: 'double_sphere' }), /"double_sphere" is not read/],
  ['%YAML:1.0\nsensor_type: camera\nintrinsics: [70, 70, 31, 22]\n', /this is a EuRoC/],
  ['%YAML:1.0\nCamera.fx: 70\n', /this is an ORB-SLAM/],
  ['P0: 70 0 31 0 0 70 22 0 0 0 1 0\n', /this is a KITTI/],
  ['# oST version 5.0 parameters\n\n[image]\n\nwidth\n64\n', /this is a ROS calibration in INI form/],
])('%j is refused for what it is', async ([content, expected]) => {
  await expect(read(content)).rejects.toThrow(expected);
});

test("OpenCV's Base64 and gzip forms are named", async (context) => {
  const paths = python(
    context,
    `import cv2
result = [f'{data}/a.{ending}' for ending in ('yml', 'xml', 'json', 'yml.gz')]
for path in result:
    storage = cv2.FileStorage(path, cv2.FILE_STORAGE_WRITE_BASE64)
    storage.write('camera_matrix', np.eye(3))
    storage.release()`,
    scratchFolder(),
  );
  for (const path of paths) await expect(readCalibration(path)).rejects.toThrow(/Base64|a gzip archive/);
});

test("other people's files have no unread key, and those of other programs are named", async (context) => {
  const results = {};
  for (const folder of ['calibration', 'calibration-more', 'pycvcam'].map((name) => sharedData(context, name))) {
    for (const name of readdirSync(folder, { recursive: true }).filter((file) => /\.(?!tsv|md)\w+$/.test(file))) {
      const result = await readWithWarnings(join(folder, name), { size: [640, 480] }).catch((error) => error);
      results[name.replaceAll('\\', '/')] = result.warnings ?? result.message;
    }
  }
  expect(Object.values(results).filter((text) => /the (key|line)s? .* not read|cut short/.test(text))).toEqual([]);
  expect(results).toMatchObject({
    'euroc-cam1/sensor.yaml': expect.stringContaining('a EuRoC'),
    'dice/cal_a.txt': expect.stringContaining('a DICe'),
    'dice/cal_b.xml': expect.stringContaining('a VIC-3D'),
    'tumvi_512_ds_calib.json': expect.stringContaining('a Basalt'),
  });
});
