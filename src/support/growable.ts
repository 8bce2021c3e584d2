/** A list of numbers that grows in a typed array, for readers that do not know their counts in advance. */
export class Growable<T extends Float64Array | Int32Array> {
  length = 0;
  private values: T;

  constructor(private readonly Type: new (length: number) => T) {
    this.values = new Type(256);
  }

  push(value: number): void {
    if (this.length === this.values.length) {
      const larger = new this.Type(2 * this.length);
      larger.set(this.values);
      this.values = larger;
    }
    this.values[this.length++] = value;
  }

  /** The numbers so far, without a copy. */
  view(): T {
    return this.values.subarray(0, this.length) as T;
  }

  toArray(): T {
    return this.values.slice(0, this.length) as T;
  }
}
