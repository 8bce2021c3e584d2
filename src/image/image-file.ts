import type { FailOnOptions, Metadata, Sharp } from 'sharp';
import { InputError, messageOf, within } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { readBytes } from '../support/read-file.js';
import type { StoredImage } from './image.js';
import { encodeSmallPng, SMALL_IMAGE_BYTES } from './small-png.js';

const READABLE_FORMATS = ['png', 'jpeg', 'tiff', 'webp', 'gif', 'heif'];
const AS_STORED = { limitInputPixels: false, ignoreIcc: true };
const LOST_JPEG_DATA = /premature end|bad (Huffman|arithmetic) code|instead of RST/i;

const loadSharp = async () => (await import('sharp')).default;

function colourSpaceOf(grey: boolean, deep: boolean): string {
  if (grey) return deep ? 'grey16' : 'b-w';
  return deep ? 'rgb16' : 'srgb';
}

/** Refuses what sharp would turn into other values without a word. */
function checkSamples({ width, height, channels, depth, format, space }: Metadata): void {
  if (!READABLE_FORMATS.includes(format)) throw new InputError(`${format} images are not read. Save it as PNG.`);
  checkImageSize(width, height);
  if (depth !== 'uchar' && depth !== 'ushort') {
    throw new InputError(`its samples are of type ${depth}. Save it with 8 or 16 bits, unsigned.`);
  }
  if (space !== colourSpaceOf(channels < 3, depth === 'ushort') || channels > 4) {
    throw new InputError(
      `it has ${channels} channels of kind ${space}. Save it as grey or RGB, with at most an alpha channel more.`,
    );
  }
}

function isAnimatedPng(bytes: Uint8Array): boolean {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 8; at + 12 <= file.length; at += 12 + file.readUInt32BE(at)) {
    const chunk = file.toString('latin1', at + 4, at + 8);
    if (chunk === 'acTL') return file.readUInt32BE(at + 8) > 1;
    if (chunk === 'IDAT') break;
  }
  return false;
}

/** sharp would give the first of several frames. A second page of another size is only a thumbnail. */
async function holdsFrames(bytes: Uint8Array, { format, pages = 1, width, height }: Metadata): Promise<boolean> {
  if (format === 'png') return isAnimatedPng(bytes);
  if (pages === 1) return false;
  const second = await (await loadSharp())(bytes, { ...AS_STORED, failOn: 'error', page: 1 }).metadata();
  return second.width === width && second.height === height;
}

async function decodeSamples(bytes: Uint8Array, facts: Metadata, failOn: FailOnOptions): Promise<StoredImage> {
  const { width, height, channels, depth } = facts;
  const deep = depth === 'ushort';
  // Raw output of 8-bit grey drops the alpha, so that pair is taken out of RGBA.
  const throughRgba = channels === 2 && !deep;
  const { data, info } = await (await loadSharp())(bytes, { ...AS_STORED, failOn })
    .toColourspace(colourSpaceOf(channels < 3 && !throughRgba, deep))
    .raw({ depth })
    .toBuffer({ resolveWithObject: true });
  const samples = deep
    ? new Uint16Array(data.buffer, data.byteOffset, data.length / 2)
    : new Uint8Array(data.buffer, data.byteOffset, data.length);
  if (!throughRgba) return { width, height, channels: info.channels, data: samples };
  return { width, height, channels, data: new Uint8Array(2 * width * height).map((_, i) => samples[2 * i + (i & 1)]) };
}

/** Decodes PNG, JPEG, TIFF or WebP to the values that it stores: no colour profile or orientation tag is applied. */
export async function decodeImage(bytes: Uint8Array): Promise<StoredImage> {
  const sharp = await loadSharp();
  try {
    const facts = await sharp(bytes, { ...AS_STORED, failOn: 'error' }).metadata();
    checkSamples(facts);
    if (await holdsFrames(bytes, facts))
      throw new InputError('it holds several frames. Save each as a file of its own, numbered from 0.');
    if (facts.format !== 'jpeg') return await decodeSamples(bytes, facts, 'error');
    // libjpeg only warns of lost data, and fills in for it. It also warns of the harmless quirks of many cameras.
    return await decodeSamples(bytes, facts, 'warning').catch((error) => {
      if (LOST_JPEG_DATA.test(messageOf(error))) throw error;
      return decodeSamples(bytes, facts, 'error');
    });
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = messageOf(error).split('\n')[0];
    if (/not a whole number of bytes/.test(cause))
      throw new InputError('its samples are packed, as with 10 or 12 bits. Save it with 16 bits for each.');
    throw new InputError(`not a whole PNG, JPEG, TIFF or WebP image (${cause}). Save or copy it again.`);
  }
}

/** Reads an image file as it is stored, with 8 or 16 bits. */
export function readImage(path: string): Promise<StoredImage> {
  const bytes = readBytes(path);
  return within(path, () => decodeImage(bytes));
}

/** A sharp pipeline for a file that we wrote, and so need not check. */
export const sharpOfFile = async (bytes: Uint8Array): Promise<Sharp> => (await loadSharp())(bytes, AS_STORED);

/** A sharp pipeline that keeps the image's channels and depth, ready for an output format. */
export async function toSharp({ width, height, channels, data }: StoredImage): Promise<Sharp> {
  const sharp = await loadSharp();
  const raw = { width, height, channels: channels as 1 | 2 | 3 | 4 };
  return sharp(data, { raw, limitInputPixels: false }).toColourspace(
    colourSpaceOf(channels < 3, data instanceof Uint16Array),
  );
}

/** Encodes all but small images off the main thread. Low `compressionLevel`s are several times faster and little larger. */
export async function encodePng(image: StoredImage, compressionLevel = 2): Promise<Buffer> {
  if (image.data.byteLength <= SMALL_IMAGE_BYTES) return encodeSmallPng(image, compressionLevel);
  return (await toSharp(image)).png({ compressionLevel }).toBuffer();
}
