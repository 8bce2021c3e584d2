import type { CameraSpec } from '../../camera/spec.js';
import { InputError, within } from '../../support/errors.js';
import type { Audience, FrameSet } from './audience.js';
import type { Feed, LiveFrame } from './feed.js';
import type { FrameIterator } from './frame-queue.js';
import { type CameraProperties, changeProperties, type PropertyName } from './properties.js';

/** What a camera needs of its rig. */
interface Mount {
  feed: Feed;
  audience: Audience;
  checkOpen(action: string): void;
  wake(): void;
}

/** One camera of a `LiveRig`. */
export class LiveCamera {
  readonly name: string;
  /** What is behind it, in a few words. */
  readonly description: string;

  /** @internal */
  constructor(
    readonly index: number,
    private readonly mount: Mount,
  ) {
    ({ name: this.name, description: this.description } = mount.feed.cameras[index]);
  }

  /** A copy. Change them with `set`. */
  get properties(): CameraProperties {
    return structuredClone(this.mount.feed.properties[this.index]);
  }

  /** The properties that this source lets `set` change. */
  get settable(): readonly PropertyName[] {
    return this.mount.feed.settable;
  }

  /** At the present size. `Camera.from` takes it. A video or a camcorder has none. */
  get calibration(): CameraSpec | undefined {
    return this.mount.feed.calibrationOf(this.index);
  }

  /** The newest frame, after the callbacks. It stays after `stop` and `close`. */
  get lastFrame(): LiveFrame | undefined {
    return this.mount.audience.lastFrames.get(this.name);
  }

  /** Takes effect from the next frame to be begun. A bad value throws an InputError, and nothing changes. */
  set(changes: Partial<CameraProperties>): void {
    const { feed } = this.mount;
    this.mount.checkOpen('set a property');
    const place = `camera "${this.name}"`;
    const own = changeProperties(feed.properties[this.index], changes, feed.settable, place);
    within(place, () => {
      feed.properties = feed.properties.map((other, i) => (i === this.index ? own : { ...other, fps: own.fps }));
    });
    this.mount.wake();
  }

  /** Calls back with every frame, and waits for a promise. Later callbacks and iterators see what it changes. Returns its remover. */
  onFrame(callback: (frame: LiveFrame) => unknown): () => void {
    this.mount.checkOpen('add a callback');
    return this.mount.audience.addCallback((frames) => {
      const frame = this.pick(frames);
      return frame && callback(frame);
    });
  }

  /** Its frames, from now until the rig next stops. */
  frames(): FrameIterator<LiveFrame> {
    this.mount.checkOpen('read frames');
    if (!this.properties.enabled)
      throw new InputError(`camera "${this.name}" is not enabled, so it gives no frames. Select it first.`);
    return this.mount.audience.addIterator((frames) => this.pick(frames));
  }

  /** @internal */
  pick(frames: FrameSet): LiveFrame | undefined {
    return Object.hasOwn(frames, this.name) ? frames[this.name] : undefined;
  }
}
