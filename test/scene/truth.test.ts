import { describe, expect, test } from 'vitest';
import { createScene } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { cross, dot, normalized, subtract, vec3At } from '../../src/math/vector.js';
import { python, sharedData } from '../helpers/programs.js';
import { downCamera, framesOf, levelsOf, overPixels, worstError, writeInput } from '../helpers/scenes.js';

const plane = (name, size, rest = {}) => ({ name, shape: { type: 'plane', size }, ...rest });

test('depth and range are told apart, and a centred camera is symmetric', async () => {
  const cameras = [
    downCamera({ size: [751, 1], f: 500, height: 2 }),
    downCamera({ name: 'small', size: [4, 4], f: 4 }),
  ];
  const [{ cameras: seen }] = await framesOf({ cameras, objects: [plane('wall', [9, 9])], truth: ['depth', 'range'] });
  expect(worstError([seen.cam.truth.depth.data[0], seen.cam.truth.range.data[0]], [2, 2.5])).toBeLessThan(1e-12);
  expect(
    worstError(
      seen.small.truth.range.data,
      overPixels([4, 4], (x, y) => Math.hypot(1, (x - 1.5) / 4, (y - 1.5) / 4)),
    ),
  ).toBeLessThan(1e-12);
});

test('depths and indices are never blended, with supersampling and distortion', async () => {
  const cameras = [downCamera({ height: 2, distortion: { model: 'opencv', parameters: [-0.2, 0, 0, 0] } })];
  const objects = [plane('wall', [9, 9]), plane('square', [0.2, 0.2], { position: [0, 0, 1], rotation: [0, 0, 20] })];
  const { depth, object } = (await framesOf({ cameras, objects, samples: 16, truth: ['depth', 'object'] }))[0].cameras
    .cam.truth;
  expect(new Set(object.data)).toEqual(new Set([0, 1]));
  expect(
    worstError(
      depth.data,
      Array.from(object.data, (index) => 2 - index),
    ),
  ).toBeLessThan(1e-12);
});

test('pixels past the fold of a lens are misses that show the background, with a warning', async () => {
  const warnings = [];
  const cameras = [
    downCamera({ size: [200, 200], f: 100, distortion: { model: 'opencv', parameters: [-0.5, 0, 0, 0] } }),
  ];
  const scene = {
    cameras,
    background: 1,
    objects: [plane('wall', [9, 9], { material: { color: 0 } })],
    truth: ['triangle', 'depth'],
  };
  const { truth, image } = (await framesOf(scene, { onWarning: (message) => warnings.push(message) }))[0].cameras.cam;
  const isPast = overPixels([200, 200], (x, y) => +(Math.hypot(x - 99.5, y - 99.5) > 100 * Math.sqrt(8 / 27)));
  expect(
    worstError(
      truth.triangle.data.map((index) => +(index < 0)),
      isPast,
    ),
  ).toBe(0);
  expect(
    worstError(
      truth.depth.data,
      isPast.map((past) => (past ? Number.NaN : 1)),
    ),
  ).toBeLessThan(1e-12);
  expect(worstError(levelsOf(image), isPast)).toBe(0);
  expect(warnings).toEqual([
    expect.stringMatching(/camera "cam": about 7\d % of its pixels lie outside the valid field/),
  ]);
});

test("shuffled triangles keep their files' numbers, with thirds at their centroids", async () => {
  const random = new Random(1);
  const places = [0, 10].map((firstColumn) =>
    Array.from({ length: 100 }, (_, i) => [firstColumn + (i % 10), Math.floor(i / 10), random.uniform()]).sort(
      (a, b) => a[2] - b[2],
    ),
  );
  const objects = places.map((cells, i) => {
    const lines = cells.map(
      ([x, y]) =>
        `${[
          [-0.3, -0.2],
          [0.3, -0.2],
          [0, 0.4],
        ]
          .map(([dx, dy]) => `v ${x - 9.5 + dx} ${4.5 - y + dy} 0\n`)
          .join('')}f -3 -2 -1\n`,
    );
    return { name: `mesh ${i}`, mesh: writeInput('mesh.obj', lines.join('')) };
  });
  const { truth } = (
    await framesOf({
      objects,
      cameras: [downCamera({ size: [20, 10], f: 1 })],
      truth: ['object', 'triangle', 'barycentric'],
    })
  )[0].cameras.cam;
  for (const [object, cells] of places.entries()) {
    expect(cells.map(([x, y]) => [truth.object.data[20 * y + x], truth.triangle.data[20 * y + x]])).toEqual(
      cells.map((_, triangle) => [object, triangle]),
    );
  }
  expect(worstError(truth.barycentric.data, Array(400).fill(1 / 3))).toBeLessThan(1e-12);
});

