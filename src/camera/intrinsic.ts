import { InputError } from '../support/errors.js';
import { invertJacobians, type Jacobians, Transform } from './transform.js';

/**
 * Distorted coordinates to pixels: `x = fx·xd + skew·yd + cx`, `y = fy·yd + cy`.
 * It has four parameters, or five if `skew` is given, even as zero.
 */
export class Intrinsic extends Transform {
  readonly kind = 'intrinsic';
  readonly model: 'pinhole' | 'skew';
  readonly fx: number;
  readonly fy: number;
  readonly cx: number;
  readonly cy: number;
  readonly skew: number;

  constructor({ fx, fy, cx, cy, skew }: { fx: number; fy: number; cx: number; cy: number; skew?: number }) {
    super(skew === undefined ? [fx, fy, cx, cy] : [fx, fy, cx, cy, skew]);
    if (!(fx > 0 && fy > 0)) throw new InputError(`fx and fy must be positive, in pixels, not ${fx} and ${fy}.`);
    this.model = skew === undefined ? 'pinhole' : 'skew';
    [this.fx, this.fy, this.cx, this.cy, this.skew = 0] = this.parameters;
  }

  override get parameterNames(): readonly string[] {
    return ['fx', 'fy', 'cx', 'cy', 'skew'].slice(0, this.parameters.length);
  }

  withParameters(parameters: ArrayLike<number>): this {
    if (parameters.length !== 4 && parameters.length !== 5) {
      throw new InputError(`an intrinsic takes fx, fy, cx, cy and perhaps skew, not ${parameters.length} parameters.`);
    }
    const [fx, fy, cx, cy, skew] = Array.from(parameters);
    return new Intrinsic({ fx, fy, cx, cy, skew }) as this;
  }

  /**
   * Writes the 2 × P derivatives of the pixel by the parameters.
   * @internal
   */
  differentiateParameters(xd: number, yd: number, out: Float64Array): void {
    const count = this.parameters.length;
    out.fill(0);
    out[0] = xd;
    out[count + 1] = yd;
    out[2] = out[count + 3] = 1;
    if (count === 5) out[4] = yd;
  }

  protected mapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean {
    out[0] = this.fx * point[0] + this.skew * point[1] + this.cx;
    out[1] = this.fy * point[1] + this.cy;
    if (jacobians) this.differentiate(point, jacobians);
    return Number.isFinite(out[0] + out[1]);
  }

  protected unmapPoint(pixel: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean {
    out[1] = (pixel[1] - this.cy) / this.fy;
    out[0] = (pixel[0] - this.cx - this.skew * out[1]) / this.fx;
    if (jacobians) {
      this.differentiate(out, jacobians);
      invertJacobians(jacobians);
    }
    return Number.isFinite(out[0] + out[1]);
  }

  private differentiate(point: Float64Array, { byPoint, byParameters }: Jacobians): void {
    byPoint.set([this.fx, this.skew, 0, this.fy]);
    this.differentiateParameters(point[0], point[1], byParameters);
  }
}
