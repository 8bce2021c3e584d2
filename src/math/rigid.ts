import { apply3, identity3, interpolateRotation, type Mat3, multiply3, transpose3 } from './rotation.js';
import { add, scaled, subtract, type Vec3 } from './vector.js';

/** The motion `x ↦ rotation·x + translation`. */
export interface Rigid {
  readonly rotation: Mat3;
  readonly translation: Vec3;
}

export const identityRigid = (): Rigid => ({ rotation: identity3(), translation: [0, 0, 0] });

export const applyRigid = (rigid: Rigid, point: ArrayLike<number>): Vec3 =>
  add(apply3(rigid.rotation, point), rigid.translation);

/** `composeRigid(cameraFromWorld, worldFromObject)` is `cameraFromObject`. */
export const composeRigid = (outer: Rigid, inner: Rigid): Rigid => ({
  rotation: multiply3(outer.rotation, inner.rotation),
  translation: applyRigid(outer, inner.translation),
});

export function invertRigid(rigid: Rigid): Rigid {
  const rotation = transpose3(rigid.rotation);
  return { rotation, translation: scaled(apply3(rotation, rigid.translation), -1) };
}

/** The translation moves along a straight line, and the rotation along the shortest arc. */
export function interpolateRigid(a: Rigid, b: Rigid, fraction: number): Rigid {
  if (fraction === 0 || a === b) return a;
  return {
    rotation: interpolateRotation(a.rotation, b.rotation, fraction),
    translation: add(a.translation, scaled(subtract(b.translation, a.translation), fraction)),
  };
}

/** Moves a flat list of points. `out` may be `points` itself. */
export function transformPoints(
  rigid: Rigid,
  points: Float64Array,
  out: Float64Array = new Float64Array(points.length),
): Float64Array {
  const m = rigid.rotation;
  const [tx, ty, tz] = rigid.translation;
  for (let i = 0; i < points.length; i += 3) {
    const x = points[i];
    const y = points[i + 1];
    const z = points[i + 2];
    out[i] = m[0] * x + m[1] * y + m[2] * z + tx;
    out[i + 1] = m[3] * x + m[4] * y + m[5] * z + ty;
    out[i + 2] = m[6] * x + m[7] * y + m[8] * z + tz;
  }
  return out;
}

/** From a 3×4 matrix, row by row. */
export const rigidFromMatrix = (m: Float64Array): Rigid => ({
  rotation: m.filter((_, i) => i % 4 !== 3),
  translation: [m[3], m[7], m[11]],
});
