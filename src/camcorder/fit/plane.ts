import { fullScaleOf, type StoredImage } from '../../image/image.js';
import type { Size } from '../engine/pass.js';
import { gaussianWeights } from '../stages/defocus.js';

/** A grey picture in levels of 255. Each pixel is the mean of `step` × `step` pixels of the image that it came from. */
export interface Plane extends Size {
  data: Float32Array;
  step: number;
}

export const emptyLike = (plane: Plane): Plane => ({ ...plane, data: new Float32Array(plane.data.length) });

export const toImagePixel = (coordinate: number, step: number): number => (coordinate + 0.5) * step - 0.5;
export const fromImagePixel = (coordinate: number, step: number): number => (coordinate + 0.5) / step - 0.5;

/** BT.601 luma, which is what compression keeps best. */
export function lumaOf(image: StoredImage): Plane {
  const { width, height, channels, data } = image;
  const luma = new Float32Array(width * height);
  const scale = 255 / fullScaleOf(image);
  for (let i = 0, at = 0; i < luma.length; i++, at += channels) {
    luma[i] = scale * (channels < 3 ? data[at] : 0.299 * data[at] + 0.587 * data[at + 1] + 0.114 * data[at + 2]);
  }
  return { width, height, data: luma, step: 1 };
}

export function halve({ width, height, data, step }: Plane): Plane {
  const half = {
    width: width >> 1,
    height: height >> 1,
    step: 2 * step,
    data: new Float32Array((width >> 1) * (height >> 1)),
  };
  for (let y = 0, to = 0; y < half.height; y++) {
    for (let x = 0, at = 2 * y * width; x < half.width; x++, at += 2) {
      half.data[to++] = (data[at] + data[at + 1] + data[at + width] + data[at + width + 1]) / 4;
    }
  }
  return half;
}

/** The plane, then its halves down to the last whose shorter side is at least `shortest`. */
export function pyramidOf(plane: Plane, shortest = 16): Plane[] {
  return Math.min(plane.width, plane.height) < 2 * shortest ? [plane] : [plane, ...pyramidOf(halve(plane), shortest)];
}

function addPair(
  to: Float32Array,
  start: number,
  from: Float32Array,
  a: number,
  b: number,
  weight: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) to[start + i] += weight * (from[a + i] + from[b + i]);
}

/** A Gaussian blur, with the edges repeated. */
export function blur(plane: Plane, sigma: number): Plane {
  if (sigma < 0.25) return plane;
  const { width, height, data } = plane;
  const weights = Float32Array.from(gaussianWeights({ kernelSize: 2 * Math.ceil(2.5 * sigma) + 1, sigma }));
  const radius = weights.length >> 1;
  const line = new Float32Array(width + 2 * radius);
  const result = emptyLike(plane);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) line[radius + x] = weights[radius] * data[y * width + x];
    for (let k = 1; k <= radius; k++) {
      addPair(
        line,
        radius,
        data,
        Math.max(y - k, 0) * width,
        Math.min(y + k, height - 1) * width,
        weights[radius + k],
        width,
      );
    }
    line.fill(line[radius], 0, radius).fill(line[radius + width - 1], radius + width);
    addPair(result.data, y * width, line, radius, radius, weights[radius] / 2, width);
    for (let k = 1; k <= radius; k++)
      addPair(result.data, y * width, line, radius - k, radius + k, weights[radius + k], width);
  }
  return result;
}

/** Bilinear, and held at the edges. */
export function sampleAt({ width, height, data }: Plane, x: number, y: number): number {
  const u = x > 0 ? Math.min(x, width - 1.001) : 0;
  const v = y > 0 ? Math.min(y, height - 1.001) : 0;
  const across = u - (u | 0);
  const at = (v | 0) * width + (u | 0);
  const top = data[at] + across * (data[at + 1] - data[at]);
  const bottom = data[at + width] + across * (data[at + width + 1] - data[at + width]);
  return top + (v - (v | 0)) * (bottom - top);
}

export function median(values: readonly number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1];
}
