// What `speckleGround` of mesh/speckle-field.ts computes, four dots at a time and with no branch for each.
import { allocate } from '../../support/heap.as';
import { channels, planeBytes, triangles } from './row.as';

/** Points are located this many at a time, so that the dots of one need not wait for the sums of the next. */
const GROUP: usize = 64;
/** By point: its float32 x, y, z and 1 / edge; what rounding took from x, y, z; and its slot. */
const LOCATED: usize = memory.data(32 * 64, 16);

/** A `SpeckleField`. */
@unmanaged
class Field {
  originX: f64;
  originY: f64;
  originZ: f64;
  cellsPerUnit: f64;
  lastX: i32;
  lastY: i32;
  lastZ: i32;
  strideY: i32;
  strideZ: i32;
  mask: i32;
  starts: usize;
  dots: usize;
  edge: f64;
  widestEdge: f64;
  dotValue: f64;
  groundValue: f64;
}

/** `numbers` holds the field's members in their order, all as float64. */
export function createField(numbers: usize): Field {
  const field = changetype<Field>(allocate(offsetof<Field>()));
  memory.copy(changetype<usize>(field), numbers, 32);
  for (let k = 0; k < 8; k++) store<u32>(changetype<usize>(field) + 32 + 4 * k, u32(load<f64>(numbers + 32 + 8 * k)));
  memory.copy(changetype<usize>(field) + offsetof<Field>('edge'), numbers + 96, 32);
  return field;
}

/** a + b·c */
function plus(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, c));
}

function onTriangle(a: v128, b: v128, c: v128, u: v128, v: v128): v128 {
  return plus(plus(a, u, f64x2.sub(b, a)), v, f64x2.sub(c, a));
}

/** Writes x, y, z of each hit on a mesh whose triangles are numbered from `first`. */
export function findTrianglePoints(
  positions: usize,
  corners: usize,
  first: i32,
  us: usize,
  vs: usize,
  from: usize,
  to: usize,
  points: usize,
): void {
  for (let ray = from; ray < to; ray++) {
    const corner = corners + 12 * usize(load<i32>(triangles + 4 * ray) - first);
    const a = positions + 24 * load<usize>(corner);
    const b = positions + 24 * load<usize>(corner, 4);
    const c = positions + 24 * load<usize>(corner, 8);
    const u = v128.load64_splat(us + 8 * ray);
    const v = v128.load64_splat(vs + 8 * ray);
    v128.store(points + 24 * ray, onTriangle(v128.load(a), v128.load(b), v128.load(c), u, v));
    v128.store(points + 24 * ray, onTriangle(v128.load(a, 8), v128.load(b, 8), v128.load(c, 8), u, v), 8);
  }
}

/** Two axes of a patch's polynomial, whose terms are in the order of mesh/patch.ts. */
function onPatch(terms: usize, xi: v128, eta: v128): v128 {
  const constant = plus(v128.load(terms), eta, plus(v128.load(terms, 48), eta, v128.load(terms, 120)));
  const linear = plus(v128.load(terms, 24), eta, plus(v128.load(terms, 72), eta, v128.load(terms, 168)));
  const square = plus(v128.load(terms, 96), eta, plus(v128.load(terms, 144), eta, v128.load(terms, 192)));
  return plus(constant, xi, plus(linear, xi, square));
}

/** Writes x, y, z of each hit on a curved surface. */
export function findPatchPoints(
  coefficients: usize,
  patches: usize,
  xis: usize,
  etas: usize,
  from: usize,
  to: usize,
  points: usize,
): void {
  for (let ray = from; ray < to; ray++) {
    const terms = coefficients + 216 * load<usize>(patches + 4 * ray);
    const xi = v128.load64_splat(xis + 8 * ray);
    const eta = v128.load64_splat(etas + 8 * ray);
    v128.store(points + 24 * ray, inline.always(onPatch(terms, xi, eta)));
    v128.store(points + 24 * ray, inline.always(onPatch(terms + 8, xi, eta)), 8);
  }
}

function joinHalves(low: v128, high: v128): v128 {
  return v128.shuffle<i64>(low, high, 0, 2);
}

/** Adding this leaves a number's nearest integer in its low 32 bits. */
const ROUNDER: f64 = 6755399441055744;

