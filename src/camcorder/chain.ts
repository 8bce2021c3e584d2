import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { defaultWorkerCount } from '../support/pool.js';
import type { RunOptions } from '../support/progress.js';
import type { Stage } from './engine/pass.js';
import { type AnyImage, Workspace } from './engine/workspace.js';
import { Exposure, needsWarp } from './exposure.js';
import { framesBetween, type Plan, planCamcorder, type Seed, sourceFpsOf } from './plan.js';
import { Reel, type ReelFrame, type SourceShare } from './reel.js';
import type { Scenario } from './scenario.js';
import type { ScenarioFile } from './scenario-file.js';
import { ANTI_ALIASING_FILTER, createDemosaic, mosaic } from './stages/color-filter.js';
import { createBlur, gaussianWeights } from './stages/defocus.js';
import { isSameSize } from './stages/layout.js';
import { createLevels } from './stages/levels.js';
import { createLinearLight } from './stages/linear-light.js';
import { createNoise } from './stages/noise.js';
import { createVignetting } from './stages/vignetting.js';

/** A source frame: an image that lasts one frame, or one that is current `until` a time in seconds. `release` is called when it is no longer needed. */
export type SourceFrame<Image> = Image | { image: Image; until: number; release?: () => void };

/** What `camcordFrames` needs to know of its source. */
export interface CamcordFramesOptions extends RunOptions {
  /** The source's frame rate. The default is 25. */
  fps?: number;
  /** The source's length in seconds. The default is to go on until its frames end. */
  duration?: number;
  /** The value of white, such as 4095 for 12 bits. The default is 65,535 for 16-bit images, else 255. */
  fullScale?: number;
  /** With `linear`, the values are linear light already, and `LinearLight` has nothing to do. The default is `srgb`. */
  encoding?: 'srgb' | 'linear';
  /** Varies noise and hand shake, together with the scenario's own seeds. The default is 0. */
  seed?: Seed;
  /** Threads. The result is the same for any number. */
  workers?: number;
  /** With `true`, an output image holds only until the next is asked for, which saves a copy. */
  reuseMemory?: boolean;
}

/** One frame of the camcorder, with what ties it to the source. */
export interface CamcordedFrame<Image> {
  /** Of the source's sample type. It is grey if the source is grey and no stage adds colour, else RGB. */
  image: Image;
  index: number;
  /** When its first row begins to be exposed, in seconds of the source. */
  time: number;
  /** The source frames that show in it, each with its weight in every row. */
  sources: SourceShare[];
  /** Computes H×W×2: for each pixel, the source pixel (x, y) at its centre, or NaN where it sees none. */
  sourcePixels(): Float32Array;
}

/** Below this many pixels for each, threads cost more than they save. */
const PIXELS_PER_THREAD = 250_000;

const unchanged: Stage = async (rows) => rows;

/** What follows the exposure, in order. */
function createStages(
  workspace: Workspace,
  { settings, view, seed }: Plan,
  fullScale: number,
  encode?: Stage,
): Stage[] {
  const { defocus, colorFilterArray, vignetting, sensorNoise, automaticGainControl, automaticWhiteBalance } = settings;
  const size = view.layout.camera;
  const filters = [
    defocus?.gaussianBlur && gaussianWeights(defocus.gaussianBlur),
    colorFilterArray?.aaFilter.enabled ? ANTI_ALIASING_FILTER : undefined,
  ].filter((filter) => filter !== undefined);

  return [
    vignetting && createVignetting(vignetting, size),
    filters.length > 0
      ? createBlur(workspace, size, filters, colorFilterArray !== undefined)
      : colorFilterArray && mosaic,
    sensorNoise && createNoise(workspace, sensorNoise, { channels: colorFilterArray ? 1 : 3, fullScale, seed }),
    colorFilterArray && createDemosaic(workspace, size),
    encode,
    (automaticGainControl || automaticWhiteBalance) && createLevels(workspace, settings, { size, fullScale }),
  ].filter((stage) => stage !== undefined);
}

/** Whether frames pass as they are, apart from being chosen by time. */
function changesNothing({ settings, view: { layout } }: Plan, stages: readonly Stage[]): boolean {
  const keepsSize = [layout.display, layout.camera].every((size) => isSameSize(size, layout.source));
  return keepsSize && stages.length === 0 && !settings.temporalDistortion && !needsWarp(settings);
}

function checkFrame(image: AnyImage, first: AnyImage, index: number): void {
  const { width, height, channels, data } = image;
  checkImageSize(width, height);
  const isSamples = data instanceof Uint8Array || data instanceof Uint16Array || data instanceof Float32Array;
  if (!isSamples || ![1, 2, 3, 4].includes(channels) || data.length !== width * height * channels) {
    throw new InputError(
      `frame ${index}: data must be a Uint8Array, Uint16Array or Float32Array of width × height × channels samples.`,
    );
  }
  if (!isSameSize(image, first) || channels !== first.channels || data.byteLength !== first.data.byteLength) {
    throw new InputError(
      `frame ${index}: its size, channels or depth differ from those of frame 0. Give all frames alike.`,
    );
  }
}

