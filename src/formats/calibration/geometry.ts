import { OPENCV_PARAMETER_COUNTS } from '../../camera/lenses/opencv.js';
import { centreOf, poseFromRigid, posesOf, rigidFromPose, type VectorPose, worldPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { applyRigid, composeRigid, invertRigid, type Rigid } from '../../math/rigid.js';
import { identity3, type Mat3, multiply3, transpose3 } from '../../math/rotation.js';
import { cross, dot, norm, normalized, vec3At } from '../../math/vector.js';
import { InputError } from '../../support/errors.js';

type Intrinsics = CameraSpec['intrinsics'];
type Lens = CameraSpec['distortion'];

/** Rotations printed with four decimals are this far from orthonormal. */
const ROUNDED_ROTATION = 1e-3;

export const rigidOf = (camera: CameraSpec): Rigid => rigidFromPose(posesOf(camera)[0]);

/** The motion from one camera's frame into another's. */
export const rigidBetween = (from: CameraSpec, to: CameraSpec): Rigid =>
  composeRigid(rigidOf(to), invertRigid(rigidOf(from)));

export function intrinsicsFromMatrix(k: readonly number[]): Intrinsics {
  if (k[3] !== 0 || k[6] !== 0 || k[7] !== 0 || k[8] !== 1) {
    const mend =
      k[2] === 0 && k[5] === 0 && k[6] !== 0 ? 'It looks transposed, as MATLAB writes it.' : 'Check its numbers.';
    throw new InputError(`a camera matrix must be [fx skew cx; 0 fy cy; 0 0 1], row by row. ${mend}`);
  }
  return { fx: k[0], fy: k[4], cx: k[2], cy: k[5], skew: k[1] };
}

export const matrixOf = ({ fx, fy, cx, cy, skew }: Intrinsics): number[] => [fx, skew, cx, 0, fy, cy, 0, 0, 1];

export const inverseMatrixOf = ({ fx, fy, cx, cy, skew }: Intrinsics): number[] => [
  1 / fx,
  -skew / (fx * fy),
  (skew * cy - cx * fy) / (fx * fy),
  0,
  1 / fy,
  -cy / fy,
  0,
  0,
  1,
];

/** The rotation nearest to a matrix that was rounded for printing. Anything further from one is refused. */
export function checkedRotation(matrix: ArrayLike<number>): Mat3 {
  const identity = identity3();
  const excessOf = (m: Mat3): Mat3 => multiply3(transpose3(m), m).map((value, i) => value - identity[i]);
  let rotation: Mat3 = Float64Array.from(matrix);
  const isMirror = dot(vec3At(rotation, 0), cross(vec3At(rotation, 1), vec3At(rotation, 2))) < 0;
  if (isMirror || !excessOf(rotation).every((value) => Math.abs(value) < ROUNDED_ROTATION)) {
    throw new InputError(`this is not a rotation: it ${isMirror ? 'mirrors' : 'scales or shears'}. Check its numbers.`);
  }
  for (let pass = 0; pass < 3; pass++) {
    rotation = multiply3(
      rotation,
      excessOf(rotation).map((value, i) => identity[i] - value / 2),
    );
  }
  return rotation;
}

/** From a 3 × 4 or 4 × 4 matrix, row by row. */
export function rigidFromMatrix(m: readonly number[]): Rigid {
  if (m.slice(12).some((value, i) => Math.abs(value - Number(i === 3)) > 1e-6)) {
    throw new InputError('the last row of a pose must be 0, 0, 0, 1. The matrix may be transposed.');
  }
  return { rotation: checkedRotation(m.slice(0, 12).filter((_, i) => i % 4 < 3)), translation: [m[3], m[7], m[11]] };
}

export const rowsOfRigid = ({ rotation, translation }: Rigid): number[][] => [
  ...translation.map((shift, row) => [...vec3At(rotation, row), shift]),
  [0, 0, 0, 1],
];

/** The same rig with its first camera as the world. */
export const posesFromFirst = (rigids: readonly Rigid[]): VectorPose[] =>
  rigids.map((rigid, i) => (i === 0 ? worldPose() : poseFromRigid(composeRigid(rigid, invertRigid(rigids[0])))));

/** OpenCV's lens from its first parameters, padded to a length that it accepts. */
export function openCvLens(parameters: readonly number[]): Lens {
  if (parameters.length === 0) return { model: 'none' };
  const length = OPENCV_PARAMETER_COUNTS.find((count) => count >= parameters.length) ?? parameters.length;
  return { model: 'opencv', parameters: Array.from({ length }, (_, i) => parameters[i] ?? 0) };
}

/** A lens's parameters, padded with zeros or cut to `count`. */
export const parametersOf = (lens: Lens, count: number): number[] =>
  Array.from({ length: count }, (_, i) => lens.parameters?.[i] ?? 0);

/** How many parameters there are up to the last that is not zero. */
export const usedCount = (lens: Lens): number => (lens.parameters ?? []).findLastIndex((value) => value !== 0) + 1;

/** A rectified view that a rig's cameras share. Its origin is the first camera, and its x axis runs to the second. */
export interface Rectified {
  intrinsics: Intrinsics;
  rectifiedFromCamera: Rigid[];
}

/** The plain rectification that ROS and IVT files must carry beside a rig. */
export function rectifiedView(cameras: readonly CameraSpec[]): Rectified {
  const [first, second] = cameras;
  const secondFromFirst = rigidBetween(first, second);
  const baseline = applyRigid(rigidOf(first), centreOf(rigidOf(second)));
  let rotation = identity3();
  if (norm(baseline) > 1e-12 * norm(rigidOf(first).translation)) {
    // A second camera on the left gets a negative baseline, not an upturned picture.
    const right = normalized(baseline.map((value) => (baseline[0] < 0 ? -value : value)));
    const forward = vec3At(secondFromFirst.rotation, 2).map((value, axis) => value + Number(axis === 2));
    const down = [forward, [0, 0, 1], [1, 0, 0]].map((axis) => cross(axis, right)).find((axis) => norm(axis) > 0.1) ?? [
      0, 1, 0,
    ];
    rotation = Float64Array.of(...right, ...normalized(down), ...cross(right, normalized(down)));
  }
  const focal = (first.intrinsics.fy + second.intrinsics.fy) / 2;
  return {
    intrinsics: { fx: focal, fy: focal, cx: (first.size[0] - 1) / 2, cy: (first.size[1] - 1) / 2, skew: 0 },
    rectifiedFromCamera: cameras.map((camera) =>
      composeRigid({ rotation, translation: [0, 0, 0] }, rigidBetween(camera, first)),
    ),
  };
}
