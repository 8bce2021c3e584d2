import { expect, test } from 'vitest';
import { buildLevels } from '../../src/image/texture.js';
import { createScene } from '../../src/index.js';
import { Random } from '../../src/math/random.js';
import { Canvas } from '../../src/render/canvas.js';
import { PaintStore } from '../../src/render/paint-store.js';
import { renderBand } from '../../src/render/render-band.js';
import { developBand } from '../../src/render/sensor.js';
import { Shots } from '../../src/scene/shots.js';
import { View } from '../../src/scene/view.js';
import { PixelRays } from '../../src/trace/pixel-rays.js';
import { RayBatch } from '../../src/trace/ray-batch.js';
import { downCamera, overPixels, worstError, writeInput } from '../helpers/scenes.js';

/** A dome of n × n eight-node quadrangles or twice as many six-node triangles, as a VTK file. */
function writeDome(cell, n) {
  const side = 2 * n + 1;
  const nodes = Array.from({ length: side * side }, (_, i) => {
    const [x, y] = [(i % side) / (2 * n) - 0.5, Math.floor(i / side) / (2 * n) - 0.5];
    return `${x + 0.02 * y * y} ${y} ${0.05 * Math.cos(3 * x) * Math.cos(3 * y)}`;
  });
  const [type, layouts] =
    cell === 'quad8' ? [23, ['00 20 22 02 10 21 12 01']] : [22, ['00 20 02 10 11 01', '20 22 02 21 12 11']];
  const cells = Array.from({ length: n * n }, (_, i) =>
    layouts.map((layout) => layout.split(' ').map(([a, b]) => (2 * Math.floor(i / n) + +b) * side + 2 * (i % n) + +a)),
  ).flat();
  const lines = [
    `# vtk DataFile Version 3.0\ndome\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ${nodes.length} double`,
    ...nodes,
    `CELLS ${cells.length} ${cells.length * (cells[0].length + 1)}`,
    ...cells.map((indices) => [indices.length, ...indices].join(' ')),
    `CELL_TYPES ${cells.length}`,
    ...cells.map(() => type),
  ];
  return writeInput('dome.vtk', `${lines.join('\n')}\n`);
}

async function shotOf(objects, camera, samples) {
  const scene = await createScene({ version: 1, renderer: { samples }, objects, cameras: [downCamera(camera)] });
  return new Shots(scene).at(0);
}

const speckled = (speckle, color = 1) => ({ speckle: { diameter: 0.03, ...speckle }, color, unlit: true });

test.for(['perspective', 'orthographic'])(
  '%s speckles are the same from the kernel and the plain code',
  async (projection) => {
    const ball = { type: 'sphere', radius: 0.2 };
    const objects = [
      { name: 'dome', mesh: writeDome('quad8', 4), material: speckled({ softness: 0, coverage: 0.7 }) },
      { name: 'ball', shape: ball, position: [0.3, 0, 0.2], material: speckled({ softness: 1 }, [1, 0.5, 0.2]) },
      { name: 'far', shape: { type: 'plane', size: [60, 0.3] }, position: [-29, 0.3, 0.1], material: speckled({}) },
    ];
    const shot = await shotOf(objects, { size: [201, 150], f: 170, projection }, 4);
    const [quick, plain] = [undefined, 0].map((bytes) =>
      renderBand(new View(shot, 0, 0), 0, 150, { store: new PaintStore(bytes) }),
    );
    expect(new Set(plain).size).toBeGreaterThan(10_000);
    expect(worstError(quick, plain)).toBeLessThan(5e-6);
  },
);

