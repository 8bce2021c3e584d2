import sharp from 'sharp';
import { expect, test } from 'vitest';
import { encodePng, readImage } from '../../src/image/image-file.js';
import { Random } from '../../src/math/random.js';
import { detectBoard } from '../../src/stereo/detect/detect-board.js';
import { python } from '../helpers/programs.js';
import { framesOf, writeInput } from '../helpers/scenes.js';
import { BOARD, CHESSBOARD, offsets, photo, spec } from './rigs.js';

const SMALL = { size: [480, 360], intrinsics: { fx: 460, fy: 462, cx: 242.3, cy: 177.6 } };

async function views(target, poses, camera = {}, samples = 16) {
  const objects = [{ name: 'board', target: { dark: 0.05, light: 0.85, ...target }, poses }];
  const frames = await framesOf({ objects, cameras: [spec('cam', { ...SMALL, ...camera })], background: 0.3, samples });
  return {
    images: frames.map(({ cameras }) => cameras.cam.image),
    truth: frames.map(({ cameras }) => cameras.cam.truth['features/board'].data),
  };
}

const detectAll = (images, board) => images.map((image) => detectBoard(image, board).pixels);
const filesOf = (images) => Promise.all(images.map(async (image) => writeInput('view.png', await encodePng(image))));

/**
 * Some of OpenCV's detectors add an offset of their own: half a pixel for ChArUco in 4.13. So each also reads the image
 * turned round. The mean of both readings cancels its offset, and keeps any that the image has.
 */
const BOTH_WAYS = `
import cv2
def both_ways(detect, path):
    image = cv2.imread(path, 0)
    plain = detect(image).reshape(-1, 2)
    turned = np.array(image.shape[::-1]) - 1 - detect(cv2.rotate(image, cv2.ROTATE_180)).reshape(-1, 2)
    return ((plain + min(turned, turned[::-1], key=lambda points: np.abs(points - plain).max())) / 2).ravel()
`;

function expectAsGoodAsOpenCv(label, theirs, ours, truth) {
  const [peer, own] = [offsets(theirs, truth), offsets(ours, truth)];
  console.log(label, { peer, own });
  expect(peer.bias).toBeLessThan(0.01);
  expect(own.bias).toBeLessThan(0.01);
  expect(own.rms).toBeLessThanOrEqual(peer.rms);
}

test("OpenCV's chessboard detectors find our corners where the truth has them, and ours does as well", async (context) => {
  const { images, truth } = await views(CHESSBOARD, { count: 6, fill: [0.6, 0.9] });
  const [classic, sectors] = python(
    context,
    `${BOTH_WAYS}
images = [cv2.imread(path, 0) for path in data]
result = [
  [cv2.cornerSubPix(image, cv2.findChessboardCorners(image, (9, 6))[1], (7, 7), (-1, -1), (3, 100, 1e-4)).ravel() for image in images],
  [both_ways(lambda image: cv2.findChessboardCornersSB(image, (9, 6), flags=cv2.CALIB_CB_ACCURACY)[1], path) for path in data]]`,
    await filesOf(images),
  );
  const ours = detectAll(images, BOARD);
  expectAsGoodAsOpenCv('cornerSubPix', classic, ours, truth);
  // This one numbers the board from its other end.
  const turned = sectors.map((pixels, view) =>
    Math.abs(pixels[0] - truth[view][0]) < 1
      ? pixels
      : pixels.map((_, i) => pixels[pixels.length - 2 - i + 2 * (i % 2)]),
  );
  expectAsGoodAsOpenCv('findChessboardCornersSB', turned, ours, truth);
});

test("OpenCV's ChArUco detector reads our board, and ours does as well", async (context) => {
  const target = { type: 'charuco', squares: [7, 6], square: 0.03, marker: 0.018, dictionary: 'DICT_4X4_50' };
  // OpenCV scatters so much on pixel-sharp edges that its mean is unsure by 0.01 px. A lens's blur calms it.
  const camera = { size: [640, 540], intrinsics: { fx: 700, fy: 700, cx: 320, cy: 270 }, optics: { psf: 0.8 } };
  const { images, truth } = await views(target, { count: 8, fill: [0.75, 0.9], tilt: 30 }, camera);
  const found = python(
    context,
    `${BOTH_WAYS}
board = cv2.aruco.CharucoBoard((7, 6), 0.03, 0.018, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50))
def detect(image):
    corners, ids = cv2.aruco.CharucoDetector(board).detectBoard(image)[:2]
    return corners[np.argsort(ids.ravel())]
result = [both_ways(detect, path) for path in data]`,
    await filesOf(images),
  );
  expect(found.map((pixels) => pixels.length)).toEqual(truth.map((pixels) => pixels.length));
  expectAsGoodAsOpenCv('ChArUco', found, detectAll(images, { size: [6, 5], spacing: 0.03 }), truth);
});

