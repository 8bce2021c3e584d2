import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { cameraFromSpec } from '../../src/camera/camera.js';
import { Extrinsic } from '../../src/camera/extrinsic.js';
import { Intrinsic } from '../../src/camera/intrinsic.js';
import { createDistortion } from '../../src/camera/lens-registry.js';
import { rigidBetween, rowsOfRigid } from '../../src/formats/calibration/geometry.js';
import { readCalibration } from '../../src/formats/calibration/read-calibration.js';
import { cartesianZernikeUpTo } from '../../src/math/zernike.js';
import { pixelsOf, pointsSeenBy, worst } from '../camera/lenses.js';
import { python, sharedData } from '../helpers/programs.js';
import { fileWith, readWithWarnings } from './rigs.js';

const real = (context, name) => sharedData(context, 'calibration', name);
const jsonAt = (path) => JSON.parse(readFileSync(path, 'utf8'));

test('every real file is read, or the message names what is missing', async (context) => {
  const missing = {
    colmap_t265_images: /intrinsics are missing/,
    nerf_blender: /image size \(w and h\) is missing/,
    cookbook: /image size .* is missing/,
    kinect2_color: /image size .* is missing/,
    kinect2_ir: /image size .* is missing/,
    kinect2_pose: /camera matrix is missing/,
    pycvcam_intrinsic: /image size .* is missing/,
    pycvcam_extrinsic: /intrinsics are missing/,
    pycvcam_zernike: /intrinsics are missing/,
  };
  for (const name of readdirSync(real(context, '')).filter((file) => file !== 'SOURCES.tsv')) {
    const message = Object.entries(missing).find(([part]) => name.includes(part))?.[1];
    const reading = readCalibration(real(context, name));
    if (message) await expect(reading).rejects.toThrow(message);
    else
      for (const spec of await reading) {
        const camera = cameraFromSpec(spec);
        expect(
          worst(camera.project(pointsSeenBy(camera).slice(12, 15)), pixelsOf(camera).slice(8, 10)),
          name,
        ).toBeLessThan(1e-8);
      }
  }
});

test('OpenCV files give the numbers that OpenCV reads from them', async (context) => {
  const cases = [
    ['opencv_mono_charuco.yml', 'camera_matrix', 'distortion_coefficients'],
    ['opencv_mono_cookbook.xml', 'Intrinsic', 'Distortion'],
    ['opencv_stereo_kinect2_ir.yaml', 'cameraMatrix', 'distortionCoefficients'],
  ].map(([name, ...nodes]) => [real(context, name), ...nodes]);
  const answers = python(
    context,
    `
import cv2
result = []
for path, *nodes in data:
    storage = cv2.FileStorage(path, cv2.FILE_STORAGE_READ)
    result.append([storage.getNode(node).mat().ravel() for node in nodes])`,
    cases,
  );
  for (const [i, [k, parameters]] of answers.entries()) {
    const [camera] = await readCalibration(cases[i][0], { size: [640, 480] });
    expect(camera).toMatchObject({
      intrinsics: { fx: k[0], fy: k[4], cx: k[2], cy: k[5] },
      distortion: { model: 'opencv', parameters },
    });
  }
});

test('the three files of a Kinect make one rig, in either order', async (context) => {
  const [ir, color, pose] = ['ir', 'color', 'pose'].map((part) => real(context, `opencv_stereo_kinect2_${part}.yaml`));
  const size = [
    [512, 424],
    [1920, 1080],
  ];
  const cameras = await readCalibration([ir, color, pose], { size });
  expect(cameras.map((camera) => camera.size)).toEqual(size);
  expect(cameras[1].pose.tvec[0]).toBe(-5.205247611208199e-2);
  const [first, second] = await readCalibration([color, ir, pose], { size: size.toReversed() });
  expect(
    worst(rowsOfRigid(rigidBetween(second, first)).flat(), rowsOfRigid(rigidBetween(...cameras)).flat()),
  ).toBeLessThan(1e-14);
});

