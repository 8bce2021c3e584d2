// Moves hits from a tessellation onto the true surface, by Newton's method in the natural coordinates.
// The layout of a patch and its neighbours is that of mesh/patch.ts.
import { allocate } from '../../support/heap.as';
import { ETAS, PATCHES, TRIANGLES, TS, US, VS, XIS, XS, YS, ZS } from './rays.as';

const MOST_ITERATIONS: i32 = 30;
const MOST_CROSSINGS: i32 = 12;
/** A point this little outside a patch is taken to be on its edge. */
const EDGE_SLACK: f64 = 1e-9;

const PARALLEL: i32 = 1;
const SPHERE: i32 = 2;

/** ξ, η of the corners of a triangle, with the first again; then those of a quadrangle. */
const CORNERS: usize = memory.data<f64>([0, 0, 1, 0, 0, 1, 0, 0, -1, -1, 1, -1, 1, 1, -1, 1, -1, -1]);
/** The patch at hand in the viewpoint's frame, with the ray's main axis last: x, y, z and a gap for each term. */
const TERMS: usize = memory.data(9 * 32, 16);

/** An object's `Patches`, and where they are now. */
@unmanaged
class Surface {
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

function blend(before: usize, after: usize, fraction: f64): v128 {
  return f64x2.splat(load<f64>(before) + fraction * (load<f64>(after) - load<f64>(before)));
}

function loadPatch(surface: Surface, patch: i32, axisZ: i32): void {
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

function first(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0);
}

function second(pair: v128): f64 {
  return f64x2.extract_lane(pair, 1);
}

/** a + b·c */
function plus(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, c));
}

// What `evaluate` and `solve` leave.
let point: v128 = f64x2.splat(0);
let byXi: v128 = f64x2.splat(0);
let byEta: v128 = f64x2.splat(0);
let rootDepth: f64 = 0;

/** Sets the point and tangents for the two axes whose terms start at `terms`. */
function evaluate(terms: usize, xi: v128, eta: v128): void {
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
function solve(natural: v128, start: v128, slope: v128, lastStep: f64): v128 {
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

/** The side beyond which a point lies farthest, or −1 if it is within the patch. */
function sideCrossed(sides: i32, xi: f64, eta: f64): i32 {
  if (sides === 4) {
    if (abs(xi) <= 1 + EDGE_SLACK && abs(eta) <= 1 + EDGE_SLACK) return -1;
    if (abs(xi) > abs(eta)) return xi > 0 ? 1 : 3;
    return eta > 0 ? 2 : 0;
  }
  if (eta >= -EDGE_SLACK && xi >= -EDGE_SLACK && xi + eta - 1 <= EDGE_SLACK) return -1;
  const farthest = max(max(-eta, xi + eta - 1), -xi);
  if (farthest === -eta) return 0;
  return farthest === -xi ? 2 : 1;
}

function cornerOf(surface: Surface, patch: i32, corner: i32): v128 {
  return v128.load(CORNERS + 16 * (corner + (load<u8>(surface.sides + patch) === 4 ? 4 : 0)));
}

/** The nearest point of a side, as the neighbour that `link` names counts it. */
function crossSide(surface: Surface, patch: i32, side: i32, link: i32, natural: v128): v128 {
  const edge = f64x2.sub(cornerOf(surface, patch, side + 1), cornerOf(surface, patch, side));
  const products = f64x2.mul(f64x2.sub(natural, cornerOf(surface, patch, side)), edge);
  const along = (first(products) + second(products)) / (first(edge) * first(edge) + second(edge) * second(edge));
  const from = cornerOf(surface, link >> 3, (link >> 1) & 3);
  const to = cornerOf(surface, link >> 3, ((link >> 1) & 3) + 1);
  return plus(from, f64x2.splat(min(max(link & 1 ? along : 1 - along, 0), 1)), f64x2.sub(to, from));
}

/** Where a hit on a patch's triangle lies in the patch, if the triangle were the true surface. */
function firstGuess(surface: Surface, patch: i32, triangle: i32, ray: usize): v128 {
  const naturals = load<u8>(surface.sides + patch) === 3 ? surface.triangleNaturals : surface.quadrangleNaturals;
  const corners = naturals + 48 * usize(triangle - load<i32>(surface.firstTriangle + 4 * usize(patch)));
  const a = v128.load(corners);
  const withU = plus(a, v128.load64_splat(8 * ray, US), f64x2.sub(v128.load(corners, 16), a));
  return plus(withU, v128.load64_splat(8 * ray, VS), f64x2.sub(v128.load(corners, 32), a));
}

/** The first ray from `ray` on that hit a triangle outside `firstTriangle` to `endTriangle`, or `end`. */
export function endOfRun(ray: usize, end: usize, firstTriangle: i32, endTriangle: i32): usize {
  for (; ray < end; ray++) {
    const triangle = load<i32>(4 * ray, TRIANGLES);
    if (triangle >= endTriangle || (triangle < firstTriangle && triangle >= 0)) break;
  }
  return ray;
}

/**
 * Sets the patch, ξ, η and t of hits on one object, whose triangles start at `firstTriangle`. The patch is −1 where
 * the ray passes the true surface by; it returns how many do.
 */
export function refineHits(
  surface: Surface,
  firstTriangle: i32,
  ray: usize,
  end: usize,
  kind: i32,
  lastStep: f64,
): i32 {
  let loaded = -1;
  let passes = 0;
  for (; ray < end; ray++) {
    const triangle = load<i32>(4 * ray, TRIANGLES) - firstTriangle;
    if (triangle < 0) continue;
    let slope = f64x2(load<f64>(8 * ray, XS), load<f64>(8 * ray, YS));
    let start = f64x2.splat(0);
    let axisZ = 2;
    let along: f64 = 1;
    if (kind === PARALLEL) {
      start = slope;
      slope = f64x2.splat(0);
    } else if (kind === SPHERE) {
      const x = first(slope);
      const y = second(slope);
      const z = load<f64>(8 * ray, ZS);
      if (abs(z) < max(abs(x), abs(y))) axisZ = abs(x) >= abs(y) ? 0 : 1;
      along = axisZ === 2 ? z : axisZ === 0 ? x : y;
      slope = f64x2.div(axisZ === 2 ? slope : axisZ === 0 ? f64x2(y, z) : f64x2(z, x), f64x2.splat(along));
    }
    let patch = load<i32>(surface.patchOfTriangle + 4 * usize(triangle));
    let natural = firstGuess(surface, patch, triangle, ray);
    let found = -1;
    for (let crossing = 0; crossing < MOST_CROSSINGS; crossing++) {
      if (loaded !== 4 * patch + axisZ) loadPatch(surface, patch, axisZ);
      loaded = 4 * patch + axisZ;
      natural = solve(natural, start, slope, lastStep);
      if (!(abs(first(natural)) < Infinity)) break;
      const side = sideCrossed(load<u8>(surface.sides + patch), first(natural), second(natural));
      if (side < 0) {
        if (rootDepth * along > 0) found = patch;
        break;
      }
      const link = load<i32>(surface.neighbours + 16 * usize(patch) + 4 * side);
      if (link < 0) break;
      natural = crossSide(surface, patch, side, link, natural);
      patch = link >> 3;
    }
    store<i32>(4 * ray, found, PATCHES);
    if (found < 0) {
      passes++;
      continue;
    }
    store<f64>(8 * ray, first(natural), XIS);
    store<f64>(8 * ray, second(natural), ETAS);
    store<f64>(8 * ray, kind === SPHERE ? rootDepth / along : rootDepth, TS);
  }
  return passes;
}
