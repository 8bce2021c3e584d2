import { norm, scaled, type Vec3 } from './vector.js';

/** A 3×3 matrix as nine numbers, row by row. */
export type Mat3 = Float64Array;

/** A unit quaternion: x, y, z, w. */
export type Quaternion = [number, number, number, number];

export const identity3 = (): Mat3 => Float64Array.of(1, 0, 0, 0, 1, 0, 0, 0, 1);

export const transpose3 = (m: ArrayLike<number>): Mat3 =>
  Float64Array.of(m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]);

export function multiply3(a: ArrayLike<number>, b: ArrayLike<number>): Mat3 {
  const product = new Float64Array(9);
  for (let row = 0; row < 9; row += 3) {
    for (let column = 0; column < 3; column++) {
      product[row + column] = a[row] * b[column] + a[row + 1] * b[3 + column] + a[row + 2] * b[6 + column];
    }
  }
  return product;
}

export const apply3 = (m: ArrayLike<number>, v: ArrayLike<number>): Vec3 => [
  m[0] * v[0] + m[1] * v[1] + m[2] * v[2],
  m[3] * v[0] + m[4] * v[1] + m[5] * v[2],
  m[6] * v[0] + m[7] * v[1] + m[8] * v[2],
];

export function rotationFromQuaternion(quaternion: ArrayLike<number>): Mat3 {
  const [x, y, z, w] = Array.from(quaternion);
  const s = 2 / (x * x + y * y + z * z + w * w);
  // biome-ignore format: rows of the matrix
  return Float64Array.of(
    1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w),
    s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w),
    s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y),
  );
}

/** Starts from the largest component, which keeps full precision near half turns. The result has w ≥ 0. */
export function quaternionFromRotation(m: ArrayLike<number>): Quaternion {
  const candidates: Quaternion[] = [
    [1 + m[0] - m[4] - m[8], m[1] + m[3], m[2] + m[6], m[7] - m[5]],
    [m[1] + m[3], 1 - m[0] + m[4] - m[8], m[5] + m[7], m[2] - m[6]],
    [m[2] + m[6], m[5] + m[7], 1 - m[0] - m[4] + m[8], m[3] - m[1]],
    [m[7] - m[5], m[2] - m[6], m[3] - m[1], 1 + m[0] + m[4] + m[8]],
  ];
  let largest = 3;
  for (let i = 0; i < 3; i++) if (candidates[i][i] > candidates[largest][largest]) largest = i;
  const q = candidates[largest];
  const length = Math.hypot(...q) * (q[3] < 0 ? -1 : 1);
  return [q[0] / length, q[1] / length, q[2] / length, q[3] / length];
}

/** Rodrigues' formula: the vector's direction is the axis, its length the angle in radians. */
export function rotationFromVector(rvec: ArrayLike<number>): Mat3 {
  const angle = norm(rvec);
  if (angle === 0) return identity3();
  return rotationFromQuaternion([...scaled(rvec, Math.sin(angle / 2) / angle), Math.cos(angle / 2)]);
}

/** The rotation vector of length π or less. */
export function vectorFromRotation(m: ArrayLike<number>): Vec3 {
  const q = quaternionFromRotation(m);
  const sine = norm(q);
  return sine === 0 ? [0, 0, 0] : scaled(q, (2 * Math.atan2(sine, q[3])) / sine);
}

/** Exact at quarter turns, so that an axis-aligned object stays axis-aligned. */
function cosSinDegrees(degrees: number): [number, number] {
  const radians = ((degrees % 360) * Math.PI) / 180;
  const [cos, sin] = [Math.cos(radians), Math.sin(radians)];
  return degrees % 90 === 0 ? [Math.round(cos), Math.round(sin)] : [cos, sin];
}

/** Degrees about the fixed X, then Y, then Z axis: Rz·Ry·Rx. */
export function rotationFromEulerDegrees(angles: ArrayLike<number>): Mat3 {
  const [[cx, sx], [cy, sy], [cz, sz]] = Array.from(angles, cosSinDegrees);
  const aboutYX = multiply3([cy, 0, sy, 0, 1, 0, -sy, 0, cy], [1, 0, 0, 0, cx, -sx, 0, sx, cx]);
  return multiply3([cz, -sz, 0, sz, cz, 0, 0, 0, 1], aboutYX);
}

/** The rotation `fraction` of the way from `a` to `b`, along the shortest arc. */
export function interpolateRotation(a: Mat3, b: Mat3, fraction: number): Mat3 {
  const turn = vectorFromRotation(multiply3(b, transpose3(a)));
  return multiply3(rotationFromVector(scaled(turn, fraction)), a);
}
