import { luminance } from '../image/color.js';
import type { FloatImage } from '../image/image.js';
import type { Stage } from '../scene/stage.js';

/** Less radiance than this looks black: it is one level of a linear 8-bit sensor. */
export const DARK = 1 / 255;
/** White paper under the default lights has a radiance of 1, which is meant. Past this, detail is lost. */
const CLIPPED = 1.05;
/** Shares need only about so many pixels across an image. */
const SAMPLES_ACROSS = 128;

/** What the radiance of an image is like before the sensor hides it under noise or clips it. Bands add up. */
export interface MeterReading {
  /** Not 0 if any pixel at all is brighter than `DARK`. */
  lit: number;
  /** Sampled pixels that differ from the background; then those of them that are dark, and past full scale. */
  covered: number;
  dark: number;
  clipped: number;
}

const KEYS = ['lit', 'covered', 'dark', 'clipped'] as const;

export const emptyReading = (): MeterReading => ({ lit: 0, covered: 0, dark: 0, clipped: 0 });

export function addBand(reading: MeterReading, band: ArrayLike<number>): void {
  for (const [i, key] of KEYS.entries()) reading[key] += band[i];
}

function hasLight(data: Float32Array): boolean {
  for (let i = 0; i < data.length; i++) if (data[i] > DARK) return true;
  return false;
}

/** Measures the rows from `firstRow` on, for `addBand`. */
export function meterBand(stage: Stage, camera: number, radiance: FloatImage, firstRow: number): Float32Array {
  const { width, height, channels, data } = radiance;
  const { size, sensor } = stage.cameras[camera];
  const [rowStep, columnStep] = [size[1], size[0]].map((side) => Math.ceil(side / SAMPLES_ACROSS));
  const brightness = sensor.color === 'mono' ? luminance : Math.max;
  const background = brightness(...stage.background);
  const reading = emptyReading();
  for (let row = (rowStep - (firstRow % rowStep)) % rowStep; row < height; row += rowStep) {
    for (let column = 0; column < width; column += columnStep) {
      const at = (row * width + column) * channels;
      const value = channels === 1 ? data[at] : brightness(data[at], data[at + 1], data[at + 2]);
      if (value > DARK) reading.lit = 1;
      if (Math.abs(value - background) <= 1e-3 * background) continue;
      reading.covered++;
      if (value <= DARK) reading.dark++;
      else if (value > CLIPPED) reading.clipped++;
    }
  }
  // A few small markers on black may lie between the samples.
  reading.lit ||= +hasLight(data);
  return Float32Array.from(KEYS, (key) => reading[key]);
}
