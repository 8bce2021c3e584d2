import { differentiate, multiplyPolynomials, positiveRoots } from '../../math/polynomial.js';
import type { Mat3 } from '../../math/rotation.js';
import { InputError } from '../../support/errors.js';
import { Distortion } from '../distortion.js';
import { LARGEST_RADIUS } from '../valid-field.js';

export const OPENCV_PARAMETER_COUNTS: readonly number[] = [4, 5, 8, 12, 14];
const NAMES = ['k1', 'k2', 'p1', 'p2', 'k3', 'k4', 'k5', 'k6', 's1', 's2', 's3', 's4', 'tauX', 'tauY'];

/** The homography of a sensor tilted by τx about X, then τy about Y. */
function tiltHomography(tauX: number, tauY: number): Mat3 {
  const [cx, sx, cy, sy] = [Math.cos(tauX), Math.sin(tauX), Math.cos(tauY), Math.sin(tauY)];
  return Float64Array.of(cx, 0, 0, -sx * sy, cy, 0, sy, -cy * sx, cy * cx);
}

/** OpenCV's model: k1, k2, p1, p2[, k3[, k4, k5, k6[, s1, s2, s3, s4[, τx, τy]]]]. */
export class OpenCvDistortion extends Distortion {
  readonly model: string = 'opencv';
  private readonly padded = new Float64Array(14);
  private readonly tilt: Mat3 | undefined;
  private readonly poleRadiusSquared: number;

  constructor(parameters: ArrayLike<number>) {
    super(parameters);
    if (!OPENCV_PARAMETER_COUNTS.includes(parameters.length)) {
      throw new InputError(
        `model "opencv" takes 4, 5, 8, 12 or 14 parameters, not ${parameters.length}. The order is ` +
          `${NAMES.join(', ')}; pad with zeros.`,
      );
    }
    const k = this.padded;
    k.set(parameters);
    this.tilt = k[12] !== 0 || k[13] !== 0 ? tiltHomography(k[12], k[13]) : undefined;
    this.poleRadiusSquared = positiveRoots([1, k[5], k[6], k[7]], LARGEST_RADIUS ** 2)[0] ?? Number.POSITIVE_INFINITY;
  }

  override get parameterNames(): readonly string[] {
    return NAMES.slice(0, this.parameters.length);
  }

  evaluate(x: number, y: number, out: Float64Array): void {
    this.evaluateUntilted(x, y, out);
    if (this.tilt) applyTilt(this.tilt, out);
  }

  private evaluateUntilted(x: number, y: number, out: Float64Array): void {
    const k = this.padded;
    const r2 = x * x + y * y;
    const overDenominator = r2 < this.poleRadiusSquared ? 1 / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7]))) : Number.NaN;
    const radial = (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) * overDenominator;
    // Slopes are with respect to r².
    const radialSlope =
      (k[0] + r2 * (2 * k[1] + 3 * r2 * k[4]) - radial * (k[5] + r2 * (2 * k[6] + 3 * r2 * k[7]))) * overDenominator;
    const shared = radial + 2 * (k[2] * y + k[3] * x);
    const slopeX = 2 * (x * radialSlope + k[3] + k[8] + 2 * r2 * k[9]);
    const slopeY = 2 * (y * radialSlope + k[2] + k[10] + 2 * r2 * k[11]);
    out[0] = x * shared + r2 * (k[3] + k[8] + r2 * k[9]);
    out[1] = y * shared + r2 * (k[2] + k[10] + r2 * k[11]);
    out[2] = shared + x * (slopeX + 2 * k[3]);
    out[3] = y * slopeX + 2 * k[2] * x;
    out[4] = x * slopeY + 2 * k[3] * y;
    out[5] = shared + y * (slopeY + 2 * k[2]);
  }

  protected override differentiateParameters(x: number, y: number, out: Float64Array): void {
    const k = this.padded;
    const count = this.parameters.length;
    const r2 = x * x + y * y;
    const r4 = r2 * r2;
    const denominator = 1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7]));
    const up = r2 / denominator;
    const down = (-up * (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4])))) / denominator;
    const [xUp, xDown, yUp, yDown] = [x * up, x * down, y * up, y * down];
    const ofX = [xUp, xUp * r2, 2 * x * y, r2 + 2 * x * x, xUp * r4, xDown, xDown * r2, xDown * r4, r2, r4, 0, 0];
    const ofY = [yUp, yUp * r2, r2 + 2 * y * y, 2 * x * y, yUp * r4, yDown, yDown * r2, yDown * r4, 0, 0, r2, r4];
    for (let i = 0; i < Math.min(count, 12); i++) {
      out[i] = ofX[i];
      out[count + i] = ofY[i];
    }
    if (count === 14) this.differentiateTilt(x, y, out);
  }

  /** Carries the first twelve columns through the tilt, and adds those of τx and τy. */
  private differentiateTilt(x: number, y: number, out: Float64Array): void {
    const [tauX, tauY] = this.parameters.slice(12);
    const [cx, sx, cy, sy] = [Math.cos(tauX), Math.sin(tauX), Math.cos(tauY), Math.sin(tauY)];
    const untilted = new Float64Array(6);
    this.evaluateUntilted(x, y, untilted);
    const [u, v] = untilted;
    const w = sy * u - cy * sx * v + cy * cx;
    const write = (column: number, dx: number, dy: number, dw: number): void => {
      out[column] = (dx - (cx * u * dw) / w) / w;
      out[14 + column] = (dy - ((cy * v - sx * sy * u) * dw) / w) / w;
    };
    for (let i = 0; i < 12; i++) {
      const [du, dv] = [out[i], out[14 + i]];
      write(i, cx * du, cy * dv - sx * sy * du, sy * du - cy * sx * dv);
    }
    write(12, -sx * u, -cx * sy * u, -cy * (cx * v + sx));
    write(13, 0, -sy * v - sx * cy * u, cy * u + sy * (sx * v - cx));
  }

  /** Rational models from real calibrations often have a zero beside a pole, with a very thin fold between. */
  protected override probeRadii(): number[] {
    const k = this.padded;
    const numerator = [0, 1, 0, k[0], 0, k[1], 0, k[4]];
    const denominator = [1, 0, k[5], 0, k[6], 0, k[7]];
    const falling = multiplyPolynomials(numerator, differentiate(denominator));
    const slope = multiplyPolynomials(differentiate(numerator), denominator).map((c, i) => c - falling[i]);
    const turns = positiveRoots(slope, LARGEST_RADIUS);
    return turns.flatMap((turn, i) => [turn * (1 + 1e-9), (turn + (turns[i + 1] ?? 1.01 * turn)) / 2]);
  }
}

function applyTilt(h: Mat3, value: Float64Array): void {
  const w = h[6] * value[0] + h[7] * value[1] + h[8];
  const overW = w > 0 ? 1 / w : Number.NaN;
  const x = (h[0] * value[0] + h[1] * value[1] + h[2]) * overW;
  const y = (h[3] * value[0] + h[4] * value[1] + h[5]) * overW;
  value[0] = x;
  value[1] = y;
  for (let column = 2; column < 4; column++) {
    const dx = value[column];
    const dy = value[column + 2];
    value[column] = ((h[0] - x * h[6]) * dx + (h[1] - x * h[7]) * dy) * overW;
    value[column + 2] = ((h[3] - y * h[6]) * dx + (h[4] - y * h[7]) * dy) * overW;
  }
}
