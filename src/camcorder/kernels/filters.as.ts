// Separable filters: a symmetric blur, and resizing by tables of taps.
import {
  alternate,
  blendThree,
  copyBytes,
  copyPixel,
  GROUP_BYTES,
  height,
  line,
  mirror,
  multiplyAdd,
  PIXEL_BYTES,
  planeBytes,
  ROW,
  rowBytes,
  SPARE,
  thread,
  width,
} from './lines.as';

const TAP_STARTS = 2;
const FIRST_PATTERN = 3;

/** `starts` holds two addresses for each distance from the centre: the lines that share its weight. */
function sumSymmetric(to: usize, centre: usize, starts: usize, weights: usize, radius: i32, bytes: usize): void {
  const middle = v128.load32_splat(weights);
  for (let i: usize = 0; i < bytes; i += 128) {
    const own = centre + i;
    let a = f32x4.mul(v128.load(own, 0), middle);
    let b = f32x4.mul(v128.load(own, 16), middle);
    let c = f32x4.mul(v128.load(own, 32), middle);
    let d = f32x4.mul(v128.load(own, 48), middle);
    let e = f32x4.mul(v128.load(own, 64), middle);
    let f = f32x4.mul(v128.load(own, 80), middle);
    let g = f32x4.mul(v128.load(own, 96), middle);
    let h = f32x4.mul(v128.load(own, 112), middle);
    for (let k: usize = 1; k <= usize(radius); k++) {
      const weight = v128.load32_splat(weights + (k << 2));
      const before = load<usize>(starts + (k << 3)) + i;
      const after = load<usize>(starts + (k << 3), 4) + i;
      a = multiplyAdd(f32x4.add(v128.load(before, 0), v128.load(after, 0)), weight, a);
      b = multiplyAdd(f32x4.add(v128.load(before, 16), v128.load(after, 16)), weight, b);
      c = multiplyAdd(f32x4.add(v128.load(before, 32), v128.load(after, 32)), weight, c);
      d = multiplyAdd(f32x4.add(v128.load(before, 48), v128.load(after, 48)), weight, d);
      e = multiplyAdd(f32x4.add(v128.load(before, 64), v128.load(after, 64)), weight, e);
      f = multiplyAdd(f32x4.add(v128.load(before, 80), v128.load(after, 80)), weight, f);
      g = multiplyAdd(f32x4.add(v128.load(before, 96), v128.load(after, 96)), weight, g);
      h = multiplyAdd(f32x4.add(v128.load(before, 112), v128.load(after, 112)), weight, h);
    }
    v128.store(to + i, a, 0);
    v128.store(to + i, b, 16);
    v128.store(to + i, c, 32);
    v128.store(to + i, d, 48);
    v128.store(to + i, e, 64);
    v128.store(to + i, f, 80);
    v128.store(to + i, g, 96);
    v128.store(to + i, h, 112);
  }
}

function ringRow(y: i32, start: usize, stride: usize, rows: i32, threadBytes: usize): usize {
  return start + usize(thread) * threadBytes + usize(mirror(y, height) % rows) * stride;
}

/** Keeps the row among the last `rows`, in a ring that is `threadBytes` on from the previous thread's. */
export function storeRing(y: i32, start: usize, stride: usize, rows: i32, threadBytes: usize): void {
  copyBytes(ringRow(y, start, stride, rows, threadBytes), line(ROW), usize(width) * PIXEL_BYTES);
}

function setTap(distance: i32, before: usize, after: usize): void {
  store<usize>(line(TAP_STARTS) + (usize(distance) << 3), before);
  store<usize>(line(TAP_STARTS) + (usize(distance) << 3), after, 4);
}

function blurDown(
  to: usize,
  bytes: usize,
  y: i32,
  start: usize,
  stride: usize,
  rows: i32,
  threadBytes: usize,
  weights: usize,
  radius: i32,
): void {
  for (let k = 1; k <= radius; k++)
    setTap(k, ringRow(y - k, start, stride, rows, threadBytes), ringRow(y + k, start, stride, rows, threadBytes));
  sumSymmetric(to, ringRow(y, start, stride, rows, threadBytes), line(TAP_STARTS), weights, radius, bytes);
}

/** `weights` runs from the centre outwards. */
export function blurRing(
  y: i32,
  start: usize,
  stride: usize,
  rows: i32,
  threadBytes: usize,
  weights: usize,
  radius: i32,
): void {
  const column = line(SPARE) + usize(radius) * PIXEL_BYTES;
  blurDown(column, rowBytes(), y, start, stride, rows, threadBytes, weights, radius);
  for (let k = 1; k <= radius; k++) {
    const reach = usize(k) * PIXEL_BYTES;
    const last = width - 1;
    copyPixel(column - reach, column + usize(mirror(-k, width)) * PIXEL_BYTES);
    copyPixel(column + usize(last + k) * PIXEL_BYTES, column + usize(mirror(last + k, width)) * PIXEL_BYTES);
    setTap(k, column - reach, column + reach);
  }
  sumSymmetric(line(ROW), column, line(TAP_STARTS), weights, radius, rowBytes());
}

