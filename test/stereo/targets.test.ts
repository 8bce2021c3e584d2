import { expect, test } from 'vitest';
import { cameraFromSpec } from '../../src/camera/camera.js';
import { createScene } from '../../src/index.js';
import { transformPoints } from '../../src/math/rigid.js';
import { areaVector } from '../../src/mesh/triangle-mesh.js';
import { arucoDictionary, DICTIONARY_NAMES } from '../../src/scene/targets/aruco.js';
import { coverageCounts } from '../../src/stereo/calibrate/diagnose.js';
import { tiltSpread } from '../../src/stereo/calibrate/start.js';
import { python } from '../helpers/programs.js';
import { downCamera, framesOf, levelsOf, overPixels, worstError } from '../helpers/scenes.js';
import { CHESSBOARD, rightSpec, spec } from './rigs.js';

const sceneOf = (board, rest = {}) =>
  createScene({
    version: 1,
    objects: [{ name: 'board', target: CHESSBOARD, ...board }],
    cameras: [spec('left'), rightSpec()],
    ...rest,
  });

test('a chessboard has the documented layout, and its features come unasked', async () => {
  const target = { type: 'chessboard', corners: [3, 2], square: 0.025 };
  const cover = { name: 'cover', shape: { type: 'plane', size: [0.02, 0.02] }, position: [0, 0, 0.5] };
  const scene = { cameras: [downCamera({ size: [30, 40] })], background: 0.5 };
  const [{ cameras }] = await framesOf({ ...scene, objects: [{ name: 'board', target, scale: 4 }] });
  const expected = overPixels([30, 40], (x, y) => {
    const [i, j] = [Math.floor((x - 14.5) / 10), Math.floor((y - 19.5) / 10)];
    return i < -1 || j < -1 ? 1 : Math.abs(i + j) % 2;
  });
  expect(worstError(levelsOf(cameras.cam.image), expected)).toBe(0);
  const [{ cameras: covered }] = await framesOf({ ...scene, objects: [{ name: 'board', target, scale: 4 }, cover] });
  const features = [14.5, 19.5, 24.5, 19.5, 34.5, 19.5, 14.5, 29.5, 24.5, 29.5, 34.5, 29.5];
  expect(worstError(covered.cam.truth['features/board'].data, features)).toBeLessThan(1e-10);
  expect([...covered.cam.truth['features-visible/board'].data]).toEqual([0, 1, 0, 1, 1, 0]);
});

test("edges stay sharp when a square is a million pixels wide, and a dot's rim is its circle's", async () => {
  const close = { cameras: [downCamera({ size: [4, 4], f: 4e7 })], samples: 16 };
  const [{ cameras }] = await framesOf({ ...close, objects: [{ name: 'board', target: CHESSBOARD }] });
  expect(
    worstError(
      levelsOf(cameras.cam.image),
      overPixels([4, 4], (x, y) => Number(x < 2 !== y < 2)),
    ),
  ).toBe(0);
  const dots = { type: 'dots', dots: [1, 1], spacing: 1, diameter: 0.5 };
  const scene = await sceneOf({ target: dots }, { cameras: [downCamera({ f: 8000 })] });
  const { positions } = scene.objects[0].body.mesh;
  const radii = Array.from(
    { length: positions.length / 3 },
    (_, i) => 8000 * Math.hypot(positions[3 * i], positions[3 * i + 1]),
  );
  const rim = radii.filter((radius) => radius > 0 && radius < 3000);
  expect(
    worstError(
      rim,
      rim.map(() => 2000),
    ),
  ).toBeLessThan(0.002);
});

test.each([
  [{ ...CHESSBOARD, square: 1 }, 12 * 9, 35],
  [{ type: 'dots', dots: [4, 3], spacing: 1, diameter: 0.95 }, 6 * 5, 12 * Math.PI * 0.475 ** 2],
  [{ type: 'dots', dots: [3, 5], spacing: 1, diameter: 1.34, asymmetric: true }, 9 * 8, 15 * Math.PI * 0.67 ** 2],
])('triangles tile the board, face +Z and have the exact dark area: %#', async (target, whole, dark) => {
  const { mesh, materialOfTriangle } = (await sceneOf({ target })).objects[0].body;
  const [areas, normal] = [[0, 0], new Float64Array(3)];
  for (const [triangle, material] of materialOfTriangle.entries()) {
    areaVector(mesh.positions, mesh.triangles, triangle, normal);
    areas[material] += normal[2] > 0 ? normal[2] / 2 : Number.NaN;
  }
  expect(worstError(areas, [whole - dark, dark])).toBeLessThan(1e-9);
});

