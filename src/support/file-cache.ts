import { statSync } from 'node:fs';

/** What changes when a file is saved again. */
export function fileStamp(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return `${stats?.size} ${stats?.mtimeMs} ${stats?.ctimeMs}`;
}

/** Keeps what was made from files for the next scene that needs it, as long as those files do not change. */
export class FileCache {
  private readonly entries = new Map<string, { value: unknown; files: readonly string[]; stamps: string }>();

  constructor(private readonly capacity = 32) {}

  /** `key` names both the kind of value and all that it depends on. Nobody may change the value. */
  async get<T>(key: string, make: () => Promise<T>, filesOf: (value: T) => readonly string[]): Promise<T> {
    let entry = this.entries.get(key);
    if (!entry || entry.stamps !== entry.files.map(fileStamp).join()) {
      const value = await make();
      entry = { value, files: filesOf(value), stamps: filesOf(value).map(fileStamp).join() };
    }
    this.entries.delete(key);
    this.entries.set(key, entry);
    if (this.entries.size > this.capacity) this.entries.delete(this.entries.keys().next().value as string);
    return entry.value as T;
  }
}
