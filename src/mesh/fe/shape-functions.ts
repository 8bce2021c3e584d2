/** Fills `out` at natural coordinates (r, s, t). Coordinates past the element's dimension are ignored. */
type NaturalFunction = (r: number, s: number, t: number, out: Float64Array) => void;

/** An element's interpolation. Neither function allocates. */
export interface Basis {
  /** Writes the weight of each node to `out[node]`. */
  shapeFunctions: NaturalFunction;
  /** Writes each weight's derivative along each natural axis to `out[node * dimension + axis]`. */
  shapeDerivatives: NaturalFunction;
}

export const TRIANGLE3_BASIS: Basis = {
  shapeFunctions(r, s, _t, out) {
    out[0] = 1 - r - s;
    out[1] = r;
    out[2] = s;
  },
  shapeDerivatives(_r, _s, _t, out) {
    out[0] = out[1] = -1;
    out[2] = out[5] = 1;
    out[3] = out[4] = 0;
  },
};

export const TRIANGLE6_BASIS: Basis = {
  shapeFunctions(r, s, _t, out) {
    const rest = 1 - r - s;
    out[0] = rest * (2 * rest - 1);
    out[1] = r * (2 * r - 1);
    out[2] = s * (2 * s - 1);
    out[3] = 4 * rest * r;
    out[4] = 4 * r * s;
    out[5] = 4 * s * rest;
  },
  shapeDerivatives(r, s, _t, out) {
    const rest = 1 - r - s;
    out[0] = out[1] = 1 - 4 * rest;
    out[2] = 4 * r - 1;
    out[3] = out[4] = 0;
    out[5] = 4 * s - 1;
    out[6] = 4 * (rest - r);
    out[7] = -4 * r;
    out[8] = 4 * s;
    out[9] = 4 * r;
    out[10] = -4 * s;
    out[11] = 4 * (rest - s);
  },
};

const TETRAHEDRON_SLOPES = Float64Array.of(-1, -1, -1, 1, 0, 0, 0, 1, 0, 0, 0, 1);
export const TETRAHEDRON_EDGES = [0, 1, 1, 2, 2, 0, 0, 3, 1, 3, 2, 3];
const barycentric = new Float64Array(4);

export const TETRAHEDRON4_BASIS: Basis = {
  shapeFunctions(r, s, t, out) {
    out[0] = 1 - r - s - t;
    out[1] = r;
    out[2] = s;
    out[3] = t;
  },
  shapeDerivatives(_r, _s, _t, out) {
    out.set(TETRAHEDRON_SLOPES);
  },
};

export const TETRAHEDRON10_BASIS: Basis = {
  shapeFunctions(r, s, t, out) {
    TETRAHEDRON4_BASIS.shapeFunctions(r, s, t, barycentric);
    for (let corner = 0; corner < 4; corner++) out[corner] = barycentric[corner] * (2 * barycentric[corner] - 1);
    for (let edge = 0; edge < 6; edge++) {
      out[4 + edge] = 4 * barycentric[TETRAHEDRON_EDGES[2 * edge]] * barycentric[TETRAHEDRON_EDGES[2 * edge + 1]];
    }
  },
  shapeDerivatives(r, s, t, out) {
    TETRAHEDRON4_BASIS.shapeFunctions(r, s, t, barycentric);
    for (let axis = 0; axis < 3; axis++) {
      for (let corner = 0; corner < 4; corner++) {
        out[3 * corner + axis] = (4 * barycentric[corner] - 1) * TETRAHEDRON_SLOPES[3 * corner + axis];
      }
      for (let edge = 0; edge < 6; edge++) {
        const a = TETRAHEDRON_EDGES[2 * edge];
        const b = TETRAHEDRON_EDGES[2 * edge + 1];
        out[12 + 3 * edge + axis] =
          4 * (barycentric[a] * TETRAHEDRON_SLOPES[3 * b + axis] + barycentric[b] * TETRAHEDRON_SLOPES[3 * a + axis]);
      }
    }
  },
};

