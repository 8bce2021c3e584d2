/** An async iterator of frames, which ends when its rig stops. */
export interface FrameIterator<T> extends AsyncIterableIterator<T> {
  /** Frames that were taken, but replaced by a newer one before this iterator was asked. Always 0 in lock-step. */
  readonly dropped: number;
}

interface Reader<T> {
  resolve(result: IteratorResult<T>): void;
  reject(error: unknown): void;
}

const DONE = { done: true, value: undefined } as const;

/** Holds the newest frame for one consumer. */
export class FrameQueue<T> implements FrameIterator<T> {
  dropped = 0;
  isEnded = false;
  private held: T | undefined;
  private failure: { error: unknown } | undefined;
  private readonly readers: Reader<T>[] = [];

  /** `onChange` hears that the consumer has asked for a frame, or has left. */
  constructor(private readonly onChange: () => void) {}

  get isFull(): boolean {
    return this.held !== undefined;
  }

  get isAsked(): boolean {
    return this.readers.length > 0;
  }

  put(value: T): void {
    const reader = this.readers.shift();
    if (reader) reader.resolve({ done: false, value });
    else if (!this.isEnded) {
      if (this.isFull) this.dropped++;
      this.held = value;
    }
  }

  /** A frame that is held is still given, and then the failure, if there is one. */
  end(failure?: { error: unknown }): void {
    this.isEnded = true;
    this.failure = failure;
    for (const { resolve, reject } of this.readers.splice(0)) this.next().then(resolve, reject);
  }

  async next(): Promise<IteratorResult<T>> {
    const { held, failure } = this;
    this.held = undefined;
    this.onChange();
    if (held !== undefined) return { done: false, value: held };
    if (!this.isEnded) return new Promise((resolve, reject) => this.readers.push({ resolve, reject }));
    this.failure = undefined;
    if (failure) throw failure.error;
    return DONE;
  }

  async return(): Promise<IteratorResult<T>> {
    this.held = undefined;
    this.end();
    this.onChange();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
