// Separable filters: a symmetric blur, and resizing by tables of taps.
import {
  copyPixel,
  GROUP_BYTES,
  height,
  line,
  mirror,
  multiplyAdd,
  PIXEL_BYTES,
  planeBytes,
  ROW,
  SPARE,
  width,
} from './lines.as';

const TAP_STARTS = 2;

/** `starts` holds two addresses for each distance from the centre: the lines that share its weight. */
function sumSymmetric(to: usize, centre: usize, starts: usize, weights: usize, radius: i32): void {
  const middle = v128.load32_splat(weights);
  for (let i: usize = 0, end = 3 * planeBytes(); i < end; i += GROUP_BYTES) {
    let a = f32x4.mul(v128.load(centre + i), middle);
    let b = f32x4.mul(v128.load(centre + i, 16), middle);
    let c = f32x4.mul(v128.load(centre + i, 32), middle);
    for (let k: usize = 1; k <= usize(radius); k++) {
      const weight = v128.load32_splat(weights + (k << 2));
      const before = load<usize>(starts + (k << 3)) + i;
      const after = load<usize>(starts + (k << 3), 4) + i;
      a = multiplyAdd(f32x4.add(v128.load(before), v128.load(after)), weight, a);
      b = multiplyAdd(f32x4.add(v128.load(before, 16), v128.load(after, 16)), weight, b);
      c = multiplyAdd(f32x4.add(v128.load(before, 32), v128.load(after, 32)), weight, c);
    }
    v128.store(to + i, a);
    v128.store(to + i, b, 16);
    v128.store(to + i, c, 32);
  }
}

/** `weights` runs from the centre outwards. */
export function blurFrame(y: i32, frame: usize, stride: usize, weights: usize, radius: i32): void {
  const starts = line(TAP_STARTS);
  const column = line(SPARE) + usize(radius) * PIXEL_BYTES;
  for (let k = 1; k <= radius; k++) {
    store<usize>(starts + (usize(k) << 3), frame + usize(mirror(y - k, height)) * stride);
    store<usize>(starts + (usize(k) << 3), frame + usize(mirror(y + k, height)) * stride, 4);
  }
  sumSymmetric(column, frame + usize(y) * stride, starts, weights, radius);
  for (let k = 1; k <= radius; k++) {
    const reach = usize(k) * PIXEL_BYTES;
    const last = width - 1;
    copyPixel(column - reach, column + usize(mirror(-k, width)) * PIXEL_BYTES);
    copyPixel(column + usize(last + k) * PIXEL_BYTES, column + usize(mirror(last + k, width)) * PIXEL_BYTES);
    store<usize>(starts + (usize(k) << 3), column - reach);
    store<usize>(starts + (usize(k) << 3), column + reach, 4);
  }
  sumSymmetric(line(ROW), column, starts, weights, radius);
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
