import type { Raster } from '../math/raster.js';
import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import type { Camera } from './camera.js';
import type { Intrinsic } from './intrinsic.js';
import { NoDistortion } from './lenses/none.js';
import { Sampler, type SamplerOptions, type Samples } from './sampler.js';
import { pointCount } from './transform.js';

/** Writes where a pixel of `from` lies in `to`, a camera at the same pose. Returns false if it has no place there. */
function carry(from: Camera, to: Camera, x: number, y: number, out: Float64Array): boolean {
  return from.rayFromPixel(x, y, out) && to.pixelFromCamera(out[0], out[1], out[2], out);
}

function carryAll(from: Camera, to: Camera, pixels: ArrayLike<number>): Float64Array {
  const carried = new Float64Array(2 * pointCount(pixels, 2)).fill(Number.NaN);
  const place = new Float64Array(3);
  for (let i = 0; i < carried.length; i += 2) {
    if (!carry(from, to, pixels[i], pixels[i + 1], place)) continue;
    carried[i] = place[0];
    carried[i + 1] = place[1];
  }
  return carried;
}

/** The camera with no distortion, and with `intrinsic` in place of its own if that is given. */
const idealOf = (camera: Camera, intrinsic?: Intrinsic): Camera =>
  camera.with({ intrinsic, distortion: new NoDistortion() });

/** Where the camera's pixels (x, y, …) would be with an ideal lens. NaN outside the valid field, and from 90° out. */
export function undistortPixels(camera: Camera, pixels: ArrayLike<number>, ideal?: Intrinsic): Float64Array {
  return carryAll(camera, idealOf(camera, ideal), pixels);
}

/** Where the camera sees the pixels (x, y, …) of an ideal lens. NaN outside the valid field. */
export function distortPixels(camera: Camera, pixels: ArrayLike<number>, ideal?: Intrinsic): Float64Array {
  return carryAll(idealOf(camera, ideal), camera, pixels);
}

export interface WarpOptions extends SamplerOptions {
  /** The intrinsics of the undistorted image. Default: the camera's own. */
  ideal?: Intrinsic;
  /** Each pixel is the mean of this many points a side across its square. Raise it where the image shrinks. Default 1. */
  samplesPerSide?: number;
  /** The value of pixels that the source does not cover. Default 0. */
  fill?: number;
}

function warp<Data extends Samples>(
  image: Raster<Data>,
  source: Camera,
  target: Camera,
  options: WarpOptions,
): Raster<Data> {
  const { samplesPerSide: side = 1, fill = 0 } = options;
  if (!Number.isInteger(side) || side < 1 || side > 64) {
    throw new InputError(`samplesPerSide must be a whole number from 1 to 64, not ${side}.`);
  }
  const sampler = new Sampler(image, options);
  const { width, height } = target;
  const { channels } = image;
  const data = new (image.data.constructor as new (length: number) => Data)(width * height * channels);
  const isFloat = data instanceof Float32Array || data instanceof Float64Array;
  const fullScale = 2 ** (8 * data.BYTES_PER_ELEMENT) - 1;
  const place = new Float64Array(3);
  const sum = new Float64Array(channels);
  for (let row = 0, at = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      let missed = 0;
      for (let k = 0; k < side * side; k++) {
        const x = column - 0.5 + ((k % side) + 0.5) / side;
        const y = row - 0.5 + (Math.floor(k / side) + 0.5) / side;
        if (!(carry(target, source, x, y, place) && sampler.addTo(sum, place[0], place[1]))) missed++;
      }
      for (let channel = 0; channel < channels; channel++) {
        const mean = (sum[channel] + (missed > 0 ? missed * fill : 0)) / (side * side);
        data[at++] = isFloat ? mean : Math.min(Math.max(Math.round(mean), 0), fullScale);
        sum[channel] = 0;
      }
    }
  }
  return { width, height, channels, data };
}

/** The camera's image as an ideal lens would have formed it. Samples are blended as they are, so give linear ones. */
export function undistortImage<Data extends Samples>(
  camera: Camera,
  image: Raster<Data>,
  options: WarpOptions & { size?: [number, number] } = {},
): Raster<Data> {
  if (image.width !== camera.width || image.height !== camera.height) {
    throw new InputError(
      `the image is ${image.width} x ${image.height}, but camera "${camera.name}" is calibrated for ${camera.width} x ${camera.height}.`,
    );
  }
  const [width, height] = options.size ?? [camera.width, camera.height];
  checkImageSize(width, height);
  return warp(image, camera, idealOf(camera, options.ideal).with({ width, height }), options);
}

/** What the camera records of an ideal lens's image, which may have any size. */
export function distortImage<Data extends Samples>(
  camera: Camera,
  image: Raster<Data>,
  options: WarpOptions = {},
): Raster<Data> {
  return warp(image, idealOf(camera, options.ideal), camera, options);
}
