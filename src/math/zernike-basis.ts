import { zernikeCount, zernikeRecurrence } from './zernike-index.js';

/** Every Zernike polynomial up to an order, with its gradient, at one point of the plane. Allocates nothing per point. */
export class ZernikeBasis {
  /** By OSA/ANSI index, after `moveTo`. */
  readonly value: Float64Array;
  readonly slopeX: Float64Array;
  readonly slopeY: Float64Array;
  private readonly recurrence: Float64Array;

  constructor(private readonly order: number) {
    this.value = new Float64Array(zernikeCount(order));
    this.slopeX = this.value.slice();
    this.slopeY = this.value.slice();
    const steps: number[] = [];
    for (let m = 0; m <= order; m++) for (let n = m; n <= order; n += 2) steps.push(...zernikeRecurrence(n + 2, m));
    this.recurrence = Float64Array.from(steps);
  }

  /** Z is the real or imaginary part of (x + iy)^m times a polynomial in ρ², so the centre needs no special case. */
  moveTo(x: number, y: number): void {
    const { order, recurrence, value, slopeX, slopeY } = this;
    const rho2 = x * x + y * y;
    let real = 1;
    let imaginary = 0;
    let realSlope = 0;
    let imaginarySlope = 0;
    for (let m = 0, step = 0; m <= order; m++) {
      let radial = 1;
      let slope = 0;
      let earlier = 0;
      let earlierSlope = 0;
      for (let n = m; n <= order; n += 2, step += 3) {
        // At m = 0 the two indices are one, and the cosine term is written last.
        const sine = (n * (n + 2) - m) >> 1;
        const cosine = sine + m;
        value[sine] = radial * imaginary;
        slopeX[sine] = 2 * x * slope * imaginary + radial * imaginarySlope;
        slopeY[sine] = 2 * y * slope * imaginary + radial * realSlope;
        value[cosine] = radial * real;
        slopeX[cosine] = 2 * x * slope * real + radial * realSlope;
        slopeY[cosine] = 2 * y * slope * real - radial * imaginarySlope;
        const factor = recurrence[step] * rho2 + recurrence[step + 1];
        const next = factor * radial + recurrence[step + 2] * earlier;
        const nextSlope = recurrence[step] * radial + factor * slope + recurrence[step + 2] * earlierSlope;
        earlier = radial;
        earlierSlope = slope;
        radial = next;
        slope = nextSlope;
      }
      realSlope = (m + 1) * real;
      imaginarySlope = (m + 1) * imaginary;
      const nextReal = real * x - imaginary * y;
      imaginary = real * y + imaginary * x;
      real = nextReal;
    }
  }
}
