// What `speckleGround` of mesh/speckle-field.ts computes, four dots at a time and with no branch for each.
import { allocate } from '../../support/heap.as';
import { channels, planeBytes } from './row.as';

/** Points are taken this many at a time, through short passes in which none waits for another. */
const GROUP: usize = 64;
/** By point, in planes of 256 bytes: x, y, z as float32; what rounding took from each; 1 / edge; and the slot. */
const LOCATED: usize = memory.data(8 * 256, 16);
const REST: usize = 3 * 256;
const SHARPNESS: usize = 6 * 256;
const SLOT: usize = 7 * 256;
/** By point: four factors of how much ground shows. */
const FACTORS: usize = memory.data(16 * 64, 16);
/** Read from 4 − n, it gives the least ramp in each lane when only n hold a dot. */
const LEAST_RAMPS: usize = memory.data<f32>([0, 0, 0, 0, 1, 1, 1, 1]);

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
  /** Planes of x, y, z and radius. */
  dots: usize;
  edge: f64;
  widestEdge: f64;
  dotValue: f64;
  groundValue: f64;
  dotPlaneBytes: usize;
}

/** Turns a list of dots into planes, each of which needs room for four more. */
export function spreadDots(dots: usize, count: usize, planes: usize): void {
  for (let k: usize = 0; k < 4; k++, planes += 4 * (count + 4)) {
    for (let i: usize = 0; i < count; i++) store<f32>(planes + 4 * i, load<f32>(dots + 16 * i + 4 * k));
    v128.store(planes + 4 * count, f32x4.splat(0));
  }
}

/** `numbers` holds the field's members in their order, all as float64. */
export function createField(numbers: usize, dotCount: usize): Field {
  const field = changetype<Field>(allocate(offsetof<Field>()));
  memory.copy(changetype<usize>(field), numbers, 32);
  for (let k = 0; k < 8; k++) store<u32>(changetype<usize>(field) + 32 + 4 * k, u32(load<f64>(numbers + 32 + 8 * k)));
  memory.copy(changetype<usize>(field) + offsetof<Field>('edge'), numbers + 96, 32);
  field.dotPlaneBytes = 4 * (dotCount + 4);
  return field;
}

