import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ELEMENTS } from '../../src/mesh/fe/elements.js';
import { createFeMesh } from '../../src/mesh/fe/fe-mesh.js';
import { outerSurface } from '../../src/mesh/fe/outer-surface.js';
import { measureSurface, nodeRows } from './surface-measures.js';

const range = (count) => Array.from({ length: count }, (_, i) => i);
const near = (faces, area, volume) => ({ faces, area: expect.closeTo(area, 10), volume: expect.closeTo(volume, 10) });
const CUBE = nodeRows(ELEMENTS.hexahedron8);

test.each([
  ['tetrahedron4', 4, 1.5 + Math.sqrt(3) / 2, 1 / 6],
  ['tetrahedron10', 4, 1.5 + Math.sqrt(3) / 2, 1 / 6],
  ['hexahedron8', 6, 24, 8],
  ['hexahedron20', 6, 24, 8],
  ['hexahedron27', 6, 24, 8],
  ['wedge6', 5, 5 + 2 * Math.SQRT2, 1],
])('a %s faces outwards, also when it is mirrored', (type, faces, area, volume) => {
  for (const mirror of [1, -1]) {
    const { nodeCount } = ELEMENTS[type];
    const nodes = nodeRows(ELEMENTS[type]).map(([x, y, z]) => [mirror * x, y, z]);
    const mesh = createFeMesh(nodes.toReversed(), [{ type, cells: [range(nodeCount).reverse()] }]);
    expect(measureSurface(mesh)).toEqual(near(faces, area, volume));
    const { faceNodes, faceLocalNodes } = outerSurface(mesh);
    expect(Array.from(faceLocalNodes, (local) => mesh.cellNodes[local])).toEqual([...faceNodes]);
    expect(new Set(faceNodes).size).toBe(Math.min(nodeCount, 26));
  }
});

test('random voxels, some inside out, have the faces that counting neighbours gives (seed 7)', () => {
  const nodes = range(64).map((i) => [i & 3, (i >> 2) & 3, i >> 4]);
  const voxel = fc.tuple(fc.nat(2), fc.nat(2), fc.nat(2), fc.boolean());
  const keyOf = ([x, y, z]) => `${x},${y},${z}`;
  const holds = fc.property(fc.uniqueArray(voxel, { selector: keyOf, maxLength: 27, size: 'max' }), (voxels) => {
    const cells = voxels.map(([x, y, z, flip]) =>
      CUBE.map(([r, s, t]) => x + Number(r > 0) + 4 * (y + Number(s > 0)) + 16 * (z + Number(t > 0 !== flip))),
    );
    const filled = new Set(voxels.map(keyOf));
    const touching = voxels.flatMap((v) => range(3).filter((axis) => filled.has(keyOf(v.with(axis, v[axis] + 1)))));
    const faces = 6 * voxels.length - 2 * touching.length;
    const mesh = createFeMesh(nodes, [{ type: 'hexahedron8', cells }]);
    expect(measureSurface(mesh)).toEqual(near(faces, faces, voxels.length));
  });
  fc.assert(holds, { seed: 7, numRuns: 50 });
});

test('shells stay as they are, in cell order; lines and marks on a solid are left out', () => {
  const mesh = createFeMesh(
    [...CUBE, [5, 0, 0]],
    [
      { type: 'segment2', cells: [[0, 8]] },
      { type: 'quadrangle4', cells: [[1, 2, 3, 0]] },
      { type: 'triangle3', cells: [[8, 2, 1]] },
      { type: 'hexahedron8', cells: [range(8)] },
      { type: 'quadrangle4', cells: [[7, 6, 5, 4]] },
    ],
  );
  const { faceCells, faceNodes } = outerSurface(mesh);
  expect([...faceCells]).toEqual([2, 3, 3, 3, 3, 3, 3]);
  expect([...faceNodes.subarray(0, 3)]).toEqual([8, 2, 1]);
});

test('a solid that is listed twice keeps its surface, once', () => {
  const mesh = createFeMesh(CUBE, [{ type: 'hexahedron8', cells: [range(8), range(8)] }]);
  expect(measureSurface(mesh)).toEqual(near(6, 24, 8));
});

test('a collapsed hexahedron joins a wedge and a tetrahedron', () => {
  const blocks = [
    { type: 'hexahedron8', cells: [[0, 1, 2, 2, 4, 5, 6, 6]] },
    { type: 'wedge6', cells: [[0, 2, 3, 4, 6, 7]] },
    { type: 'tetrahedron4', cells: [[4, 5, 6, 8]] },
  ];
  const { faces, volume } = measureSurface(createFeMesh([...CUBE, [1, -1, 4]], blocks));
  expect([faces, volume]).toEqual([10, expect.closeTo(10, 10)]);
});
