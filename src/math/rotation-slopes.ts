import { power } from './power.js';
import { add, cross, norm, scaled, type Vec3 } from './vector.js';

/**
 * The axis and rate at which `R(rvec)` turns as each component of `rvec` grows:
 * `∂(R·p)/∂rvec[k] = axes[k] × (R·p)`.
 */
export function rotationAxes(rvec: ArrayLike<number>): Vec3[] {
  const angle = norm(rvec);
  const first = angle < 1e-8 ? 0.5 : 2 * (Math.sin(angle / 2) / angle) ** 2;
  const second = angle < 1e-3 ? 1 / 6 - angle ** 2 / 120 : (angle - Math.sin(angle)) / power(angle, 3);
  return [0, 1, 2].map((k) => {
    const unit = [0, 1, 2].map((axis) => Number(axis === k));
    const once = cross(rvec, unit);
    return add(unit, add(scaled(once, first), scaled(cross(rvec, once), second)));
  });
}
