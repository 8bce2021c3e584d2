import { readdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { decodeBmpHeader, isBmp } from '../image/bmp.js';
import { fullScaleOf, hasTransparency, type StoredImage } from '../image/image.js';
import { readImageFile } from '../image/image-file.js';
import { upright } from '../image/orientation.js';
import { InputError, type Warn, within } from '../support/errors.js';
import { checkFrameCount } from '../support/limits.js';
import { nameKey } from '../support/names.js';
import { inputFileSize } from '../support/read-file.js';
import type { FrameSource, TimedFrame } from './frame-source.js';

const DECODED_AHEAD = 2;

export const isImageName = (path: string): boolean => /\.(png|jpe?g|bmp|tiff?|webp|p[bgnp]m)$/i.test(path);

/** Reads an image as viewers show it: upright, and with white at the top of its type. */
export async function readShownImage(path: string, warn?: Warn): Promise<StoredImage> {
  const file = await readImageFile(path);
  if (file.profile) warn?.(`${path}: its ${file.profile} is not applied. Its values are taken as they are stored.`);
  if (warn && hasTransparency(file)) warn(`${path}: its alpha is not applied. Put it on a background first.`);
  const image = upright(file);
  const gain = fullScaleOf(image) / (file.fullScale ?? fullScaleOf(image));
  return gain === 1 ? image : { ...image, data: image.data.map((value) => value * gain + 0.5) };
}

/** One run of digits in a name, taken as the index, and the files of the folder that differ from the name only there. */
function numberingAt(name: string, start: number, digits: string, neighbours: readonly string[]) {
  const [before, after] = [name.slice(0, start), name.slice(start + digits.length)];
  const nameOf = (index: number): string => before + String(index).padStart(digits.length, '0') + after;
  const files = new Map([[Number(digits), name]]);
  for (const other of neighbours) {
    const index = Number(other.slice(before.length, other.length - after.length));
    if (!Number.isInteger(index) || index < 0) continue;
    const expected = nameOf(index);
    if (other === expected || (other.toLowerCase() === expected.toLowerCase() && !files.has(index)))
      files.set(index, other);
  }
  return { digits, files, nameOf };
}

/**
 * The files of the sequence that starts at `first`, whose index is a run of zeros anywhere in its name.
 * Any other image is a sequence of one.
 */
export function listSequence(first: string, warn?: Warn): string[] {
  inputFileSize(first);
  const [folder, typed] = [dirname(first), basename(first)];
  const neighbours = readdirSync(folder);
  // macOS opens a name whose accents are encoded otherwise than on disk, and the other frames would not match that one.
  const name = neighbours.includes(typed)
    ? typed
    : (neighbours.find((own) => nameKey(own) === nameKey(typed)) ?? typed);
  // In `cam0_0000.png` the index is the wider number; between equals, the one that finds more files, or the last.
  const numberings = [...name.matchAll(/\d+/g)]
    .map((match) => numberingAt(name, match.index, match[0], neighbours))
    .filter(({ files }) => files.size > 1)
    .reverse()
    .sort((a, b) => b.digits.length - a.digits.length || b.files.size - a.files.size);
  const numbering = numberings.find(({ digits }) => Number(digits) === 0);
  if (!numbering) {
    const start = numberings[0]?.nameOf(0);
    if (start) warn?.(`${first} is read as a single image. A sequence is named by its frame zero, here ${start}.`);
    return [first];
  }
  const { files, nameOf } = numbering;
  within(first, () => checkFrameCount(files.size));
  return Array.from({ length: files.size }, (_, index) => {
    const file = files.get(index);
    if (file) return join(folder, file);
    const later = [...files.keys()].reduce((least, key) => (key > index && key < least ? key : least), Infinity);
    throw new InputError(
      `${join(folder, nameOf(index))}: this frame is missing, a gap before ${files.get(later)}. ` +
        'Restore it, or number the frames without gaps.',
    );
  });
}

type Size = Pick<StoredImage, 'width' | 'height'>;

const isSameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

function checkSize(size: Size, first: Size, path: string): void {
  if (isSameSize(size, first)) return;
  throw new InputError(
    `${path}: the size changes from ${first.width} x ${first.height} to ${size.width} x ${size.height}. Give all frames one size.`,
  );
}

/** The size in a file's header, or in the decoded image where the header is unreadable. */
async function sizeOf(path: string): Promise<Size> {
  inputFileSize(path);
  try {
    const file = await open(path);
    const { buffer } = await file.read(Buffer.alloc(64), 0, 64, 0).finally(() => file.close());
    if (isBmp(buffer)) return decodeBmpHeader(buffer);
    if (buffer.toString('latin1', 12, 16) === 'IHDR')
      return { width: buffer.readUInt32BE(16), height: buffer.readUInt32BE(20) };
    return (await (await import('sharp')).default(path, { limitInputPixels: false }).metadata()).autoOrient;
  } catch {
    return readShownImage(path);
  }
}

/** Gives a frame the depth and channels of the first, where that loses nothing: PNG optimisers store each as they like. */
function conform(image: StoredImage, first: StoredImage, path: string): StoredImage {
  checkSize(image, first, path);
  const describe = ({ channels, data }: StoredImage): string =>
    `${8 * data.BYTES_PER_ELEMENT}-bit ${channels < 3 ? 'grey' : 'colour'}`;
  if (image.data.constructor !== first.data.constructor || (image.channels >= 3 && first.channels < 3)) {
    throw new InputError(
      `${path}: this frame is ${describe(image)}, and the first is ${describe(first)}. Save all frames alike.`,
    );
  }
  if (image.channels === first.channels) return image;
  const [pixels, channels] = [image.width * image.height, first.channels];
  const data =
    image.data instanceof Uint16Array ? new Uint16Array(pixels * channels) : new Uint8Array(pixels * channels);
  for (let c = 0; c < channels; c++) {
    const isAlpha = channels % 2 === 0 && c === channels - 1;
    const from = isAlpha ? image.channels - 1 : image.channels < 3 ? 0 : c;
    const isAdded = isAlpha && image.channels % 2 === 1;
    for (let i = 0; i < pixels; i++) data[i * channels + c] = isAdded ? 0xffff : image.data[i * image.channels + from];
  }
  return { ...image, channels, data };
}

/** Opens image files as frames at `fps`. Every size is checked before the first frame is given. */
export async function openImages(files: readonly string[], fps: number, warn?: Warn): Promise<FrameSource> {
  const first = await readShownImage(files[0], warn);
  const { width, height } = first;
  for (const file of files.slice(1)) {
    // A PNG's header does not show its orientation.
    if (!isSameSize(await sizeOf(file), first)) checkSize(await readShownImage(file), first, file);
  }
  async function* frames(): AsyncGenerator<TimedFrame> {
    const decoding = [Promise.resolve(first)];
    for (let index = 0; index < files.length; index++) {
      while (decoding.length <= DECODED_AHEAD && index + decoding.length < files.length) {
        const image = readShownImage(files[index + decoding.length]);
        // A failure is reported when its turn comes.
        image.catch(() => undefined);
        decoding.push(image);
      }
      const image = conform((await decoding.shift()) as StoredImage, first, files[index]);
      yield { image, time: index / fps, until: (index + 1) / fps };
    }
  }
  return { width, height, fps, duration: files.length / fps, files, frames };
}
