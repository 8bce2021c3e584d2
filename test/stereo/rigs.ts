import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Camera } from '../../src/camera/camera.js';
import { Random } from '../../src/math/random.js';
import { transformPoints } from '../../src/math/rigid.js';
import { rotationFromVector } from '../../src/math/rotation.js';
import { boardPoints } from '../../src/stereo/board.js';
import { need, scratchFolder } from '../helpers/programs.js';

export const BOARD = { size: [9, 6], spacing: 0.025 };
export const CHESSBOARD = { type: 'chessboard', corners: [9, 6], square: 0.025 };
export const LENS_14 = [
  -0.2, 0.06, 0.001, -0.0015, 0.01, 0.02, -0.01, 0.004, 0.001, -0.0005, 0.0008, 0.0003, 0.01, -0.008,
];

/** A camera's description. At the origin it looks along +Z. */
export const spec = (name, changes = {}) => ({
  name,
  size: [640, 480],
  intrinsics: { fx: 600, fy: 604, cx: 323.4, cy: 236.2 },
  distortion: { model: 'opencv', parameters: LENS_14.slice(0, 5) },
  sensor: { color: 'mono', bits: 8, encoding: 'linear' },
  ...changes,
});

export const rightSpec = (changes = {}) =>
  spec('right', {
    intrinsics: { fx: 611, fy: 609, cx: 315.1, cy: 244.9 },
    pose: { rvec: [0.02, 0.05, -0.015], tvec: [-0.08, 0.002, 0.004] },
    ...changes,
  });

export const pairOf = (both = {}, right = {}) =>
  [spec('left', both), rightSpec({ ...both, ...right })].map((description) => Camera.from(description));

/** Views of a board by projection alone, with Gaussian noise. */
export function projectedViews(
  cameras,
  { board = BOARD, count = 12, noise = 0, tilt = 0.6, seed = 1, depth = 0.45 } = {},
) {
  const [random, jitter] = [new Random('views'), new Random('noise', seed)];
  const points = boardPoints(board);
  const last = points.slice(-3);
  const centred = points.map((value, i) => value - last[i % 3] / 2);
  return Array.from({ length: count }, (_, view) => {
    const lean = rotationFromVector([
      tilt * Math.cos(2.4 * view),
      tilt * Math.sin(2.4 * view),
      random.between(-0.3, 0.3),
    ]);
    const place = [random.between(-0.07, 0.13), random.between(-0.08, 0.08), depth * random.between(0.9, 1.2)];
    const facing = transformPoints({ rotation: rotationFromVector([Math.PI, 0, 0]), translation: [0, 0, 0] }, centred);
    const world = transformPoints({ rotation: lean, translation: place }, facing);
    const pixels = cameras.map((camera) => camera.project(world).map((value) => value + noise * jitter.normal()));
    return { name: `view ${view}`, pixels };
  });
}

/** The mean offset in x and y, and the RMS distance, between lists of pixels. */
export function offsets(found, truth) {
  const differences = found.flatMap((pixels, view) => Array.from(pixels, (value, i) => value - truth[view][i]));
  const meanOf = (value) => (2 * differences.reduce((sum, d, i) => sum + value(d, i % 2), 0)) / differences.length;
  const bias = Math.hypot(...[0, 1].map((axis) => meanOf((d, own) => (own === axis ? d : 0))));
  return { bias, rms: Math.sqrt(meanOf((d) => d * d)) };
}

const PHOTOS = '/usr/share/doc/opencv-doc/examples/data';
const PHOTO_NUMBERS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14];

export function photo(context, side, number) {
  need(context, existsSync(join(PHOTOS, 'left01.jpg')), "OpenCV's sample images", 'apt-get install opencv-doc');
  return join(PHOTOS, `${side}${String(number).padStart(2, '0')}.jpg`);
}

/** OpenCV's real pairs in a data folder. The two sides sort in different orders by name. */
export function photoFolder(context, numbers = PHOTO_NUMBERS) {
  const data = scratchFolder();
  for (const side of ['left', 'right']) {
    mkdirSync(join(data, 'images', side), { recursive: true });
    for (const number of numbers) {
      const name = side === 'left' ? `Im_L_${number}.jpg` : `cam2_${String(number).padStart(3, '0')}.JPG`;
      copyFileSync(photo(context, side, number), join(data, 'images', side, name));
    }
  }
  return data;
}
