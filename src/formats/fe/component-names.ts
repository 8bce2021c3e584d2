/** The endings that mark the components of a vector, in order of preference. */
const AXIS_ENDINGS = ['xyz', '012', '123'];

/**
 * Groups names such as `disp_x`, `DISPLY`, `U3` or `u:0` by their stem, each group in the order of the axes.
 * A group has the first two components, and the third if it exists.
 */
export function groupByStem(names: readonly string[]): Map<string, string[]> {
  const byPrefix = new Map<string, Map<string, string>>();
  for (const name of names) {
    const prefix = name.slice(0, -1);
    byPrefix.set(prefix, (byPrefix.get(prefix) ?? new Map()).set(name.slice(-1).toLowerCase(), name));
  }
  const groups = new Map<string, string[]>();
  for (const [prefix, byEnding] of byPrefix) {
    const endings = AXIS_ENDINGS.find(([first, second]) => byEnding.has(first) && byEnding.has(second)) ?? '';
    const group = [...endings].flatMap((ending) => byEnding.get(ending) ?? []);
    if (group.length > 0 && !groups.has(stemOf(prefix))) groups.set(stemOf(prefix), group);
  }
  return groups;
}

/** Drops the separator that stands before a component's ending. */
export const stemOf = (prefix: string): string => prefix.replace(/[\s_.:-]{1,3}$/, '');
