import type { LiveFrame } from './feed.js';
import { type FrameIterator, FrameQueue } from './frame-queue.js';

/** The enabled cameras' frames of one moment, by name. */
export type FrameSet = Record<string, LiveFrame>;

type Callback = (frames: FrameSet) => unknown;

/** Those who take a rig's frames. */
export class Audience {
  /** By camera name. */
  readonly lastFrames = new Map<string, LiveFrame>();
  private readonly callbacks = new Set<Callback>();
  private readonly picks = new Map<FrameQueue<unknown>, (frames: FrameSet) => unknown>();

  constructor(private readonly onChange: () => void) {}

  /** Whether lock-step may go on: somebody wants a frame, and nobody has one waiting. */
  get isReady(): boolean {
    const queues = [...this.picks.keys()];
    if (queues.length === 0) return this.callbacks.size > 0;
    return queues.some((queue) => queue.isAsked) && !queues.some((queue) => queue.isFull);
  }

  addCallback(callback: Callback): () => void {
    this.callbacks.add(callback);
    this.onChange();
    return () => void this.callbacks.delete(callback);
  }

  /** `pick` gives undefined for a moment that holds nothing for this iterator. */
  addIterator<T>(pick: (frames: FrameSet) => T | undefined): FrameIterator<T> {
    const queue: FrameQueue<T> = new FrameQueue(() => {
      if (queue.isEnded) this.picks.delete(queue);
      this.onChange();
    });
    this.picks.set(queue, pick);
    return queue;
  }

  /** Callbacks come first, so that the others see what they changed. */
  async deliver(frames: FrameSet, stopped: AbortSignal): Promise<void> {
    for (const callback of [...this.callbacks]) {
      if (!stopped.aborted && this.callbacks.has(callback)) await callback(frames);
    }
    if (stopped.aborted) return;
    for (const frame of Object.values(frames)) this.lastFrames.set(frame.camera, frame);
    for (const [queue, pick] of this.picks) {
      const value = pick(frames);
      if (value !== undefined) queue.put(value);
    }
  }

  /** Returns whether there was an iterator to tell. */
  endIterators(failure?: { error: unknown }): boolean {
    const queues = [...this.picks.keys()];
    this.picks.clear();
    for (const queue of queues) queue.end(failure);
    return queues.length > 0;
  }
}
