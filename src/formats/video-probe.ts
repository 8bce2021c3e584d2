import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { OTHER_IMAGES } from '../image/other-images.js';
import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { refuseOtherFormats } from '../support/other-formats.js';
import { inputFileSize } from '../support/read-file.js';
import { inputArguments, startFfmpeg } from './ffmpeg.js';
import { FIRST_STREAM, NO_VIDEOS, StreamList, type VideoStream } from './video-streams.js';

/** What ffmpeg's `showinfo` filter says of one decoded frame, after any rotation. */
export interface FrameStamp {
  ticks: number;
  width: number;
  height: number;
  pixelFormat: string;
  squarePixels: boolean;
  isInterlaced: boolean;
}

export interface VideoFacts {
  /** The stream that is read, as `-map` names it. */
  stream: string;
  /** Every video stream, the one that is read first. */
  streams: VideoStream[];
  first: FrameStamp;
  /** As ffmpeg names them: `tv` or `pc`, and such as `bt709`. Each may be `unknown`. */
  colour: { range: string; matrix: string; primaries: string; transfer: string };
  container: string;
  secondsPerTick: number;
  fps: number;
  /** Seconds from the first frame to the end of the last. */
  duration: number;
  /** The option that keeps every frame as it is. It has had two names. */
  passthrough: string[];
}

export const STAMP_FILTER = 'showinfo=checksum=0';

/** Lists of other files, which ffmpeg knows by their content whatever their names. */
const PLAYLISTS = ['concat', 'hls', 'applehttp', 'dash', 'imf'];

/**
 * Opens one stream. Where its clock starts again, as in joined recordings, ffmpeg carries it on.
 * With the threshold left as it is, ffmpeg would close every gap of ten seconds too.
 */
export const streamArguments = (path: string, stream: string): string[] => [
  ...['-dts_delta_threshold', '1e9', ...inputArguments(path)],
  ...['-map', stream],
];

export function parseStamp(line: string): FrameStamp | undefined {
  // A title or comment in the file is logged too, and must not pass for a frame.
  if (/^\[info\] /.test(line)) return undefined;
  const match = line.match(/\bn: *\d+ pts: *(\S+) pts_time:.* fmt:(\w+) .*sar:(\d+)\/(\d+) s:(\d+)x(\d+)/);
  if (!match) return undefined;
  const [ticks, , across, down, width, height] = match.slice(1).map(Number);
  const squarePixels = across === 0 || across === down;
  return { ticks, width, height, pixelFormat: match[2], squarePixels, isInterlaced: / i:[TB] /.test(line) };
}

export const cutVideo = (path: string, sign: string): InputError =>
  new InputError(`${path}: the video is cut short or damaged (${sign}). Copy or export it again.`);

const CUT_SIGNS = /partial file|ended prematurely|moov atom not found|truncat|end of file|corrupt/i;

function unreadable(path: string, errors: readonly string[]): InputError {
  if (errors.some((error) => /Decoder \(codec .*\) not found|no decoder found/i.test(error))) {
    return new InputError(
      `${path}: this ffmpeg has no decoder for its codec. Export it as H.264 or as images from the program that recorded it.`,
    );
  }
  const sign = errors.find((error) => CUT_SIGNS.test(error));
  if (sign) return cutVideo(path, sign);
  if (errors.some((error) => /matches no streams/.test(error))) {
    return new InputError(`${path}: there is no video in this file. Name a video, or the first image of a sequence.`);
  }
  return new InputError(
    `${path}: ffmpeg cannot read this as a video (${errors[0] ?? 'it holds no frame'}). ` +
      'If the file is cut short, copy it again.',
  );
}

/** ffmpeg plays an AVI or a transport stream that is cut between two frames without a word, so their sizes are checked. */
async function checkWhole(path: string, container: string, size: number): Promise<void> {
  if (container === 'mpegts' && [188, 192, 204].every((packet) => size % packet !== 0)) {
    throw cutVideo(path, 'its last packet is incomplete');
  }
  if (container !== 'avi') return;
  const file = await open(path);
  try {
    const header = Buffer.alloc(8);
    for (let start = 0; start + 8 <= size; ) {
      await file.read(header, 0, 8, start);
      const length = header.readUInt32LE(4);
      // A writer that cannot seek leaves the length open.
      if (header.toString('latin1', 0, 4) !== 'RIFF' || length === 0 || length === 0xffffffff) return;
      if (start + 8 + length > size) throw cutVideo(path, `it has ${size} of ${start + 8 + length} bytes`);
      start += 8 + length + (length & 1);
    }
  } finally {
    await file.close();
  }
}

