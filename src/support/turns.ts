/** Runs actions one after another, in the order in which they were given. */
export class Turns {
  /** Resolves once all actions so far have ended, in whatever way. */
  ended: Promise<unknown> = Promise.resolve();

  take<T>(action: () => Promise<T>): Promise<T> {
    const result = this.ended.then(action);
    this.ended = result.catch(() => undefined);
    return result;
  }
}
