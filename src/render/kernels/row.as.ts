// The row of hits being shaded. Colours are planes of one number for each ray and a spare one, `planeBytes` apart.
import { ROUNDER } from '../../support/pairs.as';

export let planeBytes: usize = 0;
export let channels: i32 = 0;
export let triangles: usize = 0;

export function setRow(bytes: usize, channelCount: i32, hitTriangles: usize): void {
  planeBytes = bytes;
  channels = channelCount;
  triangles = hitTriangles;
}

/** The first ray from `ray` on whose triangle is outside `first` to `end`, or `count`. */
export function endOfRun(ray: usize, count: usize, first: i32, end: i32): usize {
  const offset = i32x4.splat(first);
  const last = i32x4.splat(end - first - 1);
  while (ray + 4 <= count && i32x4.all_true(i32x4.le_u(i32x4.sub(v128.load(triangles + 4 * ray), offset), last)))
    ray += 4;
  while (ray < count && u32(load<i32>(triangles + 4 * ray) - first) < u32(end - first)) ray++;
  return ray;
}

/** Adds colours to a row of sums, which has its channels together. */
export function accumulate(colors: usize, from: usize, to: usize, sums: usize): void {
  if (channels === 1) {
    for (; from + 1 < to; from += 2)
      v128.store(sums + 8 * from, f64x2.add(v128.load(sums + 8 * from), v128.load(colors + 8 * from)));
  }
  const step = usize(channels) * 8;
  for (let channel = 0; channel < channels; channel++, colors += planeBytes, sums += 8) {
    for (let ray = from, sum = sums + step * from; ray < to; ray++, sum += step)
      store<f64>(sum, load<f64>(sum) + load<f64>(colors + 8 * ray));
  }
}

/** Divides sums by the count of samples, and leaves them in the same place as float32. */
export function average(sums: usize, count: usize, samples: f64): void {
  const share = f64x2.splat(1 / samples);
  for (let i: usize = 0; i < count; i += 2) {
    const means = f64x2.mul(v128.load(sums + 8 * i), share);
    v128.store64_lane(sums + 4 * i, f32x4.demote_f64x2_zero(means), 0);
  }
}

/** Turns float32 values into levels from 0 to `top`, in the same place: bytes, or 16 bits each if `top` needs them. */
export function quantizeLinear(values: usize, count: usize, top: f64): void {
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  const scale = f64x2.splat(top);
  const half = f64x2.splat(0.5);
  const rounder = f64x2.splat(ROUNDER);
  for (let i: usize = 0; i < count; i += 4) {
    const clipped = f32x4.pmin(f32x4.pmax(zero, v128.load(values + 4 * i)), one);
    const low = f64x2.floor(f64x2.add(f64x2.mul(f64x2.promote_low_f32x4(clipped), scale), half));
    const upper = v128.shuffle<i64>(clipped, clipped, 1, 1);
    const high = f64x2.floor(f64x2.add(f64x2.mul(f64x2.promote_low_f32x4(upper), scale), half));
    const levels = v128.shuffle<i32>(f64x2.add(low, rounder), f64x2.add(high, rounder), 0, 2, 4, 6);
    const words = i16x8.narrow_i32x4_u(levels, levels);
    if (top > 255) v128.store64_lane(values + 2 * i, words, 0);
    else v128.store32_lane(values + i, i8x16.narrow_i16x8_u(words, words), 0);
  }
}
