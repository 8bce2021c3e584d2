import type { Rigid } from '../math/rigid.js';
import { apply3, rotationFromVector, transpose3 } from '../math/rotation.js';
import { rotationAxes } from '../math/rotation-slopes.js';
import { add, cross, dot, subtract, type Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { type Jacobians, Transform } from './transform.js';

export type Projection = 'perspective' | 'orthographic';

/**
 * World to normalised coordinates: `P = R(rvec)·world + tvec`, then (X/Z, Y/Z), or (X, Y) if orthographic.
 * The inverse gives the world point at Z = 1.
 */
export class Extrinsic extends Transform {
  readonly kind = 'extrinsic';
  override readonly inputDimension: number = 3;
  readonly cameraFromWorld: Rigid;
  private readonly axes: Vec3[];

  constructor(
    rvec: ArrayLike<number>,
    tvec: ArrayLike<number>,
    readonly model: Projection = 'perspective',
  ) {
    super([...Array.from(rvec), ...Array.from(tvec)]);
    if (rvec.length !== 3 || tvec.length !== 3) {
      throw new InputError(`rvec and tvec take three numbers each, not ${rvec.length} and ${tvec.length}.`);
    }
    this.cameraFromWorld = { rotation: rotationFromVector(rvec), translation: [tvec[0], tvec[1], tvec[2]] };
    this.axes = rotationAxes(rvec);
  }

  override get parameterNames(): readonly string[] {
    return ['rx', 'ry', 'rz', 'tx', 'ty', 'tz'];
  }

  withParameters(parameters: ArrayLike<number>): this {
    const values = Array.from(parameters);
    return new Extrinsic(values.slice(0, 3), values.slice(3), this.model) as this;
  }

  /**
   * The chain rule through the pose. `byCamera` holds the 2 × 3 derivatives of two values by the point in the camera's
   * frame; `out` gets theirs by the world point (2 × 3) and by the parameters (2 × 6).
   * @internal
   */
  chain(pointInWorld: ArrayLike<number>, byCamera: ArrayLike<number>, out: Jacobians): void {
    const r = this.cameraFromWorld.rotation;
    const turned = apply3(r, pointInWorld);
    for (let row = 0; row < 2; row++) {
      const slope: Vec3 = [byCamera[3 * row], byCamera[3 * row + 1], byCamera[3 * row + 2]];
      const moment = cross(turned, slope);
      for (let k = 0; k < 3; k++) {
        out.byPoint[3 * row + k] = slope[0] * r[k] + slope[1] * r[3 + k] + slope[2] * r[6 + k];
        out.byParameters[6 * row + k] = dot(this.axes[k], moment);
        out.byParameters[6 * row + 3 + k] = slope[k];
      }
    }
  }

  protected mapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean {
    const { rotation, translation } = this.cameraFromWorld;
    const [x, y, z] = add(apply3(rotation, point), translation);
    const isPerspective = this.model === 'perspective';
    const depth = isPerspective ? z : 1;
    out[0] = x / depth;
    out[1] = y / depth;
    if (jacobians) {
      const falloff = isPerspective ? -1 / depth : 0;
      this.chain(point, [1 / depth, 0, falloff * out[0], 0, 1 / depth, falloff * out[1]], jacobians);
    }
    return depth > 0 && Number.isFinite(out[0] + out[1]);
  }

  protected unmapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean {
    const back = transpose3(this.cameraFromWorld.rotation);
    const turned = subtract([point[0], point[1], 1], this.cameraFromWorld.translation);
    out.set(apply3(back, turned));
    for (let k = 0; jacobians && k < 3; k++) {
      const byAngle = apply3(back, cross(turned, this.axes[k]));
      for (let row = 0; row < 3; row++) {
        if (k < 2) jacobians.byPoint[2 * row + k] = back[3 * row + k];
        jacobians.byParameters[6 * row + k] = byAngle[row];
        jacobians.byParameters[6 * row + 3 + k] = -back[3 * row + k];
      }
    }
    return Number.isFinite(point[0] + point[1]);
  }
}