test("every dictionary, and a ChArUco board pixel for pixel, equal OpenCV's", async (context) => {
  const expected = python(
    context,
    `
import cv2
def get(name): return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))
def bits(d): return ''.join(str(b) for i in range(len(d.bytesList)) for b in d.getBitsFromByteList(d.bytesList[i:i + 1], d.markerSize).ravel())
result = dict(bits=[bits(get(name)) for name in data],
  boards=[cv2.aruco.CharucoBoard(size, 11, 7, get('DICT_5X5_100'), np.arange(size[0] * size[1] // 2) + 3).generateImage((11 * size[0] + 22, 11 * size[1] + 22), marginSize=11).ravel() / 255 for size in [(5, 4), (4, 5)]])`,
    DICTIONARY_NAMES,
  );
  expect(DICTIONARY_NAMES).toHaveLength(22);
  for (const [i, name] of DICTIONARY_NAMES.entries()) {
    const { side, count, isWhite } = arucoDictionary(name);
    const cells = Array.from(
      { length: count * side * side },
      (_, k) => +isWhite(Math.floor(k / side ** 2), k % side, Math.floor(k / side) % side),
    );
    expect(cells.join('') === expected.bits[i], name).toBe(true);
  }
  for (const [i, squares] of [
    [5, 4],
    [4, 5],
  ].entries()) {
    const target = { type: 'charuco', squares, square: 0.11, marker: 0.07, dictionary: 'DICT_5X5_100', firstId: 3 };
    const position = [0.11 - 0.055 * squares[0], 0.055 * squares[1] - 0.11, 0];
    const camera = downCamera({ size: squares.map((count) => 11 * count + 22) });
    const [{ cameras }] = await framesOf({ objects: [{ name: 'board', target, position }], cameras: [camera] });
    expect(worstError(levelsOf(cameras.cam.image), expected.boards[i])).toBe(0);
  }
});

const pixelsOf = ({ cameras, objects: [{ poses, body }] }, index) => {
  const camera = cameraFromSpec(cameras[index]);
  return poses.map((pose) => camera.project(transformPoints(pose, body.features)));
};
const isInside = (pixels) => pixels.every((value, i) => value > 0 && value < (i % 2 ? 479 : 639));

test('generated poses are whole in every camera, cover its field, tilt, and follow the seed', async () => {
  const scene = await sceneOf({ poses: { count: 20 } });
  expect(scene.frames).toBe(20);
  for (const camera of [0, 1]) {
    expect(pixelsOf(scene, camera).every(isInside)).toBe(true);
    expect(coverageCounts(640, 480, pixelsOf(scene, camera)).filter(Boolean).length / 64).toBeGreaterThan(0.75);
  }
  expect(tiltSpread(scene.objects[0].poses)).toBeGreaterThan(50);
  const first = async (poses, seed) => (await sceneOf({ poses: { count: 1, ...poses } }, { seed })).objects[0].poses[0];
  expect(await first({}, 0)).toEqual(scene.objects[0].poses[0]);
  expect(await first({}, 1)).not.toEqual(await first({}, 0));
  expect(await first({ seed: 4 }, 1)).toEqual(await first({ seed: 4 }, 2));
});

test('long lenses that turn towards each other get poses where their views cross', async () => {
  const intrinsics = { fx: 4500, fy: 4500, cx: 320, cy: 240 };
  const cameras = [-0.5, 0.5].map((x) =>
    spec(`at ${x}`, { intrinsics, pose: { position: [x, -2.5, 0], lookAt: [0, 0, 0] } }),
  );
  const scene = await sceneOf({ poses: { count: 6 } }, { cameras });
  expect([0, 1].flatMap((camera) => pixelsOf(scene, camera)).every(isInside)).toBe(true);
  expect(tiltSpread(scene.objects[0].poses)).toBeGreaterThan(30);
});

test('cameras that share no view take turns', async () => {
  const cameras = [spec('left'), rightSpec({ pose: { rvec: [0, 3, 0], tvec: [0, 0, -0.1] } })];
  await expect(sceneOf({ poses: { count: 4 } }, { cameras })).rejects.toThrow(
    /poses: no pose shows the whole board.*lower shared/,
  );
  const scene = await sceneOf({ poses: { count: 4, shared: 0 } }, { cameras });
  expect([0, 1].map((camera) => pixelsOf(scene, camera).map(isInside))).toEqual([
    [true, false, true, false],
    [false, true, false, true],
  ]);
});

test.each([
  [{ material: { color: 0.5 } }, /material: a target has its own/],
  [{ displacement: { type: 'rigid' } }, /a target is rigid/],
  [{ scale: [1, -1, 1] }, /cannot be mirrored/],
  [{ target: { type: 'charuco', squares: [12, 10], square: 1, dictionary: 'DICT_4X4_50' } }, /needs 60 markers/],
  [{ target: { type: 'charuco', squares: [5, 4], square: 1, marker: 1 } }, /does not fit/],
  [{ target: { type: 'dots', dots: [5, 4], spacing: 1, diameter: 1 } }, /all but touch/],
  [{ poses: { count: 3, tilts: 3 } }, /tilts.*"tilt"/],
])('a target refuses %j', async (board, message) => {
  await expect(sceneOf(board)).rejects.toThrow(message);
});
