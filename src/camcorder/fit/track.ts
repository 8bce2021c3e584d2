import type { FrameSource, TimedFrame } from '../../formats/frame-source.js';
import type { StoredImage } from '../../image/image.js';
import { CLEARLY_BETTER, type Start } from './find-start.js';
import type { Geometry, Sizes } from './model.js';
import { type Alignment, align, Picture, refine, unlikeness } from './refine.js';
import type { TileMatch } from './tiles.js';

/** One frame of the copy, aligned. */
export interface Sighting {
  /** In seconds of the reference. */
  time: number;
  geometry: Geometry;
  matches: TileMatch[];
}

/** In frames of the reference: how far from the expected one the copy's may be. */
const NEIGHBOURS = 2;

/** The frames of the reference about a time that never goes far back. */
class ReferenceWindow {
  private readonly held: (TimedFrame & { picture: Picture })[] = [];
  private readonly frames: AsyncGenerator<TimedFrame>;

  constructor(source: FrameSource) {
    this.frames = source.frames();
  }

  /** The frame that is current at `time` comes first. */
  async about(time: number) {
    const { held } = this;
    let hasEnded = false;
    while (held.filter((frame) => frame.time > time).length < NEIGHBOURS) {
      const next = await this.frames.next();
      hasEnded = next.done === true;
      if (next.done) break;
      if (held.push({ ...next.value, picture: new Picture(next.value.image) }) > 2 * NEIGHBOURS + 1) held.shift();
    }
    for (const [i, { picture }] of held.entries()) {
      if (i + 1 < held.length || hasEnded)
        picture.setNeighbours([held[i - 1], held[i + 1]].flatMap((frame) => frame?.picture ?? []));
    }
    const current = held.findLast((frame) => frame.time <= time) ?? held[0];
    return [current, ...held.filter((frame) => frame !== current)];
  }

  async close(): Promise<void> {
    await this.frames.return(undefined);
  }
}

/** Aligns each frame of the copy from the one before. A frame that matches nothing gives no sighting. */
export async function* track(
  reference: FrameSource,
  copy: FrameSource,
  start: Start,
  sizes: Sizes,
): AsyncGenerator<{ image: StoredImage; until: number; sighting?: Sighting }> {
  const window = new ReferenceWindow(reference);
  const { lens } = start.alignment.geometry;
  let previous: Alignment = start.alignment;
  let offset = start.offset + 0.5 / Math.max(reference.fps, copy.fps);
  try {
    for await (const { image, time, until } of copy.frames()) {
      const seen = new Picture(image);
      const candidates = await window.about(time + offset);
      const likeliest = (geometry: Geometry) => {
        const scores = candidates.map(
          ({ picture }, i) => unlikeness(picture, seen, geometry, sizes) * (i === 0 ? CLEARLY_BETTER : 1),
        );
        return candidates[scores.indexOf(Math.min(...scores))];
      };
      let alignment = refine(candidates[0].picture, seen, previous, sizes, false);
      const other = likeliest((alignment ?? previous).geometry);
      const rival = other === candidates[0] ? undefined : refine(other.picture, seen, previous, sizes, false);
      if (rival && rival.mismatch < CLEARLY_BETTER * (alignment?.mismatch ?? Infinity)) {
        alignment = rival;
        // The two clocks drift apart, or frames were dropped.
        const margin = 0.1 * (other.until - other.time);
        offset = Math.min(Math.max(time + offset, other.time + margin), other.until - margin) - time;
      }
      if (!alignment) {
        const found = align(other.picture, seen, sizes);
        alignment =
          found && refine(other.picture, seen, { ...found, geometry: { ...found.geometry, lens } }, sizes, false);
      }
      previous = alignment ?? previous;
      const sighting = alignment && {
        time: time + start.offset,
        geometry: alignment.geometry,
        matches: alignment.matches,
      };
      yield { image, until, sighting };
    }
  } finally {
    await window.close();
  }
}
