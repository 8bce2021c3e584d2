import type { Truth } from '../../dataset/frame-maker.js';
import type { TimedFrame } from '../../formats/frame-source.js';
import { InputError } from '../../support/errors.js';
import { convertImage, type Levels, resizeImage } from './adjust-image.js';
import { type Feed, SAME_TICK, type Take, tickOf } from './feed.js';
import type { CameraProperties } from './properties.js';

export type SequenceFrame = TimedFrame & { truth?: () => Truth };

/** Frames that can only be had in order: a video's, or a camcorder's. */
export interface Sequence {
  name: string;
  description: string;
  fps: number;
  /** In seconds. */
  duration: number;
  /** The default is sRGB, over the samples' whole range. */
  levels?: Levels;
  catchesUp: boolean;
  frames(): AsyncGenerator<SequenceFrame>;
  close?(): Promise<void>;
}

/** The longest that one take spends on frames that are already late. */
const CATCH_UP_MS = 100;

/** A sequence as one camera. */
export class SequenceFeed implements Feed {
  readonly cameras: Feed['cameras'];
  readonly settable = ['enabled', 'format', 'gain', 'size', 'fps'] as const;
  readonly catchesUp: boolean;
  readonly levels: Levels;
  properties: readonly CameraProperties[];
  private index = 0;
  private isClosed = false;

  private constructor(
    private readonly sequence: Sequence,
    private reader: AsyncGenerator<SequenceFrame>,
    private held: SequenceFrame | undefined,
    { width, height, channels, data }: TimedFrame['image'],
  ) {
    const { name, description, fps } = sequence;
    this.cameras = [{ name, description }];
    this.catchesUp = sequence.catchesUp;
    this.levels = sequence.levels ?? { bits: 8 * data.BYTES_PER_ELEMENT, encoding: 'srgb' };
    const format = `${channels < 3 ? 'mono' : 'rgb'}${this.levels.bits}` as const;
    this.properties = [{ enabled: true, format, size: [width, height], fps, exposure: 0, gain: 0 }];
  }

  /** Reads the first frame, which tells the format. */
  static async open(sequence: Sequence): Promise<SequenceFeed> {
    const reader = sequence.frames();
    const first = await reader.next();
    if (first.done) throw new InputError(`${sequence.name} has no frame.`);
    return new SequenceFeed(sequence, reader, first.value, first.value.image);
  }

  calibrationOf(): undefined {
    return undefined;
  }

  async take(from: number, now: number): Promise<Take | undefined> {
    const [properties] = this.properties;
    const { fps, size, format } = properties;
    const slack = SAME_TICK / fps;
    if (!this.held || from < this.held.time - slack) await this.rewind();
    const timing = fps === this.sequence.fps ? await this.ownFrame(from - slack, now) : await this.tick(from, now, fps);
    const { held, levels } = this;
    if (!held || !timing) return undefined;
    const image = convertImage(await resizeImage(held.image, size, levels.bits), levels, properties);
    const isResized = image.width !== held.image.width || image.height !== held.image.height;
    const truth = async (passes?: readonly string[]): Promise<Truth> => {
      if (held.truth && !passes && !isResized) return held.truth();
      throw new InputError(
        held.truth
          ? "a camcorder's truth is its map to the source: call truth() with no passes, at the camcorder's own size."
          : 'a video has no truth. Open a scene or an output folder.',
      );
    };
    return { ...timing, frames: [{ camera: this.sequence.name, format, image, truth }] };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([this.sequence.close?.(), this.reader.return(undefined)]);
  }

  /** Frames keep their own timestamps, however uneven. */
  private async ownFrame(from: number, now: number): Promise<Omit<Take, 'frames'> | undefined> {
    while (this.held && this.held.time < from) await this.advance();
    const [first, deadline] = [this.index, performance.now() + CATCH_UP_MS];
    const latest = Math.min(now, this.sequence.duration - 1.5 / this.sequence.fps);
    while (this.held && this.held.until <= latest && performance.now() < deadline) await this.advance();
    const { held, index } = this;
    return held && { index, time: held.time, until: held.until, skipped: index - first };
  }

  /** At another rate, each tick shows the frame that is current. */
  private async tick(from: number, now: number, rate: number): Promise<Omit<Take, 'frames'>> {
    const last = Math.ceil(this.sequence.duration * rate - SAME_TICK) - 1;
    const { first, index } = tickOf(from, Math.min(now, from + 1), rate, last);
    while (this.held && this.held.until * rate <= index + SAME_TICK) await this.advance();
    return { index, time: index / rate, until: (index + 1) / rate, skipped: index - first };
  }

  private async advance(): Promise<void> {
    this.held?.release?.();
    this.held = undefined;
    this.held = (await this.reader.next()).value;
    this.index++;
  }

  private async rewind(): Promise<void> {
    this.held = undefined;
    await this.reader.return(undefined);
    if (this.isClosed) return;
    this.reader = this.sequence.frames();
    this.index = -1;
    await this.advance();
  }
}
