import { Random } from '../../math/random.js';
import type { Point } from '../geometry.js';
import { createProjector, errorInPixels, fitGeometries, type Geometry, type Sizes } from './model.js';
import { rootMeanSquare, spread } from './poses.js';
import type { TileMatch } from './tiles.js';

const SPLITS = 4;
const BLOCKS = 12;
const GRID = 30;
const MOST_MATCHES = 3000;

/** The RMS distance over the whole display between two lists of poses, in camera pixels. */
function gapBetween(first: readonly Geometry[], second: readonly Geometry[], sizes: Sizes): number {
  const { camera, display } = sizes;
  const grid = Array.from(
    { length: GRID ** 2 },
    (_, i): Point => [((i % GRID) * camera.width) / (GRID - 1), (Math.floor(i / GRID) * camera.height) / (GRID - 1)],
  );
  const gaps = first.flatMap((geometry, pose) => {
    const [a, b] = [geometry, second[pose]].map((each) => createProjector(each, sizes));
    const isOnDisplay = (point: Point): boolean =>
      a(...point).every((value, axis) => value >= 0 && value < [display.width, display.height][axis]);
    // A small display may lie between the grid's points.
    const [[left, top], , [right, bottom]] = geometry.corners;
    const middle: Point = [(left + right) / 2, (top + bottom) / 2];
    return [...grid.filter(isOnDisplay), middle].map((point) =>
      errorInPixels(a, { camera: point, display: b(...point) }),
    );
  });
  return rootMeanSquare(gaps);
}

/**
 * The likely RMS error of some poses, each with its own matches, and of the first `lensTerms` terms of their lens.
 * One part is chance: two fits to half of the tiles each differ by twice the error of the fit to all. The other is
 * timing, which moves all tiles together and so escapes the halves: a film that creeps looks like a camera that does.
 */
export function uncertaintyOf(
  geometries: readonly Geometry[],
  matchLists: readonly (readonly TileMatch[])[],
  sizes: Sizes,
  lensTerms: number,
): number {
  const random = new Random('camcord-fit halves');
  const { width, height } = sizes.camera;
  const refit = (change: (matches: readonly TileMatch[]) => readonly TileMatch[]): Geometry[] =>
    fitGeometries(geometries, matchLists.map(change), sizes, lensTerms);
  const halves = Array.from({ length: SPLITS }, () => {
    // Neighbouring tiles err together, so they stay together.
    const blockSides = Array.from({ length: BLOCKS ** 2 }, () => random.index(2));
    const sideOf = ({ camera: [x, y] }: TileMatch): number =>
      blockSides[BLOCKS * Math.floor((BLOCKS * y) / height) + Math.floor((BLOCKS * x) / width)];
    const [a, b] = [0, 1].map((side) => refit((matches) => matches.filter((match) => sideOf(match) === side)));
    return gapBetween(a, b, sizes) / 2;
  });
  const onTime = refit((matches) => matches);
  const late = refit((matches) => matches.map((match) => ({ ...match, display: match.displayIfLate })));
  return Math.hypot(rootMeanSquare(halves), gapBetween(onTime, late, sizes));
}

/** The same for one pose, from each frame's matches. An error that lasts shows between the film's two halves. */
export function staticUncertaintyOf(geometry: Geometry, frames: readonly TileMatch[][], sizes: Sizes): number {
  const whole = uncertaintyOf([geometry], [spread(frames.flat(), MOST_MATCHES)], sizes, 5);
  if (frames.length < 2) return whole;
  const middle = frames.length >> 1;
  const [early, late] = [frames.slice(0, middle), frames.slice(middle)].map((half) =>
    fitGeometries([geometry], [spread(half.flat(), MOST_MATCHES)], sizes, 0),
  );
  return Math.hypot(whole, gapBetween(early, late, sizes) / 2);
}
