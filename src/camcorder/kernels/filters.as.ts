// Separable filters: a symmetric blur, and resizing by tables of taps.
import {
  copyPixel,
  GROUP_BYTES,
  height,
  line,
  mirror,
  multiplyAdd,
  PIXEL_BYTES,
  ROW,
  rowBytes,
  SPARE,
  thread,
  width,
} from './lines.as';

const TAP_STARTS = 2;

/** `starts` holds two addresses for each distance from the centre: the lines that share its weight. */
function sumSymmetric(to: usize, centre: usize, starts: usize, weights: usize, radius: i32): void {
  const middle = v128.load32_splat(weights);
  for (let i: usize = 0, end = rowBytes(); i < end; i += 128) {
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
  memory.copy(ringRow(y, start, stride, rows, threadBytes), line(ROW), usize(width) * PIXEL_BYTES);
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
  const starts = line(TAP_STARTS);
  const column = line(SPARE) + usize(radius) * PIXEL_BYTES;
  for (let k = 1; k <= radius; k++) {
    store<usize>(starts + (usize(k) << 3), ringRow(y - k, start, stride, rows, threadBytes));
    store<usize>(starts + (usize(k) << 3), ringRow(y + k, start, stride, rows, threadBytes), 4);
  }
  sumSymmetric(column, ringRow(y, start, stride, rows, threadBytes), starts, weights, radius);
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
