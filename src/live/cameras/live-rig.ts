import { InputError, messageOf, type Warn } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import { Audience, type FrameSet } from './audience.js';
import type { Feed, LiveFrame } from './feed.js';
import type { FrameIterator } from './frame-queue.js';
import { LiveCamera } from './live-camera.js';
import { Playback, type PlaybackOptions } from './playback.js';

/** What a `LiveRig` is doing. */
export type RigState = 'stopped' | 'running' | 'paused' | 'closed';

const MENDS: Record<RigState, string> = {
  stopped: 'Call start() first.',
  running: 'Call pause() or stop() first.',
  paused: 'Call resume() or stop() first.',
  closed: 'Open it again.',
};

/** Cameras that take their frames together. `openCameras` makes one. Misuse throws an InputError. */
export class LiveRig {
  readonly cameras: readonly LiveCamera[];
  private readonly audience = new Audience(() => this.playback?.wake());
  private playback: Playback | undefined;
  private lastPlayback: Playback | undefined;
  private startTime = 0;
  private idle: Promise<void> = Promise.resolve();
  private closing: Promise<void> | undefined;
  private failure: { error: unknown } | undefined;
  private readonly waiting: (() => void)[] = [];

  /** @internal */
  constructor(
    private readonly feed: Feed,
    private readonly options: PlaybackOptions & { onWarning?: Warn },
  ) {
    const checkOpen = (action: string): void => this.expect(action, 'stopped', 'running', 'paused');
    const mount = { feed, audience: this.audience, checkOpen, wake: () => this.playback?.wake() };
    this.cameras = feed.cameras.map((_, index) => new LiveCamera(index, mount));
  }

  get state(): RigState {
    if (this.closing) return 'closed';
    if (!this.playback) return 'stopped';
    return this.playback.isPaused ? 'paused' : 'running';
  }

  /** Moments since `start` that were never taken, because the source or a callback was too slow. Always 0 in lock-step. */
  get dropped(): number {
    return this.lastPlayback?.dropped ?? 0;
  }

  /** By name or by index. */
  camera(which: string | number): LiveCamera {
    const found = this.cameras.find(({ name, index }) => which === name || which === index);
    if (found) return found;
    const names = this.cameras.map(({ name }) => name);
    throw new InputError(`there is no camera ${JSON.stringify(which)}. ${suggest(String(which), names)}`);
  }

  /** Enables these cameras, and disables the others. At first all are enabled. */
  select(...which: (string | number)[]): LiveCamera[] {
    const chosen = which.map((each) => this.camera(each));
    for (const camera of this.cameras) camera.set({ enabled: chosen.includes(camera) });
    return chosen;
  }

  /** The enabled cameras' frames of each moment, from now until the rig next stops. */
  frames(): FrameIterator<FrameSet> {
    this.expect('read frames', 'stopped', 'running', 'paused');
    return this.audience.addIterator((frames) => frames);
  }

  /** As a camera's `onFrame`, with two frames of one moment. The default is the first two enabled cameras. */
  onStereo(
    callback: (first: LiveFrame, second: LiveFrame) => unknown,
    pair?: [string | number, string | number],
  ): () => void {
    this.expect('add a callback', 'stopped', 'running', 'paused');
    const [a, b] = (pair?.map((each) => this.camera(each)) ?? this.cameras).filter((each) => each.properties.enabled);
    if (!b || a === b) throw new InputError('a stereo callback needs two different, enabled cameras. Select two.');
    return this.audience.addCallback((frames) => {
      const [first, second] = [a.pick(frames), b.pick(frames)];
      return first && second && callback(first, second);
    });
  }

  /** Returns at once. It begins at time 0, or where `seek` has put it since the last stop. */
  start(): void {
    this.expect('start', 'stopped');
    if (!this.feed.properties.some(({ enabled }) => enabled))
      throw new InputError('cannot start: no camera is enabled. Select one.');
    const playback = new Playback(this.feed, this.audience, this.options, this.startTime);
    this.playback = this.lastPlayback = playback;
    this.failure = undefined;
    this.idle = this.idle
      .then(() => playback.play())
      .then(
        () => this.end(playback),
        (error) => this.end(playback, { error }),
      );
  }

  /** Holds the clock. No frame is lost. */
  pause(): void {
    this.expect('pause', 'running');
    this.playback?.setPaused(true);
  }

  resume(): void {
    this.expect('resume', 'paused');
    this.playback?.setPaused(false);
  }

  /** The next frame is the first at or after `time`, in seconds of the source. */
  seek(time: number): void {
    this.expect('seek', 'stopped', 'running', 'paused');
    if (!(time >= 0 && Number.isFinite(time))) throw new InputError(`seek takes seconds from 0 on, not ${time}.`);
    if (this.playback) this.playback.seek(time);
    else this.startTime = time;
  }

  /** Ends the iterators and rewinds; callbacks stay. A rig may have stopped by itself, so stopping twice is allowed. */
  stop(): void {
    this.expect('stop', 'stopped', 'running', 'paused');
    this.end(this.playback);
  }

  /** Resolves once the rig is stopped. It rejects with the error, if the source or a callback stopped it with one. */
  async finished(): Promise<void> {
    const failure = this.playback
      ? await new Promise<typeof this.failure>((resolve) => this.waiting.push(() => resolve(this.failure)))
      : this.failure;
    if (failure) throw failure.error;
  }

  /** Stops, and ends every thread and program. It may be called again. */
  close(): Promise<void> {
    if (!this.closing) {
      this.stop();
      this.closing = Promise.all([this.feed.close(), this.idle]).then(() => undefined);
    }
    return this.closing;
  }

  private end(playback: Playback | undefined, failure?: { error: unknown }): void {
    if (playback !== this.playback) return;
    playback?.stop();
    this.playback = undefined;
    this.startTime = 0;
    if (playback) this.failure = failure;
    const isHeard = this.audience.endIterators(failure) || this.waiting.length > 0;
    for (const tell of this.waiting.splice(0)) tell();
    if (failure && !isHeard)
      (this.options.onWarning ?? process.emitWarning)(`The cameras stopped: ${messageOf(failure.error)}`);
  }

  private expect(action: string, ...states: RigState[]): void {
    const { state } = this;
    if (!states.includes(state)) throw new InputError(`cannot ${action}: the rig is ${state}. ${MENDS[state]}`);
  }
}
