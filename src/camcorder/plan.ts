import type { StoredImage } from '../image/image.js';
import { InputError, within } from '../support/errors.js';
import { checkFrameCount } from '../support/limits.js';
import { validate } from '../support/validate.js';
import type { Size } from './engine/pass.js';
import { type Scenario, type Settings, scenarioSchema } from './scenario.js';
import type { ScenarioFile } from './scenario-file.js';
import { createHandShake } from './stages/hand-shake.js';
import { planLayout } from './stages/layout.js';
import { createPlainTiming, createTemporalTiming, TICK_TOLERANCE, type Timing } from './stages/temporal.js';
import { View } from './stages/view.js';
import { readTransformation } from './transformation-file.js';

/** Any number or text: each gives noise and hand shake of its own. */
export type Seed = number | string;

/** What is known of a source before its frames are. */
export interface SourceFacts extends Size {
  fps: number;
  /** In seconds. Without it, the source lasts until its frames end. */
  duration?: number;
  seed?: Seed;
}

/** A scenario settled for one source. */
export interface Plan {
  settings: Settings;
  view: View;
  timing: Timing;
  background?: StoredImage;
  sourceFps: number;
  /** Unknown for a source of unknown length. */
  frameCount?: number;
  seed: Seed;
}

/** How many whole frames fit between two times. */
export const framesBetween = (start: number, end: number, fps: number): number =>
  Math.floor((end - start) * fps + TICK_TOLERANCE);

function countFrames({ captureTimespan }: Settings, duration: number | undefined, fps: number): number | undefined {
  const { startTime, endTime } = captureTimespan;
  const end = endTime || duration;
  if (end === undefined) return undefined;
  const count = framesBetween(startTime, end, fps);
  if (count < 1) {
    const [until, rate] = [end, fps].map((value) => Number(value.toFixed(3)));
    throw new InputError(
      `no whole frame at ${rate} fps fits between ${startTime} s and the ${endTime ? 'end-time' : "source's end"} at ${until} s. ` +
        'Set start-time and end-time in <CaptureTimespan>.',
    );
  }
  checkFrameCount(count);
  return count;
}

/** The rate that `OverrideSourceFPS` gives, if any. */
export const sourceFpsOf = (given: Scenario | ScenarioFile): number | undefined =>
  ('scenario' in given ? given.scenario : given).overrideSourceFPS?.value || undefined;

/** Checks a scenario against a source, before any frame is touched. */
export async function planCamcorder(given: Scenario | ScenarioFile, source: SourceFacts): Promise<Plan> {
  const [name, scenario] = 'scenario' in given ? [given.path, given.scenario] : ['scenario', given];
  const settings = validate(scenarioSchema, scenario, () => name);
  const { spatialDistortion, temporalDistortion, handShake, captureTimespan } = settings;
  const named = spatialDistortion?.transformationFile;
  const loaded = named && (await readTransformation(named.path, named.backgroundInsertion));
  const { seed = 0 } = source;
  if (!(source.fps > 0 && Number.isFinite(source.fps))) throw new InputError(`fps must be above 0, not ${source.fps}.`);
  return within(name, () => {
    const layout = planLayout(source, spatialDistortion, loaded?.transformation);
    const { width, height } = layout.camera;
    if (settings.colorFilterArray && Math.min(width, height) < 2) {
      throw new InputError(`<ColorFilterArray> needs 2 x 2 pixels or more, not ${width} x ${height}. Disable it.`);
    }
    const view = new View(layout, loaded?.transformation, handShake && createHandShake(handShake, layout.camera, seed));
    const sourceFps = sourceFpsOf(settings) ?? source.fps;
    const timeScale = source.fps / sourceFps;
    const timing = temporalDistortion
      ? createTemporalTiming(temporalDistortion, sourceFps, captureTimespan.startTime, height)
      : createPlainTiming(sourceFps, captureTimespan.startTime, height);
    const frameCount = countFrames(settings, source.duration && source.duration * timeScale, timing.fps);
    return { settings, view, timing, background: loaded?.background, sourceFps, frameCount, seed };
  });
}