function locate(field: Field, points: usize, depths: usize, count: usize, edgeByDepth: f64, edgeEverywhere: f64): void {
  const originXy = f64x2(field.originX, field.originY);
  const originZ = f64x2(field.originZ, 0);
  const cellsPerUnit = f64x2.splat(field.cellsPerUnit);
  const last = i32x4(field.lastX, field.lastY, field.lastZ, 0);
  const strides = i32x4(1, field.strideY, field.strideZ, 0);
  const rounder = f64x2.splat(ROUNDER);
  const zero = i32x4.splat(0);
  const byDepth = f64x2.splat(edgeByDepth);
  const narrowest = f64x2.splat(max(field.edge, edgeEverywhere));
  const widest = f64x2.splat(field.widestEdge);
  const one = f32x4.splat(1);
  for (let i: usize = 0; i < count; i++) {
    const xy = f64x2.sub(v128.load(points + 24 * i), originXy);
    const z = f64x2.sub(v128.load64_zero(points + 24 * i, 16), originZ);
    const cellXy = f64x2.add(f64x2.floor(f64x2.mul(xy, cellsPerUnit)), rounder);
    const cellZ = f64x2.add(f64x2.floor(f64x2.mul(z, cellsPerUnit)), rounder);
    const cell = i32x4.min_s(i32x4.max_s(v128.shuffle<i32>(cellXy, cellZ, 0, 2, 4, 6), zero), last);
    const steps = i32x4.mul(cell, strides);
    const slot = i32x4.extract_lane(steps, 0) + i32x4.extract_lane(steps, 1) + i32x4.extract_lane(steps, 2);
    const roundedXy = f32x4.demote_f64x2_zero(xy);
    const roundedZ = f32x4.demote_f64x2_zero(z);
    const restXy = f32x4.demote_f64x2_zero(f64x2.sub(xy, f64x2.promote_low_f32x4(roundedXy)));
    const restZ = f32x4.demote_f64x2_zero(f64x2.sub(z, f64x2.promote_low_f32x4(roundedZ)));
    const edge = f64x2.pmin(f64x2.pmax(narrowest, f64x2.mul(byDepth, v128.load64_splat(depths + 8 * i))), widest);
    v128.store(32 * i, joinHalves(roundedXy, roundedZ), LOCATED);
    v128.store32_lane(32 * i + 12, f32x4.div(one, f32x4.demote_f64x2_zero(edge)), 0, LOCATED);
    v128.store(32 * i + 16, joinHalves(restXy, restZ), LOCATED);
    store<i32>(32 * i + 28, slot & field.mask, LOCATED);
  }
}

/** From four dots' coordinates to a located point's. Near numbers subtract exactly, so float32 loses nothing. */
function offsetTo(coordinate: usize, dots: v128): v128 {
  return f32x4.add(f32x4.sub(v128.load32_splat(coordinate), dots), v128.load32_splat(coordinate, 16));
}

/**
 * Multiplies the colours of rays `from` to `to` by the speckle at their `points`. A dot's edge is widened to
 * `edgeByDepth` × the ray's depth, or to `edgeEverywhere`, as far as the field allows.
 */
export function paintSpeckle(
  field: Field,
  points: usize,
  depths: usize,
  edgeByDepth: f64,
  edgeEverywhere: f64,
  from: usize,
  to: usize,
  colors: usize,
): void {
  const starts = field.starts;
  const dots = field.dots;
  const dotValue = field.dotValue;
  const contrast = field.groundValue - dotValue;
  const zero = f32x4.splat(0);
  const half = f32x4.splat(0.5);
  const one = f32x4.splat(1);
  const three = f32x4.splat(3);
  const lanes = i32x4(0, 1, 2, 3);
  for (let first = from; first < to; first += GROUP) {
    const count = min(GROUP, to - first);
    locate(field, points + 24 * first, depths + 8 * first, count, edgeByDepth, edgeEverywhere);
    for (let point = LOCATED; point < LOCATED + 32 * count; point += 32) {
      const slot = starts + 4 * load<usize>(point, 28);
      let left = load<i32>(slot, 4) - load<i32>(slot);
      let dot = dots + 16 * load<usize>(slot);
      let ground = one;
      do {
        const xy01 = v128.shuffle<f32>(v128.load(dot), v128.load(dot, 16), 0, 4, 1, 5);
        const zr01 = v128.shuffle<f32>(v128.load(dot), v128.load(dot, 16), 2, 6, 3, 7);
        const xy23 = v128.shuffle<f32>(v128.load(dot, 32), v128.load(dot, 48), 0, 4, 1, 5);
        const zr23 = v128.shuffle<f32>(v128.load(dot, 32), v128.load(dot, 48), 2, 6, 3, 7);
        const x = offsetTo(point, joinHalves(xy01, xy23));
        const y = offsetTo(point + 4, v128.shuffle<i64>(xy01, xy23, 1, 3));
        const z = offsetTo(point + 8, joinHalves(zr01, zr23));
        const distance = f32x4.sqrt(f32x4.add(f32x4.add(f32x4.mul(x, x), f32x4.mul(y, y)), f32x4.mul(z, z)));
        const outside = f32x4.sub(distance, v128.shuffle<i64>(zr01, zr23, 1, 3));
        const slope = f32x4.add(half, f32x4.mul(outside, v128.load32_splat(point, 12)));
        const ramp = v128.bitselect(
          f32x4.pmin(f32x4.pmax(slope, zero), one),
          one,
          i32x4.gt_s(i32x4.splat(left), lanes),
        );
        ground = f32x4.mul(ground, f32x4.mul(f32x4.mul(ramp, ramp), f32x4.sub(three, f32x4.add(ramp, ramp))));
        dot += 64;
        left -= 4;
      } while (left > 0);
      ground = f32x4.mul(ground, v128.shuffle<f32>(ground, ground, 2, 3, 0, 1));
      store<f32>(point, f32x4.extract_lane(ground, 0) * f32x4.extract_lane(ground, 1));
    }
    for (let channel = 0, color = colors + 8 * first; channel < channels; channel++, color += planeBytes) {
      for (let i: usize = 0; i < count; i++)
        store<f64>(color + 8 * i, load<f64>(color + 8 * i) * (dotValue + contrast * load<f32>(32 * i, LOCATED)));
    }
  }
}
