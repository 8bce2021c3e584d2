import type { ZlibOptions } from 'fflate';
import { crc32 } from '../support/crc32.js';
import type { StoredImage } from './image.js';

/** Up to this size, an image is encoded sooner than sharp can set up a pipeline for it. */
export const SMALL_IMAGE_BYTES = 65_536;

/** Up to this level, time counts for more than size. */
const QUICK_LEVEL = 2;

const SIGNATURE = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');
/** By the count of channels. */
const COLOUR_TYPES = [0, 4, 2, 6];

function chunk(name: string, content: Uint8Array): Buffer {
  const bytes = Buffer.alloc(content.length + 12);
  bytes.writeUInt32BE(content.length);
  bytes.write(name, 4, 'latin1');
  bytes.set(content, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), content.length + 8);
  return bytes;
}

/** Whether so few bytes repeat those of the pixel before that searching for repeats would cost more than it saves. */
function isNoisy(samples: Uint8Array, pixelBytes: number): boolean {
  let repeats = 0;
  for (let i = pixelBytes; i < samples.length; i++) if (samples[i] === samples[i - pixelBytes]) repeats++;
  return repeats < samples.length / 4;
}

export async function encodeSmallPng({ width, height, channels, data }: StoredImage, level: number): Promise<Buffer> {
  // Node's own zlib gives other bytes from release to release.
  const { zlibSync } = await import('fflate');
  const header = Buffer.alloc(13);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  header.set([8 * data.BYTES_PER_ELEMENT, COLOUR_TYPES[channels - 1]], 8);
  const samples = Buffer.from(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  if (data instanceof Uint16Array) samples.swap16();
  // Each row starts with its filter, which is 0 for none.
  const rowBytes = samples.length / height;
  const rows = Buffer.alloc(samples.length + height);
  for (let row = 0; row < height; row++)
    samples.copy(rows, row * (rowBytes + 1) + 1, row * rowBytes, (row + 1) * rowBytes);
  const effort = level <= QUICK_LEVEL && isNoisy(samples, channels * data.BYTES_PER_ELEMENT) ? 0 : level;
  const chunks = [
    chunk('IHDR', header),
    chunk('IDAT', zlibSync(rows, { level: effort as ZlibOptions['level'] })),
    chunk('IEND', Buffer.alloc(0)),
  ];
  return Buffer.concat([SIGNATURE, ...chunks]);
}
