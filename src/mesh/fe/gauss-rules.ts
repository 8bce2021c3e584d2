/** A quadrature rule on the reference element. */
export interface GaussRule {
  /** Natural coordinates, points × dimension. */
  readonly points: Float64Array;
  /** They sum to the reference element's length, area or volume. */
  readonly weights: Float64Array;
  /** Polynomials up to this total degree are integrated exactly. */
  readonly degree: number;
}

/** Each row is a point's coordinates, then its weight. */
type Rows = number[][];

function ruleOf(degree: number, rows: Rows): GaussRule {
  return {
    points: Float64Array.from(rows.flatMap((row) => row.slice(0, -1))),
    weights: Float64Array.from(rows, (row) => row[row.length - 1]),
    degree,
  };
}

const withWeight = (weight: number, ...points: Rows): Rows => points.map((point) => [...point, weight]);

/** Repeats a rule at each point of a rule along a further axis. */
const extrude = (base: Rows, line: Rows): Rows =>
  line.flatMap(([x, weight]) => base.map((row) => [...row.slice(0, -1), x, row[row.length - 1] * weight]));

const G = 1 / Math.sqrt(3);
const Q = Math.sqrt(0.6);
const NEAR = (5 - Math.sqrt(5)) / 20;
const FAR = 1 - 3 * NEAR;

const LINE2 = withWeight(1, [-G], [G]);
const LINE3 = [...withWeight(5 / 9, [-Q]), ...withWeight(8 / 9, [0]), ...withWeight(5 / 9, [Q])];
const TRIANGLE = withWeight(1 / 6, [1 / 6, 1 / 6], [2 / 3, 1 / 6], [1 / 6, 2 / 3]);
const SQUARE4 = withWeight(1, [-G, -G], [G, -G], [G, G], [-G, G]);
const SQUARE9 = [
  ...withWeight(64 / 81, [0, 0]),
  ...withWeight(25 / 81, [Q, Q], [-Q, Q], [-Q, -Q], [Q, -Q]),
  ...withWeight(40 / 81, [0, Q], [-Q, 0], [0, -Q], [Q, 0]),
];
const CUBE27 = extrude(extrude(LINE3, LINE3), LINE3);
const WEDGE9 = extrude(TRIANGLE, LINE3);

/** Gauss-Jacobi rules on [0, 1] for the weight (1 − t)², which is how a pyramid's cross-section shrinks. */
const HEIGHT2 = [-1, 1].map((side) => [1 / 3 + (side * Math.sqrt(10)) / 15, 1 / 6 - (side * Math.sqrt(10)) / 48]);
const HEIGHT3 = [
  [0.0729940240731497, 0.15713636106488646],
  [0.3470037660383518, 0.1462462692598661],
  [0.7050022098884984, 0.029950703008580715],
];
const tapered = (square: Rows, height: Rows): Rows =>
  extrude(square, height).map(([r, s, t, weight]) => [r * (1 - t), s * (1 - t), t, weight]);

/** The points of segments, triangles and quadrangles come in pysdic's order. */
export const GAUSS_RULES = {
  segment2: ruleOf(1, withWeight(2, [0])),
  segment3: ruleOf(3, LINE2),
  triangle3: ruleOf(1, withWeight(1 / 2, [1 / 3, 1 / 3])),
  triangle6: ruleOf(2, TRIANGLE),
  quadrangle4: ruleOf(3, SQUARE4),
  quadrangle8: ruleOf(5, SQUARE9),
  quadrangle9: ruleOf(5, SQUARE9),
  tetrahedron4: ruleOf(1, withWeight(1 / 6, [1 / 4, 1 / 4, 1 / 4])),
  tetrahedron10: ruleOf(
    2,
    withWeight(1 / 24, [NEAR, NEAR, NEAR], [FAR, NEAR, NEAR], [NEAR, FAR, NEAR], [NEAR, NEAR, FAR]),
  ),
  hexahedron8: ruleOf(3, extrude(SQUARE4, LINE2)),
  hexahedron20: ruleOf(5, CUBE27),
  hexahedron27: ruleOf(5, CUBE27),
  wedge6: ruleOf(2, extrude(TRIANGLE, LINE2)),
  wedge15: ruleOf(2, WEDGE9),
  wedge18: ruleOf(2, WEDGE9),
  pyramid5: ruleOf(3, tapered(SQUARE4, HEIGHT2)),
  pyramid13: ruleOf(5, tapered(SQUARE9, HEIGHT3)),
  pyramid14: ruleOf(5, tapered(SQUARE9, HEIGHT3)),
};
