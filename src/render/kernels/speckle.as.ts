// What `speckleGround` of mesh/speckle-field.ts computes, four dots at a time and with no branch for each.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { BLOCK_BYTES, Field } from './field.as';
import { channels, planeBytes } from './row.as';

/** Points are taken this many at a time, through short passes in which none waits for another. */
const GROUP: usize = 64;
/** By point, in planes of 256 bytes: x, y, z; 1 / edge; where its slot's start is; and how much ground shows. */
const LOCATED: usize = memory.data(6 * 256, 16);
const SHARPNESS: usize = 3 * 256;
const SLOT: usize = 4 * 256;
const GROUND: usize = 5 * 256;
/** By point: four factors of how much ground shows. */
const FACTORS: usize = memory.data(16 * 64, 16);
/** The points whose slots have more than one block. They are few, and get a pass of their own. */
const CROWDED: usize = memory.data(4 * 65, 16);

function cellsOf(places: v128, shift: i32, last: v128): v128 {
  return i32x4.min_s(i32x4.max_s(i32x4.shr_s(places, shift), i32x4.splat(0)), last);
}

function locate(field: Field, xs: usize, count: usize): void {
  const plane = planeBytes;
  const shift = field.shift;
  const lastX = i32x4.splat(field.lastX);
  const lastY = i32x4.splat(field.lastY);
  const lastZ = i32x4.splat(field.lastZ);
  const strideY = i32x4.splat(field.strideY);
  const strideZ = i32x4.splat(field.strideZ);
  const mask = i32x4.splat(field.mask);
  const starts = i32x4.splat(i32(field.starts));
  for (let at = LOCATED, end = LOCATED + 4 * count; at < end; at += 16, xs += 16) {
    const x = v128.load(xs);
    const y = v128.load(xs + plane);
    const z = v128.load(xs + 2 * plane);
    v128.store(at, x);
    v128.store(at, y, 256);
    v128.store(at, z, 512);
    const row = i32x4.add(i32x4.mul(cellsOf(y, shift, lastY), strideY), i32x4.mul(cellsOf(z, shift, lastZ), strideZ));
    const slot = v128.and(i32x4.add(cellsOf(x, shift, lastX), row), mask);
    v128.store(at, i32x4.add(starts, i32x4.shl(slot, 2)), SLOT);
  }
}

function setSharpness(field: Field, depths: usize, count: usize, edgeByDepth: f64, edgeEverywhere: f64): void {
  const byDepth = f32x4.splat(f32(edgeByDepth * field.scale));
  const narrowest = f32x4.splat(f32(max(field.edge, edgeEverywhere) * field.scale));
  const widest = f32x4.splat(f32(field.widestEdge * field.scale));
  const one = f32x4.splat(1);
  for (let at = LOCATED, end = LOCATED + 4 * count; at < end; at += 16, depths += 32) {
    const low = f32x4.demote_f64x2_zero(v128.load(depths));
    const high = f32x4.demote_f64x2_zero(v128.load(depths, 16));
    const edge = f32x4.pmax(narrowest, f32x4.mul(byDepth, v128.shuffle<i64>(low, high, 0, 2)));
    v128.store(at, f32x4.div(one, f32x4.pmin(edge, widest)), SHARPNESS);
  }
}

function squaredOffsets(place: v128, dots: v128): v128 {
  const offset = f32x4.convert_i32x4_s(i32x4.sub(place, dots));
  return f32x4.mul(offset, offset);
}

