import { invertJacobians, type Jacobians, Transform } from './transform.js';
import { ValidField } from './valid-field.js';

/** Newton's method stops when the residual is this small, relative to the target: a few units in the last place. */
const CONVERGED = 1e-15;
/** Rounding can stall it a little short of that. Anything worse has no inverse. */
const STALLED = 1e-12;

/** Newton's method squares the error, so a step this small, relative to the point, leaves only rounding. */
export const LAST_STEP = 1e-8;

/** The step of a central difference, relative to the value: it balances rounding against curvature. */
export const DIFFERENCE_STEP = 4e-6;

/**
 * A lens model: the map from normalised to distorted coordinates. A subclass supplies `evaluate`, and takes
 * `(parameters, constants)` in its constructor. `defineDistortion` makes one from a formula alone.
 */
export abstract class Distortion extends Transform {
  readonly kind = 'distortion';
  /** Whether the lens starts from the angle to the axis, and so can see past 90°. */
  readonly isAngular: boolean = false;
  private cachedField: ValidField | undefined;
  private cachedNeighbours: [below: this, above: this][] | undefined;
  private readonly value = new Float64Array(6);

  /**
   * The model's formula, with no regard to its valid field. Writes xd, yd and the Jacobian
   * ∂xd/∂x, ∂xd/∂y, ∂yd/∂x, ∂yd/∂y to `out`, or NaN where the formula has no value.
   */
  abstract evaluate(x: number, y: number, out: Float64Array): void;

  /**
   * `evaluate` for the first `count` of a list of points, six values each. A model may override it to be quicker.
   * @internal
   */
  evaluateMany(points: Float64Array, count: number, out: Float64Array): void {
    for (let i = 0; i < count; i++) {
      this.evaluate(points[2 * i], points[2 * i + 1], this.value);
      for (let k = 0; k < 6; k++) out[6 * i + k] = this.value[k];
    }
  }

  withParameters(parameters: ArrayLike<number>): this {
    const Model = this.constructor as new (parameters: readonly number[], constants: readonly number[]) => this;
    return new Model(Array.from(parameters), this.constants);
  }

  /** Writes the derivatives of xd by each parameter, then those of yd. Central differences serve unless overridden. */
  protected differentiateParameters(x: number, y: number, out: Float64Array): void {
    this.differenceParameters(2, (lens, value) => lens.evaluate(x, y, value), out);
  }

  /** Central differences, by each parameter, of the first `rows` values that `formula` writes. */
  protected differenceParameters(
    rows: number,
    formula: (lens: this, value: Float64Array) => void,
    out: Float64Array,
  ): void {
    const { parameters } = this;
    const moved = (k: number, sign: number): this =>
      this.withParameters(parameters.with(k, parameters[k] + sign * DIFFERENCE_STEP * (Math.abs(parameters[k]) + 0.1)));
    this.cachedNeighbours ??= parameters.map((_, k) => [moved(k, -1), moved(k, 1)]);
    for (const [k, [below, above]] of this.cachedNeighbours.entries()) {
      formula(below, below.value);
      formula(above, above.value);
      const step = above.parameters[k] - below.parameters[k];
      for (let row = 0; row < rows; row++)
        out[row * parameters.length + k] = (above.value[row] - below.value[row]) / step;
    }
  }

  /** The point from which the valid field spreads. */
  protected fieldCenter(): [number, number] {
    return [0, 0];
  }

  /** Radii, ascending, at which a narrow fold may hide. */
  protected probeRadii(): number[] {
    return [];
  }

  /** @internal */
  get field(): ValidField {
    this.cachedField ??= new ValidField(
      (x, y, out) => this.evaluate(x, y, out),
      this.probeRadii(),
      ...this.fieldCenter(),
    );
    return this.cachedField;
  }

  /**
   * Writes the distorted point to `out`. Returns false outside the valid field.
   * @internal
   */
  distortPoint(x: number, y: number, out: Float64Array): boolean {
    if (!this.field.contains(x, y)) return false;
    this.evaluate(x, y, this.value);
    out[0] = this.value[0];
    out[1] = this.value[1];
    return true;
  }

  /**
   * Writes the point of the valid field that is distorted to (xd, yd), or returns false if there is none.
   * Newton's method runs to convergence; each step is shortened until it stays in the field and gets closer.
   * @internal
   */
  undistortPoint(xd: number, yd: number, out: Float64Array, guessX: number = xd, guessY: number = yd): boolean {
    const { field } = this;
    if (!field.mayReach(xd, yd)) return false;
    if (field.contains(guessX, guessY) && this.solve(field, xd, yd, guessX, guessY, out)) return true;
    // The field's edge can block the way from a guess; the way out from the centre is open.
    return this.solve(field, xd, yd, field.centreX, field.centreY, out);
  }

