import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodePng } from '../../src/image/image-file.js';
import { createScene, renderFrames } from '../../src/index.js';
import { packagePath } from '../../src/support/package-files.js';
import { findProgram } from '../../src/support/programs.js';
import { need, scratchFolder, venvPython } from './programs.js';

/** The Blenders that CI runs. */
export const BLENDERS = ['system', '4.5', '5.0'];

export function needBlender(context, which = '4.5') {
  const path = findProgram(which === 'system' ? 'blender' : venvPython(`bpy-${which}`));
  need(
    context,
    path,
    `Blender (${which})`,
    which === 'system' ? 'apt-get install blender python3-numpy' : 'apt-get install python3.11-venv && npm test',
  );
  return path;
}

export const example = (name) => packagePath('scenes', name);

/** Looks straight down from (0, 0, `height`), with world +X to the right and +Y up. */
export function downCamera({ size = [64, 48], f = 100, height = 1, ...rest } = {}) {
  return {
    name: 'cam',
    size,
    intrinsics: { fx: f, fy: f, cx: (size[0] - 1) / 2, cy: (size[1] - 1) / 2 },
    pose: rest.poses ? undefined : { rvec: [Math.PI, 0, 0], tvec: [0, 0, height] },
    sensor: { color: 'mono', bits: 16, encoding: 'linear' },
    ...rest,
  };
}

/** Renders a scene in memory, with float64 truth, and returns every frame. */
export async function framesOf({ truth = [], samples = 1, ...description }, { folder = '.', ...options } = {}) {
  const scene = await createScene(
    { version: 1, renderer: { samples }, outputs: { truth, precision: 'float64' }, ...description },
    { folder },
  );
  const frames = [];
  for await (const frame of renderFrames(scene, { workers: 1, ...options })) frames.push(frame);
  return frames;
}

/** Writes text, bytes or JSON into a folder (a new one by default), and returns the path. */
export function writeInput(name, content, folder = scratchFolder()) {
  const path = join(folder, name);
  writeFileSync(path, typeof content === 'string' || content instanceof Uint8Array ? content : JSON.stringify(content));
  return path;
}

/** A 16-bit grey PNG of `value(u, v)` at the texel centres. */
export async function writeTexture(width, height, value, folder = scratchFolder()) {
  const data = Uint16Array.from({ length: width * height }, (_, i) =>
    Math.round(65535 * value(((i % width) + 0.5) / width, (Math.floor(i / width) + 0.5) / height)),
  );
  return writeInput('texture.png', await encodePng({ width, height, channels: 1, data }), folder);
}

/** A 16-bit image's values as fractions of full scale. */
export const levelsOf = (image) => Float64Array.from(image.data, (value) => value / 65535);

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The largest difference. It is Infinity where only one of the two is NaN, so that a miss cannot pass for a match. */
export function worstError(actual, expected) {
  let worst = actual.length === expected.length && actual.length > 0 ? 0 : Infinity;
  for (let i = 0; i < actual.length; i++) {
    if (Number.isNaN(actual[i]) !== Number.isNaN(expected[i])) return Infinity;
    worst = Math.max(worst, Math.abs(actual[i] - expected[i]) || 0);
  }
  return worst;
}

/** `value(x, y)`, a number or a list, for every pixel in C order. */
export function overPixels([width, height], value) {
  return Float64Array.from(
    Array.from({ length: width * height }, (_, i) => value(i % width, Math.floor(i / width))).flat(),
  );
}