test('scale applies first, then rotations about the fixed X, Y and Z, as SciPy has them', async (context) => {
  const placed = { scale: [2, -1, 3], rotation: [20, -35, 110], position: [0.1, 0.05, -1] };
  const objects = [plane('plate', [0.4, 0.3], placed)];
  const [{ cameras, meshes }] = await framesOf({
    objects,
    cameras: [downCamera()],
    truth: ['position', 'normal', 'uv', 'mesh'],
  });
  const { position, normal, uv } = cameras.cam.truth;
  const expected = python(
    context,
    `from scipy.spatial.transform import Rotation
R = Rotation.from_euler('xyz', data['rotation'], degrees=True)
place = lambda u, v: R.apply(np.stack([(u - 0.5) * 0.4, (0.5 - v) * 0.3, 0 * u], 1) * data['scale']) + data['position']
u, v = np.array(data['uv'], float).reshape(-1, 2).T
result = [place(u, v).ravel(), (R.apply([0, 0, 1]) + 0 * u[:, None]).ravel(), place(np.array([0., 1, 0, 1]), np.array([0., 0, 1, 1])).ravel()]`,
    { ...placed, uv: uv.data },
  );
  expect(uv.data.filter(Number.isFinite).length).toBeGreaterThan(500);
  for (const [i, { data }] of [position, normal, meshes.plate].entries())
    expect(worstError(data, expected[i])).toBeLessThan(1e-12);
});

test.for([
  [{ type: 'box', size: [1, 2, 3], divisions: [2, 3, 1] }, 6],
  [{ type: 'sphere', radius: 2, divisions: [256, 128] }, (32 * Math.PI) / 3],
  [{ type: 'cylinder', radius: 1, height: 3, divisions: [256, 2] }, 3 * Math.PI],
])('%j is closed and faces outwards', async ([shape, volume]) => {
  const { positions, triangles } = (
    await createScene({ version: 1, objects: [{ name: 'a', shape }], cameras: [downCamera()] })
  ).stage.bodies[0].mesh;
  let sum = 0;
  for (let i = 0; i < triangles.length; i += 3) {
    const [a, b, c] = [0, 1, 2].map((corner) => subtract(vec3At(positions, triangles[i + corner]), [5, 6, 7]));
    sum += dot(a, cross(b, c)) / 6;
  }
  expect(sum / volume).toBeCloseTo(1, 3);
});

test('a look-at pose puts its target on the axis and its up direction at the top', async () => {
  const cameras = [downCamera({ size: [3, 3], pose: { position: [1, -2, 1.5], lookAt: [0.2, 0.1, 0] } })];
  const { position } = (await framesOf({ cameras, objects: [plane('floor', [9, 9])], truth: ['position'] }))[0].cameras
    .cam.truth;
  expect(worstError(vec3At(position.data, 4), [0.2, 0.1, 0])).toBeLessThan(1e-12);
  expect(
    worstError(normalized(subtract(vec3At(position.data, 1), vec3At(position.data, 4))), normalized([-0.8, 2.1, 0])),
  ).toBeLessThan(1e-9);
});

describe('cameras from calibration files', () => {
  const rigOf = async (context, settings, file = 'kalibr_radtan_kaist.yaml') => {
    const path = sharedData(context, 'calibration', file);
    return (await createScene({ version: 1, cameras: settings ? { file: path, ...settings } : path })).cameras;
  };
  const relativePose = (context, cameras) =>
    python(
      context,
      `import cv2
(a, s), (b, t) = [(cv2.Rodrigues(np.array(c['pose']['rvec'], float))[0], np.array(c['pose']['tvec'])) for c in data[:2]]
result = np.concatenate([(b @ a.T).ravel(), t - b @ a.T @ s, -a.T @ s])`,
      cameras,
    );

  test('are placed as one rigid rig, and get a sensor', async (context) => {
    const own = relativePose(context, await rigOf(context));
    const posed = await rigOf(context, {
      pose: { position: [1, 2, 3], lookAt: [0, 0, 0] },
      sensor: { preset: 'cmos-3.45um' },
    });
    expect(worstError(relativePose(context, posed), [...own.slice(0, 12), 1, 2, 3])).toBeLessThan(1e-12);
    expect(posed.map(({ sensor }) => sensor.bits)).toEqual(posed.map(() => 12));
    const placed = await rigOf(context, { place: { position: [4, 5, 6], rotation: [10, 20, 30] }, scale: 1000 });
    expect(
      worstError(relativePose(context, placed), [
        ...own.slice(0, 9),
        ...own.slice(9, 12).map((value) => 1000 * value),
        4,
        5,
        6,
      ]),
    ).toBeLessThan(1e-9);
  });

  test('can be picked by name', async (context) => {
    expect((await rigOf(context, { select: ['cam1'] })).map(({ name }) => name)).toEqual(['cam1']);
    await expect(rigOf(context, { select: ['cam9'] })).rejects.toThrow(/no camera "cam9".*cam0/);
  });
});