async function* numberFrames<Image extends AnyImage>(
  frames: AsyncIterable<SourceFrame<Image>> | Iterable<SourceFrame<Image>>,
  fps: number,
  timeScale: number,
  signal?: AbortSignal,
): AsyncGenerator<ReelFrame<Image>> {
  let [index, time] = [0, 0];
  let first: Image | undefined;
  for await (const frame of frames) {
    signal?.throwIfAborted();
    const { image, until, release } = (
      'image' in frame ? frame : { image: frame, until: (index + 1) / fps }
    ) as ReelFrame<Image>;
    first ??= image;
    checkFrame(image, first, index);
    if (!(until >= time && until < Infinity))
      throw new InputError(`frame ${index}: until is ${until}, but the frame starts at ${time}.`);
    yield { index, image, time: time * timeScale, until: until * timeScale, release };
    [index, time] = [index + 1, until];
  }
}

async function* film<Image extends AnyImage>(
  workspace: Workspace,
  plan: Plan,
  source: AsyncIterator<ReelFrame<Image>>,
  first: ReelFrame<Image>,
  options: CamcordFramesOptions,
): AsyncGenerator<CamcordedFrame<Image>> {
  const like = first.image;
  const { fullScale = like.data instanceof Uint16Array ? 65_535 : 255, encoding, signal, onProgress } = options;
  const { settings, timing, view, frameCount } = plan;
  const { startTime } = settings.captureTimespan;
  const light = settings.linearLight && encoding !== 'linear' ? createLinearLight(workspace, fullScale) : undefined;
  const stages = createStages(workspace, plan, fullScale, light?.encode);
  const exposure = changesNothing(plan, stages)
    ? undefined
    : await Exposure.create(workspace, plan, light?.decode ?? unchanged, fullScale);
  const reel = new Reel(source, timing, first, exposure !== undefined);
  const hasColour =
    like.channels >= 3 || settings.colorFilterArray || settings.moire || (plan.background?.channels ?? 1) >= 3;

  for (let index = 0; index < (frameCount ?? Infinity); index++) {
    signal?.throwIfAborted();
    if (!frameCount && !(await reel.lasts(index, (end) => framesBetween(startTime, end, timing.fps) > index))) return;
    const sources: SourceShare[] = [];
    let image = like;
    if (exposure) {
      let rows = await exposure.expose(index, reel.exposed(index, sources));
      for (const stage of stages) rows = await stage(rows);
      image = await workspace.takeOut(rows, like, hasColour ? 3 : 1, fullScale);
      if (!options.reuseMemory) image = { ...image, data: image.data.slice() };
    } else {
      for await (const [frame] of reel.exposed(index, sources)) image = frame.image;
    }
    const sourcePixels = (): Float32Array => view.sourcePixels((row) => timing.rowTime(index, row));
    yield { image, index, time: startTime + index / timing.fps, sources, sourcePixels };
    if (frameCount) onProgress?.({ done: index + 1, total: frameCount, label: `frame ${index + 1} of ${frameCount}` });
  }
}

/**
 * Films frames in memory. A frame is taken from the source only when an output frame needs it, so the source may be
 * live or endless; it must not alter an image that it has given. Whole-number images are rounded and clipped once.
 * @example
 * const scenario = await loadScenario('cinema');
 * for await (const { image } of camcordFrames(scenario, images, { fps: 24 })) show(image);
 */
export async function* camcordFrames<Image extends AnyImage>(
  scenario: Scenario | ScenarioFile,
  frames: AsyncIterable<SourceFrame<Image>> | Iterable<SourceFrame<Image>>,
  options: CamcordFramesOptions = {},
): AsyncGenerator<CamcordedFrame<Image>> {
  const { fps = 25, duration, seed } = options;
  const source = numberFrames(frames, fps, fps / (sourceFpsOf(scenario) ?? fps), options.signal);
  let workspace: Workspace | undefined;
  try {
    const first = await source.next();
    if (first.done) return;
    const { image } = first.value;
    const plan = await planCamcorder(scenario, { width: image.width, height: image.height, fps, duration, seed });
    const { camera } = plan.view.layout;
    const usefulThreads = Math.ceil(
      Math.max(camera.width * camera.height, image.width * image.height) / PIXELS_PER_THREAD,
    );
    workspace = new Workspace(options.workers ?? Math.min(defaultWorkerCount(), usefulThreads));
    yield* film(workspace, plan, source, first.value, options);
  } finally {
    await Promise.all([source.return(undefined), workspace?.close()]);
  }
}
