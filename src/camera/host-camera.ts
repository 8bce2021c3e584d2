import { invertRigid, type Rigid } from '../math/rigid.js';
import { multiply3, transpose3 } from '../math/rotation.js';
import { cross, dot, norm, normalized, scaled, subtract, type Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { centreOf, poseFromRigid, rigidFromPose, type VectorPose } from './pose.js';
import type { CameraSpec } from './spec.js';

// Cameras as Blender and glTF hold them: placed in the world, looking along −Z with Y up, in float32.

/** From a camera-to-world matrix (3×4, by rows) whose lengths are multiplied by `scale`. Its own scale plays no part. */
export function poseFromViewMatrix(m: ArrayLike<number>, scale: number): VectorPose {
  const column = (c: number): Vec3 => [m[c], m[4 + c], m[8 + c]];
  const forward = normalized(scaled(column(2), -1));
  const right = normalized(cross(forward, column(1)));
  if (!(dot(right, normalized(column(0))) > 0.999))
    throw new InputError(
      'a camera is mirrored, sheared or scaled to nothing. Give it and its parents an even, positive scale.',
    );
  const rotation = transpose3([...right, ...cross(forward, right), ...forward]);
  return poseFromRigid(invertRigid({ rotation, translation: scaled(column(3), scale) }));
}

export function worldFromView(pose: VectorPose): Rigid {
  const { rotation, translation } = invertRigid(rigidFromPose(pose));
  return { rotation: multiply3(rotation, [1, 0, 0, 0, -1, 0, 0, 0, -1]), translation };
}

/** Whether two poses differ by no more than float32 rounds them. */
export function isSamePose(a: VectorPose, b: VectorPose): boolean {
  const [first, second] = [rigidFromPose(a), rigidFromPose(b)];
  return (
    first.rotation.every((value, i) => Math.abs(value - second.rotation[i]) <= 5e-7) &&
    norm(subtract(centreOf(first), centreOf(second))) <= 3e-7 * norm(a.tvec) + 1e-30
  );
}

/** The same camera in another unit of length, of which `scale` make one of its own. */
export function scaleLengths(camera: CameraSpec, scale: number): CameraSpec {
  const { pose, poses, optics, intrinsics, projection } = camera;
  const move = ({ rvec, tvec }: VectorPose): VectorPose => ({ rvec, tvec: scaled(tvec, scale) });
  const { fx, fy, skew } = intrinsics;
  if (scale !== 1 && projection === 'orthographic' && camera.distortion.model !== 'none')
    throw new InputError(
      `camera "${camera.name}" is orthographic with distortion, which holds in its own unit only. Use that unit.`,
    );
  const blur = optics?.depthOfField;
  return {
    ...camera,
    ...(pose && { pose: move(pose) }),
    ...(poses && { poses: poses.map(move) }),
    ...(blur && {
      optics: { ...optics, depthOfField: { aperture: blur.aperture * scale, focus: blur.focus * scale } },
    }),
    ...(projection === 'orthographic' && {
      intrinsics: { ...intrinsics, fx: fx / scale, fy: fy / scale, skew: skew / scale },
    }),
  };
}
