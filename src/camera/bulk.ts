import { BlockInverter } from './block-inverter.js';
import type { Camera } from './camera.js';
import { pointCount } from './transform.js';

/**
 * Long lists of points go through a lens in blocks, one stage at a time. Neighbouring points do not wait on each other,
 * so the processor overlaps them. Any point that is not plainly inside the valid field takes the one-point path.
 */
const BLOCK = 256;

const usesBlocks = ({ distortion }: Camera): boolean => !distortion.isAngular && distortion.model !== 'none';

/** Writes world points in the camera's frame, and on its normalised plane, where those behind it are NaN. */
function toCameraFrame(camera: Camera, world: Float64Array, local: Float64Array, plane: Float64Array): void {
  const { rotation: r, translation: t } = camera.extrinsic.cameraFromWorld;
  const parallel = camera.isOrthographic;
  for (let i = 0, at = 0; at < world.length; i += 2, at += 3) {
    const worldX = world[at];
    const worldY = world[at + 1];
    const worldZ = world[at + 2];
    const x = r[0] * worldX + r[1] * worldY + r[2] * worldZ + t[0];
    const y = r[3] * worldX + r[4] * worldY + r[5] * worldZ + t[1];
    const z = parallel ? 1 : r[6] * worldX + r[7] * worldY + r[8] * worldZ + t[2];
    local[at] = x;
    local[at + 1] = y;
    local[at + 2] = z;
    plane[i] = z > 0 ? x / z : Number.NaN;
    plane[i + 1] = y / z;
  }
}

/** Writes the pixels of the points that are plainly inside the valid field, and NaN for the others. */
function projectBlock(camera: Camera, plane: Float64Array, values: Float64Array, pixels: Float64Array): void {
  const { fx, fy, cx, cy, skew } = camera.intrinsic;
  const { field } = camera.distortion;
  camera.distortion.evaluateMany(plane, pixels.length / 2, values);
  for (let i = 0; i < pixels.length; i += 2) {
    const yd = values[3 * i + 1];
    pixels[i] = field.surelyContains(plane[i], plane[i + 1]) ? fx * values[3 * i] + skew * yd + cx : Number.NaN;
    pixels[i + 1] = fy * yd + cy;
  }
}

function projectRest(camera: Camera, local: Float64Array, pixels: Float64Array, pixel: Float64Array): void {
  for (let i = 0, at = 0; i < pixels.length; i += 2, at += 3) {
    if (!Number.isNaN(pixels[i])) continue;
    const seen = camera.pixelFromCamera(local[at], local[at + 1], local[at + 2], pixel);
    pixels[i] = seen ? pixel[0] : Number.NaN;
    pixels[i + 1] = seen ? pixel[1] : Number.NaN;
  }
}

const asFloat64 = (values: ArrayLike<number>): Float64Array =>
  values instanceof Float64Array ? values : Float64Array.from(values);

export function projectAll(camera: Camera, pointsInWorld: ArrayLike<number>): Float64Array {
  const total = pointCount(pointsInWorld, 3);
  const world = asFloat64(pointsInWorld);
  const [local, plane, values] = [3, 2, 6].map((width) => new Float64Array(width * Math.min(total, BLOCK)));
  const pixels = new Float64Array(2 * total);
  const pixel = new Float64Array(2);
  for (let start = 0; start < total; start += BLOCK) {
    const block = pixels.subarray(2 * start, 2 * (start + BLOCK));
    toCameraFrame(camera, world.subarray(3 * start, 3 * (start + BLOCK)), local, plane);
    if (usesBlocks(camera)) projectBlock(camera, plane, values, block);
    else block.fill(Number.NaN);
    projectRest(camera, local, block, pixel);
  }
  return pixels;
}

/** Writes each pixel's ray in the camera's frame, from `plane` where that has it. */
function collectRays(camera: Camera, pixels: Float64Array, plane: Float64Array, rays: Float64Array): void {
  const ray = new Float64Array(3);
  for (let i = 0, at = 0; i < pixels.length; i += 2, at += 3) {
    const x = plane[i];
    if (Number.isNaN(x)) {
      const seen = camera.rayFromPixel(pixels[i], pixels[i + 1], ray);
      for (let axis = 0; axis < 3; axis++) rays[at + axis] = seen ? ray[axis] : Number.NaN;
    } else {
      rays[at] = x;
      rays[at + 1] = plane[i + 1];
      rays[at + 2] = 1;
    }
  }
}

function toWorldDirections(camera: Camera, rays: Float64Array, directions: Float64Array): void {
  const r = camera.extrinsic.cameraFromWorld.rotation;
  const spread = camera.isOrthographic ? 0 : 1;
  for (let at = 0; at < directions.length; at += 3) {
    const x = spread * rays[at];
    const y = spread * rays[at + 1];
    const z = rays[at + 2];
    const overLength = 1 / Math.sqrt(x * x + y * y + z * z);
    const worldX = r[0] * x + r[3] * y + r[6] * z;
    const worldY = r[1] * x + r[4] * y + r[7] * z;
    const worldZ = r[2] * x + r[5] * y + r[8] * z;
    directions[at] = worldX * overLength;
    directions[at + 1] = worldY * overLength;
    directions[at + 2] = worldZ * overLength;
  }
}

function toWorldOrigins(camera: Camera, rays: Float64Array, origins: Float64Array): void {
  const { rotation: r, translation: t } = camera.extrinsic.cameraFromWorld;
  // A missed ray is NaN, and stays so when multiplied by zero.
  const offset = camera.isOrthographic ? 1 : 0;
  for (let at = 0; at < origins.length; at += 3) {
    const x = offset * rays[at] - t[0];
    const y = offset * rays[at + 1] - t[1];
    for (let axis = 0; axis < 3; axis++) origins[at + axis] = r[axis] * x + r[3 + axis] * y - r[6 + axis] * t[2];
  }
}

/** The unit world directions of pixels. Their origins are written too, if `origins` is given. */
export function castAll(camera: Camera, pixelList: ArrayLike<number>, origins?: Float64Array): Float64Array {
  const total = pointCount(pixelList, 2);
  const pixels = asFloat64(pixelList);
  const size = Math.min(total, BLOCK);
  const directions = new Float64Array(3 * total);
  const inverter = usesBlocks(camera) ? new BlockInverter(camera, size) : undefined;
  const plane = inverter?.plane ?? new Float64Array(2 * size).fill(Number.NaN);
  const rays = new Float64Array(3 * size);
  for (let start = 0; start < total; start += BLOCK) {
    const block = pixels.subarray(2 * start, 2 * (start + BLOCK));
    inverter?.invert(block);
    collectRays(camera, block, plane, rays);
    toWorldDirections(camera, rays, directions.subarray(3 * start, 3 * (start + BLOCK)));
    if (origins) toWorldOrigins(camera, rays, origins.subarray(3 * start, 3 * (start + BLOCK)));
  }
  return directions;
}
