// For images, a quadratic in a triangle's u and v takes the place of Newton's method, where it is seen to be as good.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { first, plus, second } from '../../support/pairs.as';
import { evaluate, point, rootDepth, Surface, solve, TERMS } from './patches.as';
import { ETAS, PATCHES, TRIANGLES, TS, US, VS, XIS } from './rays.as';

/**
 * A fit holds what must be added to ξ, η and depth at the middle of each side, AB, BC and CA, as float32 and times 4.
 * The last lane has the stamp, negated if the fit is not good enough.
 */
export const FIT_BYTES: usize = 48;

/** u, v of the sides' middles, and then of four checks. No cubic is zero at all of those and at the corners. */
const PLACES: usize = memory.data<f64>([0.5, 0, 0.5, 0.5, 0, 0.5, 0.2, 0.05, 0.75, 0.2, 0.05, 0.75, 0.33, 0.33]);
/** The triangle's corners in the viewpoint's frame: x, y of each, and then the depth of each. */
const CORNERS: usize = memory.data(96, 16);

export function stampOf(fit: usize): i32 {
  return load<i32>(fit, 44);
}

function onTriangle(corners: usize, u: v128, v: v128): v128 {
  const a = v128.load(corners);
  return plus(plus(a, u, f64x2.sub(v128.load(corners, 16), a)), v, f64x2.sub(v128.load(corners, 32), a));
}

/** What a fit adds to ξ, η and depth, in float32 lanes. */
function bendAt(ab: v128, bc: v128, ca: v128, atU: v128, atV: v128): v128 {
  const uv = f32x4.demote_f64x2_zero(v128.shuffle<f64>(atU, atV, 0, 2));
  const u = v128.shuffle<f32>(uv, uv, 0, 0, 0, 0);
  const v = v128.shuffle<f32>(uv, uv, 1, 1, 1, 1);
  const w = f32x4.sub(f32x4.sub(f32x4.splat(1), u), v);
  return f32x4.add(f32x4.mul(u, f32x4.add(f32x4.mul(w, ab), f32x4.mul(v, bc))), f32x4.mul(f32x4.mul(v, w), ca));
}

/** Sets `point` to x, y of the loaded patch at `natural`, and returns the depth there. */
function placeOnPatch(natural: v128): f64 {
  const xi = v128.shuffle<f64>(natural, natural, 0, 0);
  const eta = v128.shuffle<f64>(natural, natural, 1, 1);
  inline.always(evaluate(TERMS + 16, xi, eta));
  const depth = first(point);
  inline.always(evaluate(TERMS, xi, eta));
  return depth;
}

/** Fits a triangle of the loaded patch, whose corners' ξ, η are at `naturals`. */
export function makeFit(surface: Surface, fit: usize, naturals: usize, isParallel: bool): void {
  const zero = f64x2.splat(0);
  for (let at: usize = 0; at < 48; at += 16) {
    v128.store(CORNERS + 48 + at, f64x2.splat(placeOnPatch(v128.load(naturals + at))));
    v128.store(CORNERS + at, point);
  }
  let isGood = true;
  for (let at: usize = 0; isGood && at < 7 * 16; at += 16) {
    const u = v128.load64_splat(PLACES + at);
    const v = v128.load64_splat(PLACES + at, 8);
    const guess = onTriangle(naturals, u, v);
    const flat = onTriangle(CORNERS, u, v);
    const depth = first(onTriangle(CORNERS + 48, u, v));
    const start = isParallel ? flat : zero;
    const slope = isParallel ? zero : f64x2.div(flat, f64x2.splat(depth));
    if (at < FIT_BYTES) {
      const step = f64x2.sub(solve(guess, start, slope, 1e-3), guess);
      v128.store(fit + at, f32x4(f32(4 * first(step)), f32(4 * second(step)), f32(4 * (rootDepth - depth)), 0));
      continue;
    }
    const bend = bendAt(v128.load(fit), v128.load(fit, 16), v128.load(fit, 32), u, v);
    const trueDepth = placeOnPatch(f64x2.add(guess, f64x2.promote_low_f32x4(bend)));
    const aside = f64x2.abs(f64x2.sub(point, plus(start, slope, f64x2.splat(trueDepth))));
    const along = abs(depth + f32x4.extract_lane(bend, 2) - trueDepth);
    isGood = first(aside) + second(aside) + along <= surface.tolerance * (isParallel ? 1 : depth);
  }
  store<i32>(fit, isGood ? surface.stamp : -surface.stamp, 44);
}

