import type { StoredImage } from '../image/image.js';
import type { Warn } from '../support/errors.js';

/** A picture, and the seconds between which it is current. The first frame starts at 0. */
export interface TimedFrame {
  image: StoredImage;
  time: number;
  until: number;
  /** Call it when done with the image, and its memory serves a later frame, which is quicker than new memory. */
  release?: () => void;
}

/** A video or an image sequence, opened and checked. */
export interface FrameSource {
  width: number;
  height: number;
  /** The nominal rate. A video's frames may be further apart or closer together. */
  fps: number;
  /** In seconds. */
  duration: number;
  /** Every file that is read. */
  files: readonly string[];
  /** Decodes from the start, a few frames ahead of the reader. It may be called again, and left early. */
  frames(): AsyncGenerator<TimedFrame>;
}

export interface FrameSourceOptions {
  /** The true frame rate. A sequence defaults to 25; a video's timestamps are scaled to it. */
  fps?: number;
  onWarning?: Warn;
}
