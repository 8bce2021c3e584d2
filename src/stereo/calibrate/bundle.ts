import type { Camera } from '../../camera/camera.js';
import type { Extrinsic } from '../../camera/extrinsic.js';
import { levenbergMarquardt, type NormalEquations } from '../../math/levenberg-marquardt.js';
import { composeRigid, transformPoints } from '../../math/rigid.js';
import { rotationAxes } from '../../math/rotation-slopes.js';
import { InputError } from '../../support/errors.js';

/** One camera's sight of one pose of the board. */
export interface Sighting {
  camera: number;
  view: number;
  pixels: Float64Array;
}

/** Cameras, and the board's pose in their world for each view. */
export interface Bundle {
  cameras: Camera[];
  poses: Extrinsic[];
}

export interface BundleOptions {
  /** For each camera, the names of the parameters that keep their values. `aspect` ties fy to fx. */
  fixed: readonly (readonly string[])[];
  /** The distance in pixels at which the Cauchy loss halves a point's weight. Default: plain least squares. */
  lossScale?: number;
  tolerance: number;
}

export interface AdjustedBundle extends Bundle {
  /** For each camera, by parameter name. */
  standardErrors: Record<string, number>[];
  converged: boolean;
}

const linksOf = ({ intrinsic, distortion, extrinsic }: Camera) => [intrinsic, distortion, extrinsic];

export const parameterNamesOf = (camera: Camera): string[] => linksOf(camera).flatMap((link) => link.parameterNames);

const value = new Float64Array(6);

/** Writes distorted coordinates to `value`. A planar lens's valid field is not consulted: it is slow to find anew. */
function distort({ distortion }: Camera, x: number, y: number, z: number): boolean {
  if (distortion.isAngular) return distortion.distortDirection(x, y, z, value);
  distortion.evaluate(x / z, y / z, value);
  return z > 0;
}

/** Fitted minus seen, as x, y for each point; NaN where a point has no image. */
export function residualsOf({ cameras, poses }: Bundle, points: Float64Array, sighting: Sighting): Float64Array {
  const camera = cameras[sighting.camera];
  const { fx, fy, cx, cy, skew } = camera.intrinsic;
  const cameraFromBoard = composeRigid(camera.extrinsic.cameraFromWorld, poses[sighting.view].cameraFromWorld);
  const local = transformPoints(cameraFromBoard, points);
  const residuals = new Float64Array(sighting.pixels.length).fill(Number.NaN);
  for (let i = 0, at = 0; at < local.length; i += 2, at += 3) {
    if (!distort(camera, local[at], local[at + 1], local[at + 2])) continue;
    residuals[i] = fx * value[0] + skew * value[1] + cx - sighting.pixels[i];
    residuals[i + 1] = fy * value[1] + cy - sighting.pixels[i + 1];
  }
  return residuals;
}

/** Carries slopes by a moved point back through a pose: writes those by its six parameters, and turns `slope` back. */
function poseChain(pose: Extrinsic): (moved: Float64Array, at: number, slope: Float64Array, out: Float64Array) => void {
  const { rotation: r, translation: t } = pose.cameraFromWorld;
  const axes = Float64Array.from(rotationAxes(pose.parameters.slice(0, 3)).flat());
  return (moved, at, slope, out) => {
    const x = moved[at] - t[0];
    const y = moved[at + 1] - t[1];
    const z = moved[at + 2] - t[2];
    const a = slope[0];
    const b = slope[1];
    const c = slope[2];
    for (let k = 0; k < 3; k++) {
      out[k] = axes[3 * k] * (y * c - z * b) + axes[3 * k + 1] * (z * a - x * c) + axes[3 * k + 2] * (x * b - y * a);
      out[3 + k] = slope[k];
      slope[k] = a * r[k] + b * r[3 + k] + c * r[6 + k];
    }
  };
}

/** The normal equations of one sighting: by the board's pose, then by the camera's intrinsics, lens and pose. */
function sightingEquations(
  bundle: Bundle,
  points: Float64Array,
  sighting: Sighting,
  lossScale: number,
  tiesAspect: boolean,
): { matrix: Float64Array; gradient: Float64Array } {
  const camera = bundle.cameras[sighting.camera];
  const { intrinsic, distortion, extrinsic } = camera;
  const { fx, fy, skew } = intrinsic;
  const pose = bundle.poses[sighting.view];
  const [pinholeCount, lensCount] = [intrinsic.parameters.length, distortion.parameters.length];
  const size = 12 + pinholeCount + lensCount;
  const [matrix, gradient, row] = [size * size, size, size].map((length) => new Float64Array(length));
  const inWorld = transformPoints(pose.cameraFromWorld, points);
  const local = transformPoints(extrinsic.cameraFromWorld, inWorld);
  const residuals = residualsOf(bundle, points, sighting);
  const lens = { byPoint: new Float64Array(6), byParameters: new Float64Array(2 * lensCount) };
  const [byPinhole, slope, byCameraPose] = [new Float64Array(2 * pinholeCount), new Float64Array(3), row.subarray(-6)];
  const [throughCamera, throughBoard] = [poseChain(extrinsic), poseChain(pose)];
  for (let i = 0, at = 0; at < local.length; i += 2, at += 3) {
    distort(camera, local[at], local[at + 1], local[at + 2]);
    intrinsic.differentiateParameters(value[0], value[1], byPinhole);
    distortion.differentiateDirection(local[at], local[at + 1], local[at + 2], lens);
    const weight = 1 / (1 + (residuals[i] ** 2 + residuals[i + 1] ** 2) / lossScale ** 2);
    for (let axis = 0; axis < 2; axis++) {
      const ofX = axis === 0 ? fx : 0;
      const ofY = axis === 0 ? skew : fy;
      for (let k = 0; k < pinholeCount; k++) row[6 + k] = byPinhole[axis * pinholeCount + k];
      if (tiesAspect) row[6] += (row[7] * fy) / fx;
      for (let k = 0; k < lensCount; k++)
        row[6 + pinholeCount + k] = ofX * lens.byParameters[k] + ofY * lens.byParameters[lensCount + k];
      for (let k = 0; k < 3; k++) slope[k] = ofX * lens.byPoint[k] + ofY * lens.byPoint[3 + k];
      throughCamera(local, at, slope, byCameraPose);
      throughBoard(inWorld, at, slope, row);
      for (let k = 0; k < size; k++) {
        const weighted = weight * row[k];
        if (weighted === 0) continue;
        gradient[k] += weighted * residuals[i + axis];
        for (let l = 0; l <= k; l++) matrix[k * size + l] += weighted * row[l];
      }
    }
  }
  return { matrix, gradient };
}