/** The fit at hand as float64, for each of ξ, η and depth: what it adds for the sides AB, BC and CA. */
const BENDS: usize = memory.data(3 * 32, 16);

function bent(flat: v128, component: usize, ab: v128, bc: v128, ca: v128): v128 {
  const bend = plus(f64x2.mul(ab, v128.load64_splat(BENDS + component)), bc, v128.load64_splat(BENDS + component, 32));
  return f64x2.add(plus(flat, ca, v128.load64_splat(BENDS + component, 64)), bend);
}

/**
 * Refines rays from `ray` on, two at a time, while they hit the same triangle and stay in its patch. Returns the first
 * that does not.
 */
export function applyFit(surface: Surface, fit: usize, patch: i32, triangle: i32, ray: usize, end: usize): usize {
  const name = v128.load32_splat(4 * ray, TRIANGLES);
  const corners = surface.cornersOf(patch, triangle);
  for (let side: usize = 0; side < 3; side++) {
    v128.store(BENDS + 32 * side, f64x2.promote_low_f32x4(v128.load64_zero(fit + 16 * side)));
    store<f64>(BENDS + 32 * side, load<f32>(fit + 16 * side, 8), 16);
  }
  const xiA = v128.load64_splat(corners);
  const etaA = v128.load64_splat(corners, 8);
  const xiToB = f64x2.sub(v128.load64_splat(corners, 16), xiA);
  const etaToB = f64x2.sub(v128.load64_splat(corners, 24), etaA);
  const xiToC = f64x2.sub(v128.load64_splat(corners, 32), xiA);
  const etaToC = f64x2.sub(v128.load64_splat(corners, 40), etaA);
  const isQuadrangle = load<u8>(surface.sides + patch) === 4;
  const least = f64x2.splat(isQuadrangle ? -1 : 0);
  const greatestSum = f64x2.splat(isQuadrangle ? 2 : 1);
  const one = f64x2.splat(1);
  const patches = i32x4.splat(patch);
  do {
    const u = v128.load(8 * ray, US);
    const v = v128.load(8 * ray, VS);
    const w = f64x2.sub(f64x2.sub(one, u), v);
    const ab = f64x2.mul(u, w);
    const bc = f64x2.mul(u, v);
    const ca = f64x2.mul(v, w);
    const xi = inline.always(bent(plus(plus(xiA, u, xiToB), v, xiToC), 0, ab, bc, ca));
    const eta = inline.always(bent(plus(plus(etaA, u, etaToB), v, etaToC), 8, ab, bc, ca));
    const depth = inline.always(bent(v128.load(8 * ray, TS), 16, ab, bc, ca));
    const isWithin = v128.and(f64x2.ge(f64x2.pmin(xi, eta), least), f64x2.le(f64x2.pmax(xi, eta), one));
    const isValid = v128.and(f64x2.le(f64x2.add(xi, eta), greatestSum), f64x2.gt(depth, f64x2.splat(0)));
    const isOwn = i32x4.bitmask(i32x4.eq(v128.load64_zero(4 * ray, TRIANGLES), name));
    const good = i64x2.bitmask(v128.and(isWithin, isValid)) & isOwn & (ray + 1 < end ? 3 : 1);
    if (good !== 3) {
      if (!(good & 1)) break;
      store<i32>(4 * ray, patch, PATCHES);
      v128.store64_lane(8 * ray, xi, 0, XIS);
      v128.store64_lane(8 * ray, eta, 0, ETAS);
      v128.store64_lane(8 * ray, depth, 0, TS);
      return ray + 1;
    }
    v128.store64_lane(4 * ray, patches, 0, PATCHES);
    v128.store(8 * ray, xi, XIS);
    v128.store(8 * ray, eta, ETAS);
    v128.store(8 * ray, depth, TS);
    ray += 2;
  } while (ray < end);
  return ray;
}
