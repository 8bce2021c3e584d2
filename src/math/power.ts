/**
 * `base ** exponent`, with the same bits on every Node. From Node 24 on, the operator calls the C library, whose last
 * bit differs from V8's own. Squares and powers of two are exact in both, and need no such care.
 */
export function power(base: number, exponent: number): number {
  if (!Number.isInteger(exponent)) return Math.exp(exponent * Math.log(base));
  let result = 1;
  for (let left = Math.abs(exponent), factor = base; left > 0; left = Math.floor(left / 2), factor *= factor)
    if (left % 2 === 1) result *= factor;
  return exponent < 0 ? 1 / result : result;
}
