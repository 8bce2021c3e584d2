// Projection and unprojection of a million points on one thread, against OpenCV. Times are CPU seconds, best of five.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Camera } from '../dist/camera/camera.js';
import { Random } from '../dist/math/random.js';
import { installOracles, pythonOf } from '../scripts/python.mjs';
import { root } from '../scripts/steps.mjs';

const COUNT = 1_000_000;
const STRONG = [-0.25, 0.08, 0.002, -0.001, -0.004, 0.03, -0.01, 0.002, 0.001, -0.0005, 0.002, 0.0003, 0.05, -0.03];
const LENSES = {
  'mild, 5': { model: 'opencv', parameters: [-0.05, 0.02, 0.0005, -0.0003, 0] },
  'strong, 5': { model: 'opencv', parameters: STRONG.slice(0, 5) },
  'strong, 14': { model: 'opencv', parameters: STRONG },
  fisheye: { model: 'fisheye', parameters: [-0.02, 0.004, -0.0005, 0.00002] },
};

function seconds(action) {
  const times = [0, 1, 2, 3, 4].map(() => {
    const start = process.cpuUsage();
    action();
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1e6;
  });
  return Math.min(...times);
}

function measure(distortion, folder) {
  const intrinsics = { fx: 1600, fy: 1600, cx: 959.5, cy: 539.5 };
  const pose = { rvec: [0.3, -0.5, 0.2], tvec: [0.1, -0.2, 2] };
  const camera = Camera.from({ name: 'bench', size: [1920, 1080], intrinsics, distortion, pose });
  const random = new Random('bench');
  const pixels = new Float64Array(2 * COUNT).map((_, i) => random.between(0, i % 2 ? 1079 : 1919));
  const { origins, directions } = camera.rays(pixels);
  const points = origins.map((origin, i) => origin + directions[i]);
  const error = camera.project(points).reduce((most, value, i) => Math.max(most, Math.abs(value - pixels[i])), 0);
  writeFileSync(join(folder, 'pixels'), pixels);
  writeFileSync(join(folder, 'points'), points);
  const peer = JSON.parse(
    execFileSync(pythonOf('oracles'), [join(root, 'bench/camera_opencv.py'), folder, JSON.stringify(camera)], {
      encoding: 'utf8',
    }),
  );
  const [project, unproject] = [seconds(() => camera.project(points)), seconds(() => camera.unproject(pixels))];
  const versus = (ours, theirs) => `${(1000 * theirs).toFixed(0)} ms, ${(theirs / ours).toFixed(1)}x`;
  return {
    project: `${(1000 * project).toFixed(0)} ms`,
    projectPoints: versus(project, peer.project),
    unproject: `${(1000 * unproject).toFixed(0)} ms, ${error.toExponential(0)} px`,
    'undistortPoints to 1e-8 px': versus(unproject, peer.converged),
    'undistortPoints, default': `${versus(unproject, peer.default)}, ${peer.defaultError.toExponential(0)} px`,
  };
}

installOracles();
const folder = mkdtempSync(join(tmpdir(), 'truthcam-bench-'));
try {
  console.table(Object.fromEntries(Object.entries(LENSES).map(([name, lens]) => [name, measure(lens, folder)])));
  console.log(
    'Targets: 5x projectPoints, and 1x undistortPoints to 1e-8 px. Python cannot skip the Jacobian of projectPoints.',
  );
} finally {
  rmSync(folder, { recursive: true });
}