/** One of four lines that alternate two colours: red and green, green and red, green and blue, blue and green. */
function patternLine(pattern: i32, radius: i32): usize {
  return line(FIRST_PATTERN + pattern) + (usize((radius + 3) & ~3) << 2);
}

function pickPatterns(radius: i32): void {
  const redGreen = patternLine(0, radius);
  const greenRed = patternLine(1, radius);
  const greenBlue = patternLine(2, radius);
  const blueGreen = patternLine(3, radius);
  for (let i: usize = 0, from = line(ROW), end = planeBytes(); i < end; i += 16, from += GROUP_BYTES) {
    const a = v128.load(from);
    const b = v128.load(from, 16);
    const c = v128.load(from, 32);
    const red = inline.always(blendThree(a, c, b));
    const green = inline.always(blendThree(b, a, c));
    const blue = inline.always(blendThree(c, b, a));
    const reds = v128.shuffle<f32>(red, red, 0, 3, 2, 1);
    const greens = v128.shuffle<f32>(green, green, 1, 0, 3, 2);
    const blues = v128.shuffle<f32>(blue, blue, 2, 1, 0, 3);
    v128.store(redGreen + i, alternate(reds, greens));
    v128.store(greenRed + i, alternate(greens, reds));
    v128.store(greenBlue + i, alternate(greens, blues));
    v128.store(blueGreen + i, alternate(blues, greens));
  }
  for (let pattern = 0; pattern < 4; pattern++) {
    const to = patternLine(pattern, radius);
    for (let k = 1; k <= radius; k++) {
      store<f32>(to - (usize(k) << 2), load<f32>(to + (usize(mirror(-k, width)) << 2)));
      store<f32>(to + (usize(width - 1 + k) << 2), load<f32>(to + (usize(mirror(width - 1 + k, width)) << 2)));
    }
  }
}

/**
 * Before a mosaic, only the colour that each site keeps is blurred, which is half the work. This blurs along the row
 * twice, for the sites of even rows and of odd ones, and keeps both in the ring.
 */
export function storeSitesInRing(
  y: i32,
  start: usize,
  stride: usize,
  rows: i32,
  threadBytes: usize,
  weights: usize,
  radius: i32,
): void {
  pickPatterns(radius);
  for (let parity = 0; parity < 2; parity++) {
    const own = patternLine(2 * parity, radius);
    for (let k = 1; k <= radius; k++) {
      // At an odd distance, a site's colour is found in the opposite pattern.
      const pattern = patternLine(2 * parity + (k & 1), radius);
      setTap(k, pattern - (usize(k) << 2), pattern + (usize(k) << 2));
    }
    const to = ringRow(y, start, stride, rows, threadBytes) + usize(parity) * (stride >> 1);
    sumSymmetric(to, own, line(TAP_STARTS), weights, radius, planeBytes());
  }
}

/** Leaves what `keepMosaic` would of the blurred row. */
export function blurSitesInRing(
  y: i32,
  start: usize,
  stride: usize,
  rows: i32,
  threadBytes: usize,
  weights: usize,
  radius: i32,
): void {
  blurDown(
    line(ROW),
    planeBytes(),
    y,
    start + usize(y & 1) * (stride >> 1),
    stride,
    rows,
    threadBytes,
    weights,
    radius,
  );
}

/** A table has an entry for each new row or column: the first old one, then the weights of that and the next. */
export function resizeFrame(
  y: i32,
  frame: usize,
  stride: usize,
  frameWidth: i32,
  rowTable: usize,
  rowTaps: i32,
  columnTable: usize,
  columnTaps: i32,
): void {
  const column = line(SPARE);
  const rowEntry = rowTable + (usize(y * (rowTaps + 1)) << 2);
  const top = frame + usize(load<f32>(rowEntry)) * stride;
  for (let i: usize = 0, end = usize(frameWidth) * PIXEL_BYTES; i < end; i += GROUP_BYTES) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    for (let k: usize = 0, from = top + i; k < usize(rowTaps); k++, from += stride) {
      const weight = v128.load32_splat(rowEntry + (k << 2), 4);
      a = multiplyAdd(v128.load(from), weight, a);
      b = multiplyAdd(v128.load(from, 16), weight, b);
      c = multiplyAdd(v128.load(from, 32), weight, c);
    }
    v128.store(column + i, a);
    v128.store(column + i, b, 16);
    v128.store(column + i, c, 32);
  }
  let entry = columnTable;
  for (let to = line(ROW), end = to + usize(width) * PIXEL_BYTES; to < end; to += PIXEL_BYTES) {
    let sum = f32x4.splat(0);
    for (
      let k = 0, from = column + usize(i32(load<f32>(entry))) * PIXEL_BYTES;
      k < columnTaps;
      k++, from += PIXEL_BYTES
    ) {
      entry += 4;
      sum = multiplyAdd(v128.load(from), v128.load32_splat(entry), sum);
    }
    entry += 4;
    v128.store(to, sum);
  }
}
