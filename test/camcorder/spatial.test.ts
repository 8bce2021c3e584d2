import { expect, test } from 'vitest';
import { listCamcorderPresets } from '../../src/camcorder/presets.js';
import { loadScenario } from '../../src/camcorder/scenario-file.js';
import { camcordImage } from '../../src/camcorder/still.js';
import { python, scratchFolder } from '../helpers/programs.js';
import {
  coordinateImage,
  FLOAT,
  film,
  largestGap,
  makeImage,
  noiseImage,
  pixelAt,
  TRANSFORMATION_MODEL,
  writeFile,
  writePng,
} from './helpers.js';

const rectangle = (left, top, width, height) =>
  [
    [0, 0],
    [width, 0],
    [width, height],
    [0, height],
  ].map(([x, y]) => [left + x - 0.5, top + y - 0.5]);
const SEAT = {
  version: 1,
  display: [60, 40],
  camera: [81, 57],
  lens: { k1: 0.12, k2: -0.03, k3: 0.01, p1: 0.004, p2: -0.006 },
  poses: [
    {
      corners: [
        [8, 5],
        [70, 9],
        [75, 50],
        [4, 54],
      ],
    },
  ],
};
const CALIBRATED = { width: 'calib', height: 'calib' };

function through(transformation, { folder = scratchFolder(), backgroundInsertion, ...others } = {}) {
  const transformationFile = { path: writeFile(folder, 'seat.json', transformation), backgroundInsertion };
  return { spatialDistortion: { transformationFile, cameraResolution: CALIBRATED, ...others } };
}

test.for([
  [{}, {}, false, [40, 30]],
  [{ width: 80 }, {}, false, [80, 60]],
  [{ width: 80, height: 50 }, { height: 25 }, false, [40, 25]],
  [{ width: 80, height: 50 }, { width: 'source', height: 'source' }, false, [40, 30]],
  [{}, {}, true, [45, 32]],
  [CALIBRATED, {}, true, [60, 42]],
  [{ width: 'source', height: 'source' }, { width: 162 }, true, [162, 114]],
  [{}, CALIBRATED, true, [81, 57]],
])('resolutions %j give the right camera', async ([displayResolution, cameraResolution, hasFile, size]) => {
  const resolutions = { displayResolution, cameraResolution };
  const image = await camcordImage(
    hasFile ? through(SEAT, resolutions) : { spatialDistortion: resolutions },
    noiseImage(40, 30),
  );
  expect([image.width, image.height]).toEqual(size);
});

test('Letterbox, Crop and Resize match OpenCV', async (context) => {
  const image = noiseImage(40, 30);
  const cases = [
    [60, 30, 'Letterbox'],
    [20, 25, 'Letterbox'],
    [40, 10, 'Crop'],
    [30, 60, 'Crop'],
    [27, 13, 'Resize'],
    [95, 41, 'Resize'],
  ];
  const expected = python(
    context,
    `
import cv2
image = np.array(data, float).reshape(30, 40, 3)
shrink, enlarge = (lambda *size, way=way: cv2.resize(image, size, interpolation=way) for way in (cv2.INTER_AREA, cv2.INTER_LINEAR))
result = [np.pad(image, [(0, 0), (10, 10), (0, 0)]), np.pad(shrink(20, 15), [(5, 5), (0, 0), (0, 0)]), image[10:20],
          enlarge(80, 60)[:, 25:55], shrink(27, 13), enlarge(95, 41)]`,
    image.data,
  );
  for (const [i, [width, height, aspectRatioMode]] of cases.entries()) {
    const { data } = await camcordImage(
      { spatialDistortion: { displayResolution: { width, height, aspectRatioMode } } },
      image,
    );
    expect(largestGap(data, expected[i]), cases[i].join(' ')).toBeLessThan(0.51);
  }
});

test("perspective and lens follow OpenCV's formulas, in the picture and in the map", async (context) => {
  const [{ image, sourcePixels }] = await film(through(SEAT, { displayResolution: CALIBRATED }), [
    coordinateImage(60, 40),
  ]);
  const expected = python(
    context,
    `${TRANSFORMATION_MODEL}\nresult = display_pixels(data, data["poses"][0]["corners"])`,
    SEAT,
  ).flat();
  const map = sourcePixels();
  const counts = { inside: 0, outside: 0 };
  for (const [i, [x, y]] of expected.entries()) {
    const depth = Math.min(x, y, 59 - x, 39 - y);
    if (depth > -0.49) expect(largestGap(map.subarray(2 * i, 2 * i + 2), [x, y])).toBeLessThan(1e-4);
    if (depth < -0.51) expect(map[2 * i]).toBeNaN();
    if (depth > 0 && ++counts.inside)
      expect(largestGap(image.data.subarray(3 * i, 3 * i + 3), [x, y, 1])).toBeLessThan(1e-4);
    if (depth < -1 && ++counts.outside) expect(image.data[3 * i + 2]).toBe(0);
  }
  expect(Math.min(counts.inside, counts.outside)).toBeGreaterThan(1000);
});

