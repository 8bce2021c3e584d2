import { power } from '../math/power.js';
import type { Raster } from '../math/raster.js';
import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';

export type Samples = Uint8Array | Uint16Array | Float32Array | Float64Array;

export type Interpolation = 'nearest' | 'linear' | 'cubic' | 'lanczos4' | 'spline3';

export interface SamplerOptions {
  /** Default `cubic`, which is Catmull-Rom. `spline3` shifts fine patterns least. */
  interpolation?: Interpolation;
}

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** Each kernel's number of taps, and its weight at a distance. */
const KERNELS: Record<Interpolation, [taps: number, weightAt: (d: number) => number]> = {
  nearest: [1, () => 1],
  linear: [2, (d) => 1 - d],
  cubic: [4, (d) => (d < 1 ? 1 + d * d * (1.5 * d - 2.5) : -0.5 * (d - 1) * (d - 2) ** 2)],
  lanczos4: [8, (d) => sinc(d) * sinc(d / 4)],
  spline3: [4, (d) => (d < 1 ? 2 / 3 + d * d * (d / 2 - 1) : power(2 - d, 3) / 6)],
};

/** An index mirrored about the first and last samples. */
function mirrored(index: number, count: number): number {
  if (index >= 0 && index < count) return index;
  const period = Math.max(2 * count - 2, 1);
  const folded = Math.abs(index) % period;
  return folded < count ? folded : period - folded;
}

/** Turns one line of samples into the coefficients of the cubic B-spline through them. */
function fitSpline(data: Float64Array, start: number, stride: number, count: number): void {
  if (count < 2) return;
  const pole = Math.sqrt(3) - 2;
  const last = start + (count - 1) * stride;
  let sum = 0;
  for (let k = 28; k >= 0; k--) sum = sum * pole + data[start + mirrored(k, count) * stride];
  data[start] = 6 * sum;
  for (let at = start + stride; at <= last; at += stride) data[at] = 6 * data[at] + pole * data[at - stride];
  data[last] = (pole / (pole * pole - 1)) * (data[last] + pole * data[last - stride]);
  for (let at = last - stride; at >= start; at -= stride) data[at] = pole * (data[at + stride] - data[at]);
}

function splineCoefficients({ width, height, channels, data }: Raster<Samples>): Float64Array {
  const coefficients = Float64Array.from(data);
  const rowLength = width * channels;
  for (let row = 0; row < height; row++) {
    for (let channel = 0; channel < channels; channel++)
      fitSpline(coefficients, row * rowLength + channel, channels, width);
  }
  for (let start = 0; start < rowLength; start++) fitSpline(coefficients, start, rowLength, height);
  return coefficients;
}

/** Reads an image between its pixels. Positions are never rounded to a table's fractions. */
export class Sampler {
  private readonly data: Samples;
  private readonly weightAt: (distance: number) => number;
  private readonly weightsX: Float64Array;
  private readonly weightsY: Float64Array;

  constructor(
    private readonly image: Raster<Samples>,
    { interpolation = 'cubic' }: SamplerOptions,
  ) {
    if (!Object.hasOwn(KERNELS, interpolation)) {
      throw new InputError(`unknown interpolation "${interpolation}". ${suggest(interpolation, Object.keys(KERNELS))}`);
    }
    const { width, height, channels, data } = image;
    if (data.length !== width * height * channels) {
      throw new InputError(`an image of ${width} x ${height} x ${channels} cannot have ${data.length} samples.`);
    }
    const [taps, weightAt] = KERNELS[interpolation];
    this.weightAt = weightAt;
    this.weightsX = new Float64Array(taps);
    this.weightsY = new Float64Array(taps);
    this.data = interpolation === 'spline3' ? splineCoefficients(image) : data;
  }

  /** Adds the value at (x, y) to `sum`. Returns false outside the image. */
  addTo(sum: Float64Array, x: number, y: number): boolean {
    const { width, height, channels } = this.image;
    if (!(x >= -0.5 && x <= width - 0.5 && y >= -0.5 && y <= height - 0.5)) return false;
    const { data, weightsX, weightsY } = this;
    const left = this.weigh(x, weightsX);
    const top = this.weigh(y, weightsY);
    for (let j = 0; j < weightsY.length; j++) {
      const rowStart = mirrored(top + j, height) * width;
      for (let i = 0; i < weightsX.length; i++) {
        const weight = weightsX[i] * weightsY[j];
        if (weight === 0) continue;
        const at = (rowStart + mirrored(left + i, width)) * channels;
        for (let channel = 0; channel < channels; channel++) sum[channel] += weight * data[at + channel];
      }
    }
    return true;
  }

  /** Writes weights that sum to one, and returns the index of the first. */
  private weigh(position: number, weights: Float64Array): number {
    const first = Math.floor(position + 1 - weights.length / 2);
    let total = 0;
    for (let i = 0; i < weights.length; i++) {
      weights[i] = this.weightAt(Math.abs(first + i - position));
      total += weights[i];
    }
    for (let i = 0; i < weights.length; i++) weights[i] /= total;
    return first;
  }
}
