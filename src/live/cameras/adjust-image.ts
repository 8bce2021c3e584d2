import { linearFromSrgb, luminance, srgbFromLinear } from '../../image/color.js';
import type { StoredImage } from '../../image/image.js';
import { toSharp } from '../../image/image-file.js';
import { type CameraProperties, parseFormat } from './properties.js';

/** What an image's stored values mean. */
export interface Levels {
  bits: number;
  encoding: 'srgb' | 'linear';
  darkLevel?: number;
}

const unchanged = (value: number): number => value;

/** A new image with the colour, depth and gain asked for. Alpha is left out. */
export function convertImage(
  image: StoredImage,
  { bits: givenBits, encoding, darkLevel = 0 }: Levels,
  { format, gain }: Pick<CameraProperties, 'format' | 'gain'>,
): StoredImage {
  const { color, bits } = parseFormat(format);
  const { width, height, channels: step, data: given } = image;
  const channels = color === 'mono' ? 1 : 3;
  const data = new (bits > 8 ? Uint16Array : Uint8Array)(width * height * channels);
  const result = { width, height, channels, data };
  if (channels === step && bits === givenBits && gain === 0) {
    data.set(given);
    return result;
  }
  const [decode, encode] = encoding === 'srgb' ? [linearFromSrgb, srgbFromLinear] : [unchanged, unchanged];
  const [givenTop, top, factor] = [2 ** givenBits - 1, 2 ** bits - 1, 10 ** (gain / 20)];
  const light = new Float64Array(givenTop + 1).map(
    (_, level) => darkLevel + factor * (decode(level / givenTop) - darkLevel),
  );
  const store = (value: number): number => Math.round(top * encode(Math.min(Math.max(value, 0), 1)));
  if (channels === 1 && step >= 3) {
    for (let i = 0, at = 0; i < data.length; i++, at += step)
      data[i] = store(luminance(light[given[at]], light[given[at + 1]], light[given[at + 2]]));
    return result;
  }
  const table = Uint16Array.from(light, store);
  const channelStep = step >= 3 ? 1 : 0;
  for (let i = 0, at = 0; i < data.length; at += step)
    for (let channel = 0; channel < channels; channel++) data[i++] = table[given[at + channel * channelStep]];
  return result;
}

/** Stretches an image of `bits` bits to a size. */
export async function resizeImage(image: StoredImage, [width, height]: number[], bits: number): Promise<StoredImage> {
  if (image.width === width && image.height === height) return image;
  const resized = (await toSharp(image)).resize(width, height, { fit: 'fill', kernel: 'linear' });
  const { data, info } = await resized
    .raw({ depth: bits > 8 ? 'ushort' : 'uchar' })
    .toBuffer({ resolveWithObject: true });
  const samples = bits > 8 ? new Uint16Array(data.buffer, data.byteOffset, data.length / 2) : data;
  return { width, height, channels: info.channels, data: samples };
}
