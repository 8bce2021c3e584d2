// 8-bit RGB to BT.601 4:2:0 in the limited range, in 16-bit fixed point. Chroma is that of each 2×2 block's mean.

/** One channel of eight pixels, which is every third byte from `at`, times 128. */
function channel(at: usize, low: v128, high: v128): v128 {
  return i16x8.shl(v128.or(i8x16.swizzle(v128.load(at), low), i8x16.swizzle(v128.load(at, 12), high)), 7);
}

/** Weights are times 2^15, so the result is times 128 as well. */
function weigh(red: v128, green: v128, blue: v128, a: v128, b: v128, c: v128): v128 {
  return i16x8.add(i16x8.add(i16x8.q15mulr_sat_s(red, a), i16x8.q15mulr_sat_s(green, b)), i16x8.q15mulr_sat_s(blue, c));
}

function toBytes(scaled: v128, offset: v128): v128 {
  const levels = i16x8.shr_u(i16x8.add(scaled, offset), 7);
  return i8x16.narrow_i16x8_u(levels, levels);
}

function blockSums(top: v128, bottom: v128): v128 {
  return i32x4.shr_s(i32x4.add(i32x4.extadd_pairwise_i16x8_s(top), i32x4.extadd_pairwise_i16x8_s(bottom)), 2);
}

/** Both sides are even. Rows are converted eight pixels at a time, so each plane needs 8 spare bytes after it. */
export function convert(
  rgb: usize,
  width: usize,
  height: usize,
  luma: usize,
  blueChroma: usize,
  redChroma: usize,
): void {
  const low = i8x16(0, -1, 3, -1, 6, -1, 9, -1, -1, -1, -1, -1, -1, -1, -1, -1);
  const high = i8x16(-1, -1, -1, -1, -1, -1, -1, -1, 0, -1, 3, -1, 6, -1, 9, -1);
  const lumaRed = i16x8.splat(8414);
  const lumaGreen = i16x8.splat(16519);
  const lumaBlue = i16x8.splat(3208);
  const lumaOffset = i16x8.splat(16 * 128 + 64);
  // Cb in the lower four lanes, and Cr in the upper.
  const chromaRed = i16x8(-4857, -4857, -4857, -4857, 14392, 14392, 14392, 14392);
  const chromaGreen = i16x8(-9535, -9535, -9535, -9535, -12052, -12052, -12052, -12052);
  const chromaBlue = i16x8(14392, 14392, 14392, 14392, -2340, -2340, -2340, -2340);
  const chromaOffset = i16x8.splat(128 * 128 + 64);
  for (let y: usize = 0; y < height; y += 2) {
    // The upper row's last group runs over into the lower row, whose first bytes are therefore kept and put back.
    const lower = luma + (y + 1) * width;
    let lowerStart: u64 = 0;
    for (let x: usize = 0; x < width; x += 8) {
      const top = rgb + (y * width + x) * 3;
      const bottom = top + width * 3;
      const topRed = inline.always(channel(top, low, high));
      const topGreen = inline.always(channel(top + 1, low, high));
      const topBlue = inline.always(channel(top + 2, low, high));
      const topLuma = inline.always(weigh(topRed, topGreen, topBlue, lumaRed, lumaGreen, lumaBlue));
      v128.store64_lane(lower - width + x, inline.always(toBytes(topLuma, lumaOffset)), 0);
      const red = inline.always(channel(bottom, low, high));
      const green = inline.always(channel(bottom + 1, low, high));
      const blue = inline.always(channel(bottom + 2, low, high));
      const bottomLuma = inline.always(
        toBytes(inline.always(weigh(red, green, blue, lumaRed, lumaGreen, lumaBlue)), lumaOffset),
      );
      v128.store64_lane(lower + x, bottomLuma, 0);
      if (x === 0) lowerStart = i64x2.extract_lane(bottomLuma, 0);
      const reds = inline.always(blockSums(topRed, red));
      const greens = inline.always(blockSums(topGreen, green));
      const blues = inline.always(blockSums(topBlue, blue));
      const chroma = inline.always(
        weigh(
          i16x8.narrow_i32x4_s(reds, reds),
          i16x8.narrow_i32x4_s(greens, greens),
          i16x8.narrow_i32x4_s(blues, blues),
          chromaRed,
          chromaGreen,
          chromaBlue,
        ),
      );
      const bytes = inline.always(toBytes(chroma, chromaOffset));
      const at = ((y * width) >> 2) + (x >> 1);
      v128.store32_lane(blueChroma + at, bytes, 0);
      v128.store32_lane(redChroma + at, bytes, 1);
    }
    store<u64>(lower, lowerStart);
  }
}
