import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatCamerasJson } from '../../src/formats/calibration/truthcam.js';
import { formatNumberRows } from '../../src/formats/csv.js';
import { readImage } from '../../src/image/image-file.js';
import { LENSES, worst } from '../camera/lenses.js';
import { withPage } from '../helpers/browser.js';
import { scratchFolder, truthcam } from '../helpers/programs.js';
import { fileWith, POINTS, pixelsIn, rigOf } from './rigs.js';

const rig = rigOf(LENSES.opencv5);
const calibration = fileWith(formatCamerasJson(rig), 'cameras.json');
const numbersIn = ({ stdout }) => stdout.trim().split(/[,\n]/).map(Number);
const csv = (values, width) => fileWith(formatNumberRows(Float64Array.from(values), width), 'table.csv');

test('project prints full precision, and NaN with a warning', () => {
  const result = truthcam(['project', calibration, csv([...POINTS, 0, 0, -50], 3), '--camera', 'alpha']);
  expect(numbersIn(result)).toEqual([...pixelsIn(rig[1]), Number.NaN, Number.NaN]);
  expect([result.status, result.stderr]).toEqual([0, expect.stringMatching(/1 of 5 rows gave NaN/)]);
});

test("a spreadsheet's table gives the same pixels, with its columns taken by name", () => {
  const table = fileWith(
    Buffer.from('\uFEFFTargets;;;\r\nid;Z [m];X [m];Y [m]\r\n1;1,5;0,3;-0,2\r\n;;;\r\n', 'utf16le'),
    'A.CSV',
  );
  expect(numbersIn(truthcam(['project', calibration, table]))).toEqual([...pixelsIn(rig[0]).slice(2, 4)]);
});

test('unproject and triangulate undo project', () => {
  const [first, second] = rig.map((camera) => pixelsIn(camera));
  const matches = [0, 2, 4, 6].flatMap((i) => [first[i], first[i + 1], second[i], second[i + 1]]);
  const expected = [0, 3, 6, 9].flatMap((i) => [...POINTS.slice(i, i + 3), 0]);
  expect(worst(numbersIn(truthcam(['triangulate', calibration, csv(matches, 4)])), expected)).toBeLessThan(1e-12);
  const sizeless = fileWith('K: [100, 0, 0, 0, 100, 0, 0, 0, 1]\nD: [0, 0, 0, 0, 0]');
  expect(worst(numbersIn(truthcam(['unproject', sizeless, csv([75, 0], 2)])), [0.6, 0, 0.8])).toBeLessThan(1e-15);
});

test('convert writes, fits when asked, and spares a file that may be a forgotten input', () => {
  const out = join(scratchFolder(), 'rig.yml');
  expect(truthcam(['convert', calibration, out])).toMatchObject({ status: 0, stdout: `${out}\n`, stderr: '' });
  const before = readFileSync(out, 'utf8');
  expect(truthcam(['convert', calibration, out, '--camera', 'alpha'])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/--overwrite/),
  });
  expect(readFileSync(out, 'utf8')).toBe(before);
  expect(truthcam(['convert', out, `${out}.txt`, '--to', 'ivt'])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/k3.*--fit/),
  });
  expect(truthcam(['convert', out, `${out}.txt`, '--to', 'ivt', '--fit'])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/px RMS/),
  });
});

test.each([
  [['project', calibration, csv([1, 2], 2)], /table.csv:1: rows must be x,y,z/],
  [['project', calibration, csv(POINTS, 3), '--camera', 'alpah'], /Did you mean "alpha"/],
  [['project', calibration], /name the calibration first/],
  [['convert', calibration, join(scratchFolder(), 'out.txt')], /Add --to/],
  [['zernike', '-n', '5000'], /0 to 30/],
  [['zernike', '--out', join(scratchFolder(), 'z.bmp')], /must end in/],
])('bad use %# exits with 2', (args, message) => {
  expect(truthcam(args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test("zernike takes pyzernike's flags, and draws each disc the right way up", async () => {
  const cwd = scratchFolder();
  const svgOf = (...flags) =>
    readFileSync(join(cwd, truthcam(['zernike', ...flags, '--out', 'z.svg'], { cwd }).stdout.trim()), 'utf8');
  const chart = svgOf('-n', '2', '-dr', '1', '-dt', '2');
  expect(chart).toMatch(/derivative 1 in ρ and 2 in θ.*Z\(2, −2\).*j = 3 · limit 8</);
  expect(svgOf('--n', '2', '--rho_derivative=1', '--theta_derivative', '2')).toBe(chart);
  expect(svgOf('-r', '-n', '3').match(/<polyline/g)).toHaveLength(6);

  const { data, width, channels } = await readImage(join(cwd, truthcam(['zernike', '-n', '1'], { cwd }).stdout.trim()));
  const isRed = (x, y) => data[(y * width + x) * channels] > data[(y * width + x) * channels + 2];
  // Z(1, −1) = y is centred at (228, 312), and Z(1, 1) = x at (392, 312).
  expect([isRed(228, 262), isRed(228, 362), isRed(442, 312), isRed(342, 312)]).toEqual([true, false, true, false]);
});

test('the interactive page follows its sliders', async (context) => {
  const out = join(scratchFolder(), 'z.html');
  expect(truthcam(['zernike', '-i', '--out', out]).status).toBe(0);
  await withPage(context, out, async (page) => {
    const picture = () => page.evaluate(() => document.querySelector('canvas').toDataURL());
    const before = await picture();
    await page.fill('#n', '3');
    await page.fill('#m', '-1');
    expect([await page.textContent('#name'), await page.textContent('#text')]).toEqual([
      'Z(3, -1), index 7',
      '(3*rho**3 - 2*rho)*sin(theta)',
    ]);
    expect(await picture()).not.toBe(before);
    await page.check('#radial');
    await page.fill('#dr', '1');
    expect([await page.textContent('#text'), await page.isVisible('#disc')]).toEqual(['9*rho**2 - 2', false]);
  });
});
