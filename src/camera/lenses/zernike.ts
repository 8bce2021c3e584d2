import { RIM } from '../../math/zernike.js';
import { ZernikeBasis } from '../../math/zernike-basis.js';
import { zernikeCount, zernikeOrder } from '../../math/zernike-index.js';
import { InputError } from '../../support/errors.js';
import { Distortion } from '../distortion.js';

const HIGHEST_ORDER = 50;

/**
 * pycvcam's Zernike model: offsets in x and y as sums of Zernike polynomials over an ellipse, outside which it has no
 * value. The parameters are pairs (Cx, Cy) in OSA/ANSI order, and the constants Rx, Ry, x0, y0.
 */
export class ZernikeDistortion extends Distortion {
  readonly model: string = 'zernike';
  private readonly padded: Float64Array;
  private readonly domain: Float64Array;
  private readonly basis: ZernikeBasis;

  constructor(parameters: ArrayLike<number>, constants: ArrayLike<number> = []) {
    super(parameters, constants.length > 0 ? constants : [1, 1, 0, 0]);
    if (parameters.length === 0 || parameters.length > 2 * zernikeCount(HIGHEST_ORDER)) {
      throw new InputError(
        `model "zernike" takes (N + 1)(N + 2) parameters for an order N up to ${HIGHEST_ORDER}, not ${parameters.length}.`,
      );
    }
    if (this.constants.length !== 4 || !(this.constants[0] > 0 && this.constants[1] > 0)) {
      throw new InputError(
        `model "zernike" takes the constants Rx, Ry, x0, y0, with positive radii, not [${this.constants}].`,
      );
    }
    const order = zernikeOrder((parameters.length - 1) >> 1).n;
    this.padded = new Float64Array(2 * zernikeCount(order));
    this.padded.set(parameters);
    this.domain = Float64Array.from(this.constants);
    this.basis = new ZernikeBasis(order);
  }

  override get parameterNames(): readonly string[] {
    return this.parameters.map((_, i) => {
      const { n, m } = zernikeOrder(i >> 1);
      return `C${'xy'[i % 2]}(${n},${m})`;
    });
  }

  override get constantNames(): readonly string[] {
    return ['Rx', 'Ry', 'x0', 'y0'];
  }

  evaluate(x: number, y: number, out: Float64Array): void {
    if (!this.moveBasis(x, y)) {
      out.fill(Number.NaN);
      return;
    }
    const { value, slopeX, slopeY } = this.basis;
    for (let axis = 0; axis < 2; axis++) {
      let offset = 0;
      let alongX = 0;
      let alongY = 0;
      for (let j = 0; j < value.length; j++) {
        const coefficient = this.padded[2 * j + axis];
        offset += coefficient * value[j];
        alongX += coefficient * slopeX[j];
        alongY += coefficient * slopeY[j];
      }
      out[axis] = (axis === 0 ? x : y) + offset;
      out[2 + 2 * axis] = 1 - axis + alongX / this.domain[0];
      out[3 + 2 * axis] = axis + alongY / this.domain[1];
    }
  }

  protected override differentiateParameters(x: number, y: number, out: Float64Array): void {
    const count = this.parameters.length;
    this.moveBasis(x, y);
    out.fill(0);
    for (let k = 0; k < count; k++) out[(k % 2) * count + k] = this.basis.value[k >> 1];
  }

  protected override fieldCenter(): [number, number] {
    return [this.domain[2], this.domain[3]];
  }

  private moveBasis(x: number, y: number): boolean {
    const a = (x - this.domain[2]) / this.domain[0];
    const b = (y - this.domain[3]) / this.domain[1];
    if (!(a * a + b * b <= RIM)) return false;
    this.basis.moveTo(a, b);
    return true;
  }
}
