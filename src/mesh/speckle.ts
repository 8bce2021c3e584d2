import type { Random } from '../math/random.js';
import { norm } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { Growable } from '../support/growable.js';
import { formatCount } from '../support/limits.js';
import { type CellHash, createCellHash, NearSlots, type SpeckleField, speckleGround } from './speckle-field.js';
import { areaVector, boundsOf, type CornerAttribute, interpolateCorners, type TriangleMesh } from './triangle-mesh.js';

export interface SpeckleOptions {
  diameter: number;
  coverage: number;
  spread: number;
  contrast: number;
  softness: number;
}

const MOST_DOTS = 20_000_000;
const PROBES = 60_000;
/** Radii stay within this many standard deviations of the mean. */
const MOST_DEVIATIONS = 2.2157;
/** A normal distribution cut off there is narrower by this much. */
const NARROWING = 0.8576;

/** Draws points evenly over a mesh's area. */
class SurfaceSampler {
  readonly area: number;
  readonly point = new Float64Array(3);
  private readonly areaSums: Float64Array;
  /** For each of as many equal shares of the area as there are triangles, the first triangle that can hold it. */
  private readonly firstOfShare: Int32Array;
  private readonly corners: CornerAttribute;

  constructor({ positions, triangles }: TriangleMesh) {
    const count = triangles.length / 3;
    let sum = 0;
    this.areaSums = new Float64Array(count).map((_, triangle) => {
      areaVector(positions, triangles, triangle, this.point);
      sum += norm(this.point) / 2;
      return sum;
    });
    this.area = sum;
    this.corners = { values: positions, indices: triangles };
    this.firstOfShare = new Int32Array(count + 1).fill(count - 1);
    for (let share = 0, triangle = 0; share < count; share++) {
      while (this.areaSums[triangle] < (share / count) * sum) triangle++;
      this.firstOfShare[share] = triangle;
    }
  }

  /** The point `fraction` of the way through the area, at a random place in its triangle. */
  draw(fraction: number, random: Random): Float64Array {
    const { areaSums, firstOfShare } = this;
    const share = (fraction * areaSums.length) | 0;
    let low = firstOfShare[share];
    let high = firstOfShare[share + 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (areaSums[middle] < fraction * this.area) low = middle + 1;
      else high = middle;
    }
    const u = random.uniform();
    const v = random.uniform();
    interpolateCorners(this.corners, 3, low, u + v > 1 ? 1 - u : u, u + v > 1 ? 1 - v : v, this.point);
    return this.point;
  }
}

/** Dots as they are placed, each chained into the cell of its centre. */
class Dots {
  count = 0;
  values = new Float32Array(1024);
  private next = new Int32Array(256);
  private readonly heads: Int32Array;
  readonly near: NearSlots;

  constructor(hash: CellHash, largestReach: number) {
    this.near = new NearSlots(hash, largestReach);
    this.heads = new Int32Array(hash.mask + 1).fill(-1);
  }

  /** Adds a dot unless another's centre is nearer than `spacing` × the sum of their radii. */
  tryAdd(x: number, y: number, z: number, radius: number, spacing: number, largestRadius: number): boolean {
    const { values, next, heads } = this;
    // Most throws fail, and most of those on a dot of their own cell.
    if (this.isBlocked(this.near.find(x, y, z, 0), x, y, z, radius, spacing)) return false;
    const slotCount = this.near.find(x, y, z, spacing * (radius + largestRadius));
    if (this.isBlocked(slotCount, x, y, z, radius, spacing)) return false;
    const { slots } = this.near;
    if (this.count === next.length) {
      this.values = new Float32Array(2 * values.length);
      this.values.set(values);
      this.next = new Int32Array(2 * next.length);
      this.next.set(next);
    }
    this.values.set([x, y, z, radius], 4 * this.count);
    this.near.find(x, y, z, 0);
    this.next[this.count] = heads[slots[0]];
    heads[slots[0]] = this.count++;
    return true;
  }

  private isBlocked(slotCount: number, x: number, y: number, z: number, radius: number, spacing: number): boolean {
    const { values, next, heads } = this;
    const { slots } = this.near;
    for (let i = 0; i < slotCount; i++) {
      for (let dot = heads[slots[i]]; dot >= 0; dot = next[dot]) {
        const dx = x - values[4 * dot];
        const dy = y - values[4 * dot + 1];
        const dz = z - values[4 * dot + 2];
        const least = spacing * (radius + values[4 * dot + 3]);
        if (dx * dx + dy * dy + dz * dz < least * least) return true;
      }
    }
    return false;
  }
}

