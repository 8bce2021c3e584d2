// What ffmpeg does by itself to the videos that people have, and what truthcam makes of it.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openFrames } from '../../src/formats/open-frames.js';
import { writeVideo } from '../../src/formats/video-writer.js';
import { Random } from '../../src/math/random.js';
import { needProgram, scratchFolder } from '../helpers/programs.js';
import { overPixels, worstError } from '../helpers/scenes.js';
import { collect, ffmpeg, largestGap, makeImage, pixelAt, probe, writeFile } from './helpers.js';

/** Twenty frames, of which frame k has the luma 20 + 10 k. */
const COUNTING = '-f lavfi -i color=s=64x48:r=25:d=0.8,format=yuv420p,geq=lum=20+10*N:cb=128:cr=128';
const H264 = '-c:v libx264 -qp 1';
const range = (start, end) => Array.from({ length: end - start }, (_, i) => start + i);

async function read(folder, name) {
  const warnings = [];
  const source = await openFrames(join(folder, name), { onWarning: (text) => warnings.push(text) });
  const frames = await collect(source.frames());
  const inFrames = (seconds) => Number((25 * seconds).toFixed(6));
  return {
    images: frames.map(({ image }) => image),
    numbers: frames.map(({ image }) => Math.round(((image.data[0] * 219) / 255 - 4) / 10) + 0),
    times: frames.map(({ time }) => inFrames(time)),
    length: inFrames(source.duration),
    warnings,
  };
}

test('joined recordings play one after the other, and a true gap is kept', async (context) => {
  const folder = scratchFolder();
  const [early, late] = [0, 100].map((offset) =>
    ffmpeg(context, folder, `${COUNTING} -c:v mpeg2video -q:v 1 -output_ts_offset ${offset + 1} -f mpegts -`),
  );
  writeFile(folder, 'joined.ts', Buffer.concat([early, early]));
  const numbers = [...range(0, 20), ...range(0, 20)];
  expect(await read(folder, 'joined.ts')).toMatchObject({ numbers, times: range(0, 40), length: 40 });
  writeFile(folder, 'gap.ts', Buffer.concat([early, late]));
  expect(await read(folder, 'gap.ts')).toMatchObject({ times: [...range(0, 20), ...range(2500, 2520)], length: 2520 });
});

test('reordered frames copied into AVI, an edit list, a cover and earlier sound leave each frame its time', async (context) => {
  const folder = scratchFolder();
  ffmpeg(context, folder, `${COUNTING} ${H264} -x264-params b-adapt=0:scenecut=0 a.mp4 -frames:v 1 -s 16x16 cover.png`);
  for (const [name, first, line] of [
    ['copied.avi', 0, '-i a.mp4 -c copy -bsf:v h264_mp4toannexb'],
    ['edited.mp4', 5, '-ss 0.2 -i a.mp4 -c copy'],
    ['covered.mp4', 0, '-i cover.png -i a.mp4 -map 0 -map 1 -c copy -disposition:0 attached_pic'],
    ['sound.mp4', 0, '-itsoffset 1 -i a.mp4 -f lavfi -i sine=d=3 -c:v copy'],
  ]) {
    ffmpeg(context, folder, `${line} ${name}`);
    const expected = { numbers: range(first, 20), times: range(0, 20 - first), length: 20 - first, warnings: [] };
    expect(await read(folder, name), name).toMatchObject(expected);
  }
});

test('a change of pixel format is no damage', async (context) => {
  const folder = scratchFolder();
  const parts = ['yuv420p', 'yuv444p'].map((format) =>
    ffmpeg(context, folder, `${COUNTING} ${H264} -pix_fmt ${format} -f h264 -`),
  );
  writeFile(folder, 'two.h264', Buffer.concat(parts));
  expect(await read(folder, 'two.h264')).toMatchObject({ times: range(0, 40), warnings: [] });
});

test.for([
  ['tv', 64, 940],
  ['pc', 0, 1023],
])('10-bit video of range %s spans the whole 16 bits', async ([name, black, white], context) => {
  const folder = scratchFolder();
  const lumas = [black, (2 * black + white) / 3, white, white];
  writeFile(folder, 'a.yuv', Uint16Array.from([...lumas, ...lumas, 512, 512, 512, 512]));
  const tag = `-color_range ${name}`;
  ffmpeg(context, folder, `-f rawvideo -s 4x2 -pix_fmt yuv420p10le ${tag} -i a.yuv -c:v ffv1 ${tag} a.mkv`);
  const [image] = (await read(folder, 'a.mkv')).images;
  const greens = [0, 1, 2].map((x) => pixelAt(image, x, 0)[1]);
  // Half a step of the source.
  expect(largestGap(greens, [0, 21_845, 65_535])).toBeLessThan(32);
});

