import { invertRigid, type Rigid } from '../math/rigid.js';
import { apply3, rotationFromVector, vectorFromRotation } from '../math/rotation.js';
import { cross, norm, normalized, scaled, subtract, type Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';

/** OpenCV's pose: `x_camera = R(rvec)·x_world + tvec`. */
export interface VectorPose {
  rvec: Vec3;
  tvec: Vec3;
}

/** A camera at `position` that looks at `lookAt`, with `up` (+Z unless given) towards the top of its image. */
export interface LookAtPose {
  position: Vec3;
  lookAt: Vec3;
  up?: Vec3;
}

/** The pose of a camera that is the world. */
export const worldPose = (): VectorPose => ({ rvec: [0, 0, 0], tvec: [0, 0, 0] });

/** A camera's poses, however it gives them. */
export const posesOf = (camera: { pose?: VectorPose; poses?: VectorPose[] }): VectorPose[] =>
  camera.poses ?? [camera.pose ?? worldPose()];

export const rigidFromPose = ({ rvec, tvec }: VectorPose): Rigid => ({
  rotation: rotationFromVector(rvec),
  translation: tvec,
});

export const poseFromRigid = ({ rotation, translation }: Rigid): VectorPose => ({
  rvec: vectorFromRotation(rotation),
  tvec: translation,
});

/** The camera's centre in the world. */
export const centreOf = (cameraFromWorld: Rigid): Vec3 => invertRigid(cameraFromWorld).translation;

export function toVectorPose(pose: VectorPose | LookAtPose): VectorPose {
  if ('rvec' in pose) return pose;
  const towards = subtract(pose.lookAt, pose.position);
  if (norm(towards) === 0) throw new InputError('position and lookAt are the same point. Move one of them.');
  const forward = normalized(towards);
  const side = cross(forward, normalized(pose.up ?? [0, 0, 1]));
  if (!(norm(side) > 1e-9)) {
    throw new InputError(
      'the camera looks along its up direction, so its roll is open. Give another, such as up: [0, 1, 0].',
    );
  }
  const right = normalized(side);
  const rvec = vectorFromRotation([...right, ...cross(forward, right), ...forward]);
  return { rvec, tvec: scaled(apply3(rotationFromVector(rvec), pose.position), -1) };
}
