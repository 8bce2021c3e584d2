/** World X projected onto the surface counts as vanished below this length, where rounding would choose its direction. */
const VANISHED = 1e-6;

const product = (a: Float64Array, i: number, j: number): number =>
  a[i] * a[j] + a[i + 1] * a[j + 1] + a[i + 2] * a[j + 2];

/**
 * Writes the surface Green-Lagrange strain Exx, Eyy, Exy between two frames of one material point, each a point and two
 * tangents. x is world X projected onto the first (world Y where that vanishes), and y = normal × x.
 */
export function surfaceStrain(before: Float64Array, after: Float64Array, out: Float64Array): void {
  const g11 = product(before, 3, 3);
  const g12 = product(before, 3, 6);
  const g22 = product(before, 6, 6);
  const determinant = g11 * g22 - g12 * g12;
  // x and y, as multiples of the two tangents.
  let x1 = 0;
  let x2 = 0;
  let length = 0;
  for (let axis = 0; axis < 2 && !(length > VANISHED); axis++) {
    x1 = (g22 * before[3 + axis] - g12 * before[6 + axis]) / determinant;
    x2 = (g11 * before[6 + axis] - g12 * before[3 + axis]) / determinant;
    length = Math.sqrt(x1 * before[3 + axis] + x2 * before[6 + axis]);
  }
  x1 /= length;
  x2 /= length;
  const area = Math.sqrt(determinant);
  const y1 = -(g12 * x1 + g22 * x2) / area;
  const y2 = (g11 * x1 + g12 * x2) / area;
  const e11 = (product(after, 3, 3) - g11) / 2;
  const e12 = (product(after, 3, 6) - g12) / 2;
  const e22 = (product(after, 6, 6) - g22) / 2;
  out[0] = e11 * x1 * x1 + 2 * e12 * x1 * x2 + e22 * x2 * x2;
  out[1] = e11 * y1 * y1 + 2 * e12 * y1 * y2 + e22 * y2 * y2;
  out[2] = e11 * x1 * y1 + e12 * (x1 * y2 + x2 * y1) + e22 * x2 * y2;
}
