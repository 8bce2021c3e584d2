import type { CameraSpec } from '../../camera/spec.js';
import type { Truth } from '../../dataset/frame-maker.js';
import type { StoredImage } from '../../image/image.js';
import type { PassName } from '../../scene/schema.js';
import type { CameraProperties, PixelFormat, PropertyName } from './properties.js';

/** One frame of one live camera. */
export interface LiveFrame {
  /** The camera's name. */
  camera: string;
  /** Its number in the source, at the frame rate at which it was taken. */
  index: number;
  /** When its exposure begins, in seconds of the source. */
  time: number;
  /** The same, plus the length of the laps played so far, so that it rises through a loop. */
  timestamp: number;
  format: PixelFormat;
  /** The frame's own memory. A callback may change it, or replace it. */
  image: StoredImage;
  /** The calibration with which it was taken. A video or a camcorder has none. */
  calibration?: CameraSpec;
  /** Its truth, at any time until the rig is closed. The default is the source's own `outputs.truth`. */
  truth(passes?: readonly (PassName | 'trusted')[]): Promise<Truth>;
}

/** The frames of one moment. */
export interface Take {
  index: number;
  time: number;
  /** When the next one begins. */
  until: number;
  /** How many were passed over to catch up. */
  skipped: number;
  frames: Pick<LiveFrame, 'camera' | 'format' | 'image' | 'calibration' | 'truth'>[];
}

/** What is behind a rig. It is asked for one take at a time. */
export interface Feed {
  readonly cameras: readonly { name: string; description: string }[];
  readonly settable: readonly PropertyName[];
  /** Whether passing over a frame is cheaper than taking it. If not, a late feed is played slowly. */
  readonly catchesUp: boolean;
  /** By camera. Setting it throws an InputError, and changes nothing, if the source cannot do it. */
  properties: readonly CameraProperties[];
  calibrationOf(camera: number): CameraSpec | undefined;
  /** The enabled cameras' first frames from `from` seconds on, or the latest to begin by `now`. Undefined past the end. */
  take(from: number, now: number): Promise<Take | undefined>;
  /** Cuts a take short, and frees all. */
  close(): Promise<void>;
}

/** Times this close, in frames, are the same. */
export const SAME_TICK = 1e-6;

/** The tick of a steady clock that `take` is asked for, and the first that it could have been. */
export function tickOf(from: number, now: number, rate: number, last = Infinity): { first: number; index: number } {
  const first = Math.max(Math.ceil(from * rate - SAME_TICK), 0);
  return { first, index: Math.max(first, Math.min(Math.floor(now * rate), last)) };
}
