import { setImmediate } from 'node:timers/promises';
import type { Audience } from './audience.js';
import type { Feed, Take } from './feed.js';

export interface PlaybackOptions {
  /** `realtime`, the default, keeps to the clock and drops what comes too late. `lockstep` waits for every consumer. */
  mode?: 'realtime' | 'lockstep';
  /** Begins again after the last frame. By default the rig stops there. */
  loop?: boolean;
}

const wallSeconds = (): number => performance.now() / 1000;

/** One run of a rig, from start to stop. */
export class Playback {
  isPaused = false;
  dropped = 0;
  private readonly stopper = new AbortController();
  private readonly isRealTime: boolean;
  /** The length of the laps played so far. */
  private lapStart = 0;
  /** The wall time of timestamp 0. The next frame sets it, so that a slow start or a pause drops nothing. */
  private epoch: number | undefined;
  private seeks = 0;
  private wakeUp: (() => void) | undefined;

  constructor(
    private readonly feed: Feed,
    private readonly audience: Audience,
    private readonly options: PlaybackOptions,
    /** Seconds of the source at which the next frame is due. */
    private from: number,
  ) {
    this.isRealTime = options.mode !== 'lockstep';
  }

  /** Says that something has changed for which the run may be waiting. */
  wake(): void {
    this.wakeUp?.();
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.epoch = undefined;
    this.wake();
  }

  seek(time: number): void {
    this.from = time;
    this.seeks++;
    this.epoch = undefined;
    this.wake();
  }

  stop(): void {
    this.stopper.abort();
    this.wake();
  }

  /** Resolves at the source's end or after `stop`, once the feed is idle. It does not wait for a callback then. */
  async play(): Promise<void> {
    const { feed, audience, isRealTime } = this;
    const { signal } = this.stopper;
    let last: Take | undefined;
    while (!signal.aborted) {
      const isEnabled = feed.properties.some(({ enabled }) => enabled);
      if (this.isPaused || !isEnabled || !(isRealTime || audience.isReady)) {
        this.epoch = undefined;
        await this.change();
        continue;
      }
      const { seeks } = this;
      const take = await feed.take(this.from, feed.catchesUp ? this.now() : 0);
      if (take) await this.waitUntilDue(take, seeks);
      if (signal.aborted || seeks !== this.seeks) continue;
      if (!take) {
        if (!this.options.loop || this.from === 0) return;
        this.beginLap(last);
        continue;
      }
      last = take;
      this.from = take.until;
      this.dropped += take.skipped;
      await this.deliver(take);
      await setImmediate();
    }
  }

  private async deliver({ index, time, frames }: Take): Promise<void> {
    const { signal } = this.stopper;
    const stamp = { index, time, timestamp: this.lapStart + time };
    const delivery = this.audience.deliver(
      Object.fromEntries(frames.map((frame) => [frame.camera, { ...frame, ...stamp }])),
      signal,
    );
    let isDone = false;
    const settle = (): void => {
      isDone = true;
      this.wake();
    };
    delivery.then(settle, settle);
    // A callback may itself be waiting for the rig to close.
    while (!isDone && !signal.aborted) await this.change();
    if (isDone) await delivery;
  }

  /** The clock, in seconds of the source. */
  private now(): number {
    return this.isRealTime && this.epoch !== undefined ? wallSeconds() - this.epoch - this.lapStart : 0;
  }

  private beginLap(last: Take | undefined): void {
    const length = last?.until === this.from ? this.from : 0;
    const laps = length > 0 && this.feed.catchesUp ? Math.max(Math.floor(this.now() / length), 1) : 1;
    this.dropped += (laps - 1) * ((last?.index ?? 0) + 1);
    this.lapStart += laps * this.from;
    this.from = 0;
  }

  private async waitUntilDue({ time }: Take, seeks: number): Promise<void> {
    while (!this.stopper.signal.aborted && seeks === this.seeks) {
      if (this.isPaused) {
        await this.change();
        continue;
      }
      if (!this.isRealTime) return;
      if (this.epoch === undefined || (!this.feed.catchesUp && this.now() > time))
        this.epoch = wallSeconds() - this.lapStart - time;
      const wait = time - this.now();
      if (wait < 0.001) return;
      await this.change(Math.min(1000 * wait, 60_000));
    }
  }

  private change(timeoutMs?: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = timeoutMs === undefined ? undefined : setTimeout(resolve, timeoutMs);
      this.wakeUp = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
