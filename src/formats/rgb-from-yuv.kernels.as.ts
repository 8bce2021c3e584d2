// 8-bit 4:2:0 to RGB, in 16-bit fixed point. Each chroma sample serves its whole 2×2 block.
export { allocate, releaseFrom } from '../support/heap.as';

/** Sixteen bytes, from their luma and the chroma of each two. In those, a level is 64. */
function channelOf(lowLuma: v128, highLuma: v128, chroma: v128): v128 {
  const low = i16x8.add_sat_s(lowLuma, v128.shuffle<i16>(chroma, chroma, 0, 0, 1, 1, 2, 2, 3, 3));
  const high = i16x8.add_sat_s(highLuma, v128.shuffle<i16>(chroma, chroma, 4, 4, 5, 5, 6, 6, 7, 7));
  return i8x16.narrow_i16x8_u(i16x8.shr_s(low, 6), i16x8.shr_s(high, 6));
}

function lumaOf(at: usize, black: v128, gain: v128, half: v128): v128 {
  return i16x8.add(i16x8.q15mulr_sat_s(i16x8.shl(i16x8.sub(v128.load8x8_u(at), black), 7), gain), half);
}

function chromaOf(at: usize, middle: v128): v128 {
  return i16x8.shl(i16x8.sub(v128.load8x8_u(at), middle), 8);
}

/** Bytes 0, 3, 6… of `a`, 1, 4, 7… of `b`, and the rest of `c`. */
function weave(a: v128, b: v128, c: v128, firsts: v128, seconds: v128, thirds: v128): v128 {
  return v128.or(v128.or(v128.and(a, firsts), v128.and(b, seconds)), v128.and(c, thirds));
}

function factor(value: f64): v128 {
  return i16x8.splat(i16(nearest(8192 * value)));
}

/**
 * Converts rows, sixteen pixels at a time, so `rgb` needs 48 spare bytes after it. Luma counts from `black`, and the
 * factors are those of R = gain·Y + redByCr·Cr and so on.
 */
export function convert(
  luma: usize,
  blueChroma: usize,
  redChroma: usize,
  width: usize,
  rows: usize,
  rgb: usize,
  black: i32,
  gain: f64,
  redByCr: f64,
  greenByCb: f64,
  greenByCr: f64,
  blueByCb: f64,
): void {
  const blacks = i16x8.splat(i16(black));
  const gains = factor(2 * gain);
  const redByCrs = factor(redByCr);
  const greenByCbs = factor(greenByCb);
  const greenByCrs = factor(greenByCr);
  const blueByCbs = factor(blueByCb);
  const middle = i16x8.splat(128);
  const half = i16x8.splat(32);
  // Pixel p's red goes to byte 3p mod 16, which is its place in whichever of the three vectors takes it.
  const redOrder = i8x16(0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15, 10, 5);
  const greenOrder = i8x16(5, 0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15, 10);
  const blueOrder = i8x16(10, 5, 0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15);
  const firsts = i8x16(-1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1);
  const seconds = i8x16(0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0);
  const thirds = i8x16(0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0);
  for (let y: usize = 0; y < rows; y++, luma += width, rgb += 3 * width) {
    const chromaRow = (y >> 1) * ((width + 1) >> 1);
    for (let x: usize = 0, to = rgb; x < width; x += 16, to += 48) {
      const cb = inline.always(chromaOf(blueChroma + chromaRow + (x >> 1), middle));
      const cr = inline.always(chromaOf(redChroma + chromaRow + (x >> 1), middle));
      const low = inline.always(lumaOf(luma + x, blacks, gains, half));
      const high = inline.always(lumaOf(luma + x + 8, blacks, gains, half));
      const greenChroma = i16x8.add(i16x8.q15mulr_sat_s(cb, greenByCbs), i16x8.q15mulr_sat_s(cr, greenByCrs));
      const red = i8x16.swizzle(inline.always(channelOf(low, high, i16x8.q15mulr_sat_s(cr, redByCrs))), redOrder);
      const green = i8x16.swizzle(inline.always(channelOf(low, high, greenChroma)), greenOrder);
      const blue = i8x16.swizzle(inline.always(channelOf(low, high, i16x8.q15mulr_sat_s(cb, blueByCbs))), blueOrder);
      v128.store(to, inline.always(weave(red, green, blue, firsts, seconds, thirds)));
      v128.store(to, inline.always(weave(green, blue, red, firsts, seconds, thirds)), 16);
      v128.store(to, inline.always(weave(blue, red, green, firsts, seconds, thirds)), 32);
    }
  }
}
