import type { Camera } from '../camera/camera.js';
import { centreOf } from '../camera/pose.js';
import { Sampler, type SamplerOptions, type Samples } from '../camera/sampler.js';
import type { Raster } from '../math/raster.js';
import { multiply3, transpose3 } from '../math/rotation.js';
import { norm, subtract } from '../math/vector.js';
import { InputError } from '../support/errors.js';

/** For each pixel of a rectified image, where to read the original one; NaN where the lens has no image. */
export interface RectificationMap {
  width: number;
  height: number;
  x: Float32Array;
  y: Float32Array;
  /** Of the original image. */
  sourceSize: [number, number];
}

/** Returns a function that writes where a pixel of `from` lies in `to`, a camera at the same place. */
function carrier(from: Camera, to: Camera): (x: number, y: number, out: Float64Array) => boolean {
  const [here, there] = [from, to].map(({ extrinsic }) => centreOf(extrinsic.cameraFromWorld));
  if (norm(subtract(here, there)) > 1e-9 * (1 + norm(here))) {
    throw new InputError(
      `cameras "${from.name}" and "${to.name}" are not at the same place. Pair each camera with its own rectified one.`,
    );
  }
  const r = multiply3(to.extrinsic.cameraFromWorld.rotation, transpose3(from.extrinsic.cameraFromWorld.rotation));
  return (pixelX, pixelY, out) => {
    if (!from.rayFromPixel(pixelX, pixelY, out)) return false;
    const x = out[0];
    const y = out[1];
    const z = out[2];
    return to.pixelFromCamera(
      r[0] * x + r[1] * y + r[2] * z,
      r[3] * x + r[4] * y + r[5] * z,
      r[6] * x + r[7] * y + r[8] * z,
      out,
    );
  };
}

/** Carries pixels (x, y, …) from a camera to its rectified one, or back. NaN where a pixel has no place there. */
export function transferPixels(from: Camera, to: Camera, pixels: ArrayLike<number>): Float64Array {
  if (pixels.length % 2 !== 0) throw new InputError(`pixels come as x, y pairs, not as ${pixels.length} numbers.`);
  const carry = carrier(from, to);
  const carried = new Float64Array(pixels.length).fill(Number.NaN);
  const place = new Float64Array(3);
  for (let i = 0; i < carried.length; i += 2)
    if (carry(pixels[i], pixels[i + 1], place)) carried.set(place.subarray(0, 2), i);
  return carried;
}

/** The map from a rectified camera to its original, as OpenCV's `initUndistortRectifyMap` gives it. */
export function rectificationMap(original: Camera, rectified: Camera): RectificationMap {
  const { width, height } = rectified;
  const carry = carrier(rectified, original);
  const [x, y] = [0, 1].map(() => new Float32Array(width * height).fill(Number.NaN));
  const place = new Float64Array(3);
  for (let row = 0, at = 0; row < height; row++) {
    for (let column = 0; column < width; column++, at++) {
      if (!carry(column, row, place)) continue;
      x[at] = place[0];
      y[at] = place[1];
    }
  }
  return { width, height, x, y, sourceSize: [original.width, original.height] };
}

/** Whether all 4 × 4 samples round a position are in the image. */
const isInterior = (x: number, y: number, width: number, height: number): boolean =>
  x >= 1 && y >= 1 && x < width - 2 && y < height - 2;

/** The usual case, whole numbers through Catmull-Rom, unrolled: it is several times faster than a `Sampler`. */
function remapInterior(image: Raster<Samples>, map: RectificationMap, out: Samples, fullScale: number): void {
  const { width, height, channels, data } = image;
  const { x: xs, y: ys } = map;
  const stride = width * channels;
  for (let pixel = 0; pixel < xs.length; pixel++) {
    if (!isInterior(xs[pixel], ys[pixel], width, height)) continue;
    const column = xs[pixel] | 0;
    const row = ys[pixel] | 0;
    const s = xs[pixel] - column;
    const t = ys[pixel] - row;
    const a = s * (s * (1 - 0.5 * s) - 0.5);
    const b = 1 + s * s * (1.5 * s - 2.5);
    const d = 0.5 * s * s * (s - 1);
    const c = 1 - a - b - d;
    for (let channel = 0; channel < channels; channel++) {
      let at = (row - 1) * stride + column * channels + channel;
      const p = a * data[at - channels] + b * data[at] + c * data[at + channels] + d * data[at + 2 * channels];
      at += stride;
      const q = a * data[at - channels] + b * data[at] + c * data[at + channels] + d * data[at + 2 * channels];
      at += stride;
      const r = a * data[at - channels] + b * data[at] + c * data[at + channels] + d * data[at + 2 * channels];
      at += stride;
      const u = a * data[at - channels] + b * data[at] + c * data[at + channels] + d * data[at + 2 * channels];
      const value = q + 0.5 * t * (r - p + t * (2 * p - 5 * q + 4 * r - u + t * (3 * (q - r) + u - p)));
      out[pixel * channels + channel] = value < 0 ? 0 : value > fullScale ? fullScale : (value + 0.5) | 0;
    }
  }
}

/** Rectifies an image of 8 or 16 bits or floats. Pixels that the original does not cover are 0. */
export function remapImage<Data extends Samples>(
  image: Raster<Data>,
  map: RectificationMap,
  options: SamplerOptions = {},
): Raster<Data> {
  const { width, height, x, y, sourceSize } = map;
  if (image.width !== sourceSize[0] || image.height !== sourceSize[1]) {
    throw new InputError(
      `the image is ${image.width} x ${image.height}, but its camera is calibrated for ${sourceSize.join(' x ')}. Use images of that size.`,
    );
  }
  const sampler = new Sampler(image, options);
  const { channels } = image;
  const data = new (image.data.constructor as new (length: number) => Data)(width * height * channels);
  const isFloat = data instanceof Float32Array || data instanceof Float64Array;
  const fullScale = 2 ** (8 * data.BYTES_PER_ELEMENT) - 1;
  const sum = new Float64Array(channels);
  const isUsual = !isFloat && (options.interpolation ?? 'cubic') === 'cubic';
  if (isUsual) remapInterior(image, map, data, fullScale);
  for (let at = 0; at < x.length; at++) {
    if (isUsual && isInterior(x[at], y[at], image.width, image.height)) continue;
    if (!sampler.addTo(sum, x[at], y[at])) continue;
    for (let channel = 0; channel < channels; channel++) {
      const value = sum[channel];
      data[at * channels + channel] = isFloat ? value : Math.min(Math.max(Math.round(value), 0), fullScale);
      sum[channel] = 0;
    }
  }
  return { width, height, channels, data };
}