/** Refines cameras and board poses together. The first camera's pose is the world, and stays as it is. */
export function adjustBundle(
  start: Bundle,
  points: Float64Array,
  sightings: readonly Sighting[],
  { fixed, lossScale = Number.POSITIVE_INFINITY, tolerance }: BundleOptions,
): AdjustedBundle {
  const names = start.cameras.map(parameterNamesOf);
  const offsets = names.map((_, c) => 6 * start.poses.length + names.slice(0, c).flat().length);
  const tiesAspect = fixed.map((own) => own.includes('aspect'));
  const isSeen = new Set(sightings.map(({ view }) => view));
  const held = [
    ...start.poses.flatMap((_, view) => (isSeen.has(view) ? [] : [0, 1, 2, 3, 4, 5].map((k) => 6 * view + k))),
    ...names.flatMap((own, c) => {
      const also = [...(c === 0 ? own.slice(-6) : []), ...(tiesAspect[c] ? ['fy'] : [])];
      return own.flatMap((name, k) => (fixed[c].includes(name) || also.includes(name) ? [offsets[c] + k] : []));
    }),
  ];
  const bundleAt = (parameters: Float64Array): Bundle => ({
    poses: start.poses.map((pose, view) => pose.withParameters(parameters.subarray(6 * view, 6 * view + 6))),
    cameras: start.cameras.map((camera, c) => {
      const own = Array.from(parameters.subarray(offsets[c], offsets[c] + names[c].length));
      if (tiesAspect[c]) own[1] = own[0] * (camera.intrinsic.fy / camera.intrinsic.fx);
      const links = linksOf(camera).map((link) => link.withParameters(own.splice(0, link.parameters.length)));
      return camera.with(Object.fromEntries(links.map((link) => [link.kind, link])));
    }),
  });
  const perSighting = (2 * points.length) / 3;
  const residuals = (parameters: Float64Array): Float64Array => {
    const all = new Float64Array(sightings.length * perSighting);
    try {
      const bundle = bundleAt(parameters);
      for (const [s, sighting] of sightings.entries()) all.set(residualsOf(bundle, points, sighting), s * perSighting);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return all.fill(Number.NaN);
    }
    // Shortened so that their squares sum to the loss.
    for (let i = 0; i < all.length; i += 2) {
      const excess = (all[i] ** 2 + all[i + 1] ** 2) / lossScale ** 2;
      const shrink = excess > 0 ? Math.sqrt(Math.log1p(excess) / excess) : 1;
      all[i] *= shrink;
      all[i + 1] *= shrink;
    }
    return all;
  };
  const linearize = (parameters: Float64Array, _: Float64Array, equations: NormalEquations): void => {
    const bundle = bundleAt(parameters);
    for (const sighting of sightings) {
      const { matrix, gradient } = sightingEquations(bundle, points, sighting, lossScale, tiesAspect[sighting.camera]);
      const size = gradient.length;
      const columns = Array.from(gradient, (_, k) => (k < 6 ? 6 * sighting.view : offsets[sighting.camera] - 6) + k);
      for (let k = 0; k < size; k++) {
        equations.gradient[columns[k]] += gradient[k];
        for (let l = 0; l <= k; l++) equations.matrix[columns[k] * equations.size + columns[l]] += matrix[k * size + l];
      }
    }
  };
  const values = [...start.poses, ...start.cameras.flatMap(linksOf)].flatMap((link) => link.parameters);
  if (!residuals(Float64Array.from(values)).every(Number.isFinite)) {
    throw new InputError(
      'the lens model cannot see all of the board where it was found. Try another model, such as fisheye for a very wide lens.',
    );
  }
  const result = levenbergMarquardt({ residuals, linearize }, values, { fixed: held, tolerance });
  return {
    ...bundleAt(result.parameters),
    converged: result.converged,
    standardErrors: names.map((own, c) => {
      const errors = Object.fromEntries(own.map((name, k) => [name, result.standardErrors[offsets[c] + k]]));
      const { fx, fy } = start.cameras[c].intrinsic;
      return tiesAspect[c] ? { ...errors, fy: (errors.fx * fy) / fx } : errors;
    }),
  };
}
