import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { findFfmpeg } from '../../src/formats/ffmpeg.js';
import { listSequence, readShownImage } from '../../src/formats/image-sequence.js';
import { openFrames } from '../../src/formats/open-frames.js';
import { writeVideo } from '../../src/formats/video-writer.js';
import { createYuv420Converter } from '../../src/formats/yuv-from-rgb.js';
import { decodeBmp } from '../../src/image/bmp.js';
import { needProgram, python, scratchFolder } from '../helpers/programs.js';
import { collect, ffmpeg, largestGap, makeImage, noiseImage, pixelAt, probe, writeFile, writePng } from './helpers.js';

afterEach(() => vi.unstubAllEnvs());

const readAll = async (path, options) => collect((await openFrames(path, options)).frames());
const numbered = (count, width = 32, height = 24) =>
  Array.from({ length: count }, (_, i) => makeImage(width, height, () => 30 + 20 * i));
const PATTERN = '-f lavfi -i testsrc=s=64x48:r=25';

test.for([
  ['avi', 30000 / 1001],
  ['avi', 1000],
  ['mp4', 30000 / 1001],
  ['mp4', 1000],
  ['mkv', 30000 / 1001],
  ['mkv', 1000],
])('ten numbered frames in %s come back in order, on time', async ([extension, fps], context) => {
  needProgram(context, 'ffmpeg');
  const path = join(scratchFolder(), `ten.${extension}`);
  await writeVideo(path, numbered(10), { fps });
  const source = await openFrames(path);
  const frames = await collect(source.frames());
  expect(frames.map(({ image }) => Math.round((image.data[0] - 30) / 20) + 0)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect(
    largestGap([...frames.map(({ time }) => time * fps), source.duration * fps], [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]),
  ).toBeLessThan(1e-9);
});

test.for([
  ['avi', 'mpeg4'],
  ['mp4', 'h264'],
  ['mkv', 'ffv1'],
])('641 x 481 in %s keeps its size and its colours', async ([extension, codec], context) => {
  needProgram(context, 'ffmpeg');
  const path = join(scratchFolder(), `odd.${extension}`);
  const warnings = [];
  await writeVideo(path, [makeImage(641, 481, (x, _y, c) => (x < 320 ? [200, 40, 90] : [30, 180, 220])[c])], {
    fps: 25,
    onWarning: (text) => warnings.push(text),
  });
  expect(probe(context, path)).toMatchObject({ width: 641, height: 481, codec_name: codec, frames: 1 });
  expect(warnings).toEqual(extension === 'mp4' ? [expect.stringContaining('4:4:4')] : []);
  const [{ image }] = await readAll(path);
  expect(
    largestGap([...pixelAt(image, 9, 9), ...pixelAt(image, 640, 480)], [200, 40, 90, 30, 180, 220]),
  ).toBeLessThanOrEqual(3);
});

test.for([
  [3, Uint8Array, 33],
  [3, Uint16Array, 33],
  [1, Uint8Array, 3],
  [1, Uint16Array, 33],
])('MKV is lossless, case %#', async ([channels, Samples, width], context) => {
  needProgram(context, 'ffmpeg');
  const path = join(scratchFolder(), 'exact.mkv');
  const images = [0, 1].map((seed) => noiseImage(width, 21, seed, { channels, Samples }));
  await writeVideo(path, images, { fps: 25 });
  expect((await readAll(path)).map(({ image }) => image)).toEqual(images);
});

test('our conversion to YUV is BT.601 at any even size', () => {
  const side = fc.integer({ min: 1, max: 20 }).map((half) => 2 * half);
  const property = fc.property(side, side, (width, height) => {
    const image = noiseImage(width, height);
    const lumaOf = ([r, g, b]) => 0.299 * r + 0.587 * g + 0.114 * b;
    const chroma = (channel, scale) => (x, y) =>
      [0, 1, 2, 3]
        .map((i) => pixelAt(image, 2 * x + (i & 1), 2 * y + (i >> 1)))
        .reduce((sum, rgb) => sum + (56 * (rgb[channel] - lumaOf(rgb))) / scale / 255, 128);
    const plane = (step, valueAt) =>
      makeImage(width / step, height / step, valueAt, { channels: 1, Samples: Float32Array }).data;
    const expected = [
      plane(1, (x, y) => 16 + (219 * lumaOf(pixelAt(image, x, y))) / 255),
      plane(2, chroma(2, 1.772)),
      plane(2, chroma(0, 1.402)),
    ];
    for (const [i, actual] of createYuv420Converter(image)(image).entries())
      expect(largestGap(Array.from(actual), expected[i])).toBeLessThan(0.53);
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
});

test('colour range and matrix are honoured', async (context) => {
  const folder = scratchFolder();
  await writePng(
    folder,
    'flat.png',
    makeImage(16, 16, (_x, _y, c) => [230, 60, 20][c]),
  );
  for (const [range, matrix, tag] of [
    ['pc', 'bt601', 'smpte170m'],
    ['tv', 'bt709', 'bt709'],
  ]) {
    ffmpeg(
      context,
      folder,
      `-i flat.png -vf scale=out_range=${range}:out_color_matrix=${matrix} -pix_fmt yuv420p -color_range ${range} -colorspace ${tag} -c:v ffv1 a.mkv`,
    );
    const [{ image }] = await readAll(join(folder, 'a.mkv'));
    expect(largestGap(pixelAt(image, 8, 8), [230, 60, 20])).toBeLessThanOrEqual(3);
  }
});

test('a phone’s rotation is honoured', async (context) => {
  const folder = scratchFolder();
  await writeVideo(join(folder, 'a.mp4'), [makeImage(32, 16, (x, y) => (x < 16 && y < 8 ? 255 : 0))], { fps: 25 });
  // The track's matrix, set to a quarter turn clockwise.
  const bytes = readFileSync(join(folder, 'a.mp4'));
  for (const [i, value] of [0, 65_536, 0, -65_536, 0].entries())
    bytes.writeInt32BE(value, bytes.indexOf('tkhd') + 44 + 4 * i);
  const path = writeFile(folder, 'turned.mp4', bytes);
  expect(Math.abs(probe(context, path).side_data_list[0].rotation)).toBe(90);
  const [{ image }] = await readAll(path);
  expect([image.width, image.height, pixelAt(image, 12, 4)[0] > 200, pixelAt(image, 3, 4)[0] < 50]).toEqual([
    16,
    32,
    true,
    true,
  ]);
});

test('frames of a variable rate keep their timestamps, from a late start, with or without a socket', async (context) => {
  const folder = scratchFolder();
  ffmpeg(
    context,
    folder,
    `${PATTERN} -vf select=not(between(n\\,10\\,14)) -frames:v 15 -vsync passthrough -output_ts_offset 7 -c:v libx264 a.mkv`,
  );
  const expected = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 17, 18, 19];
  const frames = await readAll(join(folder, 'a.mkv'));
  expect(
    largestGap(
      frames.map(({ time }) => 25 * time),
      expected,
    ),
  ).toBeLessThan(1e-9);
  vi.stubEnv('TMPDIR', join(folder, 'absent'));
  const faster = await readAll(join(folder, 'a.mkv'), { fps: 50 });
  expect(
    largestGap([...faster.map(({ time }) => 50 * time), 50 * faster.at(-1).until], [...expected, 20]),
  ).toBeLessThan(1e-9);
  expect(faster.every(({ image }, i) => largestGap(image.data, frames[i].image.data) === 0)).toBe(true);
});

test.for(['a.avi', 'a.mp4', '-movflags +faststart a.mp4', 'a.mkv', 'a.ts'])(
  'the cut video %s is refused',
  async (output, context) => {
    const folder = scratchFolder();
    ffmpeg(context, folder, `${PATTERN} -frames:v 60 -c:v mpeg4 ${output}`);
    const bytes = readFileSync(join(folder, output.split(' ').at(-1)));
    // An AVI is cut between two frames, where ffmpeg notices nothing.
    const length = output === 'a.avi' ? bytes.indexOf('00dc', bytes.length >> 1) : Math.floor(0.7 * bytes.length) | 1;
    await expect(openFrames(writeFile(folder, 'cut.bin', bytes.subarray(0, length)))).rejects.toThrow(
      /cut.bin: the video is cut short/,
    );
  },
);

test('a change of size inside a video, sound alone and text are refused', async (context) => {
  const folder = scratchFolder();
  const parts = ['64x48', '32x32'].map((size) =>
    ffmpeg(context, folder, `${PATTERN} -frames:v 3 -s ${size} -f h264 -`),
  );
  await expect(readAll(writeFile(folder, 'two.h264', Buffer.concat(parts)))).rejects.toThrow(
    /from 64 x 48 to 32 x 32 at frame 3/,
  );
  ffmpeg(context, folder, '-f lavfi -i sine=d=0.1 a.wav');
  await expect(openFrames(join(folder, 'a.wav'))).rejects.toThrow(/no video in this file/);
  await expect(openFrames(writeFile(folder, 'notes.txt', 'A line of text.\n'.repeat(200)))).rejects.toThrow(
    /cannot read this as a video/,
  );
});

test('a failure while writing leaves the earlier video as it was, and nothing else', async (context) => {
  needProgram(context, 'ffmpeg');
  const folder = scratchFolder();
  const path = writeFile(folder, 'out.avi', 'earlier');
  await expect(writeVideo(path, [...numbered(3), noiseImage(8, 8)], { fps: 25 })).rejects.toThrow(
    /size and depth of the first/,
  );
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['out.avi'], 'earlier']);
});

