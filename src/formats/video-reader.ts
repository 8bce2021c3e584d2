import { InputError, type Warn } from '../support/errors.js';
import { startFfmpeg } from './ffmpeg.js';
import { FramePipe } from './frame-pipe.js';
import type { FrameSource, FrameSourceOptions, TimedFrame } from './frame-source.js';
import { createYuvDecoder } from './rgb-from-yuv.js';
import {
  cutVideo,
  type FrameStamp,
  parseStamp,
  probeVideo,
  STAMP_FILTER,
  snapToFrame,
  streamArguments,
  type VideoFacts,
} from './video-probe.js';

/** Formats of more than 8 bits name their byte order; so do the few packed ones of fewer. */
const isDeep = (pixelFormat: string): boolean =>
  /[lb]e$/.test(pixelFormat) && !/^(rgb|bgr)(444|5\d5)/.test(pixelFormat);

/** ffmpeg widens deep YUV to 16 bits by a shift, which leaves white short of full scale. These filters make that up. */
function fullScaleFilters({ first: { pixelFormat }, colour }: VideoFacts): string[] {
  if (!isDeep(pixelFormat) || /^(gray|ya|gbr|bayer|xyz)|rgb|bgr/.test(pixelFormat)) return [];
  const bits = colour.range === 'pc' ? Number(pixelFormat.match(/(9|1[024])[lb]e$/)?.[1] ?? 16) : 8;
  const gain = 65_535 / (65_536 - 2 ** (16 - bits));
  return ['format=rgb48le', `colorchannelmixer=rr=${gain}:gg=${gain}:bb=${gain}`];
}

/** What a file says of its pixels that is not acted on. */
function listCaveats({ first, colour, streams }: VideoFacts): string[] {
  const [read, ...others] = streams.map(({ index, width, height }) => `${index} (${width} x ${height})`);
  const isHdr = ['smpte2084', 'arib-std-b67'].includes(colour.transfer);
  return [
    others.length > 0 &&
      `it holds several video streams. Stream ${read} is read, and not ${others.slice(0, 8).join(', ')}. ` +
        `For another, copy it out with "ffmpeg -i IN -map 0:${streams[1].index} -c copy OUT.mkv".`,
    /^(yuva|gbrap|ya\d)/.test(first.pixelFormat) && 'its alpha is not applied. Put it on a background first.',
    !isHdr &&
      /^(bt2020|smpte4)/.test(colour.primaries) &&
      `it has a wide gamut (${colour.primaries}). Its values are taken as they are stored, as if they were sRGB.`,
    !first.squarePixels && 'its pixels are not square. They are taken as they are stored.',
    first.isInterlaced &&
      'it is interlaced. Both fields of a frame are taken as one instant; deinterlace it first if things move.',
    isHdr && 'it is HDR (PQ or HLG). Its values are taken as they are stored, as if they were sRGB; tone-map it first.',
    first.pixelFormat.startsWith('gray') &&
      colour.range === 'tv' &&
      'it is grey and marked as limited in range. Its values are taken as they are stored.',
  ].filter((caveat) => caveat !== false);
}

type DecodedFrame = Pick<TimedFrame, 'image' | 'release'> & { ticks: number };

