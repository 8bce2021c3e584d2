import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { camcord } from '../../src/camcorder/camcord-file.js';
import { camcordFit } from '../../src/camcorder/fit/fit-transformation.js';
import { readImage } from '../../src/image/image-file.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { ffmpeg, makeImage, opencvSample, pixelAt, TRANSFORMATION_MODEL, writePng } from './helpers.js';

/** Films with OpenCV's own lens model, off centre, then blurs, dims, tints, bands and adds noise. */
const FILMING = `${TRANSFORMATION_MODEL}
from scipy.ndimage import map_coordinates
W, H = data["camera"]
def true_pixels(k, w, h):
    K = np.array([[W, 0, W / 2 + 7], [0, W, H / 2 - 5], [0, 0, 1]])
    seen = np.dstack(np.meshgrid(np.arange(W * 1.0), np.arange(H * 1.0))).reshape(-1, 1, 2)
    ideal = cv2.undistortPointsIter(seen, K, np.array([-0.18, 0.03, 0, 0]), None, K, (3, 20, 1e-9))
    corners = np.roll([[0.1, 0.08], [0.88, 0.14], [0.92, 0.9], [0.07, 0.95]], data["turns"], axis=0) * [W, H]
    corners += data["sway"] * np.array([np.sin(k), np.cos(0.7 * k)])
    edges = np.array([[0, 0], [w, 0], [w, h], [0, h]]) - 0.5
    return cv2.perspectiveTransform(ideal, cv2.findHomography(corners, edges)[0]).reshape(H, W, 2)
def shoot(picture, k):
    at = true_pixels(k, *picture.shape[1::-1]).T[::-1]
    copy = np.dstack([map_coordinates(picture[..., c] * 1.0, at, cval=60).T for c in range(3)])
    copy = 255 * (cv2.GaussianBlur(copy, (0, 0), 1.1).clip(0) / 255) ** 1.2 * [0.7, 0.8, 0.9]
    copy = copy * (1 + 0.08 * np.sin(np.arange(H) / 15 + 2 * k))[:, None, None] + 12
    return (copy + np.random.default_rng(k).normal(0, 3, copy.shape)).clip(0, 255).astype("u1")
`;

/** For each pose, the RMS error over the whole display, in camera pixels. */
const ERRORS = `${FILMING}
spec, result = data["spec"], []
for k, pose in enumerate(spec["poses"]):
    truth = true_pixels(k, *spec["display"])
    inside = ((truth > -0.5) & (truth < np.array(spec["display"]) - 0.5)).all(axis=2)
    slopes = np.stack(np.gradient(truth, axis=(1, 0)), axis=-1)
    errors = np.linalg.solve(slopes, (display_pixels(spec, pose["corners"]) - truth)[..., None])[inside]
    result.append(np.sqrt(2 * (errors**2).mean()))
`;

test.for([
  ['building.jpg', [640, 480], 0],
  ['graf1.png', [400, 520], 1],
])('a JPEG copy of %s is fitted within 0.1 px, and its background kept', async ([name, camera, turns], context) => {
  const cwd = scratchFolder();
  const setup = { camera, turns, sway: 0, cwd, source: opencvSample(context, name) };
  python(
    context,
    `${FILMING}
picture = cv2.resize(cv2.imread(data["source"]), (560, 400), interpolation=cv2.INTER_AREA)
cv2.imwrite(data["cwd"] + "/original.png", picture)
copy = shoot(picture, 0)
cv2.circle(copy, (W // 3, H - 40), 70, (20, 20, 20), -1)
cv2.imwrite(data["cwd"] + "/copy.jpg", copy, [cv2.IMWRITE_JPEG_QUALITY, 70])`,
    setup,
  );
  const { status, stdout } = truthcam(['camcord-fit', 'original.png', 'copy.jpg', '--out', 'fit/seat.json'], { cwd });
  expect([status, stdout]).toEqual([0, expect.stringMatching(/static, with a background\nresidual: 0\.\d+ px RMS/)]);
  const spec = JSON.parse(readFileSync(join(cwd, 'fit/seat.json'), 'utf8'));
  expect(python(context, ERRORS, { ...setup, spec })[0]).toBeLessThanOrEqual(0.1);

  const transformationFile = { path: join(cwd, 'fit/seat.json'), backgroundInsertion: true };
  const scenario = { spatialDistortion: { transformationFile, cameraResolution: { width: 'calib', height: 'calib' } } };
  const { out: output } = await camcord(scenario, join(cwd, 'original.png'), { out: join(cwd, 'again.png') });
  expect(pixelAt(await readImage(output), 5, 5)).toEqual(pixelAt(await readImage(join(cwd, 'copy.jpg')), 5, 5));
});

