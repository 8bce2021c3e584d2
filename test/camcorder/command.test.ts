import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { camcord } from '../../src/camcorder/camcord-file.js';
import { readImage } from '../../src/image/image-file.js';
import { packagePath } from '../../src/support/package-files.js';
import { needProgram, python, scratchFolder, startTruthcam, truthcam } from '../helpers/programs.js';
import { ffmpeg, noiseImage, opencvSample, probe, writeFile, writePng } from './helpers.js';

async function folderWithFrames(images = [0, 1, 2].map((seed) => noiseImage(9, 7, seed))) {
  const folder = scratchFolder();
  for (const [i, image] of images.entries()) await writePng(folder, `frm-000${i}.png`, image);
  writeFile(folder, 'none.xml', '<Scenario/>');
  return folder;
}

test('with no stage, cammark copies PNG to PNG, into new folders and without ffmpeg', async () => {
  const cwd = await folderWithFrames();
  const args = [packagePath('dist/cli/cammark.js'), 'none.xml', 'frm-0000.png', 'a/b/out-frms.png'];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    encoding: 'utf8',
    env: { TRUTHCAM_FFMPEG: 'absent' },
  });
  expect([status, stdout]).toEqual([0, `${join('a/b/000000_out-frms.png')}: 3 frames of 9 x 7 at 25 fps\n`]);
  expect(stderr).toMatch(/warning: .*25 fps is assumed[\s\S]*100%/);
  expect(readdirSync(join(cwd, 'a/b'))).toEqual([0, 1, 2].map((i) => `00000${i}_out-frms.png`));
  for (const i of [0, 1, 2])
    expect(await readImage(join(cwd, `a/b/00000${i}_out-frms.png`))).toEqual(noiseImage(9, 7, i));
});

test.for([
  [1, Uint8Array],
  [4, Uint8Array],
  [1, Uint16Array],
  [3, Uint16Array],
])('with no stage, pixels stay identical, case %#', async ([channels, Samples]) => {
  const image = noiseImage(9, 7, 0, { channels, Samples });
  const folder = await folderWithFrames([image]);
  const { out: output } = await camcord({}, join(folder, 'frm-0000.png'), { out: join(folder, 'out.png') });
  expect(await readImage(output)).toEqual(image);
});

test('tree.avi keeps its 29.6 s, under a name with a dash, spaces and accents, in the default output', (context) => {
  const cwd = scratchFolder();
  copyFileSync(opencvSample(context, 'tree.avi'), join(cwd, '-árbol: 100%d é.avi'));
  writeFile(
    cwd,
    'odd.xml',
    '<Scenario><SpatialDistortion enabled="true"><CameraResolution width="161" height="121"/></SpatialDistortion></Scenario>',
  );
  expect(truthcam(['camcord', 'odd.xml', '-árbol: 100%d é.avi'], { cwd }).status).toBe(0);
  const made = probe(context, join(cwd, '-árbol: 100%d é_sim.avi'));
  expect(made).toMatchObject({ container: 'avi', codec_name: 'mpeg4', frames: 444, width: 161, height: 121 });
  expect(made.seconds).toBeCloseTo(29.6, 2);
});

test.for([
  ['Megamind.avi', 'out.mp4', undefined, 270, 11.261],
  ['vtest.avi', 'out.mkv', { capture: { fps: 2 } }, 159, 79.5],
])('%s keeps its length', async ([name, output, temporalDistortion, frames, seconds], context) => {
  needProgram(context, 'ffmpeg');
  const path = join(scratchFolder(), output);
  const scenario = { spatialDistortion: { displayResolution: { width: 96 } }, temporalDistortion };
  await camcord(scenario, opencvSample(context, name), { out: path, workers: 1 });
  const made = probe(context, path);
  expect(made.frames).toBe(frames);
  expect(made.seconds).toBeCloseTo(seconds, 2);
});

test('a video gives the same frames as its images do, although its memory is used again', async (context) => {
  const folder = scratchFolder();
  ffmpeg(context, folder, '-f lavfi -i testsrc=s=64x48:r=25:d=1.2 -c:v png a.mov -start_number 0 in%02d.png');
  const scenario = { temporalDistortion: { display: { fadingTime: 90 }, capture: { fps: 40, readoutTime: 20 } } };
  await camcord(scenario, join(folder, 'a.mov'), { out: join(folder, 'video.mkv') });
  await camcord(scenario, join(folder, 'in00.png'), { out: join(folder, 'images.png') });
  const [video, images] = ['video.mkv', '%06d_images.png'].map((name) =>
    ffmpeg(context, folder, `-i ${name} -pix_fmt rgb24 -f rawvideo -`),
  );
  expect([video.length, video.equals(images)]).toEqual([48 * 64 * 48 * 3, true]);
});