/** How much ground each of a block's dots leaves at a point. */
function factorsOf(point: usize, block: usize, zero: v128, half: v128, one: v128, three: v128): v128 {
  const x = squaredOffsets(v128.load32_splat(point), v128.load(block));
  const y = squaredOffsets(v128.load32_splat(point, 256), v128.load(block, 16));
  const z = squaredOffsets(v128.load32_splat(point, 512), v128.load(block, 32));
  const outside = f32x4.sub(f32x4.sqrt(f32x4.add(f32x4.add(x, y), z)), v128.load(block, 48));
  const slope = f32x4.add(half, f32x4.mul(outside, v128.load32_splat(point, SHARPNESS)));
  const ramp = f32x4.pmin(f32x4.pmax(zero, slope), one);
  return f32x4.mul(f32x4.mul(ramp, ramp), f32x4.sub(three, f32x4.add(ramp, ramp)));
}

function findFactors(count: usize): void {
  const zero = f32x4.splat(0);
  const half = f32x4.splat(0.5);
  const one = f32x4.splat(1);
  const three = f32x4.splat(3);
  let crowded = CROWDED;
  // An empty slot reads the next one's block, whose dots cannot reach it.
  for (let point = LOCATED, out = FACTORS, end = LOCATED + 4 * count; point < end; point += 4, out += 16) {
    const slot = load<usize>(point, SLOT);
    const block = load<usize>(slot);
    v128.store(out, inline.always(factorsOf(point, block, zero, half, one, three)));
    store<usize>(crowded, point);
    crowded += 4 * usize(load<usize>(slot, 4) - block > BLOCK_BYTES);
  }
  for (let at = CROWDED; at < crowded; at += 4) {
    const point = load<usize>(at);
    const slot = load<usize>(point, SLOT);
    const out = FACTORS + 4 * (point - LOCATED);
    let block = load<usize>(slot) + BLOCK_BYTES;
    do {
      v128.store(out, f32x4.mul(v128.load(out), inline.always(factorsOf(point, block, zero, half, one, three))));
      block += BLOCK_BYTES;
    } while (block < load<usize>(slot, 4));
  }
}

/** The products of neighbouring lanes: two from a, then two from b. */
function pairProducts(a: v128, b: v128): v128 {
  return f32x4.mul(v128.shuffle<f32>(a, b, 0, 2, 4, 6), v128.shuffle<f32>(a, b, 1, 3, 5, 7));
}

function applyFactors(field: Field, count: usize, colors: usize): void {
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const low = pairProducts(v128.load(4 * at, FACTORS), v128.load(4 * at, FACTORS + 16));
    const high = pairProducts(v128.load(4 * at, FACTORS + 32), v128.load(4 * at, FACTORS + 48));
    v128.store(at, pairProducts(low, high), LOCATED + GROUND);
  }
  const dotValue = f64x2.splat(field.dotValue);
  const contrast = f64x2.splat(field.groundValue - field.dotValue);
  for (let channel = 0; channel < channels; channel++, colors += planeBytes) {
    const afterLast = load<f64>(colors + 8 * count);
    for (let at: usize = 0; at < 4 * count; at += 8) {
      const ground = f64x2.promote_low_f32x4(v128.load64_zero(at, LOCATED + GROUND));
      const color = colors + 2 * at;
      v128.store(color, f64x2.mul(v128.load(color), f64x2.add(dotValue, f64x2.mul(contrast, ground))));
    }
    store<f64>(colors + 8 * count, afterLast);
  }
}

/**
 * Multiplies the colours of rays `from` to `to` by the speckle at their `places`. A dot's edge is widened to
 * `edgeByDepth` × the ray's depth, or to `edgeEverywhere`, as far as the field allows.
 */
export function paintSpeckle(
  field: Field,
  places: usize,
  depths: usize,
  edgeByDepth: f64,
  edgeEverywhere: f64,
  from: usize,
  to: usize,
  colors: usize,
): void {
  for (let first = from; first < to; first += GROUP) {
    const count = min(GROUP, to - first);
    if (first === from || field.widestEdge > field.edge)
      setSharpness(field, depths + 8 * first, count, edgeByDepth, edgeEverywhere);
    locate(field, places + 4 * first, count);
    findFactors(count);
    applyFactors(field, count, colors + 8 * first);
  }
}
