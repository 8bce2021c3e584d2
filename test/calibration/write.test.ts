import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Camera } from '../../src/camera/camera.js';
import { readCalibration } from '../../src/formats/calibration/read-calibration.js';
import { writeCalibration } from '../../src/formats/calibration/write-calibration.js';
import { LENSES, ORIGIN, POSE, worst } from '../camera/lenses.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { expectSameRig, POINTS, pixelsIn, readWithWarnings, rigOf } from './rigs.js';

async function written(cameras, format, name = 'out', options = {}) {
  const path = join(scratchFolder(), name);
  return { path, files: await writeCalibration(path, cameras, { format, ...options }) };
}

test('a Camera is written like the description that it was made from', async () => {
  for (const lens of ['opencv14', 'fisheye', 'zernike']) {
    const rig = rigOf(LENSES[lens]);
    const cameras = rig.map((spec) => Camera.from(spec));
    expectSameRig(await readCalibration((await written(cameras, 'truthcam', 'a.json')).path), rig);
  }
});

const FORMATS = [
  ['truthcam', 'a.json', 'none opencv14 fisheye zernike', true],
  ['opencv', 'a.yml', 'none opencv4 opencv14 fisheye', true],
  ['opencv', 'a.xml', 'opencv12 fisheye', true],
  ['opencv', 'a.json', 'opencv8 fisheye', true],
  ['ros', 'out', 'none opencv5 opencv8 fisheye', false],
  ['kalibr', 'a.yaml', 'none opencv4 fisheye', false],
  ['colmap', 'out', 'none opencv4 opencv5 opencv8 fisheye', true],
  ['nerfstudio', 'a.json', 'none opencv5 fisheye', true],
  ['ivt', 'a.txt', 'none opencv4', true],
  ['pycvcam', 'out', 'none opencv14 zernike', true],
];