test('NumPy rebuilds each frame from the maps', async (context) => {
  const cwd = await folderWithFrames([0, 1, 2].map((seed) => noiseImage(64, 36, seed)));
  writeFile(
    cwd,
    'seat.xml',
    '<Scenario><SpatialDistortion preset="handheld"/><TemporalDistortion preset="lcd-60hz"/></Scenario>',
  );
  expect(truthcam(['camcord', 'seat.xml', 'frm-0000.png', 'out/a.png', '--maps', 'out/maps'], { cwd }).status).toBe(0);
  const gaps = python(
    context,
    `
import cv2, json
from scipy.ndimage import map_coordinates
index, result = json.load(open(f"{data}/out/maps/maps.json")), []
assert index == {"version": 1, "frames": 3, "fps": 30, "start": 0, "size": [64, 36], "source": {"fps": 25, "size": [64, 36]}}
for k in range(3):
    pixels, frames, weights = (np.load(f"{data}/out/maps/{name}/{k:06}.npy") for name in ("pixels", "frames", "weights"))
    inside = ((pixels >= 1) & (pixels <= [62, 34])).all(axis=2)
    seen = [map_coordinates(cv2.imread(f"{data}/frm-{i:04}.png")[..., 1] * 1.0, np.nan_to_num(pixels).T[::-1], order=1).T for i in frames]
    result.append(abs(np.einsum("fyx,yf->yx", seen, weights) - cv2.imread(f"{data}/out/{k:06}_a.png")[..., 1])[inside].max())`,
    cwd,
  );
  expect(Math.max(...gaps)).toBeLessThan(0.51);
});

const withScenario = (text) => (folder) => writeFile(folder, 'none.xml', text);

test.for([
  ['an unknown tag', withScenario('<Scenario><Blur/></Scenario>'), /none.xml:1: <Blur>: unknown tag/],
  [
    'an unknown method',
    withScenario('<Scenario><ColorFilterArray enabled="true"><Method name="XTrans"/></ColorFilterArray></Scenario>'),
    /XTrans/,
  ],
  ['a preset that includes itself', withScenario('<Scenario preset="none.xml"/>'), /"none.xml" includes itself/],
  [
    'a long exposure',
    withScenario(
      '<Scenario><TemporalDistortion enabled="true"><Capture exposure-time="50"/></TemporalDistortion></Scenario>',
    ),
    /none.xml: .*exposure-time is 50 ms/,
  ],
  ['an entity', withScenario('<!DOCTYPE a [<!ENTITY b "c">]><Scenario/>'), /entity declarations/],
  [
    'a start past the end',
    withScenario('<Scenario><CaptureTimespan start-time="9"/></Scenario>'),
    /source's end at 0.12 s/,
  ],
  [
    'a gap',
    (folder) => writePng(folder, 'frm-0004.png', noiseImage(9, 7)),
    /frm-0003.png: this frame is missing, a gap before frm-0004.png/,
  ],
  [
    'a change of size',
    (folder) => writePng(folder, 'frm-0002.png', noiseImage(8, 7)),
    /frm-0002.png: the size changes from 9 x 7 to 8 x 7/,
  ],
  [
    'a cut frame',
    (folder) => writeFile(folder, 'frm-0002.png', readFileSync(join(folder, 'frm-0002.png')).subarray(0, 120)),
    /frm-0002.png: not a whole/,
  ],
])('%s exits with 2, is named, and leaves nothing', async ([, spoil, message]) => {
  const cwd = await folderWithFrames();
  await spoil(cwd);
  const before = readdirSync(cwd);
  const { status, stderr } = truthcam(['camcord', 'none.xml', 'frm-0000.png', 'out.png'], { cwd });
  expect([status, readdirSync(cwd)]).toEqual([2, before]);
  expect(stderr).toMatch(message);
});

test('a cut video exits with 2, and a missing ffmpeg with how to get it', async (context) => {
  const cwd = await folderWithFrames();
  writeFile(cwd, 'cut.avi', readFileSync(opencvSample(context, 'tree.avi')).subarray(0, 500_000));
  expect(truthcam(['camcord', 'none.xml', 'cut.avi'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/cut.avi: the video is cut short/),
  });
  const without = truthcam(['camcord', 'none.xml', 'frm-0000.png'], { cwd, env: { TRUTHCAM_FFMPEG: 'absent' } });
  expect(without).toMatchObject({ status: 1, stderr: expect.stringContaining('apt-get install ffmpeg') });
});

test('the source is never written over, under any name', async (context) => {
  const folder = scratchFolder();
  ffmpeg(context, folder, '-f lavfi -i testsrc=s=32x32:d=0.1 a.avi');
  symlinkSync(folder, join(folder, 'link'), 'junction');
  await expect(camcord({}, join(folder, 'a.avi'), { out: join(folder, 'link', 'a.avi') })).rejects.toThrow(
    /overwrite its own source/,
  );
  const first = await writePng(folder, '000000_a.png', noiseImage(4, 4));
  await expect(camcord({}, first, { out: join(folder, 'a.png') })).rejects.toThrow(/overwrite its own source/);
  await expect(camcord({}, first, { out: join(folder, 'a.mov') })).rejects.toThrow(
    /must end in .avi, .mp4, .mkv or .png/,
  );
});

test('Ctrl-C leaves no half-written video', async (context) => {
  const cwd = scratchFolder();
  const { child, done } = startTruthcam(['camcord', 'cinema', opencvSample(context, 'vtest.avi'), 'out.avi'], { cwd });
  await expect.poll(() => readdirSync(cwd), { timeout: 60_000 }).toHaveLength(1);
  child.kill('SIGINT');
  expect(await done).toMatchObject({ status: 1, stderr: expect.stringContaining('Interrupted') });
  expect(readdirSync(cwd)).toEqual([]);
});
