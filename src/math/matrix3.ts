import { type Mat3, transpose3 } from './rotation.js';
import { cross, dot, vec3At } from './vector.js';

/** The inverse, which is not finite for a singular matrix. */
export function invert3(m: ArrayLike<number>): Mat3 {
  const [a, b, c] = [vec3At(m, 0), vec3At(m, 1), vec3At(m, 2)];
  const determinant = dot(a, cross(b, c));
  return transpose3([...cross(b, c), ...cross(c, a), ...cross(a, b)]).map((value) => value / determinant);
}

/** The matrix that takes the cross product of `v` with a vector. */
export const crossMatrix = (v: ArrayLike<number>): Mat3 =>
  Float64Array.of(0, -v[2], v[1], v[2], 0, -v[0], -v[1], v[0], 0);

/** A flat matrix as a list of rows. */
export const nestedRows = (m: ArrayLike<number>, columns: number): number[][] =>
  Array.from({ length: m.length / columns }, (_, row) => Array.from(m).slice(row * columns, (row + 1) * columns));
