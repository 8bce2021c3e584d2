import type { Rigid } from './rigid.js';
import { identity3, multiply3, transpose3 } from './rotation.js';
import { cross, norm, normalized, type Vec3 } from './vector.js';

/**
 * Splits a 3×4 matrix, row by row, into a rigid motion and the stretch that comes before it, also 3×4. The stretch
 * takes any scale, shear and mirror, so it stays the same while a thing only turns and moves.
 */
export function splitAffine(m: ArrayLike<number>): { rigid: Rigid; stretch: number[] } {
  const column = (c: number): Vec3 => [m[c], m[4 + c], m[8 + c]];
  const across = cross(column(0), column(1));
  const [x, z] = [normalized(column(0)), normalized(across)];
  const axes = norm(across) > 0 ? Float64Array.of(...x, ...cross(z, x), ...z) : identity3();
  const s = multiply3(axes, transpose3([...column(0), ...column(1), ...column(2)]));
  return {
    rigid: { rotation: transpose3(axes), translation: column(3) },
    stretch: [s[0], s[1], s[2], 0, s[3], s[4], s[5], 0, s[6], s[7], s[8], 0],
  };
}
