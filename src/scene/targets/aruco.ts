import { ARUCO_CODES } from './aruco-codes.js';

/** OpenCV's names, each with the codes that it starts and how many of them it has. */
const DICTIONARIES = new Map(
  Object.entries(ARUCO_CODES).flatMap(([name, codes]) =>
    name.endsWith('_1000')
      ? [50, 100, 250, 1000].map((count) => [name.replace(/1000$/, String(count)), { ...codes, count }] as const)
      : [[name, codes] as const],
  ),
);

export const DICTIONARY_NAMES = [...DICTIONARIES.keys()];

export interface Dictionary {
  /** Cells along a marker's side, without its black border. */
  side: number;
  count: number;
  /** Cells outside the code are its border. */
  isWhite(marker: number, column: number, row: number): boolean;
}

export function arucoDictionary(name: string): Dictionary {
  const { side, count, bits } = DICTIONARIES.get(name) as (typeof ARUCO_CODES)[string];
  const bytes = Buffer.from(bits, 'base64');
  return {
    side,
    count,
    isWhite(marker, column, row) {
      if (Math.min(column, row) < 0 || Math.max(column, row) >= side) return false;
      const bit = (marker * side + row) * side + column;
      return (bytes[bit >> 3] & (128 >> (bit & 7))) !== 0;
    },
  };
}
