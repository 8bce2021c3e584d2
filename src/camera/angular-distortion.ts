import { Distortion, LAST_STEP } from './distortion.js';
import type { Jacobians } from './transform.js';
import { bisect } from './valid-field.js';

const SEARCH_STEPS = 2048;

/** A lens whose image radius depends on the angle to the axis alone, so that it can see past 90°. */
export abstract class AngularDistortion extends Distortion {
  override readonly isAngular: boolean = true;
  private cachedEdge: { angle: number; radius: number } | undefined;
  private readonly profile = new Float64Array(2);
  private readonly scratch = new Float64Array(6);

  /** Writes the distorted radius at `angle` radians from the axis, and its derivative. The radius at 0 is 0. */
  abstract evaluateRadius(angle: number, out: Float64Array): void;

  /** Writes the radius's derivative by each parameter. Central differences serve unless overridden. */
  protected differentiateRadius(angle: number, out: Float64Array): void {
    this.differenceParameters(1, (lens, value) => lens.evaluateRadius(angle, value), out);
  }

  /** The angle up to which the radius keeps growing: the first fold or pole, or else π. */
  protected findEdgeAngle(): number {
    let reached = 0;
    const grows = (angle: number): boolean => {
      this.evaluateRadius(angle, this.profile);
      return this.profile[0] >= reached && this.profile[1] > 0 && Number.isFinite(this.profile[0]);
    };
    for (let step = 1; step <= SEARCH_STEPS; step++) {
      const angle = (Math.PI * step) / SEARCH_STEPS;
      if (!grows(angle)) return bisect(angle - Math.PI / SEARCH_STEPS, angle, grows);
      reached = this.profile[0];
    }
    return Math.PI;
  }

  private get edge(): { angle: number; radius: number } {
    if (!this.cachedEdge) {
      const angle = this.findEdgeAngle();
      this.evaluateRadius(angle, this.profile);
      this.cachedEdge = { angle, radius: this.profile[0] };
    }
    return this.cachedEdge;
  }

  /** @internal */
  override distortDirection(x: number, y: number, z: number, out: Float64Array): boolean {
    const offAxis = Math.sqrt(x * x + y * y);
    const angle = z > 0 ? Math.atan(offAxis / z) : Math.atan2(offAxis, z);
    if (!(angle < this.edge.angle && (offAxis > 0 || z > 0) && offAxis < Number.POSITIVE_INFINITY)) return false;
    this.evaluateRadius(angle, this.profile);
    const scale = offAxis > 0 ? this.profile[0] / offAxis : 0;
    out[0] = scale * x;
    out[1] = scale * y;
    return true;
  }

  /** @internal */
  override undistortDirection(xd: number, yd: number, out: Float64Array): boolean {
    const radius = Math.sqrt(xd * xd + yd * yd);
    if (!(radius < this.edge.radius)) return false;
    // One tangent of the half angle gives both the sine and the cosine.
    const half = Math.tan(this.angleAt(radius) / 2);
    const overSum = 1 / (1 + half * half);
    const scale = radius > 0 ? (2 * half * overSum) / radius : 0;
    out[0] = scale * xd;
    out[1] = scale * yd;
    out[2] = (1 - half * half) * overSum;
    return true;
  }

  /** Newton's method inside a bracket, which it halves whenever a step would leave it or has stopped shrinking. */
  private angleAt(radius: number): number {
    const { profile } = this;
    let low = 0;
    let high = this.edge.angle;
    let angle = radius < high ? radius : high / 2;
    let lastStep = high;
    for (let iteration = 0; iteration < 200; iteration++) {
      this.evaluateRadius(angle, profile);
      const miss = profile[0] - radius;
      const step = miss / profile[1];
      if (Math.abs(miss) <= 4e-16 * radius || Math.abs(step) <= 2e-16 * angle) break;
      if (Math.abs(step) + Math.abs(miss) < LAST_STEP * angle && angle < 0.97 * this.edge.angle) return angle - step;
      if (miss > 0) high = angle;
      else low = angle;
      const isSound = angle - step > low && angle - step < high && Math.abs(step) < 0.9 * lastStep;
      const next = isSound ? angle - step : (low + high) / 2;
      if (next === angle) break;
      lastStep = Math.abs(next - angle);
      angle = next;
    }
    return angle;
  }

  /** @internal */
  override distortPoint(x: number, y: number, out: Float64Array): boolean {
    return this.distortDirection(x, y, 1, out);
  }

  /**
   * Rays at 90° or more have no normalised coordinates; `undistortDirection` gives them.
   * @internal
   */
  override undistortPoint(xd: number, yd: number, out: Float64Array): boolean {
    const direction = this.scratch;
    if (!this.undistortDirection(xd, yd, direction) || !(direction[2] > 0)) return false;
    out[0] = direction[0] / direction[2];
    out[1] = direction[1] / direction[2];
    return true;
  }

  evaluate(x: number, y: number, out: Float64Array): void {
    const slopes = this.scratch;
    const scale = this.differentiateByDirection(x, y, 1, slopes);
    out.set([scale * x, scale * y, slopes[0], slopes[1], slopes[3], slopes[4]]);
  }

  /** @internal */
  override differentiateDirection(x: number, y: number, z: number, { byPoint, byParameters }: Jacobians): void {
    this.differentiateByDirection(x, y, z, byPoint);
    this.differentiateParameters(x, y, byParameters, z);
  }

  protected override differentiateParameters(x: number, y: number, out: Float64Array, z = 1): void {
    const offAxis = Math.sqrt(x * x + y * y);
    const count = this.parameters.length;
    this.differentiateRadius(Math.atan2(offAxis, z), out);
    for (let k = 0; k < count; k++) {
      const scale = offAxis > 0 ? out[k] / offAxis : 0;
      out[k] = scale * x;
      out[count + k] = scale * y;
    }
  }

  /** Writes the 2 × 3 Jacobian, and returns the factor from (x, y) to the distorted point. */
  private differentiateByDirection(x: number, y: number, z: number, out: Float64Array): number {
    const offAxis = Math.sqrt(x * x + y * y);
    this.evaluateRadius(Math.atan2(offAxis, z), this.profile);
    const rate = this.profile[1] / (offAxis * offAxis + z * z);
    const scale = offAxis > 0 ? this.profile[0] / offAxis : rate * z;
    const excess = offAxis > 0 ? (rate * z - scale) / (offAxis * offAxis) : 0;
    out[0] = scale + excess * x * x;
    out[1] = out[3] = excess * x * y;
    out[2] = -rate * x;
    out[4] = scale + excess * y * y;
    out[5] = -rate * y;
    return scale;
  }
}
