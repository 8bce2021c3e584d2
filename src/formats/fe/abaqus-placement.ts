import { apply3, rotationFromVector } from '../../math/rotation.js';
import { add, cross, norm, normalized, scaled, subtract, type Vec3 } from '../../math/vector.js';

/** Moves a point from where it is written to where it is. */
export type Placement = (point: Vec3) => Vec3;

const RADIANS = Math.PI / 180;

const pointAt = (row: readonly number[], start: number): Vec3 => [
  row[start] ?? 0,
  row[start + 1] ?? 0,
  row[start + 2] ?? 0,
];

/** The data lines of `*INSTANCE`: a translation, and after it a rotation about the line through two points. */
export function instancePlacement([translation = [], rotation = []]: readonly number[][]): Placement | undefined {
  const shift = pointAt(translation, 0);
  if (!rotation[6]) return (point) => add(point, shift);
  const pivot = pointAt(rotation, 0);
  const axis = subtract(pointAt(rotation, 3), pivot);
  if (!(norm(axis) > 0)) return undefined;
  const turn = rotationFromVector(scaled(normalized(axis), rotation[6] * RADIANS));
  return (point) => add(apply3(turn, subtract(add(point, shift), pivot)), pivot);
}

/** The data lines of `*SYSTEM`: an origin, a point on the local X axis, and a point in the local XY plane. */
export function systemPlacement([first = [], second]: readonly number[][]): Placement | undefined {
  const origin = pointAt(first, 0);
  if (first.length <= 3) return (point) => add(point, origin);
  const along = subtract(pointAt(first, 3), origin);
  const x = normalized(second ? along : [along[0], along[1], 0]);
  const z: Vec3 = second ? normalized(cross(x, subtract(pointAt(second, 0), origin))) : [0, 0, 1];
  const y = cross(z, x);
  if (!y.every(Number.isFinite)) return undefined;
  return ([a, b, c]) => add(add(origin, scaled(x, a)), add(scaled(y, b), scaled(z, c)));
}

const fromCylindrical: Placement = ([radius, angle, z]) => [
  radius * Math.cos(angle * RADIANS),
  radius * Math.sin(angle * RADIANS),
  z,
];

/** By the `SYSTEM` parameter of `*NODE`. The second spherical angle rises from the XY plane. */
export const COORDINATE_KINDS = new Map<string, Placement>([
  ['R', (point) => point],
  ['C', fromCylindrical],
  [
    'S',
    ([radius, angle, rise]) =>
      fromCylindrical([radius * Math.cos(rise * RADIANS), angle, radius * Math.sin(rise * RADIANS)]),
  ],
]);
