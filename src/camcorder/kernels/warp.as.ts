// Filming a frame through a lens: locate a row's pixels on it, cover them, aim at its samples, and add those up.
import {
  clamp,
  copyBytes,
  GROUP_BYTES,
  height,
  line,
  multiplyAdd,
  PIXEL_BYTES,
  planeBytes,
  ROW,
  rowBytes,
  SPARE,
  storeInterleaved,
  toIntegers,
  width,
} from './lines.as';

const ACROSS = 2;
const DOWN = 3;
const OPACITY = 4;
const OFFSETS = 5;
const COVERAGE = 6;

/** The row of a kept aim that stands in for the lines, until the next `locate`. */
let keptAim: usize = 0;

/**
 * Finds where the row's pixels, moved by (dx, dy), lie on a frame: through the lens of `geometry.ts`, then the row's
 * homography of nine floats. A pixel is `stepX` by `stepY` of the lens's units.
 * What the lens cannot see lands far outside.
 */
export function locate(
  y: i32,
  homographies: usize,
  dx: f32,
  dy: f32,
  stepX: f32,
  stepY: f32,
  k1: f32,
  k2: f32,
  k3: f32,
  p1: f32,
  p2: f32,
  foldSquared: f32,
): void {
  keptAim = 0;
  const h = homographies + usize(y) * 36;
  const rowY = (f32(y) - f32(height - 1) / 2 + dy) * stepY;
  const ny = f32x4.splat(rowY);
  const nySquared = f32x4.splat(rowY * rowY);
  const tangentialRow = f32x4.splat(1 + 2 * p1 * rowY);
  const outside = f32x4.splat(-1e6);
  const across = line(ACROSS);
  const down = line(DOWN);
  let column = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(dx - f32(width - 1) / 2));
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const nx = f32x4.mul(column, f32x4.splat(stepX));
    const r2 = multiplyAdd(nx, nx, nySquared);
    const radial = multiplyAdd(multiplyAdd(f32x4.splat(k3), r2, f32x4.splat(k2)), r2, f32x4.splat(k1));
    const stretch = multiplyAdd(radial, r2, multiplyAdd(nx, f32x4.splat(2 * p2), tangentialRow));
    const x = multiplyAdd(nx, stretch, f32x4.mul(r2, f32x4.splat(p2)));
    const z = multiplyAdd(ny, stretch, f32x4.mul(r2, f32x4.splat(p1)));
    const isUnfolded = f32x4.lt(r2, f32x4.splat(foldSquared));
    // All bits set is a NaN, which the comparison below turns away.
    v128.store(across + i, v128.or(x, v128.not(isUnfolded)));
    v128.store(down + i, z);
    column = f32x4.add(column, f32x4.splat(4));
  }
  // Two short loops are quicker than one long one, whose steps would each wait for the last.
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const x = v128.load(across + i);
    const z = v128.load(down + i);
    const u = multiplyAdd(x, v128.load32_splat(h), multiplyAdd(z, v128.load32_splat(h, 4), v128.load32_splat(h, 8)));
    const v = multiplyAdd(
      x,
      v128.load32_splat(h, 12),
      multiplyAdd(z, v128.load32_splat(h, 16), v128.load32_splat(h, 20)),
    );
    const w = multiplyAdd(
      x,
      v128.load32_splat(h, 24),
      multiplyAdd(z, v128.load32_splat(h, 28), v128.load32_splat(h, 32)),
    );
    const isSeen = f32x4.gt(w, f32x4.splat(0));
    v128.store(across + i, v128.bitselect(f32x4.div(u, w), outside, isSeen));
    v128.store(down + i, v128.bitselect(f32x4.div(v, w), outside, isSeen));
  }
}

export function clearCoverage(_y: i32): void {
  memory.fill(line(COVERAGE), 0, planeBytes());
}

function ramp(position: v128, centre: v128, reach: v128, slope: v128): v128 {
  const inside = f32x4.sub(reach, f32x4.abs(f32x4.sub(position, centre)));
  return clamp(multiplyAdd(inside, slope, f32x4.splat(0.5)), f32x4.splat(0), f32x4.splat(1));
}

