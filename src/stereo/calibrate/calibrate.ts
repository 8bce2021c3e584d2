import type { Camera } from '../../camera/camera.js';
import type { Extrinsic } from '../../camera/extrinsic.js';
import { poseFromRigid, type VectorPose } from '../../camera/pose.js';
import { composeRigid, invertRigid } from '../../math/rigid.js';
import { identity3 } from '../../math/rotation.js';
import { leastBy, median } from '../../math/statistics.js';
import { norm, scaled, type Vec3 } from '../../math/vector.js';
import { InputError, within } from '../../support/errors.js';
import { type Board, boardPoints, boardSymmetries, checkBoard } from '../board.js';
import { type AdjustedBundle, adjustBundle, type Bundle, residualsOf, type Sighting } from './bundle.js';
import { coverageCounts, doubtsAbout } from './diagnose.js';
import { linkPair } from './link-pair.js';
import { CameraModel, type CameraStart, lossScaleOf, type ModelOptions, ROUGH } from './single-camera.js';
import { extrinsicOf } from './start.js';

/** One pose of the board: for each camera, x, y of every feature, or undefined where it was not found. */
export interface BoardView {
  name: string;
  pixels: readonly (ArrayLike<number> | undefined)[];
}

/** A view that took part. Its lists have one entry for each camera. */
export interface FittedView {
  name: string;
  /** From the board to the first camera. */
  pose: VectorPose;
  /** `pixels` are in the same order for both cameras; `residuals` are fitted minus seen. */
  sightings: ({ pixels: Float64Array; residuals: Float64Array; rms: number } | undefined)[];
}

/** A calibration. Errors are root mean square distances in pixels, as OpenCV reports them. */
export interface Calibration {
  /** The first camera is the world, and lengths are in the unit of the board's spacing. */
  cameras: Camera[];
  rms: number;
  /** For each camera: its error, the share of its image that the board reached, and each parameter's deviation. */
  quality: { rms: number; coverage: number; standardErrors: Record<string, number> }[];
  views: FittedView[];
  dropped: { name: string; reason: string }[];
  warnings: string[];
}

/** A view is dropped when its error is this many times the median view's, and no less than `NEGLIGIBLE_PX`. */
const OUTLIER_RATIO = 5;
const NEGLIGIBLE_PX = 0.3;
const MOST_VIEWS = 500;

const rmsOf = (lists: readonly Float64Array[]): number =>
  Math.sqrt(
    lists.reduce((sum, list) => sum + (2 * list.reduce((own, value) => own + value * value, 0)) / list.length, 0) /
      lists.length,
  );

export function checkViewCount(count: number): void {
  if (count > MOST_VIEWS) throw new InputError(`${count} views is past the limit of ${MOST_VIEWS}. Keep 20 to 100.`);
}

function sightingsOf(views: readonly BoardView[], cameraCount: number, featureCount: number): Sighting[] {
  checkViewCount(views.length);
  return views.flatMap(({ name, pixels: all }, view) => {
    if (all.length !== cameraCount)
      throw new InputError(`view "${name}" needs pixels for ${cameraCount} cameras, not ${all.length}.`);
    return all.flatMap((given, camera) => {
      const pixels = given && Float64Array.from(given);
      if (pixels && (pixels.length !== 2 * featureCount || !pixels.every(Number.isFinite)))
        throw new InputError(`view "${name}" needs a finite x and y for each of the board's ${featureCount} features.`);
      return pixels ? [{ camera, view, pixels }] : [];
    });
  });
}

function checkEnough(models: CameraModel[], names: string[], sightings: Sighting[]): void {
  for (const [camera, { leastViews }] of models.entries()) {
    const count = sightings.filter((sighting) => sighting.camera === camera).length;
    if (count >= leastViews) continue;
    throw new InputError(
      `too few views: camera "${names[camera]}" has ${count} of the board, and needs at least ${leastViews}. Take 10 to 20, with the whole board in sight and tilted in different directions.`,
    );
  }
  if (models.length === 2 && new Set(sightings.map(({ view }) => view)).size === sightings.length) {
    throw new InputError('too few views: no pair shows the whole board to both cameras. Add some that do.');
  }
}

