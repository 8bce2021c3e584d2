import type { Sharp } from 'sharp';
import { InputError, messageOf, within } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { readBytes } from '../support/read-file.js';
import type { StoredImage } from './image.js';

const READABLE_FORMATS = ['png', 'jpeg', 'tiff', 'webp', 'gif', 'heif'];

const loadSharp = async () => (await import('sharp')).default;

function colourSpaceOf(grey: boolean, deep: boolean): string {
  if (grey) return deep ? 'grey16' : 'b-w';
  return deep ? 'rgb16' : 'srgb';
}

/** Decodes PNG, JPEG, TIFF or WebP to the values that it stores: no colour profile or orientation tag is applied. */
export async function decodeImage(bytes: Uint8Array): Promise<StoredImage> {
  const sharp = await loadSharp();
  try {
    const source = sharp(bytes, { limitInputPixels: false, ignoreIcc: true, failOn: 'error' });
    const { width, height, channels, depth, format } = await source.metadata();
    if (!READABLE_FORMATS.includes(format)) throw new InputError(`${format} images are not read. Save it as PNG.`);
    checkImageSize(width, height);
    if (depth !== 'uchar' && depth !== 'ushort') {
      throw new InputError(`its samples are of type ${depth}. Save it with 8 or 16 bits.`);
    }
    const deep = depth === 'ushort';
    const { data, info } = await source
      .toColourspace(colourSpaceOf(channels < 3, deep))
      .raw({ depth })
      .toBuffer({ resolveWithObject: true });
    const samples = deep
      ? new Uint16Array(data.buffer, data.byteOffset, data.length / 2)
      : new Uint8Array(data.buffer, data.byteOffset, data.length);
    return { width, height, channels: info.channels, data: samples };
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = messageOf(error).split('\n')[0];
    throw new InputError(`not a whole PNG, JPEG, TIFF or WebP image (${cause}). Save or copy it again.`);
  }
}

/** Reads an image file as it is stored, with 8 or 16 bits. */
export function readImage(path: string): Promise<StoredImage> {
  const bytes = readBytes(path);
  return within(path, () => decodeImage(bytes));
}

/** A sharp pipeline that keeps the image's channels and depth, ready for an output format. */
export async function toSharp({ width, height, channels, data }: StoredImage): Promise<Sharp> {
  const sharp = await loadSharp();
  const raw = { width, height, channels: channels as 1 | 2 | 3 | 4 };
  return sharp(data, { raw, limitInputPixels: false }).toColourspace(
    colourSpaceOf(channels < 3, data instanceof Uint16Array),
  );
}

/** Encodes off the main thread. Low `compressionLevel`s are several times faster and little larger. */
export async function encodePng(image: StoredImage, compressionLevel = 2): Promise<Buffer> {
  return (await toSharp(image)).png({ compressionLevel }).toBuffer();
}
