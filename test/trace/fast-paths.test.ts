import { expect, test } from 'vitest';
import { Camera, createRayCaster, traceCamera } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { planeMesh, sphereMesh } from '../../src/mesh/shapes.js';
import { GridStore } from '../../src/trace/grid-store.js';
import { PixelRays } from '../../src/trace/pixel-rays.js';
import { CUBE_FACES, RayBatch } from '../../src/trace/ray-batch.js';
import { TileGrid } from '../../src/trace/tile-grid.js';
import { Tracer } from '../../src/trace/tracer.js';
import { downCamera, overPixels, worstError } from '../helpers/scenes.js';

function joined(meshes) {
  const [positions, triangles] = [[], []];
  for (const [mesh, place] of meshes) {
    for (const vertex of mesh.triangles) triangles.push(vertex + positions.length / 3);
    for (let i = 0; i < mesh.positions.length; i += 3) positions.push(...place(...mesh.positions.slice(i, i + 3)));
  }
  return { vertices: Float64Array.from(positions), triangles: Int32Array.from(triangles) };
}

/** A wavy sheet, with all that could wrongly be taken for harmless: a double, a back, a cut, specks and a floor. */
function clutter(seed) {
  const random = new Random(seed);
  const [sheet, square] = [planeMesh([2, 2], [12, 12]), planeMesh([1, 1], [1, 1])];
  const wavy = (lift) => (x, y) => [x, y, 2 + lift + 0.1 * Math.sin(3 * x + seed) * Math.cos(2 * y)];
  const specks = Array.from({ length: 30 }, () => {
    const [x, y, z] = [random.between(-0.4, 0.4), random.between(-0.4, 0.4), 10 ** random.between(-4, 0.3)];
    const size = 10 ** random.between(-2.3, -1.3);
    return [square, (a, b) => [z * (x + size * a), z * (y + size * b), z]];
  });
  return joined([
    [{ ...sheet, triangles: sheet.triangles.slice(300, 360) }, wavy(0)],
    [sheet, wavy(0.001)],
    [sheet, wavy(0)],
    [square, (a, b) => [0.5 * a - 0.4, 0.5 * b, 2 + a]],
    [square, (a, b) => [9 * a, 0.7 + 0.1 * a, 9 * b]],
    [sphereMesh(0.1, [150, 75]), (x, y, z) => [x + 0.3, y - 0.3, z + 1.5]],
    ...specks,
  ]);
}

const SIDE = 160;
const WINDOW = { left: -0.7, right: 0.7, top: -0.7, bottom: 0.7 };

/** Row after row. Every tenth runs along the sheet's edges when the rays are parallel. */
function sweepOfRays() {
  const rays = new RayBatch(SIDE * SIDE);
  for (let i = 0; i < rays.count; i++) {
    rays.x[i] = ((i % SIDE) - SIDE / 2) / 120;
    rays.y[i] = (Math.floor(i / SIDE) - SIDE / 2) / 120;
  }
  return rays;
}

/** The index of the first ray whose hit differs in any bit, or −1. */
const firstDifference = (a, b) =>
  a.triangle.findIndex((_, i) => ['triangle', 'u', 'v', 't'].some((name) => !Object.is(a[name][i], b[name][i])));

test.for(['pinhole', 'parallel', 'sphere'])('%s rays in rows hit, to the bit, what each hits alone', (kind) => {
  for (const seed of [1, 2, 3]) {
    const geometry = clutter(seed);
    const [together, alone, one] = [sweepOfRays(), sweepOfRays(), new RayBatch(1)];
    new Tracer(geometry, kind, { count: together.count, windows: [] }).trace(together);
    const tracer = new Tracer(geometry, kind, { count: 1e6, windows: [WINDOW] });
    for (let i = alone.count - 1; i >= 0; i--) {
      [one.x[0], one.y[0]] = [alone.x[i], alone.y[i]];
      tracer.trace(one);
      for (const name of ['triangle', 'u', 'v', 't']) alone[name][i] = one[name][0];
    }
    expect(new Set(together.triangle).size).toBeGreaterThan(200);
    expect(firstDifference(together, alone)).toBe(-1);
  }
});

test('tiles find what a tree finds, where triangles are crowded and where they are large', async () => {
  const { vertices: positions, triangles } = clutter(4);
  const camera = Camera.from(downCamera({ size: [120, 90], f: 110, pose: { rvec: [0.01, 0, 0.3], tvec: [0, 0, 0] } }));
  const { origins, directions } = camera.rays(overPixels([120, 90], (x, y) => [x, y]));
  const expected = (await createRayCaster({ positions, triangles })).cast(origins, directions);
  const hits = traceCamera(camera, { positions, triangles });
  expect(hits.triangle).toEqual(expected.triangle);
  expect(worstError(hits.range, expected.range)).toBeLessThan(1e-12);
});

test('triangles shared out among several kernels are hit as in one', () => {
  const geometry = clutter(5);
  const [inOne, inSeveral] = [undefined, 60_000].map((mostBytes) => {
    const [store, rays] = [new GridStore(geometry, mostBytes), sweepOfRays()];
    const grid = new TileGrid(store, CUBE_FACES[0], undefined, WINDOW, rays.count);
    expect(store.upload(undefined).length > 1).toBe(mostBytes !== undefined);
    expect(grid.trace(rays.x, rays.y, 7, rays.count, { depth: 0, triangle: Infinity }, rays)).toBe(rays.count);
    return rays;
  });
  expect(firstDifference(inOne, inSeveral)).toBe(-1);
});

test.for([
  ['a mild lens', 5000, { model: 'opencv', parameters: [-0.2, 0.1, 0.001, -0.002] }],
  ['a lens past its fold', 3000, { model: 'opencv', parameters: [-0.3, 0, 0.01, 0.01] }],
  ['a fisheye', 1200, { model: 'fisheye', parameters: [0.01, 0, 0, 0] }],
])('rows of rays through %s, new or kept, are those of each pixel alone', ([, f, distortion]) => {
  const intrinsics = { fx: f, fy: 1.01 * f, cx: 2501.3, cy: 20.2, skew: 3 };
  const camera = Camera.from(downCamera({ size: [5000, 40], intrinsics, distortion }));
  const ray = new Float64Array(3);
  const errorPx = (rays, offsetX, y) => {
    const expected = overPixels([5000, 1], (x) =>
      camera.rayFromPixel(x + offsetX, y, ray) ? [ray[0], ray[1]] : [Number.NaN, Number.NaN],
    );
    const actual = overPixels([5000, 1], (x) => [rays.x[x], rays.y[x]]);
    return f * worstError(actual, expected);
  };
  for (const row of [0, 21, 0, 21]) {
    const rays = new RayBatch(5000);
    new PixelRays(camera).exact(row, rays);
    expect(errorPx(rays, 0, row)).toBeLessThan(1e-8);
  }
  const rays = new RayBatch(5000);
  new PixelRays(camera).sample(-0.3, 12.4, rays);
  expect(errorPx(rays, -0.3, 12.4)).toBeLessThan(1e-4);
});
