/** The first `most` items for a message, and how many more there are. */
export const listSome = (items: readonly (string | number)[], most = 5): string =>
  items.slice(0, most).join(', ') + (items.length > most ? ` and ${items.length - most} more` : '');