export const WEDGE6_BASIS: Basis = {
  shapeFunctions(r, s, t, out) {
    TRIANGLE3_BASIS.shapeFunctions(r, s, 0, barycentric);
    for (let node = 0; node < 6; node++) out[node] = (barycentric[node % 3] * (node < 3 ? 1 - t : 1 + t)) / 2;
  },
  shapeDerivatives(r, s, t, out) {
    TRIANGLE3_BASIS.shapeFunctions(r, s, 0, barycentric);
    for (let node = 0; node < 6; node++) {
      const side = node < 3 ? -0.5 : 0.5;
      const corner = node % 3;
      out[3 * node] = TETRAHEDRON_SLOPES[3 * corner] * (0.5 + side * t);
      out[3 * node + 1] = TETRAHEDRON_SLOPES[3 * corner + 1] * (0.5 + side * t);
      out[3 * node + 2] = barycentric[corner] * side;
    }
  },
};

/** How a node of a segment, quadrangle or hexahedron depends on one axis. */
export type BoxFamily = 'linear' | 'lagrange' | 'serendipity';

/**
 * The basis of an element on [−1, 1]: each weight is a product of one factor for each axis.
 * A serendipity corner has one more factor, which vanishes at the three (or two) nodes beside it.
 */
export function boxBasis(nodes: number[][], family: BoxFamily): Basis {
  const dimension = nodes[0].length;
  const nodeCount = nodes.length;
  const lagrange = family === 'lagrange';
  const cornerCount = family === 'serendipity' ? 2 ** dimension : 0;
  const signs = Int8Array.from(nodes.flatMap((node) => [node[0], node[1] ?? 0, node[2] ?? 0]));
  // Three factors for each axis, of the nodes at −1, 0 and 1. Axes that the element lacks keep factor 1.
  const factors = new Float64Array(9).fill(1);
  const slopes = new Float64Array(9);

  function setAxis(middle: number, x: number): void {
    factors[middle - 1] = lagrange ? (x * (x - 1)) / 2 : (1 - x) / 2;
    factors[middle] = 1 - x * x;
    factors[middle + 1] = lagrange ? (x * (x + 1)) / 2 : (1 + x) / 2;
    slopes[middle - 1] = lagrange ? x - 0.5 : -0.5;
    slopes[middle] = -2 * x;
    slopes[middle + 1] = lagrange ? x + 0.5 : 0.5;
  }

  return {
    shapeFunctions(r, s, t, out) {
      setAxis(1, r);
      if (dimension > 1) setAxis(4, s);
      if (dimension > 2) setAxis(7, t);
      for (let node = 0; node < nodeCount; node++) {
        const a = signs[3 * node];
        const b = signs[3 * node + 1];
        const c = signs[3 * node + 2];
        const product = factors[1 + a] * factors[4 + b] * factors[7 + c];
        out[node] = node < cornerCount ? product * (a * r + b * s + (dimension > 2 ? c * t - 2 : -1)) : product;
      }
    },
    shapeDerivatives(r, s, t, out) {
      setAxis(1, r);
      if (dimension > 1) setAxis(4, s);
      if (dimension > 2) setAxis(7, t);
      for (let node = 0, at = 0; node < nodeCount; node++, at += dimension) {
        const a = signs[3 * node];
        const b = signs[3 * node + 1];
        const c = signs[3 * node + 2];
        const alongR = factors[1 + a];
        const alongS = factors[4 + b];
        const alongT = factors[7 + c];
        const corner = node < cornerCount ? a * r + b * s + (dimension > 2 ? c * t - 2 : -1) : 1;
        const product = node < cornerCount ? alongR * alongS * alongT : 0;
        out[at] = slopes[1 + a] * alongS * alongT * corner + a * product;
        if (dimension > 1) out[at + 1] = alongR * slopes[4 + b] * alongT * corner + b * product;
        if (dimension > 2) out[at + 2] = alongR * alongS * slopes[7 + c] * corner + c * product;
      }
    },
  };
}
