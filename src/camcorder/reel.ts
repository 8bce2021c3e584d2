import type { AnyImage } from './engine/workspace.js';
import type { Timing } from './stages/temporal.js';

export interface ReelFrame<Image = AnyImage> {
  index: number;
  image: Image;
  time: number;
  until: number;
  release?: () => void;
}

/** A source frame's number, and its weight in each row of an output frame. */
export interface SourceShare {
  frame: number;
  weights: Float32Array;
}

/** The source frames that are still needed. It takes the next from the source no sooner than it must. */
export class Reel<Image> {
  private readonly held: ReelFrame<Image>[] = [];

  constructor(
    private readonly source: AsyncIterator<ReelFrame<Image>>,
    private readonly timing: Timing,
    first: ReelFrame<Image>,
    /** Whether dropped frames go back to their source. Not so where they are passed on as they are. */
    private readonly releases: boolean,
  ) {
    this.held.push(first);
  }

  private drop(position: number): void {
    const [frame] = this.held.splice(position, 1);
    if (this.releases) frame.release?.();
  }

  private async pull(): Promise<boolean> {
    const next = await this.source.next();
    if (!next.done) this.held.push(next.value);
    return !next.done;
  }

  private isGoneBy(frame: ReelFrame<Image>, outputFrame: number): boolean {
    return this.timing.change(frame.until)[1] <= this.timing.span(outputFrame)[0];
  }

  /** Reads on until `isEnough` accepts the time at which the source so far ends. False if it never does. */
  async lasts(outputFrame: number, isEnough: (end: number) => boolean): Promise<boolean> {
    const { held } = this;
    while (!isEnough(held[held.length - 1].until)) {
      if (!(await this.pull())) return false;
      if (this.isGoneBy(held[0], outputFrame)) this.drop(0);
    }
    return true;
  }

  /** The frames that show in an output frame, with their weights, which also go into `record`. Ask in order. */
  async *exposed(outputFrame: number, record: SourceShare[]): AsyncGenerator<[ReelFrame<Image>, Float32Array]> {
    const { held, timing } = this;
    const [, closes] = timing.span(outputFrame);
    for (let position = 0, hasNext = true; hasNext; position++) {
      const frame = held[position];
      hasNext = timing.change(frame.until)[0] < closes && (position + 1 < held.length || (await this.pull()));
      if (!hasNext || !this.isGoneBy(frame, outputFrame)) {
        // The first frame is there from the start, and the last stays.
        const weights = timing.weights(
          outputFrame,
          frame.index === 0 ? -Infinity : frame.time,
          hasNext ? frame.until : Infinity,
        );
        if (weights.some((weight) => weight > 0)) {
          record.push({ frame: frame.index, weights });
          yield [frame, weights];
        }
      }
      if (hasNext && this.isGoneBy(frame, outputFrame + 1)) this.drop(position--);
    }
  }
}
