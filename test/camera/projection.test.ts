import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Camera } from '../../src/camera/camera.js';
import { defineDistortion } from '../../src/camera/define-distortion.js';
import { distortionField } from '../../src/camera/distortion-field.js';
import { createDistortion } from '../../src/camera/lens-registry.js';
import { OpenCvDistortion } from '../../src/camera/lenses/opencv.js';
import { python } from '../helpers/programs.js';
import { cameraWith, LENSES, ORIGIN, POSE, pixelsOf, pointsSeenBy, worst } from './lenses.js';

const opencv = (named) =>
  new OpenCvDistortion(new OpenCvDistortion(new Array(14).fill(0)).parameterNames.map((name) => named[name] ?? 0));
const isMiss = (values) => values.length > 0 && values.every(Number.isNaN);
const square = (focal, centre = 0) => ({ fx: focal, fy: focal, cx: centre, cy: centre });

test('projection and its Jacobians agree with OpenCV', (context) => {
  const cameras = Object.entries(LENSES)
    .filter(([name]) => /opencv|fisheye/.test(name))
    .map(([, lens]) => cameraWith(lens));
  const cases = cameras.map((camera) => ({ camera, points: pointsSeenBy(camera) }));
  const answers = python(
    context,
    `
import cv2
result = []
for case in data:
    c = case['camera']; k = c['intrinsics']
    K = np.array([[k['fx'], 0, k['cx']], [0, k['fy'], k['cy']], [0, 0, 1.]])
    fisheye = c['distortion']['model'] == 'fisheye'
    project = cv2.fisheye.projectPoints if fisheye else cv2.projectPoints
    pixels, J = project(np.reshape(case['points'], (-1, 1, 3)), np.array(c['pose']['rvec']),
                        np.array(c['pose']['tvec'], float), K, np.array(c['distortion']['parameters']))
    blocks = (J[:, 8:14], J[:, :4], J[:, 4:8]) if fisheye else (J[:, :6], J[:, 6:10], J[:, 10:])
    result.append([pixels.ravel(), *(block.ravel() for block in blocks)])`,
    cases,
  );
  for (const [i, { camera, points }] of cases.entries()) {
    expect(worst(camera.project(points), answers[i][0])).toBeLessThan(1e-8);
    const { pixels, byExtrinsic, byIntrinsic, byDistortion } = camera.projectWithJacobians(points);
    for (const [k, block] of [pixels, byExtrinsic, byIntrinsic, byDistortion].entries()) {
      expect(worst(block, answers[i][k])).toBeLessThan(1e-8);
    }
  }
});

