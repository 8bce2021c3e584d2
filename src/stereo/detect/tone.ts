import { linearFromSrgb } from '../../image/color.js';
import type { StoredImage } from '../../image/image.js';
import type { LocalMap } from './local-maps.js';
import { Pyramid } from './pyramid.js';
import { asymmetryAt, type Window } from './refine.js';

// A tone curve makes an edge as sharp as a pixel look jagged, which scatters the features. Files seldom say whether
// they have one, but the features do: they are more symmetric in linear light.

const LINEAR = new Uint16Array(256).map((_, value) => Math.round(65_535 * linearFromSrgb(value / 255)));
const FEATURES_TRIED = 14;

/** An 8-bit sRGB image in linear light. */
export function decoded(image: StoredImage): StoredImage {
  const data = new Uint16Array(image.data.length);
  for (let i = 0; i < data.length; i++) data[i] = LINEAR[image.data[i]];
  return { ...image, data };
}

function cropped(image: StoredImage, left: number, top: number, side: number): StoredImage {
  const { channels } = image;
  const [width, height] = [Math.min(side, image.width - left), Math.min(side, image.height - top)];
  const data = new Uint8Array(width * height * channels);
  for (let row = 0; row < height; row++) {
    const start = ((top + row) * image.width + left) * channels;
    data.set(image.data.subarray(start, start + width * channels), row * width * channels);
  }
  return { width, height, channels, data };
}

/** Whether an image has 8 bits, and its features are more symmetric once it is decoded from sRGB. */
export function looksEncoded(
  image: StoredImage,
  pixels: Float64Array,
  maps: LocalMap[],
  windowOf: (map: LocalMap) => Window,
): boolean {
  if (image.data instanceof Uint16Array) return false;
  let [asStored, inLinear] = [0, 0];
  for (let i = 0; i < maps.length; i += Math.ceil(maps.length / FEATURES_TRIED)) {
    const [map, x, y] = [maps[i], pixels[2 * i], pixels[2 * i + 1]];
    const reach = Math.ceil(0.7 * Math.max(Math.hypot(map[0], map[5]), Math.hypot(map[1], map[6]))) + 4;
    const [left, top] = [x, y].map((place) => Math.max(Math.floor(place) - reach, 0));
    const patch = cropped(image, left, top, 2 * reach + 2);
    const window = windowOf(map);
    const asymmetryOf = (own: StoredImage): number =>
      asymmetryAt(new Pyramid(own).level(0), [x - left, y - top], map, window);
    asStored += asymmetryOf(patch);
    inLinear += asymmetryOf(decoded(patch));
  }
  return inLinear < asStored;
}
