import type { Rgb } from '../../image/color-map.js';
import type { StoredImage } from '../../image/image.js';

const UNTRUSTED: Rgb = [255, 32, 32];
/** About as many patches as this fit along a picture. */
const PATCHES = 100;

/**
 * An 8-bit image in dim grey, with its untrusted pixels in red. The patch around each is tinted,
 * so that a single pixel still shows when a large picture is scaled down.
 */
export function paintUntrusted(image: StoredImage, trusted: ArrayLike<number>): { image: StoredImage; count: number } {
  const { width, height, channels } = image;
  const side = Math.ceil(Math.max(width, height) / PATCHES);
  const across = Math.ceil(width / side);
  const patchOf = (pixel: number): number =>
    Math.floor(pixel / width / side) * across + Math.floor((pixel % width) / side);
  const isTinted = new Uint8Array(across * Math.ceil(height / side));
  let count = 0;
  for (let pixel = 0; pixel < trusted.length; pixel++) {
    if (trusted[pixel]) continue;
    isTinted[patchOf(pixel)] = 1;
    count++;
  }
  const data = new Uint8Array(3 * width * height);
  for (let pixel = 0; pixel < trusted.length; pixel++) {
    const grey = 40 + image.data[pixel * channels + (channels >> 1)] / 2;
    data.fill(grey, 3 * pixel, 3 * pixel + 3);
    if (!trusted[pixel]) data.set(UNTRUSTED, 3 * pixel);
    else if (isTinted[patchOf(pixel)]) data.set([grey + 85, grey + 60], 3 * pixel);
  }
  return { image: { width, height, channels: 3, data }, count };
}