test.for([
  [2.5, 6],
  [0, 1],
])('a video that starts late and sways by %s px is fitted within 0.1 px', async ([sway, poses], context) => {
  const folder = scratchFolder();
  const setup = { camera: [400, 300], turns: 0, sway, folder };
  ffmpeg(
    context,
    folder,
    `-i ${opencvSample(context, 'vtest.avi')} -vf framestep=5,setpts=N/25/TB,crop=360:270:300:100 -r 25 -frames:v 14 -start_number 0 in%02d.png`,
  );
  python(
    context,
    `${FILMING}
for k in range(6):
    cv2.imwrite(f"{data['folder']}/shot{k}.png", shoot(cv2.imread(f"{data['folder']}/in{k + 5:02}.png"), k))`,
    setup,
  );
  ffmpeg(context, folder, '-i shot%d.png -c:v libx264 -crf 20 -pix_fmt yuv420p copy.mp4');
  const fit = await camcordFit(join(folder, 'in00.png'), join(folder, 'copy.mp4'), {
    out: join(folder, 'seat.json'),
  });
  expect([fit.matchedFrames, fit.transformation.poses.length]).toEqual([6, poses]);
  expect(fit.offset).toBeCloseTo(0.2, 6);
  expect(Math.max(...python(context, ERRORS, { ...setup, spec: fit.transformation }))).toBeLessThanOrEqual(0.1);
});

test('a dark film that creeps, with blended frames, is no moving camera, and its uncertainty is honest', async (context) => {
  const folder = scratchFolder();
  const setup = { camera: [400, 300], turns: 0, sway: 0, folder };
  const film = opencvSample(context, 'Megamind.avi');
  ffmpeg(context, folder, `-ss 4.3 -i ${film} -vf scale=480:352 -frames:v 9 -start_number 0 in%02d.png`);
  python(
    context,
    `${FILMING}
for k in range(8):
    now, later = (cv2.imread(f"{data['folder']}/in{i:02}.png") for i in (k, k + 1))
    share = 0.45 * k / 7
    cv2.imwrite(f"{data['folder']}/shot{k}.png", shoot((1 - share) * now + share * later, k))`,
    setup,
  );
  ffmpeg(context, folder, '-i shot%d.png -c:v libx264 -crf 20 -pix_fmt yuv420p copy.mp4');
  for (const [motion, poses] of [
    ['auto', 1],
    ['moving', 8],
  ]) {
    const options = { out: join(folder, 'seat.json'), offset: 0, motion };
    const { transformation, uncertainty } = await camcordFit(
      join(folder, 'in00.png'),
      join(folder, 'copy.mp4'),
      options,
    );
    const errors = python(context, ERRORS, { ...setup, spec: transformation });
    const error = Math.hypot(...errors) / Math.sqrt(errors.length);
    console.log(`${motion}: off by ${error.toFixed(3)} px, and uncertain by ${uncertainty.toFixed(3)} px`);
    expect(transformation.poses.length).toBe(poses);
    expect(error).toBeLessThanOrEqual(1.5 * uncertainty);
    expect(uncertainty).toBeLessThanOrEqual(1);
  }
});

test('unrelated and blank pictures are refused, and nothing is written', async (context) => {
  const cwd = scratchFolder();
  const [first, second] = ['fruits.jpg', 'messi5.jpg'].map((name) => opencvSample(context, name));
  expect(truthcam(['camcord-fit', first, second, '--out', 'a.json'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/messi5.jpg does not show .*fruits.jpg.*unrelated/),
  });
  for (const side of [1, 100]) {
    const blank = await writePng(
      cwd,
      'blank.png',
      makeImage(side, side, () => 90),
    );
    await expect(camcordFit(blank, blank, { out: join(cwd, 'a.json') })).rejects.toThrow(/too little detail/);
    await expect(camcordFit(blank, blank, { out: blank })).rejects.toThrow(/overwrite its own source/);
  }
  expect(existsSync(join(cwd, 'a.json'))).toBe(false);
});
