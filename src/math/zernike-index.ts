/** The highest radial order, and the highest derivative in ρ or θ. */
export const HIGHEST_ZERNIKE_ORDER = 150;

export function checkWholeNumber(name: string, value: number, most: number = HIGHEST_ZERNIKE_ORDER): void {
  if (!Number.isInteger(value) || value < 0 || value > most) {
    throw new RangeError(`${name} must be a whole number from 0 to ${most}, not ${value}.`);
  }
}

/** Whether Z(n, m) exists: |m| ≤ n, and n − m is even. Any other pair of whole numbers is the zero polynomial. */
export function isZernikePair(n: number, m: number): boolean {
  if (!Number.isInteger(n) || !Number.isInteger(m)) {
    throw new RangeError(`n and m must be whole numbers, not ${n} and ${m}.`);
  }
  return Math.abs(m) <= n && (n - m) % 2 === 0;
}

/** How many Zernike polynomials there are up to radial order `order`. */
export const zernikeCount = (order: number): number => ((order + 1) * (order + 2)) / 2;

/** The OSA/ANSI index of Z(n, m). */
export function zernikeIndex(n: number, m: number): number {
  if (!isZernikePair(n, m)) throw new RangeError(`Z(${n}, ${m}) does not exist: |m| ≤ n, and n − m must be even.`);
  return (n * (n + 2) + m) / 2;
}

/** The radial order n and azimuthal frequency m at an OSA/ANSI index. */
export function zernikeOrder(index: number): { n: number; m: number } {
  checkWholeNumber('a Zernike index', index, 2 ** 40);
  const n = Math.floor((Math.sqrt(8 * index + 1) - 1) / 2);
  return { n, m: 2 * index - n * (n + 2) };
}

/**
 * The three-term recurrence in n at fixed m ≥ 0, which is that of the Jacobi polynomials:
 * `R(n) = (a·ρ² + b)·R(n − 2) + c·R(n − 4)`. The explicit sum cancels badly, and has no digit left at order 50.
 */
export function zernikeRecurrence(n: number, m: number): [a: number, b: number, c: number] {
  if (n === m + 2) return [n, 1 - n, 0];
  const divisor = (n - m) * (n + m) * (n - 2);
  return [
    (4 * n * (n - 1) * (n - 2)) / divisor,
    (-2 * (n - 1) * (n * (n - 2) + m * m)) / divisor,
    (-n * (n - m - 2) * (n + m - 2)) / divisor,
  ];
}