/** Fits each camera alone and joins them. Renumbers the second camera's sightings where they disagree with the first's. */
function startingBundle(models: CameraModel[], board: Board, points: Float64Array, sightings: Sighting[]) {
  const errors: number[] = [];
  const [first, second] = models.map((model, camera) => {
    const own = sightings.filter((sighting) => sighting.camera === camera);
    const bundle = model.fit(
      points,
      own.map(({ pixels }) => pixels),
    );
    errors.push(...own.map(({ pixels }, view) => rmsOf([residualsOf(bundle, points, { camera: 0, view, pixels })])));
    return { camera: bundle.cameras[0], own, poses: new Map(own.map(({ view }, i) => [view, bundle.poses[i]])) };
  });
  const { poses } = first;
  const cameras = [first.camera];
  if (second) {
    const shared = second.own.filter(({ view }) => poses.has(view));
    const { secondFromFirst, pixels } = linkPair(
      second.camera,
      points,
      shared.map(({ view, pixels }) => ({ firstFromBoard: (poses.get(view) as Extrinsic).cameraFromWorld, pixels })),
      boardSymmetries(board),
    );
    for (const [i, sighting] of shared.entries()) sighting.pixels = pixels[i];
    for (const [view, { cameraFromWorld }] of second.poses)
      if (!poses.has(view)) poses.set(view, extrinsicOf(composeRigid(invertRigid(secondFromFirst), cameraFromWorld)));
    cameras.push(second.camera.with({ extrinsic: extrinsicOf(secondFromFirst) }));
  }
  const viewCount = Math.max(...poses.keys()) + 1;
  const all = Array.from({ length: viewCount }, (_, view) => poses.get(view) ?? first.camera.extrinsic);
  return { bundle: { cameras, poses: all }, errorAlone: median(errors) };
}

/** `errors` are those of the sightings when both cameras are fitted together. */
function checkAgreement(sightings: Sighting[], errors: number[], errorAlone: number): void {
  const paired = sightings.flatMap(({ view }, i) =>
    sightings[i + 1]?.view === view ? Math.max(errors[i], errors[i + 1]) : [],
  );
  if (paired.length === 0 || median(paired) < Math.max(OUTLIER_RATIO * errorAlone, 1)) return;
  throw new InputError(
    `the pairs disagree about where the second camera is: each camera alone fits to ${errorAlone.toFixed(2)} px, but not both together. ` +
      'Check that files with the same number were taken at the same moment, and that the cameras did not move.',
  );
}

function checkBaseline({ cameras, poses, standardErrors }: AdjustedBundle): void {
  const baseline = norm(cameras[1].extrinsic.cameraFromWorld.translation);
  const distance = median(poses.map((pose) => norm(pose.cameraFromWorld.translation)));
  const { tx, ty, tz } = standardErrors[1];
  if (baseline < 1e-4 * distance || baseline < Math.min(3 * Math.hypot(tx, ty, tz), 0.01 * distance)) {
    throw new InputError(
      'there is no baseline: both cameras are at the same place. Check that the two sets of images are not copies of each other.',
    );
  }
}

/**
 * Calibrates one camera or a pair from views of a flat board: a closed-form start, then a bundle adjustment with a
 * robust loss. A view that only one camera has still serves that camera.
 */
