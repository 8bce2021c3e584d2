import { cholesky, solveCholesky } from '../../math/cholesky.js';
import { NormalEquations } from '../../math/levenberg-marquardt.js';
import { power } from '../../math/power.js';
import { type Board, boardPlaces } from '../board.js';

/**
 * How the image of the board bends round one feature: a step (u, v) on the board, in spacings, moves by
 * `u·m[0] + v·m[1] + u²·m[2] + uv·m[3] + v²·m[4]` in x, and by the same with `m[5…9]` in y.
 */
export type LocalMap = Float64Array;

interface Stencil {
  neighbours: number[];
  /** For each neighbour, its share in the five coefficients. */
  weights: Float64Array[];
}

const NEIGHBOURS = 25;
const TERMS = 10;

let recent: { key: string; stencils: Stencil[] } | undefined;

/** A cubic is fitted, so that the curvature is right at the board's edge too. */
function stencilsOf(board: Board): Stencil[] {
  const places = boardPlaces(board);
  const [columns] = board.size;
  return places.map(([x, y], index) => {
    const distanceTo = (i: number): number => (places[i][0] - x) ** 2 + (places[i][1] - y) ** 2;
    const first = Math.max(index - 9 * columns, 0);
    const neighbours = Array.from({ length: Math.min(index + 9 * columns, places.length) - first }, (_, i) => first + i)
      .filter((i) => distanceTo(i) < 100)
      .sort((i, j) => distanceTo(i) - distanceTo(j))
      .slice(0, NEIGHBOURS);
    const equations = new NormalEquations(TERMS);
    const rows = neighbours.map((i) => {
      const [u, v] = [places[i][0] - x, places[i][1] - y];
      const weight = power(1 + distanceTo(i), -3);
      const terms = [u, v, u * u, u * v, v * v, 1, u * u * u, u * u * v, u * v * v, v * v * v].map((t) => weight * t);
      equations.addRow(0, terms);
      return terms.map((term) => weight * term);
    });
    // A board of three rows leaves a cubic term open.
    for (let k = 6; k < TERMS; k++) equations.matrix[k * TERMS + k] += 1e-10;
    const lower = cholesky(equations.matrix, TERMS) as Float64Array;
    return { neighbours, weights: rows.map((row) => solveCholesky(lower, row)) };
  });
}

/** The map round each feature, from its neighbours' pixels. */
export function localMaps(board: Board, pixels: Float64Array): LocalMap[] {
  const key = `${board.pattern} ${board.size}`;
  if (recent?.key !== key) recent = { key, stencils: stencilsOf(board) };
  return recent.stencils.map(({ neighbours, weights }) => {
    const map = new Float64Array(10);
    for (let n = 0; n < neighbours.length; n++) {
      for (let k = 0; k < 5; k++) {
        map[k] += weights[n][k] * pixels[2 * neighbours[n]];
        map[5 + k] += weights[n][k] * pixels[2 * neighbours[n] + 1];
      }
    }
    return map;
  });
}

/** The image's area of one square spacing. */
export const areaOf = (m: LocalMap): number => Math.abs(m[0] * m[6] - m[1] * m[5]);