describe.each(Object.entries(LENSES))('%s', (_, lens) => {
  const intrinsics = { fx: 1100, fy: 1080, cx: 650.25, cy: 470.75, skew: 3 };
  const projections = createDistortion(lens).isAngular ? ['perspective'] : ['perspective', 'orthographic'];

  test.each(projections)('pixel → ray → pixel, corners included, %s', (projection) => {
    const camera = cameraWith(lens, { intrinsics, projection });
    expect(worst(camera.project(pointsSeenBy(camera)), pixelsOf(camera))).toBeLessThan(1e-8);
    expect(Math.hypot(...camera.unproject([0, 0]))).toBeCloseTo(1, 14);
  });

  test('long lists give what single points give, in and out of the valid field', () => {
    const camera = cameraWith(lens, { intrinsics: square(400, 600), pose: ORIGIN });
    const pixels = pixelsOf(camera, 700).map((value) => 1.2 * value - 100);
    const points = pixels.flatMap((value, i) => (i % 2 ? [value / 300 - 2, i % 5 ? 1 : -1] : [value / 300 - 2]));
    const out = new Float64Array(3);
    const marked = (values) => values.map((value) => (Number.isNaN(value) ? -999 : value));
    const [rays, images] = [[], []];
    for (let i = 0; i < pixels.length / 2; i++) {
      if (!camera.rayFromPixel(pixels[2 * i], pixels[2 * i + 1], out)) out.fill(Number.NaN);
      rays.push(...out.map((value) => value / Math.hypot(...out)));
      if (!camera.pixelFromCamera(...points.slice(3 * i, 3 * i + 3), out)) out.fill(Number.NaN);
      images.push(out[0], out[1]);
    }
    expect(worst(marked(camera.unproject(pixels)), marked(rays))).toBeLessThan(1e-12);
    expect([...camera.project(points)]).toEqual(images);
  });

  test('any guess leads to the same ray', () => {
    const camera = cameraWith(lens);
    const [cold, warm] = [new Float64Array(3), new Float64Array(3)];
    expect(camera.rayFromPixel(3, 950, cold)).toBe(true);
    for (const guess of [0, 0.7, -0.7, 2, 50, Number.NaN]) {
      expect(camera.rayFromPixel(3, 950, warm, guess, -guess)).toBe(true);
      expect(worst(warm, cold)).toBeLessThan(1e-13);
    }
  });

  test('what is not a point has no image', () => {
    const camera = cameraWith(lens, { pose: ORIGIN });
    expect(isMiss(camera.project([0, 0, -1, 0, 0, 0, Number.NaN, 0, 1, Number.POSITIVE_INFINITY, 0, 1]))).toBe(true);
    expect(isMiss(camera.unproject([Number.NaN, 0, 0, Number.POSITIVE_INFINITY]))).toBe(true);
    expect(
      Object.values(camera.projectWithJacobians([0, 0, -1]))
        .flatMap((block) => [...block])
        .every(Number.isNaN),
    ).toBe(true);
  });

  test('its description gives the same camera', () => {
    const camera = cameraWith(lens, { intrinsics });
    expect(Camera.from(JSON.parse(JSON.stringify(camera))).project([0.1, 0.2, 0.3])).toEqual(
      camera.project([0.1, 0.2, 0.3]),
    );
  });
});

describe('cases that other tools got wrong', () => {
  test('an off-centre principal point, landscape and portrait', () => {
    for (const size of [
      [640, 480],
      [480, 640],
    ]) {
      const camera = cameraWith(undefined, {
        size,
        intrinsics: { fx: 800, fy: 880, cx: 300.25, cy: 260.75 },
        pose: ORIGIN,
      });
      expect([...camera.project([0.1, 0.05, 1])]).toEqual([380.25, 304.75]);
    }
  });

  test('k1 = -0.5 folds at a radius of 272.2 px', () => {
    const camera = cameraWith(
      { model: 'opencv', parameters: [-0.5, 0, 0, 0] },
      { intrinsics: square(500), pose: ORIGIN },
    );
    const peak = 500 * (2 / 3) ** 1.5;
    for (let angle = 0; angle < 6.3; angle += 0.07) {
      const at = (radius) => [radius * Math.cos(angle), radius * Math.sin(angle)];
      expect(worst(camera.project(camera.unproject(at(peak - 1e-6))), at(peak - 1e-6))).toBeLessThan(1e-8);
      expect(isMiss(camera.unproject([...at(peak + 1e-6), ...at(700)]))).toBe(true);
      // Past 1.414 the determinant is positive again, and the formula gives plausible pixels.
      expect(isMiss(camera.project([0.8166, 1.2, 1.5, 40].flatMap((radius) => [...at(radius), 1])))).toBe(true);
    }
  });

  test('strong lenses invert exactly', () => {
    expect(worst(opencv({ k1: -0.3 }).inverse([0.6464, 0]), [0.8, 0])).toBeLessThan(1e-14);
    expect(worst(opencv({ k1: 0.5 }).inverse([16.5, 0]), [3, 0])).toBeLessThan(1e-14);
  });

  test('a pole ends the field', () => {
    const lens = opencv({ k4: -1 });
    expect(isMiss(lens.forward([1, 0, 1.2, 0]))).toBe(true);
    expect(worst(lens.inverse([2, 0]), [(Math.sqrt(17) - 1) / 4, 0])).toBeLessThan(1e-14);
    expect(lens.forward(lens.inverse([1e4, 0]))[0]).toBeCloseTo(1e4, 6);
  });

  test('a fold far thinner than a search step ends the field', () => {
    const lens = opencv({ k1: -4.0004, k4: -4 });
    expect(lens.forward([0.4, 0])[0]).toBeCloseTo(0.4, 3);
    expect(isMiss(lens.forward([0.6, 0]))).toBe(true);
  });

  test('a fisheye sees 100° off its axis, and a pinhole does not', () => {
    const point = [Math.sin((100 * Math.PI) / 180), 0, Math.cos((100 * Math.PI) / 180)];
    const rest = { intrinsics: square(300), pose: ORIGIN };
    const fisheye = cameraWith({ model: 'fisheye', parameters: [0, 0, 0, 0] }, rest);
    expect(worst(fisheye.project(point), [(300 * 100 * Math.PI) / 180, 0])).toBeLessThan(1e-10);
    expect(worst(fisheye.unproject(fisheye.project(point)), point)).toBeLessThan(1e-14);
    expect(isMiss(fisheye.unproject([300 * Math.PI + 0.001, 0]))).toBe(true);
    expect(isMiss(fisheye.distortion.inverse([1.6, 0]))).toBe(true);
    expect(isMiss(cameraWith(undefined, rest).project(point))).toBe(true);
  });

  test('p1 shifts y', () => {
    const camera = cameraWith(
      { model: 'opencv', parameters: [0, 0, 0.01, 0] },
      { intrinsics: square(1000), pose: ORIGIN },
    );
    expect(worst(camera.project([0.5, 0, 1]), [500, 2.5])).toBeLessThan(1e-12);
  });
});

