/** Edit distance in which swapping two neighbours is one edit. */
function editDistance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const replaced = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      rows[i][j] = Math.min(
        replaced,
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        swapped ? rows[i - 2][j - 2] + 1 : replaced,
      );
    }
  }
  return rows[a.length][b.length];
}

/** The known word that `word` most likely misspells, if any is close. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.slice(0, 100).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, typed.length / 2) + 0.5;
  for (const candidate of known) {
    const distance = editDistance(typed, candidate.slice(0, 100).toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A user's text as a message shows it: in quotes, on one line, and cut if it is long. */
export const quoted = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

/** A message without its middle, if a user's text has made it too long to read. */
export const abridged = (message: string): string =>
  message.length > 900 ? `${message.slice(0, 300)}…${message.slice(-500)}` : message;

/** The mend for an unknown word: the nearest known one, and the list to choose from. */
export function suggest(word: string, known: readonly string[]): string {
  const guess = nearest(word, known);
  const choices = `Choose from: ${known
    .slice(0, 40)
    .map((name) => name.slice(0, 80))
    .join(', ')}${known.length > 40 ? ', …' : '.'}`;
  return guess === undefined ? choices : `Did you mean ${quoted(guess)}? ${choices}`;
}