/** Pixels come on ffmpeg's output, and each frame's timestamp and size in its log. */
async function* decode(path: string, facts: VideoFacts, warn?: Warn): AsyncGenerator<DecodedFrame> {
  const { first, passthrough } = facts;
  const { width, height } = first;
  const deep = isDeep(first.pixelFormat);
  const channels = first.pixelFormat.startsWith('gray') ? 1 : 3;
  const yuv = createYuvDecoder(facts);
  const plainFormat = channels === 1 ? (deep ? 'gray16le' : 'gray') : deep ? 'rgb48le' : 'rgb24';
  const format = yuv ? first.pixelFormat : plainFormat;
  const stamps: FrameStamp[] = [];
  let wake = (): void => undefined;
  let ended = false;
  // Renumbering keeps the raw output from dropping, or complaining of, frames that share a timestamp.
  const chain = [STAMP_FILTER, 'setpts=N/TB', ...(yuv ? [yuv.filter] : fullScaleFilters(facts))];
  const filters = ['-vf', chain.join(), ...passthrough];
  const imageBytes = width * height * channels * (deep ? 2 : 1);
  const pipe = new FramePipe(yuv?.frameBytes ?? imageBytes);
  const spares = yuv ? [] : pipe.spares;
  const onLog = (line: string): void => {
    const stamp = parseStamp(line);
    if (stamp) stamps.push(stamp);
    wake();
  };
  const socket = await pipe.openSocket();
  const run = startFfmpeg(
    [...streamArguments(path, facts.stream), ...filters, '-pix_fmt', format, '-f', 'rawvideo', '-'],
    onLog,
    socket,
  );
  // ffmpeg holds its own copy of the socket, which ends with it.
  if (socket) socket.destroy();
  else pipe.readFrom(run.child.stdout);
  void run.succeeded.then(() => {
    ended = true;
    wake();
  });
  try {
    let index = 0;
    for (let bytes = await pipe.next(); bytes; bytes = await pipe.next()) {
      while (stamps.length === 0 && !ended) await new Promise<void>((settle) => (wake = settle));
      const stamp = stamps.shift();
      if (!stamp) throw cutVideo(path, `frame ${index} has no timestamp`);
      if (stamp.width !== width || stamp.height !== height) {
        throw new InputError(
          `${path}: the size changes from ${width} x ${height} to ${stamp.width} x ${stamp.height} at frame ${index}. ` +
            'Split the video there, or scale it to one size.',
        );
      }
      const samples = yuv ? (spares.pop() ?? new Uint8Array(imageBytes)) : bytes;
      if (yuv) {
        yuv.toRgb(bytes, samples);
        pipe.spares.push(bytes);
      }
      const unreleased = [samples];
      const data = deep ? new Uint16Array(samples.buffer) : samples;
      const release = (): void => void spares.push(...unreleased.splice(0));
      yield { image: { width, height, channels, data }, ticks: stamp.ticks, release };
      index++;
    }
    if (!(await run.succeeded) || index === 0) throw cutVideo(path, run.errors[0] ?? `it stops at frame ${index}`);
    // The renumbering starts again where the pixel format changes, which is no damage.
    const damage = run.errors.find((error) => !/monotonically increasing dts/.test(error));
    if (damage) warn?.(`${path}: ffmpeg met damage, so some frames may be wrong (${damage}).`);
  } finally {
    pipe.close();
    await run.stop();
  }
}

async function* timeFrames(path: string, facts: VideoFacts, rate: number, warn?: Warn): AsyncGenerator<TimedFrame> {
  const { fps, secondsPerTick, first } = facts;
  const stretch = fps / rate;
  // AVI holds no times of display, and ffmpeg guesses those of reordered frames too early.
  const leastStep = facts.container === 'avi' ? 0.999 / fps : 0;
  let held: Omit<DecodedFrame, 'ticks'> | undefined;
  let time = 0;
  for await (const { ticks, ...frame } of decode(path, facts, warn)) {
    if (held) {
      const stamped = snapToFrame((ticks - first.ticks) * secondsPerTick, fps, secondsPerTick);
      const until = stamped > time + leastStep ? stamped : time + 1 / fps;
      yield { ...held, time: time * stretch, until: until * stretch };
      time = until;
    }
    held = frame;
  }
  if (held) yield { ...held, time: time * stretch, until: Math.max(time, facts.duration) * stretch };
}

/**
 * Opens any video that ffmpeg reads. Frames come upright and in full range, as grey or RGB of 8 or 16 bits,
 * each with its own timestamp.
 * @throws InputError if the file is no video, is a playlist, or is cut short.
 */
export async function openVideo(path: string, { fps, onWarning }: FrameSourceOptions = {}): Promise<FrameSource> {
  const facts = await probeVideo(path);
  for (const caveat of listCaveats(facts)) onWarning?.(`${path}: ${caveat}`);
  const rate = fps ?? facts.fps;
  return {
    width: facts.first.width,
    height: facts.first.height,
    fps: rate,
    duration: facts.duration * (facts.fps / rate),
    files: [path],
    frames: () => timeFrames(path, facts, rate, onWarning),
  };
}
