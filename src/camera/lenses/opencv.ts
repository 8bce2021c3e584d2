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
  private readonly named: Record<string, number>;
  private readonly point = new Float64Array(2);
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
    const [k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4] = k;
    this.named = { k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 };
    this.tilt = k[12] !== 0 || k[13] !== 0 ? tiltHomography(k[12], k[13]) : undefined;
    this.poleRadiusSquared = positiveRoots([1, k[5], k[6], k[7]], LARGEST_RADIUS ** 2)[0] ?? Number.POSITIVE_INFINITY;
  }

  override get parameterNames(): readonly string[] {
    return NAMES.slice(0, this.parameters.length);
  }

  evaluate(x: number, y: number, out: Float64Array): void {
    this.point[0] = x;
    this.point[1] = y;
    this.evaluateMany(this.point, 1, out);
  }

  override evaluateMany(points: Float64Array, count: number, out: Float64Array): void {
    this.evaluateUntilted(points, count, out);
    if (this.tilt) applyTilt(this.tilt, count, out);
  }

  private evaluateUntilted(points: Float64Array, count: number, out: Float64Array): void {
    const { k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 } = this.named;
    const { poleRadiusSquared } = this;
    const isRational = k4 !== 0 || k5 !== 0 || k6 !== 0;
    for (let i = 0, at = 0; i < count; i++, at += 6) {
      const x = points[2 * i];
      const y = points[2 * i + 1];
      const r2 = x * x + y * y;
      let radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3));
      // This slope is with respect to r².
      let radialSlope = k1 + r2 * (2 * k2 + 3 * r2 * k3);
      if (isRational) {
        const overDenominator = r2 < poleRadiusSquared ? 1 / (1 + r2 * (k4 + r2 * (k5 + r2 * k6))) : Number.NaN;
        radial *= overDenominator;
        radialSlope = (radialSlope - radial * (k4 + r2 * (2 * k5 + 3 * r2 * k6))) * overDenominator;
      }
      const shared = radial + 2 * (p1 * y + p2 * x);
      const slopeX = 2 * (x * radialSlope + p2 + s1 + 2 * r2 * s2);
      const slopeY = 2 * (y * radialSlope + p1 + s3 + 2 * r2 * s4);
      out[at] = x * shared + r2 * (p2 + s1 + r2 * s2);
      out[at + 1] = y * shared + r2 * (p1 + s3 + r2 * s4);
      out[at + 2] = shared + x * (slopeX + 2 * p2);
      out[at + 3] = y * slopeX + 2 * p1 * x;
      out[at + 4] = x * slopeY + 2 * p2 * y;
      out[at + 5] = shared + y * (slopeY + 2 * p1);
    }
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
    this.evaluateUntilted(Float64Array.of(x, y), 1, untilted);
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

/** The top row of the homography is (h0, 0, 0), and the middle row ends in 0. */
function applyTilt(h: Mat3, count: number, values: Float64Array): void {
  for (let at = 0; at < 6 * count; at += 6) {
    const w = h[6] * values[at] + h[7] * values[at + 1] + h[8];
    const overW = w > 0 ? 1 / w : Number.NaN;
    const x = h[0] * values[at] * overW;
    const y = (h[3] * values[at] + h[4] * values[at + 1]) * overW;
    values[at] = x;
    values[at + 1] = y;
    for (let column = at + 2; column < at + 4; column++) {
      const dx = values[column];
      const dy = values[column + 2];
      const dw = h[6] * dx + h[7] * dy;
      values[column] = (h[0] * dx - x * dw) * overW;
      values[column + 2] = (h[3] * dx + h[4] * dy - y * dw) * overW;
    }
  }
}