/** Lists each dot under every slot that it reaches, once. */
function indexDots(hash: CellHash, { values, count, near }: Dots, edge: number): Pick<SpeckleField, 'starts' | 'dots'> {
  const pairs = new Growable(Int32Array);
  const lastDot = new Int32Array(hash.mask + 1).fill(-1);
  const starts = new Int32Array(hash.mask + 3);
  for (let dot = 0; dot < count; dot++) {
    const at = 4 * dot;
    for (let i = near.find(values[at], values[at + 1], values[at + 2], values[at + 3] + edge / 2) - 1; i >= 0; i--) {
      const slot = near.slots[i];
      if (lastDot[slot] === dot) continue;
      lastDot[slot] = dot;
      starts[slot + 2]++;
      pairs.push(slot);
      pairs.push(dot);
    }
  }
  for (let slot = 1; slot < starts.length; slot++) starts[slot] += starts[slot - 1];
  const listed = pairs.toArray();
  const dots = new Float32Array(2 * listed.length);
  for (let pair = 0; pair < listed.length; pair += 2) {
    const at = 4 * starts[listed[pair] + 1]++;
    for (let k = 0; k < 4; k++) dots[at + k] = values[4 * listed[pair + 1] + k];
  }
  return { starts, dots };
}

/**
 * Throws dots at a surface, keeping them as far apart as the coverage allows, until the dark fraction measured on the
 * surface is the one asked for.
 */
export function createSpeckle(mesh: TriangleMesh, options: SpeckleOptions, random: Random): SpeckleField {
  const { diameter, coverage, spread, contrast, softness } = options;
  const sampler = new SurfaceSampler(mesh);
  const edge = softness * diameter;
  const widestEdge = Math.max(edge, diameter / 8);
  const dotArea = Math.PI * ((diameter ** 2 * (1 + spread ** 2)) / 4 + edge ** 2 / 20);
  const mostDots = (-Math.log(1 - coverage) * sampler.area) / dotArea;
  if (mostDots > MOST_DOTS) {
    throw new InputError(
      `dots of diameter ${diameter} on an area of ${sampler.area.toPrecision(3)} would number about ${formatCount(Math.round(mostDots))}, ` +
        `past the limit of ${MOST_DOTS / 1e6} million. The diameter is in the scene's units: check both.`,
    );
  }
  const hash = createCellHash(boundsOf(mesh.positions), diameter, sampler.area / diameter ** 2);
  const probes = new Float64Array(3 * PROBES);
  for (let i = 0; i < PROBES; i++) probes.set(sampler.draw((i + 0.5) / PROBES, random), 3 * i);
  const ground = new Float64Array(PROBES);
  const largestRadius = (diameter / 2) * (1 + MOST_DEVIATIONS * spread);
  const dots = new Dots(hash, 2.2 * largestRadius + widestEdge);
  // Random packing slows sharply once the excluded discs cover more than about 0.4 of the area.
  let spacing = Math.min(1.1, Math.sqrt(0.4 / (0.75 * coverage - 0.25 * Math.log(1 - coverage))));
  let covered = 0;
  for (let round = 0; ; round++) {
    const wanted = dots.count + Math.round(((coverage - covered) * sampler.area) / dotArea);
    for (let misses = 0; dots.count < wanted; ) {
      let deviation = Infinity;
      while (Math.abs(deviation) > MOST_DEVIATIONS) deviation = random.normal() / NARROWING;
      const radius = (diameter / 2) * (1 + spread * deviation);
      // The radius is kept until it finds a place, or small dots would be favoured.
      for (let placed = false; !placed; ) {
        const point = sampler.draw(random.uniform(), random);
        placed = dots.tryAdd(
          point[0] - hash.origin[0],
          point[1] - hash.origin[1],
          point[2] - hash.origin[2],
          radius,
          spacing,
          largestRadius,
        );
        misses = placed ? 0 : misses + 1;
        if (misses > 0 && misses % 2000 === 0) spacing *= 0.95;
      }
    }
    const field = {
      hash,
      ...indexDots(hash, dots, widestEdge),
      diameter,
      edge,
      widestEdge,
      dotValue: 0.5 - contrast / 2,
      groundValue: 0.5 + contrast / 2,
    };
    speckleGround(field, probes, 0, PROBES, ground);
    covered = 1 - ground.reduce((sum, value) => sum + value, 0) / PROBES;
    if (covered > coverage - 0.003 || round === 30) return field;
  }
}