test.for(['kalibr_equidistant_euroc.yaml', 'kalibr_radtan_kaist.yaml'])(
  '%s agrees with its own IMU poses',
  async (name, context) => {
    const text = readFileSync(real(context, name), 'utf8');
    const { cam1 } = parse(text);
    const cameras = await readCalibration(real(context, name));
    const viaImu = await readCalibration(fileWith(text.replace('T_cn_cnm1', 'unused')));
    for (const rig of [cameras, viaImu])
      expect(worst(rowsOfRigid(rigidBetween(...rig)).flat(), cam1.T_cn_cnm1.flat())).toBeLessThan(1e-9);
    expect(cameras[1].distortion).toEqual({
      model: name.includes('equi') ? 'fisheye' : 'opencv',
      parameters: cam1.distortion_coeffs,
    });
    expect(Object.values(cameras[1].intrinsics)).toEqual([...cam1.intrinsics, 0]);
  },
);

test('an IVT file keeps its own world', async (context) => {
  const [left, right] = await readCalibration(real(context, 'ivt_armar_640x480.txt'));
  expect(right).toMatchObject({
    name: 'right',
    intrinsics: { fx: 883.1638793945, cy: 258.8947143555 },
    pose: { tvec: [71.0735778809, -191.8886108398, 1707.9512939453] },
  });
  expect(left.distortion.parameters).toEqual([-0.2096963078, 0.3698274791, 0.0005397799, 0.0017906505]);
  // The file's rotations were float32.
  expect(
    worst(
      cameraFromSpec(left).extrinsic.cameraFromWorld.rotation.slice(0, 3),
      [-0.0130104953, -0.999810636, -0.0144703137],
    ),
  ).toBeLessThan(1e-7);
});

test('COLMAP and nerfstudio files lose their half pixel, and keep their poses', async (context) => {
  expect((await readCalibration(real(context, 'colmap_maupertuis_cameras.txt')))[0].intrinsics).toMatchObject({
    fy: 1847.53,
    cx: 959,
    cy: 539,
  });
  const rig = await readCalibration(['images', 'cameras'].map((part) => real(context, `colmap_t265_${part}.txt`)));
  expect(rig.map(({ name, poses }) => [name, poses.length])).toEqual([
    ['leftraw', 3],
    ['rightraw', 3],
  ]);
  expect(worst(rigidBetween(...rig).translation, [-0.064, 0, 0])).toBeLessThan(1e-12);
  const sine = Math.hypot(0.03768128483784883, 0.2972570621910482, 0.0062565444214723875);
  const turn = 2 * Math.atan2(sine, 0.9540331248716523);
  expect(rig[0].poses[0].rvec[1]).toBeCloseTo((-0.2972570621910482 * turn) / sine, 12);

  const [lego] = await readCalibration(real(context, 'nerf_blender_transforms_train.json'), { size: [800, 800] });
  expect(lego.intrinsics.fx).toBeCloseTo(1111.111, 3);
  // These cameras look at the origin, with the world's +Z upwards in the image.
  const [x, y, , above] = cameraFromSpec(lego).project([0, 0, 0, 0, 0, 1]);
  expect(worst([x, y], [399.5, 399.5])).toBeLessThan(1e-3);
  expect(above).toBeLessThan(200);
  expect((await readCalibration(real(context, 'nerfstudio_brush_transforms.json')))[0].intrinsics).toMatchObject({
    fx: 50,
    fy: 50,
    cx: 24.5,
  });
});

test('a ROS camera keeps its name, and its rectification is no pose', async (context) => {
  expect((await readCalibration(real(context, 'ros_camera_info_manager.yaml')))[0].name).toBe('08144361026320a0');
  expect((await readCalibration(real(context, 'ros_usb_cam.yaml')))[0]).toMatchObject({
    intrinsics: { fx: 438.783367 },
    pose: { rvec: [0, 0, 0] },
  });
});

test("pycvcam's Zernike example in pixels is normalised", async (context) => {
  const path = real(context, 'pycvcam_zernike_1.2.0.json');
  const intrinsic = fileWith(
    JSON.stringify({ type: 'Cv2Intrinsic', parameters: [800, 900, 230, 250], constants: null }),
  );
  const { cameras, warnings } = await readWithWarnings([intrinsic, path], { size: [462, 483] });
  const inPixels = createDistortion({ ...jsonAt(path), model: 'zernike' });
  expect(worst(cameraFromSpec(cameras[0]).project([0.1, -0.2, 1]), inPixels.forward([310, 70]))).toBeLessThan(1e-10);
  expect(warnings).toMatch(/in pixels/);
  await expect(readCalibration([real(context, 'pycvcam_intrinsic_1.5.0.json'), path])).rejects.toThrow(
    /does not cover the principal point/,
  );
});

