import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decodeImage, encodePng, readImage, toSharp } from '../../src/image/image-file.js';
import { largestGap, noiseImage, writeFile } from '../camcorder/helpers.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';

test.for([1, 2, 3, 4])('a PNG of %i channels comes back as it was, at both depths', async (channels) => {
  for (const Samples of [Uint8Array, Uint16Array]) {
    const image = noiseImage(7, 5, 0, { channels, Samples });
    expect(await decodeImage(await encodePng(image))).toEqual(image);
  }
});

test('a colour profile and an orientation tag change no value, as in OpenCV', async (context) => {
  const folder = scratchFolder();
  const paths = [];
  for (const [name, Samples] of [
    ['a [1].png', Uint8Array],
    ['deep.png', Uint16Array],
    ['deep.tiff', Uint16Array],
    ['a.webp', Uint8Array],
  ]) {
    const tagged = (await toSharp(noiseImage(7, 5, 0, { Samples })))
      .withMetadata({ orientation: name.endsWith('tiff') ? 1 : 6 })
      .withIccProfile('p3')
      .toFormat(name.split('.')[1], { lossless: true, compression: 'lzw' });
    paths.push(writeFile(folder, name, await tagged.toBuffer()));
    expect((await sharp(readFileSync(paths.at(-1))).metadata()).hasProfile).toBe(true);
  }
  const code = 'import cv2\nresult = [cv2.imread(path, cv2.IMREAD_UNCHANGED)[..., ::-1] for path in data]';
  for (const [i, expected] of python(context, code, paths).entries()) {
    const { width, data } = await readImage(paths[i]);
    expect([width, largestGap(Array.from(data), expected)], paths[i]).toEqual([7, 0]);
  }
});

test('several frames in one file are refused, and a thumbnail is not a frame', async (context) => {
  const folder = scratchFolder();
  python(
    context,
    `
import cv2
frames = [np.full((6, 8, 3), 50 * i, "u1") for i in (1, 2, 3)]
cv2.imwritemulti(f"{data}/stack.tif", frames)
cv2.imwritemulti(f"{data}/thumbnail.tif", [frames[0], frames[1][:3, :4]])
animation = cv2.Animation()
animation.frames, animation.durations = frames, [40] * 3
result = [cv2.imwriteanimation(f"{data}/moving.{kind}", animation) for kind in ("png", "webp")]`,
    folder,
  );
  for (const name of ['stack.tif', 'moving.png', 'moving.webp'])
    await expect(readImage(join(folder, name))).rejects.toThrow(`${name}: it holds several frames`);
  expect([...(await readImage(join(folder, 'thumbnail.tif'))).data]).toEqual(Array(144).fill(50));
});

test('printing inks are refused, not turned into light', async () => {
  const inks = await (await toSharp(noiseImage(8, 8))).toColourspace('cmyk').jpeg().toBuffer();
  await expect(decodeImage(inks)).rejects.toThrow(/4 channels of kind cmyk/);
});

test('a JPEG that has lost data is refused, and one with stray bytes between its parts is read', async () => {
  const whole = await (await toSharp(noiseImage(96, 96))).jpeg().toBuffer();
  const half = whole.length >> 1;
  for (const end of [whole.subarray(half + 1000), whole.subarray(-2)])
    await expect(decodeImage(Buffer.concat([whole.subarray(0, half), end]))).rejects.toThrow(/not a whole/);
  const scan = whole.indexOf(Buffer.from([0xff, 0xda]));
  const padded = Buffer.concat([whole.subarray(0, scan), Buffer.from([1, 2, 3]), whole.subarray(scan)]);
  expect(await decodeImage(padded)).toEqual(await decodeImage(whole));
});

test('PNG files on both sides of the small size are read by OpenCV as they were written', async (context) => {
  const folder = scratchFolder();
  const images = [Uint8Array, Uint16Array].flatMap((Samples) =>
    [1, 2, 3, 4].flatMap((channels) =>
      [7, 301].map((width) => {
        const data = new Samples(width * 230 * channels + 1).map((_, i) => i * 40_503).subarray(1);
        return { width, height: 230, channels, data };
      }),
    ),
  );
  for (const [i, image] of images.entries()) writeInput(`${i}.png`, await encodePng(image), folder);
  const same = python(
    context,
    `import cv2
result = []
for i, (width, channels, size) in enumerate(data["images"]):
    read = cv2.imread(f"{data['folder']}/{i}.png", cv2.IMREAD_UNCHANGED).reshape(230, width, -1)
    wanted = (np.arange(1, 230 * width * channels + 1) * 40503 % 256**size).reshape(230, width, -1)
    result.append(bool(read.itemsize == size and (read[..., [[0], [0, 3], [2, 1, 0], [2, 1, 0, 3]][channels - 1]] == wanted).all()))`,
    { folder, images: images.map(({ width, channels, data }) => [width, channels, data.BYTES_PER_ELEMENT]) },
  );
  expect(same).toEqual(images.map(() => true));
});