test('a fisheye ends at its fold', () => {
  const camera = cameraWith(
    { model: 'fisheye', parameters: [-1 / 12, 0, 0, 0] },
    { intrinsics: square(300), pose: ORIGIN },
  );
  const at = (angle) => camera.project([Math.sin(angle), 0, Math.cos(angle)]);
  expect(at(1.9999)[0]).toBeCloseTo(400, 4);
  expect(isMiss(at(2.0001))).toBe(true);
  expect(worst(camera.project(camera.unproject([399.999999, 0])), [399.999999, 0])).toBeLessThan(1e-8);
  expect(isMiss(camera.unproject([400.000001, 0]))).toBe(true);
});

test("a formula's folds and poles are found", () => {
  const division = (k) => createDistortion({ model: 'division', parameters: [k] });
  expect(division(1).forward([0.999, 0])[0]).toBeCloseTo(0.5, 5);
  expect(isMiss([...division(1).forward([1.001, 0]), ...division(-1).forward([1.5, 0])])).toBe(true);
  const gnomonic = defineDistortion({ model: 'gnomonic', radius: Math.tan });
  const camera = cameraWith({ model: 'gnomonic' }, { pose: ORIGIN });
  expect(worst(gnomonic().inverse([3, 4]), [3, 4])).toBeLessThan(1e-13);
  expect(isMiss(camera.project([1, 0, -0.1]))).toBe(true);
  expect(() => gnomonic([1])).toThrow(/takes the parameters \[\], but has 1/);
});

const coefficient = (size) => fc.integer({ min: -1000, max: 1000 }).map((i) => (i * size) / 1000);
const randomLenses = fc.oneof(
  fc.tuple(...[0.6, 0.3, 0.01, 0.01, 0.1].map(coefficient)).map((parameters) => ({ model: 'opencv', parameters })),
  fc
    .tuple(...[0.6, 0.3, 0.01, 0.01, 0.1, 0.5, 0.2, 0.1, 0.01, 0.003, 0.01, 0.003, 0.1, 0.1].map(coefficient))
    .map((parameters) => ({ model: 'opencv', parameters })),
  fc.tuple(...[0.3, 0.1, 0.03, 0.01].map(coefficient)).map((parameters) => ({ model: 'fisheye', parameters })),
  fc
    .array(coefficient(0.01), { minLength: 20, maxLength: 20 })
    .map((parameters) => ({ model: 'zernike', parameters, constants: [1.2, 0.9, 0.1, 0] })),
);

