import type { Camera } from '../camera/camera.js';
import { centreOf } from '../camera/pose.js';
import { add, cross, dot, norm, scaled, subtract, vec3At } from '../math/vector.js';
import { InputError } from '../support/errors.js';

export interface Triangulation {
  /** The middle of the shortest line between each pair of rays, as a flat list of world x, y, z. */
  points: Float64Array;
  /** The length of that line. */
  gaps: Float64Array;
  /** Its two ends, as x, y, z on the first ray and then on the second. */
  lines: Float64Array;
}

/** Rays that differ by a smaller angle than this, in radians, are parallel to within rounding. */
const PARALLEL = 1e-12;

/**
 * The world points seen at matching pixels (x, y, …) of two cameras. NaN where a pixel has no ray, the rays are
 * parallel, or they come closest behind a perspective camera.
 */
export function triangulate(
  first: Camera,
  second: Camera,
  firstPixels: ArrayLike<number>,
  secondPixels: ArrayLike<number>,
): Triangulation {
  if (firstPixels.length !== secondPixels.length) {
    throw new InputError(
      `pixels must come in pairs, but there are ${firstPixels.length / 2} and ${secondPixels.length / 2}.`,
    );
  }
  const centres = [first, second].map((camera) => centreOf(camera.extrinsic.cameraFromWorld));
  if (
    !first.isOrthographic &&
    !second.isOrthographic &&
    norm(subtract(centres[0], centres[1])) <= 1e-14 * norm(centres[0])
  ) {
    throw new InputError(
      `cameras "${first.name}" and "${second.name}" are at the same place, so nothing can be triangulated. Give their poses.`,
    );
  }
  const [a, b] = [first.rays(firstPixels), second.rays(secondPixels)];
  const gaps = new Float64Array(firstPixels.length / 2).fill(Number.NaN);
  const points = new Float64Array(3 * gaps.length).fill(Number.NaN);
  const lines = new Float64Array(6 * gaps.length).fill(Number.NaN);
  for (let i = 0; i < gaps.length; i++) {
    const [originA, directionA, directionB] = [vec3At(a.origins, i), vec3At(a.directions, i), vec3At(b.directions, i)];
    const baseline = subtract(vec3At(b.origins, i), originA);
    // Cross products keep their digits for nearly parallel rays, where 1 − (a·b)² loses them.
    const normal = cross(directionA, directionB);
    const sineSquared = dot(normal, normal);
    if (!(sineSquared > PARALLEL ** 2)) continue;
    const alongA = dot(cross(baseline, directionB), normal) / sineSquared;
    const alongB = dot(cross(baseline, directionA), normal) / sineSquared;
    if ((alongA <= 0 && !first.isOrthographic) || (alongB <= 0 && !second.isOrthographic)) continue;
    const across = scaled(normal, dot(baseline, normal) / sineSquared);
    const onFirst = add(originA, scaled(directionA, alongA));
    points.set(add(onFirst, scaled(across, 0.5)), 3 * i);
    lines.set(onFirst, 6 * i);
    lines.set(add(onFirst, across), 6 * i + 3);
    gaps[i] = norm(across);
  }
  return { points, gaps, lines };
}