describe.each(FORMATS)('%s as %s', (format, name, lenses, inWorld) => {
  test.each(lenses.split(' '))('keeps one and two cameras with the lens %s', async (lens) => {
    for (const rig of [rigOf(LENSES[lens], { inWorld }), rigOf(LENSES[lens], { inWorld }).slice(0, 1)]) {
      const { cameras, warnings } = await readWithWarnings((await written(rig, format, name)).path);
      expectSameRig(cameras, rig);
      expect(warnings).toBe('');
      if (format !== 'ivt') expect(cameras.map((camera) => camera.name)).toEqual(rig.map((camera) => camera.name));
    }
  });

  test.each([
    ['a byte-order mark and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['blank lines around it', (text) => `\n\n${text}\n\n`],
  ])('reads the same with %s and an upper-case extension', async (_, resave) => {
    const rig = rigOf(LENSES.opencv4, { inWorld });
    const { files } = await written(rig, format, name);
    const copies = files.map((file) => file.replace(/\.\w+$/, (ending) => `-copy${ending.toUpperCase()}`));
    for (const [i, file] of files.entries()) writeFileSync(copies[i], resave(readFileSync(file, 'utf8')));
    expectSameRig(await readCalibration(copies), rig);
  });

  test('cut anywhere, it is read or refused in words', async () => {
    const { files } = await written(rigOf(LENSES.opencv4, { inWorld }), format, name);
    const text = readFileSync(files[0], 'utf8');
    for (let length = 0; length < text.length; length += 23) {
      writeFileSync(files[0], text.slice(0, length));
      const outcome = await readCalibration(files).then(
        () => 'read',
        (error) => error.name,
      );
      expect(['read', 'InputError']).toContain(outcome);
    }
  });
});

test.each(['truthcam', 'colmap', 'nerfstudio'])('%s keeps a pose for each frame', async (format) => {
  const rig = rigOf(LENSES.opencv4, { pose: undefined, poses: [POSE, ORIGIN] });
  expectSameRig(await readCalibration((await written(rig, format)).path), rig);
});

test.each(['opencv', 'ros', 'kalibr', 'pycvcam'])('%s keeps three cameras with awkward names', async (format) => {
  const rig = [...rigOf(LENSES.opencv4, { inWorld: false }), rigOf(LENSES.fisheye)[0]].slice(
    0,
    format === 'pycvcam' ? 2 : 3,
  );
  const names = ["it's #1 & co", '007', 'kamera-ü'].slice(0, rig.length);
  const { path } = await written(
    rig.map((camera, i) => ({ ...camera, name: names[i] })),
    format,
    format === 'opencv' ? 'a.xml' : 'out',
  );
  const cameras = await readCalibration(path);
  expectSameRig(cameras, rig);
  expect(cameras.map(({ name }) => name)).toEqual(names);
});

test('our own format keeps everything', async () => {
  const rig = rigOf(LENSES.zernike, {
    projection: 'orthographic',
    sensor: { color: 'mono', bits: 12 },
    shutter: { readout: 20 },
  });
  expect(await readCalibration((await written(rig, undefined, 'a.json')).path)).toEqual(rig);
});

test('OpenCV loads our files and projects to the same pixels', async (context) => {
  const cases = [];
  for (const name of ['a.yml', 'a.xml', 'a.json']) {
    for (const rig of [rigOf(LENSES.opencv14), rigOf(LENSES.fisheye), rigOf(LENSES.none).slice(0, 1)]) {
      cases.push({ rig, path: (await written(rig, 'opencv', name)).path });
    }
  }
  const answers = python(
    context,
    `
import cv2
result = []
for path in data['paths']:
    storage = cv2.FileStorage(path, cv2.FILE_STORAGE_READ)
    mat = lambda name: storage.getNode(name).mat()
    points = np.reshape(data['points'], (-1, 1, 3)).astype(float)
    if mat('M1') is None:
        views = [(mat('rvec'), mat('tvec'), mat('camera_matrix'), mat('distortion_coefficients'))]
    else:
        second = cv2.composeRT(mat('rvec1'), mat('tvec1'), cv2.Rodrigues(mat('R'))[0], mat('T'))[:2]
        views = [(mat('rvec1'), mat('tvec1'), mat('M1'), mat('D1')), (*second, mat('M2'), mat('D2'))]
    fisheye = storage.getNode('distortion_model1').string() == 'fisheye'
    result.append([(cv2.fisheye if fisheye else cv2).projectPoints(points, *view)[0].ravel() for view in views])`,
    { paths: cases.map(({ path }) => path), points: POINTS },
  );
  for (const [i, { rig }] of cases.entries())
    expect(
      worst(
        answers[i].flat(),
        rig.flatMap((camera) => [...pixelsIn(camera)]),
      ),
    ).toBeLessThan(1e-8);
});

test('pycvcam loads our files and projects to the same pixels', async (context) => {
  const skewed = { intrinsics: { fx: 900, fy: 910, cx: 400, cy: 300, skew: 2 }, projection: 'orthographic' };
  const cameras = [
    rigOf(LENSES.opencv14)[0],
    rigOf(LENSES.none)[0],
    rigOf(LENSES.zernike)[1],
    rigOf(LENSES.opencv5, skewed)[1],
  ];
  const lists = [];
  for (const camera of cameras) lists.push((await written([camera], 'pycvcam', 'a.json')).files);
  const answers = python(
    context,
    `
import json, pycvcam
load = lambda path: pycvcam.read_transform(path, getattr(pycvcam, json.load(open(path))['type']))
points = np.reshape(data['points'], (-1, 3)).astype(float)
result = [pycvcam.project_points(points, *map(load, files)).image_points.ravel() for files in data['lists']]`,
    { lists, points: POINTS },
  );
  for (const [i, camera] of cameras.entries()) {
    expect(worst(answers[i], pixelsIn(camera))).toBeLessThan(1e-8);
    expectSameRig(await readCalibration(lists[i]), [camera]);
  }
});

test("a ROS pair's R and P put a point on one row, at the disparity of its depth", async (context) => {
  const rig = rigOf(LENSES.opencv5, { inWorld: false });
  const { parse } = await import('yaml');
  const infos = (await written(rig, 'ros')).files.map((file) => parse(readFileSync(file, 'utf8'), { version: '1.1' }));
  const [left, right, expected] = python(
    context,
    `
import cv2
m = lambda info, key: np.reshape(info[key]['data'], (info[key]['rows'], -1)).astype(float)
keys = ['camera_matrix', 'distortion_coefficients', 'rectification_matrix', 'projection_matrix']
result = [cv2.undistortPointsIter(np.reshape(pixels, (-1, 1, 2)), *(m(info, key) for key in keys), (1, 100, 0)).ravel()
          for info, pixels in zip(data['infos'], data['pixels'])]
rectified = np.reshape(data['points'], (-1, 3)) @ m(data['infos'][0], keys[2]).T
projected = np.c_[rectified, np.ones(4)] @ m(data['infos'][1], keys[3]).T
result.append((projected[:, :2] / projected[:, 2:]).ravel())`,
    { infos, pixels: rig.map((camera) => pixelsIn(camera)), points: POINTS },
  );
  const rows = (pixels) => pixels.filter((_, i) => i % 2);
  expect(worst(rows(left), rows(right))).toBeLessThan(1e-8);
  expect(worst(right, expected)).toBeLessThan(1e-8);
});

describe('a conversion that would lose something', () => {
  const skewed = { intrinsics: { fx: 1100, fy: 1100, cx: 640, cy: 480, skew: 0.1 } };
  const mild = { ...LENSES.zernike, parameters: LENSES.zernike.parameters.map((value) => value / 50) };

  test.each([
    ['ivt', rigOf(LENSES.opencv5), /the k3 of camera "zeta"/],
    ['colmap', rigOf({ model: 'opencv', parameters: [...LENSES.opencv8.parameters, 1e-4, 0, 0, 0] }), /the s1 of/],
    ['opencv', rigOf(mild), /the "zernike" lens of/],
    ['opencv', rigOf(LENSES.fisheye, skewed), /the skew of/],
    ['pycvcam', rigOf(LENSES.fisheye), /the "fisheye" lens of/],
    ['nerfstudio', [rigOf(LENSES.fisheye)[0], rigOf(LENSES.none)[1]], /the "fisheye" lens of/],
  ])('to %s is refused, or else fitted with its residual (%#)', async (format, rig, what) => {
    const folder = scratchFolder();
    await expect(writeCalibration(join(folder, 'out'), rig, { format })).rejects.toThrow(what);
    expect(readdirSync(folder)).toEqual([]);
    const warnings = [];
    const { path } = await written(rig, format, 'out', { fit: true, onWarning: (message) => warnings.push(message) });
    const reported = Number(warnings[0].match(/([\d.e-]+) px at worst\.$/)[1]);
    expect(reported).toBeLessThan(0.5);
    expect(worst(pixelsIn((await readCalibration(path))[0]), pixelsIn(rig[0]))).toBeLessThanOrEqual(reported);
  });

  test('names the world, motion and the sensor too', async () => {
    await expect(written(rigOf(LENSES.none), 'kalibr')).rejects.toThrow(/place in the world/);
    const moving = rigOf(LENSES.none, { pose: undefined, poses: [POSE, ORIGIN], sensor: { bits: 12 } }).slice(0, 1);
    await expect(written(moving, 'opencv')).rejects.toThrow(/the 2 poses/);
    const warnings = [];
    const { path } = await written(moving, 'ros', 'a.yaml', {
      fit: true,
      onWarning: (message) => warnings.push(message),
    });
    expect(warnings.join('\n')).toMatch(/Kept the first.*\n.*is now the world.*\n.*not the sensor/);
    expect((await readCalibration(path))[0].pose).toEqual(ORIGIN);
  });

  test('is always refused where no fit can help', async () => {
    await expect(
      written(rigOf(LENSES.none, { projection: 'orthographic' }), 'opencv', 'a', { fit: true }),
    ).rejects.toThrow(/orthographic/);
    await expect(written([...rigOf(LENSES.none), ...rigOf(LENSES.none)], 'ivt', 'a', { fit: true })).rejects.toThrow(
      /at most 2/,
    );
  });
});
