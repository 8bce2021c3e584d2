/**
 * Shared memory that is lent out and used again. Left to the collector, it would be freed only once every thread that
 * has seen it has collected its garbage, and so would pile up over a long run.
 */
export class ScratchBuffers {
  private spares: SharedArrayBuffer[] = [];

  /** At least this many bytes, with whatever they last held. */
  take(bytes: number): SharedArrayBuffer {
    const index = this.spares.findIndex((spare) => spare.byteLength >= bytes);
    if (index >= 0) return this.spares.splice(index, 1)[0];
    this.spares = [];
    return new SharedArrayBuffer(bytes);
  }

  giveBack(buffers: readonly SharedArrayBuffer[]): void {
    this.spares = [...this.spares, ...buffers].sort((a, b) => a.byteLength - b.byteLength);
  }
}
