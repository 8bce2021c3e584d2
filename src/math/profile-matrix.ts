/**
 * A lower triangle whose rows are stored from their first entry that is not zero. Factoring keeps that profile, so a
 * bundle adjustment, whose many poses each touch only the cameras, costs time in proportion to their number.
 */
export class ProfileMatrix {
  /** Each row ends on the diagonal. */
  private constructor(private readonly rows: Float64Array[]) {}

  static from(size: number, entryAt: (row: number, column: number) => number): ProfileMatrix {
    return new ProfileMatrix(
      Array.from({ length: size }, (_, row) => {
        let first = 0;
        while (first < row && entryAt(row, first) === 0) first++;
        return new Float64Array(row + 1 - first).map((_, k) => entryAt(row, first + k));
      }),
    );
  }

  /** The Cholesky factor of the symmetric matrix with `damping` added to its diagonal, if that is positive definite. */
  factor(damping: number): ProfileMatrix | undefined {
    const lower = this.rows.map((row) => row.slice());
    for (const [i, row] of lower.entries()) {
      const first = i + 1 - row.length;
      row[i - first] += damping;
      for (let j = first; j <= i; j++) {
        const other = lower[j];
        const otherFirst = j + 1 - other.length;
        let sum = row[j - first];
        for (let k = Math.max(first, otherFirst); k < j; k++) sum -= row[k - first] * other[k - otherFirst];
        if (j === i && !(sum > 0)) return undefined;
        row[j - first] = j === i ? Math.sqrt(sum) : sum / other[j - otherFirst];
      }
    }
    return new ProfileMatrix(lower);
  }

  /** For a factor L, solves `L·Lᵀ·x = right`. */
  solve(right: Float64Array): Float64Array {
    const x = this.substitute(right.slice(), 0);
    for (let i = x.length - 1; i >= 0; i--) {
      const row = this.rows[i];
      const first = i + 1 - row.length;
      x[i] /= row[i - first];
      for (let k = first; k < i; k++) x[k] -= row[k - first] * x[i];
    }
    return x;
  }

  /** For a factor L, one entry of the diagonal of `(L·Lᵀ)⁻¹`. */
  inverseDiagonal(index: number): number {
    const unit = new Float64Array(this.rows.length);
    unit[index] = 1;
    return this.substitute(unit, index).reduce((sum, value) => sum + value * value, 0);
  }

  /** Replaces x, which is zero before `start`, by `L⁻¹·x`. */
  private substitute(x: Float64Array, start: number): Float64Array {
    for (let i = start; i < x.length; i++) {
      const row = this.rows[i];
      const first = i + 1 - row.length;
      let sum = x[i];
      for (let k = Math.max(first, start); k < i; k++) sum -= row[k - first] * x[k];
      x[i] = sum / row[i - first];
    }
    return x;
  }
}
