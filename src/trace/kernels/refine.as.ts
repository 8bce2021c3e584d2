// Moves hits from a tessellation onto the true surface.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports

import { first, plus, second } from '../../support/pairs.as';
import { applyFit, FIT_BYTES, makeFit, stampOf } from './fits.as';
import { loadPatch, rootDepth, Surface, solve } from './patches.as';
import { ETAS, PATCHES, TRIANGLES, TS, US, VS, XIS, XS, YS, ZS } from './rays.as';

const MOST_CROSSINGS: i32 = 12;
/** A point this little outside a patch is taken to be on its edge. */
const EDGE_SLACK: f64 = 1e-9;

const PARALLEL: i32 = 1;
const SPHERE: i32 = 2;

/** ξ, η of the corners of a triangle, with the first again; then those of a quadrangle. */
const CORNERS: usize = memory.data<f64>([0, 0, 1, 0, 0, 1, 0, 0, -1, -1, 1, -1, 1, 1, -1, 1, -1, -1]);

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
  const corners = surface.cornersOf(patch, triangle);
  const a = v128.load(corners);
  const withU = plus(a, v128.load64_splat(8 * ray, US), f64x2.sub(v128.load(corners, 16), a));
  return plus(withU, v128.load64_splat(8 * ray, VS), f64x2.sub(v128.load(corners, 32), a));
}

/** The first ray from `ray` on that hit a triangle outside `firstTriangle` to `endTriangle`, or `end`. */
export function endOfRun(ray: usize, end: usize, firstTriangle: i32, endTriangle: i32): usize {
  const offset = i32x4.splat(firstTriangle);
  const count = i32x4.splat(endTriangle - firstTriangle);
  while (ray + 4 <= end && i32x4.all_true(i32x4.lt_u(i32x4.sub(v128.load(4 * ray, TRIANGLES), offset), count)))
    ray += 4;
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
    let patch = load<i32>(surface.patchOfTriangle + 4 * usize(triangle));
    if (surface.fits) {
      const fit = surface.fits + FIT_BYTES * usize(triangle);
      if (abs(stampOf(fit)) !== surface.stamp) {
        if (loaded !== 4 * patch + 2) loadPatch(surface, patch, 2);
        loaded = 4 * patch + 2;
        makeFit(surface, fit, surface.cornersOf(patch, triangle), kind === PARALLEL);
      }
      const next = stampOf(fit) > 0 ? applyFit(surface, fit, patch, triangle, ray, end) : ray;
      if (next > ray) {
        ray = next - 1;
        continue;
      }
    }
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