/** The opacity is one half at `reach` from the frame's centre, and is `share` of each pixel's coverage. */
export function cover(
  _y: i32,
  centreX: f32,
  centreY: f32,
  reachX: f32,
  reachY: f32,
  slopeX: f32,
  slopeY: f32,
  share: f32,
): void {
  const across = line(ACROSS);
  const down = line(DOWN);
  const opacities = line(OPACITY);
  const coverages = line(COVERAGE);
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const x = inline.always(
      ramp(v128.load(across + i), f32x4.splat(centreX), f32x4.splat(reachX), f32x4.splat(slopeX)),
    );
    const y = inline.always(ramp(v128.load(down + i), f32x4.splat(centreY), f32x4.splat(reachY), f32x4.splat(slopeY)));
    const opacity = f32x4.mul(f32x4.mul(x, y), f32x4.splat(share));
    v128.store(opacities + i, opacity);
    v128.store(coverages + i, f32x4.add(v128.load(coverages + i), opacity));
  }
}

/** What comes next shows wherever nothing has covered the pixel. */
export function coverTheRest(_y: i32): void {
  const opacities = line(OPACITY);
  const coverages = line(COVERAGE);
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const rest = f32x4.sub(f32x4.splat(1), v128.load(coverages + i));
    v128.store(opacities + i, v128.and(rest, f32x4.gt(rest, f32x4.splat(1e-6))));
  }
}

/** Splits each located position, held within the bounds, into a sample's offset and the fractions beyond it. */
export function aim(_y: i32, stride: i32, least: f32, mostX: f32, mostY: f32): void {
  const across = line(ACROSS);
  const down = line(DOWN);
  const offsets = line(OFFSETS);
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const x = clamp(v128.load(across + i), f32x4.splat(least), f32x4.splat(mostX));
    const y = clamp(v128.load(down + i), f32x4.splat(least), f32x4.splat(mostY));
    const left = f32x4.floor(x);
    const top = f32x4.floor(y);
    const inRow = i32x4.mul(inline.always(toIntegers(left)), i32x4.splat(i32(PIXEL_BYTES)));
    v128.store(offsets + i, i32x4.add(inRow, i32x4.mul(inline.always(toIntegers(top)), i32x4.splat(stride))));
    v128.store(across + i, f32x4.sub(x, left));
    v128.store(down + i, f32x4.sub(y, top));
  }
}

/** Keeps what `addSamples` needs, in a frame of four floats for each pixel. */
export function storeAim(y: i32, frame: usize, stride: usize): void {
  for (let i = ACROSS; i <= OFFSETS; i++)
    copyBytes(frame + usize(y) * stride + usize(i - ACROSS) * planeBytes(), line(i), planeBytes());
}

export function loadAim(y: i32, frame: usize, stride: usize): void {
  keptAim = frame + usize(y) * stride;
}

function aimedLine(index: i32): usize {
  return keptAim ? keptAim + usize(index - ACROSS) * planeBytes() : line(index);
}

function mix(a: v128, b: v128, fraction: v128): v128 {
  return multiplyAdd(f32x4.sub(b, a), fraction, a);
}

function bilinear(at: usize, stride: usize, across: v128, down: v128): v128 {
  const top = inline.always(mix(v128.load(at), v128.load(at, 12), across));
  const bottom = inline.always(mix(v128.load(at + stride), v128.load(at + stride, 12), across));
  return inline.always(mix(top, bottom, down));
}

