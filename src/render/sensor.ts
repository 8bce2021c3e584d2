import type { SensorSpec } from '../camera/sensor-spec.js';
import { linearFromSrgb, luminance, srgbFromLinear } from '../image/color.js';
import type { FloatImage } from '../image/image.js';
import { Random } from '../math/random.js';
import { splitPointSpread } from '../scene/sample-pattern.js';
import { lensOf, type Shot } from '../scene/stage.js';
import { createRenderKernel, type RenderKernel } from './kernel.js';
import { applyVignetting, convolvePointSpread } from './optics.js';

const GUESSES = 16_384;

/** Encodes to sRGB levels by looking up where each level begins, which is exact and far faster than the power law. */
class SrgbLevels {
  private readonly ends: Float64Array;
  /** By the square root of the value, a level at or below its own. */
  private readonly guesses: Uint16Array;

  constructor(top: number) {
    this.ends = Float64Array.from({ length: top + 1 }, (_, level) =>
      level === top ? Infinity : linearFromSrgb((level + 0.5) / top),
    );
    this.guesses = Uint16Array.from({ length: GUESSES + 1 }, (_, i) =>
      Math.floor(top * srgbFromLinear((i / GUESSES) ** 2)),
    );
  }

  encode(values: Float64Array | Float32Array, out: Uint8Array | Uint16Array, offset: number): void {
    const { ends, guesses } = this;
    for (let i = 0; i < values.length; i++) {
      const value = values[i] > 0 ? Math.min(values[i], 1) : 0;
      let level = guesses[(Math.sqrt(value) * GUESSES) | 0];
      while (value >= ends[level]) level++;
      out[offset + i] = level;
    }
  }
}

let levelKernel: RenderKernel | undefined;

/** What `quantize` does for a linear sensor, for a whole band at once. */
function quantizeLinear(values: Float32Array, bits: number, out: Uint8Array | Uint16Array): void {
  levelKernel ??= createRenderKernel();
  levelKernel.releaseAll();
  const address = levelKernel.upload(values);
  levelKernel.exports.quantizeLinear(address, values.length, 2 ** bits - 1);
  out.set(new (bits > 8 ? Uint16Array : Uint8Array)(levelKernel.buffer, address, values.length));
}

const srgbLevels = new Map<number, SrgbLevels>();

function quantize(
  values: Float64Array | Float32Array,
  { bits, encoding }: SensorSpec,
  out: Uint8Array | Uint16Array,
  offset: number,
): void {
  const top = 2 ** bits - 1;
  if (encoding === 'linear') {
    for (let i = 0; i < values.length; i++) out[offset + i] = values[i] > 0 ? Math.min(values[i], 1) * top + 0.5 : 0;
    return;
  }
  const levels = srgbLevels.get(top) ?? new SrgbLevels(top);
  srgbLevels.set(top, levels);
  levels.encode(values, out, offset);
}

/** `fixed` is the same stream in every frame, and `fresh` a new one. */
function addNoise(values: Float64Array, noise: NonNullable<SensorSpec['noise']>, fixed: Random, fresh: Random): void {
  const { fullWell, read, prnu = 0, dsnu = 0 } = noise;
  for (let i = 0; i < values.length; i++) {
    const gain = prnu > 0 ? 1 + prnu * fixed.normal() : 1;
    const offset = dsnu > 0 ? dsnu * fixed.normal() : 0;
    const electrons = fresh.poisson(Math.max(values[i] * gain, 0) * fullWell);
    values[i] = (electrons + offset + (read > 0 ? read * fresh.normal() : 0)) / fullWell;
  }
}

function readRow({ width, channels, data }: FloatImage, row: number, out: Float64Array): void {
  const start = row * width * channels;
  if (out.length === width * channels) out.set(data.subarray(start, start + out.length));
  else if (channels === 1)
    for (let i = 0; i < width; i++) out[3 * i] = out[3 * i + 1] = out[3 * i + 2] = data[start + i];
  else for (let i = 0, at = start; i < width; i++, at += 3) out[i] = luminance(data[at], data[at + 1], data[at + 2]);
}

/** Turns the first third of `levels` into RGB pixels that fill all of it. */
function spreadGrey(levels: Uint8Array | Uint16Array): void {
  for (let pixel = levels.length / 3 - 1; pixel >= 0; pixel--)
    levels[3 * pixel] = levels[3 * pixel + 1] = levels[3 * pixel + 2] = levels[pixel];
}

export const sensorChannels = (sensor: SensorSpec): number => (sensor.color === 'mono' ? 1 : 3);

/**
 * What a camera stores of the radiance from either renderer: point spread, vignetting, noise, dark level, encoding and
 * rounding. `radiance` holds the rows from `firstRow` on, with the point spread's margin all around; it is changed.
 */
export function developBand(
  { stage, frame }: Shot,
  camera: number,
  radiance: FloatImage,
  firstRow: number,
): Uint8Array | Uint16Array {
  const spec = stage.cameras[camera];
  const { name, sensor, optics } = spec;
  const { convolved, margin } = splitPointSpread(spec, stage.samples);
  const image = margin > 0 ? convolvePointSpread(radiance, convolved, margin) : radiance;
  if (optics?.vignetting) applyVignetting(image, firstRow, lensOf(stage, camera), optics.vignetting);
  const values = new Float64Array(image.width * sensorChannels(sensor));
  const stored = new (sensor.bits > 8 ? Uint16Array : Uint8Array)(values.length * image.height);
  if (!sensor.noise && !sensor.darkLevel && image.channels <= sensorChannels(sensor)) {
    if (sensor.encoding === 'linear') quantizeLinear(image.data, sensor.bits, stored);
    else quantize(image.data, sensor, stored, 0);
    if (stored.length > image.data.length) spreadGrey(stored);
    return stored;
  }
  for (let row = 0; row < image.height; row++) {
    readRow(image, row, values);
    if (sensor.noise) {
      addNoise(
        values,
        sensor.noise,
        new Random(stage.seed, 'pattern', name, firstRow + row),
        new Random(stage.seed, 'noise', name, frame, firstRow + row),
      );
    }
    for (let i = 0; sensor.darkLevel && i < values.length; i++) values[i] += sensor.darkLevel;
    quantize(values, sensor, stored, row * values.length);
  }
  return stored;
}
