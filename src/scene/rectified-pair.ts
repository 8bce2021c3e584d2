import { z } from 'zod';
import { type Camera, cameraFromSpec } from '../camera/camera.js';
import { isUndistorted } from '../camera/lens-registry.js';
import { poseFromRigid, posesOf, rigidFromPose } from '../camera/pose.js';
import type { CameraSpec } from '../camera/spec.js';
import { composeRigid, invertRigid, type Rigid } from '../math/rigid.js';
import { vectorFromRotation } from '../math/rotation.js';
import { norm, subtract } from '../math/vector.js';
import { stereoRectify } from '../stereo/rectify.js';
import { InputError, within } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import { heldAt } from './body.js';
import type { SceneSpec } from './schema.js';

const optionsSchema = z.strictObject({
  cameras: z.tuple([z.string(), z.string()]).optional().describe('The pair, by name. Default: the first two.'),
  alpha: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe('0 shows only what both originals do, and 1 all of it. Default: the focal length is kept.'),
  size: z.tuple([z.int().positive(), z.int().positive()]).optional().describe("Default: the first camera's."),
  zeroDisparity: z.boolean().optional().describe('Whether both get one principal point. Default true.'),
});

export const rectifySchema = z
  .union([z.boolean(), optionsSchema])
  .describe('Replaces a pair by its rectified cameras.');

/** Two cameras whose matches share a row (axis 0) or a column (axis 1). */
export interface RectifiedPair {
  first: number;
  second: number;
  axis: 0 | 1;
}

/** Relative differences up to this are rounding. */
const ROUNDING = 1e-9;

const rigidsOf = (camera: CameraSpec): Rigid[] => posesOf(camera).map(rigidFromPose);

/** The motion from one camera's frame to the other's, if it is the same in every frame. */
function steadyLink(first: CameraSpec, second: CameraSpec): Rigid | undefined {
  const [from, to] = [rigidsOf(first), rigidsOf(second)];
  const links = Array.from({ length: Math.max(from.length, to.length) }, (_, frame) =>
    composeRigid(heldAt(to, frame), invertRigid(heldAt(from, frame))),
  );
  const [{ rotation, translation }] = links;
  const isSame = (link: Rigid): boolean =>
    link.rotation.every((value, i) => Math.abs(value - rotation[i]) <= ROUNDING) &&
    norm(subtract(link.translation, translation)) <= ROUNDING * norm(translation);
  return links.every(isSame) ? links[0] : undefined;
}

/** The axis along which a pair's matches differ, if they agree exactly along the other. */
function rectifiedAxis(first: CameraSpec, second: CameraSpec): 0 | 1 | undefined {
  const isIdeal = ({ projection, distortion }: CameraSpec): boolean =>
    projection !== 'orthographic' && isUndistorted(distortion);
  const link = isIdeal(first) && isIdeal(second) && steadyLink(first, second);
  if (!link || norm(vectorFromRotation(link.rotation)) > ROUNDING) return undefined;
  const { translation } = link;
  const agree = (...names: (keyof CameraSpec['intrinsics'])[]): boolean =>
    names.every((name) => Math.abs(first.intrinsics[name] - second.intrinsics[name]) <= ROUNDING * first.intrinsics.fx);
  const liesAlong = (axis: number): boolean =>
    Math.hypot(translation[1 - axis], translation[2]) < ROUNDING * Math.abs(translation[axis]);
  if (!agree('fx', 'fy', 'skew')) return undefined;
  if (liesAlong(0) && agree('cy')) return 0;
  return liesAlong(1) && agree('cx') && first.intrinsics.skew === 0 ? 1 : undefined;
}

function findPair(cameras: CameraSpec[]): RectifiedPair {
  for (let first = 0; first < cameras.length; first++) {
    for (let second = first + 1; second < cameras.length; second++) {
      const axis = rectifiedAxis(cameras[first], cameras[second]);
      if (axis !== undefined) return { first, second, axis };
    }
  }
  throw new InputError(
    'outputs.truth: disparity needs a rectified pair: two parallel cameras side by side, with the same focal length and no distortion. ' +
      'Add "rectify: true" to the scene, or ask for the match pass, which suits any cameras.',
  );
}

/** A camera's description with the geometry of its rectified camera, which follows it through all its poses. */
function rectifiedSpec(spec: CameraSpec, rectified: Camera): CameraSpec {
  const { pose: _pose, poses: _poses, ...rest } = spec;
  const own = rigidsOf(spec);
  const turn = composeRigid(rectified.extrinsic.cameraFromWorld, invertRigid(own[0]));
  const poses = own.map((pose) => poseFromRigid(composeRigid(turn, pose)));
  const { fx, fy, cx, cy } = rectified.intrinsic;
  return {
    ...rest,
    size: [rectified.width, rectified.height],
    intrinsics: { fx, fy, cx, cy, skew: 0 },
    distortion: { model: 'none' },
    ...(spec.poses ? { poses } : { pose: poses[0] }),
  };
}

function rectifyPair(
  cameras: CameraSpec[],
  options: z.output<typeof optionsSchema>,
): { cameras: CameraSpec[]; pair: RectifiedPair } {
  const names = cameras.map(({ name }) => name);
  if (names.length < 2) throw new InputError('it needs two cameras, but the scene has one. Add another.');
  const [first, second] = (options.cameras ?? names.slice(0, 2)).map((name) => {
    if (!names.includes(name)) throw new InputError(`there is no camera "${name}". ${suggest(name, names)}`);
    return names.indexOf(name);
  });
  const originals = [first, second].map((i) => cameraFromSpec(cameras[i]));
  const { cameras: rectified, layout, roi1, roi2 } = stereoRectify(originals[0], originals[1], options);
  if (!steadyLink(cameras[first], cameras[second]))
    throw new InputError('the two cameras move against each other, so no one rectification fits. Move them as a rig.');
  if (roi1[2] === 0 || roi2[2] === 0) {
    throw new InputError(
      'the rectified cameras would miss what the originals see, because those turn towards each other. Set zeroDisparity: false.',
    );
  }
  return {
    cameras: cameras
      .with(first, rectifiedSpec(cameras[first], rectified[0]))
      .with(second, rectifiedSpec(cameras[second], rectified[1])),
    pair: { first, second, axis: layout === 'horizontal' ? 0 : 1 },
  };
}

/** A moving point stays on its row only if both cameras see it at the same instant. */
function checkShutters(cameras: CameraSpec[], { first, second, axis }: RectifiedPair): void {
  const [one, other] = [first, second].map((i) => {
    const { exposure = 0, readout = 0 } = cameras[i].shutter ?? {};
    return { exposure, perRow: readout / cameras[i].size[1] };
  });
  if (one.exposure === other.exposure && one.perRow === other.perRow && (axis === 0 || one.perRow === 0)) return;
  throw new InputError(
    'outputs.truth: disparity needs both cameras to see a point at the same instant. Give them one shutter, with no readout in a vertical rig, or ask for the match pass.',
  );
}

/** The scene's cameras, with the pair that it asks to have rectified; and the pair that the `disparity` pass is for. */
export function rectifyCameras(given: CameraSpec[], spec: SceneSpec): { cameras: CameraSpec[]; pair?: RectifiedPair } {
  const { rectify } = spec;
  const rectified = rectify ? within('rectify', () => rectifyPair(given, rectify === true ? {} : rectify)) : undefined;
  const cameras = rectified?.cameras ?? given;
  if (!spec.outputs.truth.includes('disparity')) return { cameras };
  const pair = rectified?.pair ?? findPair(cameras);
  checkShutters(cameras, pair);
  return { cameras, pair };
}