  private solve(field: ValidField, xd: number, yd: number, x: number, y: number, out: Float64Array): boolean {
    const { value } = this;
    const scaleSquared = Math.max(xd * xd + yd * yd, 1e-2);
    this.evaluate(x, y, value);
    let missSquared = (value[0] - xd) ** 2 + (value[1] - yd) ** 2;
    let slope = 1;
    for (let iteration = 0; iteration < 200 && missSquared > CONVERGED * CONVERGED * scaleSquared; iteration++) {
      const inverse = 1 / (value[2] * value[5] - value[3] * value[4]);
      const stepX = (value[5] * (xd - value[0]) - value[3] * (yd - value[1])) * inverse;
      const stepY = (value[2] * (yd - value[1]) - value[4] * (xd - value[0])) * inverse;
      const length = Math.abs(stepX) + Math.abs(stepY);
      const size = Math.abs(x) + Math.abs(y);
      if (!Number.isFinite(length)) break;
      if (length * length + missSquared < (LAST_STEP * size) ** 2 && field.surelyContains(x, y)) {
        out[0] = x + stepX;
        out[1] = y + stepY;
        return true;
      }
      slope = Math.abs(value[2]) + Math.abs(value[5]);
      // A step cut to a sliver both of itself and of the point is pressing on the field's edge.
      const shortest = Math.max(5e-17 * size, Math.min(1e-3 * length, 1e-4 * size));
      let fraction = 1;
      for (; fraction * length > shortest; fraction /= 2) {
        if (!field.contains(x + fraction * stepX, y + fraction * stepY)) continue;
        this.evaluate(x + fraction * stepX, y + fraction * stepY, value);
        if ((value[0] - xd) ** 2 + (value[1] - yd) ** 2 < missSquared) break;
      }
      if (!(fraction * length > shortest)) break;
      missSquared = (value[0] - xd) ** 2 + (value[1] - yd) ** 2;
      x += fraction * stepX;
      y += fraction * stepY;
    }
    out[0] = x;
    out[1] = y;
    if (missSquared <= STALLED * STALLED * scaleSquared) return true;
    // Beside a pole, the last few bits of x move the result by more than the usual tolerance.
    return Math.sqrt(missSquared) <= 1e-14 * slope * (Math.abs(x) + Math.abs(y));
  }

  /**
   * Writes the distorted coordinates of a direction in the camera's frame. Returns false if it has no image.
   * @internal
   */
  distortDirection(x: number, y: number, z: number, out: Float64Array): boolean {
    return z > 0 && this.distortPoint(x / z, y / z, out);
  }

  /**
   * Writes the direction seen at (xd, yd): (x, y, 1), or a unit vector if the lens is angular.
   * The guess is a nearby direction in that form. Returns false outside the valid field.
   * @internal
   */
  undistortDirection(xd: number, yd: number, out: Float64Array, guessX: number = xd, guessY: number = yd): boolean {
    out[2] = 1;
    return this.undistortPoint(xd, yd, out, guessX, guessY);
  }

  /**
   * For a direction that has an image, writes its derivatives by that direction (2 × 3) and the parameters.
   * @internal
   */
  differentiateDirection(x: number, y: number, z: number, { byPoint, byParameters }: Jacobians): void {
    const { value } = this;
    this.evaluate(x / z, y / z, value);
    for (let row = 0; row < 2; row++) {
      byPoint[3 * row] = value[2 + 2 * row] / z;
      byPoint[3 * row + 1] = value[3 + 2 * row] / z;
      byPoint[3 * row + 2] = -(byPoint[3 * row] * x + byPoint[3 * row + 1] * y) / z;
    }
    this.differentiateParameters(x / z, y / z, byParameters);
  }

  protected mapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean {
    if (!this.distortPoint(point[0], point[1], out)) return false;
    if (jacobians) this.differentiatePoint(point, jacobians);
    return true;
  }

  protected unmapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean {
    if (!this.undistortPoint(point[0], point[1], out)) return false;
    if (jacobians) {
      this.differentiatePoint(out, jacobians);
      invertJacobians(jacobians);
    }
    return true;
  }

  private differentiatePoint(point: Float64Array, { byPoint, byParameters }: Jacobians): void {
    this.evaluate(point[0], point[1], this.value);
    for (let k = 0; k < 4; k++) byPoint[k] = this.value[2 + k];
    this.differentiateParameters(point[0], point[1], byParameters);
  }
}
