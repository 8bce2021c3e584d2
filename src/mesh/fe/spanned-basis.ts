import { cholesky, solveCholesky } from '../../math/cholesky.js';
import type { Basis } from './shape-functions.js';

/** The powers of r, s and 1 − t in a term. The last is negative in a pyramid's rational terms. */
type Term = readonly [number, number, number];

/** At a pyramid's apex r and s vanish too, and a rational term is taken at its limit along the axis. */
function power(x: number, exponent: number): number {
  let product = 1;
  for (let i = 0; i < Math.abs(exponent); i++) product *= x;
  return exponent < 0 && x !== 0 ? 1 / product : product;
}

const slope = (x: number, exponent: number): number => (exponent === 0 ? 0 : exponent * power(x, exponent - 1));
const termAt = (term: Term, r: number, s: number, t: number): number =>
  power(r, term[0]) * power(s, term[1]) * power(1 - t, term[2]);

const LINEAR_IN_TRIANGLE = [
  [0, 0],
  [1, 0],
  [0, 1],
];
const QUADRATIC_IN_TRIANGLE = [...LINEAR_IN_TRIANGLE, [2, 0], [1, 1], [0, 2]];

/** Those of 18 nodes. The last three are what 15 nodes lack. */
export const WEDGE_TERMS = [0, 1, 2].flatMap((k) => QUADRATIC_IN_TRIANGLE.map(([i, j]): Term => [i, j, k]));

/** Those of 14 nodes, of which 5 and 13 nodes have the first. On each face they are a triangle's or a quadrangle's. */
// biome-ignore format: by element
export const PYRAMID_TERMS: Term[] = [
  [0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, -1],
  [2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [1, 0, 1], [0, 1, 1], [2, 1, -1], [1, 2, -1],
  [2, 2, -2],
];

/** For each node, the coefficients of the terms in the function that is 1 there and 0 at the other nodes. */
function coefficientsOf(nodes: number[][], terms: Term[]): Float64Array[] {
  const size = nodes.length;
  const rows = nodes.map(([r, s, t]) => terms.map((term) => termAt(term, r, s, t)));
  const gram = new Float64Array(size * size).map((_, at) =>
    rows.reduce((sum, row) => sum + row[Math.floor(at / size)] * row[at % size], 0),
  );
  const lower = cholesky(gram, size) as Float64Array;
  // They are all multiples of 1/64, so rounding makes them exact.
  return rows.map((row) => solveCholesky(lower, row).map((value) => Math.round(64 * value) / 64));
}

/** The basis of a solid that interpolates its nodes with as many of the terms. */
export function spannedBasis(nodes: number[][], allTerms: Term[]): Basis {
  const terms = allTerms.slice(0, nodes.length);
  const values = new Float64Array(terms.length);
  let coefficients: Float64Array[] | undefined;
  const combine = (out: Float64Array, first: number, stride: number): void => {
    coefficients ??= coefficientsOf(nodes, terms);
    for (let node = 0; node < nodes.length; node++) {
      let sum = 0;
      for (let i = 0; i < values.length; i++) sum += coefficients[node][i] * values[i];
      out[first + stride * node] = sum;
    }
  };
  return {
    shapeFunctions(r, s, t, out) {
      for (let i = 0; i < terms.length; i++) values[i] = termAt(terms[i], r, s, t);
      combine(out, 0, 1);
    },
    shapeDerivatives(r, s, t, out) {
      for (let axis = 0; axis < 3; axis++) {
        for (let i = 0; i < terms.length; i++) {
          values[i] =
            (axis === 0 ? slope : power)(r, terms[i][0]) *
            (axis === 1 ? slope : power)(s, terms[i][1]) *
            (axis === 2 ? -slope(1 - t, terms[i][2]) : power(1 - t, terms[i][2]));
        }
        combine(out, axis, 3);
      }
    },
  };
}
