import type { FrameSource } from '../../formats/frame-source.js';
import type { Geometry, Sizes } from './model.js';
import { type Alignment, align, Picture, refine, roughFit, unlikeness } from './refine.js';

/** The first alignment, and what to add to a time in the copy to have that in the reference. */
export interface Start {
  alignment: Alignment;
  offset: number;
}

const COPY_TRIES = 3;
const REFERENCE_TRIES = 16;
const SEARCHED_FRAMES = 20;
const LEAST_FEATURES = 30;
/** Another frame of the reference must be this much less unlike the copy than the expected one, to be preferred. */
export const CLEARLY_BETTER = 0.8;

interface TimedPicture {
  picture: Picture;
  time: number;
}

/** Frames from `from` on, at least `interval` seconds apart. Past the end it is the last. */
async function* sampleFrames(source: FrameSource, from: number, interval: number): AsyncGenerator<TimedPicture> {
  let next = Math.min(from, source.duration - 0.5 / source.fps);
  for await (const { image, time, until, release } of source.frames()) {
    if (until <= next) release?.();
    else {
      yield { picture: new Picture(image), time };
      next = time + interval;
    }
  }
}

/** The time of the reference's frame that is most like a frame of the copy, under a known geometry. */
async function scanForLikeness(
  reference: FrameSource,
  seen: Picture,
  geometry: Geometry,
  sizes: Sizes,
  signal?: AbortSignal,
): Promise<number> {
  let best = { score: Infinity, time: 0 };
  for await (const { image, time, release } of reference.frames()) {
    signal?.throwIfAborted();
    const score = unlikeness(new Picture(image), seen, geometry, sizes);
    if (score < best.score) best = { score, time };
    release?.();
  }
  return best.time;
}

/**
 * Finds the frame of the reference that a frame of the copy shows. A geometry favours the frame that it was fitted to,
 * so the frames about the likeliest, and the one at the copy's own time, each get a rough fit of their own.
 */
async function findOffset(
  reference: FrameSource,
  copy: TimedPicture,
  found: Alignment,
  sizes: Sizes,
  signal?: AbortSignal,
): Promise<Start> {
  const likeliest = await scanForLikeness(reference, copy.picture, found.geometry, sizes, signal);
  const expected = copy.time + 0.5 / reference.fps;
  const reach = SEARCHED_FRAMES / reference.fps;
  let best: (TimedPicture & { score: number; geometry: Geometry }) | undefined;
  for await (const { image, time, until } of reference.frames()) {
    signal?.throwIfAborted();
    if (time > Math.max(likeliest + reach, expected)) break;
    const isExpected = time <= expected && (expected < until || until >= reference.duration);
    if (!isExpected && Math.abs(time - likeliest) > reach) continue;
    const picture = new Picture(image);
    const geometry = roughFit(picture, copy.picture, found.geometry, sizes);
    const score = unlikeness(picture, copy.picture, geometry, sizes) * (isExpected ? CLEARLY_BETTER : 1);
    if (score < (best?.score ?? Infinity)) best = { score, geometry, picture, time: isExpected ? copy.time : time };
  }
  const alignment =
    best && refine(best.picture, copy.picture, { geometry: best.geometry, blurVariance: 0 }, sizes, true);
  return { alignment: alignment ?? found, offset: (best?.time ?? likeliest) - copy.time };
}

/** Aligns an early frame of the copy with the reference at the same time or, if no `offset` is known, at any. */
export async function findStart(
  reference: FrameSource,
  copy: FrameSource,
  sizes: Sizes,
  offset?: number,
  signal?: AbortSignal,
): Promise<Start | undefined> {
  let tries = 0;
  for await (const seen of sampleFrames(
    copy,
    Math.max(0, -(offset ?? 0)),
    Math.min(1, copy.duration / (COPY_TRIES + 1)),
  )) {
    if (seen.picture.features.length < LEAST_FEATURES) continue;
    const expected = seen.time + (offset ?? 0) + 0.5 / reference.fps;
    const searches = [sampleFrames(reference, expected, Infinity)];
    if (offset === undefined && reference.duration * reference.fps > 1.5)
      searches.push(sampleFrames(reference, 0, reference.duration / REFERENCE_TRIES));
    for (const search of searches) {
      for await (const { picture } of search) {
        signal?.throwIfAborted();
        const alignment = align(picture, seen.picture, sizes);
        if (alignment)
          return offset === undefined && searches.length > 1
            ? findOffset(reference, seen, alignment, sizes, signal)
            : { alignment, offset: offset ?? 0 };
        if (search === searches[0]) break;
      }
    }
    if (++tries === COPY_TRIES) break;
  }
  return undefined;
}
