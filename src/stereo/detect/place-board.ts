import { leastBy } from '../../math/statistics.js';
import { type Board, boardPlaces, type Pair } from '../board.js';
import { type Candidate, type FeatureFinder, keyOf, type Lattice, type Node, STEPS } from './lattice.js';

const ENTRIES = [0, 1, -1, 2, -2];

/** The changes of axes that keep a lattice and its handedness: quarter turns, and the shears of a slanted view. */
const AXES = ENTRIES.flatMap((p) =>
  ENTRIES.flatMap((q) => ENTRIES.flatMap((r) => ENTRIES.filter((s) => p * s - q * r === 1).map((s) => [p, q, r, s]))),
);

/** Coordinates in which neighbours are one apart. An asymmetric grid's axes are its diagonals. */
function latticePlaces(board: Board): Pair[] {
  const places = boardPlaces(board);
  return board.pattern === 'asymmetric-dots' ? places.map(([x, y]) => [(x + y) / 2, (y - x) / 2]) : places;
}

function findNodes<C extends Candidate>(lattice: Lattice<C>, places: Pair[]): Node<C>[] | undefined {
  for (const [p, q, r, s] of AXES) {
    for (const origin of lattice.nodes.values()) {
      const keyAt = ([i, j]: Pair): number => keyOf(origin.a + p * i + q * j, origin.b + r * i + s * j);
      if (places.every((place) => lattice.nodes.has(keyAt(place))))
        return places.map((place) => lattice.nodes.get(keyAt(place)) as Node<C>);
    }
  }
  return undefined;
}

/**
 * The board's features in one of their possible orders, if the lattice is that board: not a part of a larger one,
 * whose numbering would differ from image to image.
 */
export function placeBoard<C extends Candidate>(
  board: Board,
  lattice: Lattice<C>,
  finder: FeatureFinder<C>,
): C[] | undefined {
  const shortSide = Math.min(...board.size);
  const [count, core] = [board.size[0] * board.size[1], lattice.core()];
  const isNearSize = lattice.nodes.size >= count && core.length <= count + shortSide / 2;
  const nodes = isNearSize && findNodes(lattice, latticePlaces(board));
  if (!nodes) return undefined;
  const own = new Set(nodes.map(({ a, b }) => keyOf(a, b)));
  for (const [da, db] of STEPS) {
    const beyond = nodes.filter(({ a, b, feature }) => {
      if (own.has(keyOf(a + da, b + db))) return false;
      const step = lattice.stepFrom(a, b, [da, db]);
      const side = lattice.stepFrom(a, b, [db, da]) ?? lattice.stepFrom(a, b, [-db, -da]);
      return step && side && finder.continues(feature, step, side);
    });
    if (beyond.length > 0.6 * shortSide) return undefined;
  }
  return nodes.map(({ feature }) => feature);
}

/** The size of board that a lattice is, longer side first; undefined if it is no full rectangle. */
export function sizeOfLattice(lattice: Lattice<Candidate>): Pair | undefined {
  const nodes = lattice.core();
  const extent = (p: number, q: number): number => new Set(nodes.map(({ a, b }) => p * a + q * b)).size;
  const sizes = AXES.map(([p, q, r, s]): Pair => [extent(p, q), extent(r, s)]);
  const [one, other] = leastBy(sizes, ([columns, rows]) => columns * rows);
  return one * other === nodes.length ? [Math.max(one, other), Math.min(one, other)] : undefined;
}
