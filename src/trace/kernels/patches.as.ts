// Finds where a ray meets a patch, by Newton's method in the natural coordinates. Patches are laid out as in mesh/patch.ts.
import { allocate } from '../../support/heap.as';
import { first, plus, second } from '../../support/pairs.as';

const MOST_ITERATIONS: i32 = 30;

/** The patch at hand in the viewpoint's frame, with the ray's main axis last: x, y, z and a gap for each term. */
export const TERMS: usize = memory.data(9 * 32, 16);

/** An object's `Patches`, and where they are now. */
@unmanaged
export class Surface {
  sides: usize;
  neighbours: usize;
  patchOfTriangle: usize;
  firstTriangle: usize;
  triangleNaturals: usize;
  quadrangleNaturals: usize;
  before: usize;
  after: usize;
  fraction: f64;
  /** 3×4, row by row. */
  viewFromObject: usize;
  /** Room for a fit to each triangle, or 0 if none are wanted. */
  fits: usize;
  /** Fits with another stamp were made for another pose. */
  stamp: i32;
  /** How far a fit may stray from the true surface, on the image plane. */
  tolerance: f64;

  /** Where ξ, η of a triangle's three corners are. */
  @inline cornersOf(patch: i32, triangle: i32): usize {
    const naturals = load<u8>(this.sides + patch) === 3 ? this.triangleNaturals : this.quadrangleNaturals;
    return naturals + 48 * usize(triangle - load<i32>(this.firstTriangle + 4 * usize(patch)));
  }
}

export function createSurface(
  sides: usize,
  neighbours: usize,
  patchOfTriangle: usize,
  firstTriangle: usize,
  triangleNaturals: usize,
  quadrangleNaturals: usize,
): Surface {
  const surface = changetype<Surface>(allocate(offsetof<Surface>()));
  surface.sides = sides;
  surface.neighbours = neighbours;
  surface.patchOfTriangle = patchOfTriangle;
  surface.firstTriangle = firstTriangle;
  surface.triangleNaturals = triangleNaturals;
  surface.quadrangleNaturals = quadrangleNaturals;
  return surface;
}

export function poseSurface(surface: Surface, before: usize, after: usize, fraction: f64, matrix: usize): void {
  surface.before = before;
  surface.after = after;
  surface.fraction = fraction;
  surface.viewFromObject = matrix;
}

export function allowFits(surface: Surface, fits: usize, stamp: i32, tolerance: f64): void {
  surface.fits = fits;
  surface.stamp = stamp;
  surface.tolerance = tolerance;
}

function blend(before: usize, after: usize, fraction: f64): v128 {
  return f64x2.splat(load<f64>(before) + fraction * (load<f64>(after) - load<f64>(before)));
}

export function loadPatch(surface: Surface, patch: i32, axisZ: i32): void {
  const rowX = surface.viewFromObject + 32 * (axisZ === 2 ? 0 : axisZ + 1);
  const rowY = surface.viewFromObject + 32 * (axisZ === 0 ? 2 : axisZ - 1);
  const rowZ = surface.viewFromObject + 32 * axisZ;
  const byX = f64x2(load<f64>(rowX), load<f64>(rowY));
  const byY = f64x2(load<f64>(rowX, 8), load<f64>(rowY, 8));
  const byZ = f64x2(load<f64>(rowX, 16), load<f64>(rowY, 16));
  for (let term = TERMS, at = usize(patch) * 216; term < TERMS + 9 * 32; term += 32, at += 24) {
    const x = blend(surface.before + at, surface.after + at, surface.fraction);
    const y = blend(surface.before + at + 8, surface.after + at + 8, surface.fraction);
    const z = blend(surface.before + at + 16, surface.after + at + 16, surface.fraction);
    v128.store(term, f64x2.add(f64x2.add(f64x2.mul(byX, x), f64x2.mul(byY, y)), f64x2.mul(byZ, z)));
    const depth = load<f64>(rowZ) * first(x) + load<f64>(rowZ, 8) * first(y) + load<f64>(rowZ, 16) * first(z);
    store<f64>(term, depth, 16);
  }
  v128.store(TERMS, f64x2.add(v128.load(TERMS), f64x2(load<f64>(rowX, 24), load<f64>(rowY, 24))));
  store<f64>(TERMS, load<f64>(TERMS, 16) + load<f64>(rowZ, 24), 16);
}

// What `evaluate` and `solve` leave.
export let point: v128 = f64x2.splat(0);
let byXi: v128 = f64x2.splat(0);
let byEta: v128 = f64x2.splat(0);
export let rootDepth: f64 = 0;

/** Sets the point and tangents for the two axes whose terms start at `terms`. */
export function evaluate(terms: usize, xi: v128, eta: v128): void {
  const constant = plus(v128.load(terms, 64), eta, v128.load(terms, 160));
  const linear = plus(v128.load(terms, 96), eta, v128.load(terms, 224));
  const square = plus(v128.load(terms, 192), eta, v128.load(terms, 256));
  const ofXiSquare = plus(v128.load(terms, 128), eta, square);
  const ofXi = plus(plus(v128.load(terms, 32), eta, linear), xi, ofXiSquare);
  const ofEtaSquare = plus(v128.load(terms, 160), xi, plus(v128.load(terms, 224), xi, v128.load(terms, 256)));
  point = plus(plus(v128.load(terms), eta, constant), xi, ofXi);
  byXi = plus(ofXi, xi, ofXiSquare);
  byEta = plus(plus(constant, xi, plus(linear, xi, square)), eta, ofEtaSquare);
}

/** The ξ, η at which the ray from `start` with `slope` meets the loaded patch's polynomial, or NaN. */
export function solve(natural: v128, start: v128, slope: v128, lastStep: f64): v128 {
  for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    const xi = v128.shuffle<f64>(natural, natural, 0, 0);
    const eta = v128.shuffle<f64>(natural, natural, 1, 1);
    inline.always(evaluate(TERMS + 16, xi, eta));
    const depth = first(point);
    const depthByXi = first(byXi);
    const depthByEta = first(byEta);
    inline.always(evaluate(TERMS, xi, eta));
    const miss = f64x2.sub(f64x2.sub(point, f64x2.mul(slope, f64x2.splat(depth))), start);
    const alongXi = f64x2.sub(byXi, f64x2.mul(slope, f64x2.splat(depthByXi)));
    const alongEta = f64x2.sub(byEta, f64x2.mul(slope, f64x2.splat(depthByEta)));
    const determinant = first(alongXi) * second(alongEta) - first(alongEta) * second(alongXi);
    const overDeterminant = v128.any_true(f64x2.ne(miss, f64x2.splat(0))) ? 1 / determinant : 0;
    const stepXi = (first(alongEta) * second(miss) - second(alongEta) * first(miss)) * overDeterminant;
    const stepEta = (second(alongXi) * first(miss) - first(alongXi) * second(miss)) * overDeterminant;
    natural = f64x2.add(natural, f64x2(stepXi, stepEta));
    if (abs(stepXi) + abs(stepEta) <= lastStep) {
      rootDepth = depth + stepXi * depthByXi + stepEta * depthByEta;
      return natural;
    }
  }
  return f64x2.splat(NaN);
}