test('every point of any valid field is found again, up to its edge', () => {
  fc.assert(
    fc.property(randomLenses, (spec) => {
      const lens = createDistortion(spec);
      const points = Array.from({ length: 1500 }, (_, i) => [Math.cos(i), Math.sin(i)].map((c) => (c * i) / 1000));
      const images = lens.forward(points.flat()).filter((value) => !Number.isNaN(value));
      expect(worst(lens.forward(lens.inverse(images)), images)).toBeLessThan(1e-12 * Math.max(...images.map(Math.abs)));
    }),
    { seed: 3, numRuns: 200 },
  );
});

test('pixels past the fold are rejected with next to no work', () => {
  let evaluations = 0;
  class Counted extends OpenCvDistortion {
    evaluate(x, y, out) {
      evaluations++;
      super.evaluate(x, y, out);
    }
  }
  const camera = cameraWith(undefined, { intrinsics: square(500, 499.5), size: [1000, 1000] }).with({
    distortion: new Counted([-0.5, 0, 0.002, -0.001]),
  });
  const rays = camera.unproject(pixelsOf(camera, 5000));
  const misses = pixelsOf(camera, 5000).filter((_, i) => Number.isNaN(rays[3 * (i >> 1)]));
  evaluations = 0;
  expect(isMiss(camera.unproject(misses))).toBe(true);
  expect(evaluations / (misses.length / 2)).toBeLessThan(1);
});

test('an orthographic camera has parallel rays and no perspective', () => {
  const camera = cameraWith(undefined, {
    projection: 'orthographic',
    intrinsics: square(10),
    pose: { ...POSE, rvec: [0, 0, 0] },
  });
  expect(worst(camera.project([1, 1, 5, 1, 1, 50]), [11, 8, 11, 8])).toBeLessThan(1e-13);
  const { origins, directions } = camera.rays([11, 8]);
  expect(worst([...origins, ...directions], [1, 1, -2, 0, 0, 1])).toBeLessThan(1e-13);
});

test.each([
  [{ model: 'opencv', parameters: [0, 0, 0, 0, 0, 0, 0] }, /4, 5, 8, 12 or 14 parameters, not 7/],
  [{ model: 'fisheye', parameters: [0] }, /4 parameters/],
  [{ model: 'fisheye', parameters: [0, 0, 0, 0], constants: [1] }, /no constants/],
  [{ model: 'zernike', parameters: [0, 0], constants: [0, 1, 0, 0] }, /positive radii/],
  [{ model: 'zernike', parameters: new Array(3000).fill(0) }, /up to 50/],
  [{ model: 'fishey' }, /Did you mean "fisheye"/],
])('refuses the bad lens %#', (lens, message) => {
  expect(() => cameraWith(lens)).toThrow(message);
});

test('the distortion field is the pixel minus its ideal place', () => {
  const rest = { size: [647, 324], intrinsics: square(1000) };
  const field = distortionField(
    cameraWith(
      { model: 'opencv', parameters: [-0.3, 0, 0, 0] },
      { ...rest, intrinsics: { ...square(1000), cx: -0.4 } },
    ),
    5,
  );
  expect([field.columns, field.rows, field.reference]).toEqual([5, 3, 'pinhole']);
  expect([...field.pixels.slice(8, 10)]).toEqual([646, 0]);
  expect(worst(field.displacements.slice(8, 10), [646.4 - 800, 0])).toBeLessThan(1e-9);
  expect(isMiss(field.displacements.slice(-2))).toBe(true);
  expect(field.largest).toBeGreaterThan(153);
  expect(distortionField(cameraWith({ model: 'fisheye', parameters: [0, 0, 0, 0] }, rest)).largest).toBeLessThan(1e-9);
});
