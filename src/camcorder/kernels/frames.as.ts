// Rows in and out: images as callers hold them, and the float frames between passes.
import {
  clamp,
  copyBytes,
  copyPixel,
  line,
  multiplyAdd,
  PIXEL_BYTES,
  ROW,
  rowBytes,
  SPARE,
  toIntegers,
  width,
} from './lines.as';

function storeAsFloats(to: usize, eight: v128): void {
  v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(eight)));
  v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(eight)), 16);
}

/** Samples have 1 or 2 bytes, or 4 for floats. Grey is spread over the three channels, and alpha dropped. */
export function loadImage(y: i32, image: usize, channels: i32, sampleBytes: i32): void {
  const count = usize(width * channels);
  const from = image + usize(y) * count * usize(sampleBytes);
  const to = line(channels === 3 ? ROW : SPARE);
  if (sampleBytes === 4) copyBytes(to, from, count << 2);
  else if (sampleBytes === 2) {
    for (let i: usize = 0; i < count; i += 8) inline.always(storeAsFloats(to + (i << 2), v128.load(from + (i << 1))));
  } else {
    for (let i: usize = 0; i < count; i += 16) {
      inline.always(storeAsFloats(to + (i << 2), v128.load8x8_u(from + i)));
      inline.always(storeAsFloats(to + (i << 2) + 32, v128.load8x8_u(from + i, 8)));
    }
  }
  const row = line(ROW);
  if (channels !== 3) {
    for (let x: usize = 0; x < usize(width); x++) {
      const pixel = to + ((x * usize(channels)) << 2);
      if (channels === 4) inline.always(copyPixel(row + x * PIXEL_BYTES, pixel));
      else v128.store(row + x * PIXEL_BYTES, v128.load32_splat(pixel));
    }
  }
}

function rounded(at: usize, fullScale: v128): v128 {
  const raised = f32x4.add(v128.load(at), f32x4.splat(0.5));
  return inline.always(toIntegers(f32x4.floor(clamp(raised, f32x4.splat(0), fullScale))));
}

function roundedEight(at: usize, fullScale: v128): v128 {
  return i16x8.narrow_i32x4_u(inline.always(rounded(at, fullScale)), inline.always(rounded(at + 16, fullScale)));
}

/** Rounds, halves up, and clips; floats stay as they are. One channel is the green one. */
export function storeImage(y: i32, image: usize, channels: i32, sampleBytes: i32, fullScale: f32): void {
  const row = line(ROW);
  const count = usize(width * channels);
  if (channels === 1)
    for (let x: usize = 0; x < count; x++) store<f32>(row + (x << 2), load<f32>(row + x * PIXEL_BYTES, 4));
  const top = f32x4.splat(fullScale);
  // Packed in place, since whole vectors would overrun into another thread's row.
  if (sampleBytes === 2) {
    for (let i: usize = 0; i < count; i += 8)
      v128.store(row + (i << 1), inline.always(roundedEight(row + (i << 2), top)));
  } else if (sampleBytes === 1) {
    for (let i: usize = 0; i < count; i += 16) {
      const low = inline.always(roundedEight(row + (i << 2), top));
      v128.store(row + i, i8x16.narrow_i16x8_u(low, inline.always(roundedEight(row + (i << 2) + 32, top))));
    }
  }
  const bytes = count * usize(sampleBytes);
  copyBytes(image + usize(y) * bytes, row, bytes);
}

export function loadFrame(y: i32, frame: usize, stride: usize): void {
  copyBytes(line(ROW), frame + usize(y) * stride, rowBytes());
}

export function storeFrame(y: i32, frame: usize, stride: usize): void {
  copyBytes(frame + usize(y) * stride, line(ROW), usize(width) * PIXEL_BYTES);
}

export function clearRow(_y: i32): void {
  memory.fill(line(ROW), 0, rowBytes());
}

/** `weights` holds one float for each row. */
export function addFrame(y: i32, frame: usize, stride: usize, weights: usize): void {
  const weight = load<f32>(weights + (usize(y) << 2));
  if (weight === 0) return;
  const factor = f32x4.splat(weight);
  const row = line(ROW);
  const from = frame + usize(y) * stride;
  for (let i: usize = 0, end = rowBytes(); i < end; i += 16) {
    v128.store(row + i, multiplyAdd(v128.load(from + i), factor, v128.load(row + i)));
  }
}
