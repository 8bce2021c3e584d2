import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import type { StoredImage } from './image.js';

const [PLAIN, RUNS_OF_8, RUNS_OF_4, MASKS, MASKS_WITH_ALPHA] = [0, 1, 2, 3, 6];
const FILE_HEADER = 14;

const cut = (): InputError => new InputError('the BMP image is cut short. Save or copy it again.');

const damaged = (fault: string): InputError => new InputError(`the BMP image is damaged: ${fault}. Save it again.`);

export const isBmp = (bytes: Uint8Array): boolean => bytes[0] === 0x42 && bytes[1] === 0x4d;

/** Reads the header from a file's first bytes. */
export function decodeBmpHeader(bytes: Buffer) {
  if (bytes.length < 26) throw cut();
  const headerSize = bytes.readUInt32LE(FILE_HEADER);
  const isOs2 = headerSize === 12;
  if (!isOs2 && bytes.length < 54) throw cut();
  const width = isOs2 ? bytes.readUInt16LE(18) : bytes.readInt32LE(18);
  const signedHeight = isOs2 ? bytes.readUInt16LE(20) : bytes.readInt32LE(22);
  checkImageSize(width, Math.abs(signedHeight));
  if ((!isOs2 && headerSize < 16) || bytes.readUInt32LE(10) < FILE_HEADER + headerSize)
    throw damaged('its pixels start inside its header');
  return {
    width,
    height: Math.abs(signedHeight),
    isTopDown: signedHeight < 0,
    bits: bytes.readUInt16LE(isOs2 ? 24 : 28),
    compression: isOs2 ? PLAIN : bytes.readUInt32LE(30),
    paletteStart: FILE_HEADER + headerSize,
    paletteEntryBytes: isOs2 ? 3 : 4,
    pixelStart: bytes.readUInt32LE(10),
  };
}

type Header = ReturnType<typeof decodeBmpHeader>;

/** Palette indices from run-length coding, in the file's order of rows. */
function expandRuns(bytes: Buffer, { width, height, bits, pixelStart }: Header): Uint8Array {
  // No code of four bytes moves further than 255 rows.
  if (height > 64 * (bytes.length - pixelStart)) throw cut();
  const indices = new Uint8Array(width * height);
  let [x, y, at] = [0, 0, pixelStart];
  const put = (byte: number, position: number): void => {
    if (x < width) indices[y * width + x] = bits === 8 ? byte : position % 2 ? byte & 15 : byte >> 4;
    x++;
  };
  while (y < height) {
    if (at + 2 > bytes.length) throw cut();
    const [count, code] = [bytes[at++], bytes[at++]];
    if (count > 0) for (let i = 0; i < count; i++) put(code, i);
    else if (code === 0) [x, y] = [0, y + 1];
    else if (code === 1) break;
    else if (at + 2 > bytes.length) throw cut();
    else if (code === 2) [x, y] = [x + bytes[at++], y + bytes[at++]];
    else {
      for (let i = 0; i < code; i++) put(bytes[at + ((i * bits) >> 3)], i);
      at += 2 * Math.ceil((code * bits) / 16);
    }
  }
  if (y < height - 1) throw damaged(`its runs end in row ${y + 1} of ${height}`);
  return indices;
}

const channelReader =
  (mask: number) =>
  (pixel: number): number =>
    Math.round((((pixel & mask) >>> 0) / mask) * 255);

/** For red, green and blue: a function from a pixel's bits to its value of 0 to 255. */
function channelReaders(bytes: Buffer, { bits, compression }: Header): ((pixel: number) => number)[] {
  if (compression !== PLAIN && bytes.length < 66) throw cut();
  const plainMasks = bits === 16 ? [0x7c00, 0x3e0, 0x1f] : [0xff0000, 0xff00, 0xff];
  const masks = compression === PLAIN ? plainMasks : [54, 58, 62].map((at) => bytes.readUInt32LE(at));
  if (masks.every((mask) => mask === 0)) throw damaged('its colour masks are empty');
  return masks.map(channelReader);
}

/** The alpha of each pixel, in the file's order of rows. Many programs leave it at zero to mean opaque. */
function readAlphas(bytes: Buffer, header: Header, stride: number): Uint8Array | undefined {
  const { width, height, bits, compression, paletteStart, pixelStart } = header;
  const hasMask = compression === MASKS_WITH_ALPHA || (compression === MASKS && paletteStart >= 70);
  const mask = hasMask && pixelStart >= 70 ? bytes.readUInt32LE(66) : 0;
  if (mask === 0) return undefined;
  const alphaOf = channelReader(mask);
  const alphas = Uint8Array.from({ length: width * height }, (_, i) =>
    alphaOf(bytes.readUIntLE(pixelStart + Math.floor(i / width) * stride + (i % width) * (bits >> 3), bits >> 3)),
  );
  return alphas.some(Boolean) && alphas.some((alpha) => alpha < 255) ? alphas : undefined;
}

/** Decodes a BMP of 1 to 32 bits to grey, RGB or, if a part is transparent, RGBA. */
export function decodeBmp(bytes: Buffer): StoredImage {
  const header = decodeBmpHeader(bytes);
  const { width, height, bits, compression, pixelStart, paletteStart, paletteEntryBytes } = header;
  const hasRuns = (compression === RUNS_OF_8 && bits === 8) || (compression === RUNS_OF_4 && bits === 4);
  if (
    ![1, 2, 4, 8, 16, 24, 32].includes(bits) ||
    !(hasRuns || compression === PLAIN || (bits > 8 && [MASKS, MASKS_WITH_ALPHA].includes(compression)))
  ) {
    throw new InputError(`this kind of BMP (${bits} bits, compression ${compression}) is not read. Save it as PNG.`);
  }
  const stride = 4 * Math.ceil((width * bits) / 32);
  if (!hasRuns && pixelStart + stride * (height - 1) + Math.ceil((width * bits) / 8) > bytes.length) throw cut();

  const palette = bytes.subarray(paletteStart, Math.min(pixelStart, paletteStart + 256 * paletteEntryBytes));
  const isGrey =
    bits <= 8 &&
    palette.every((value, i) => i % paletteEntryBytes > 2 || value === palette[i - (i % paletteEntryBytes)]);
  const alphas = readAlphas(bytes, header, stride);
  const channels = isGrey ? 1 : alphas ? 4 : 3;
  const runs = hasRuns ? expandRuns(bytes, header) : undefined;
  const readers = bits > 8 ? channelReaders(bytes, header) : [];
  const data = new Uint8Array(width * height * channels);
  for (let row = 0; row < height; row++) {
    const start = pixelStart + row * stride;
    let out = (header.isTopDown ? row : height - 1 - row) * width * channels;
    for (let x = 0; x < width; x++) {
      const at = start + ((x * bits) >> 3);
      if (bits <= 8) {
        const index = runs ? runs[row * width + x] : (bytes[at] >> (8 - bits - ((x * bits) & 7))) & ((1 << bits) - 1);
        if (index * paletteEntryBytes + 2 >= palette.length) throw damaged(`its palette has no colour ${index}`);
        for (let c = 0; c < channels; c++) data[out++] = palette[index * paletteEntryBytes + 2 - c];
      } else if (bits > 16 && compression === PLAIN) {
        for (let c = 2; c >= 0; c--) data[out++] = bytes[at + c];
      } else {
        const pixel = bytes.readUIntLE(at, bits >> 3);
        for (const read of readers) data[out++] = read(pixel);
        if (alphas) data[out++] = alphas[row * width + x];
      }
    }
  }
  return { width, height, channels, data };
}