test('TRUTHCAM_FFMPEG is followed, and never passed over', () => {
  vi.stubEnv('TRUTHCAM_FFMPEG', process.execPath);
  expect(findFfmpeg()).toBe(process.execPath);
  vi.stubEnv('TRUTHCAM_FFMPEG', join(scratchFolder(), 'absent'));
  expect(findFfmpeg()).toBeUndefined();
});

test.for([
  [
    ['frm-0000.png', 'frm-0001.png', 'frm-0002.png'],
    ['frm-003.png', 'frm-0003.jpg'],
  ],
  [['frm00.jpg', 'frm01.JPG'], []],
  [['000000.bmp', '000001.bmp'], ['000000_out.png']],
  [['000000-sample.tif', '000001-sample.tif'], []],
  [
    ['cam0-00000-v2.png', 'cam0-00001-v2.png'],
    ['cam1-00000-v2.png', 'cam2-00000-v2.png', 'cam0-00000-v3.png'],
  ],
  [Array.from({ length: 12 }, (_, i) => `f${i}.png`), []],
  [['poster.png'], []],
  [['frm-0001.png'], ['frm-0000.png', 'frm-0002.png']],
])('the sequence %j is found', ([names, others]) => {
  const folder = scratchFolder();
  for (const name of [...names, ...others]) writeFile(folder, name, '');
  expect(listSequence(join(folder, names[0])).map((file) => basename(file))).toEqual(names);
});