test('the map holds through a letterbox, a crop, another camera shape, hand shake and a rolling shutter', async () => {
  for (const aspectRatioMode of ['Letterbox', 'Crop']) {
    const scenario = {
      ...through(SEAT, {
        displayResolution: { width: 121, height: 70, aspectRatioMode },
        cameraResolution: { width: 90, height: 50 },
      }),
      handShake: { motion: { shift: 3, roll: 3, frequency: 5 } },
      temporalDistortion: { capture: { readoutTime: 30 } },
    };
    for (const { image, sourcePixels } of await film(scenario, Array(3).fill(coordinateImage(50, 40)))) {
      const map = sourcePixels();
      const gaps = [];
      for (let i = 0; i < 90 * 50; i++) {
        const [x, y, opacity] = image.data.subarray(3 * i, 3 * i + 3);
        if (opacity === 0) expect(map[2 * i]).toBeNaN();
        if (opacity > 0.99999 && Math.min(x, y, 49 - x, 39 - y) > 1)
          gaps.push(Math.hypot(x - map[2 * i], y - map[2 * i + 1]));
      }
      expect(gaps.length).toBeGreaterThan(1000);
      // The picture is a mean over the pixel, which the lens bends a little, and the map is taken at its centre.
      expect(Math.max(...gaps)).toBeLessThan(0.01);
    }
  }
});

test('a moving transformation is taken at the middle of each row’s exposure, then held or repeated', async () => {
  const poses = [
    { time: 0, corners: rectangle(0, 0, 60, 40) },
    { time: 0.1, corners: rectangle(10, 0, 60, 40) },
  ];
  const shiftsWith = async (loop) => {
    const scenario = {
      ...through({ version: 1, display: [60, 40], camera: [60, 40], loop, poses }),
      temporalDistortion: { capture: { exposureTime: 10, readoutTime: 20 } },
    };
    const filmed = await film(scenario, Array(4).fill(coordinateImage(60, 40)));
    return filmed.flatMap(({ image }) => [0, 20].map((row) => 30 - pixelAt(image, 30, row)[0]));
  };
  expect(largestGap(await shiftsWith(false), [0.5, 1.5, 4.5, 5.5, 8.5, 9.5, 10, 10])).toBeLessThan(1e-4);
  expect(largestGap(await shiftsWith(true), [0.5, 1.5, 4.5, 5.5, 8.5, 9.5, 2.5, 3.5])).toBeLessThan(1e-4);
});

test('a display that shrinks is averaged, not aliased', async () => {
  const source = noiseImage(60, 30, 3, FLOAT);
  const filmed = await camcordImage(
    through({ version: 1, display: [60, 30], camera: [20, 10], poses: [{ corners: rectangle(0, 0, 20, 10) }] }),
    source,
  );
  const blockMean = (x, y, c) =>
    Array.from({ length: 9 }, (_, i) => pixelAt(source, 3 * x + (i % 3), 3 * y + Math.floor(i / 3))[c] / 9).reduce(
      (a, b) => a + b,
    );
  expect(largestGap(filmed.data, makeImage(20, 10, blockMean, FLOAT).data)).toBeLessThan(0.01);
});

test('the background shows around the display, and softened borders extend and fade into it', async () => {
  const folder = scratchFolder();
  await writePng(
    folder,
    'wall.png',
    makeImage(20, 15, () => 40 * 257, { Samples: Uint16Array }),
  );
  const wall = {
    version: 1,
    display: [20, 10],
    camera: [40, 30],
    background: 'wall.png',
    poses: [{ corners: rectangle(10, 10, 20, 10) }],
  };
  const edge = async (options, transformation = wall) => {
    const image = await camcordImage(
      through(transformation, { folder, ...options }),
      makeImage(20, 10, () => 160),
    );
    return [5, 6, 7, 8, 9, 10, 11, 12].map((x) => pixelAt(image, x, 15)[0]);
  };
  expect(await edge({})).toEqual([0, 0, 0, 0, 0, 160, 160, 160]);
  expect(await edge({ backgroundInsertion: true })).toEqual([40, 40, 40, 40, 40, 160, 160, 160]);
  expect(await edge({ backgroundInsertion: true, softenBorders: {} })).toEqual([40, 40, 60, 100, 140, 160, 160, 160]);
  expect(await edge({ backgroundInsertion: true, softenBorders: { extendBorderPx: 0, fadeBorderPx: 2 } })).toEqual([
    40, 40, 40, 40, 40, 70, 130, 160,
  ]);
  const moving = { ...wall, poses: [...wall.poses, { time: 1, corners: rectangle(0, 0, 20, 10) }] };
  expect(
    await edge({ backgroundInsertion: true, softenBorders: { extendBorderPx: 2, fadeBorderPx: 0 } }, moving),
  ).toEqual([40, 40, 40, 160, 160, 160, 160, 160]);
});

