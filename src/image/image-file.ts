import type { FailOnOptions, Metadata, Sharp } from 'sharp';
import { InputError, messageOf, within } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { refuseOtherBytes } from '../support/other-formats.js';
import { readBytes } from '../support/read-file.js';
import { decodeBmp, isBmp } from './bmp.js';
import { type ImageFile, type StoredImage, severalFrames } from './image.js';
import { decodeNetpbm, isNetpbm } from './netpbm.js';
import { CAMERA_IMAGES, OTHER_IMAGES } from './other-images.js';
import { openPackedTiff } from './packed-tiff.js';
import { encodeSmallPng, SMALL_IMAGE_BYTES } from './small-png.js';

export const IMAGE_FORMATS = 'PNG, JPEG, TIFF, WebP, BMP or PGM';

const READABLE_FORMATS = ['png', 'jpeg', 'tiff', 'webp', 'gif', 'heif'];
const AS_STORED = { limitInputPixels: false, ignoreIcc: true };
const LOST_JPEG_DATA = /premature end|bad (Huffman|arithmetic) code|instead of RST/i;
const UNSUPPORTED_FEATURE =
  /not (configured|implemented|supported)|not a whole number of bytes|unsupported (?!image format|marker)/i;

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

/** The content of a PNG's chunk that stands before its pixels. */
function pngChunk(file: Buffer, name: string): Buffer | undefined {
  for (let at = 8; at + 12 <= file.length; at += 12 + file.readUInt32BE(at)) {
    const chunk = file.toString('latin1', at + 4, at + 8);
    if (chunk === name) return file.subarray(at + 8, at + 8 + file.readUInt32BE(at));
    if (chunk === 'IDAT') break;
  }
  return undefined;
}

function profileOf(bytes: Buffer, { format, icc }: Metadata): string | undefined {
  // A profile gives its name in ASCII or in UTF-16.
  if (icc) return /sRGB|sGry/.test(icc.toString('latin1').replaceAll('\0', '')) ? undefined : 'colour profile';
  const stated = format === 'png' && !pngChunk(bytes, 'sRGB') && pngChunk(bytes, 'gAMA')?.readUInt32BE();
  const gamma = stated ? 100_000 / stated : 2.2;
  return Math.abs(gamma - 2.2) > 0.05 ? `gamma of ${gamma.toFixed(1)}` : undefined;
}

/** sharp would give the first of several frames. A second page of another size is only a thumbnail. */
async function holdsFrames(bytes: Buffer, { format, pages = 1, width, height }: Metadata): Promise<boolean> {
  if (format === 'png') return (pngChunk(bytes, 'acTL')?.readUInt32BE() ?? 1) > 1;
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

async function decodeWithSharp(bytes: Buffer, check = checkSamples): Promise<ImageFile> {
  const sharp = await loadSharp();
  try {
    const facts = await sharp(bytes, { ...AS_STORED, failOn: 'error' }).metadata();
    check(facts);
    if (await holdsFrames(bytes, facts)) throw severalFrames();
    // libjpeg only warns of lost data, and fills in for it. It also warns of the harmless quirks of many cameras.
    const image = await decodeSamples(bytes, facts, facts.format === 'jpeg' ? 'warning' : 'error').catch((error) => {
      if (facts.format !== 'jpeg' || LOST_JPEG_DATA.test(messageOf(error))) throw error;
      return decodeSamples(bytes, facts, 'error');
    });
    const [{ orientation = 1 }, profile] = [facts, profileOf(bytes, facts)];
    return { ...image, ...(orientation > 1 && orientation <= 8 && { orientation }), ...(profile && { profile }) };
  } catch (error) {
    if (error instanceof InputError) throw error;
    const lines = messageOf(error).split('\n');
    const feature = lines.find((line) => UNSUPPORTED_FEATURE.test(line));
    if (feature) throw new InputError(`it is stored in a way that is not read (${feature}). Save it as PNG.`);
    if (/unsupported image format/.test(lines[0]))
      throw new InputError(
        `not a whole ${IMAGE_FORMATS} image: it does not start as one. If it is of another format, save it as PNG.`,
      );
    throw new InputError(`not a whole PNG, JPEG, TIFF or WebP image (${lines[0]}). Save or copy it again.`);
  }
}

/** Decodes an image to the values that it stores, by its content. `fileName` helps to name a format that is not read. */
export async function decodeImage(content: Uint8Array, fileName?: string): Promise<ImageFile> {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  if (bytes.length === 0) throw new InputError('the image is empty. Save or copy it again.');
  refuseOtherBytes(bytes, CAMERA_IMAGES, fileName);
  try {
    if (isBmp(bytes)) return decodeBmp(bytes);
    if (isNetpbm(bytes)) return decodeNetpbm(bytes);
    const packed = openPackedTiff(bytes);
    // The size of a packed image is checked already, and its rows of bytes may be longer than the limit.
    return packed
      ? packed.unpack(await decodeWithSharp(packed.asBytes, () => undefined))
      : await decodeWithSharp(bytes);
  } catch (error) {
    // Only now, since a PNG that is called .tga is read.
    refuseOtherBytes(bytes, OTHER_IMAGES, fileName);
    throw error;
  }
}

export function readImageFile(path: string): Promise<ImageFile> {
  const bytes = readBytes(path);
  return within(path, () => decodeImage(bytes, path));
}

/** Reads PNG, JPEG, TIFF, WebP, BMP or PGM as it is stored: no colour profile or orientation tag is applied. */
export async function readImage(path: string): Promise<StoredImage> {
  const { width, height, channels, data } = await readImageFile(path);
  return { width, height, channels, data };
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
