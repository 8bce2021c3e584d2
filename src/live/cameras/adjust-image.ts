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

/** Bilinear, with the edges held. */
function enlarge(image: StoredImage, width: number, height: number): StoredImage {
  const { channels, data: given } = image;
  const tapsOf = (count: number, side: number, stride: number) =>
    Array.from({ length: count }, (_, i) => {
      const at = Math.min(Math.max(((i + 0.5) * side) / count - 0.5, 0), side - 1);
      return { low: stride * Math.floor(at), high: stride * Math.ceil(at), share: at % 1 };
    });
  const columns = tapsOf(width, image.width, channels);
  const data = new (given instanceof Uint16Array ? Uint16Array : Uint8Array)(width * height * channels);
  let to = 0;
  for (const row of tapsOf(height, image.height, image.width * channels)) {
    for (const { low, high, share } of columns) {
      for (let c = 0; c < channels; c++) {
        const top = (1 - share) * given[row.low + low + c] + share * given[row.low + high + c];
        const bottom = (1 - share) * given[row.high + low + c] + share * given[row.high + high + c];
        data[to++] = top + row.share * (bottom - top) + 0.5;
      }
    }
  }
  return { width, height, channels, data };
}

/** Stretches an image of `bits` bits to a size. */
export async function resizeImage(image: StoredImage, [width, height]: number[], bits: number): Promise<StoredImage> {
  if (image.width === width && image.height === height) return image;
  // sharp would move what it enlarges by half a pixel.
  if (width > image.width || height > image.height)
    return enlarge(
      await resizeImage(image, [Math.min(width, image.width), Math.min(height, image.height)], bits),
      width,
      height,
    );
  const resized = (await toSharp(image)).resize(width, height, { fit: 'fill', kernel: 'linear' });
  const { data, info } = await resized
    .raw({ depth: bits > 8 ? 'ushort' : 'uchar' })
    .toBuffer({ resolveWithObject: true });
  const samples = bits > 8 ? new Uint16Array(data.buffer, data.byteOffset, data.length / 2) : data;
  return { width, height, channels: info.channels, data: samples };
}
