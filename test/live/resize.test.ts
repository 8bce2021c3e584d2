import { expect, test } from 'vitest';
import { resizeImage } from '../../src/live/cameras/adjust-image.js';
import { overPixels } from '../helpers/scenes.js';

const [WIDTH, HEIGHT, SPOT] = [60, 48, [27.3, 21.6]];

test.for([
  [120, 96],
  [77, 130],
  [30, 24],
  [41, 31],
  [100, 30],
])('a picture resized to %i x %i keeps a spot where the field of view puts it', async (size) => {
  const spot = overPixels(
    [WIDTH, HEIGHT],
    (x, y) => 60_000 * Math.exp(-((x - SPOT[0]) ** 2 + (y - SPOT[1]) ** 2) / 32),
  );
  const image = { width: WIDTH, height: HEIGHT, channels: 1, data: Uint16Array.from(spot, Math.round) };
  const { data, width } = await resizeImage(image, size, 16);
  const meanOf = (place) =>
    data.reduce((sum, value, i) => sum + value * place(i), 0) / data.reduce((sum, value) => sum + value, 0);
  const centre = [meanOf((i) => i % width), meanOf((i) => Math.floor(i / width))];
  for (const [axis, side] of [WIDTH, HEIGHT].entries())
    expect(Math.abs(centre[axis] - (((SPOT[axis] + 0.5) * size[axis]) / side - 0.5))).toBeLessThan(0.01);
});
