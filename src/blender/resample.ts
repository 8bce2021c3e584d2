import { samplePattern, splitPointSpread } from '../scene/sample-pattern.js';
import { lensOf, type Stage } from '../scene/stage.js';
import { PixelRays } from '../trace/pixel-rays.js';
import { cubeFaceOf, RayBatch } from '../trace/ray-batch.js';
import { onFace, type PinholeView, type Region } from './view-plan.js';

/** Blender's pictures, to be seen through a camera's lens. */
export interface Resampling {
  camera: number;
  region: Region;
  views: (PinholeView & { pixels: Float32Array })[];
}

/** Catmull-Rom weights. They reproduce parabolas, so they neither shift nor blur the picture. */
function setWeights(weights: Float64Array, at: number, f: number): void {
  weights[at] = ((-0.5 * f + 1) * f - 0.5) * f;
  weights[at + 1] = (1.5 * f - 2.5) * f * f + 1;
  weights[at + 2] = ((-1.5 * f + 2) * f + 0.5) * f;
  weights[at + 3] = (0.5 * f - 0.5) * f * f;
}

const weights = new Float64Array(8);

/** Adds a view's value at the plane point `at` to `sums`. Past its rim, the rim is held. */
function addTaps(
  { width, height, focal, cx, cy, pixels }: Resampling['views'][number],
  at: Float64Array,
  channels: number,
  sums: Float64Array,
  offset: number,
): void {
  const x = Math.min(Math.max(focal * at[0] + cx, 1), width - 3);
  const y = Math.min(Math.max(focal * at[1] + cy, 1), height - 3);
  const column = x | 0;
  const row = y | 0;
  setWeights(weights, 0, x - column);
  setWeights(weights, 4, y - row);
  for (let channel = 0; channel < channels; channel++) {
    let sum = 0;
    for (let j = 0, i = ((row - 1) * width + column - 1) * channels + channel; j < 4; j++, i += width * channels) {
      sum +=
        weights[4 + j] *
        (weights[0] * pixels[i] +
          weights[1] * pixels[i + channels] +
          weights[2] * pixels[i + 2 * channels] +
          weights[3] * pixels[i + 3 * channels]);
    }
    sums[offset + channel] += sum;
  }
}

/** The mean radiance over each pixel's square in a region, through the lens model itself. */
export function resampleBand(stage: Stage, { camera, region, views }: Resampling): Float32Array {
  const { firstColumn, width, firstRow, endRow } = region;
  const { channels, background } = stage;
  const side = Math.min(Math.max(Math.ceil(1.5 * Math.max(0, ...views.map((view) => view.mostDensity))), 4), 10);
  const samples = samplePattern(side * side, splitPointSpread(stage.cameras[camera], stage.samples).sampled);
  const viewOfFace = Array.from({ length: 6 }, (_, face) =>
    views.length === 1 ? views[0] : views.find((view) => view.face === face),
  );
  const pixelRays = new PixelRays(lensOf(stage, camera), firstColumn, width);
  const rays = new RayBatch(width);
  const sums = new Float64Array(width * (endRow - firstRow) * channels);
  const at = new Float64Array(3);
  // A sample can graze a face that no pixel corner reaches. The margin of the face beside it covers that.
  const nearestView = (i: number) =>
    views.find(({ face }) => {
      onFace(face, rays, i, at);
      return Math.max(Math.abs(at[0]), Math.abs(at[1])) < 1.3;
    });
  for (let row = firstRow; row < endRow; row++) {
    for (const sample of samples) {
      pixelRays.sample(sample.x, row + sample.y, rays);
      for (let i = 0, offset = (row - firstRow) * width * channels; i < width; i++, offset += channels) {
        const view = Number.isNaN(rays.x[i])
          ? undefined
          : (viewOfFace[cubeFaceOf(rays.x[i], rays.y[i], rays.z[i])] ?? nearestView(i));
        if (view) {
          onFace(view.face, rays, i, at);
          addTaps(view, at, channels, sums, offset);
        } else {
          for (let channel = 0; channel < channels; channel++) sums[offset + channel] += background[channel];
        }
      }
    }
  }
  return Float32Array.from(sums, (sum) => sum / samples.length);
}
