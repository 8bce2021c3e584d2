import { describe, expect, test } from 'vitest';
import { integrationPointsOf, interpolateField, readFeModel } from '../../src/index.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { downCamera, framesOf, overPixels, worstError } from '../helpers/scenes.js';

const plane = (name, size, rest = {}) => ({ name, shape: { type: 'plane', size }, ...rest });
const everywhere = (size, value) => overPixels(size, () => value);

/** A quadratic surface and field, which six-node triangles and eight- and nine-node quadrangles hold exactly. */
const SURFACE = `
import cv2
def rest(a, b): return np.stack([a, b, 0.3 * a * a - 0.2 * b * b + 0.1 * a * b], -1)
def field(a, b): return np.stack([0.02 * a + 0.1 * b * b, 0.08 * a * b - 0.01, 0.05 + 0.15 * a * a], -1)
def at(q, k): return rest(q[:, 0], q[:, 1]) + k * field(q[:, 0], q[:, 1])
`;

const WRITE_MESH = `${SURFACE}
import meshio
n = 4; line = np.linspace(-0.5, 0.5, 2 * n + 1); a, b = [g.ravel() for g in np.meshgrid(line, line)]
layouts = {'triangle6': [[(0,0),(2,0),(0,2),(1,0),(1,1),(0,1)], [(2,0),(2,2),(0,2),(2,1),(1,2),(1,1)]], 'quad8': [[(0,0),(2,0),(2,2),(0,2),(1,0),(2,1),(1,2),(0,1)]]}
cells = [[(2 * j + y) * len(line) + 2 * i + x for x, y in nodes] for j in range(n) for i in range(n) for nodes in layouts[data['cell']]]
meshio.Mesh(rest(a, b), [(data['cell'], cells)], point_data={'heat': a * b}).write(data['folder'] + '/shell.vtu')
np.save(data['folder'] + '/steps.npy', [k * field(a, b) for k in range(3)])
`;

/** Pixels to material points by Newton's method through OpenCV's projection, and on from there in closed form. */
const EXPECTED = `${SURFACE}
def project(camera, points):
    k = camera['intrinsics']; K = np.array([[k['fx'], 0, k['cx']], [0, k['fy'], k['cy']], [0, 0, 1.]])
    return cv2.projectPoints(points, np.array(camera['pose']['rvec'], float), np.array(camera['pose']['tvec'], float), K, np.array(camera['distortion']['parameters'], float))[0][:, 0]
left, right = data
w, h = left['size']; pixels = np.stack(np.meshgrid(np.arange(w), np.arange(h)), -1).reshape(-1, 2).astype(float)
steps = np.eye(2) * 1e-4
def material(k):
    q = np.zeros_like(pixels)
    for _ in range(12):
        J = np.stack([(project(left, at(q + s, k)) - project(left, at(q - s, k))) / 2e-4 for s in steps], -1)
        q += np.linalg.solve(J, (pixels - project(left, at(q, k)))[..., None])[..., 0]
    return q
q0, q1 = material(0), material(1)
tangents = lambda q, k: np.stack([(at(q + s, k) - at(q - s, k)) / 2e-4 for s in steps], -1)
unit = lambda v: v / np.linalg.norm(v, axis=-1, keepdims=True)
normal = lambda T: unit(np.cross(T[..., 0], T[..., 1]))
T0 = tangents(q0, 0); n = normal(T0); x = unit([1, 0, 0] - n * n[:, :1]); y = np.cross(n, x)
F = tangents(q0, 1) @ np.linalg.pinv(T0); Fx, Fy = [(F @ v[..., None])[..., 0] for v in (x, y)]
result = {name: value.ravel() for name, value in {
    'position': at(q1, 1), 'normal': normal(tangents(q1, 1)), 'flow': project(left, at(q1, 2)) - pixels,
    'track': project(left, at(q0, 1)) - pixels, 'match-right': project(right, at(q1, 1)), 'displacement': at(q0, 1) - at(q0, 0),
    'strain': np.stack([((Fx * Fx).sum(1) - 1) / 2, ((Fy * Fy).sum(1) - 1) / 2, (Fx * Fy).sum(1) / 2], 1), 'heat': q1[:, 0] * q1[:, 1],
    'nodes': project(left, at(np.stack([g.ravel() for g in np.meshgrid(*[np.linspace(-0.5, 0.5, 9)] * 2)], 1), 1))}.items()}
`;

