import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { imageSetIn, storedImageReader } from '../../src/dataset/calibration/image-sets.js';
import { decodeImage, encodePng, toSharp } from '../../src/image/image-file.js';
import { createScene, exportScene, InputError, openFrames, readImage } from '../../src/index.js';
import { collect, ffmpeg, largestGap, makeImage, noiseImage } from '../camcorder/helpers.js';
import { needProgram, python, scratchFolder } from '../helpers/programs.js';
import { downCamera, framesOf, levelsOf, needBlender, worstError, writeInput } from '../helpers/scenes.js';

const magick = (context, folder, line) =>
  execFileSync(needProgram(context, 'convert', 'imagemagick'), line.split(' '), { cwd: folder });

/** Each of 8 x 6 texels fills one pixel. */
const plate = (material) => ({
  objects: [
    {
      name: 'plate',
      shape: { type: 'plane', size: [0.08, 0.06] },
      material: { encoding: 'linear', unlit: true, filter: 'nearest', ...material },
    },
  ],
  cameras: [downCamera({ size: [8, 6] })],
});
const ramp = (white, channels = 1) =>
  makeImage(8, 6, (x, y, c) => Math.round((white * (1 + x + 8 * y)) / (48 + c)), { channels, Samples: Uint16Array });
const levelsSeen = async (scene, options) => levelsOf((await framesOf(scene, options))[0].cameras.cam.image);
const fractions = (white) => Float64Array.from(ramp(white).data, (value) => value / white);
const warningsOf = async (material) => (await createScene({ version: 1, ...plate(material) })).warnings.join('\n');
const netpbm = ({ width, height, channels, data }, white) =>
  `P${channels === 1 ? 2 : 3}\n# made by a test\n${width} ${height}\n${white}\n${data.join(' ')}\n`;

describe('fewer than 16 bits in a 16-bit texture', () => {
  test.for([10, 12, 14])('%i bits fill the range with "bits", and get a warning without', async (bits) => {
    const white = 2 ** bits - 1;
    const texture = writeInput('camera.png', await encodePng(ramp(white)));
    expect(worstError(await levelsSeen(plate({ texture, bits })), fractions(white))).toBeLessThan(1e-5);
    expect(await warningsOf({ texture })).toMatch(new RegExp(`camera.png: it uses only .* "bits: ${bits}"`));
    expect([await warningsOf({ texture, bits }), await warningsOf({ texture, bits: 16 })]).toEqual(['', '']);
    await expect(warningsOf({ texture, bits: bits - 1 })).rejects.toThrow(`holds values up to ${white}`);
  });

  test('Blender and a glTF export show the same', async (context) => {
    const scene = plate({ texture: writeInput('camera.png', await encodePng(ramp(4095))), bits: 12 });
    const mesh = join(scratchFolder(), 'plate.glb');
    await exportScene(await createScene({ version: 1, ...scene }), mesh);
    expect(worstError(await levelsSeen({ ...scene, objects: [{ name: 'all', mesh }] }), fractions(4095))).toBeLessThan(
      5e-5,
    );
    const inBlender = await levelsSeen(scene, { renderer: 'blender', blender: needBlender(context) });
    expect(worstError(inBlender, fractions(4095))).toBeLessThan(5e-5);
  });

  test('a file that states its depth needs no "bits"', async (context) => {
    const folder = scratchFolder();
    writeInput('a.pgm', netpbm(ramp(4095), 4095), folder);
    magick(context, folder, 'a.pgm -depth 12 a.tif');
    for (const texture of ['a.pgm', 'a.tif'].map((name) => join(folder, name))) {
      const expected = Float64Array.from((await readImage(texture)).data, (value) => value / 4095);
      expect(Math.max(...expected)).toBe(1);
      expect(worstError(await levelsSeen(plate({ texture })), expected)).toBeLessThan(1e-5);
      expect(await warningsOf({ texture })).toBe('');
      const [{ image }] = await collect((await openFrames(texture)).frames());
      expect(worstError(levelsOf(image), expected)).toBeLessThan(1e-5);
    }
  });
});

