import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Camera, createRayCaster, Hits, InputError, traceCamera } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { add, cross, dot, scaled, subtract, vec3At } from '../../src/math/vector.js';
import { planeMesh, sphereMesh } from '../../src/mesh/shapes.js';
import { python } from '../helpers/programs.js';
import { downCamera, overPixels, worstError } from '../helpers/scenes.js';

/** Möller and Trumbore's test on every triangle: no tiles, no shear. */
function bruteForce({ positions, triangles }, origin, direction) {
  let best = { triangle: -1, u: Number.NaN, v: Number.NaN, range: Number.NaN };
  for (let triangle = 0; 3 * triangle < triangles.length; triangle++) {
    const [a, b, c] = [0, 1, 2].map((corner) => vec3At(positions, triangles[3 * triangle + corner]));
    const [e1, e2, s] = [subtract(b, a), subtract(c, a), subtract(origin, a)];
    const [p, q] = [cross(direction, e2), cross(s, e1)];
    const [u, v, range] = [dot(s, p), dot(direction, q), dot(e2, q)].map((value) => value / dot(e1, p));
    if (u >= 0 && v >= 0 && u + v <= 1 && range > 0 && !(range >= best.range)) best = { triangle, u, v, range };
  }
  return best;
}

function expectBruteForce(hits, mesh, { origins, directions }) {
  const expected = Array.from({ length: hits.count }, (_, i) =>
    bruteForce(mesh, vec3At(origins, i), vec3At(directions, i)),
  );
  expect([...hits.triangle]).toEqual(expected.map(({ triangle }) => triangle));
  expect(
    worstError(
      hits.barycentric,
      expected.flatMap(({ u, v }) => [u, v]),
    ),
  ).toBeLessThan(1e-8);
  expect(
    worstError(
      hits.range,
      expected.map(({ range }) => range),
    ),
  ).toBeLessThan(1e-9);
}

/** Triangles of all sizes, all around the origin, so that many cross the camera's plane. */
function soup(seed, count) {
  const random = new Random(seed);
  const point = (reach) => [0, 1, 2].map(() => random.between(-reach, reach));
  const positions = Array.from({ length: count }, () => {
    const [centre, size] = [point(2), 10 ** random.between(-1.5, 0.5)];
    return [0, 1, 2].flatMap(() => add(centre, point(size)));
  }).flat();
  return { positions, triangles: Array.from({ length: 3 * count }, (_, i) => i) };
}

const pose = { rvec: [0.3, -0.2, 0.1], tvec: [0.1, 0.05, 0.2] };
const allPixels = (camera) => overPixels([camera.width, camera.height], (x, y) => [x, y]);

describe('against brute force', () => {
  test.for([
    ['pinhole', {}],
    ['distorted, past its fold', { distortion: { model: 'opencv', parameters: [-0.3, 0, 0.01, 0.01] } }],
    ['fisheye past 180°', { f: 7, distortion: { model: 'fisheye', parameters: [0.01, 0, 0, 0] } }],
    ['orthographic', { f: 8, projection: 'orthographic' }],
  ])('%s', ([, lens]) => {
    const camera = Camera.from(downCamera({ size: [32, 24], f: 20, pose, ...lens }));
    const rays = camera.rays(allPixels(camera));
    fc.assert(
      fc.property(fc.nat(), (seed) => {
        const mesh = soup(seed, 120);
        expectBruteForce(traceCamera(camera, mesh), mesh, rays);
      }),
      { seed: 1, numRuns: 8 },
    );
  });

  test('a crowd of small triangles in one tile of a large scene', () => {
    const ball = sphereMesh(0.02, [40, 20]);
    const camera = Camera.from(
      downCamera({ size: [300, 300], f: 200, pose: { rvec: [0.3, 0.2, 0.1], tvec: [0.0013, 0.0021, 1] } }),
    );
    const near = overPixels([12, 12], (x, y) => [x + 144, y + 144]);
    const inCrop = overPixels([300, 300], (x, y) => +(x >= 144 && x < 156 && y >= 144 && y < 156));
    const hits = traceCamera(camera, ball).filter(inCrop);
    expect(hits.filter().count).toBeGreaterThan(40);
    expectBruteForce(hits, ball, camera.rays(near));
  });

  test('arbitrary rays, far from the origin', async () => {
    const random = new Random(2);
    const mesh = soup(3, 300);
    mesh.positions = mesh.positions.map((value) => value + 5000);
    const origins = Array.from({ length: 1500 }, () => 5000 + random.between(-3, 3));
    const directions = Array.from({ length: 500 }, (_, i) => {
      const direction =
        i < 30 ? [+(i % 3 === 0), +(i % 3 === 1), -(i % 3 === 2)] : [random.normal(), random.normal(), random.normal()];
      return scaled(direction, 1 / Math.hypot(...direction));
    }).flat();
    const caster = await createRayCaster(mesh);
    expectBruteForce(caster.cast(origins, directions), mesh, { origins, directions });
    expect(caster.cast([0, 0, 0], [0, 0, 0, Number.NaN, 1, 1]).triangle).toEqual(Int32Array.of(-1, -1));
    expect(() => caster.cast([0, 0, 0, 1, 1, 1], [1, 0, 0])).toThrow(InputError);
  });
});

