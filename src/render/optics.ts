import type { Camera } from '../camera/camera.js';
import type { FloatImage } from '../image/image.js';
import { PixelRays } from '../trace/pixel-rays.js';
import { RayBatch } from '../trace/ray-batch.js';

/** Gaussian weights for the offsets −`radius` to `radius`, widened so that their variance is exactly `sigma`². */
function gaussianKernel(sigma: number, radius: number): number[] {
  const weightsOf = (width: number): number[] => {
    const weights = Array.from({ length: 2 * radius + 1 }, (_, i) => Math.exp(-(((i - radius) / width) ** 2) / 2));
    const total = weights.reduce((sum, weight) => sum + weight);
    return weights.map((weight) => weight / total);
  };
  let [narrow, wide] = [sigma / 2, sigma + 1];
  for (let step = 0; step < 50; step++) {
    const variance = weightsOf((narrow + wide) / 2).reduce((sum, weight, i) => sum + weight * (i - radius) ** 2, 0);
    if (variance < sigma * sigma) narrow = (narrow + wide) / 2;
    else wide = (narrow + wide) / 2;
  }
  return weightsOf(wide);
}

/** Blurs an image that has a margin on every side, and returns it without. */
export function convolvePointSpread(
  { width, height, channels, data }: FloatImage,
  sigma: number,
  margin: number,
): FloatImage {
  const kernel = gaussianKernel(sigma, margin);
  const inner = { width: width - 2 * margin, height: height - 2 * margin, channels };
  const out = new Float32Array(inner.width * inner.height * channels);
  const line = new Float64Array(width * channels);
  for (let row = 0, at = 0; row < inner.height; row++) {
    line.fill(0);
    for (const [tap, weight] of kernel.entries()) {
      for (let i = 0, start = (row + tap) * line.length; i < line.length; i++) line[i] += weight * data[start + i];
    }
    for (let i = 0; i < inner.width * channels; i++) {
      let sum = 0;
      for (let tap = 0; tap < kernel.length; tap++) sum += kernel[tap] * line[i + tap * channels];
      out[at++] = sum;
    }
  }
  return { ...inner, data: out };
}

/** Darkens rows, starting at `firstRow` of the camera's image, towards the corners. */
export function applyVignetting(
  { width, height, channels, data }: FloatImage,
  firstRow: number,
  camera: Camera,
  vignetting: number | 'natural',
): void {
  const { cx, cy } = camera.intrinsic;
  const farthestSquared = Math.max(cx, camera.width - 1 - cx) ** 2 + Math.max(cy, camera.height - 1 - cy) ** 2 || 1;
  const pixelRays = new PixelRays(camera);
  const rays = new RayBatch(width);
  for (let row = 0, at = 0; row < height; row++) {
    if (vignetting === 'natural') pixelRays.sample(0, firstRow + row, rays);
    for (let column = 0; column < width; column++) {
      let kept = 1;
      if (vignetting !== 'natural') {
        kept -= (vignetting * ((column - cx) ** 2 + (firstRow + row - cy) ** 2)) / farthestSquared;
      } else if (!camera.isOrthographic && !Number.isNaN(rays.x[column])) {
        kept =
          (Math.max(rays.z[column], 0) ** 2 / (rays.x[column] ** 2 + rays.y[column] ** 2 + rays.z[column] ** 2)) ** 2;
      }
      for (let channel = 0; channel < channels; channel++) data[at++] *= kept;
    }
  }
}
