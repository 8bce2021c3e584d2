import { positiveRoots } from '../../math/polynomial.js';
import { power } from '../../math/power.js';
import { InputError } from '../../support/errors.js';
import { AngularDistortion } from '../angular-distortion.js';

/** OpenCV's fisheye: the radius is θ·(1 + k1·θ² + k2·θ⁴ + k3·θ⁶ + k4·θ⁸), at θ radians from the axis. */
export class FisheyeDistortion extends AngularDistortion {
  readonly model: string = 'fisheye';
  private readonly k: Float64Array;

  constructor(parameters: ArrayLike<number>) {
    super(parameters);
    if (parameters.length !== 4) {
      throw new InputError(
        `model "fisheye" takes the 4 parameters k1, k2, k3, k4, not ${parameters.length}. Zeros give an equidistant lens.`,
      );
    }
    this.k = Float64Array.from(parameters);
  }

  override get parameterNames(): readonly string[] {
    return ['k1', 'k2', 'k3', 'k4'];
  }

  evaluateRadius(angle: number, out: Float64Array): void {
    const { k } = this;
    const a2 = angle * angle;
    out[0] = angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3]))));
    out[1] = 1 + a2 * (3 * k[0] + a2 * (5 * k[1] + a2 * (7 * k[2] + a2 * 9 * k[3])));
  }

  protected override differentiateRadius(angle: number, out: Float64Array): void {
    for (let i = 0; i < 4; i++) out[i] = power(angle, 2 * i + 3);
  }

  protected override findEdgeAngle(): number {
    const slope = [1, ...this.parameters.map((k, i) => (2 * i + 3) * k)];
    const [fold] = positiveRoots(slope, Math.PI ** 2);
    return fold === undefined ? Math.PI : Math.sqrt(fold);
  }
}
