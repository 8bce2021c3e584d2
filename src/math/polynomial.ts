/** Polynomials are lists of coefficients, the constant first. */
type Polynomial = readonly number[];

const evaluatePolynomial = (p: Polynomial, x: number): number => p.reduceRight((sum, c) => sum * x + c, 0);

export const differentiate = (p: Polynomial): number[] => p.slice(1).map((c, i) => c * (i + 1));

export function multiplyPolynomials(p: Polynomial, q: Polynomial): number[] {
  const product = new Array<number>(p.length + q.length - 1).fill(0);
  for (let i = 0; i < p.length; i++) for (let j = 0; j < q.length; j++) product[i + j] += p[i] * q[j];
  return product;
}

/**
 * The roots in (0, `limit`], ascending. The derivative's roots cut the range into monotonic pieces,
 * so two roots are found however close they lie.
 */
export function positiveRoots(p: Polynomial, limit: number): number[] {
  if (p.slice(1).every((c) => c === 0)) return [];
  const cuts = [0, ...positiveRoots(differentiate(p), limit), limit];
  const roots: number[] = [];
  for (let i = 1; i < cuts.length; i++) {
    let [low, high] = [cuts[i - 1], cuts[i]];
    const startSign = Math.sign(evaluatePolynomial(p, low));
    if (startSign === 0 || startSign === Math.sign(evaluatePolynomial(p, high))) continue;
    for (let middle = (low + high) / 2; middle > low && middle < high; middle = (low + high) / 2) {
      if (Math.sign(evaluatePolynomial(p, middle)) === startSign) low = middle;
      else high = middle;
    }
    roots.push(high);
  }
  return roots;
}
