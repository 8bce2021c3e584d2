/** The middle value, or the lower of the two middle ones. */
export function median(values: ArrayLike<number>): number {
  return Float64Array.from(values).sort()[(values.length - 1) >> 1];
}

/** The item with the least cost, and the first of equals. A cost of NaN never wins over a number. */
export function leastBy<T>(items: readonly T[], costOf: (item: T) => number): T {
  let [best, least] = [items[0], Number.POSITIVE_INFINITY];
  for (const item of items) {
    const cost = costOf(item);
    if (cost < least) [best, least] = [item, cost];
  }
  return best;
}
