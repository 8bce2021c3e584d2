// Vectors of two float64.

/** Adding this to a whole number leaves it in the low 32 bits, far sooner than a conversion does. */
export const ROUNDER: f64 = 6755399441055744;

export function first(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0);
}

export function second(pair: v128): f64 {
  return f64x2.extract_lane(pair, 1);
}

/** a + b·c */
export function plus(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, c));
}
