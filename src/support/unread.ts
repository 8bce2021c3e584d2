import type { Warn } from './errors.js';
import { listSome } from './list-some.js';

const MOST_NAMED = 8;

/**
 * The keys, arrays, extensions or sibling files that a reader met, less those that it used. The rest is reported
 * unless it is known to be harmless, so what the reader's author never heard of is not dropped unsaid.
 */
export class Unread {
  private readonly met = new Set<string>();
  private readonly used = new Set<string>();

  /**
   * @param kind What the names are, in the singular and the plural.
   * @param harmless Matches the names that change no geometry, visibility, colour, lens or pose.
   */
  constructor(
    private readonly kind: readonly [one: string, several: string],
    private readonly harmless?: { test(name: string): boolean },
  ) {}

  meet(names: Iterable<string>): this {
    for (const name of names) this.met.add(name);
    return this;
  }

  use(name: string): void {
    this.used.add(name);
  }

  /** Gives one warning for them all, if there are any. `consequence` says what may be wrong, and the mend. */
  report(warn: Warn, consequence: string): void {
    const names = [...this.met].filter((name) => !this.used.has(name) && !this.harmless?.test(name));
    if (names.length === 0) return;
    const shown = names.map((name) => name.slice(0, 80));
    const [kind, verb] = names.length === 1 ? [this.kind[0], 'is'] : [this.kind[1], 'are'];
    warn(`the ${kind} ${listSome(shown, MOST_NAMED)} ${verb} not read. ${consequence}`);
  }
}
