/**
 * A patch is one face of a finite element as a polynomial in its natural coordinates (ξ, η): for each of the terms
 * 1, ξ, η, ξη, ξ², η², ξ²η, ξη², ξ²η², the x, y and z coefficient. Every face that we read fits this form exactly.
 */
export const PATCH_SIZE = 27;

/** The true surface that a mesh's triangles approximate. */
export interface Patches {
  /** 3 for a triangle, on the unit simplex; 4 for a quadrangle, on [−1, 1]². */
  sides: Uint8Array;
  /** The coefficients of the undeformed surface. */
  rest: Float64Array;
  /** For side s of patch p, at 4p + s: 8·neighbour + 2·its side + 1 if the two run the same way; −1 at a border. */
  neighbours: Int32Array;
  patchOfTriangle: Int32Array;
  firstTriangle: Int32Array;
  /** By a patch's count of sides: ξ, η at the three corners of each of its triangles. */
  naturals: Record<number, Float64Array>;
}

/** By a patch's count of sides: ξ, η of its corners. */
export const PATCH_CORNERS: Record<number, readonly number[]> = {
  3: [0, 0, 1, 0, 0, 1],
  4: [-1, -1, 1, -1, 1, 1, -1, 1],
};

/** Writes the point at `natural` (ξ, η), then ∂/∂ξ, then ∂/∂η, of the patch whose coefficients start at `start`. */
export function evaluatePatch(c: Float64Array, start: number, natural: Float64Array, out: Float64Array): void {
  const xi = natural[0];
  const eta = natural[1];
  for (let axis = 0, k = start; axis < 3; axis++, k++) {
    const linear = c[k + 3] + eta * (c[k + 9] + eta * c[k + 21]);
    const square = c[k + 12] + eta * (c[k + 18] + eta * c[k + 24]);
    const etaSquare = c[k + 15] + xi * (c[k + 21] + xi * c[k + 24]);
    out[axis] = c[k] + eta * (c[k + 6] + eta * c[k + 15]) + xi * (linear + xi * square);
    out[3 + axis] = linear + 2 * xi * square;
    out[6 + axis] = c[k + 6] + xi * (c[k + 9] + xi * c[k + 18]) + 2 * eta * etaSquare;
  }
}
