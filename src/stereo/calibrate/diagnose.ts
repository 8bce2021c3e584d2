import type { Camera } from '../../camera/camera.js';
import type { Rigid } from '../../math/rigid.js';
import { tiltSpread } from './start.js';

/** Coverage is counted on a grid of this many cells a side. */
export const COVERAGE_CELLS = 8;

/** How many features lie in each cell of the image, row by row. */
export function coverageCounts(width: number, height: number, views: readonly ArrayLike<number>[]): number[] {
  const counts = new Array(COVERAGE_CELLS ** 2).fill(0);
  const cell = (place: number, side: number): number =>
    Math.min(Math.max(Math.floor((COVERAGE_CELLS * (place + 0.5)) / side), 0), COVERAGE_CELLS - 1);
  for (const pixels of views) {
    for (let i = 0; i < pixels.length; i += 2)
      counts[cell(pixels[i + 1], height) * COVERAGE_CELLS + cell(pixels[i], width)]++;
  }
  return counts;
}

interface Evidence {
  camera: Camera;
  standardErrors: Record<string, number>;
  coverage: number;
  rms: number;
  poses: Rigid[];
}

/** What a user should know before trusting one camera's result. */
export function doubtsAbout({ camera, standardErrors: errors, coverage, rms, poses }: Evidence): string[] {
  const { width, height, intrinsic, distortion } = camera;
  const doubts: string[] = [];
  const spread = tiltSpread(poses);
  if (spread < 10 && ['fx', 'cx', 'Cx(1,1)'].some((name) => (errors[name] ?? 0) !== 0)) {
    doubts.push(
      `the board's tilt varies by only ${spread.toFixed(1)}°, which cannot fix the focal length and principal point. Add views tilted by 20° to 45° in different directions.`,
    );
  }
  const open = Object.keys(errors).filter((name) => Number.isNaN(errors[name]));
  const limits = { fx: 0.01 * intrinsic.fx, fy: 0.01 * intrinsic.fy, cx: 0.02 * width, cy: 0.02 * width };
  const loose = Object.entries(limits).filter(([name, limit]) => errors[name] > limit);
  if (open.length > 0) {
    doubts.push(`the poses cannot fix ${open.join(', ')}. Add varied views, hold some fixed, or fit a simpler lens.`);
  } else if (loose.length > 0) {
    const list = loose.map(([name]) => `${name} (± ${errors[name].toFixed(1)} px)`).join(', ');
    doubts.push(`the poses barely fix ${list}. Add views that are nearer and more tilted.`);
  }
  if (coverage < 0.5 && distortion.parameterNames.some((name) => errors[name] !== 0)) {
    doubts.push(
      `the board covers ${Math.round(100 * coverage)} % of the image, and the lens is a guess elsewhere. Add views near the edges and corners.`,
    );
  }
  const corners = [0, 0, width - 1, 0, 0, height - 1, width - 1, height - 1];
  if (!distortion.isAngular && camera.unproject(corners).some(Number.isNaN)) {
    doubts.push(
      'the fitted lens folds back before the corners of the image, whose pixels then have no ray. Add views in the corners, or fit fewer terms, such as by holding k3 fixed.',
    );
  }
  if (rms > Math.max(1, Math.max(width, height) / 2000)) {
    doubts.push(
      `an error of ${rms.toFixed(2)} px is large. Check that the board is flat and sharp, or try another lens model.`,
    );
  }
  return doubts.map((doubt) => `camera "${camera.name}": ${doubt}`);
}