function toFloats(low: v128, high: v128): v128 {
  return v128.shuffle<i64>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** Splits one axis of the points into two float32, and adds its part to their slots. */
function locateAlong(
  axis: usize,
  values: usize,
  count: usize,
  start: f64,
  perUnit: f32,
  lastCell: i32,
  step: i32,
): void {
  const origin = f64x2.splat(start);
  const cellsPerUnit = f32x4.splat(perUnit);
  const last = i32x4.splat(lastCell);
  const stride = i32x4.splat(step);
  const half = f32x4.splat(0.5);
  const zero = i32x4.splat(0);
  // Adding this leaves the nearest whole number in the low bits.
  const rounder = f32x4.splat(12582912);
  for (let at = LOCATED, end = LOCATED + 4 * count; at < end; at += 16, values += 32) {
    const low = f64x2.sub(v128.load(values), origin);
    const high = f64x2.sub(v128.load(values, 16), origin);
    const rounded = toFloats(low, high);
    const lowRest = f64x2.sub(low, f64x2.promote_low_f32x4(rounded));
    const highRest = f64x2.sub(high, f64x2.promote_low_f32x4(v128.shuffle<i64>(rounded, rounded, 1, 1)));
    v128.store(at + 256 * axis, rounded);
    v128.store(at + 256 * axis, toFloats(lowRest, highRest), REST);
    const cell = i32x4.sub(f32x4.add(f32x4.sub(f32x4.mul(rounded, cellsPerUnit), half), rounder), rounder);
    v128.store(at, i32x4.add(v128.load(at, SLOT), i32x4.mul(i32x4.min_s(i32x4.max_s(cell, zero), last), stride)), SLOT);
  }
}

function setSharpness(field: Field, depths: usize, count: usize, edgeByDepth: f64, edgeEverywhere: f64): void {
  const byDepth = f32x4.splat(f32(edgeByDepth));
  const narrowest = f32x4.splat(f32(max(field.edge, edgeEverywhere)));
  const widest = f32x4.splat(f32(field.widestEdge));
  const one = f32x4.splat(1);
  for (let at = LOCATED, end = LOCATED + 4 * count; at < end; at += 16, depths += 32) {
    const edge = f32x4.pmax(narrowest, f32x4.mul(byDepth, toFloats(v128.load(depths), v128.load(depths, 16))));
    v128.store(at, f32x4.div(one, f32x4.pmin(edge, widest)), SHARPNESS);
    v128.store(at, i32x4.splat(0), SLOT);
  }
}

/** The squares of the offsets from four dots to a point, along an axis. Near numbers subtract exactly, so float32 loses nothing. */
function squaredOffsets(coordinate: usize, dots: usize): v128 {
  const offset = f32x4.add(
    f32x4.sub(v128.load32_splat(coordinate), v128.load(dots)),
    v128.load32_splat(coordinate, REST),
  );
  return f32x4.mul(offset, offset);
}

function findFactors(field: Field, count: usize): void {
  const starts = field.starts;
  const mask = usize(field.mask);
  const xs = field.dots;
  const plane = field.dotPlaneBytes;
  const half = f32x4.splat(0.5);
  const one = f32x4.splat(1);
  const three = f32x4.splat(3);
  for (let point = LOCATED, out = FACTORS, end = LOCATED + 4 * count; point < end; point += 4, out += 16) {
    const slot = starts + 4 * (load<usize>(point, SLOT) & mask);
    let left = load<i32>(slot, 4) - load<i32>(slot);
    let dot = xs + 4 * load<usize>(slot);
    let ground = one;
    do {
      const across = f32x4.add(squaredOffsets(point, dot), squaredOffsets(point + 256, dot + plane));
      const distance = f32x4.sqrt(f32x4.add(across, squaredOffsets(point + 512, dot + 2 * plane)));
      const outside = f32x4.sub(distance, v128.load(dot + 3 * plane));
      const slope = f32x4.add(half, f32x4.mul(outside, v128.load32_splat(point, SHARPNESS)));
      const unused = 4 - left;
      const ramp = f32x4.pmin(f32x4.pmax(slope, v128.load(4 * (unused & ~(unused >> 31)), LEAST_RAMPS)), one);
      ground = f32x4.mul(ground, f32x4.mul(f32x4.mul(ramp, ramp), f32x4.sub(three, f32x4.add(ramp, ramp))));
      dot += 16;
      left -= 4;
    } while (left > 0);
    v128.store(out, ground);
  }
}

/** The products of neighbouring lanes: two from a, then two from b. */
function pairProducts(a: v128, b: v128): v128 {
  return f32x4.mul(v128.shuffle<f32>(a, b, 0, 2, 4, 6), v128.shuffle<f32>(a, b, 1, 3, 5, 7));
}

function applyFactors(field: Field, count: usize, colors: usize): void {
  const dotValue = f64x2.splat(field.dotValue);
  const contrast = f64x2.splat(field.groundValue - field.dotValue);
  const end = colors + planeBytes * usize(channels);
  for (let i: usize = 0; i < count; i += 2) {
    const halves = pairProducts(v128.load(16 * i, FACTORS), v128.load(16 * i + 16, FACTORS));
    let value = f64x2.add(dotValue, f64x2.mul(contrast, f64x2.promote_low_f32x4(pairProducts(halves, halves))));
    if (i + 1 === count) value = f64x2.replace_lane(value, 1, 1);
    for (let color = colors + 8 * i; color < end; color += planeBytes)
      v128.store(color, f64x2.mul(v128.load(color), value));
  }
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
  const perUnit = f32(field.cellsPerUnit);
  for (let first = from; first < to; first += GROUP) {
    const count = min(GROUP, to - first);
    const xs = points + 8 * first;
    setSharpness(field, depths + 8 * first, count, edgeByDepth, edgeEverywhere);
    locateAlong(0, xs, count, field.originX, perUnit, field.lastX, 1);
    locateAlong(1, xs + planeBytes, count, field.originY, perUnit, field.lastY, field.strideY);
    locateAlong(2, xs + 2 * planeBytes, count, field.originZ, perUnit, field.lastZ, field.strideZ);
    findFactors(field, count);
    applyFactors(field, count, colors + 8 * first);
  }
}
