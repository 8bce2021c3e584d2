export type Vec3 = [number, number, number];
type Vector = ArrayLike<number>;

export const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const add = (a: Vector, b: Vector): Vec3 => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
export const subtract = (a: Vector, b: Vector): Vec3 => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const scaled = (a: Vector, factor: number): Vec3 => [a[0] * factor, a[1] * factor, a[2] * factor];
export const norm = (a: Vector): number => Math.sqrt(dot(a, a));
export const normalized = (a: Vector): Vec3 => scaled(a, 1 / norm(a));

export const cross = (a: Vector, b: Vector): Vec3 => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

/** Entry `index` of a flat list of 3-vectors. */
export const vec3At = (list: Vector, index: number): Vec3 => [
  list[3 * index],
  list[3 * index + 1],
  list[3 * index + 2],
];

/** Some unit vector at right angles to a unit vector. */
export const perpendicularTo = (a: Vector): Vec3 => normalized(cross(a, Math.abs(a[0]) < 0.9 ? [1, 0, 0] : [0, 1, 0]));
