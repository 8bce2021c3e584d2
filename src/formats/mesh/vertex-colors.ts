import { linearFromSrgb } from '../../image/color.js';
import { InputError } from '../../support/errors.js';

/** Linear RGBA from the sRGB triples of a mesh's vertices or faces. Without a `fullScale`, values above 1 show that it is 255. */
export function linearColors(rgb: Float64Array, fullScale?: number, owner = 'vertex'): Float64Array {
  const scale = fullScale ?? (rgb.some((value) => value > 1) && rgb.every(Number.isInteger) ? 255 : 1);
  // Renderers' own vertex colours may be brighter than white, but none by this much.
  const wrong = rgb.findIndex((value) => !(Math.abs(value) <= 255 * scale));
  if (wrong >= 0) {
    throw new InputError(
      `${owner} ${Math.floor(wrong / 3)} has the colour ${rgb[wrong]}. Give colours from 0 to ${scale}.`,
    );
  }
  return Float64Array.from({ length: (4 * rgb.length) / 3 }, (_, i) =>
    i % 4 === 3 ? 1 : linearFromSrgb(rgb[i - (i >> 2)] / scale),
  );
}
