import type { Pair } from '../board.js';

/** A point that may be one of a board's features. */
export interface Candidate {
  x: number;
  y: number;
}

/** What tells one kind of feature, in one image. */
export interface FeatureFinder<C extends Candidate> {
  /** The likeliest first. */
  candidates: C[];
  /** Two neighbours that span a cell with the seed. */
  spanOf(seed: C): [C, C] | undefined;
  areNeighbours(a: C, b: C): boolean;
  /** Whether the image shows another feature one `step` on from `last`, where the other axis runs along `side`. */
  continues(last: C, step: Pair, side: Pair): boolean;
}

/** A candidate at whole-number coordinates. The second axis is clockwise from the first in the image. */
export interface Node<C> {
  a: number;
  b: number;
  feature: C;
}

export const STEPS: readonly Pair[] = [
  [1, 0],
  [0, 1],
  [-1, 0],
  [0, -1],
];

/** A feature may miss its predicted place by this share of the spacing. */
const TOLERANCE = 0.3;

export const keyOf = (a: number, b: number): number => a * 65_536 + b;

export const squaredDistance = (p: Candidate, q: Candidate): number => (p.x - q.x) ** 2 + (p.y - q.y) ** 2;

/** The nearest candidate that `suits`, within a squared distance. */
export function nearestTo<C extends Candidate>(
  place: Candidate,
  candidates: readonly C[],
  suits: (candidate: C) => boolean,
  within = Number.POSITIVE_INFINITY,
): C | undefined {
  let nearest: C | undefined;
  let least = within;
  for (const candidate of candidates) {
    const distance = squaredDistance(candidate, place);
    if (distance < least && suits(candidate)) {
      nearest = candidate;
      least = distance;
    }
  }
  return nearest;
}

/** Candidates joined into rows and columns. It grows by local steps, so it follows perspective and distortion. */
export class Lattice<C extends Candidate> {
  readonly nodes = new Map<number, Node<C>>();
  private readonly taken = new Set<C>();

  constructor(
    private readonly finder: FeatureFinder<C>,
    seed: C,
    [first, second]: [C, C],
  ) {
    const isClockwise = (first.x - seed.x) * (second.y - seed.y) > (first.y - seed.y) * (second.x - seed.x);
    this.add(0, 0, seed);
    this.add(1, 0, isClockwise ? first : second);
    this.add(0, 1, isClockwise ? second : first);
    if (!this.extend(1, 0, [0, 1])) return;
    for (let size = 0; size < this.nodes.size; ) {
      size = this.nodes.size;
      for (const { a, b } of this.nodes.values()) for (const step of STEPS) this.extend(a, b, step);
    }
  }

  /** The nodes that are corners of a whole cell, which clutter beside a board seldom is. */
  core(): Node<C>[] {
    return [...this.nodes.values()].filter(({ a, b }) =>
      STEPS.some(([da, db]) => this.at(a + da, b + db) && this.at(a - db, b + da) && this.at(a + da - db, b + db + da)),
    );
  }

  at(a: number, b: number): C | undefined {
    return this.nodes.get(keyOf(a, b))?.feature;
  }

  /** The image's step from a node to the next one in a direction, as the nodes around it suggest. */
  stepFrom(a: number, b: number, [da, db]: Pair): Pair | undefined {
    const here = this.at(a, b) as C;
    const [back, further] = [this.at(a - da, b - db), this.at(a - 2 * da, b - 2 * db)];
    if (back && further) return [2 * here.x - 3 * back.x + further.x, 2 * here.y - 3 * back.y + further.y];
    for (const side of [1, -1]) {
      const [from, to] = [this.at(a + side * db, b + side * da), this.at(a + da + side * db, b + db + side * da)];
      if (from && to) return [to.x - from.x, to.y - from.y];
    }
    return back && [here.x - back.x, here.y - back.y];
  }

  private add(a: number, b: number, feature: C): void {
    this.nodes.set(keyOf(a, b), { a, b, feature });
    this.taken.add(feature);
  }

  private extend(a: number, b: number, [da, db]: Pair): boolean {
    const step = !this.at(a + da, b + db) && this.stepFrom(a, b, [da, db]);
    if (!step) return false;
    const here = this.at(a, b) as C;
    const neighbours = STEPS.flatMap(([i, j]) => this.at(a + da + i, b + db + j) ?? []);
    const found = nearestTo(
      { x: here.x + step[0], y: here.y + step[1] },
      this.finder.candidates,
      (candidate) => !this.taken.has(candidate) && neighbours.every((n) => this.finder.areNeighbours(n, candidate)),
      TOLERANCE ** 2 * (step[0] ** 2 + step[1] ** 2),
    );
    if (found) this.add(a + da, b + db, found);
    return found !== undefined;
  }
}

/** Every lattice of at least six nodes, in the order of their seeds. */
export function* latticesOf<C extends Candidate>(finder: FeatureFinder<C>): Generator<Lattice<C>> {
  // A seed at a board's edge can span a cell askew, so its lattice's nodes get a second chance.
  const uses = new Map<C, number>();
  for (const seed of finder.candidates) {
    const span = (uses.get(seed) ?? 0) < 2 && finder.spanOf(seed);
    const lattice = span && new Lattice(finder, seed, span);
    if (!lattice || lattice.nodes.size < 6) continue;
    for (const { feature } of lattice.nodes.values()) uses.set(feature, (uses.get(feature) ?? 0) + 1);
    yield lattice;
  }
}
