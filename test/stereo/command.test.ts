import {
  copyFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { calibrateFolder } from '../../src/dataset/calibration/calibrate-folder.js';
import { pairByNumber } from '../../src/dataset/calibration/image-sets.js';
import { readCalibration } from '../../src/index.js';
import { withPage } from '../helpers/browser.js';
import { python, scratchFolder, truthcam } from '../helpers/programs.js';
import { example, worstError } from '../helpers/scenes.js';
import { BOARD, photo, photoFolder } from './rigs.js';

const FLAGS = ['--board', '9x6', '--square', '0.025'];
const readJson = (...parts) => JSON.parse(readFileSync(join(...parts), 'utf8'));

test("OpenCV's 13 real pairs calibrate, and the files serve OpenCV's users", { timeout: 120_000 }, async (context) => {
  const data = photoFolder(context);
  renameSync(join(data, 'images/left/Im_L_9.jpg'), join(data, 'images/left/Im_&lt;_9.jpg'));
  writeFileSync(join(data, 'images/left/._Im_L_1.jpg'), 'left by macOS');
  const run = truthcam(['calibrate', '--input_path', data, '--checkboard_size', '9,6', '--square_size', '0.025']);
  expect(run).toMatchObject({ status: 0, stdout: expect.stringContaining('from 13 of 13 views') });
  expect(run.stderr).not.toContain('warning');
  const fit = readJson(data, 'params/fit.json');
  expect(fit.views.flatMap(({ sightings }) => sightings).filter(Boolean)).toHaveLength(26);
  expect(fit.rms).toBeLessThanOrEqual(0.22);
  for (const folder of ['corners/left', 'corners/right', 'rectified/left', 'rectified/right'])
    expect(readdirSync(join(data, folder))).toHaveLength(13);

  const theirs = python(
    context,
    `
import cv2
file = cv2.FileStorage(data['folder'] + '/params/stereo_calibration.xml', cv2.FILE_STORAGE_READ)
node = lambda name: file.getNode(name).mat()
board = np.float32([[i % 9, -(i // 9), 0] for i in range(54)]) * 0.025
pixels = [[np.float32(view['sightings'][k]['pixels']).reshape(-1, 2) for view in data['views']] for k in (0, 1)]
fit = cv2.stereoCalibrate([board] * 13, *pixels, node('K1'), node('D1'), node('K2'), node('D2'), (640, 480), flags=cv2.CALIB_FIX_INTRINSIC)
result = dict(rms=fit[0], T=np.abs(fit[6] - node('T')).max(), R=np.abs(fit[5] - node('R')).max(), maps=[], images=[], Q=node('Q').shape)
rows = []
for k, side, name in [(1, 'left', 'Im_L_3.jpg'), (2, 'right', 'cam2_003.JPG')]:
    maps = node(f'stereo_map_{side}_x'), node(f'stereo_map_{side}_y')
    own = cv2.initUndistortRectifyMap(node(f'K{k}'), node(f'D{k}'), node(f'R{k}'), node(f'P{k}'), (640, 480), cv2.CV_32FC1)
    result['maps'].append(np.abs(np.array(cv2.convertMaps(*maps, cv2.CV_32FC1)) - own).max())
    image = cv2.remap(cv2.imread(f"{data['folder']}/images/{side}/{name}", 0), *maps, cv2.INTER_LANCZOS4)
    result['images'].append(cv2.absdiff(image, cv2.imread(f"{data['folder']}/rectified/{side}/{name[:-4]}.png", 0)).mean())
    rows.append(cv2.cornerSubPix(image, cv2.findChessboardCorners(image, (9, 6))[1], (7, 7), (-1, -1), (3, 50, 1e-3))[:, 0, 1])
result['rows'] = np.abs(rows[0] - rows[1]).mean()`,
    { folder: data, views: fit.views },
  );
  expect(theirs.rms).toBeCloseTo(fit.rms, 2);
  expect(Math.max(theirs.R, theirs.T)).toBeLessThan(1e-4);
  expect(Math.max(...theirs.maps)).toBeLessThan(1 / 64 + 1e-3);
  expect(Math.max(...theirs.images)).toBeLessThan(1);
  expect(theirs.rows).toBeLessThan(0.2);
  expect(theirs.Q).toEqual([4, 4]);
  const [json, xml] = await Promise.all(
    ['cameras.json', 'stereo_calibration.xml'].map((name) => readCalibration(join(data, 'params', name))),
  );
  expect(xml).toEqual(json);
  expect(await readCalibration(join(data, 'params'))).toEqual(json);

  await withPage(context, join(data, 'calibration-report.html'), async (page) => {
    expect(await page.locator('#views').innerText()).toContain('Im_&lt;_9.jpg');
    expect(await page.locator('svg').count()).toBe(4);
    const widths = await page
      .locator('#rectified .ruled img, #corners img')
      .evaluateAll((all) => all.map((image) => image.naturalWidth));
    expect(widths).toEqual(new Array(52).fill(640));
  });
});

test('the closed loop gives back the focal lengths and the baseline within 0.1 %', { timeout: 120_000 }, () => {
  const out = join(scratchFolder(), 'run');
  expect(truthcam(['render', example('calibration.yaml'), '--out', out]).status).toBe(0);
  expect(existsSync(join(out, 'right/features-visible/board/000013.npy'))).toBe(true);
  expect(truthcam(['calibrate', out, ...FLAGS, '--no-pictures']).stdout).toContain('from 14 of 14 views');
  const [given, found] = ['.', 'params'].map((folder) => readJson(out, folder, 'cameras.json').cameras);
  expect(given[0].size).toEqual([480, 360]);
  const focals = found.flatMap(({ intrinsics }, k) =>
    ['fx', 'fy'].map((name) => intrinsics[name] / given[k].intrinsics[name]),
  );
  const baseline = Math.hypot(...found[1].pose.tvec) / 0.08;
  console.log('closed loop', { focal: worstError(focals, [1, 1, 1, 1]), baseline: baseline - 1 });
  expect(worstError([...focals, baseline], [1, 1, 1, 1, 1])).toBeLessThan(0.001);
});

test('one camera calibrates alone, with a chosen lens, and an image without the board is named', async (context) => {
  const data = join(photoFolder(context, [1, 2, 3, 4]), 'images/left');
  await sharp(photo(context, 'left', 5))
    .blur(30)
    .toFile(join(data, 'Im_L_5.jpg'));
  const out = scratchFolder();
  const run = truthcam(['calibrate', data, ...FLAGS, '--lens', 'opencv4', '--fix', 'p1,p2', '--out', out]);
  expect(run.stderr).toMatch(/view Im_L_5.jpg was dropped: the board was not found/);
  const [camera] = await readCalibration(join(out, 'params/calibration.xml'));
  expect(camera.distortion.parameters.slice(2)).toEqual([0, 0]);
  expect(Math.abs(camera.intrinsics.fx - 534)).toBeLessThan(5);
  expect(readdirSync(out).sort()).toEqual(['calibration-report.html', 'corners', 'params']);
});

const right = (data, name = '') => join(data, 'images/right', name);
const shrink = (data, name) =>
  sharp(readFileSync(right(data, name)))
    .resize(480)
    .toFile(right(data, name));

test.for([
  ['a wrong board size', () => ['--board', '10x7', '--square', '1'], /found in 0 of 3 images.*Try --board 9x6/],
  ['a wrong pattern', () => [...FLAGS, '--pattern', 'dots'], /found in 0 of 3 images.*Check --pattern/],
  ['no square size', () => ['--board', '9x6'], /missing.*--square/],
  ['an unknown parameter', () => [...FLAGS, '--fix', 'k9'], /no parameter "k9"/],
  [
    'an unpaired image',
    (data) => rmSync(right(data, 'cam2_002.JPG')),
    /unpaired images: .*Im_L_2.jpg.*Add the missing/,
  ],
  [
    'a repeated number',
    (data) => copyFileSync(right(data, 'cam2_002.JPG'), right(data, 'cam2_2.jpg')),
    /the same number/,
  ],
  ['another size', (data) => shrink(data, 'cam2_003.JPG'), /cam2_003.JPG: its size is 480 x 360, but .* is 640 x 480/],
  ['a cut file', (data) => writeFileSync(right(data, 'cam2_003.JPG'), 'JFIF'), /cam2_003.JPG: not a whole/],
  [
    'too few views',
    (data) => [right(data, 'cam2_003.JPG'), right(data, '../left/Im_L_3.jpg')].forEach((file) => void rmSync(file)),
    /too few views.*at least 3/,
  ],
  [
    'no baseline',
    (data) => {
      rmSync(right(data), { recursive: true });
      cpSync(join(data, 'images/left'), right(data), { recursive: true });
    },
    /no baseline.*copies/,
  ],
])('%s exits with 2, says what to try, and writes nothing', async ([, prepare, message], context) => {
  const data = photoFolder(context, [1, 2, 3]);
  const flags = await prepare(data);
  const run = truthcam(['calibrate', data, ...(Array.isArray(flags) ? flags : FLAGS)]);
  expect(run).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  expect(readdirSync(data)).toEqual(['images']);
});

test('pictures never replace the images that they came from', async (context) => {
  const out = photoFolder(context, [1, 2, 3]);
  renameSync(join(out, 'images'), join(out, 'rectified'));
  await expect(calibrateFolder(join(out, 'rectified'), BOARD, { out })).rejects.toThrow(/would replace the images/);
});

test.each([
  [
    ['Im_L_10.png', 'Im_L_2.png'],
    ['Im_R_2.png', 'Im_R_10.png'],
  ],
  [
    ['0010_0.tif', '0002_0.tif'],
    ['2_1.tif', '10_1.tif'],
  ],
  [
    ['set1_cam0_7.png', 'set2_cam0_7.png', 'set2_cam0_8.png'],
    ['set2_cam1_8.png', 'set2_cam1_7.png', 'set1_cam1_7.png'],
  ],
])('files pair by number: %j', (left, others) => {
  const sets = pairByNumber([left, others].map((files) => ({ name: '', folder: '', files })));
  expect(sets.map(({ files }) => files)).toEqual([left, others.toReversed()]);
});