test.for([
  ['dots', { dots: [7, 5] }],
  ['asymmetric-dots', { dots: [4, 9], asymmetric: true }],
])('%s are numbered as OpenCV numbers them, with no bias from perspective', async ([pattern, grid], context) => {
  const { images, truth } = await views(
    { type: 'dots', spacing: 0.02, ...grid },
    { count: 3, fill: [0.7, 0.9] },
    {},
    25,
  );
  const board = { pattern, size: grid.dots, spacing: 0.02 };
  const theirs = python(
    context,
    `
import cv2
flags = cv2.CALIB_CB_ASYMMETRIC_GRID if data['grid'].get('asymmetric') else cv2.CALIB_CB_SYMMETRIC_GRID
result = [cv2.findCirclesGrid(cv2.imread(path, 0), data['grid']['dots'], flags=flags)[1].ravel() for path in data['files']]`,
    { grid, files: await filesOf(images) },
  );
  const [peer, own] = [offsets(theirs, truth), offsets(detectAll(images, board), truth)];
  console.log(pattern, { peer, own });
  expect(peer.rms).toBeLessThan(0.2);
  expect(own.rms).toBeLessThan(0.02);
  const negatives = images.map((image) => ({ ...image, data: image.data.map((value) => 255 - value) }));
  expect(offsets(detectAll(negatives, board), truth).rms).toBeLessThan(0.02);
  expect(detectBoard(images[0], { ...board, size: [grid.dots[0] - 1, grid.dots[1]] }).pixels).toBeUndefined();
});

test('sharp black and white edges stored as sRGB are read as well as linear ones', async () => {
  const { images, truth } = await views({ ...CHESSBOARD, dark: 0, light: 1 }, { count: 3 }, { sensor: {} });
  expect(offsets(detectAll(images, BOARD), truth).rms).toBeLessThan(0.03);
});

/** The image as a poor photograph: lit ten times as well at one side, with noise, in the low 12 of 16 bits. */
function spoiled(image, blurred) {
  const random = new Random('spoil');
  const data = Uint16Array.from(blurred, (value, i) => {
    const light = 0.1 ** ((i % image.width) / image.width);
    return Math.max(16 * value * light + 8 * random.normal(), 0);
  });
  return { ...image, data };
}

test.each([
  ['a chessboard', CHESSBOARD, BOARD],
  [
    'dots',
    { type: 'dots', dots: [4, 7], spacing: 0.02, asymmetric: true },
    { pattern: 'asymmetric-dots', size: [4, 7], spacing: 0.02 },
  ],
])(
  '%s is found at any rotation through a fisheye, and with blur, noise and uneven light',
  async (name, target, board) => {
    const fisheye = {
      intrinsics: { fx: 190, fy: 190, cx: 240, cy: 180 },
      distortion: { model: 'fisheye', parameters: [0, 0, 0, 0] },
    };
    const { images, truth } = await views(target, { count: 6, roll: 180, fill: [0.8, 1] }, fisheye, 9);
    const poor = await Promise.all(
      images.map(async (image) => {
        const blurred = sharp(image.data, { raw: image }).blur({ sigma: 2, precision: 'float', minAmplitude: 0.001 });
        return spoiled(image, await blurred.toColourspace('b-w').raw().toBuffer());
      }),
    );
    const [clear, blurred] = [images, poor].map((own) => offsets(detectAll(own, board), truth).rms);
    console.log(name, { clear, blurred });
    expect(clear).toBeLessThan(0.05);
    expect(blurred).toBeLessThan(0.15);
  },
);

test('a photograph enlarged to 24 megapixels, in colour, gives the same corners', async (context) => {
  const file = photo(context, 'left', 3);
  const { pixels } = detectBoard(await readImage(file), BOARD);
  const { data, info } = await sharp(file)
    .resize(5760, 4320)
    .toColourspace('srgb')
    .raw()
    .toBuffer({ resolveWithObject: true });
  const large = detectBoard({ ...info, data }, BOARD).pixels.map((value) => (value + 0.5) / 9 - 0.5);
  // The enlargement has a shift of its own.
  const { bias, rms } = offsets([large], [pixels]);
  expect(Math.sqrt(rms ** 2 - bias ** 2)).toBeLessThan(0.05);
  expect(bias).toBeLessThan(0.7);
});

test('part of a larger board is never taken for the board, and the size that is there is named', async (context) => {
  for (const number of [2, 5, 13]) {
    const image = await readImage(photo(context, 'right', number));
    for (const size of [
      [8, 6],
      [9, 5],
      [10, 7],
    ])
      expect(detectBoard(image, { size, spacing: 1 })).toEqual({ seen: { count: 54, size: [9, 6] } });
    expect(detectBoard(image, { size: [6, 9], spacing: 1 }).pixels).toHaveLength(108);
  }
});

test('blank, noisy and tiny images have no board', () => {
  const random = new Random('noise');
  const image = (width, height, value) => ({
    width,
    height,
    channels: 1,
    data: new Uint8Array(width * height).map(value),
  });
  for (const pattern of ['chessboard', 'dots']) {
    for (const own of [image(300, 200, () => 0), image(300, 200, () => random.index(256)), image(3, 1, () => 9)])
      expect(detectBoard(own, { ...BOARD, pattern }).pixels).toBeUndefined();
  }
});

test('a board that looks the same turned round is numbered like the other view', async () => {
  const poses = [80, 100].map((roll) => ({ position: [0, -0.08, 0.55], rotation: [180, 0, roll] }));
  const { images, truth } = await views({ ...CHESSBOARD, corners: [7, 5] }, poses, {}, 4);
  const board = { size: [7, 5], spacing: 0.025 };
  const first = detectBoard(images[0], board).pixels;
  expect(offsets([first, detectBoard(images[1], board, { like: first }).pixels], truth).rms).toBeLessThan(0.2);
  expect(offsets([detectBoard(images[1], board).pixels], [truth[1]]).rms).toBeGreaterThan(50);
});