describe('no cracks', () => {
  test.for([1, 0.1, 1 / 3])('pixel rays through every vertex and edge of a grid of pitch %f', (pitch) => {
    const mesh = planeMesh([40 * pitch, 40 * pitch], [20, 20]);
    for (const projection of ['perspective', 'orthographic']) {
      const camera = Camera.from(downCamera({ size: [39, 39], f: 1 / pitch, projection }));
      const hits = traceCamera(camera, mesh);
      expect(hits.filter().count).toBe(39 * 39);
      expect(traceCamera(camera, mesh).triangle).toEqual(hits.triangle);
    }
  });

  test('rays aimed at the vertices and edges of a closed mesh, from inside', async () => {
    const mesh = sphereMesh(1.3, [23, 11]);
    const origin = [0.11, -0.23, 0.37];
    const targets = Array.from(mesh.triangles, (vertex, corner) => {
      const [a, b] = [vertex, mesh.triangles[corner - (corner % 3) + ((corner + 1) % 3)]].map((index) =>
        vec3At(mesh.positions, index),
      );
      return [a, add(a, scaled(subtract(b, a), 0.3))];
    }).flat();
    const hits = (await createRayCaster(mesh)).cast(
      origin,
      targets.flatMap((target) => subtract(target, origin)),
    );
    expect(worstError(hits.interpolate(mesh, mesh.positions), targets.flat())).toBeLessThan(1e-12);
    for (const lookAt of targets.filter((_, i) => i % 7 === 0)) {
      const camera = Camera.from(
        downCamera({ size: [3, 3], f: 1e9, pose: { position: origin, lookAt, up: [1, 2, 3] } }),
      );
      expect(traceCamera(camera, mesh).filter().count).toBe(9);
    }
  });

  test('a triangle seen edge-on or without area hides nothing', () => {
    const positions = [
      -1, 0, 0.2, 1, 0, 0.2, 0, 0, 0.5, 0.1, 0.1, 0.3, 0.2, 0.2, 0.3, 0.3, 0.3, 0.3, -9, -9, 0, 9, -9, 0, 0, 9, 0,
    ];
    const hits = traceCamera(
      Camera.from(
        downCamera({ size: [21, 21], f: 10, pose: { rvec: [0, 0, 0], tvec: [0, 0, -1] }, projection: 'orthographic' }),
      ),
      {
        positions: positions.map((value, i) => (i % 3 === 2 ? 3 - value : value)),
        triangles: [0, 1, 2, 3, 4, 5, 6, 7, 8],
      },
    );
    expect(new Set(hits.triangle)).toEqual(new Set([2]));
  });
});

test('a point rebuilt from (triangle, u, v) is projected by OpenCV onto its pixel, 500 units from the origin', (context) => {
  const mesh = sphereMesh(0.5, [90, 45]);
  mesh.positions = mesh.positions.map((value, i) => value + [500, -500, 500][i % 3]);
  const lens = [-0.25, 0.05, 0.001, -0.002, 0];
  const camera = Camera.from({
    name: 'cam',
    size: [160, 120],
    intrinsics: { fx: 140, fy: 150, cx: 82.3, cy: 57.1 },
    distortion: { model: 'opencv', parameters: lens },
    pose: { position: [500.3, -500.5, 500.3], lookAt: [500, -500, 500] },
  });
  const hits = traceCamera(camera, mesh);
  expect(hits.filter().count).toBe(160 * 120);
  const projected = python(
    context,
    `import cv2
corners = np.reshape(data['positions'], (-1, 3))[np.reshape(data['triangles'], (-1, 3))[data['triangle']]]
u, v = np.reshape(data['barycentric'], (-1, 2)).T[..., None]
points = (1 - u - v) * corners[:, 0] + u * corners[:, 1] + v * corners[:, 2]
K = np.array([[140, 0, 82.3], [0, 150, 57.1], [0, 0, 1]])
result = cv2.projectPoints(points, np.array(data['pose'][:3]), np.array(data['pose'][3:]), K, np.array(data['lens']))[0].ravel()`,
    { ...mesh, ...hits, lens, pose: camera.extrinsic.parameters },
  );
  const error = worstError(projected, allPixels(camera));
  context.annotate(`${error} px`);
  expect(error).toBeLessThanOrEqual(1e-9);
});

describe('Hits', () => {
  const mesh = { positions: Float64Array.of(0, 0, 0, 2, 0, 0, 0, 4, 0), triangles: Int32Array.of(0, 1, 2) };
  const hits = new Hits(
    Int32Array.of(0, -1, 0, 0),
    Float64Array.of(0.5, 0.25, Number.NaN, Number.NaN, Number.NaN, 0, 0, 1),
    [2, 2],
  );

  test('mask and filter', () => {
    expect([...hits.validMask()]).toEqual([1, 0, 0, 1]);
    expect(hits.filter()).toEqual(new Hits(Int32Array.of(0, 0), Float64Array.of(0.5, 0.25, 0, 1)));
    expect(hits.filter([false, true, false, false]).triangle).toEqual(Int32Array.of(-1));
  });

  test('interpolate vertex and corner attributes of any size', () => {
    expect([...hits.interpolate(mesh, [10, 20, 50])]).toEqual([25, Number.NaN, Number.NaN, 50]);
    expect([...hits.filter().interpolate(mesh, mesh.positions)]).toEqual([1, 1, 0, 0, 4, 0]);
    expect([
      ...hits.filter().interpolate(mesh, { values: Float64Array.of(1, 2, 3, 4), indices: Int32Array.of(1, 1, 0) }, 2),
    ]).toEqual([2.5, 3.5, 1, 2]);
  });

  test('refuse what does not fit', () => {
    expect(() => new Hits(Int32Array.of(0), Float64Array.of(0))).toThrow(InputError);
    expect(() => hits.interpolate(mesh, [1, 2])).toThrow(/each of the 3 vertices/);
    expect(() => traceCamera(Camera.from(downCamera()), { ...mesh, triangles: [0, 1, 3] })).toThrow(
      /triangle 0 uses vertex 3/,
    );
  });
});
