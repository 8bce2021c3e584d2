/** Writes xd, yd, ∂xd/∂x, ∂xd/∂y, ∂yd/∂x, ∂yd/∂y. */
type Evaluate = (x: number, y: number, out: Float64Array) => void;

const SECTORS = 64;
const SMALLEST_RADIUS = 1e-6;
/** Radii are searched up to here: 89.9999° off the axis. */
export const LARGEST_RADIUS = 1e6;
const STEP = 1.04;

const sectorOf = (x: number, y: number): number =>
  Math.floor((Math.atan2(y, x) / (2 * Math.PI) + 1) * SECTORS) % SECTORS;

/** The last value from `inside` towards `outside` at which `holds`. */
export function bisect(inside: number, outside: number, holds: (value: number) => boolean): number {
  for (let i = 0; i < 48; i++) {
    const middle = (inside + outside) / 2;
    if (holds(middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}

/**
 * Where a lens model holds: along each ray from its centre, up to the first point at which the map folds
 * (its Jacobian's determinant stops being positive) or has no value.
 */
export class ValidField {
  /** Every point nearer to the centre than this is valid. */
  private readonly safeRadiusSquared: number = 0;
  private readonly edgeRadii = new Float64Array(SECTORS);
  private readonly value = new Float64Array(6);
  /** Where the centre is distorted to. */
  private readonly imageX: number;
  private readonly imageY: number;
  /** For each direction from there, a squared distance past which no valid point lands. */
  private readonly reachSquared: Float64Array;
  private readonly leastReachSquared: number;

  /** `probeRadii` ascend, and lie inside folds that may be narrower than a search step. */
  constructor(
    private readonly evaluate: Evaluate,
    private readonly probeRadii: readonly number[],
    readonly centreX: number,
    readonly centreY: number,
  ) {
    evaluate(centreX, centreY, this.value);
    [this.imageX, this.imageY] = this.value;
    const outline = Array.from({ length: SECTORS }, (_, sector): [number, number] => {
      const angle = (2 * Math.PI * sector) / SECTORS;
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      const bracket = this.firstFailure(cos, sin, 0, LARGEST_RADIUS);
      const edge = bracket ? bisect(...bracket, (radius) => this.holdsAt(radius * cos, radius * sin)) : LARGEST_RADIUS;
      this.edgeRadii[sector] = edge;
      this.holdsAt(edge * cos, edge * sin);
      return [this.value[0] - this.imageX, this.value[1] - this.imageY];
    });
    this.safeRadiusSquared = (0.97 * Math.min(...this.edgeRadii)) ** 2;
    this.reachSquared = reachOf(outline).map((reach) => reach * reach);
    this.leastReachSquared = Math.min(...this.reachSquared);
  }

  contains(x: number, y: number): boolean {
    return this.surelyContains(x, y) || this.containsNearEdge(x - this.centreX, y - this.centreY);
  }

  /** A quick test that passes most of the field, and nothing near its edge. */
  surelyContains(x: number, y: number): boolean {
    const dx = x - this.centreX;
    const dy = y - this.centreY;
    return dx * dx + dy * dy < this.safeRadiusSquared;
  }

  /** False only if no valid point is distorted to (xd, yd). It spares a search that would fail slowly. */
  mayReach(xd: number, yd: number): boolean {
    const dx = xd - this.imageX;
    const dy = yd - this.imageY;
    const squared = dx * dx + dy * dy;
    return squared < this.leastReachSquared || squared < this.reachSquared[sectorOf(dx, dy)];
  }

  private containsNearEdge(dx: number, dy: number): boolean {
    const radius = Math.sqrt(dx * dx + dy * dy);
    if (!Number.isFinite(radius)) return false;
    const sector = sectorOf(dx, dy);
    const start = 0.97 * Math.min(this.edgeRadii[sector], this.edgeRadii[(sector + 1) % SECTORS]);
    if (radius < start) return true;
    return this.holdsAt(dx, dy) && this.firstFailure(dx / radius, dy / radius, start, radius) === undefined;
  }

  private holdsAt(dx: number, dy: number): boolean {
    const v = this.value;
    this.evaluate(this.centreX + dx, this.centreY + dy, v);
    return Number.isFinite(v[0] + v[1]) && v[2] * v[5] - v[3] * v[4] > 0;
  }

  /** A valid radius and the next searched one, which is not. */
  private firstFailure(cos: number, sin: number, from: number, to: number): [number, number] | undefined {
    for (let radius = from; radius < to; ) {
      let next = Math.min(Math.max(radius * STEP, SMALLEST_RADIUS), to);
      for (const probe of this.probeRadii) if (probe > radius && probe < next) next = probe;
      if (!this.holdsAt(next * cos, next * sin)) return [radius, next];
      radius = next;
    }
    return undefined;
  }
}

/** A bound on the distorted outline's radius in each sector. Only a smooth outline gives a tight one. */
function reachOf(outline: readonly [number, number][]): Float64Array {
  const at = (i: number): [number, number] => outline[(i + SECTORS) % SECTORS];
  const radiusAt = (i: number): number => Math.hypot(...at(i));
  const reach = new Float64Array(SECTORS);
  for (let i = 0; i < SECTORS; i++) {
    const nearby = [i - 1, i, i + 1, i + 2].map(radiusAt);
    const [least, most] = [Math.min(...nearby), Math.max(...nearby)];
    const first = sectorOf(...at(i));
    const span = (sectorOf(...at(i + 1)) - first + SECTORS) % SECTORS;
    if (!(most < 1.5 * least && span <= 4)) return reach.fill(Number.POSITIVE_INFINITY);
    for (let k = 0; k <= span; k++) {
      const sector = (first + k) % SECTORS;
      reach[sector] = Math.max(reach[sector], most * (1 + 1e-9) + (most - least) / 2);
    }
  }
  return reach;
}
