import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { camcordFrames } from '../../src/camcorder/chain.js';
import { encodePng } from '../../src/image/image-file.js';
import { Random } from '../../src/math/random.js';
import { need, needProgram } from '../helpers/programs.js';

export function makeImage(width, height, valueAt, { channels = 3, Samples = Uint8Array } = {}) {
  const data = Samples.from({ length: width * height * channels }, (_, i) => {
    const pixel = Math.floor(i / channels);
    return valueAt(pixel % width, Math.floor(pixel / width), i % channels);
  });
  return { width, height, channels, data };
}

export const FLOAT = { Samples: Float32Array };

export function noiseImage(width, height, seed = 0, options = {}) {
  const random = new Random('camcorder test', seed);
  return makeImage(width, height, () => random.index(options.Samples === Uint16Array ? 65_536 : 256), options);
}

/** Each pixel holds its own x and y, then 1, so that a filmed pixel says where it came from. */
export const coordinateImage = (width, height) => makeImage(width, height, (x, y, c) => [x, y, 1][c], FLOAT);

export const pixelAt = ({ width, channels, data }, x, y) => [
  ...data.subarray((y * width + x) * channels, (y * width + x + 1) * channels),
];

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

export const film = (scenario, frames, options) => collect(camcordFrames(scenario, frames, options));

/** NaN if the two differ in length, or hold one. */
export function largestGap(actual, expected) {
  const flat = Array.isArray(expected) ? expected.flat(4) : expected;
  return actual.length === flat.length
    ? actual.reduce((gap, value, i) => Math.max(gap, Math.abs(value - flat[i])), 0)
    : Number.NaN;
}

export function writeFile(folder, name, content) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' || ArrayBuffer.isView(content) ? content : JSON.stringify(content));
  return path;
}

export const writePng = async (folder, name, image) => writeFile(folder, name, await encodePng(image));

/** Runs the real ffmpeg in a folder. Arguments are split at spaces. */
export function ffmpeg(context, folder, line) {
  return execFileSync(needProgram(context, 'ffmpeg'), ['-v', 'error', '-y', ...line.split(' ')], {
    cwd: folder,
    maxBuffer: 2 ** 28,
  });
}

/** What ffprobe finds by decoding every frame. */
export function probe(context, path) {
  const args = ['-v', 'error', '-count_frames', '-show_streams', '-show_format', '-of', 'json', `file:${path}`];
  const { streams, format } = JSON.parse(
    execFileSync(needProgram(context, 'ffprobe', 'ffmpeg'), args, { encoding: 'utf8' }),
  );
  return {
    ...streams[0],
    frames: Number(streams[0].nb_read_frames),
    seconds: Number(format.duration),
    container: format.format_name,
  };
}

export function opencvSample(context, name) {
  const path = join('/usr/share/doc/opencv-doc/examples/data', name);
  need(context, existsSync(path), "OpenCV's sample data", 'apt-get install opencv-doc');
  return path;
}

/** Python that follows the documented transformation file: `display_pixels` maps camera pixels to the display's. */
export const TRANSFORMATION_MODEL = `
import cv2
def display_pixels(spec, corners):
    (W, H), (w, h), lens = spec["camera"], spec["display"], spec["lens"]
    unit, centre = np.hypot(W, H) / 2, np.array([W - 1, H - 1]) / 2
    points = (np.dstack(np.meshgrid(np.arange(W), np.arange(H), [0])).reshape(H, W, 3) - [*centre, -unit]).reshape(-1, 3)
    K = np.array([[unit, 0, centre[0]], [0, unit, centre[1]], [0, 0, 1]])
    terms = np.array([lens.get(key, 0.0) for key in ("k1", "k2", "p1", "p2", "k3")])
    ideal = cv2.projectPoints(points, np.zeros(3), np.zeros(3), K, terms)[0]
    edges = np.array([[0, 0], [w, 0], [w, h], [0, h]]) - 0.5
    return cv2.perspectiveTransform(ideal, cv2.findHomography(np.array(corners, float), edges)[0]).reshape(H, W, 2)
`;
