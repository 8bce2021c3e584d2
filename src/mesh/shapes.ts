import type { Vec3 } from '../math/vector.js';
import { checkTriangleCount } from '../support/limits.js';
import { joinMeshes, type TriangleMesh, transformMesh } from './triangle-mesh.js';

/**
 * A grid of quads, row by row from the texture's top-left corner. `point` takes the column and row of a vertex.
 * Triangles without area, as at a sphere's poles, are left out.
 */
function gridMesh(columns: number, rows: number, point: (column: number, row: number) => Vec3): TriangleMesh {
  checkTriangleCount(2 * columns * rows);
  const stride = columns + 1;
  const positions = new Float64Array(3 * stride * (rows + 1));
  const uvs = new Float64Array(2 * stride * (rows + 1));
  for (let row = 0, vertex = 0; row <= rows; row++) {
    for (let column = 0; column <= columns; column++, vertex++) {
      positions.set(point(column, row), 3 * vertex);
      uvs[2 * vertex] = column / columns;
      uvs[2 * vertex + 1] = row / rows;
    }
  }
  const coincide = (a: number, b: number): boolean =>
    positions[3 * a] === positions[3 * b] &&
    positions[3 * a + 1] === positions[3 * b + 1] &&
    positions[3 * a + 2] === positions[3 * b + 2];
  const corners = new Int32Array(6 * columns * rows);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (let top = row * stride; top < row * stride + columns; top++) {
      const bottom = top + stride;
      if (!coincide(top, top + 1)) corners.set([top, bottom, top + 1], 3 * count++);
      if (!coincide(bottom, bottom + 1)) corners.set([bottom, bottom + 1, top + 1], 3 * count++);
    }
  }
  const triangles = corners.slice(0, 3 * count);
  return { positions, triangles, uvs: { values: uvs, indices: triangles } };
}

/** In XY, centred on the origin and facing +Z, with the texture's top row at +Y. */
export function planeMesh([width, height]: readonly number[], [columns, rows]: readonly number[]): TriangleMesh {
  return gridMesh(columns, rows, (column, row) => [
    (width * (2 * column - columns)) / (2 * columns),
    (height * (rows - 2 * row)) / (2 * rows),
    0,
  ]);
}

/** For each face of a box: the axis and sign of its texture's right and up directions, and of its normal. */
// biome-ignore format: one face a line
const BOX_FACES = [
  [[1, 1], [2, 1], [0, 1]], [[1, -1], [2, 1], [0, -1]],
  [[0, -1], [2, 1], [1, 1]], [[0, 1], [2, 1], [1, -1]],
  [[0, 1], [1, 1], [2, 1]], [[0, 1], [1, -1], [2, -1]],
];

/** Centred on the origin. Its faces come in the order +X, −X, +Y, −Y, +Z, −Z, and each shows the whole texture. */
export function boxMesh(size: readonly number[], divisions: readonly number[]): TriangleMesh {
  const [nx, ny, nz] = divisions;
  checkTriangleCount(4 * (nx * ny + ny * nz + nz * nx));
  return joinMeshes(
    BOX_FACES.map(([[right, rightSign], [up, upSign], [normal, normalSign]]) => {
      const matrix = new Float64Array(12);
      matrix[4 * right] = rightSign;
      matrix[4 * up + 1] = upSign;
      matrix[4 * normal + 3] = (normalSign * size[normal]) / 2;
      return transformMesh(planeMesh([size[right], size[up]], [divisions[right], divisions[up]]), matrix);
    }),
  );
}

/** A point on a circle about Z, starting behind it at +Y. The last column meets the first exactly, so no ray slips through. */
function around(column: number, columns: number, radius: number, z: number): Vec3 {
  const angle = (2 * Math.PI * (column % columns)) / columns;
  return [-radius * Math.sin(angle), radius * Math.cos(angle), z];
}

/** Centred on the origin, with its poles on Z. */
export function sphereMesh(radius: number, [columns, rows]: readonly number[]): TriangleMesh {
  const mesh = gridMesh(columns, rows, (column, row) => {
    const polar = (Math.PI * row) / rows;
    return around(column, columns, row === rows ? 0 : radius * Math.sin(polar), radius * Math.cos(polar));
  });
  return { ...mesh, normals: { values: mesh.positions.map((value) => value / radius), indices: mesh.triangles } };
}

/** Centred on the origin, along Z: the side, then the top and bottom caps. */
export function cylinderMesh(
  radius: number,
  height: number,
  [columns, rows]: readonly number[],
  caps: boolean,
): TriangleMesh {
  const side = gridMesh(columns, rows, (column, row) => around(column, columns, radius, height * (0.5 - row / rows)));
  side.normals = {
    values: side.positions.map((value, i) => (i % 3 === 2 ? 0 : value / radius)),
    indices: side.triangles,
  };
  const cap = (sign: number): TriangleMesh => {
    const mesh = gridMesh(columns, 1, (column, row) =>
      around(column, columns, row === (sign > 0 ? 0 : 1) ? 0 : radius, (sign * height) / 2),
    );
    const values = Float64Array.from({ length: (2 * mesh.positions.length) / 3 }, (_, i) => {
      const coordinate = mesh.positions[3 * (i >> 1) + (i & 1)] / (2 * radius);
      return 0.5 + (i & 1 ? -sign * coordinate : coordinate);
    });
    return { ...mesh, uvs: { values, indices: mesh.triangles } };
  };
  return caps ? joinMeshes([side, cap(1), cap(-1)]) : side;
}