test('sequences of PNG, TIFF, BMP and JPEG read as OpenCV reads them', async (context) => {
  const folder = scratchFolder();
  const expected = python(
    context,
    `
import cv2
result = {}
for name, top, shape in [("a.png", 65535, (5, 7, 3)), ("b.tif", 65535, (5, 7, 3)), ("c.tiff", 255, (5, 7)), ("d.bmp", 255, (5, 7, 3)), ("e.bmp", 255, (5, 7)), ("f.jpg", 255, (5, 7, 3))]:
    for index in range(2):
        path = f"{data}/0{index}{name}"
        cv2.imwrite(path, np.random.default_rng(index).integers(0, top, shape).astype("u1" if top == 255 else "u2"))
    image = cv2.imread(path, cv2.IMREAD_UNCHANGED)
    result["00" + name] = image[..., ::-1] if image.ndim == 3 else image`,
    folder,
  );
  for (const [name, second] of Object.entries(expected)) {
    const frames = await readAll(join(folder, name));
    expect(largestGap(Array.from(frames[1].image.data), second), name).toBeLessThanOrEqual(
      name.endsWith('jpg') ? 2 : 0,
    );
  }
});

test('a frame that an optimiser saved as grey joins a colour sequence, and one of another depth is refused', async () => {
  const folder = scratchFolder();
  const first = await writePng(folder, '0.png', noiseImage(2, 1));
  await writePng(
    folder,
    '1.png',
    makeImage(2, 1, (x) => 7 + x, { channels: 1 }),
  );
  expect([...(await readAll(first))[1].image.data]).toEqual([7, 7, 7, 8, 8, 8]);
  copyFileSync(
    await writePng(folder, 'deep.png', noiseImage(2, 1, 0, { Samples: Uint16Array })),
    join(folder, '2.png'),
  );
  await expect(readAll(first)).rejects.toThrow(/2.png: this frame is 16-bit colour, and the first is 8-bit colour/);
});

test('BMP of each depth reads as ffmpeg reads it', async (context) => {
  const folder = scratchFolder();
  await writePng(folder, 'a.png', noiseImage(13, 5));
  const formats = ['bgra', 'rgb565le', 'rgb555le', 'rgb8', 'monob'];
  ffmpeg(context, folder, `-i a.png ${formats.map((format) => `-pix_fmt ${format} ${format}.bmp`).join(' ')}`);
  for (const format of formats) {
    const image = await readShownImage(join(folder, `${format}.bmp`));
    const expected = ffmpeg(
      context,
      folder,
      `-i ${format}.bmp -pix_fmt ${image.channels === 1 ? 'gray' : 'rgb24'} -f rawvideo -`,
    );
    // ffmpeg widens five bits by repeating them, where we round.
    expect(largestGap(Array.from(image.data), expected), format).toBeLessThanOrEqual(format.includes('5') ? 1 : 0);
  }
});

test('a run-length BMP is read, and a cut or huge one refused', () => {
  const header = Buffer.alloc(54);
  header.write('BM');
  for (const [at, value] of [
    [10, 66],
    [14, 40],
    [18, 4],
    [22, 2],
    [28, 8],
    [30, 1],
  ])
    header.writeInt32LE(value, at);
  const palette = [0, 0, 0, 0, 9, 9, 9, 0, 50, 50, 50, 0];
  const bytes = Buffer.concat([header, Buffer.from([...palette, 4, 1, 0, 0, 0, 3, 2, 0, 1, 0, 1, 2, 0, 1])]);
  expect([...decodeBmp(bytes).data]).toEqual([50, 0, 9, 50, 9, 9, 9, 9]);
  expect(() => decodeBmp(bytes.subarray(0, 70))).toThrow(/cut short/);
  bytes.writeInt32LE(100_000, 18);
  expect(() => decodeBmp(bytes)).toThrow(/past the limit/);
});
