// Writes the shipped transformations, from a pinhole camera placed before a screen, and draws their backgrounds.
// Run it after `npm run build`: node docs/images/camcorder/make-transformations.mjs
import { writeFileSync } from 'node:fs';
import sharp from 'sharp';
import { applyHomography, homographyBetween, straighten } from '../../../dist/camcorder/geometry.js';
import { formatTransformation } from '../../../dist/camcorder/transformation-file.js';
import { apply3, rotationFromEulerDegrees } from '../../../dist/math/rotation.js';
import { packagePath } from '../../../dist/support/package-files.js';

const [WIDTH, HEIGHT] = [1920, 1080];
const SCREEN = [
  [-8, -4.5],
  [8, -4.5],
  [8, 4.5],
  [-8, 4.5],
];
const LOOP_SECONDS = 12;

/** The screen is 16 by 9 units. It is turned by `angles` in degrees, and its centre is at `centre` before the camera. */
function cornersFor(angles, centre, focal) {
  const rotation = rotationFromEulerDegrees(angles);
  return SCREEN.map(([u, v]) => {
    const [x, y, z] = apply3(rotation, [u, v, 0]).map((value, axis) => value + centre[axis]);
    return [(WIDTH - 1) / 2 + (focal * x) / z, (HEIGHT - 1) / 2 + (focal * y) / z].map((value) =>
      Number(value.toFixed(2)),
    );
  });
}

function drift(time) {
  const wave = (cycles, phase) => Math.sin((2 * Math.PI * cycles * time) / LOOP_SECONDS + phase);
  const angles = [3 + wave(2, 1), -9 + 3 * wave(1, 0), 1 + 1.2 * wave(3, 2)];
  return cornersFor(
    angles,
    [0.35 * wave(2, 0) + 0.1 * wave(7, 1), 0.2 * wave(3, 4) + 0.08 * wave(8, 0), 16.5 + 0.5 * wave(1, 2)],
    1550,
  );
}

/** Colours on the screen's plane, by the place and the distance outside the screen. */
const ROOMS = {
  television(u, v, outside) {
    if (outside < 0.25 || (Math.abs(u) < 1 && v > 0 && v < 5.2)) return [14, 14, 16];
    return v > 5.2
      ? [74, 52, 36]
      : [112, 104, 92].map((value) => value * (1 - 0.02 * u - 0.25 * Math.exp(-2 * outside)));
  },
  cinema: (u, _, outside) =>
    [30, 12, 14].map(
      (value) => 4 + value * Math.exp(-outside / 3) * (Math.abs(u) > 8.4 ? 1 + 0.4 * Math.sin(9 * u) : 0.3),
    ),
};

async function drawBackground(path, room, { lens, poses }) {
  const [width, height, unit] = [WIDTH / 2, HEIGHT / 2, Math.hypot(WIDTH, HEIGHT) / 2];
  const screenFromIdeal = homographyBetween(poses[0].corners, SCREEN);
  const data = new Uint8ClampedArray(3 * width * height);
  for (let i = 0; i < width * height; i++) {
    const [x, y] = straighten(
      lens,
      (2 * (i % width) + 1 - width) / unit,
      (2 * Math.floor(i / width) + 1 - height) / unit,
      [0, 0],
    );
    const [u, v] = applyHomography(screenFromIdeal, x * unit + (WIDTH - 1) / 2, y * unit + (HEIGHT - 1) / 2);
    data.set(room(u, v, Math.max(Math.abs(u) - 8, Math.abs(v) - 4.5, 0)), 3 * i);
  }
  await sharp(data, { raw: { width, height, channels: 3 } })
    .blur(1)
    .jpeg({ quality: 88 })
    .toFile(path);
}

const VIEWS = {
  tripod: ['A television from a tripod.', ROOMS.television, 0.02, [cornersFor([2, -3, 0.4], [0.1, -0.1, 30], 3100)]],
  'off-axis-seat': [
    'A cinema screen from low down at the side.',
    ROOMS.cinema,
    0.03,
    [cornersFor([-10, 24, -2], [0.5, 0, 24], 2200)],
  ],
  handheld: [
    'A television through a wide lens that drifts.',
    ROOMS.television,
    0.08,
    Array.from({ length: 10 * LOOP_SECONDS + 1 }, (_, i) => drift(i / 10)),
  ],
};

for (const [name, [description, room, k1, corners]] of Object.entries(VIEWS)) {
  const transformation = {
    version: 1,
    description: `${description} Typical values, not measured.`,
    display: [WIDTH, HEIGHT],
    camera: [WIDTH, HEIGHT],
    lens: { k1, k2: 0, k3: 0, p1: 0, p2: 0 },
    background: `${name}.jpg`,
    loop: corners.length > 1,
    poses: corners.map((pose, i) => ({ time: i / 10, corners: pose })),
  };
  const stem = packagePath('presets/camcorder/transformation', name);
  writeFileSync(`${stem}.json`, formatTransformation(transformation));
  await drawBackground(`${stem}.jpg`, room, transformation);
}