test('past the fold of a lens, no ghost of the display appears', async () => {
  const folded = {
    version: 1,
    display: [20, 20],
    camera: [80, 80],
    lens: { k1: -1.2 },
    poses: [{ corners: rectangle(30, 30, 20, 20) }],
  };
  const [{ image, sourcePixels }] = await film(through(folded), [makeImage(20, 20, () => 200)]);
  expect([pixelAt(image, 40, 40)[0], pixelAt(image, 3, 3)[0], sourcePixels()[2 * (3 * 80 + 3)]]).toEqual([
    200,
    0,
    Number.NaN,
  ]);
});

test('moiré is the mean of the lit stripes over each pixel’s aperture', async () => {
  const scenario = {
    spatialDistortion: { cameraResolution: { width: 37, height: 23 } },
    moire: { pixelGrid: { fill: 0.8, aperture: 0.7, strength: 1 } },
  };
  const { data } = await camcordImage(
    scenario,
    makeImage(40, 20, () => 100, FLOAT),
  );
  const litShare = (pixel, scale, centre, lit) => {
    const places = Array.from({ length: 4000 }, (_, i) => (pixel + 0.5 + 0.7 * ((i + 0.5) / 4000 - 0.5)) * scale);
    return places.filter((place) => Math.abs((place % 1) - centre) < lit / 2).length / 4000 / lit;
  };
  const across = makeImage(37, 1, (x, _y, c) => litShare(x, 40 / 37, (c + 0.5) / 3, 0.8 / 3), FLOAT).data;
  const down = Array.from({ length: 23 }, (_, y) => litShare(y, 20 / 23, 0.5, 0.8));
  expect(largestGap(data, makeImage(37, 23, (x, y, c) => 100 * across[3 * x + c] * down[y], FLOAT).data)).toBeLessThan(
    0.3,
  );
});

test('hand shake has the stated RMS, and follows its seed', async () => {
  const shifts = async (seed) => {
    const frames = await film(
      { handShake: { motion: { shift: 2, roll: 0, seed } } },
      Array(400).fill(makeImage(25, 9, () => 0)),
      { fps: 3 },
    );
    return frames.map(({ sourcePixels }) => sourcePixels()[2 * (4 * 25 + 12)] - 12);
  };
  const first = await shifts(1);
  expect(Math.hypot(...first) / 20).toBeCloseTo(0.5, 1);
  expect(await shifts(1)).toEqual(first);
  expect(largestGap(await shifts(2), first)).toBeGreaterThan(0.5);
});

test.for(listCamcorderPresets().scenario)(
  'the scenario %s gives the same bytes on one thread and on three',
  async (name) => {
    const scenario = await loadScenario(name);
    const frames = [0, 1, 2].map((seed) => noiseImage(251, 141, seed));
    const [alone, shared] = [
      await film(scenario, frames, { workers: 1 }),
      await film(scenario, frames, { workers: 3 }),
    ];
    expect(alone).toHaveLength(3);
    for (const [i, { image }] of alone.entries()) expect(largestGap(shared[i].image.data, image.data)).toBe(0);
  },
);

test.for([
  [{ ...SEAT, version: 2 }, /version 2 is newer/],
  [{ ...SEAT, lense: {} }, /seat.json:1: unknown key "lense"/],
  [
    {
      ...SEAT,
      poses: [
        {
          corners: [
            [0, 0],
            [9, 0],
            [0, 9],
            [9, 9],
          ],
        },
      ],
    },
    /poses\[0\].corners: must enclose a convex area/,
  ],
  [{ ...SEAT, poses: [...SEAT.poses, ...SEAT.poses] }, /poses\[1\].time: must be after/],
  [{ ...SEAT, background: 'gone.png' }, /background: .*gone.png: no such file/],
  ['<?xml version="1.0"?><opencv_storage/>', /no transformation file of truthcam's.*camcord-fit/],
  ['{"version": 1, "display": [', /cut short/],
])('the transformation %j is refused', async ([transformation, message]) => {
  await expect(camcordImage(through(transformation, { backgroundInsertion: true }), noiseImage(6, 4))).rejects.toThrow(
    message,
  );
});

test('calib without a transformation, and sizes past the limits, are refused', async () => {
  const sized = (cameraResolution) => camcordImage({ spatialDistortion: { cameraResolution } }, noiseImage(6, 4));
  await expect(sized(CALIBRATED)).rejects.toThrow(/<CameraResolution>: width="calib" needs a <TransformationFile>/);
  await expect(sized({ width: 30_000 })).rejects.toThrow(/256 megapixels/);
});
