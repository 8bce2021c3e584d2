import { Transform } from './transform.js';
import { ValidField } from './valid-field.js';

/** Newton's method stops when the residual is this small, relative to the target: a few units in the last place. */
const CONVERGED = 1e-15;
/** Rounding can stall it a little short of that. Anything worse has no inverse. */
const STALLED = 1e-12;

/** A lens model: the map from normalised to distorted coordinates. A subclass supplies `evaluate`. */
export abstract class Distortion extends Transform {
  /** Whether the lens starts from the angle to the axis, and so can see past 90°. */
  readonly isAngular: boolean = false;
  private cachedField: ValidField | undefined;
  private readonly value = new Float64Array(6);

  /**
   * The model's formula, with no regard to its valid field. Writes xd, yd and the Jacobian
   * ∂xd/∂x, ∂xd/∂y, ∂yd/∂x, ∂yd/∂y to `out`, or NaN where the formula has no value.
   */
  abstract evaluate(x: number, y: number, out: Float64Array): void;

  /** Radii, ascending, at which a narrow fold may hide. */
  protected probeRadii(): number[] {
    return [];
  }

  private get field(): ValidField {
    this.cachedField ??= new ValidField((x, y, out) => this.evaluate(x, y, out), this.probeRadii());
    return this.cachedField;
  }

  /** Writes the distorted point to `out`. Returns false outside the valid field. */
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
   */
  undistortPoint(xd: number, yd: number, out: Float64Array, guessX: number = xd, guessY: number = yd): boolean {
    const { field, value } = this;
    if (!(xd * xd + yd * yd <= field.reachSquared)) return false;
    const scaleSquared = Math.max(xd * xd + yd * yd, 1e-2);
    const usable = field.contains(guessX, guessY);
    let x = usable ? guessX : 0;
    let y = usable ? guessY : 0;
    this.evaluate(x, y, value);
    let missSquared = (value[0] - xd) ** 2 + (value[1] - yd) ** 2;
    let slope = 1;
    for (let iteration = 0; iteration < 200 && missSquared > CONVERGED * CONVERGED * scaleSquared; iteration++) {
      const inverse = 1 / (value[2] * value[5] - value[3] * value[4]);
      let stepX = (value[5] * (xd - value[0]) - value[3] * (yd - value[1])) * inverse;
      let stepY = (value[2] * (yd - value[1]) - value[4] * (xd - value[0])) * inverse;
      slope = Math.abs(value[2]) + Math.abs(value[5]);
      let improved = false;
      for (; Math.abs(stepX) + Math.abs(stepY) > 5e-17 * (Math.abs(x) + Math.abs(y)); stepX /= 2, stepY /= 2) {
        if (!Number.isFinite(stepX + stepY)) break;
        if (!field.contains(x + stepX, y + stepY)) continue;
        this.evaluate(x + stepX, y + stepY, value);
        const nextMissSquared = (value[0] - xd) ** 2 + (value[1] - yd) ** 2;
        improved = nextMissSquared < missSquared;
        if (improved) {
          missSquared = nextMissSquared;
          break;
        }
      }
      if (!improved) break;
      x += stepX;
      y += stepY;
    }
    // Beside a pole, the last bit of x moves the result by more than the usual tolerance.
    const tolerance = STALLED * Math.sqrt(scaleSquared) + 1e-15 * slope * (Math.abs(x) + Math.abs(y));
    if (!(missSquared <= tolerance * tolerance)) {
      // The field's edge can block the way from a guess; the way out from the axis is always open.
      return usable && (guessX !== 0 || guessY !== 0) && this.undistortPoint(xd, yd, out, 0, 0);
    }
    out[0] = x;
    out[1] = y;
    return true;
  }

  /** Writes the distorted coordinates of a direction in the camera's frame. Returns false if it has no image. */
  distortDirection(x: number, y: number, z: number, out: Float64Array): boolean {
    return z > 0 && this.distortPoint(x / z, y / z, out);
  }

  /**
   * Writes the direction seen at (xd, yd): (x, y, 1), or a unit vector if the lens is angular.
   * The guess is a nearby direction in that form. Returns false outside the valid field.
   */
  undistortDirection(xd: number, yd: number, out: Float64Array, guessX: number = xd, guessY: number = yd): boolean {
    out[2] = 1;
    return this.undistortPoint(xd, yd, out, guessX, guessY);
  }
}
