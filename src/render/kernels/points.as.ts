// Where hits lie on a body at rest, as planes of a field's places. Rays go two at a time, and a run may write one past its end.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { plus, ROUNDER } from '../../support/pairs.as';
import { Field } from './field.as';
import { planeBytes, triangles } from './row.as';

const PATCH_BYTES: usize = 216;

/** The first index after `from` whose int32 differs from that one's, or `to`. */
function endOfRepeats(values: usize, from: usize, to: usize): usize {
  const first = v128.load32_splat(values + 4 * from);
  for (let at = from + 1; at < to; at += 8) {
    const same = i16x8.narrow_i32x4_s(
      i32x4.eq(v128.load(values + 4 * at), first),
      i32x4.eq(v128.load(values + 4 * at, 16), first),
    );
    if (!i16x8.all_true(same)) return min(at + usize(ctz(~i16x8.bitmask(same))), to);
  }
  return to;
}

/** Two places, rounded to int32. */
function storePlaces(address: usize, places: v128, rounder: v128): void {
  const rounded = f64x2.add(places, rounder);
  v128.store64_lane(address, v128.shuffle<i32>(rounded, rounded, 0, 2, 0, 2), 0);
}

/** For hits on a mesh whose triangles are numbered from `first`. */
export function findTrianglePoints(
  field: Field,
  positions: usize,
  corners: usize,
  first: i32,
  us: usize,
  vs: usize,
  from: usize,
  to: usize,
  xs: usize,
): void {
  const ys = xs + planeBytes;
  const zs = ys + planeBytes;
  const rounder = f64x2.splat(ROUNDER);
  const scale = field.scale;
  for (let end = from; from < to; from = end) {
    end = endOfRepeats(triangles, from, to);
    const corner = corners + 12 * usize(load<i32>(triangles + 4 * from) - first);
    const a = positions + 24 * load<usize>(corner);
    const b = positions + 24 * load<usize>(corner, 4);
    const c = positions + 24 * load<usize>(corner, 8);
    const ax = f64x2.splat(scale * (load<f64>(a) - field.originX));
    const ay = f64x2.splat(scale * (load<f64>(a, 8) - field.originY));
    const az = f64x2.splat(scale * (load<f64>(a, 16) - field.originZ));
    const bx = f64x2.splat(scale * (load<f64>(b) - load<f64>(a)));
    const by = f64x2.splat(scale * (load<f64>(b, 8) - load<f64>(a, 8)));
    const bz = f64x2.splat(scale * (load<f64>(b, 16) - load<f64>(a, 16)));
    const cx = f64x2.splat(scale * (load<f64>(c) - load<f64>(a)));
    const cy = f64x2.splat(scale * (load<f64>(c, 8) - load<f64>(a, 8)));
    const cz = f64x2.splat(scale * (load<f64>(c, 16) - load<f64>(a, 16)));
    for (let at = from * 4; at < end * 4; at += 8) {
      const u = v128.load(us + 2 * at);
      const v = v128.load(vs + 2 * at);
      storePlaces(xs + at, plus(plus(ax, u, bx), v, cx), rounder);
      storePlaces(ys + at, plus(plus(ay, u, by), v, cy), rounder);
      storePlaces(zs + at, plus(plus(az, u, bz), v, cz), rounder);
    }
  }
}

/**
 * Turns the coefficients of `count` patches, in the order of mesh/patch.ts, from lengths into a field's places.
 * Returns whether any has a square term that a place would show.
 */
export function placePatches(field: Field, coefficients: usize, count: usize): bool {
  let largestSquare: f64 = 0;
  for (let patch = coefficients; patch < coefficients + PATCH_BYTES * count; patch += PATCH_BYTES) {
    for (let axis: usize = 0; axis < 24; axis += 8)
      store<f64>(patch + axis, load<f64>(patch + axis) - load<f64>(changetype<usize>(field) + axis));
    for (let at = patch; at < patch + PATCH_BYTES; at += 8) store<f64>(at, field.scale * load<f64>(at));
    for (let at = patch + 96; at < patch + PATCH_BYTES; at += 8) largestSquare = max(largestSquare, abs(load<f64>(at)));
  }
  return largestSquare > 0.01;
}

function followBilinear(terms: usize, xis: usize, etas: usize, from: usize, end: usize, xs: usize): void {
  const ys = xs + planeBytes;
  const zs = ys + planeBytes;
  const rounder = f64x2.splat(ROUNDER);
  for (let at = from * 4; at < end * 4; at += 8) {
    const xi = v128.load(xis + 2 * at);
    const eta = v128.load(etas + 2 * at);
    storePlaces(xs + at, inline.always(bilinear(terms, xi, eta)), rounder);
    storePlaces(ys + at, inline.always(bilinear(terms + 8, xi, eta)), rounder);
    storePlaces(zs + at, inline.always(bilinear(terms + 16, xi, eta)), rounder);
  }
}

function bilinear(terms: usize, xi: v128, eta: v128): v128 {
  const constant = plus(v128.load64_splat(terms), eta, v128.load64_splat(terms, 48));
  return plus(constant, xi, plus(v128.load64_splat(terms, 24), eta, v128.load64_splat(terms, 72)));
}

function followCurved(patch: usize, xis: usize, etas: usize, from: usize, end: usize, xs: usize): void {
  const rounder = f64x2.splat(ROUNDER);
  for (let terms = patch, out = xs; terms < patch + 24; terms += 8, out += planeBytes) {
    const one = v128.load64_splat(terms);
    const ofXi = v128.load64_splat(terms, 24);
    const ofEta = v128.load64_splat(terms, 48);
    const ofXiEta = v128.load64_splat(terms, 72);
    const ofXi2 = v128.load64_splat(terms, 96);
    const ofEta2 = v128.load64_splat(terms, 120);
    const ofXi2Eta = v128.load64_splat(terms, 144);
    const ofXiEta2 = v128.load64_splat(terms, 168);
    const ofXi2Eta2 = v128.load64_splat(terms, 192);
    for (let at = from * 4; at < end * 4; at += 8) {
      const xi = v128.load(xis + 2 * at);
      const eta = v128.load(etas + 2 * at);
      const constant = plus(one, eta, plus(ofEta, eta, ofEta2));
      const linear = plus(ofXi, eta, plus(ofXiEta, eta, ofXiEta2));
      const square = plus(ofXi2, eta, plus(ofXi2Eta, eta, ofXi2Eta2));
      storePlaces(out + at, plus(constant, xi, plus(linear, xi, square)), rounder);
    }
  }
}

/** For hits on patches that have been through `placePatches`. */
export function findPatchPoints(
  coefficients: usize,
  hasSquares: bool,
  patches: usize,
  xis: usize,
  etas: usize,
  from: usize,
  to: usize,
  xs: usize,
): void {
  for (let end = from; from < to; from = end) {
    end = endOfRepeats(patches, from, to);
    const patch = coefficients + PATCH_BYTES * load<usize>(patches + 4 * from);
    if (hasSquares) followCurved(patch, xis, etas, from, end, xs);
    else followBilinear(patch, xis, etas, from, end, xs);
  }
}
