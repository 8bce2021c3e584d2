// Steps that change each sample on its own.
import {
  clamp,
  GROUP_BYTES,
  height,
  line,
  multiplyAdd,
  planeBytes,
  ROW,
  rowBytes,
  toIntegers,
  width,
} from './lines.as';

/** (value + offset) × the channel's gain. */
export function adjustLevels(_y: i32, offset: f32, red: f32, green: f32, blue: f32): void {
  const shift = f32x4.splat(offset);
  const a = f32x4(red, green, blue, red);
  const b = f32x4(green, blue, red, green);
  const c = f32x4(blue, red, green, blue);
  for (let at = line(ROW), end = at + rowBytes(); at < end; at += GROUP_BYTES) {
    v128.store(at, f32x4.mul(f32x4.add(v128.load(at), shift), a));
    v128.store(at, f32x4.mul(f32x4.add(v128.load(at, 16), shift), b), 16);
    v128.store(at, f32x4.mul(f32x4.add(v128.load(at, 32), shift), c), 32);
  }
}

/** Divides by (1 + steepness × r²)², with r in pixels from the centre. */
export function vignette(y: i32, steepness: f32): void {
  const dy = f32(y) - f32(height - 1) / 2;
  const base = f32x4.splat(1 + steepness * dy * dy);
  const slope = f32x4.splat(steepness);
  const one = f32x4.splat(1);
  const four = f32x4.splat(4);
  let dx = f32x4.sub(f32x4(0, 1, 2, 3), f32x4.splat(f32(width - 1) / 2));
  for (let at = line(ROW), end = at + rowBytes(); at < end; at += GROUP_BYTES) {
    const root = multiplyAdd(f32x4.mul(dx, dx), slope, base);
    const factor = f32x4.div(one, f32x4.mul(root, root));
    v128.store(at, f32x4.mul(v128.load(at), v128.shuffle<f32>(factor, factor, 0, 0, 0, 1)));
    v128.store(at, f32x4.mul(v128.load(at, 16), v128.shuffle<f32>(factor, factor, 1, 1, 2, 2)), 16);
    v128.store(at, f32x4.mul(v128.load(at, 32), v128.shuffle<f32>(factor, factor, 2, 3, 3, 3)), 32);
    dx = f32x4.add(dx, four);
  }
}

function gather(table: usize, offsets: v128): v128 {
  let values = v128.load32_zero(table + i32x4.extract_lane(offsets, 0));
  values = v128.load32_lane(table + i32x4.extract_lane(offsets, 1), values, 1);
  values = v128.load32_lane(table + i32x4.extract_lane(offsets, 2), values, 2);
  return v128.load32_lane(table + i32x4.extract_lane(offsets, 3), values, 3);
}

function stir(bits: v128, odd: v128): v128 {
  return i32x4.mul(v128.xor(bits, i32x4.shr_u(bits, 15)), odd);
}

/** Draws from a table of 65,536 standard normals by a hash of the sample's place and the frame's two keys. */
export function addNoise(y: i32, channels: i32, normals: usize, keyA: i32, keyB: i32, floor: f32, slope: f32): void {
  const first = i32x4.splat(0x7feb352d);
  const second = i32x4.splat(0x846ca68b);
  const mask = i32x4.splat(keyB);
  const four = i32x4.splat(4);
  const zero = f32x4.splat(0);
  const floors = f32x4.splat(floor);
  const slopes = f32x4.splat(slope);
  let place = i32x4.add(i32x4(0, 1, 2, 3), i32x4.splat(keyA + y * width * channels));
  for (let at = line(ROW), end = at + usize(channels) * planeBytes(); at < end; at += 16) {
    const hash = stir(stir(v128.xor(stir(place, first), mask), second), first);
    const normal = inline.always(gather(normals, i32x4.shl(i32x4.shr_u(hash, 16), 2)));
    const value = v128.load(at);
    v128.store(at, multiplyAdd(normal, f32x4.sqrt(multiplyAdd(f32x4.pmax(zero, value), slopes, floors)), value));
    place = i32x4.add(place, four);
  }
}

/**
 * Interpolates a table whose entry i is the curve at i² / `density`, which follows a power law closely near black.
 * Below zero the curve is a line of `darkSlope`.
 */
export function applyCurve(_y: i32, table: usize, lastEntry: f32, density: f32, darkSlope: f32): void {
  const zero = f32x4.splat(0);
  const last = f32x4.splat(lastEntry - 1);
  const densities = f32x4.splat(density);
  const slopes = f32x4.splat(darkSlope);
  for (let at = line(ROW), end = at + rowBytes(); at < end; at += 16) {
    const value = v128.load(at);
    const position = f32x4.sqrt(f32x4.mul(f32x4.pmax(zero, value), densities));
    const entry = f32x4.floor(clamp(position, zero, last));
    const offsets = i32x4.shl(inline.always(toIntegers(entry)), 2);
    const low = inline.always(gather(table, offsets));
    const rise = f32x4.sub(inline.always(gather(table + 4, offsets)), low);
    v128.store(at, multiplyAdd(f32x4.pmin(value, zero), slopes, multiplyAdd(rise, f32x4.sub(position, entry), low)));
  }
}
