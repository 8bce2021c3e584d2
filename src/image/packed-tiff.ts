import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import type { ImageFile } from './image.js';

const TAGS = {
  width: 256,
  height: 257,
  bits: 258,
  photometric: 262,
  channels: 277,
  planar: 284,
  tileWidth: 322,
  extraSamples: 338,
  sampleFormat: 339,
};
const [WHITE_IS_ZERO, BLACK_IS_ZERO, RGB] = [0, 1, 2];
const [SHORT, LONG] = [3, 4];
/** Bytes by type, for the types of whole numbers. */
const TYPE_SIZES: Record<number, number> = { 1: 1, [SHORT]: 2, [LONG]: 4, 16: 8 };

type Tag = keyof typeof TAGS;

/** One image's tags in a TIFF or BigTIFF file. Past the end of the file, it throws a RangeError. */
class Directory {
  private readonly entries = new Map<number, number>();
  private readonly isLittle: boolean;
  /** The bytes of an offset or a count. */
  private readonly word: number;
  readonly next: number;

  constructor(
    private readonly file: Buffer,
    offset?: number,
  ) {
    this.isLittle = file[0] === 0x49;
    this.word = this.read(2, 2) === 43 ? 8 : 4;
    let at = offset ?? this.read(this.word, this.word);
    const countBytes = this.word === 8 ? 8 : 2;
    const count = this.read(at, countBytes);
    at += countBytes;
    for (let i = 0; i < count; i++, at += 4 + 2 * this.word) this.entries.set(this.read(at, 2), at);
    this.next = this.read(at, this.word);
  }

  private read(at: number, size: number): number {
    if (size === 8) return Number(this.isLittle ? this.file.readBigUInt64LE(at) : this.file.readBigUInt64BE(at));
    return this.isLittle ? this.file.readUIntLE(at, size) : this.file.readUIntBE(at, size);
  }

  /** The tag's first value. */
  get(tag: Tag): number | undefined {
    const at = this.entries.get(TAGS[tag]);
    if (at === undefined) return undefined;
    const size = TYPE_SIZES[this.read(at + 2, 2)] ?? 1;
    const value = at + 4 + this.word;
    return this.read(size * this.read(at + 4, this.word) > this.word ? this.read(value, this.word) : value, size);
  }

  /** Gives a tag that is present one value, or none. */
  set(tag: Tag, value?: number): void {
    const at = this.entries.get(TAGS[tag]);
    if (at === undefined) return;
    const write = (number: number, offset: number, size: number): void =>
      void (this.isLittle ? this.file.writeUIntLE(number, offset, size) : this.file.writeUIntBE(number, offset, size));
    const type = (value ?? 0) > 65_535 ? LONG : SHORT;
    this.file.fill(0, at + 2, at + 4 + 2 * this.word);
    write(type, at + 2, 2);
    write(value === undefined ? 0 : 1, at + (this.isLittle ? 4 : this.word), 4);
    write(value ?? 0, at + 4 + this.word, TYPE_SIZES[type]);
  }
}

const isPacked = (directory: Directory): boolean => {
  const bits = directory.get('bits') ?? 1;
  return bits > 8 && bits < 16;
};

/** A TIFF image whose samples are not whole bytes. */
export interface PackedTiff {
  /** The same file, relabelled as 8-bit grey with one pixel for each byte of a row, which libtiff can decompress. */
  asBytes: Buffer;
  /** The image, from that one. */
  unpack(rows: ImageFile): ImageFile;
}

function relabel(directory: Directory): void {
  const pixelBits = (directory.get('bits') ?? 1) * (directory.get('channels') ?? 1);
  for (const tag of ['width', 'tileWidth'] as const)
    directory.set(tag, Math.ceil(((directory.get(tag) ?? 0) * pixelBits) / 8));
  directory.set('bits', 8);
  directory.set('photometric', BLACK_IS_ZERO);
  for (const tag of ['channels', 'planar', 'sampleFormat'] as const) directory.set(tag, 1);
  directory.set('extraSamples');
}

function openPacked(bytes: Buffer): PackedTiff | undefined {
  const first = new Directory(bytes);
  if (!isPacked(first)) return undefined;
  const [width = 0, height = 0, bits = 0, channels = 1, photometric = BLACK_IS_ZERO, planar = 1, sampleFormat = 1] = (
    ['width', 'height', 'bits', 'channels', 'photometric', 'planar', 'sampleFormat'] as const
  ).map((tag) => first.get(tag));
  checkImageSize(width, height);
  const isPlain = photometric === RGB ? channels === 3 || channels === 4 : photometric <= 1 && channels <= 2;
  if (!isPlain || sampleFormat !== 1 || (planar !== 1 && channels > 1)) {
    throw new InputError(
      `its ${bits}-bit samples are signed, in separate planes, or neither grey nor RGB, which is not read. Save it with 16 bits, as grey or RGB.`,
    );
  }
  // libvips wants the relabelled tiles to be a multiple of 16 wide.
  if (((first.get('tileWidth') ?? 0) * bits * channels) % 128 !== 0)
    throw new InputError(
      `its ${bits}-bit samples are in narrow tiles, which are not read. Save it in strips, or with 16 bits.`,
    );
  const asBytes = Buffer.from(bytes);
  relabel(new Directory(asBytes));
  // The second image tells a stack of frames from a thumbnail.
  const second = first.next > 0 && new Directory(asBytes, first.next);
  if (second && isPacked(second)) relabel(second);
  const fullScale = 2 ** bits - 1;
  return {
    asBytes,
    unpack(rows) {
      const data = new Uint16Array(width * height * channels);
      for (let y = 0, out = 0; y < height; y++) {
        // Whatever the file's byte order, the highest bit comes first, and each row starts on a byte.
        for (let i = 0, at = y * rows.width, held = 0, pending = 0; i < width * channels; i++) {
          for (; pending < bits; pending += 8) held = (held << 8) | rows.data[at++];
          pending -= bits;
          const value = (held >> pending) & fullScale;
          data[out++] = photometric === WHITE_IS_ZERO && i % channels === 0 ? fullScale - value : value;
        }
      }
      return { ...rows, width, channels, data, fullScale };
    },
  };
}

/** Undefined unless the file is a TIFF of 9 to 15 bits a sample. */
export function openPackedTiff(bytes: Buffer): PackedTiff | undefined {
  if (!/^(49492[ab]00|4d4d002[ab])$/.test(bytes.toString('hex', 0, 4))) return undefined;
  try {
    return openPacked(bytes);
  } catch (error) {
    // libtiff says what is wrong with a file whose tags cannot be followed.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
