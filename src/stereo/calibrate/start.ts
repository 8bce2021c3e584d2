import type { Camera } from '../../camera/camera.js';
import { Extrinsic } from '../../camera/extrinsic.js';
import { Intrinsic } from '../../camera/intrinsic.js';
import { cholesky, solveCholesky } from '../../math/cholesky.js';
import { NormalEquations } from '../../math/levenberg-marquardt.js';
import { power } from '../../math/power.js';
import { type Rigid, transformPoints } from '../../math/rigid.js';
import { apply3, type Mat3, transpose3, vectorFromRotation } from '../../math/rotation.js';
import { leastBy, median } from '../../math/statistics.js';
import { add, cross, dot, norm, normalized, scaled, subtract, type Vec3, vec3At } from '../../math/vector.js';

// Closed-form estimates, from which the bundle adjustment starts. Board points are centred on their mean, at z = 0.

export const extrinsicOf = ({ rotation, translation }: Rigid): Extrinsic =>
  new Extrinsic(vectorFromRotation(rotation), translation);

/** The homography from the board's (x, y, 1) to rays, as its three columns. Rays that are NaN are left out. */
function homographyColumns(points: Float64Array, rays: Float64Array): [Vec3, Vec3, Vec3] {
  const unit = Math.hypot(points[0], points[1]) || 1;
  const equations = new NormalEquations(9);
  const row = new Float64Array(9);
  let middle: Vec3 = [0, 0, 0];
  for (let i = 0; 3 * i < points.length; i++) {
    const ray = vec3At(rays, i);
    if (Number.isNaN(ray[0])) continue;
    middle = add(middle, ray);
    const place = [points[3 * i] / unit, points[3 * i + 1] / unit, 1];
    // Each component of ray × (H·place) is zero.
    for (let axis = 0; axis < 3; axis++) {
      const [p, q] = [(axis + 1) % 3, (axis + 2) % 3];
      for (let k = 0; k < 3; k++) {
        row[3 * k + axis] = 0;
        row[3 * k + q] = ray[p] * place[k];
        row[3 * k + p] = -ray[q] * place[k];
      }
      equations.addRow(0, row);
    }
  }
  // Inverse iteration finds the least eigenvector, and keeps the sign that puts the board along its rays.
  for (let k = 0; k < 9; k++) equations.matrix[10 * k] += 1e-12 * points.length;
  const lower = cholesky(equations.matrix, 9) ?? new Float64Array(81);
  let h: Float64Array = Float64Array.of(0, 0, 0, 0, 0, 0, ...middle);
  for (let pass = 0; pass < 8; pass++) {
    const next = solveCholesky(lower, h);
    const length = Math.hypot(...next);
    h = next.map((value) => value / length);
  }
  return [scaled(vec3At(h, 0), 1 / unit), scaled(vec3At(h, 1), 1 / unit), vec3At(h, 2)];
}

/** The board's pose in the frame of a camera that stands at the origin. */
export function boardPose(camera: Camera, points: Float64Array, pixels: Float64Array): Rigid {
  const [right, up, origin] = homographyColumns(points, camera.unproject(pixels));
  const sum = normalized(add(normalized(right), normalized(up)));
  const difference = normalized(subtract(normalized(right), normalized(up)));
  const [x, y] = [normalized(add(sum, difference)), normalized(subtract(sum, difference))];
  const rotation: Mat3 = transpose3([...x, ...y, ...cross(x, y)]);
  return { rotation, translation: scaled(origin, 2 / (norm(right) + norm(up))) };
}

/** The root mean square distance between a posed board's image and its pixels; Infinity if part has no image. */
export function poseError(camera: Camera, pose: Rigid, points: Float64Array, pixels: Float64Array): number {
  const projected = camera.project(transformPoints(pose, points));
  const sum = projected.reduce((total, value, i) => total + (value - pixels[i]) ** 2, 0);
  return Number.isNaN(sum) ? Number.POSITIVE_INFINITY : Math.sqrt((2 * sum) / pixels.length);
}

function withFocal(camera: Camera, focal: number): Camera {
  const [, , ...rest] = camera.intrinsic.parameters;
  return camera.with({ intrinsic: camera.intrinsic.withParameters([focal, focal, ...rest]) });
}

/** Zhang's constraints, that each board's axes are square and equal, solved for the focal length alone. */
function pinholeFocal(guess: Camera, points: Float64Array, views: Float64Array[]): number {
  let [numerator, denominator] = [0, 0];
  for (const pixels of views) {
    const [a, b] = homographyColumns(points, guess.unproject(pixels));
    const weight = 1 / (dot(a, a) + dot(b, b)) ** 2;
    for (const [p, q] of [
      [a, b],
      [scaled(add(a, b), Math.SQRT1_2), scaled(subtract(a, b), Math.SQRT1_2)],
    ]) {
      const inPlane = p[0] * q[0] + p[1] * q[1];
      numerator -= weight * inPlane * p[2] * q[2];
      denominator += weight * inPlane * inPlane;
    }
  }
  return guess.intrinsic.fx * Math.sqrt(denominator / numerator);
}

/** The camera with a focal length that suits its views of the board. Its principal point and lens are kept. */
export function withStartingFocal(camera: Camera, points: Float64Array, views: Float64Array[]): Camera {
  const side = Math.max(camera.width, camera.height);
  if (!camera.distortion.isAngular) {
    const focal = pinholeFocal(withFocal(camera, side), points, views);
    // Boards that all face the camera say nothing of it.
    return withFocal(camera, focal > 0.1 * side && focal < 200 * side ? focal : side);
  }
  // A fisheye has no such closed form, but the board's pose at each focal length does.
  const ladder = Array.from({ length: 14 }, (_, step) => withFocal(camera, 0.14 * side * power(1.3, step)));
  return leastBy(ladder, (option) =>
    median(views.map((pixels) => poseError(option, boardPose(option, points, pixels), points, pixels))),
  );
}

export const centredIntrinsic = (width: number, height: number, hasSkew: boolean): Intrinsic =>
  new Intrinsic({ fx: width, fy: width, cx: (width - 1) / 2, cy: (height - 1) / 2, skew: hasSkew ? 0 : undefined });

/** The widest angle between the planes of any two poses of the board, in degrees. */
export function tiltSpread(poses: readonly Rigid[]): number {
  const normals = poses.map(({ rotation }) => apply3(rotation, [0, 0, 1]));
  const least = normals.reduce((low, a) => normals.reduce((lower, b) => Math.min(lower, Math.abs(dot(a, b))), low), 1);
  return (Math.acos(least) * 180) / Math.PI;
}