test('every wrap, size and footprint of a texture is the same from the kernel and the plain code', async () => {
  const random = new Random(1);
  const { stage } = await shotOf([{ name: 'plate', shape: { type: 'plane', size: [1, 1] } }], {}, 1);
  const wraps = ['repeat', 'clamp', 'mirror'];
  for (let trial = 0; trial < 36; trial++) {
    const [width, height, channels] = [1 + random.index(40), 1 + random.index(40), trial % 2 ? 1 : 3];
    const data = new Float32Array(width * height * channels).map(() => random.uniform());
    const levels = buildLevels({ width, height, channels, data });
    const texture = { levels, wrapS: wraps[trial % 3], wrapT: wraps[Math.floor(trial / 3) % 3], nearest: trial >= 18 };
    const parts = [{ object: 0, material: { base: { map: { texture } } } }];
    const footprints = overPixels([300, 1], () => [
      ...[0, 1].map(() => random.between(-4, 4)),
      ...[0, 1].flatMap(() => [random.normal(), random.normal()].map((side) => side * 10 ** random.between(-4, 0.5))),
    ]);
    footprints[0] = footprints[8] = Number.NaN;
    footprints[15] = Infinity;
    const [quick, plain] = [undefined, 0].map((bytes) => {
      const canvas = new Canvas(new PaintStore(bytes), { ...stage, parts, channels: 3 }, 300, 1);
      canvas.footprints.set(footprints);
      for (const color of canvas.colors) color.fill(1);
      canvas.paintTexture(texture, 0, 300, canvas.colors);
      return canvas.colors.flatMap((color) => [...color]);
    });
    expect(worstError(quick, plain)).toBeLessThan(2e-6);
  }
});

test.for([
  ['quad8', 'perspective'],
  ['triangle6', 'perspective'],
  ['quad8', 'orthographic'],
])("an image's hits on %s elements (%s) are within 2e-4 px of the truth's", async ([cell, projection]) => {
  const objects = [{ name: 'dome', mesh: writeDome(cell, 3), rotation: [35, 10, 20], material: speckled({}) }];
  const shot = await shotOf(objects, { size: [120, 100], f: 100, projection }, 256);
  const view = new View(shot, 0, 0);
  const [image, truth] = ['image', 'truth'].map((purpose) => {
    const rays = new RayBatch(120);
    view.beginBand(0, 100, purpose);
    view.moveTo(0);
    return overPixels([1, 100], (_, row) => {
      new PixelRays(view.camera).exact(row, rays);
      view.trace(rays);
      // In pixels, of which an element spans 33.
      const perNatural = cell === 'quad8' ? 33 / 2 : 33;
      const place = (i) => [rays.patch[i], perNatural * rays.xi[i], perNatural * rays.eta[i], 100 * rays.t[i]];
      return [...rays.triangle].flatMap((triangle, i) => (triangle < 0 ? [-1, 0, 0, 0] : place(i)));
    });
  });
  expect(worstError(image, truth)).toBeGreaterThan(0);
  expect(worstError(image, truth)).toBeLessThan(2e-4);
});

test('bands give the same bytes in any order, and from a view that is new or used', async () => {
  const objects = [{ name: 'dome', mesh: writeDome('quad8', 6), rotation: [20, 0, 10], material: speckled({}) }];
  const distortion = { model: 'opencv', parameters: [-0.2, 0.1, 0, 0] };
  const shot = await shotOf(objects, { size: [120, 96], f: 100, distortion }, 25);
  const whole = renderBand(new View(shot, 0, 0), 0, 96).slice();
  const [used, shaders] = [new View(shot, 0, 0), new WeakMap()];
  for (const row of [64, 0, 80, 32, 16, 48]) {
    const view = row === 32 ? new View(shot, 0, 0) : used;
    expect(worstError(renderBand(view, row, row + 16, { shaders }), whole.subarray(120 * row, 120 * (row + 16)))).toBe(
      0,
    );
  }
});

test.for([8, 12, 16])('a linear sensor of %i bits rounds halves up, clips, and stores NaN as 0', async (bits) => {
  const sensor = { color: 'mono', bits, encoding: 'linear' };
  const shot = await shotOf(
    [{ name: 'plate', shape: { type: 'plane', size: [1, 1] } }],
    { size: [1001, 1], sensor },
    1,
  );
  const top = 2 ** bits - 1;
  const data = Float32Array.from({ length: 1001 }, (_, i) => (Math.round((i / 900 - 0.05) * top) + 0.5) / top);
  data.set([Number.NaN, Infinity, -Infinity, 0.5]);
  const expected = [...data].map((value) => Math.floor(Math.min(Math.max(value || 0, 0), 1) * top + 0.5));
  expect([...developBand(shot, 0, { width: 1001, height: 1, channels: 1, data }, 0)]).toEqual(expected);
});
