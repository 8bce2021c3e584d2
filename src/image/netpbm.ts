import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { type ImageFile, severalFrames } from './image.js';

const isSpace = (byte: number): boolean => byte === 32 || (byte >= 9 && byte <= 13);
const isDigit = (byte: number): boolean => byte >= 48 && byte <= 57;
const COMMENT = 35;

const cut = (): InputError => new InputError('the Netpbm image is cut short. Save or copy it again.');
const damaged = (fault: string): InputError => new InputError(`the Netpbm image is damaged: ${fault}. Save it again.`);

/** An editor may have put a byte-order mark before the text forms. */
const MAGIC = /^(?:\xef\xbb\xbf)?P([1-6])(?=[\s#])/;
const magicOf = (bytes: Buffer, at = 0) => bytes.toString('latin1', at, at + 6).match(MAGIC);

export const isNetpbm = (bytes: Buffer): boolean => magicOf(bytes) !== null;

/** Decodes a PBM, PGM or PPM image, binary or text. Values stay as stored, with the file's `maxval` as full scale. */
export function decodeNetpbm(bytes: Buffer): ImageFile {
  const [magic, digit] = magicOf(bytes) as RegExpMatchArray;
  const kind = Number(digit);
  const [isText, isBitmap, channels] = [kind <= 3, kind % 3 === 1, kind % 3 === 0 ? 3 : 1];
  let at = magic.length;
  const skipComment = (): void => {
    if (bytes[at] === COMMENT) while (at < bytes.length && bytes[at] !== 10 && bytes[at] !== 13) at++;
  };
  const skipGaps = (): void => {
    for (skipComment(); isSpace(bytes[at]); skipComment()) at++;
  };
  const nextNumber = (mostDigits = 10): number => {
    skipGaps();
    if (at >= bytes.length) throw cut();
    if (!isDigit(bytes[at])) throw damaged(`byte ${at} is no digit`);
    let value = 0;
    for (const end = at + mostDigits; at < end && isDigit(bytes[at]); at++) value = 10 * value + bytes[at] - 48;
    return value;
  };
  const [width, height, fullScale] = [nextNumber(), nextNumber(), isBitmap ? 1 : nextNumber()];
  checkImageSize(width, height);
  if (fullScale < 1 || fullScale > 65_535) throw damaged(`its largest value, ${fullScale}, is not from 1 to 65535`);

  const count = width * height * channels;
  const sampleBytes = fullScale > 255 ? 2 : 1;
  const rowBytes = isBitmap ? Math.ceil(width / 8) : width * channels * sampleBytes;
  if (!isText) {
    skipComment();
    // One white-space byte ends the header, or two where Windows wrote it as text.
    at += bytes[at] === 13 && bytes[at + 1] === 10 && bytes.length === at + 2 + rowBytes * height ? 2 : 1;
  }
  if (bytes.length - at < (isText ? count : rowBytes * height)) throw cut();
  const sampleAt = (i: number): number => {
    if (isText) return nextNumber(isBitmap ? 1 : undefined);
    if (!isBitmap) return sampleBytes === 1 ? bytes[at + i] : 256 * bytes[at + 2 * i] + bytes[at + 2 * i + 1];
    const x = i % width;
    return (bytes[at + Math.floor(i / width) * rowBytes + (x >> 3)] >> (7 - (x & 7))) & 1;
  };
  const data = sampleBytes === 2 ? new Uint16Array(count) : new Uint8Array(count);
  for (let i = 0; i < count; i++) {
    const value = sampleAt(i);
    if (value > fullScale) throw damaged(`it holds ${value}, above its largest value of ${fullScale}`);
    // In a bitmap, 1 is ink.
    data[i] = isBitmap ? 255 * (1 - value) : value;
  }
  if (!isText) at += rowBytes * height;
  skipGaps();
  if (magicOf(bytes, at)) throw severalFrames();
  if (isText && isDigit(bytes[at])) throw damaged(`it holds more than ${count} values`);
  const isFull = isBitmap || fullScale === 255 || fullScale === 65_535;
  return { width, height, channels, data, ...(!isFull && { fullScale }) };
}
