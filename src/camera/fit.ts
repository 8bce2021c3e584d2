import { levenbergMarquardt, type NormalEquations } from '../math/levenberg-marquardt.js';
import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import type { Camera } from './camera.js';
import type { Distortion } from './distortion.js';
import { distortionField } from './distortion-field.js';
import { Intrinsic } from './intrinsic.js';
import { pointCount, type Transform } from './transform.js';

/** What a fit may change, and for how long it tries. */
export interface FitOptions {
  /** Parameters that keep their starting values: names such as `k3`, or all of `intrinsic`, `distortion`, `extrinsic`. */
  fixed?: readonly string[];
  /** Default 200. */
  maxIterations?: number;
}

/** How well a fit ended. Distances are between fitted and given points: pixels for a camera. */
export interface FitReport {
  rms: number;
  max: number;
  /** Fitted minus given, as a flat list of x, y. */
  residuals: Float64Array;
  iterations: number;
  converged: boolean;
  /** By parameter name, taking the residuals as independent noise. NaN where the points leave a parameter open. */
  standardErrors: Record<string, number>;
}

/** A chain of transforms, fitted as one. */
interface Model {
  start: readonly Transform[];
  map(links: readonly Transform[]): Float64Array;
  /** The Jacobian by each link's parameters. */
  differentiate(links: readonly Transform[]): Float64Array[];
}

function fixedIndices(links: readonly Transform[], fixed: readonly string[]): number[] {
  const labels = links.flatMap((link) => link.parameterNames.map((name) => [name, link.kind]));
  const known = [...links.map((link) => link.kind), ...labels.map(([name]) => name)];
  for (const name of fixed) {
    if (!known.includes(name)) throw new InputError(`fixed: there is no parameter "${name}". ${suggest(name, known)}`);
  }
  return labels.flatMap((names, i) => (names.some((name) => fixed.includes(name)) ? [i] : []));
}

function checkPairs(mapped: Float64Array, targets: ArrayLike<number>, freeCount: number): void {
  const count = pointCount(targets, 2);
  if (mapped.length !== targets.length) {
    throw new InputError(`a fit needs points in pairs, but has ${mapped.length / 2} inputs and ${count} outputs.`);
  }
  if (2 * count < Math.max(freeCount, 1)) {
    throw new InputError(
      `${count} point pairs cannot settle ${freeCount} parameters. Give more, or fix some parameters.`,
    );
  }
  const bad = mapped.findIndex((value, i) => !Number.isFinite(value - targets[i]));
  if (bad >= 0) {
    throw new InputError(
      `point ${bad >> 1} is not finite, or the starting model cannot see it. Remove it, or start nearer the answer.`,
    );
  }
}

function fitChain(model: Model, targets: ArrayLike<number>, options: FitOptions): FitReport & { links: Transform[] } {
  const { start } = model;
  const names = start.flatMap((link) => link.parameterNames);
  const fixed = fixedIndices(start, options.fixed ?? []);
  checkPairs(model.map(start), targets, names.length - fixed.length);
  let links = [...start];
  // An unchanged link is kept, with the valid field that it has worked out.
  const linksAt = (parameters: Float64Array): Transform[] => {
    let end = 0;
    links = links.map((link) => {
      end += link.parameters.length;
      const own = parameters.subarray(end - link.parameters.length, end);
      return own.every((value, k) => value === link.parameters[k]) ? link : link.withParameters(own);
    });
    return links;
  };
  const residuals = (parameters: Float64Array): Float64Array => {
    try {
      return model.map(linksAt(parameters)).map((value, i) => value - targets[i]);
    } catch (error) {
      if (error instanceof InputError) return Float64Array.of(Number.NaN);
      throw error;
    }
  };
  const linearize = (parameters: Float64Array, misses: Float64Array, equations: NormalEquations): void => {
    const blocks = model.differentiate(linksAt(parameters));
    const slopes = new Float64Array(names.length);
    for (let row = 0; row < misses.length; row++) {
      let column = 0;
      for (const block of blocks) {
        const width = block.length / misses.length;
        for (let k = 0; k < width; k++) slopes[column++] = block[row * width + k];
      }
      equations.addRow(misses[row], slopes);
    }
  };
  const values = start.flatMap((link) => link.parameters);
  const result = levenbergMarquardt({ residuals, linearize }, values, { fixed, maxIterations: options.maxIterations });
  let [sum, max] = [0, 0];
  for (let i = 0; i < targets.length; i += 2) {
    const distance = Math.hypot(result.residuals[i], result.residuals[i + 1]);
    sum += distance * distance;
    max = Math.max(max, distance);
  }
  return {
    links: linksAt(result.parameters),
    rms: Math.sqrt((2 * sum) / targets.length),
    max,
    residuals: result.residuals,
    iterations: result.iterations,
    converged: result.converged,
    standardErrors: Object.fromEntries(names.map((name, i) => [name, result.standardErrors[i]])),
  };
}

