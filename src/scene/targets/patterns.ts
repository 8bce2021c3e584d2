import { type Board, boardPlaces, type Pair } from '../../stereo/board.js';
import { arucoDictionary } from './aruco.js';
import type { TargetSpec } from './schema.js';

// Patterns are drawn in spacings, with x to the right of the first feature and y below it. Every edge is an edge of
// triangles that share their vertices, so it is sharp at any distance, and no ray slips through.

const LIGHT = 0;
const DARK = 1;

export interface Pattern {
  places: Pair[];
  triangles: number[];
  shades: number[];
}

/** The grid of features that a target shows. */
export function boardOf(target: TargetSpec): Board {
  switch (target.type) {
    case 'chessboard':
      return { size: target.corners, spacing: target.square };
    case 'charuco':
      return { size: [target.squares[0] - 1, target.squares[1] - 1], spacing: target.square };
    case 'dots':
      return { pattern: target.asymmetric ? 'asymmetric-dots' : 'dots', size: target.dots, spacing: target.spacing };
  }
}

/** The board's top-left and bottom-right corners, with its margin. */
export function extentOf({ pattern, size: [columns, rows] }: Board): [Pair, Pair] {
  const margin = pattern === 'dots' ? 1.5 : 2;
  const right = pattern === 'asymmetric-dots' ? 2 * columns - 1 : columns - 1;
  return [
    [-margin, -margin],
    [right + margin, rows - 1 + margin],
  ];
}

/** Squares that are each cut at `cuts`; `markerIsWhite` shades the parts of the board's light squares. */
function squares(
  [columns, rows]: readonly number[],
  cuts: number[],
  markerIsWhite: (marker: number, partX: number, partY: number) => boolean,
): Pattern {
  const lines = (corners: number): number[] => [
    -2,
    ...Array.from({ length: corners + 1 }, (_, square) => cuts.map((cut) => square - 1 + cut)).flat(),
    corners,
    corners + 1,
  ];
  const [xs, ys] = [lines(columns), lines(rows)];
  const pattern: Pattern = { places: ys.flatMap((y) => xs.map((x): Pair => [x, y])), triangles: [], shades: [] };
  for (let j = 0; j < ys.length - 1; j++) {
    for (let i = 0; i < xs.length - 1; i++) {
      const [column, row] = [Math.floor(xs[i]) + 1, Math.floor(ys[j]) + 1];
      const isMargin = Math.min(column, row) < 0 || column > columns || row > rows;
      const marker = (row * (columns + 1) + column) >> 1;
      const isLight =
        isMargin || ((column + row) % 2 === 1 && markerIsWhite(marker, (i - 1) % cuts.length, (j - 1) % cuts.length));
      const [top, bottom] = [j * xs.length + i, (j + 1) * xs.length + i];
      pattern.triangles.push(top, bottom, bottom + 1, top, bottom + 1, top + 1);
      pattern.shades.push(isLight ? LIGHT : DARK, isLight ? LIGHT : DARK);
    }
  }
  return pattern;
}

export const chessboardPattern = ({ size }: Board): Pattern => squares(size, [0], () => true);

export function charucoPattern(target: Extract<TargetSpec, { type: 'charuco' }>): Pattern {
  const { side, isWhite } = arucoDictionary(target.dictionary);
  const share = target.marker === undefined ? 0.7 : target.marker / target.square;
  const cuts = Array.from({ length: side + 3 }, (_, k) => (1 - share) / 2 + (share * k) / (side + 2));
  return squares(boardOf(target).size, [0, ...cuts], (marker, x, y) => {
    const isPaper = Math.min(x, y) === 0 || Math.max(x, y) === side + 3;
    return isPaper || isWhite(target.firstId + marker, x - 2, y - 2);
  });
}

/** Dots as polygons with their circle's area. `sides` is a multiple of 8. */
export function dotPattern(board: Board, radius: number, sides: number): Pattern {
  const pattern: Pattern = { places: [], triangles: [], shades: [] };
  const [[left, top], [right, bottom]] = extentOf(board);
  const isAsymmetric = board.pattern === 'asymmetric-dots';
  const dots = new Set(boardPlaces(board).map(String));
  const shared = new Map<string, number>();
  const vertexAt = (place: Pair): number => {
    if (!shared.has(String(place))) shared.set(String(place), pattern.places.push(place) - 1);
    return shared.get(String(place)) as number;
  };
  const addTriangle = (a: number, b: number, c: number, shade: number): void => {
    pattern.triangles.push(a, b, c);
    pattern.shades.push(shade);
  };
  // Each dot has a cell to itself: a square, or a diamond in an asymmetric grid. Its corners run anticlockwise.
  const [u, v] = isAsymmetric ? [1, 0] : [0.5, -0.5];
  const step = (2 * Math.PI) / sides;
  const reach = radius * Math.sqrt(step / Math.sin(step));
  for (let y = Math.ceil(top); y <= bottom; y++) {
    for (let x = Math.ceil(left); x <= right; x++) {
      if (isAsymmetric && (x + y) % 2 !== 0) continue;
      const centre = vertexAt([x, y]);
      const corners = [
        [x + u, y + v],
        [x + v, y - u],
        [x - u, y - v],
        [x - v, y + u],
      ].map(([i, j]) => (i >= left && i <= right && j >= top && j <= bottom ? vertexAt([i, j]) : -1));
      const first = pattern.places.length;
      const rim = (k: number): number => first + (k % sides);
      const hasDot = dots.has(String([x, y]));
      for (let k = 0; hasDot && k < sides; k++) {
        const angle = Math.atan2(-v, u) + k * step;
        pattern.places.push([x + reach * Math.cos(angle), y - reach * Math.sin(angle)]);
        addTriangle(centre, rim(k), rim(k + 1), DARK);
        addTriangle(corners[Math.round((4 * (k + 0.5)) / sides) % 4], rim(k + 1), rim(k), LIGHT);
      }
      for (const [k, corner] of corners.entries()) {
        const next = corners[(k + 1) % 4];
        if (corner >= 0 && next >= 0)
          addTriangle(hasDot ? rim((sides * (2 * k + 1)) / 8) : centre, corner, next, LIGHT);
      }
    }
  }
  return pattern;
}
