// A thread's scratch lines, and the shuffles between RGB order and one vector for each channel.
// Lines and frames are padded, so that kernels can work on whole groups of four pixels: three vectors, 48 bytes.

export const ROW = 0;
export const SPARE = 1;
export const GROUP_BYTES: usize = 48;
export const PIXEL_BYTES: usize = 12;

export let width: i32 = 0;
export let height: i32 = 0;
export let thread: i32 = 0;
let linesStart: usize = 0;
let lineBytes: usize = 0;

export function beginPass(passWidth: i32, passHeight: i32, threadIndex: i32, start: usize, bytes: usize): void {
  width = passWidth;
  height = passHeight;
  thread = threadIndex;
  linesStart = start;
  lineBytes = bytes;
}

export function line(index: i32): usize {
  return linesStart + usize(index) * lineBytes;
}

/** The bytes of a padded line of one float for each pixel. */
export function planeBytes(): usize {
  return usize((width + 3) & ~3) << 2;
}

export function rowBytes(): usize {
  return planeBytes() * 3;
}

/** The place of a row or column beyond the border, which mirrors without repeating the edge. */
export function mirror(index: i32, size: i32): i32 {
  if (size === 1) return 0;
  const period = 2 * size - 2;
  const folded = abs(index) % period;
  return folded < size ? folded : period - folded;
}

export function multiplyAdd(a: v128, b: v128, sum: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), sum);
}

/** NaN becomes `low`. */
export function clamp(value: v128, low: v128, high: v128): v128 {
  return f32x4.pmin(high, f32x4.pmax(low, value));
}

/** Whole floats below 2^22 as integers, which is several times quicker than a saturating conversion. */
export function toIntegers(whole: v128): v128 {
  const magic = f32x4.splat(12582912);
  return i32x4.sub(f32x4.add(whole, magic), magic);
}

export function laneSum(v: v128): f32 {
  return f32x4.extract_lane(v, 0) + f32x4.extract_lane(v, 1) + f32x4.extract_lane(v, 2) + f32x4.extract_lane(v, 3);
}

/** Lanes 0 and 3 of `a`, 1 of `b` and 2 of `c`. Shuffles that keep lanes in place are single instructions. */
export function blendThree(a: v128, b: v128, c: v128): v128 {
  return v128.shuffle<f32>(v128.shuffle<f32>(a, b, 0, 5, 2, 3), c, 0, 1, 6, 3);
}

export function alternate(even: v128, odd: v128): v128 {
  return v128.shuffle<f32>(even, odd, 0, 5, 2, 7);
}

export function storeInterleaved(at: usize, red: v128, green: v128, blue: v128): void {
  const r = v128.shuffle<f32>(red, red, 0, 3, 2, 1);
  const g = v128.shuffle<f32>(green, green, 1, 0, 3, 2);
  const b = v128.shuffle<f32>(blue, blue, 2, 1, 0, 3);
  v128.store(at, inline.always(blendThree(r, g, b)));
  v128.store(at, inline.always(blendThree(g, b, r)), 16);
  v128.store(at, inline.always(blendThree(b, r, g)), 32);
}

export function redOf(at: usize): v128 {
  const mixed = inline.always(blendThree(v128.load(at), v128.load(at, 32), v128.load(at, 16)));
  return v128.shuffle<f32>(mixed, mixed, 0, 3, 2, 1);
}

/** Fills a line with one channel at even places and another at odd ones. */
export function pickSites(to: usize, evenChannel: i32, oddChannel: i32): void {
  let even = line(ROW) + (usize(evenChannel) << 2);
  let odd = line(ROW) + (usize(oddChannel) << 2);
  for (let at = to, end = to + planeBytes(); at < end; at += 16, even += GROUP_BYTES, odd += GROUP_BYTES) {
    const low = v128.shuffle<f32>(v128.load(even), v128.load(odd, 8), 0, 5, 2, 7);
    const high = v128.shuffle<f32>(v128.load(even, 16), v128.load(odd, 24), 0, 5, 2, 7);
    v128.store(at, v128.shuffle<f32>(low, high, 0, 1, 6, 7));
  }
}

export function greenOf(at: usize): v128 {
  return redOf(at + 4);
}

export function blueOf(at: usize): v128 {
  return redOf(at + 8);
}

/** For areas that do not overlap. In shared memory, `memory.copy` goes only a word at a time. */
export function copyBytes(to: usize, from: usize, bytes: usize): void {
  if (bytes < 16) {
    memory.copy(to, from, bytes);
    return;
  }
  const last = bytes - 16;
  for (let i: usize = 0; i < last; i += 16) v128.store(to + i, v128.load(from + i));
  v128.store(to + last, v128.load(from + last));
}

export function copyPixel(to: usize, from: usize): void {
  store<u64>(to, load<u64>(from));
  store<u32>(to, load<u32>(from, 8), 8);
}
