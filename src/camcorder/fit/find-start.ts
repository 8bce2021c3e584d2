import type { FrameSource } from '../../formats/frame-source.js';
import type { Sizes } from './model.js';
import { type Alignment, align, Picture, refine, unlikeness } from './refine.js';

/** The first alignment, and what to add to a time in the copy to have that in the reference. */
export interface Start {
  alignment: Alignment;
  offset: number;
}

const COPY_TRIES = 3;
const REFERENCE_TRIES = 16;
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

/** The frame of the reference that a frame of the copy shows, under a known geometry. */
async function findOffset(reference: FrameSource, copy: TimedPicture, found: Alignment, sizes: Sizes): Promise<Start> {
  let best = { score: Infinity, frame: copy };
  const expected = copy.time + 0.5 / reference.fps;
  for await (const { image, time, until } of reference.frames()) {
    const picture = new Picture(image);
    const isExpected = time <= expected && (expected < until || until >= reference.duration);
    const score = unlikeness(picture, copy.picture, found.geometry, sizes) * (isExpected ? CLEARLY_BETTER : 1);
    if (score < best.score) best = { score, frame: { picture, time: isExpected ? copy.time : time } };
  }
  return {
    alignment: refine(best.frame.picture, copy.picture, found, sizes, true) ?? found,
    offset: best.frame.time - copy.time,
  };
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
            ? findOffset(reference, seen, alignment, sizes)
            : { alignment, offset: offset ?? 0 };
        if (search === searches[0]) break;
      }
    }
    if (++tries === COPY_TRIES) break;
  }
  return undefined;
}
