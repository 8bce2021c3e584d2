import { type Camera, cameraFromSpec } from '../../camera/camera.js';
import { refitDistortion } from '../../camera/fit.js';
import { createDistortion, specOfDistortion } from '../../camera/lens-registry.js';
import { OPENCV_PARAMETER_COUNTS } from '../../camera/lenses/opencv.js';
import { posesOf, rigidFromPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { InputError } from '../../support/errors.js';
import { parametersOf, posesFromFirst, usedCount } from './geometry.js';

/** What a format can hold. */
export interface Capacity {
  /** The most parameters of OpenCV's lens. */
  openCvParameters: number;
  /** Other lens models. */
  lenses: readonly string[];
  /** Whether one file must be all fisheyes or none. */
  oneLensFamily?: boolean;
  skew?: boolean;
  orthographic?: boolean;
  /** Whether a camera can have a pose for each frame. */
  motion?: boolean;
  /** Whether the world can be other than the first camera. */
  world?: boolean;
  mostCameras?: number;
}

/** Something that a format cannot hold, and the nearest that it can. */
export interface Loss {
  what: string;
  /** Changes the rig to suit, and says how. */
  mend(cameras: CameraSpec[]): string;
}

type Refit = ReturnType<typeof refitDistortion>;

/** Each length of OpenCV's model starts from the one before, which keeps the rational terms out of poor minima. */
function candidateFits(camera: Camera, capacity: Capacity): Refit[] {
  const options = { skew: Boolean(capacity.skew) && camera.intrinsic.skew !== 0 };
  const fits: Refit[] = [];
  for (const count of OPENCV_PARAMETER_COUNTS.filter((length) => length <= capacity.openCvParameters)) {
    const earlier = { model: 'opencv', parameters: [...(fits.at(-1)?.camera.distortion.parameters ?? [])] };
    fits.push(
      refitDistortion(camera, createDistortion({ ...earlier, parameters: parametersOf(earlier, count) }), options),
    );
  }
  if (capacity.lenses.includes('fisheye') && !capacity.oneLensFamily && !camera.isOrthographic) {
    fits.push(refitDistortion(camera, createDistortion({ model: 'fisheye', parameters: [0, 0, 0, 0] }), options));
  }
  return fits;
}

function refit(spec: CameraSpec, capacity: Capacity, keepsFisheye: boolean): [CameraSpec, string] {
  const camera = cameraFromSpec(spec);
  const fits = keepsFisheye
    ? [refitDistortion(camera, camera.distortion, { skew: false })]
    : candidateFits(camera, capacity);
  // A longer model must earn its parameters.
  const best = fits.reduce((a, b) =>
    b.coverage > a.coverage || (b.coverage === a.coverage && b.rms < 0.9 * a.rms - 1e-9) ? b : a,
  );
  const { fx, fy, cx, cy, skew } = best.camera.intrinsic;
  const { distortion } = best.camera;
  const share = best.coverage < 1 ? `, over the ${Math.floor(100 * best.coverage)}% of the image that it can see` : '';
  return [
    { ...spec, intrinsics: { fx, fy, cx, cy, skew }, distortion: specOfDistortion(distortion) },
    `Fitted "${distortion.model}" with ${distortion.parameters.length} parameters: ` +
      `${best.rms.toPrecision(3)} px RMS, ${best.max.toPrecision(3)} px at worst${share}.`,
  ];
}

function lensLoss(cameras: readonly CameraSpec[], index: number, capacity: Capacity): Loss[] {
  const { name, distortion, intrinsics } = cameras[index];
  const { model } = distortion;
  const isMixed = capacity.oneLensFamily && cameras.some((camera) => camera.distortion.model !== model);
  const lost: string[] = [];
  if (model === 'opencv' && usedCount(distortion) > capacity.openCvParameters) {
    const { parameterNames, parameters } = createDistortion(distortion);
    lost.push(parameterNames.filter((_, i) => i >= capacity.openCvParameters && parameters[i] !== 0).join(', '));
  } else if (model !== 'opencv' && model !== 'none' && (isMixed || !capacity.lenses.includes(model))) {
    lost.push(`"${model}" lens`);
  }
  const keepsFisheye = model === 'fisheye' && lost.length === 0;
  if (intrinsics.skew !== 0 && !capacity.skew) lost.push('skew');
  if (lost.length === 0) return [];
  const mend = (rig: CameraSpec[]): string => {
    const [fitted, report] = refit(rig[index], capacity, keepsFisheye);
    rig[index] = fitted;
    return report;
  };
  return [{ what: `the ${lost.join(' and ')} of camera "${name}"`, mend }];
}

function motionLoss(cameras: readonly CameraSpec[], index: number): Loss[] {
  const [pose, ...later] = posesOf(cameras[index]);
  if (later.every((other) => JSON.stringify(other) === JSON.stringify(pose))) return [];
  const mend = (rig: CameraSpec[]): string => {
    rig[index] = { ...rig[index], pose, poses: undefined };
    return 'Kept the first.';
  };
  return [{ what: `the ${later.length + 1} poses of camera "${cameras[index].name}"`, mend }];
}

function worldLoss(cameras: readonly CameraSpec[]): Loss[] {
  const [{ rvec, tvec }] = posesOf(cameras[0]);
  if (![...rvec, ...tvec].some(Boolean)) return [];
  const mend = (rig: CameraSpec[]): string => {
    const poses = posesFromFirst(rig.map((camera) => rigidFromPose(posesOf(camera)[0])));
    for (const [i, pose] of poses.entries()) rig[i] = { ...rig[i], pose, poses: undefined };
    return `Camera "${rig[0].name}" is now the world.`;
  };
  return [{ what: "the rig's place in the world", mend }];
}

/** What a format would lose of these cameras' geometry. What no fit can mend is refused at once. */
export function lossesOf(cameras: readonly CameraSpec[], format: string, capacity: Capacity): Loss[] {
  if (cameras.length > (capacity.mostCameras ?? cameras.length)) {
    throw new InputError(
      `${format} files hold at most ${capacity.mostCameras} cameras, not ${cameras.length}. Choose some with --camera.`,
    );
  }
  const parallel = cameras.find(({ projection }) => projection === 'orthographic');
  if (parallel && !capacity.orthographic) {
    throw new InputError(
      `${format} files cannot hold the orthographic camera "${parallel.name}". Write truthcam or pycvcam files.`,
    );
  }
  return [
    ...cameras.flatMap((_, i) => [
      ...lensLoss(cameras, i, capacity),
      ...(capacity.motion ? [] : motionLoss(cameras, i)),
    ]),
    ...(capacity.world ? [] : worldLoss(cameras)),
  ];
}
