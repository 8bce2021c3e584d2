import type { Random } from '../math/random.js';
import { norm, type Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { formatCount } from '../support/limits.js';
import { Dots } from './speckle-dots.js';
import { createCellHash, type SpeckleField, speckleGround } from './speckle-field.js';
import { areaVector, boundsOf, type CornerAttribute, interpolateCorners, type TriangleMesh } from './triangle-mesh.js';

export interface SpeckleOptions {
  diameter: number;
  coverage: number;
  spread: number;
  contrast: number;
  softness: number;
}

const MOST_DOTS = 20_000_000;
const PROBES_PER_DOT = 24;
const FEWEST_PROBES = 10_000;
const MOST_PROBES = 60_000;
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

  /** The point `fraction` of the way through the area, at the place in its triangle that `u` and `v` from 0 to 1 choose. */
  pointAt(fraction: number, u: number, v: number): Float64Array {
    const { areaSums, firstOfShare } = this;
    const share = (fraction * areaSums.length) | 0;
    let low = firstOfShare[share];
    let high = firstOfShare[share + 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (areaSums[middle] < fraction * this.area) low = middle + 1;
      else high = middle;
    }
    interpolateCorners(this.corners, 3, low, u + v > 1 ? 1 - u : u, u + v > 1 ? 1 - v : v, this.point);
    return this.point;
  }
}

/** Room for the probes and for what they find, kept since a batch makes a speckle for every job. */
let probeSpace: Float64Array | undefined;

/** Points spread evenly over the surface, at which its coverage is measured. They hold until the next call. */
function probesOf(sampler: SurfaceSampler, dotCount: number): { probes: Float64Array; ground: Float64Array } {
  const count = Math.min(Math.max(Math.ceil(PROBES_PER_DOT * dotCount), FEWEST_PROBES), MOST_PROBES);
  probeSpace ??= new Float64Array(4 * MOST_PROBES);
  const [probes, ground] = [probeSpace.subarray(0, 3 * count), probeSpace.subarray(3 * count, 4 * count)];
  // The R2 sequence, whose points neither cluster nor line up.
  for (let i = 0; i < count; i++)
    probes.set(sampler.pointAt((i + 0.5) / count, (i * 0.7548776662466927) % 1, (i * 0.5698402909980532) % 1), 3 * i);
  return { probes, ground };
}

/** Throws dots until there are `wanted`, and eases their spacing when they find no more room. */
function throwDots(
  dots: Dots,
  wanted: number,
  sampler: SurfaceSampler,
  origin: Vec3,
  { diameter, spread }: SpeckleOptions,
  random: Random,
): void {
  const { candidate } = dots;
  while (dots.count < wanted) {
    let deviation = Infinity;
    while (Math.abs(deviation) > MOST_DEVIATIONS) deviation = random.normal() / NARROWING;
    // The radius is kept until it finds a place, or small dots would be favoured.
    candidate[3] = (diameter / 2) * (1 + spread * deviation);
    for (let throws = 1; ; throws++) {
      const point = sampler.pointAt(random.uniform(), random.uniform(), random.uniform());
      for (let axis = 0; axis < 3; axis++) candidate[axis] = point[axis] - origin[axis];
      if (dots.tryAdd()) break;
      if (throws % 2000 === 0) dots.spacing *= 0.95;
    }
  }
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
  const { probes, ground } = probesOf(sampler, mostDots);
  const dots = new Dots(hash, (diameter / 2) * (1 + MOST_DEVIATIONS * spread), mostDots);
  // Random packing slows sharply once the excluded discs cover more than about 0.4 of the area.
  dots.spacing = Math.min(1.1, Math.sqrt(0.4 / (0.75 * coverage - 0.25 * Math.log(1 - coverage))));
  let covered = 0;
  for (let round = 0; ; round++) {
    const wanted = dots.count + Math.round(((coverage - covered) * sampler.area) / dotArea);
    throwDots(dots, wanted, sampler, hash.origin, options, random);
    const field = {
      hash,
      ...dots.index(widestEdge),
      diameter,
      edge,
      widestEdge,
      dotValue: 0.5 - contrast / 2,
      groundValue: 0.5 + contrast / 2,
    };
    speckleGround(field, probes, 0, ground.length, ground);
    covered = 1;
    for (let i = 0; i < ground.length; i++) covered -= ground[i] / ground.length;
    if (covered > coverage - 0.003 || round === 30) return field;
  }
}
