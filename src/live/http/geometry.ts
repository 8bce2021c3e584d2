import type { Footage } from '../footage/footage.js';
import { cameraAt, pointAtDepth } from './pixel-report.js';
import type { Frustum } from './view-types.js';

const FRUSTUM_SIDE = 9;
const MOST_POINTS = 60_000;

const bytesOf = (arrays: (Int32Array | Float32Array)[]): Buffer =>
  Buffer.concat(arrays.map((array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength)));

/** Each object's triangles in turn, as int32. */
export const triangleBytes = async (footage: Footage): Promise<Buffer> => bytesOf(await footage.triangles());

/** Each object's vertices in turn, as float32. */
export const vertexBytes = async (footage: Footage, frame: number): Promise<Buffer> =>
  bytesOf((await footage.vertices(frame)).map((vertices) => new Float32Array(vertices)));

/** Some of the points that the cameras see, for a folder without meshes: x, y, z, red, green, blue as float32. */
export async function pointBytes(footage: Footage, frame: number): Promise<Buffer> {
  const pass = (['position', 'depth'] as const).find((name) => footage.passes.includes(name));
  const values: number[] = [];
  for (const [index, { sensor }] of footage.cameras.entries()) {
    const array = pass && (await footage.truth(index, frame, [pass]))[pass];
    if (!array) continue;
    const { width, height, channels, data } = await footage.image(index, frame);
    const stride = Math.ceil(Math.sqrt((width * height * footage.cameras.length) / MOST_POINTS));
    for (let y = 0; y < height; y += stride) {
      const camera = cameraAt(footage, index, frame, y);
      for (let x = 0, pixel = y * width; x < width; x += stride, pixel += stride) {
        const point =
          pass === 'depth'
            ? pointAtDepth(camera, x, y, array.data[pixel])
            : array.data.subarray(3 * pixel, 3 * pixel + 3);
        if (!Number.isFinite(point[0])) continue;
        const color = [0, 1, 2].map((k) => (data[pixel * channels + (k % channels)] / (2 ** sensor.bits - 1)) ** 2.2);
        values.push(...point, ...color);
      }
    }
  }
  return bytesOf([new Float32Array(values)]);
}

/** Through each camera's own lens, so that a fisheye's is wide and a telecentric one's is a box. */
export function frustumsOf(footage: Footage, frame: number): Frustum[] {
  const side = FRUSTUM_SIDE;
  return footage.cameras.map(({ size: [width, height] }, camera) => {
    const pixels = Array.from({ length: side * side }, (_, i) => [
      (width * (i % side)) / (side - 1) - 0.5,
      (height * Math.floor(i / side)) / (side - 1) - 0.5,
    ]);
    const { origins, directions } = cameraAt(footage, camera, frame).rays(pixels.flat());
    return { side, origins: Array.from(origins), directions: Array.from(directions) };
  });
}