test('packed TIFF files of every layout are read as OpenCV reads them', async (context) => {
  const folder = scratchFolder();
  const layouts = [
    [12, 1, '-compress none '],
    [12, 1, '-compress lzw -define tiff:endian=msb -define tiff:rows-per-strip=4 '],
    [10, 3, '-compress zip '],
    [14, 1, '-compress rle TIFF64:'],
    [12, 1, '-define tiff:tile-geometry=32x32 '],
  ];
  const paths = layouts.map(([bits, channels, options], i) => {
    const image = makeImage(37, 9, (x, y, c) => (977 * x + 3301 * y + 411 * c) % 2 ** bits, {
      channels,
      Samples: Uint16Array,
    });
    writeInput('a.pnm', netpbm(image, 2 ** bits - 1), folder);
    magick(context, folder, `a.pnm -depth ${bits} ${options}${i}.tif`);
    return join(folder, `${i}.tif`);
  });
  const code =
    'import cv2\nresult = [np.atleast_3d(cv2.imread(path, cv2.IMREAD_UNCHANGED))[..., ::-1] for path in data]';
  for (const [i, expected] of python(context, code, paths).entries()) {
    const [bits, , options] = layouts[i];
    const { width, data, fullScale } = await decodeImage(readFileSync(paths[i]));
    // OpenCV shifts the values to the top of 16 bits.
    const shifted = Array.from(data, (value) => value << (16 - bits));
    expect([width, fullScale, largestGap(shifted, expected)], options).toEqual([37, 2 ** bits - 1, 0]);
  }
  magick(context, folder, 'a.pnm -depth 12 -define tiff:tile-geometry=16x16 narrow.tif');
  await expect(readImage(join(folder, 'narrow.tif'))).rejects.toThrow('narrow tiles, which are not read');
  magick(context, folder, 'a.pnm a.pnm -depth 12 stack.tif');
  await expect(readImage(join(folder, 'stack.tif'))).rejects.toThrow('several frames');
});

test('PGM, PPM, PBM and BMP files are read as OpenCV wrote them', async (context) => {
  const folder = scratchFolder();
  const written = python(
    context,
    `import cv2
random = np.random.default_rng(5)
result = {}
for name, shape, kind in [('a.pgm', (5, 11), 'u1'), ('b.pgm', (5, 11), 'u2'), ('c.ppm', (5, 11, 3), 'u2'), ('d.pbm', (5, 11), 'u1'), ('e.bmp', (5, 11), 'u1')]:
    image = random.integers(0, np.iinfo(kind).max, shape).astype(kind)
    if name == 'd.pbm':
        image = (image // 128) * 255
    for binary in (0, 1):
        cv2.imwrite(f'{data}/{binary}{name}', image, [] if name == 'e.bmp' else [cv2.IMWRITE_PXM_BINARY, binary])
        result[f'{binary}{name}'] = image[..., ::-1] if image.ndim == 3 else image`,
    folder,
  );
  expect(Object.keys(written)).toHaveLength(10);
  for (const [name, expected] of Object.entries(written))
    expect(largestGap(Array.from((await readImage(join(folder, name))).data), expected), name).toBe(0);
});

test('a BMP keeps an alpha that hides something', async (context) => {
  const folder = scratchFolder();
  const image = noiseImage(5, 3, 0, { channels: 4 });
  writeInput('a.png', await encodePng(image), folder);
  magick(context, folder, 'a.png a.bmp');
  expect(await readImage(join(folder, 'a.bmp'))).toEqual(image);
});

test('a binary PGM that is cut anywhere is refused', async () => {
  const whole = Buffer.concat([Buffer.from('P5 3 2 1023\n'), Buffer.alloc(12, 2)]);
  expect((await decodeImage(whole)).data).toEqual(new Uint16Array(6).fill(514));
  const cuts = fc.asyncProperty(fc.nat(whole.length - 1), async (end) => {
    await expect(decodeImage(whole.subarray(0, end))).rejects.toThrow(InputError);
  });
  await fc.assert(cuts, { seed: 3, numRuns: 60 });
});

describe('an orientation tag', () => {
  const tagged = async (orientation, format = 'png') =>
    (await toSharp(noiseImage(7, 4))).withMetadata({ orientation }).toFormat(format).toBuffer();

  test('is applied to a sequence, as OpenCV applies it', async (context) => {
    const paths = [];
    for (let orientation = 1; orientation <= 8; orientation++) {
      const folder = scratchFolder();
      writeInput('1.png', await tagged(orientation), folder);
      paths.push(writeInput('0.png', await tagged(orientation), folder));
    }
    const expected = python(context, 'import cv2\nresult = [cv2.imread(path)[..., ::-1] for path in data]', paths);
    for (const [i, path] of paths.entries()) {
      const [, { image }] = await collect((await openFrames(path)).frames());
      expect([image.width, largestGap(Array.from(image.data), expected[i])], path).toEqual([i < 4 ? 7 : 4, 0]);
    }
  });

  test('is warned about where stored pixels count', async () => {
    const texture = writeInput('phone.jpg', await tagged(8, 'jpeg'));
    expect(await warningsOf({ texture })).toContain('phone.jpg: viewers show it turned 90° anticlockwise');
    const warnings = [];
    const read = storedImageReader((message) => warnings.push(message));
    expect([(await read(texture)).width, (await read(texture)).width]).toEqual([7, 7]);
    expect(warnings).toEqual([expect.stringContaining('orientation tag 8')]);
  });
});

