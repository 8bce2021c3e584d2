/** The lower-triangular L with `L·Lᵀ = matrix` (size × size, row by row), or undefined if it is not positive definite. */
export function cholesky(matrix: Float64Array, size: number): Float64Array | undefined {
  const lower = new Float64Array(size * size);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let sum = matrix[row * size + column];
      for (let k = 0; k < column; k++) sum -= lower[row * size + k] * lower[column * size + k];
      if (column === row && !(sum > 0)) return undefined;
      lower[row * size + column] = column === row ? Math.sqrt(sum) : sum / lower[column * size + column];
    }
  }
  return lower;
}

/** Solves `L·Lᵀ·x = right`, given the factor from `cholesky`. */
export function solveCholesky(lower: Float64Array, right: ArrayLike<number>): Float64Array {
  const size = right.length;
  const x = Float64Array.from(right);
  for (let row = 0; row < size; row++) {
    for (let k = 0; k < row; k++) x[row] -= lower[row * size + k] * x[k];
    x[row] /= lower[row * size + row];
  }
  for (let row = size - 1; row >= 0; row--) {
    x[row] /= lower[row * size + row];
    for (let k = 0; k < row; k++) x[k] -= lower[row * size + k] * x[row];
  }
  return x;
}
