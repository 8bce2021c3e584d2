// An RGGB mosaic, and bilinear interpolation of it.
import {
  alternate,
  copyBytes,
  GROUP_BYTES,
  height,
  line,
  mirror,
  pickSites,
  planeBytes,
  ROW,
  storeInterleaved,
  width,
} from './lines.as';

/** Leaves one sample for each pixel at the start of the row. */
export function keepMosaic(y: i32): void {
  // An odd row is green and blue: the same pattern, one channel on.
  pickSites(line(ROW), y & 1, 1 + (y & 1));
}

/** The frame has room for a mirrored sample at either end of a row. */
export function storeMosaic(y: i32, frame: usize, stride: usize): void {
  const to = frame + usize(y) * stride;
  copyBytes(to, line(ROW), usize(width) << 2);
  store<f32>(to - 4, load<f32>(to + (usize(mirror(-1, width)) << 2)));
  store<f32>(to + (usize(width) << 2), load<f32>(to + (usize(mirror(width, width)) << 2)));
}

function sides(left: usize): v128 {
  return f32x4.add(v128.load(left), v128.load(left, 8));
}

/** Four floats for each row: the sums of its even and odd samples, then of the neighbours' mean at even and odd places. */
export function sumMosaic(y: i32, frame: usize, stride: usize, sums: usize): void {
  const row = frame + usize(y) * stride;
  const last = row + (usize(width - 1) << 2);
  let all = f32x4.splat(0);
  let at = row;
  for (; at + 12 <= last; at += 16) all = f32x4.add(all, v128.load(at));
  let even = f32x4.extract_lane(all, 0) + f32x4.extract_lane(all, 2);
  let odd = f32x4.extract_lane(all, 1) + f32x4.extract_lane(all, 3);
  for (; at <= last; at += 4) {
    if ((at - row) & 4) odd += load<f32>(at);
    else even += load<f32>(at);
  }
  // Each sample is the neighbour of two, but for those at and beyond the ends.
  const beforeFirst = load<f32>(row - 4) / 2;
  const afterLast = load<f32>(last, 4) / 2;
  const lastHalf = load<f32>(last) / 2;
  const atEven = odd + beforeFirst + (width & 1 ? afterLast : -lastHalf);
  const atOdd = even - load<f32>(row) / 2 + (width & 1 ? -lastHalf : afterLast);
  v128.store(sums + (usize(y) << 4), f32x4(even, odd, atEven, atOdd));
}

export function loadDemosaiced(y: i32, frame: usize, stride: usize): void {
  const here = frame + usize(y) * stride - 4;
  const above = frame + usize(mirror(y - 1, height)) * stride - 4;
  const below = frame + usize(mirror(y + 1, height)) * stride - 4;
  const half = f32x4.splat(0.5);
  const quarter = f32x4.splat(0.25);
  for (let i: usize = 0, to = line(ROW), end = planeBytes(); i < end; i += 16, to += GROUP_BYTES) {
    const own = v128.load(here + i, 4);
    const across = f32x4.mul(sides(here + i), half);
    const down = f32x4.mul(f32x4.add(v128.load(above + i, 4), v128.load(below + i, 4)), half);
    const cross = f32x4.mul(f32x4.add(across, down), half);
    const diagonal = f32x4.mul(f32x4.add(sides(above + i), sides(below + i)), quarter);
    if (y & 1)
      inline.always(storeInterleaved(to, alternate(down, diagonal), alternate(own, cross), alternate(across, own)));
    else inline.always(storeInterleaved(to, alternate(own, across), alternate(cross, own), alternate(diagonal, down)));
  }
}