export function calibrateCameras(
  board: Board,
  starts: readonly CameraStart[],
  views: readonly BoardView[],
  options: ModelOptions = {},
): Calibration {
  checkBoard(board);
  if (starts.length < 1 || starts.length > 2)
    throw new InputError(`a calibration takes one camera or two, not ${starts.length}.`);
  const names = starts.map(({ name }) => name);
  const models = starts.map((start) => within(`camera "${start.name}"`, () => new CameraModel(start, options)));
  const onBoard = boardPoints(board);
  const count = onBoard.length / 3;
  const middle = [0, 1, 2].map((axis) => onBoard.reduce((sum, v, i) => sum + (i % 3 === axis ? v / count : 0), 0));
  const points = onBoard.map((value, i) => value - middle[i % 3]);
  let sightings = sightingsOf(views, starts.length, count);
  const dropped = views
    .filter(({ pixels }) => !pixels.some(Boolean))
    .map(({ name }) => ({ name, reason: 'the board was not found' }));
  checkEnough(models, names, sightings);

  const { bundle: start, errorAlone } = startingBundle(models, board, points, sightings);
  const residuals = (bundle: Bundle): Float64Array[] => sightings.map((own) => residualsOf(bundle, points, own));
  const errorsOf = (bundle: Bundle): number[] => residuals(bundle).map((own) => rmsOf([own]));
  const drop = (view: number, reason: string): void => {
    dropped.push({ name: views[view].name, reason });
    sightings = sightings.filter((sighting) => sighting.view !== view);
    checkEnough(models, names, sightings);
  };
  const adjust = (from: Bundle, tolerance: number): AdjustedBundle => {
    const lossScale = lossScaleOf(residuals(from));
    return adjustBundle(from, points, sightings, { fixed: models.map(({ fixed }) => fixed), lossScale, tolerance });
  };
  const adjustChecked = (from: Bundle): AdjustedBundle => {
    const adjusted = adjust(from, ROUGH);
    checkAgreement(sightings, errorsOf(adjusted), errorAlone);
    return adjusted;
  };
  // The start is too rough to judge by, except where it puts a board out of sight.
  const lost = errorsOf(start).map((error) => (Number.isNaN(error) ? Number.POSITIVE_INFINITY : 0));
  checkAgreement(sightings, lost, errorAlone);
  for (const { view } of sightings.filter((_, i) => lost[i])) drop(view, 'its two images do not show the same pose');
  let bundle = adjustChecked(start);
  for (;;) {
    const errors = errorsOf(bundle);
    const usual = starts.map((_, camera) => median(errors.filter((_, i) => sightings[i].camera === camera)));
    const excessOf = (i: number): number =>
      errors[i] / Math.max(OUTLIER_RATIO * usual[sightings[i].camera], NEGLIGIBLE_PX);
    const worst = leastBy([...errors.keys()], (i) => -excessOf(i));
    if (!(excessOf(worst) > 1)) break;
    const { view, camera } = sightings[worst];
    drop(
      view,
      `its error is ${errors[worst].toFixed(2)} px, against ${usual[camera].toFixed(2)} px for most: the board may have moved or bent`,
    );
    bundle = adjustChecked(bundle);
  }
  bundle = adjust(bundle, 1e-9);
  if (starts.length === 2) checkBaseline(bundle);

  const fitted = residuals(bundle).map((own, i) => ({ ...sightings[i], residuals: own, rms: rmsOf([own]) }));
  const warnings = bundle.converged ? [] : ['the fit did not settle. Hold some parameters fixed, or add views.'];
  const quality = bundle.cameras.map((camera, c) => {
    const own = fitted.filter((sighting) => sighting.camera === c);
    const cells = coverageCounts(
      camera.width,
      camera.height,
      own.map(({ pixels }) => pixels),
    );
    const result = {
      rms: rmsOf(own.map((sighting) => sighting.residuals)),
      coverage: cells.filter(Boolean).length / cells.length,
      standardErrors: bundle.standardErrors[c],
    };
    warnings.push(
      ...doubtsAbout({ ...result, camera, poses: own.map(({ view }) => bundle.poses[view].cameraFromWorld) }),
    );
    return result;
  });
  const centring = { rotation: identity3(), translation: scaled(middle, -1) as Vec3 };
  return {
    cameras: bundle.cameras,
    rms: rmsOf(fitted.map((sighting) => sighting.residuals)),
    quality,
    views: [...new Set(fitted.map(({ view }) => view))].map((view) => ({
      name: views[view].name,
      pose: poseFromRigid(composeRigid(bundle.poses[view].cameraFromWorld, centring)),
      sightings: starts.map((_, camera) => {
        const own = fitted.find((sighting) => sighting.view === view && sighting.camera === camera);
        return own && { pixels: own.pixels, residuals: own.residuals, rms: own.rms };
      }),
    })),
    dropped,
    warnings,
  };
}