async function decodeFirstFrame(path: string, stream: string, onLog?: (line: string) => void) {
  const found = { first: undefined as FrameStamp | undefined, container: '', secondsPerTick: 0, fps: 0 };
  let colour: RegExpMatchArray | null | undefined;
  const args = ['-threads', '1', ...streamArguments(path, stream), '-vf', STAMP_FILTER, '-frames:v', '1'];
  const run = startFfmpeg([...args, '-f', 'null', '-'], (line) => {
    onLog?.(line);
    found.first ??= parseStamp(line);
    found.container ||= line.match(/^\[info\] Input #0, (\w+)/)?.[1] ?? '';
    colour ??= line.match(
      /^(?!\[info\] ).*color_range:(\S+) color_space:(\S+) .*color_primaries:(\S+) .*color_trc:(\S+)/,
    );
    const rates = line.match(/^\[Parsed_showinfo.* config in time_base: (\d+)\/(\d+), frame_rate: (\d+)\/(\d+)/);
    if (!rates) return;
    found.secondsPerTick = Number(rates[1]) / Number(rates[2]);
    found.fps = Number(rates[3]) / Number(rates[4]);
  });
  await run.succeeded;
  // ffmpeg would show a text file as a video of a terminal.
  if (found.container === 'tty') throw unreadable(path, ['it is text']);
  if (PLAYLISTS.includes(found.container))
    throw new InputError(`${path}: this is a list of other files, not a video. Join them into one, and name that.`);
  if (!found.first) throw unreadable(path, run.errors);
  const [range, matrix, primaries, transfer] = [1, 2, 3, 4].map((group) => colour?.[group] ?? 'unknown');
  return { ...found, first: found.first, colour: { range, matrix, primaries, transfer } };
}

/** The earliest and latest of a run of timestamps, and how long the latest lasts. */
class Span {
  start = Number.POSITIVE_INFINITY;
  last = Number.NEGATIVE_INFINITY;
  lastLength = 0;

  add(ticks: number, length: number): void {
    this.start = Math.min(this.start, ticks);
    if (ticks >= this.last) [this.last, this.lastLength] = [ticks, length];
  }
}

/** Reads every packet without decoding it, which is quick and finds the true length, whatever the header claims. */
async function scanPackets(path: string, stream: string) {
  const run = startFfmpeg([...streamArguments(path, stream), '-c', 'copy', '-copytb', '1', '-f', 'framecrc', '-']);
  const [decoded, shown] = [new Span(), new Span()];
  let isBefore51 = false;
  let [secondsPerTick, count, allStamped, endsCorrupt] = [0, 0, true, false];
  for await (const line of createInterface({ input: run.child.stdout })) {
    const base = line.match(/^#tb 0: (\d+)\/(\d+)/);
    if (base) secondsPerTick = Number(base[1]) / Number(base[2]);
    const library = line.match(/^#software: Lavf(\d+)\.(\d+)/);
    if (library) isBefore51 = 100 * Number(library[1]) + Number(library[2]) < 5927;
    if (line.startsWith('#')) continue;
    const [, dts, pts, length] = line.split(',').map(Number);
    const flags = Number(line.match(/F=(0x\w+)/)?.[1] ?? 0);
    endsCorrupt = (flags & 2) !== 0;
    const isDiscarded = (flags & 4) !== 0;
    if (isDiscarded) continue;
    count++;
    if (Number.isSafeInteger(dts)) decoded.add(dts, length);
    if (Number.isSafeInteger(pts)) shown.add(pts, length);
    else allStamped = false;
  }
  const succeeded = await run.succeeded;
  const sign = endsCorrupt ? 'its last frame is incomplete' : run.errors.find((error) => CUT_SIGNS.test(error));
  if (sign) throw cutVideo(path, sign);
  if (!succeeded || count === 0) throw unreadable(path, run.errors);
  return { span: allStamped ? shown : decoded, allStamped, secondsPerTick, count, isBefore51 };
}

/** Moves a time that a container has rounded, such as to Matroska's milliseconds, back onto its frame. */
export function snapToFrame(seconds: number, fps: number, secondsPerTick: number): number {
  const nearest = Math.round(seconds * fps) / fps;
  return Math.abs(seconds - nearest) <= Math.min(1.01 * secondsPerTick, 0.25 / fps) ? nearest : seconds;
}

/** Finds a video's size, rate and length, and refuses one that is cut short. */
export async function probeVideo(path: string): Promise<VideoFacts> {
  const size = inputFileSize(path);
  // A build with AviSynth or VapourSynth knows these by their names, and runs them.
  if (/\.(avs|vpy)$/i.test(path))
    throw new InputError(`${path}: this is a script, and none is run. Save its frames as a video, and name that.`);
  refuseOtherFormats(path, NO_VIDEOS);
  const list = new StreamList();
  const probe = (stream: string, onLog?: (line: string) => void) =>
    Promise.allSettled([decodeFirstFrame(path, stream, onLog), scanPackets(path, stream)]);
  // Nearly every file has one video stream, so the run that lists them reads the first as well.
  const tried = await probe(FIRST_STREAM, (line) => list.readLog(line));
  const streams = list.ranked();
  const stream = streams.length > 1 ? `0:${streams[0].index}` : FIRST_STREAM;
  const [head, packets] = stream === FIRST_STREAM ? tried : await probe(stream);
  if (head.status === 'rejected') refuseOtherFormats(path, OTHER_IMAGES);
  if (head.status === 'rejected') throw head.reason;
  if (packets.status === 'rejected') throw packets.reason;
  const { first, colour, container, secondsPerTick } = head.value;
  await checkWhole(path, container, size);
  checkImageSize(first.width, first.height);

  const { span, allStamped, count, secondsPerTick: packetTick } = packets.value;
  // Packets before the first frame that can be decoded do not count.
  const start = allStamped && container !== 'avi' ? first.ticks * secondsPerTick : span.start * packetTick;
  const spread = Math.max(0, span.last * packetTick - start) || 0;
  const meanFps = spread > 0 ? (count - 1) / spread : 25;
  // For irregular frames ffmpeg may give the clock's rate in place of a frame rate.
  const isClockRate = head.value.fps > 240 && head.value.fps > 4 * meanFps && spread > 0;
  const fps = head.value.fps > 0 && !isClockRate ? head.value.fps : Math.max(1, Math.round(meanFps));
  const lastTime = snapToFrame(spread, fps, secondsPerTick);
  const lastFrames = Math.max(1, Math.round(span.lastLength * packetTick * fps));
  const passthrough = [packets.value.isBefore51 ? '-vsync' : '-fps_mode', 'passthrough'];
  const duration = (Math.round(lastTime * fps) + lastFrames) / fps;
  return { stream, streams, first, colour, container, secondsPerTick, fps, passthrough, duration };
}