/** Fits a transform's parameters so that it maps `inputs` to `outputs`. Every input stays inside the valid field. */
export function fitTransform<T extends Transform>(
  start: T,
  inputs: ArrayLike<number>,
  outputs: ArrayLike<number>,
  options: FitOptions = {},
): FitReport & { transform: T } {
  const model: Model = {
    start: [start],
    map: ([link]) => link.forward(inputs),
    differentiate: ([link]) => [link.forwardWithJacobians(inputs).byParameters],
  };
  const { links, ...report } = fitChain(model, outputs, options);
  return { transform: links[0] as T, ...report };
}

/** Fits a camera's intrinsics, lens and pose so that it projects `pointsInWorld` to `pixels`. */
export function fitCamera(
  start: Camera,
  pointsInWorld: ArrayLike<number>,
  pixels: ArrayLike<number>,
  options: FitOptions = {},
): FitReport & { camera: Camera } {
  const cameraOf = (links: readonly Transform[]): Camera =>
    start.with(Object.fromEntries(links.map((link) => [link.kind, link])));
  const model: Model = {
    start: [start.intrinsic, start.distortion, start.extrinsic],
    map: (links) => cameraOf(links).project(pointsInWorld),
    differentiate(links) {
      const { byIntrinsic, byDistortion, byExtrinsic } = cameraOf(links).projectWithJacobians(pointsInWorld);
      return [byIntrinsic, byDistortion, byExtrinsic];
    },
  };
  const { links, ...report } = fitChain(model, pixels, options);
  return { camera: cameraOf(links), ...report };
}

export interface RefitOptions extends FitOptions {
  /** Whether the fitted camera may have skew. Default: if the given one has. */
  skew?: boolean;
}

/**
 * The camera with another lens model, whose parameters and intrinsics are fitted over the whole image, starting from
 * `lens`. `coverage` is the share of the camera's valid pixels that took part: the model cannot see the rest.
 */
export function refitDistortion(
  camera: Camera,
  lens: Distortion,
  options: RefitOptions = {},
): FitReport & { camera: Camera; coverage: number } {
  if (camera.isOrthographic && lens.isAngular) {
    throw new InputError(
      `an orthographic camera has no angle for a "${lens.model}" lens to bend. Choose another model.`,
    );
  }
  const { fx, fy, cx, cy, skew } = camera.intrinsic;
  const intrinsic = new Intrinsic({ fx, fy, cx, cy, skew: (options.skew ?? skew !== 0) ? skew : undefined });
  // The fit is in the camera's own frame, so that a distant world origin costs no digits.
  const start = camera.with({
    intrinsic,
    distortion: lens,
    extrinsic: camera.extrinsic.withParameters([0, 0, 0, 0, 0, 0]),
  });
  const grid = distortionField(camera, 41).pixels;
  const [points, pixels]: number[][] = [[], []];
  const [ray, seen] = [new Float64Array(3), new Float64Array(2)];
  let valid = 0;
  for (let i = 0; i < grid.length; i += 2) {
    if (!camera.rayFromPixel(grid[i], grid[i + 1], ray)) continue;
    valid++;
    // Towards 90° the plane z = 1 runs off to infinity, and a few rays would outweigh all others.
    const isGrazing = camera.distortion.isAngular && !lens.isAngular && ray[2] < Math.cos((80 * Math.PI) / 180);
    if (isGrazing || !start.pixelFromCamera(ray[0], ray[1], ray[2], seen)) continue;
    points.push(...ray);
    pixels.push(grid[i], grid[i + 1]);
  }
  const result = fitCamera(start, points, pixels, { ...options, fixed: ['extrinsic', ...(options.fixed ?? [])] });
  return {
    ...result,
    camera: result.camera.with({ extrinsic: camera.extrinsic }),
    coverage: pixels.length / 2 / valid,
  };
}