test.for(['triangle6', 'quad8'])('a quadratic field on %s elements is followed to 1e-9 px', async (cell, context) => {
  const folder = scratchFolder();
  python(context, WRITE_MESH, { cell, folder });
  const cameras = [
    downCamera({
      name: 'left',
      size: [60, 50],
      f: 110,
      distortion: { model: 'opencv', parameters: [-0.25, 0.05, 0.001, 0.002] },
      pose: { rvec: [3, 0.1, 0.2], tvec: [0, 0, 1.2] },
    }),
    downCamera({
      name: 'right',
      size: [60, 50],
      f: 90,
      distortion: { model: 'opencv', parameters: [0.1, 0, 0, 0] },
      pose: { rvec: [3.1, 0, -0.4], tvec: [0.1, 0, 1.2] },
    }),
  ];
  const objects = [{ name: 'shell', mesh: 'shell.vtu', displacement: { file: 'steps.npy' } }];
  const truth = [
    'position',
    'normal',
    'flow',
    'track',
    'match',
    'displacement',
    'strain',
    'element',
    'natural',
    'nodes',
  ];
  const frames = await framesOf({ cameras, objects, truth }, { folder });
  expect(frames).toHaveLength(3);
  const found = frames[1].cameras.left.truth;
  const expected = python(context, EXPECTED, cameras);
  const errors = Object.fromEntries(
    Object.keys(expected).flatMap((name) =>
      found[name] ? [[name, worstError(found[name].data, expected[name])]] : [],
    ),
  );
  context.annotate(JSON.stringify(errors));
  for (const name of ['flow', 'track', 'match-right']) expect(errors[name], name).toBeLessThanOrEqual(1e-9);
  for (const name of ['position', 'normal', 'displacement']) expect(errors[name], name).toBeLessThanOrEqual(1e-9);
  expect(errors.strain).toBeLessThanOrEqual(1e-10);

  const isInside = (list) =>
    Array.from(
      { length: list.length / 2 },
      (_, i) => +(Math.abs(list[2 * i] - 29.5) <= 30 && Math.abs(list[2 * i + 1] - 24.5) <= 25),
    );
  expect([...found['match-right-visible'].data]).toEqual(isInside(expected['match-right']));
  expect(worstError(found['nodes/shell'].data, expected.nodes)).toBeLessThanOrEqual(1e-9);
  expect([...found['nodes-visible/shell'].data]).toEqual(isInside(expected.nodes));
  expect(frames[2].cameras.left.truth.flow).toBeUndefined();

  const model = await readFeModel(`${folder}/shell.vtu`);
  expect(
    worstError(
      interpolateField(model.mesh, integrationPointsOf(found), await model.field('heat').read(0)).data,
      expected.heat,
    ),
  ).toBeLessThan(1e-9);
});

test.for([
  ['poses', { poses: [{ rotation: [10, 0, 0] }, { rotation: [25, -20, 70], position: [0.02, 0, 0.1] }] }],
  ['a rigid displacement', { displacement: { type: 'rigid', rotation: [25, -20, 70], translation: [0.02, 0, 0.1] } }],
])('strain is zero under rigid motion by %s', async ([, motion]) => {
  const { strain } = (
    await framesOf({ objects: [plane('plate', [2, 2], motion)], cameras: [downCamera()], truth: ['strain'] })
  )[1].cameras.cam.truth;
  expect(worstError(strain.data, everywhere([64, 48], [0, 0, 0]))).toBeLessThanOrEqual(1e-12);
});

test('strain takes world Y for x on a surface that faces along X', async () => {
  const objects = [
    plane('wall', [2, 2], {
      rotation: [90, 0, 90],
      displacement: {
        type: 'affine',
        gradient: [
          [0.1, 0.04],
          [0, -0.05],
        ],
      },
    }),
  ];
  const cameras = [downCamera({ size: [4, 3], pose: { position: [1, 0, 0], lookAt: [0, 0, 0] } })];
  const { strain } = (await framesOf({ objects, cameras, truth: ['strain'] }))[1].cameras.cam.truth;
  expect(
    worstError(
      strain.data,
      everywhere([4, 3], [(1.1 ** 2 - 1) / 2, (0.04 ** 2 + 0.95 ** 2 - 1) / 2, (1.1 * 0.04) / 2]),
    ),
  ).toBeLessThan(1e-12);
});

test('a camera that moves along its +x sees a flow of (−4, 0)', async () => {
  const poses = [0, -0.01].map((x) => ({ rvec: [Math.PI, 0, 0], tvec: [x, 0, 2] }));
  const { truth } = (
    await framesOf({ objects: [plane('wall', [9, 9])], cameras: [downCamera({ f: 800, poses })], truth: ['flow'] })
  )[0].cameras.cam;
  expect(worstError(truth.flow.data, everywhere([64, 48], [-4, 0]))).toBeLessThan(1e-10);
  expect(
    worstError(
      truth['flow-visible'].data,
      overPixels([64, 48], (x) => +(x >= 4)),
    ),
  ).toBe(0);
});

