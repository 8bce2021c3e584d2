import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { encodePng } from '../../src/image/image-file.js';
import { camcord } from '../../src/index.js';
import { produceTogether } from '../../src/support/produce.js';
import { needProgram, scratchFolder, startTruthcam } from '../helpers/programs.js';
import { writeInput } from '../helpers/scenes.js';
import { noiseImage } from './helpers.js';

const hiddenIn = (folder) => readdirSync(folder).filter((name) => name.startsWith('.'));

test.for(['x.mp4', 'x.png'])('what a killed camcord to %s has left is removed by the next', async (name, context) => {
  needProgram(context, 'ffmpeg');
  const [long, short, folder, maps] = [0, 1, 2, 3].map(() => scratchFolder());
  const png = await encodePng(noiseImage(64, 48));
  for (let frame = 0; frame < 400; frame++) writeInput(`${String(frame).padStart(6, '0')}.png`, png, long);
  const out = join(folder, name);
  const { child, done } = startTruthcam(['camcord', 'cinema', join(long, '000000.png'), out, '--maps', maps]);
  await vi.waitUntil(() => hiddenIn(folder).length > 0, { timeout: 120_000, interval: 1 });
  child.kill('SIGKILL');
  await done;
  expect([hiddenIn(folder).length, hiddenIn(maps).length]).toEqual([1, 1]);
  writeInput('.truthcam-0123456789ab.tmp', 'as a release left it', folder);
  await camcord('cinema', writeInput('000000.png', png, short), { out, maps, workers: 1 });
  expect([hiddenIn(folder), hiddenIn(maps)]).toEqual([[], []]);
});

test('a run stops an earlier one with the same output, whose rest never appears, and spares any other', async () => {
  const folder = scratchFolder();
  const write = (draft, name, text) => {
    mkdirSync(draft, { recursive: true });
    writeFileSync(join(draft, name), text);
  };
  const later = (output, name) => produceTogether(folder, output, [name], async (draft) => write(draft, name, 'later'));
  await produceTogether(folder, 'x', ['x0'], async (draft) => {
    write(draft, 'x0', 'spared');
    await later('y', 'y0');
  });
  const stopped = produceTogether(folder, 'z', ['z0'], async (draft) => {
    await later('z', 'z0');
    write(draft, 'z0', 'earlier');
  });
  await expect(stopped).rejects.toThrow(/taken by another run/);
  const contents = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(contents).toEqual(['spared', 'later', 'later']);
});
