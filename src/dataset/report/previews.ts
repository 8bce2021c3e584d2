import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { decodeNpyHeader, decodeNpyValues } from '../../formats/npy.js';
import { type ColorMap, colorAt, type Rgb } from '../../image/color-map.js';
import { toEightBits } from '../../image/image.js';
import { encodePng, readImage, sharpOfFile, toSharp } from '../../image/image-file.js';
import { paintUntrusted } from './trust-picture.js';

const MAP_SIDE = 360;
const IMAGE_SIDE = 900;

/** Every few pixels of a pass. Values are picked, never blended. */
export interface PassSample {
  width: number;
  height: number;
  components: number;
  values: Float32Array;
}

/** How one component of a pass is coloured, over all the frames shown. */
export type Scale = { kind: 'labels' | 'mask' } | { kind: ColorMap; low: number; high: number };

/** Reads only the rows that it needs. */
export function samplePass(path: string): PassSample {
  const file = openSync(path, 'r');
  try {
    const start = Buffer.alloc(256);
    readSync(file, start);
    const header = decodeNpyHeader(start, fstatSync(file).size);
    const [rows, columns, components = 1] = header.shape;
    const stride = Math.ceil(Math.max(rows, columns) / MAP_SIDE);
    const [width, height] = [Math.ceil(columns / stride), Math.ceil(rows / stride)];
    const rowBytes = columns * components * Number(header.type[1]);
    const rowsPerRead = stride === 1 ? rows : 1;
    const bytes = Buffer.alloc(rowBytes * rowsPerRead);
    const values = new Float32Array(width * height * components);
    for (let row = 0, at = 0; row < height; row += rowsPerRead) {
      readSync(file, bytes, 0, bytes.length, header.dataOffset + row * stride * rowBytes);
      const line = decodeNpyValues(bytes, header);
      for (let pixel = 0; pixel < line.length; pixel += stride * components)
        for (let k = 0; k < components; k++) values[at++] = line[pixel + k];
    }
    return { width, height, components, values };
  } finally {
    closeSync(file);
  }
}

/** From the least to the greatest value; symmetric about zero where `signed` and both signs occur. */
export function scaleOf(samples: PassSample[], component: number, signed: boolean): Scale {
  let [low, high] = [Infinity, -Infinity];
  for (const { values, components } of samples) {
    for (let i = component; i < values.length; i += components) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  if (low > high) return { kind: 'sequential', low: Number.NaN, high: Number.NaN };
  // Rounding noise is not spread over the whole map as if it were a pattern.
  const reach = Math.max(-low, high, 1e-9);
  if (signed && (Math.min(-low, high) > 0.1 * reach || reach === 1e-9))
    return { kind: 'diverging', low: -reach, high: reach };
  const least = high - low < 1e-6 * reach ? 5e-4 * reach : 0;
  return { kind: 'sequential', low: low - least, high: high + least };
}

/** Neighbouring indices get far-apart colours. */
export function labelColor(index: number): Rgb {
  const turn = 2 * Math.PI * index * 0.618034 + 3.6;
  return [0, 1, 2].map((channel) => Math.round(150 + 85 * Math.cos(turn - (2 * Math.PI * channel) / 3))) as Rgb;
}

const dataUrl = (type: string, bytes: Buffer): string => `data:image/${type};base64,${bytes.toString('base64')}`;

const palettes = new Map<string, Uint32Array>();

/** 256 opaque colours as little-endian RGBA words. */
function paletteOf(kind: Scale['kind']): Uint32Array {
  const colorOf = (i: number): Rgb => {
    if (kind === 'mask') return i ? [240, 240, 240] : [30, 30, 30];
    return kind === 'labels' ? labelColor(i) : colorAt(kind, i / 255);
  };
  const palette =
    palettes.get(kind) ??
    Uint32Array.from({ length: 256 }, (_, i) => colorOf(i).reduceRight((word, value) => word * 256 + value, 255));
  palettes.set(kind, palette);
  return palette;
}

/** A PNG as a data URL. Misses are transparent. */
export async function colorMapUrl(
  { width, height, components, values }: PassSample,
  component: number,
  scale: Scale,
): Promise<string> {
  const palette = paletteOf(scale.kind);
  const words = new Uint32Array(width * height);
  const [low, factor] = 'low' in scale ? [scale.low, 255 / (scale.high - scale.low)] : [0, 1];
  for (let i = 0; i < words.length; i++) {
    const entry = Math.round((values[i * components + component] - low) * factor);
    if (entry >= 0) words[i] = palette[entry % 256];
  }
  return dataUrl('png', await encodePng({ width, height, channels: 4, data: new Uint8Array(words.buffer) }, 4));
}

/** A stored image of `bits` bits as a small JPEG. */
export async function smallJpeg(path: string, bits: number, side: number): Promise<Buffer> {
  const shown = await (bits === 8
    ? sharpOfFile(readFileSync(path))
    : toSharp(toEightBits(await readImage(path), bits)));
  return shown.resize(side, side, { fit: 'inside', withoutEnlargement: true }).jpeg({ quality: 85 }).toBuffer();
}

export const imageUrl = async (path: string, bits: number): Promise<string> =>
  dataUrl('jpeg', await smallJpeg(path, bits, IMAGE_SIDE));

/** A stored image with its untrusted pixels in red, as a data URL. */
export async function untrustedUrl(path: string, bits: number, trusted: ArrayLike<number>): Promise<string> {
  const { image } = paintUntrusted(toEightBits(await readImage(path), bits), trusted);
  const small = (await toSharp(image)).resize(IMAGE_SIDE, IMAGE_SIDE, { fit: 'inside', withoutEnlargement: true });
  return dataUrl('jpeg', await small.jpeg({ quality: 85, chromaSubsampling: '4:4:4' }).toBuffer());
}