test.for([
  ['pinhole', {}, 0.5],
  ['orthographic', { projection: 'orthographic' }, 1],
])('the strip of wall that a square is about to cover is not visible: %s', async ([, lens, scale]) => {
  const square = plane('square', [0.2 * scale, 0.2 * scale], {
    poses: [{ position: [0, 0, 0.5] }, { position: [0.05 * scale, 0, 0.5] }],
  });
  const { truth } = (
    await framesOf({ objects: [plane('wall', [9, 9]), square], cameras: [downCamera(lens)], truth: ['flow'] })
  )[0].cameras.cam;
  const onRows = (y) => y >= 14 && y <= 33;
  expect(
    worstError(
      truth.flow.data,
      overPixels([64, 48], (x, y) => [onRows(y) && x >= 22 && x <= 41 ? 5 : 0, 0]),
    ),
  ).toBeLessThan(1e-10);
  expect(
    worstError(
      truth['flow-visible'].data,
      overPixels([64, 48], (x, y) => +!(onRows(y) && x >= 42 && x <= 46)),
    ),
  ).toBe(0);
});

test('a fisheye has truth and motion behind its own plane', async () => {
  const cameras = [
    downCamera({ size: [61, 61], f: 15, height: 0, distortion: { model: 'fisheye', parameters: [0, 0, 0, 0] } }),
  ];
  const objects = [{ name: 'room', shape: { type: 'box', size: [2, 2, 2] }, poses: [{}, { rotation: [0, 0, 90] }] }];
  const { truth } = (await framesOf({ objects, cameras, truth: ['depth', 'range', 'flow'] }))[0].cameras.cam;
  const rangeAt = (x, y) => {
    const [angle, turn] = [Math.hypot(x - 30, y - 30) / 15, Math.atan2(y - 30, x - 30)];
    return (
      1 /
      Math.max(...[Math.cos(angle), Math.sin(angle) * Math.cos(turn), Math.sin(angle) * Math.sin(turn)].map(Math.abs))
    );
  };
  expect(worstError(truth.range.data, overPixels([61, 61], rangeAt))).toBeLessThan(1e-12);
  expect(
    worstError(
      truth.depth.data,
      overPixels([61, 61], (x, y) => rangeAt(x, y) * Math.cos(Math.hypot(x - 30, y - 30) / 15)),
    ),
  ).toBeLessThan(1e-12);
  expect(
    worstError(
      truth.flow.data,
      overPixels([61, 61], (x, y) => [y - x, 60 - x - y]),
    ),
  ).toBeLessThan(1e-9);
  expect(new Set(truth['flow-visible'].data)).toEqual(new Set([1]));
});