/** Adds the aimed samples of a frame, times their opacity and the row's weight. */
export function addSamples(y: i32, frame: usize, stride: usize, weights: usize): void {
  const weight = load<f32>(weights + (usize(y) << 2));
  if (weight === 0) return;
  const across = aimedLine(ACROSS);
  const down = aimedLine(DOWN);
  const opacities = aimedLine(OPACITY);
  const offsets = aimedLine(OFFSETS);
  for (let i: usize = 0, to = line(ROW), end = planeBytes(); i < end; i += 16, to += GROUP_BYTES) {
    const opacity = v128.load(opacities + i);
    if (!v128.any_true(opacity)) continue;
    const factor = f32x4.mul(opacity, f32x4.splat(weight));
    const o = offsets + i;
    const x = across + i;
    const z = down + i;
    const a = inline.always(bilinear(frame + load<usize>(o), stride, v128.load32_splat(x), v128.load32_splat(z)));
    const b = inline.always(
      bilinear(frame + load<usize>(o, 4), stride, v128.load32_splat(x, 4), v128.load32_splat(z, 4)),
    );
    const c = inline.always(
      bilinear(frame + load<usize>(o, 8), stride, v128.load32_splat(x, 8), v128.load32_splat(z, 8)),
    );
    const d = inline.always(
      bilinear(frame + load<usize>(o, 12), stride, v128.load32_splat(x, 12), v128.load32_splat(z, 12)),
    );
    v128.store(
      to,
      multiplyAdd(v128.shuffle<f32>(a, b, 0, 1, 2, 4), v128.shuffle<f32>(factor, factor, 0, 0, 0, 1), v128.load(to)),
    );
    v128.store(
      to,
      multiplyAdd(
        v128.shuffle<f32>(b, c, 1, 2, 4, 5),
        v128.shuffle<f32>(factor, factor, 1, 1, 2, 2),
        v128.load(to, 16),
      ),
      16,
    );
    v128.store(
      to,
      multiplyAdd(
        v128.shuffle<f32>(c, d, 2, 4, 5, 6),
        v128.shuffle<f32>(factor, factor, 2, 3, 3, 3),
        v128.load(to, 32),
      ),
      32,
    );
  }
}

/** The lit length from 0 to `position`, where the first `lit` of every unit is lit. */
function litUpTo(position: v128, lit: v128): v128 {
  const whole = f32x4.floor(position);
  return multiplyAdd(whole, lit, f32x4.pmin(lit, f32x4.sub(position, whole)));
}

/** The mean, over a window about `phase`, of stripes about `centre` whose mean over a whole period is 1. */
function stripes(phase: v128, centre: f32, lit: f32, window: f32): v128 {
  const start = f32x4.add(phase, f32x4.splat(lit / 2 - centre - window / 2));
  const before = inline.always(litUpTo(start, f32x4.splat(lit)));
  const after = inline.always(litUpTo(f32x4.add(start, f32x4.splat(window)), f32x4.splat(lit)));
  return f32x4.mul(f32x4.sub(after, before), f32x4.splat(1 / (window * lit)));
}

/** Multiplies by the share of the display's red, green and blue stripes that each located pixel's aperture sees. */
export function applyPixelGrid(_y: i32, fill: f32, apertureX: f32, apertureY: f32, strength: f32): void {
  const across = aimedLine(ACROSS);
  const down = aimedLine(DOWN);
  const factors = line(SPARE);
  const rest = f32x4.splat(1 - strength);
  for (let i: usize = 0, end = planeBytes(); i < end; i += 16) {
    const x = f32x4.sub(v128.load(across + i), f32x4.floor(v128.load(across + i)));
    const y = f32x4.sub(v128.load(down + i), f32x4.floor(v128.load(down + i)));
    const rows = f32x4.mul(inline.always(stripes(y, 0, fill, apertureY)), f32x4.splat(strength));
    const red = multiplyAdd(inline.always(stripes(x, f32(-1.0 / 3), fill / 3, apertureX)), rows, rest);
    const green = multiplyAdd(inline.always(stripes(x, 0, fill / 3, apertureX)), rows, rest);
    const blue = multiplyAdd(inline.always(stripes(x, f32(1.0 / 3), fill / 3, apertureX)), rows, rest);
    inline.always(storeInterleaved(factors + 3 * i, red, green, blue));
  }
  const row = line(ROW);
  for (let i: usize = 0, end = rowBytes(); i < end; i += 16) {
    v128.store(row + i, f32x4.mul(v128.load(row + i), v128.load(factors + i)));
  }
}
