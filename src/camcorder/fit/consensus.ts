import { Random } from '../../math/random.js';
import {
  applyHomography,
  cornersOf,
  halfDiagonal,
  homographyBetween,
  isConvex,
  NO_LENS,
  type Point,
} from '../geometry.js';
import {
  cameraFromDisplayStep,
  createProjector,
  errorInPixels,
  fitGeometries,
  type Geometry,
  type Sizes,
} from './model.js';

const TRIALS = 3000;
const LEAST_AGREEING = 10;
/** Of the camera's half diagonal. The first is wide, since a homography alone cannot follow the lens. */
const TOLERANCES = [0.012, 0.03, 0.02, 0.012, 0.008];

/** The homography that most pairs agree with, by random samples of four. */
function findConsensus(pairs: readonly [Point, Point][], { camera, display }: Sizes): Point[] | undefined {
  const random = new Random('camcord-fit');
  const tolerance = TOLERANCES[0] * halfDiagonal(camera);
  const point: Point = [0, 0];
  let best: { corners?: Point[]; count: number } = { count: LEAST_AGREEING - 1 };
  for (let trial = 0; trial < TRIALS; trial++) {
    const sample = Array.from({ length: 4 }, () => pairs[random.index(pairs.length)]);
    const [inCamera, onDisplay] = [0, 1].map((side) => sample.map((pair) => pair[side]));
    const homography = homographyBetween(onDisplay, inCamera);
    let count = 0;
    for (const [seen, shown] of pairs) {
      applyHomography(homography, shown[0], shown[1], point);
      if ((point[0] - seen[0]) ** 2 + (point[1] - seen[1]) ** 2 < tolerance ** 2) count++;
    }
    if (count <= best.count) continue;
    const corners = cornersOf(display).map(([x, y]) => applyHomography(homography, x, y));
    if (isConvex(corners)) best = { corners, count };
  }
  return best.corners;
}

/** A first geometry, good to a pixel or two, from pairs of a camera's and a display's point of which many are wrong. */
export function geometryFromPairs(pairs: readonly [Point, Point][], sizes: Sizes): Geometry | undefined {
  const corners = pairs.length >= LEAST_AGREEING ? findConsensus(pairs, sizes) : undefined;
  if (!corners) return undefined;
  let geometry: Geometry = { lens: NO_LENS, corners };
  for (const tolerance of TOLERANCES) {
    const project = createProjector(geometry, sizes);
    const matches = pairs
      .map(([camera, display]) => ({ camera, display, whitening: cameraFromDisplayStep(project, ...camera) }))
      .filter((match) => errorInPixels(project, match) < tolerance * halfDiagonal(sizes.camera));
    if (matches.length < LEAST_AGREEING) return undefined;
    [geometry] = fitGeometries([geometry], [matches], sizes, 1);
  }
  return geometry;
}