test.for([
  [/interlaced/, `${H264} -flags +ildct+ilme -vf setfield=tff`],
  [/HDR/, `${H264} -color_trc arib-std-b67`],
  [/not square/, `${H264} -vf setsar=4/3`],
  [/limited in range/, '-c:v ffv1 -vf extractplanes=y -color_range tv'],
])('what is not acted on is said: %s', async ([warning, options], context) => {
  const folder = scratchFolder();
  ffmpeg(context, folder, `${COUNTING} -frames:v 2 ${options} a.mkv`);
  expect((await read(folder, 'a.mkv')).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a playlist or a script is refused, and an odd name is only a name', async (context) => {
  const folder = scratchFolder();
  ffmpeg(context, folder, `${COUNTING} ${H264} private.mp4 -f hls list.m3u8`);
  writeFile(folder, 'clip.avi', 'ffconcat version 1.0\nfile private.mp4\n');
  for (const name of ['clip.avi', 'list.m3u8']) await expect(read(folder, name)).rejects.toThrow(/list of other files/);
  writeFile(folder, 'clip.avs', 'Version()\n');
  await expect(read(folder, 'clip.avs')).rejects.toThrow(/clip.avs: this is a script/);
  const name = '-concat,%03d [1].mkv';
  await writeVideo(join(folder, name), [makeImage(16, 16, () => 5)], { fps: 25 });
  expect((await read(folder, name)).images[0].data[0]).toBe(5);
});

test.for([Uint8Array, Uint16Array])('H.264 says where its chroma lies, case %#', async (Samples, context) => {
  needProgram(context, 'ffmpeg');
  const folder = scratchFolder();
  const top = Samples === Uint8Array ? 255 : 65_535;
  const bump = (x) => Math.exp(-(((x - 30) / 5) ** 2));
  const image = makeImage(64, 16, (x, _y, c) => top * (c === 0 ? 0.2 + 0.7 * bump(x) : 0.2), { Samples });
  await writeVideo(join(folder, 'a.mp4'), [image], { fps: 25 });
  const reds = [...ffmpeg(context, folder, '-i a.mp4 -vf extractplanes=v -f rawvideo -').subarray(0, 32)];
  const sum = (weight) => reds.reduce((total, value, i) => total + (value - 128) * weight(i), 0);
  expect(probe(context, join(folder, 'a.mp4')).chroma_location).toBe('center');
  expect(Math.abs(sum((i) => 2 * i + 0.5) / sum(() => 1) - 30)).toBeLessThan(0.15);
});

/** RGB from Y, Cb and Cr by the standards' own formulas, with `red` and `blue` as those colours' shares of luma. */
function rgbOf([y, cb, cr], [red, blue], isFull) {
  const luma = isFull ? y : ((y - 16) * 255) / 219;
  const [r, b] = [
    [cr, red],
    [cb, blue],
  ].map(([chroma, share]) => luma + (2 * (1 - share) * (chroma - 128) * 255) / (isFull ? 255 : 224));
  return [r, (luma - red * r - blue * b) / (1 - red - blue), b].map((value) => Math.min(Math.max(value, 0), 255));
}

test.for([
  ['bt709', 'tv', [0.2126, 0.0722], [70, 38]],
  ['smpte170m', 'tv', [0.299, 0.114], [33, 17]],
  ['bt709', 'pc', [0.2126, 0.0722], [16, 2]],
])('8-bit 4:2:0 in %s and %s range is rounded to the nearest level', async ([matrix, range, shares, size], context) => {
  const [folder, [width, height], random] = [scratchFolder(), size, new Random(1)];
  const [across, down] = size.map((side) => Math.ceil(side / 2));
  const planes = new Uint8Array(width * height + 2 * across * down).map(() => random.index(256));
  writeFile(folder, 'frame.yuv', planes);
  const tags = `-colorspace ${matrix} -color_range ${range}`;
  ffmpeg(
    context,
    folder,
    `-f rawvideo -pix_fmt yuv420p -s ${width}x${height} ${tags} -i frame.yuv -c:v ffv1 ${tags} a.mkv`,
  );
  const expected = overPixels(size, (x, y) => {
    const chroma = width * height + (y >> 1) * across + (x >> 1);
    return rgbOf([planes[y * width + x], planes[chroma], planes[chroma + across * down]], shares, range === 'pc');
  });
  expect(worstError((await read(folder, 'a.mkv')).images[0].data, expected)).toBeLessThan(0.55);
});

test('joined recordings of another matrix and range each keep their colours', async (context) => {
  const folder = scratchFolder();
  const parts = [
    ['bt709', 'tv', 'yuv420p'],
    ['smpte170m', 'tv', 'yuv420p'],
    ['smpte170m', 'pc', 'yuvj420p'],
  ].map(([matrix, range, format]) => {
    const colour = `color=0x30c060:s=64x48:r=25:d=0.08,format=rgb24,scale=out_color_matrix=${matrix}:out_range=${range},format=${format}`;
    return ffmpeg(
      context,
      folder,
      `-f lavfi -i ${colour} ${H264} -colorspace ${matrix} -color_range ${range} -f h264 -`,
    );
  });
  writeFile(folder, 'three.h264', Buffer.concat(parts));
  const { images } = await read(folder, 'three.h264');
  expect(images).toHaveLength(6);
  // Taking BT.601 for BT.709 would be off by 20 levels.
  for (const { data } of images) expect(worstError(data.subarray(0, 3), [0x30, 0xc0, 0x60])).toBeLessThanOrEqual(4);
});
