interface Entry {
  inputs: ArrayBufferView[];
  snapshots: Buffer[];
  value: unknown;
}

const bytesOf = (view: ArrayBufferView): Buffer => Buffer.from(view.buffer, view.byteOffset, view.byteLength);

const matches = ({ snapshots }: Entry, inputs: ArrayBufferView[]): boolean =>
  inputs.every((input, i) => snapshots[i].equals(bytesOf(input)));

/**
 * Results that cannot go stale. Typed arrays cannot be frozen or watched, so each result is kept with a snapshot of
 * its inputs, and callers get copies.
 */
export class QuantityCache {
  readonly #entries = new Map<string, Entry>();

  get<Value extends object>(name: string, inputs: ArrayBufferView[], compute: () => Value): Value {
    let entry = this.#entries.get(name);
    if (!entry || !matches(entry, inputs)) {
      entry = { inputs, value: compute(), snapshots: inputs.map((input) => Buffer.from(bytesOf(input))) };
      this.#entries.set(name, entry);
    }
    return Object.fromEntries(Object.entries(entry.value as Value).map(([key, list]) => [key, list.slice()])) as Value;
  }

  names(): string[] {
    return [...this.#entries].filter(([, entry]) => matches(entry, entry.inputs)).map(([name]) => name);
  }

  clear(): void {
    this.#entries.clear();
  }
}
