/** Writes xd, yd, ∂xd/∂x, ∂xd/∂y, ∂yd/∂x, ∂yd/∂y. */
type Evaluate = (x: number, y: number, out: Float64Array) => void;

const SECTORS = 64;
const SMALLEST_RADIUS = 1e-6;
/** Radii are searched up to here: 89.9999° off the axis. */
export const LARGEST_RADIUS = 1e6;
const STEP = 1.04;

/**
 * Where a lens model holds: along each ray from the axis, up to the first point at which the map folds
 * (its Jacobian's determinant stops being positive) or has no value.
 */
export class ValidField {
  /** Every point nearer to the axis than this is valid. */
  private readonly safeRadiusSquared: number;
  /** No valid point is distorted to beyond this radius. */
  readonly reachSquared: number;
  private readonly edgeRadii = new Float64Array(SECTORS);
  private readonly value = new Float64Array(6);

  /** `probeRadii` ascend, and lie inside folds that may be narrower than a search step. */
  constructor(
    private readonly evaluate: Evaluate,
    private readonly probeRadii: readonly number[],
  ) {
    let reach = 0;
    for (let sector = 0; sector < SECTORS; sector++) {
      const angle = (2 * Math.PI * sector) / SECTORS;
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      const edge = this.findEdge(cos, sin);
      this.edgeRadii[sector] = edge;
      evaluate(edge * cos, edge * sin, this.value);
      reach = Math.max(reach, Math.hypot(this.value[0], this.value[1]));
    }
    this.safeRadiusSquared = (0.97 * Math.min(...this.edgeRadii)) ** 2;
    this.reachSquared = Number.isNaN(reach) ? Number.POSITIVE_INFINITY : (1.1 * reach) ** 2;
  }

  contains(x: number, y: number): boolean {
    return x * x + y * y < this.safeRadiusSquared || this.containsNearEdge(x, y);
  }

  private containsNearEdge(x: number, y: number): boolean {
    const radius = Math.sqrt(x * x + y * y);
    if (!Number.isFinite(radius)) return false;
    const sector = Math.floor((Math.atan2(y, x) / (2 * Math.PI) + 1) * SECTORS) % SECTORS;
    const start = 0.97 * Math.min(this.edgeRadii[sector], this.edgeRadii[(sector + 1) % SECTORS]);
    if (radius < start) return true;
    return this.holdsAt(x, y) && this.firstFailure(x / radius, y / radius, start, radius) === undefined;
  }

  private holdsAt(x: number, y: number): boolean {
    const v = this.value;
    this.evaluate(x, y, v);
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

  private findEdge(cos: number, sin: number): number {
    const bracket = this.firstFailure(cos, sin, 0, LARGEST_RADIUS);
    if (!bracket) return LARGEST_RADIUS;
    let [inside, outside] = bracket;
    for (let i = 0; i < 40; i++) {
      const middle = (inside + outside) / 2;
      if (this.holdsAt(middle * cos, middle * sin)) inside = middle;
      else outside = middle;
    }
    return inside;
  }
}