describe('a rolling shutter', () => {
  const shutter = { exposure: 8, readout: 24 };
  const timeOf = (frame, row) => frame + 0.1 + (0.6 * row) / 48;

  test('takes truth at the middle of each row, and lands points at the time of their own row', async (context) => {
    const poses = [0, 1, 2, 3].map((k) => ({ position: [0.05 * k, -0.08 * k, 0] }));
    const cameras = [downCamera({ shutter }), downCamera({ name: 'global' })];
    const frames = await framesOf({
      frames: 3,
      cameras,
      objects: [plane('plate', [4, 4], { poses })],
      truth: ['uv', 'flow', 'track', 'match', 'displacement'],
    });
    const { truth } = frames[1].cameras.cam;
    // The plate moves 5 px right and 8 px down a frame, so a point lands d frames later where d = 1 + 0.6·8d/48.
    const later = 1 / (1 - 0.1);
    const errors = [
      worstError(
        truth.uv.data,
        overPixels([64, 48], (x, y) => [
          0.5 + (x - 31.5 - 5 * timeOf(1, y)) / 400,
          0.5 + (y - 23.5 - 8 * timeOf(1, y)) / 400,
        ]),
      ),
      ...[truth.flow, truth.track].map(({ data }) => worstError(data, everywhere([64, 48], [5 * later, 8 * later]))),
      worstError(truth.displacement.data, everywhere([64, 48], [0.05 * later, -0.08 * later, 0])),
      worstError(
        truth['match-global'].data,
        overPixels([64, 48], (x, y) => [x - 5 * timeOf(0, y), y - 8 * timeOf(0, y)]),
      ),
    ];
    context.annotate(String(Math.max(...errors)));
    expect(Math.max(...errors)).toBeLessThanOrEqual(1e-9);
    expect(
      worstError(
        truth['flow-visible'].data,
        overPixels([64, 48], (x, y) => +(x + 5 * later <= 63.5 && y + 8 * later <= 47.5)),
      ),
    ).toBe(0);
  });

  test('turns things along the shortest arc, and moves a camera by its centre', async () => {
    const objects = [plane('disc', [4, 4], { poses: [{ rotation: [0, 0, 170] }, { rotation: [0, 0, -130] }] })];
    const poses = [0, 1].map((k) => ({
      position: [0.3 + 0.1 * k, 0, 1],
      lookAt: [0.3 + 0.1 * k, 0, 0],
      up: [-Math.sin(0.5 * k), Math.cos(0.5 * k), 0],
    }));
    const { uv } = (await framesOf({ objects, cameras: [downCamera({ shutter, poses })], truth: ['uv'] }))[0].cameras
      .cam.truth;
    const turn = ([x, y], angle) => [
      x * Math.cos(angle) - y * Math.sin(angle),
      x * Math.sin(angle) + y * Math.cos(angle),
    ];
    const expected = overPixels([64, 48], (x, y) => {
      const time = timeOf(0, y);
      const seen = turn([(x - 31.5) / 100, (23.5 - y) / 100], 0.5 * time);
      const [u, v] = turn([seen[0] + 0.3 + 0.1 * time, seen[1]], (-(170 + 60 * time) * Math.PI) / 180);
      return [0.5 + u / 4, 0.5 - v / 4];
    });
    expect(worstError(uv.data, expected)).toBeLessThan(1e-12);
  });

  test('loses no triangle of a fine mesh that spins and deforms', async () => {
    const object = {
      name: 'ball',
      shape: { type: 'sphere', radius: 2, divisions: [200, 100] },
      poses: [{}, { rotation: [70, 0, 0] }],
      displacement: {
        type: 'affine',
        gradient: [
          [0.2, 0],
          [0, 0],
        ],
      },
    };
    for (const lens of [{}, { f: 20, distortion: { model: 'fisheye', parameters: [0, 0, 0, 0] } }]) {
      const { triangle } = (
        await framesOf({
          objects: [object],
          frames: 1,
          cameras: [downCamera({ shutter, ...lens })],
          truth: ['triangle'],
        })
      )[0].cameras.cam.truth;
      expect(Math.min(...triangle.data)).toBeGreaterThanOrEqual(0);
    }
  });
});

describe('fields without a solver', () => {
  const trackOf = async (object, options) =>
    (await framesOf({ objects: [object], frames: 3, cameras: [downCamera()], truth: ['track'] }, options))[2].cameras
      .cam.truth.track.data;

  test.for([
    [{ type: 'rigid', translation: [0.01, 0.02, 0] }, () => [2, -4], 1e-10],
    [{ type: 'rigid', rotation: [0, 0, 45], center: [0.1, 0, 0] }, (x, y) => [-y - (x - 10), y - (x - 10)], 1e-10],
    [
      {
        type: 'affine',
        gradient: [
          [0.01, 0.02],
          [0.03, 0.04],
        ],
        factors: [0, 1, -1],
      },
      (x, y) => [-0.01 * x - 0.02 * y, 0.03 * x + 0.04 * y],
      1e-10,
    ],
    [
      { type: 'sinusoidal', amplitude: [0.005, 0, 0], wavelength: 0.2, direction: [3, 4, 0], phase: 30 },
      (x, y) => [Math.sin(((0.6 * x + 0.8 * y) * Math.PI) / 10 + Math.PI / 6), 0],
      5e-4,
    ],
    [
      { type: 'star', amplitude: [0, 0.005, 0], wavelengths: [0.1, 0.5] },
      (x, y) => [0, -Math.cos((2 * Math.PI * y) / (30 + x / 2))],
      5e-4,
    ],
  ])('%j', async ([displacement, trackAt, tolerance]) => {
    const expected = overPixels([64, 48], (x, y) => trackAt(x - 31.5, 23.5 - y));
    expect(worstError(await trackOf(plane('plate', [0.8, 0.6], { displacement })), expected)).toBeLessThan(tolerance);
  });

  test('displacement is added before scale and pose', async () => {
    const object = plane('plate', [1, 1], {
      scale: 3,
      rotation: [0, 0, 90],
      displacement: { type: 'rigid', translation: [0.01, 0, 0], scale: 0.5 },
    });
    expect(worstError(await trackOf(object), everywhere([64, 48], [0, -3]))).toBeLessThan(1e-10);
  });

  test('a mesh too coarse for its wave is warned of', async () => {
    const warnings = [];
    const displacement = { type: 'sinusoidal', amplitude: [0.005, 0, 0], wavelength: 0.2 };
    await trackOf(
      { name: 'plate', shape: { type: 'plane', divisions: [5, 5] }, displacement },
      { onWarning: (message) => warnings.push(message) },
    );
    expect(warnings).toEqual([expect.stringContaining('too coarse for its sinusoidal field')]);
  });
});
