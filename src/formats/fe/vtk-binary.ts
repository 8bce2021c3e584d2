import { inflateSync } from 'node:zlib';
import { InputError } from '../../support/errors.js';
import { LARGEST_RATIO } from '../../support/limits.js';
import { decodeNumbers, sizeOf } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';

/** How a VTK XML file packs its binary arrays. */
export interface VtkPacking {
  headerType: 'u4' | 'u8';
  littleEndian: boolean;
  compressor?: string;
}

const damaged = (): InputError => new InputError(`its data is cut or damaged. ${CUT_MEND}`);

/** Writers encode an array's header with its data or apart from it, so padding can stand in the middle. */
export function decodeBase64(text: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (let start = 0; start < text.length; ) {
    const padding = text.indexOf('=', start);
    const end = padding < 0 ? text.length : padding;
    if (end - start >= 2 ** 29 - 24)
      throw new InputError('it is past the limit of 512 MB. Save it as appended raw data.');
    parts.push(Buffer.from(text.toString('latin1', start, end), 'base64'));
    start = end + 1;
  }
  return Buffer.concat(parts);
}

function expandLz4(block: Uint8Array, size: number): Uint8Array {
  const out = new Uint8Array(size);
  let from = 0;
  let to = 0;
  const lengthOf = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = block[from++] === 255) length += block[from];
    if (!(to + length <= size)) throw damaged();
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = lengthOf(token >> 4);
    if (from + literals > block.length) throw damaged();
    for (const end = to + literals; to < end; ) out[to++] = block[from++];
    if (from === block.length) break;
    const distance = block[from] | (block[from + 1] << 8);
    from += 2;
    if (distance === 0 || distance > to) throw damaged();
    for (const end = to + lengthOf(token & 15) + 4; to < end; to++) out[to] = out[to - distance];
  }
  if (to !== size) throw damaged();
  return out;
}

function expandZlib(block: Uint8Array, size: number): Uint8Array {
  try {
    return inflateSync(block, { maxOutputLength: Math.max(size, 1) });
  } catch {
    throw damaged();
  }
}

const EXPANDERS = new Map([
  ['vtkZLibDataCompressor', expandZlib],
  ['vtkLZ4DataCompressor', expandLz4],
]);

/** The bytes of an array, from its header and blocks. `checkSize` sees their number before they are expanded. */
export function unpackArray(packed: Buffer, packing: VtkPacking, checkSize: (bytes: number) => void): Uint8Array {
  const { headerType, littleEndian, compressor } = packing;
  let at = 0;
  const take = (length: number): Buffer => {
    if (!(at + length <= packed.length)) throw damaged();
    at += length;
    return packed.subarray(at - length, at);
  };
  const header = (count: number): Float64Array =>
    decodeNumbers(take(count * sizeOf(headerType)), headerType, littleEndian);
  if (!compressor) {
    const [size] = header(1);
    checkSize(size);
    return take(size);
  }
  const expand = EXPANDERS.get(compressor);
  if (!expand)
    throw new InputError(`${compressor.slice(0, 60)} is not read. Save the file with zlib, LZ4 or no compression.`);
  const [blockCount, blockSize, lastSize] = header(3);
  const packedSizes = header(blockCount);
  const size = blockCount === 0 ? 0 : (blockCount - 1) * blockSize + (lastSize || blockSize);
  checkSize(size);
  if (size > LARGEST_RATIO * packed.length) throw damaged();
  if (size >= 2 ** 31) throw new InputError('it is past the limit of 2 GB. Use a coarser mesh.');
  const bytes = new Uint8Array(size);
  for (const [block, packedSize] of packedSizes.entries()) {
    const length = block < blockCount - 1 ? blockSize : size - block * blockSize;
    const expanded = expand(take(packedSize), length);
    if (expanded.length !== length) throw damaged();
    bytes.set(expanded, block * blockSize);
  }
  return bytes;
}
