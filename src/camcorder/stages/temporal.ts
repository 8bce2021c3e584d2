import { InputError } from '../../support/errors.js';
import { exposureFault, type StageSettings } from '../scenario.js';

/** When the camera looks, and what the display shows then. Times are in seconds of the source. */
export interface Timing {
  readonly fps: number;
  /** From the first row's opening to the last row's closing, for an output frame. */
  span(frame: number): [opens: number, closes: number];
  /** The middle of a row's exposure. */
  rowTime(frame: number, row: number): number;
  /** From when a source frame with this timestamp begins to show anywhere, to when it shows fully everywhere. */
  change(timestamp: number): [begins: number, ends: number];
  /** For each row, the share of an output frame that comes from the source frame between two timestamps. */
  weights(frame: number, timestamp: number, nextTimestamp: number): Float32Array;
}

/** In periods: a time this close to a tick is on it, whatever rounding has done. */
export const TICK_TOLERANCE = 1e-6;
const NEGLIGIBLE_WEIGHT = 1e-7;

/** No temporal distortion: each output frame is the source frame whose timestamp, to the nearest frame, is current. */
export function createPlainTiming(fps: number, start: number, height: number): Timing {
  const instant = (frame: number): number => start + (frame + TICK_TOLERANCE) / fps;
  const onGrid = (timestamp: number): number => Math.round(timestamp * fps - TICK_TOLERANCE) / fps;
  return {
    fps,
    span: (frame) => [instant(frame), instant(frame)],
    rowTime: (frame) => start + frame / fps,
    change: (timestamp) => [onGrid(timestamp), onGrid(timestamp)],
    weights: (frame, timestamp, nextTimestamp) =>
      new Float32Array(height).fill(
        Number(onGrid(timestamp) <= instant(frame) && instant(frame) < onGrid(nextTimestamp)),
      ),
  };
}

/** A light that is on for the first `duty` of each period. */
class Backlight {
  constructor(
    private readonly duty: number,
    private readonly frequency: number,
  ) {}

  /** The integral of the light from `from` to `to`, and that of the light times the time since `from`. */
  integrate(from: number, to: number): [lit: number, moment: number] {
    const { duty, frequency } = this;
    if (to <= from) return [0, 0];
    if (duty === 1) return [to - from, (to - from) ** 2 / 2];
    // In periods, from the start of the one that holds `from`.
    const low = from * frequency - Math.floor(from * frequency);
    const high = low + (to - from) * frequency;
    const periods = Math.floor(high);
    const [missed, tail] = [Math.min(low, duty), Math.min(high - periods, duty)];
    const lit = periods * duty + tail - missed;
    const moment = (periods * duty * (periods - 1 + duty)) / 2 + tail * (periods + tail / 2) - missed ** 2 / 2;
    return [lit / frequency, (moment - low * lit) / frequency ** 2];
  }
}

/** A display that refreshes, fades and flickers, filmed through a rolling shutter. The weights are exact integrals. */
export function createTemporalTiming(
  { display, lcdBacklightDimming, capture }: StageSettings<'temporalDistortion'>,
  sourceFps: number,
  start: number,
  height: number,
): Timing {
  const fps = capture.fps || sourceFps;
  const fault = exposureFault(capture.exposureTime, fps);
  if (fault) throw new InputError(`<Capture>: ${fault}`);
  const exposure = capture.exposureTime / 1000 || 0.5 / fps;
  const refreshRate = display.refreshRate || sourceFps;
  const fade = display.fadingTime / 1000;
  const backlight = new Backlight(lcdBacklightDimming?.pwmDutyCycle ?? 1, lcdBacklightDimming?.pwmFrequency ?? 1);

  const opening = (frame: number, row: number): number =>
    start + frame / fps + ((capture.readoutTime / 1000) * row) / height;
  const appearance = (timestamp: number, row: number): number => {
    const scan = display.vsync ? 0 : row / height;
    return (Math.ceil(timestamp * refreshRate - scan - TICK_TOLERANCE) + scan) / refreshRate;
  };
  /** The light that a row gathers from everything that has faded in since `appears`. */
  const lightSince = (appears: number, opens: number): number => {
    const closes = opens + exposure;
    const [full] = backlight.integrate(Math.max(opens, appears + fade), closes);
    const from = Math.max(opens, appears);
    const to = Math.min(closes, appears + fade);
    if (fade === 0 || to <= from) return full;
    const [lit, moment] = backlight.integrate(from, to);
    return full + (moment + (from - appears) * lit) / fade;
  };

  return {
    fps,
    span: (frame) => [opening(frame, 0), opening(frame, height - 1) + exposure * (1 - NEGLIGIBLE_WEIGHT)],
    rowTime: (frame, row) => opening(frame, row) + exposure / 2,
    change: (timestamp) =>
      display.vsync
        ? [appearance(timestamp, 0), appearance(timestamp, 0) + fade]
        : [timestamp, timestamp + 1 / refreshRate + fade],
    weights(frame, timestamp, nextTimestamp) {
      const weights = new Float32Array(height);
      for (let row = 0; row < height; row++) {
        const opens = opening(frame, row);
        const light = lightSince(appearance(timestamp, row), opens) - lightSince(appearance(nextTimestamp, row), opens);
        weights[row] = light > NEGLIGIBLE_WEIGHT * exposure ? light / exposure : 0;
      }
      return weights;
    },
  };
}