const filled = (values) =>
  Array.from(values.flat?.() ?? values, (value) => (value === null || Number.isNaN(value) ? -999 : value));

test("every transform gives pycvcam's reference values", (context) => {
  const intrinsic = ([fx, fy, cx, cy, skew]) => new Intrinsic({ fx, fy, cx, cy, skew });
  const extrinsic = (p, model) => new Extrinsic(p.slice(0, 3), p.slice(3), model);
  const makers = {
    Cv2Intrinsic: intrinsic,
    SkewIntrinsic: intrinsic,
    NoIntrinsic: () => intrinsic([1, 1, 0, 0]),
    Cv2Extrinsic: (p) => extrinsic(p),
    OrthographicExtrinsic: (p) => extrinsic(p, 'orthographic'),
    NoExtrinsic: () => extrinsic([0, 0, 0, 0, 0, 0], 'orthographic'),
    Cv2Distortion: (parameters) => createDistortion({ model: 'opencv', parameters }),
    ZernikeDistortion: (parameters, constants) => createDistortion({ model: 'zernike', parameters, constants }),
    NoDistortion: () => createDistortion({ model: 'none' }),
  };
  const names = readdirSync(sharedData(context, 'pycvcam')).filter((name) => /^(?!fisheye)\w+\.json$/.test(name));
  expect(names).toHaveLength(14);
  for (const name of names) {
    const { type, parameters, constants } = jsonAt(sharedData(context, 'pycvcam', name));
    const {
      input,
      output,
      rays_from_output: rays,
    } = jsonAt(sharedData(context, 'pycvcam', name.replace('.', '.points.')));
    const transform = makers[type](parameters, constants);
    expect(worst(filled(transform.forward(input.flat())), filled(output)), name).toBeLessThan(1e-12);
    if (rays)
      expect(
        worst(
          transform.inverse(output.flat()),
          rays.flatMap((ray) => ray.slice(0, 3)),
        ),
        name,
      ).toBeLessThan(1e-12);
  }
});

test("whole cameras give pycvcam's pixels, and its fisheye is refused", async (context) => {
  const at = (name) => sharedData(context, 'pycvcam', name);
  const { input, chains } = jsonAt(at('project_points.points.json'));
  for (const { output, ...files } of chains) {
    const [spec] = await readCalibration(Object.values(files).map(at), { size: [1280, 960] });
    expect(worst(cameraFromSpec(spec).project(input.flat()), output.flat())).toBeLessThan(1e-8);
  }
  await expect(readCalibration(['cv2_intrinsic.json', 'fisheye_distortion.json'].map(at))).rejects.toThrow(
    /not OpenCV's fisheye/,
  );
});

test("Cartesian Zernike polynomials give pyzernike's reference values", (context) => {
  const { domain, x, y, ...answers } = jsonAt(sharedData(context, 'pycvcam', 'pyzernike_xy.points.json'));
  const options = {
    radiusX: domain.Rx,
    radiusY: domain.Ry,
    centreX: domain.x0,
    centreY: domain.y0,
    angle: domain.alpha,
  };
  for (const [key, derivative] of Object.entries({ value: {}, d_dx: { xDerivative: 1 }, d_dy: { yDerivative: 1 } })) {
    // pyzernike has no derivative at the centre, which is the fourth point.
    const known = (list) => filled(list).filter((_, i) => key === 'value' || i !== 3);
    expect(
      worst(cartesianZernikeUpTo(4, x, y, { ...options, ...derivative }).flatMap(known), answers[key].flatMap(known)),
    ).toBeLessThan(1e-12);
  }
});

test('a real rational lens whose corners press on a pole has a ray for every pixel', async (context) => {
  const [spec] = await readCalibration(real(context, 'opencv_mono_cookbook.xml'), { size: [536, 356] });
  const camera = cameraFromSpec(spec);
  const pixels = new Float64Array(2 * 1072 * 712).map((_, i) => (i % 2 ? Math.floor(i / 2144) : (i >> 1) % 1072) / 2);
  expect(worst(camera.project(camera.unproject(pixels)), pixels)).toBeLessThan(1e-8);
});