test("a texture's profile and alpha are named, unless they change nothing", async () => {
  const withProfile = async (name) =>
    writeInput('a.png', await (await toSharp(noiseImage(4, 4))).withIccProfile(name).png().toBuffer());
  const withAlpha = async (alpha) =>
    writeInput('a.png', await encodePng(makeImage(2, 2, (x, _y, c) => (c && x ? alpha : 255), { channels: 2 })));
  expect(await warningsOf({ texture: await withProfile('p3'), encoding: 'srgb' })).toContain('profile is not applied');
  expect(await warningsOf({ texture: await withProfile('srgb'), encoding: 'srgb' })).toBe('');
  expect(await warningsOf({ texture: await withAlpha(0) })).toContain('alpha is not applied');
  expect(await warningsOf({ texture: await withAlpha(255) })).toBe('');
});

test('whole images of other formats are named, and not called damaged', async (context) => {
  const folder = scratchFolder();
  for (const [name, format] of [
    ['a.tga', 'TGA'],
    ['a.hdr', 'Radiance'],
    ['a.pfm', 'PFM'],
    ['a.psd', 'Photoshop'],
    ['a.dds', 'DDS'],
    ['a.jp2', 'JPEG 2000'],
  ]) {
    magick(context, folder, `-size 64x64 gradient:red-blue ${name}`);
    await expect(readImage(join(folder, name))).rejects.toThrow(new RegExp(`${name}: this is an? ${format}.*PNG`));
  }
  // A raw file is a TIFF whose first image is a thumbnail.
  magick(context, folder, '-size 8x8 gradient: TIFF:a.NEF');
  const heic = writeInput('b.jpg', '\0\0\0\x18ftypheic\0\0\0\0mif1heic');
  for (const open of [readImage, openFrames]) {
    await expect(open(join(folder, 'a.NEF'))).rejects.toThrow('this is a camera raw file');
    await expect(open(heic)).rejects.toThrow('this is a HEIC image');
  }
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${'0'.repeat(64)}\nsize 12345\n`;
  await expect(readImage(writeInput('c.png', pointer))).rejects.toThrow('git lfs pull');
});

test('calibration images of a format that is not read are named', async () => {
  const folder = join(scratchFolder(), 'left');
  mkdirSync(folder);
  for (const name of ['1.heic', '2.heic']) writeInput(name, 'x', folder);
  expect(() => imageSetIn('left', folder)).toThrow('1.heic: this is a HEIC image');
  writeInput('1.png', await encodePng(noiseImage(2, 2)), folder);
  const warnings = [];
  imageSetIn('left', folder, (message) => warnings.push(message));
  expect(warnings).toEqual([expect.stringContaining('the image 2.heic is not read')]);
});

test.for([
  ['the default one', '-disposition:0 0 -disposition:1 0 -disposition:2 default', 48],
  ['the largest', '-disposition:0 0 -disposition:1 0 -disposition:2 0 -default_mode passthrough', 64],
])('of several video streams, %s is read, as by ffmpeg', async ([, flags, width], context) => {
  const folder = scratchFolder();
  const inputs = ['16x16', '64x32', '48x32'].map((size) => `-f lavfi -i testsrc=s=${size}:d=0.08`).join(' ');
  ffmpeg(context, folder, `${inputs} -map 0 -map 1 -map 2 ${flags} -c:v ffv1 a.mkv`);
  const warnings = [];
  const source = await openFrames(join(folder, 'a.mkv'), { onWarning: (message) => warnings.push(message) });
  const frames = await collect(source.frames());
  expect(frames.map(({ image }) => image.width)).toEqual([width, width]);
  expect(Buffer.concat(frames.map(({ image }) => image.data))).toEqual(
    ffmpeg(context, folder, '-i a.mkv -pix_fmt rgb24 -f rawvideo -'),
  );
  expect(warnings).toEqual([expect.stringContaining('several video streams')]);
});
