import { levenbergMarquardt, type NormalEquations } from '../../math/levenberg-marquardt.js';
import { multiply3 } from '../../math/rotation.js';
import type { Size } from '../engine/pass.js';
import {
  applyHomography,
  cornersOf,
  halfDiagonal,
  homographyBetween,
  isConvex,
  type Lens,
  type Point,
  pixelsFromUnits,
  straighten,
} from '../geometry.js';
import { median } from './plane.js';

export interface Sizes {
  camera: Size;
  display: Size;
}

/** What a transformation file says of one instant. */
export interface Geometry {
  lens: Lens;
  corners: Point[];
}

/** A 2×2 matrix, row by row. */
export type Mat2 = [number, number, number, number];

/** A camera pixel, and the display pixel that it is seen to show. */
export interface Match {
  camera: Point;
  display: Point;
  /** Takes an error on the display to standard deviations. */
  whitening: Mat2;
}

/** From a camera pixel to the display's. The result holds until the next call. */
export type Projector = (x: number, y: number) => Point;

const LENS_KEYS = ['k1', 'k2', 'k3', 'p1', 'p2'] as const;
/** How large each is on real lenses. It settles what the pictures leave open, such as the lens beyond the display. */
const LENS_SPREADS = [1, 0.2, 0.05, 0.005, 0.005];
const POSE_SIZE = 8;
const REWEIGHTINGS = 4;
/** In median errors: where a match's weight has fallen to one half. */
const OUTLIER_SCALE = 2.5;

export function createProjector({ lens, corners }: Geometry, { camera, display }: Sizes): Projector {
  const homography = multiply3(homographyBetween(corners, cornersOf(display)), pixelsFromUnits(camera));
  const [unit, centreX, centreY] = [halfDiagonal(camera), (camera.width - 1) / 2, (camera.height - 1) / 2];
  const point: Point = [0, 0];
  return (x, y) => {
    straighten(lens, (x - centreX) / unit, (y - centreY) / unit, point);
    return applyHomography(homography, point[0], point[1], point);
  };
}

/** Takes a small step on the display to the step in the camera, at a camera pixel. */
export function cameraFromDisplayStep(project: Projector, x: number, y: number): Mat2 {
  const [u, v] = project(x, y);
  const [rightU, rightV] = project(x + 1, y);
  const [belowU, belowV] = project(x, y + 1);
  const [a, b, c, d] = [rightU - u, belowU - u, rightV - v, belowV - v];
  const determinant = a * d - b * c;
  return [d / determinant, -b / determinant, -c / determinant, a / determinant];
}

/** How far from where it was seen a geometry puts a match, in camera pixels. */
export function errorInPixels(project: Projector, { camera, display }: Pick<Match, 'camera' | 'display'>): number {
  const [a, b, c, d] = cameraFromDisplayStep(project, ...camera);
  const [u, v] = project(...camera);
  const [du, dv] = [u - display[0], v - display[1]];
  return Math.hypot(a * du + b * dv, c * du + d * dv);
}

function geometryAt(parameters: Float64Array, pose: number): Geometry {
  const [k1, k2, k3, p1, p2] = parameters;
  const start = LENS_KEYS.length + POSE_SIZE * pose;
  return {
    lens: { k1, k2, k3, p1, p2 },
    corners: [0, 2, 4, 6].map((i) => [parameters[start + i], parameters[start + i + 1]]),
  };
}

function errorsOf(geometry: Geometry, matches: readonly Match[], weights: Float64Array, sizes: Sizes): Float64Array {
  const errors = new Float64Array(2 * matches.length);
  if (!isConvex(geometry.corners)) return errors.fill(Number.NaN);
  const project = createProjector(geometry, sizes);
  for (let i = 0; i < matches.length; i++) {
    const { camera, display, whitening } = matches[i];
    const point = project(camera[0], camera[1]);
    const du = weights[i] * (point[0] - display[0]);
    const dv = weights[i] * (point[1] - display[1]);
    errors[2 * i] = whitening[0] * du + whitening[1] * dv;
    errors[2 * i + 1] = whitening[2] * du + whitening[3] * dv;
  }
  return errors;
}

/**
 * Fits a pose to each list of matches, and one lens to all, with Cauchy's weights against outliers.
 * Only the first `lensTerms` of k1, k2, k3, p1 and p2 change.
 */
export function fitGeometries(
  starts: readonly Geometry[],
  matchLists: readonly (readonly Match[])[],
  sizes: Sizes,
  lensTerms = 5,
): Geometry[] {
  const weights = matchLists.map((matches) => new Float64Array(matches.length));
  const errorsAt = (parameters: Float64Array, pose: number): Float64Array =>
    errorsOf(geometryAt(parameters, pose), matchLists[pose], weights[pose], sizes);
  const freeLens = [...LENS_KEYS.keys()].slice(0, lensTerms);

  const residuals = (parameters: Float64Array): Float64Array => {
    const all = new Float64Array(
      matchLists.reduce<number>((count, { length }) => count + 2 * length, LENS_KEYS.length),
    );
    all.set(LENS_SPREADS.map((spread, i) => parameters[i] / spread));
    for (let pose = 0, at = LENS_KEYS.length; pose < starts.length; at += 2 * matchLists[pose++].length)
      all.set(errorsAt(parameters, pose), at);
    return all;
  };
  const linearize = (parameters: Float64Array, _: Float64Array, equations: NormalEquations): void => {
    for (const i of freeLens) equations.addRow(parameters[i] / LENS_SPREADS[i], [1 / LENS_SPREADS[i]], [i]);
    for (const pose of starts.keys()) {
      const columns = [
        ...freeLens,
        ...Array.from({ length: POSE_SIZE }, (_, i) => LENS_KEYS.length + POSE_SIZE * pose + i),
      ];
      const errors = errorsAt(parameters, pose);
      const steps = columns.map((column) => (column < LENS_KEYS.length ? 1e-7 : 1e-4));
      const moved = columns.map((column, k) => errorsAt(parameters.with(column, parameters[column] + steps[k]), pose));
      const slopes = new Float64Array(columns.length);
      for (let row = 0; row < errors.length; row++) {
        for (let k = 0; k < slopes.length; k++) slopes[k] = (moved[k][row] - errors[row]) / steps[k];
        equations.addRow(errors[row], slopes, columns);
      }
    }
  };

  let parameters: Float64Array = Float64Array.from([
    ...LENS_KEYS.map((key) => starts[0].lens[key]),
    ...starts.flatMap(({ corners }) => corners.flat()),
  ]);
  for (let round = 0; round < REWEIGHTINGS; round++) {
    for (const [pose, list] of weights.entries()) {
      list.fill(1);
      const errors = errorsAt(parameters, pose);
      const lengths = Array.from(list, (_, i) => Math.hypot(errors[2 * i], errors[2 * i + 1]));
      const typical = Math.max(median(lengths), 1);
      list.set(lengths.map((length) => 1 / (typical * Math.hypot(1, length / (OUTLIER_SCALE * typical)))));
    }
    if (!residuals(parameters).every(Number.isFinite)) break;
    const options = { fixed: [...LENS_KEYS.keys()].slice(lensTerms), maxIterations: 4, tolerance: 1e-3 };
    parameters = levenbergMarquardt({ residuals, linearize }, parameters, options).parameters;
  }
  return starts.map((_, pose) => geometryAt(parameters, pose));
}
