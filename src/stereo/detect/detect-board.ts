import type { StoredImage } from '../../image/image.js';
import { leastBy, median } from '../../math/statistics.js';
import { InputError } from '../../support/errors.js';
import { type Board, boardSymmetries, checkBoard, type Pair, reordered } from '../board.js';
import { cornerFinder, diagonalContrast } from './corners.js';
import { type Dot, dotFinder } from './dots.js';
import { type Candidate, type FeatureFinder, latticesOf } from './lattice.js';
import { areaOf, type LocalMap, localMaps } from './local-maps.js';
import { placeBoard, sizeOfLattice } from './place-board.js';
import { betweenLevels, type Grey, Pyramid } from './pyramid.js';
import { cornerWindow, dotWindow, refineFeature, type Window } from './refine.js';
import { decoded, looksEncoded } from './tone.js';

/** What was found of a board in one image. */
export interface Detection {
  /** x, y of every feature, row by row. Absent unless the whole board was found. */
  pixels?: Float64Array;
  /** Otherwise the largest grid that was: its number of features, and its size if it is a full rectangle. */
  seen?: { count: number; size?: [number, number] };
}

/** The search starts at the first level whose longer side is at most this. */
const FIRST_LEVEL_SIDE = 500;
/** Features are refined at the finest level where a spacing is at most this many pixels. */
const WIDEST_SPACING = 160;

/** Levels in the order of their cost, with one last for a board that is very blurred. */
function searchOrder({ width, height }: StoredImage): number[] {
  const first = Math.max(Math.ceil(Math.log2(Math.max(width, height) / FIRST_LEVEL_SIDE)), 0);
  const levels = [...Array.from({ length: first + 1 }, (_, i) => first - i), first + 1];
  return levels.filter((level) => Math.min(width, height) >> level >= 16);
}

function refineAll(pyramid: Pyramid, board: Board, features: Candidate[], foundAt: number): Float64Array | undefined {
  const rough = Float64Array.from(features.flatMap(({ x, y }) => [x, y]));
  const areas = localMaps(board, rough).map(areaOf);
  const radius =
    'area' in features[0] && Math.sqrt(median(features.map((dot, i) => (dot as Dot).area / areas[i])) / Math.PI);
  const room = board.pattern === 'asymmetric-dots' ? Math.SQRT2 : 1;
  const finest = Math.max(Math.ceil(foundAt + Math.log2(Math.sqrt(median(areas)) / WIDEST_SPACING)), 0);
  const windowOf = (map: LocalMap): Window => (radius ? dotWindow(map, radius, room) : cornerWindow(map));
  const refine = (image: Grey, start: Float64Array): Float64Array | undefined => {
    const pixels = new Float64Array(start.length);
    for (const [i, map] of localMaps(board, start).entries()) {
      const centre = refineFeature(image, [start[2 * i], start[2 * i + 1]], map, windowOf(map));
      if (!centre) return undefined;
      pixels.set(centre, 2 * i);
    }
    return pixels;
  };
  // The first pass gives the second good local maps and a close start.
  const firstLevel = Math.max(foundAt, finest);
  const first = refine(pyramid.level(firstLevel), betweenLevels(rough, foundAt, firstLevel));
  if (!first) return undefined;
  const start = betweenLevels(first, firstLevel, finest);
  const isEncoded = finest === 0 && looksEncoded(pyramid.image, start, localMaps(board, start), windowOf);
  const second = refine((isEncoded ? new Pyramid(decoded(pyramid.image)) : pyramid).level(finest), start);
  return second && betweenLevels(second, finest, 0);
}

/** Whether the square up and left of the first corner is dark, by a vote of all corners. */
function startsDark(image: Grey, board: Board, pixels: Float64Array): boolean {
  const [columns] = board.size;
  const votes = localMaps(board, pixels).reduce((sum, m, i) => {
    const corner = { x: pixels[2 * i], y: pixels[2 * i + 1] };
    const reach = Math.max(0.08, 1.5 / Math.sqrt(areaOf(m)));
    const contrast = diagonalContrast(image, corner, [m[0], m[5]], [m[1], m[6]], reach);
    return sum + (((i % columns) + Math.floor(i / columns)) % 2 === 0 ? contrast : -contrast);
  }, 0);
  return votes < 0;
}

function rowDirection({ size: [columns] }: Board, pixels: ArrayLike<number>): Pair {
  const [dx, dy] = [0, 1].map((axis) => pixels[2 * (columns - 1) + axis] - pixels[axis]);
  return [dx / Math.hypot(dx, dy), dy / Math.hypot(dx, dy)];
}

/** Of the orders that the board's shape allows, the one that its colours ask for, and then the one along `towards`. */
function oriented(image: Grey, level: number, board: Board, pixels: Float64Array, towards: Pair): Float64Array {
  const hasColours = (board.pattern ?? 'chessboard') === 'chessboard';
  return leastBy(
    boardSymmetries(board).map((order) => reordered(pixels, order)),
    (option) => {
      const [dx, dy] = rowDirection(board, option);
      const isMiscoloured = hasColours && !startsDark(image, board, betweenLevels(option, 0, level));
      return (isMiscoloured ? 10 : 0) - dx * towards[0] - dy * towards[1];
    },
  );
}

function* findersOf(image: Grey, { pattern = 'chessboard', size }: Board): Generator<FeatureFinder<Candidate>> {
  const most = 1500 + 8 * size[0] * size[1];
  if (pattern === 'chessboard') yield cornerFinder(image, most);
  else for (const polarity of [1, -1]) yield dotFinder(image, most, polarity);
}

/**
 * Finds a whole chessboard or dot grid in an image, to a small fraction of a pixel. Where the board looks the same
 * turned round, its rows are numbered to run to the right, or as in `like`: the pixels of another view of it.
 */
export function detectBoard(image: StoredImage, board: Board, options: { like?: ArrayLike<number> } = {}): Detection {
  checkBoard(board);
  const { width, height, channels, data } = image;
  if (data.length !== width * height * channels) {
    throw new InputError(`an image of ${width} x ${height} x ${channels} cannot have ${data.length} samples.`);
  }
  const pyramid = new Pyramid(image);
  const towards: Pair = options.like ? rowDirection(board, options.like) : [1, 0];
  let seen: Detection['seen'];
  for (const level of searchOrder(image)) {
    for (const finder of findersOf(pyramid.level(level), board)) {
      for (const lattice of latticesOf(finder)) {
        const count = board.pattern === 'asymmetric-dots' ? lattice.nodes.size : lattice.core().length;
        const features = placeBoard(board, lattice, finder);
        const pixels = features && refineAll(pyramid, board, features, level);
        if (pixels) return { pixels: oriented(pyramid.level(level), level, board, pixels, towards) };
        if (count > (seen?.count ?? 0)) seen = { count, size: sizeOfLattice(lattice) };
      }
    }
  }
  return { seen };
}
