import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';

export const BOARD_PATTERNS = ['chessboard', 'dots', 'asymmetric-dots'] as const;
export type BoardPattern = (typeof BOARD_PATTERNS)[number];

export const LONGEST_BOARD_SIDE = 200;

/** A flat calibration board. Its features are numbered row by row, as OpenCV numbers them. */
export interface Board {
  /** Default `chessboard`. */
  pattern?: BoardPattern;
  /** Features in a row, and rows: a chessboard's inner corners, or dots. */
  size: readonly [columns: number, rows: number];
  /** The side of a square, or the distance between rows of dots. */
  spacing: number;
}

export type Pair = [number, number];

export function checkBoard({ pattern = 'chessboard', size, spacing }: Board): void {
  if (!BOARD_PATTERNS.includes(pattern)) {
    throw new InputError(`unknown pattern "${pattern}". ${suggest(pattern, BOARD_PATTERNS)}`);
  }
  if (size.length !== 2 || !size.every((side) => Number.isInteger(side) && side >= 3 && side <= LONGEST_BOARD_SIDE)) {
    throw new InputError(`a board has 3 to ${LONGEST_BOARD_SIDE} features a side, not ${size.join('x')}.`);
  }
  if (!(spacing > 0 && Number.isFinite(spacing))) {
    throw new InputError(`a board's spacing must be a positive length, not ${spacing}.`);
  }
}

/** Each feature's place to the right of and below the first, in spacings. */
export function boardPlaces({ pattern, size: [columns, rows] }: Board): Pair[] {
  return Array.from({ length: columns * rows }, (_, i) => {
    const [column, row] = [i % columns, Math.floor(i / columns)];
    return [pattern === 'asymmetric-dots' ? 2 * column + (row % 2) : column, row];
  });
}

/** Each feature's x, y, z on the board, which lies in XY and faces +Z, with its rows running towards −Y. */
export function boardPoints(board: Board): Float64Array {
  return Float64Array.from(boardPlaces(board).flatMap(([x, y]) => [x * board.spacing, 0 - y * board.spacing, 0]));
}

/** The renumberings that turn the board's features onto themselves, starting with the one that changes nothing. */
export function boardSymmetries(board: Board): number[][] {
  let places = boardPlaces(board);
  const indexOf = new Map(places.map((place, i) => [String(place), i]));
  const symmetries: number[][] = [];
  for (let turn = 0; turn < 4; turn++) {
    const order = places.map((place) => indexOf.get(String(place)) ?? -1);
    if (!order.includes(-1)) symmetries.push(order);
    const bottom = places.reduce((most, [, y]) => Math.max(most, y), 0);
    places = places.map(([x, y]) => [bottom - y, x]);
  }
  return symmetries;
}

/** Pixels (x, y, …) in a new order. */
export const reordered = (pixels: ArrayLike<number>, order: readonly number[]): Float64Array =>
  Float64Array.from({ length: 2 * order.length }, (_, i) => pixels[2 * order[i >> 1] + (i & 1)]);
