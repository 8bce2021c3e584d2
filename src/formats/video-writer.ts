import { extname } from 'node:path';
import type { StoredImage } from '../image/image.js';
import { InputError, RunError, type Warn } from '../support/errors.js';
import { produceAtomically } from '../support/produce.js';
import { fileArgument, requireFfmpeg, startFfmpeg } from './ffmpeg.js';
import { createYuv420Converter, suitsYuv420 } from './yuv-from-rgb.js';

export const VIDEO_EXTENSIONS = ['.avi', '.mp4', '.mkv'];

/** MPEG-4 counts time in at most this many ticks a second, and holds no larger picture than this. */
const MPEG4_TICKS = 65_535;
const MPEG4_SIDE = 8191;

/**
 * BT.601 is what the conversion uses, and what readers that ignore this tag assume. Chroma is that of a block's
 * middle; unmarked, H.264 has it half a pixel to the left.
 */
const COLOURS = ['-colorspace', 'smpte170m', '-color_range', 'tv', '-chroma_sample_location', 'center'];

/** The fraction nearest to `fps` whose numerator MPEG-4 can hold, by continued fractions. */
function rateFraction(fps: number): string {
  let [numerator, denominator, previousNumerator, previousDenominator] = [1, 0, 0, 1];
  for (let rest = fps; Math.abs(numerator / denominator - fps) > 1e-12 * fps; rest = 1 / (rest % 1)) {
    const next = Math.floor(rest) * numerator + previousNumerator;
    if (!(next <= MPEG4_TICKS)) break;
    [previousNumerator, numerator] = [numerator, next];
    [previousDenominator, denominator] = [denominator, Math.floor(rest) * denominator + previousDenominator];
  }
  return `${numerator}/${denominator}`;
}

async function hasEncoder(name: string): Promise<boolean> {
  const run = startFfmpeg(['-encoders']);
  let list = '';
  for await (const chunk of run.child.stdout) list += chunk;
  return list.includes(` ${name} `);
}

async function codecArguments(path: string, image: StoredImage, warn?: Warn): Promise<string[]> {
  const { width, height, channels, data } = image;
  const extension = extname(path).toLowerCase();
  if (extension === '.mkv') {
    const deep = data instanceof Uint16Array;
    const format = channels < 3 ? (deep ? 'gray16le' : 'gray') : deep ? 'gbrp16le' : 'bgr0';
    // Version 3 codes slices on several threads, and garbles pictures that are too small to slice.
    const level = Math.min(width, height) >= 16 ? '3' : '1';
    return ['-c:v', 'ffv1', '-level', level, '-g', '1', '-pix_fmt', format, '-color_range', 'pc', '-f', 'matroska'];
  }

  if (extension === '.mp4' && (await hasEncoder('libx264'))) {
    const isOdd = width % 2 === 1 || height % 2 === 1;
    if (isOdd)
      warn?.(`${path}: ${width} x ${height} is an odd size, so it is stored as 4:4:4, which some players lack.`);
    const format = isOdd ? 'yuv444p' : 'yuv420p';
    return ['-c:v', 'libx264', '-preset', 'veryfast', '-crf', '16', '-pix_fmt', format, ...COLOURS, '-f', 'mp4'];
  }
  if (Math.max(width, height) > MPEG4_SIDE) {
    throw new InputError(
      `${path}: MPEG-4 holds ${MPEG4_SIDE} pixels a side, not ${width} x ${height}. Write .mkv or .png.`,
    );
  }
  return ['-c:v', 'mpeg4', '-q:v', '2', '-threads', '1', '-pix_fmt', 'yuv420p', ...COLOURS, '-f', extension.slice(1)];
}

function rawFormat({ channels, data }: StoredImage): string {
  const formats =
    data instanceof Uint16Array ? ['gray16le', 'ya16le', 'rgb48le', 'rgba64le'] : ['gray', 'ya8', 'rgb24', 'rgba'];
  return formats[channels - 1];
}

/** Starts ffmpeg for frames like `first`. `pack` copies a frame into the bytes that it expects. */
async function startEncoder(path: string, temporaryPath: string, first: StoredImage, fps: number, warn?: Warn) {
  const codec = await codecArguments(path, first, warn);
  const converts = codec.includes('yuv420p') && suitsYuv420(first);
  const picture = converts ? ['-pix_fmt', 'yuv420p', ...COLOURS] : ['-pix_fmt', rawFormat(first)];
  const run = startFfmpeg([
    ...['-f', 'rawvideo', ...picture, '-video_size', `${first.width}x${first.height}`, '-framerate', rateFraction(fps)],
    // Without `full_chroma_inp`, the last column of an odd width takes its colour from the first.
    ...['-i', 'pipe:0', '-sws_flags', 'bicubic+accurate_rnd+full_chroma_inp'],
    ...[...codec, '-fflags', '+bitexact', '-y', fileArgument(temporaryPath)],
  ]);
  const copy = ({ data }: StoredImage): Uint8Array[] => [
    new Uint8Array(data.buffer, data.byteOffset, data.byteLength).slice(),
  ];
  return { run, first, pack: converts ? createYuv420Converter(first) : copy };
}

/**
 * Writes frames of one size as a video, whole or not at all: MPEG-4 in `.avi`, H.264 in `.mp4`, or lossless FFV1 in
 * `.mkv`. Each frame is encoded while the next is made. The size is never changed, and no frame is read after the next
 * is asked for.
 */
export async function writeVideo(
  path: string,
  frames: AsyncIterable<StoredImage> | Iterable<StoredImage>,
  { fps, onWarning }: { fps: number; onWarning?: Warn },
): Promise<void> {
  const extension = extname(path).toLowerCase();
  if (!VIDEO_EXTENSIONS.includes(extension)) throw new InputError(`${path}: end the name in .avi, .mp4 or .mkv.`);
  // Matroska counts milliseconds, and readers of AVI take a faster rate for a damaged header.
  const fastest = extension === '.mp4' ? MPEG4_TICKS : 1000;
  if (!(fps >= 0.001 && fps <= fastest)) {
    throw new InputError(`${path}: ${extension} holds 0.001 to ${fastest} frames a second, not ${fps}. Write .png.`);
  }
  requireFfmpeg();
  await produceAtomically(path, async (temporaryPath) => {
    let encoder: Awaited<ReturnType<typeof startEncoder>> | undefined;
    let sent: Promise<unknown> = Promise.resolve();
    try {
      for await (const image of frames) {
        encoder ??= await startEncoder(path, temporaryPath, image, fps, onWarning);
        const { run, first, pack } = encoder;
        if (image.width !== first.width || image.data.byteLength !== first.data.byteLength) {
          throw new InputError(`${path}: a video's frames must all have the size and depth of the first.`);
        }
        const chunks = pack(image);
        if (await sent) break;
        sent = Promise.all(chunks.map((chunk) => new Promise((settle) => run.child.stdin.write(chunk, settle)))).then(
          (errors) => errors.some(Boolean),
        );
      }
      if (!encoder) throw new InputError(`${path}: there is no frame to write.`);
      const { run } = encoder;
      run.child.stdin.end();
      // Some releases report a full disk in the log alone.
      if (!(await run.succeeded) || run.errors.length > 0) {
        throw new RunError(`Cannot write ${path}: ffmpeg failed (${run.errors[0] ?? 'it was stopped'}).`);
      }
    } finally {
      await encoder?.run.stop();
    }
  });
}
