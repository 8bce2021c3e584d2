import type { Jets } from './jet.js';
import { isZernikePair, zernikeRecurrence } from './zernike-index.js';

/** The polynomials of one frequency m, with radial orders from `first` to `last`. */
export interface Column {
  m: number;
  first: number;
  last: number;
}

export const columnsUpTo = (order: number): Column[] =>
  Array.from({ length: 2 * order + 1 }, (_, i) => ({ m: i - order, first: Math.abs(i - order), last: order }));

export const columnsOf = (n: number, m: number): Column[] => (isZernikePair(n, m) ? [{ m, first: n, last: n }] : []);

/** Runs the recurrence on jets of the point (a, b) of the unit disc. */
export class Recurrence {
  readonly a: Float64Array;
  readonly b: Float64Array;
  private readonly rho2: Float64Array;
  /** The real and imaginary parts of (a + ib)^m. */
  private readonly powers: [Float64Array, Float64Array][];
  private readonly steps: [number, number, number][][];
  private readonly scratch: Float64Array[];

  constructor(
    private readonly jets: Jets,
    private readonly columns: readonly Column[],
  ) {
    [this.a, this.b, this.rho2, ...this.scratch] = Array.from({ length: 5 }, () => jets.create());
    const highest = Math.max(0, ...columns.map(({ m }) => Math.abs(m)));
    this.powers = Array.from({ length: highest + 1 }, () => [jets.create(), jets.create()]);
    this.powers[0][0][0] = 1;
    this.steps = columns.map(({ m, last }) =>
      Array.from({ length: ((last - Math.abs(m)) >> 1) + 1 }, (_, k) =>
        zernikeRecurrence(Math.abs(m) + 2 * k + 2, Math.abs(m)),
      ),
    );
  }

  /** With `radialOnly`, b is zero and sine terms get the radial polynomial too. */
  run(radialOnly: boolean, emit: (n: number, m: number, derivative: number) => void): void {
    const { jets, a, b, rho2, powers } = this;
    jets.setLinear(rho2, 0);
    jets.addProduct(rho2, 1, a, a);
    jets.addProduct(rho2, 1, b, b);
    for (let m = 1; m < powers.length; m++) {
      for (let part = 0; part < 2; part++) {
        jets.setLinear(powers[m][part], 0);
        jets.addProduct(powers[m][part], 1, a, powers[m - 1][part]);
        jets.addProduct(powers[m][part], 2 * part - 1, b, powers[m - 1][1 - part]);
      }
    }
    this.columns.forEach(({ m, first, last }, column) => {
      let [current, earlier] = this.scratch;
      current.set(powers[Math.abs(m)][m < 0 && !radialOnly ? 1 : 0]);
      jets.setLinear(earlier, 0);
      for (let n = Math.abs(m), k = 0; n <= last; n += 2, k++) {
        if (n >= first) emit(n, m, jets.highestDerivative(current));
        const step = this.steps[column][k];
        for (let i = 0; i < jets.size; i++) earlier[i] = step[1] * current[i] + step[2] * earlier[i];
        jets.addProduct(earlier, step[0], rho2, current);
        [current, earlier] = [earlier, current];
      }
    });
  }
}
