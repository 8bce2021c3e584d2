import type { Raster } from '../math/raster.js';
import { InputError } from '../support/errors.js';

/** An image of floats, which are neither rounded nor clipped. */
export type FloatImage = Raster<Float32Array>;

/** Whole numbers as an image file stores them: 8 or 16 bits. */
export type StoredImage = Raster<Uint8Array | Uint16Array>;

/** A file's stored values, with what it says of them that is not applied to them. */
export interface ImageFile extends StoredImage {
  /** The value of white, where the file states one below the top of its type, as a 12-bit TIFF does. */
  fullScale?: number;
  /** Its EXIF orientation, unless that is upright. */
  orientation?: number;
  /** Names its colour profile or gamma, unless that is sRGB's. */
  profile?: string;
}

export const severalFrames = (): InputError =>
  new InputError('it holds several frames. Save each as a file of its own, numbered from 0.');

export function createFloatImage(width: number, height: number, channels: number): FloatImage {
  return { width, height, channels, data: new Float32Array(width * height * channels) };
}

export const fullScaleOf = (image: StoredImage): number => (image.data instanceof Uint16Array ? 65_535 : 255);

export function hasTransparency(image: ImageFile): boolean {
  const { channels, data, fullScale: opaque = fullScaleOf(image) } = image;
  for (let i = channels - 1; channels % 2 === 0 && i < data.length; i += channels) if (data[i] < opaque) return true;
  return false;
}

/** An image of `bits` bits, scaled to 8. Most programs would show 12 bits in a 16-bit file as nearly black. */
export function toEightBits(image: StoredImage, bits: number): StoredImage {
  if (bits === 8) return image;
  const data = new Uint8Array(image.data.length);
  for (let i = 0, factor = 255 / (2 ** bits - 1); i < data.length; i++) data[i] = image.data[i] * factor + 0.5;
  return { ...image, data };
}
