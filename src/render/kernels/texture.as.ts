// What `TextureSampler.sampleArea` of image/texture.ts computes, with a texel's channels in one vector.
import { ROUNDER } from '../../support/pairs.as';
import { channels, planeBytes } from './row.as';

const MOST_TAPS: f64 = 16;
const CLAMP: i32 = 1;
const MIRROR: i32 = 2;

/** A `Texture`, as a list of int32. Its levels follow it. */
@unmanaged
class Texture {
  levelCount: i32;
  channels: i32;
  wrapS: i32;
  wrapT: i32;
  nearest: i32;

  @inline level(index: i32): Level {
    return changetype<Level>(changetype<usize>(this) + offsetof<Texture>() + index * offsetof<Level>());
  }
}

@unmanaged
class Level {
  width: i32;
  height: i32;
  data: usize;
}

function wrapIndex(index: i32, size: i32, wrap: i32): i32 {
  if (u32(index) < u32(size)) return index;
  if (wrap === CLAMP) return min(max(index, 0), size - 1);
  const period = wrap === MIRROR ? 2 * size : size;
  let folded = index + (index < 0 ? period : index >= period ? -period : 0);
  if (u32(folded) >= u32(period)) folded = ((index % period) + period) % period;
  return folded < size ? folded : period - 1 - folded;
}

/** Takes whole periods off a coordinate, so that most taps need no wrapping of their own. */
function firstPeriod(coordinate: f64, wrap: i32): f64 {
  if (wrap === CLAMP) return coordinate;
  return wrap === MIRROR ? coordinate - 2 * floor(coordinate / 2) : coordinate - floor(coordinate);
}

function blend(a: v128, b: v128, fraction: v128): v128 {
  return f32x4.add(a, f32x4.mul(fraction, f32x4.sub(b, a)));
}

/** The sum of taps in one level. They start at `corner`, and go on in steps of `first` and `second`. */
function sumTaps(
  texture: Texture,
  index: i32,
  corner: v128,
  first: v128,
  second: v128,
  firstTaps: i32,
  secondTaps: i32,
): v128 {
  const level = texture.level(index);
  const width = level.width;
  const height = level.height;
  const size = f64x2(width, height);
  const texelBytes = 4 * texture.channels;
  const snaps = texture.nearest !== 0 && index === 0;
  const farthest = f64x2.splat(1e9);
  const rounder = f64x2.splat(ROUNDER);
  let sum = f32x4.splat(0);
  for (let i = 0; i < firstTaps; i++, corner = f64x2.add(corner, first)) {
    for (let j = 0, tap = corner; j < secondTaps; j++, tap = f64x2.add(tap, second)) {
      const unbounded = f64x2.sub(f64x2.mul(tap, size), f64x2.splat(0.5));
      const place = f64x2.pmin(f64x2.pmax(unbounded, f64x2.neg(farthest)), farthest);
      const texel = f64x2.floor(place);
      let fractions = f64x2.sub(place, texel);
      if (snaps) fractions = v128.and(f64x2.ge(fractions, f64x2.splat(0.5)), f64x2.splat(1));
      let left = i32x4.extract_lane(f64x2.add(texel, rounder), 0);
      let top = i32x4.extract_lane(f64x2.add(texel, rounder), 2);
      let right = left + 1;
      let bottom = top + 1;
      if (u32(left) >= u32(width - 1)) {
        left = wrapIndex(left, width, texture.wrapS);
        right = wrapIndex(right, width, texture.wrapS);
      }
      if (u32(top) >= u32(height - 1)) {
        top = wrapIndex(top, height, texture.wrapT);
        bottom = wrapIndex(bottom, height, texture.wrapT);
      }
      const upper = level.data + top * width * texelBytes;
      const lower = level.data + bottom * width * texelBytes;
      const weights = f32x4.demote_f64x2_zero(fractions);
      const across = v128.shuffle<f32>(weights, weights, 0, 0, 0, 0);
      const above = blend(v128.load(upper + left * texelBytes), v128.load(upper + right * texelBytes), across);
      const below = blend(v128.load(lower + left * texelBytes), v128.load(lower + right * texelBytes), across);
      sum = f32x4.add(sum, blend(above, below, v128.shuffle<f32>(weights, weights, 1, 1, 1, 1)));
    }
  }
  return sum;
}

function lengthOf(side: v128): f64 {
  const squares = f64x2.mul(side, side);
  return sqrt(f64x2.extract_lane(squares, 0) + f64x2.extract_lane(squares, 1));
}

function sampleArea(texture: Texture, footprint: usize): v128 {
  if (!(abs(load<f64>(footprint) + load<f64>(footprint, 8)) < Infinity)) return f32x4.splat(0);
  const centre = f64x2(
    firstPeriod(load<f64>(footprint), texture.wrapS),
    firstPeriod(load<f64>(footprint, 8), texture.wrapT),
  );
  const size = f64x2(texture.level(0).width, texture.level(0).height);
  const first = lengthOf(f64x2.mul(v128.load(footprint, 16), size));
  const second = lengthOf(f64x2.mul(v128.load(footprint, 32), size));
  if (!(first > 0.5 || second > 0.5) || !(first + second < Infinity))
    return sumTaps(texture, 0, centre, centre, centre, 1, 1);
  const texelSize = max(max(1, min(first, second)), (2 * max(first, second)) / MOST_TAPS);
  const level = texelSize > 1 ? min(Math.log2(texelSize), texture.levelCount - 1) : 0;
  const firstTaps = max(1, ceil((2 * first) / texelSize - 0.05));
  const secondTaps = max(1, ceil((2 * second) / texelSize - 0.05));
  const firstStep = f64x2.div(v128.load(footprint, 16), f64x2.splat(firstTaps));
  const secondStep = f64x2.div(v128.load(footprint, 32), f64x2.splat(secondTaps));
  const corner = f64x2.sub(
    f64x2.sub(centre, f64x2.mul(firstStep, f64x2.splat((firstTaps - 1) / 2))),
    f64x2.mul(secondStep, f64x2.splat((secondTaps - 1) / 2)),
  );
  const fine = i32(level);
  let sum = sumTaps(texture, fine, corner, firstStep, secondStep, i32(firstTaps), i32(secondTaps));
  if (level > fine) {
    const coarse = sumTaps(texture, fine + 1, corner, firstStep, secondStep, i32(firstTaps), i32(secondTaps));
    sum = blend(sum, coarse, f32x4.splat(f32(level - fine)));
  }
  return f32x4.div(sum, f32x4.splat(f32(firstTaps * secondTaps)));
}

/** Multiplies the colours of rays `from` to `to` by a texture's mean over their footprints, of six numbers each. */
export function paintTexture(texture: Texture, footprints: usize, from: usize, to: usize, colors: usize): void {
  for (let ray = from; ray < to; ray++) {
    let mean = sampleArea(texture, footprints + 48 * ray);
    for (let channel = 0, color = colors + 8 * ray; channel < channels; channel++, color += planeBytes) {
      store<f64>(color, load<f64>(color) * f32x4.extract_lane(mean, 0));
      if (texture.channels > 1) mean = v128.shuffle<f32>(mean, mean, 1, 2, 3, 0);
    }
  }
}
