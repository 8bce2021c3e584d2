import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { messageOf, RunError } from '../../support/errors.js';

const descriptors = new FinalizationRegistry(closeSync);

/** Keeps values in a nameless temporary file, so that memory does not grow with the frames and nothing is left behind. */
export class Spool<T> {
  private readonly places = new Map<string, [start: number, length: number]>();
  private descriptor: number | undefined;
  private size = 0;

  has(key: string): boolean {
    return this.places.has(key);
  }

  /** The first value for a key stays. */
  put(key: string, value: T): void {
    if (this.has(key)) return;
    const bytes = serialize(value);
    try {
      writeFileSync(this.file(), bytes);
    } catch (error) {
      throw new RunError(
        `Cannot keep the frames' meshes in ${tmpdir()} (${messageOf(error)}). Free some space, or set TMPDIR.`,
      );
    }
    this.places.set(key, [this.size, bytes.length]);
    this.size += bytes.length;
  }

  get(key: string): T {
    const [start, length] = this.places.get(key) as [number, number];
    const bytes = Buffer.alloc(length);
    readSync(this.file(), bytes, 0, length, start);
    return deserialize(bytes);
  }

  private file(): number {
    if (this.descriptor === undefined) {
      const path = join(tmpdir(), `truthcam-${randomUUID()}`);
      this.descriptor = openSync(path, 'ax+', 0o600);
      unlinkSync(path);
      descriptors.register(this, this.descriptor);
    }
    return this.descriptor;
  }
}
