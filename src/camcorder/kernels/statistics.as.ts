// What gain and white balance measure. Sums are kept for each row, or in whole numbers, so threads cannot change them.
import {
  blueOf,
  clamp,
  GROUP_BYTES,
  greenOf,
  height,
  laneSum,
  line,
  multiplyAdd,
  PIXEL_BYTES,
  planeBytes,
  ROW,
  redOf,
  rowBytes,
  thread,
  toIntegers,
  width,
} from './lines.as';

const LUMA = 2;
const BLUE_CHROMA = 3;
const RED_CHROMA = 4;
const BLOCK_COLUMNS = 4;
const BLOCK_ROWS = 3;

/** Four floats for each row: the sums of red, green and blue, and one unused. */
export function sumChannels(y: i32, sums: usize): void {
  const row = line(ROW);
  memory.fill(row + usize(width) * PIXEL_BYTES, 0, 48);
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  for (let at = row, end = row + rowBytes(); at < end; at += GROUP_BYTES) {
    a = f32x4.add(a, v128.load(at));
    b = f32x4.add(b, v128.load(at, 16));
    c = f32x4.add(c, v128.load(at, 32));
  }
  const firstTwo = f32x4.add(a, v128.shuffle<f32>(a, b, 3, 4, 5, 5));
  const lastTwo = f32x4.add(v128.shuffle<f32>(b, c, 2, 3, 4, 4), v128.shuffle<f32>(c, c, 1, 2, 3, 3));
  v128.store(sums + (usize(y) << 4), f32x4.add(firstTwo, lastTwo));
}

/** BT.601 luma and chroma, in a form that gives a grey no chroma at all. */
export function splitChroma(_y: i32): void {
  const lumas = line(LUMA);
  const blues = line(BLUE_CHROMA);
  const reds = line(RED_CHROMA);
  const redShare = f32x4.splat(0.299);
  const blueShare = f32x4.splat(0.114);
  const blueScale = f32x4.splat(1 / 1.772);
  const redScale = f32x4.splat(1 / 1.402);
  for (let i: usize = 0, at = line(ROW), end = planeBytes(); i < end; i += 16, at += GROUP_BYTES) {
    const red = inline.always(redOf(at));
    const green = inline.always(greenOf(at));
    const blue = inline.always(blueOf(at));
    const luma = multiplyAdd(f32x4.sub(red, green), redShare, multiplyAdd(f32x4.sub(blue, green), blueShare, green));
    v128.store(lumas + i, luma);
    v128.store(blues + i, f32x4.mul(f32x4.sub(blue, luma), blueScale));
    v128.store(reds + i, f32x4.mul(f32x4.sub(red, luma), redScale));
  }
}

function sumFrom(start: usize, end: usize, centre: f32, isAbsolute: bool): f32 {
  const centres = f32x4.splat(centre);
  const mask = i32x4.splat(isAbsolute ? 0x7fffffff : -1);
  let sums = f32x4.splat(0);
  let at = start;
  for (; at + 16 <= end; at += 16) sums = f32x4.add(sums, v128.and(f32x4.sub(v128.load(at), centres), mask));
  let sum = laneSum(sums);
  for (; at < end; at += 4) sum += isAbsolute ? abs(load<f32>(at) - centre) : load<f32>(at) - centre;
  return sum;
}

/** Eight floats for each row: Cb and Cr summed in each block, after subtracting the block's two `centres`. */
export function sumChroma(y: i32, sums: usize, centres: usize, isAbsolute: bool): void {
  const blockCentres = centres + (usize((y * BLOCK_ROWS) / height) << 5);
  for (let entry = 0; entry < 2 * BLOCK_COLUMNS; entry++) {
    const chroma = line(BLUE_CHROMA + (entry & 1));
    const block = entry >> 1;
    const start = chroma + (usize((block * width + BLOCK_COLUMNS - 1) / BLOCK_COLUMNS) << 2);
    const end = chroma + (usize(((block + 1) * width + BLOCK_COLUMNS - 1) / BLOCK_COLUMNS) << 2);
    const offset = usize(entry) << 2;
    store<f32>(sums + (usize(y) << 5) + offset, sumFrom(start, end, load<f32>(blockCentres + offset), isAbsolute));
  }
}

/** Four floats for each row, whose largest is the row's largest luma. */
export function peakLuma(y: i32, peaks: usize): void {
  const lumas = line(LUMA);
  v128.store(lumas + (usize(width) << 2), v128.load32_splat(lumas));
  let peak = v128.load(lumas);
  for (let at = lumas, end = lumas + planeBytes(); at < end; at += 16) peak = f32x4.pmax(peak, v128.load(at));
  v128.store(peaks + (usize(y) << 4), peak);
}

/**
 * Bins the pixels whose chroma is within reach of a centre by their luma. A bin holds four doubles: the sums of red,
 * green and blue in whole `1 / precision`s, and the count. Each thread has bins of its own.
 */
export function binNearWhite(
  _y: i32,
  histograms: usize,
  binCount: i32,
  binsPerLevel: f32,
  precision: f32,
  blueCentre: f32,
  blueReach: f32,
  redCentre: f32,
  redReach: f32,
): void {
  const bins = histograms + (usize(thread * binCount) << 5);
  const lumas = line(LUMA);
  const blues = line(BLUE_CHROMA);
  const reds = line(RED_CHROMA);
  const row = line(ROW);
  const lastBin = f32x4.splat(f32(binCount - 1));
  const precisions = f32x4.splat(precision);
  const ones = f32x4.splat(1);
  v128.store(blues + (usize(width) << 2), f32x4.splat(f32.NaN));
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const blueGap = f32x4.abs(f32x4.sub(v128.load(blues + i), f32x4.splat(blueCentre)));
    const redGap = f32x4.abs(f32x4.sub(v128.load(reds + i), f32x4.splat(redCentre)));
    let chosen = i32x4.bitmask(
      v128.and(f32x4.lt(blueGap, f32x4.splat(blueReach)), f32x4.lt(redGap, f32x4.splat(redReach))),
    );
    if (chosen === 0) continue;
    const position = clamp(f32x4.mul(v128.load(lumas + i), f32x4.splat(binsPerLevel)), f32x4.splat(0), lastBin);
    v128.store(lumas + i, i32x4.shl(inline.always(toIntegers(f32x4.floor(position))), 5));
    for (; chosen !== 0; chosen &= chosen - 1) {
      const offset = i + (usize(ctz(chosen)) << 2);
      const bin = bins + load<usize>(lumas + offset);
      const pixel = v128.shuffle<f32>(
        f32x4.nearest(f32x4.mul(v128.load(row + 3 * offset), precisions)),
        ones,
        0,
        1,
        2,
        7,
      );
      const upper = v128.shuffle<f32>(pixel, pixel, 2, 3, 2, 3);
      v128.store(bin, f64x2.add(v128.load(bin), f64x2.promote_low_f32x4(pixel)));
      v128.store(bin, f64x2.add(v128.load(bin, 16), f64x2.promote_low_f32x4(upper)), 16);
    }
  }
}
