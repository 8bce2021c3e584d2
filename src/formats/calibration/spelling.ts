/** A float at full precision that YAML 1.1 readers and OpenCV take as one: it has a point, even before an exponent. */
export const floatText = (value: number): string => String(value).replace(/^(-?\d+)(?=e|$)/, '$1.0');

export const listText = (values: ArrayLike<number>): string => `[${Array.from(values, floatText).join(', ')}]`;

/** Indented JSON, with each list of numbers on one line. */
export function jsonText(data: unknown): string {
  // A string cannot hold a line break, so a bracket before one is never inside a string.
  const onOneLine = (_: string, numbers: string): string => `[${numbers.trim().replace(/\s+/g, ' ')}]`;
  return `${JSON.stringify(data, undefined, 2).replace(/\[\n([-+\d\s.,e]+)\]/g, onOneLine)}\n`;
}
