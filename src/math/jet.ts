/**
 * Arithmetic on Taylor series in two variables, cut off after x^xOrder and y^yOrder. Running a formula on them gives
 * its derivatives of any order, exact to rounding. The coefficient of x^i·y^j is at i·(yOrder + 1) + j.
 */
export class Jets {
  readonly size: number;
  private readonly stride: number;
  private readonly factorials: number = 1;

  constructor(
    private readonly xOrder: number,
    private readonly yOrder: number,
  ) {
    this.stride = yOrder + 1;
    this.size = (xOrder + 1) * this.stride;
    for (const order of [xOrder, yOrder]) for (let k = 2; k <= order; k++) this.factorials *= k;
  }

  create(): Float64Array {
    return new Float64Array(this.size);
  }

  setLinear(out: Float64Array, value: number, slopeX = 0, slopeY = 0): void {
    for (let i = 1; i < this.size; i++) out[i] = 0;
    out[0] = value;
    if (this.xOrder > 0) out[this.stride] = slopeX;
    if (this.yOrder > 0) out[1] = slopeY;
  }

  /** Adds `factor·a·b` to `out`, which must be neither of them. It is quickest when `a` is the sparser. */
  addProduct(out: Float64Array, factor: number, a: Float64Array, b: Float64Array): void {
    const { size, stride } = this;
    for (let row = 0; row < size; row += stride) {
      for (let j = 0; j < stride; j++) {
        const weight = factor * a[row + j];
        if (weight === 0) continue;
        for (let otherRow = 0; row + otherRow < size; otherRow += stride) {
          for (let l = 0; j + l < stride; l++) out[row + otherRow + j + l] += weight * b[otherRow + l];
        }
      }
    }
  }

  /** 1/√a, by the binomial series about its value, which must be positive. */
  inverseSqrt(a: Float64Array): Float64Array {
    const change = a.map((coefficient, i) => (i === 0 ? 0 : coefficient / a[0]));
    let sum = this.create();
    sum[0] = 1;
    for (let k = this.xOrder + this.yOrder; k > 0; k--) {
      const next = this.create();
      next[0] = 1;
      this.addProduct(next, (0.5 - k) / k, change, sum);
      sum = next;
    }
    return sum.map((coefficient) => coefficient / Math.sqrt(a[0]));
  }

  /** The derivative of order xOrder in x and yOrder in y. */
  highestDerivative(jet: Float64Array): number {
    return jet[this.size - 1] * this.factorials;
  }
}
