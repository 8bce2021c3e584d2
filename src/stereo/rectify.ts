import type { Camera } from '../camera/camera.js';
import { Extrinsic } from '../camera/extrinsic.js';
import { Intrinsic } from '../camera/intrinsic.js';
import { NoDistortion } from '../camera/lenses/none.js';
import { nestedRows } from '../math/matrix3.js';
import { composeRigid, invertRigid, type Rigid } from '../math/rigid.js';
import { apply3, type Mat3, multiply3, rotationFromVector, transpose3, vectorFromRotation } from '../math/rotation.js';
import { cross, dot, norm, scaled, type Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import type { Pair } from './board.js';
import { type Box, type Outline, rectifiedOutline } from './rectified-outline.js';

/** The choices of OpenCV's `stereoRectify`. */
export interface RectifyOptions {
  /** 0 zooms until every pixel is valid, and 1 until none is lost. Default, or −1: the focal length is kept. */
  alpha?: number;
  /** Of the rectified images. Default: the first camera's. */
  size?: readonly [number, number];
  /** Whether both images get one principal point, so that points at infinity have no disparity. Default true. */
  zeroDisparity?: boolean;
}

type Roi = [x: number, y: number, width: number, height: number];

/** What OpenCV's `stereoRectify` gives, with matrices as lists of rows, and the rectified cameras themselves. */
export interface Rectification {
  /** From each camera's frame to its rectified one. */
  R1: number[][];
  R2: number[][];
  /** From the first rectified frame to each rectified image. */
  P1: number[][];
  P2: number[][];
  /** From (x, y, disparity, 1) in the first image to a homogeneous point in the first rectified frame. */
  Q: number[][];
  /** Where every pixel of each rectified image is valid. */
  roi1: Roi;
  roi2: Roi;
  /** Matches share a row in a horizontal rig, and a column in a vertical one. */
  layout: 'horizontal' | 'vertical';
  /** Ideal cameras, in the rig's own world. */
  cameras: [Camera, Camera];
}

/** The motion from the first camera's frame into the second's. A pair with no baseline is refused. */
export function secondFromFirst(first: Camera, second: Camera): Rigid {
  const flat = [first, second].find((camera) => camera.isOrthographic);
  if (flat) throw new InputError(`camera "${flat.name}" is orthographic. A stereo pair needs perspective cameras.`);
  const link = composeRigid(second.extrinsic.cameraFromWorld, invertRigid(first.extrinsic.cameraFromWorld));
  if (!(norm(link.translation) > 1e-12 * norm(first.extrinsic.cameraFromWorld.translation))) {
    throw new InputError(
      `there is no baseline: cameras "${first.name}" and "${second.name}" are at the same place. Give their poses.`,
    );
  }
  return link;
}

/** Bouguet's method: each camera takes half of the turn between them, then both turn to lie along the baseline. */
function rectifyingRotations({ rotation, translation }: Rigid): { rotations: Mat3[]; axis: number } {
  const halfBack = rotationFromVector(scaled(vectorFromRotation(rotation), -0.5));
  const baseline = apply3(halfBack, translation);
  const axis = Math.abs(baseline[0]) > Math.abs(baseline[1]) ? 0 : 1;
  const goal: Vec3 = [0, 0, 0];
  goal[axis] = baseline[axis] > 0 ? 1 : -1;
  const pivot = cross(baseline, goal);
  const sine = norm(pivot);
  const level = rotationFromVector(sine > 0 ? scaled(pivot, Math.atan2(sine, dot(baseline, goal)) / sine) : pivot);
  return { rotations: [multiply3(level, transpose3(halfBack)), multiply3(level, halfBack)], axis };
}

/** The rectified cameras' shared focal length, and their principal points. */
interface Framing {
  focal: number;
  centres: Pair[];
}

const AXES = [0, 1];
const holdsAxis = ({ low, high }: Box): boolean => AXES.every((axis) => low[axis] < 0 && high[axis] > 0);

/** The focal lengths at which each side of a box meets that side of the image. */
const focalsToFit = ({ low, high }: Box, centre: Pair, size: readonly number[]): number[] =>
  AXES.flatMap((axis) => [-centre[axis] / low[axis], (size[axis] - 1 - centre[axis]) / high[axis]]);

/**
 * OpenCV zooms about the principal points, which fails where a toed-in camera's image lies to one side of them.
 * This frames the images themselves. Along the `shared` axes, both are framed alike.
 */
function frameOffAxis(outlines: Outline[], shared: number[], size: readonly number[], alpha: number): Framing {
  const spans = (kind: 'inner' | 'outer'): Pair[][] =>
    outlines.map((own) =>
      AXES.map((axis): Pair => {
        const boxes = (shared.includes(axis) ? outlines : [own]).map((outline) => outline[kind]);
        const [lows, highs] = [boxes.map(({ low }) => low[axis]), boxes.map(({ high }) => high[axis])];
        return kind === 'inner' ? [Math.max(...lows), Math.min(...highs)] : [Math.min(...lows), Math.max(...highs)];
      }),
    );
  const [inner, outer] = [spans('inner'), spans('outer')];
  const focals = (all: Pair[][]): number[] =>
    all.flatMap((own) => own.map(([low, high], axis) => (size[axis] - 1) / (high - low)));
  if (alpha < 1 && focals(inner).some((focal) => !(focal > 0))) {
    throw new InputError(
      'the rectified images have no valid part in common, because the cameras turn towards each other. Turn zero disparity off, or use an alpha of 1.',
    );
  }
  const blend = (tight: number, wide: number): number => (alpha === 1 ? wide : tight + alpha * (wide - tight));
  const focal = blend(Math.max(...focals(inner)), Math.min(...focals(outer)));
  const middle = ([low, high]: Pair): number => (low + high) / 2;
  const centreOf = (k: number, axis: number): number =>
    (size[axis] - 1) / 2 - focal * blend(middle(inner[k][axis]), middle(outer[k][axis]));
  return { focal, centres: outlines.map((_, k) => [centreOf(k, 0), centreOf(k, 1)]) };
}

function frame(cameras: Camera[], outlines: Outline[], axis: number, options: Required<RectifyOptions>): Framing {
  const { alpha, size, zeroDisparity } = options;
  const original = [cameras[0].width, cameras[0].height];
  const across = 1 - axis;
  const shared = zeroDisparity ? AXES : [across];
  const [one, other] = cameras.map(({ intrinsic }) => intrinsic.parameters[across]);
  const focal = ((one + other) / 2) * (size[across] / original[across]);
  const centres = outlines.map(
    (own) =>
      AXES.map((k) => {
        const middle = shared.includes(k) ? (outlines[0].middle[k] + outlines[1].middle[k]) / 2 : own.middle[k];
        return (((original[k] - 1) / 2 - focal * middle) * size[k]) / original[k];
      }) as Pair,
  );
  if (alpha < 0) return { focal, centres };
  const isCentred = (centre: Pair): boolean => AXES.every((k) => centre[k] > 0 && centre[k] < size[k] - 1);
  if (!outlines.every(({ inner }, k) => holdsAxis(inner) && isCentred(centres[k])))
    return frameOffAxis(outlines, shared, size, alpha);
  const tight = Math.max(...outlines.flatMap(({ inner }, k) => focalsToFit(inner, centres[k], size)));
  const wide = Math.min(...outlines.flatMap(({ outer }, k) => focalsToFit(outer, centres[k], size)));
  return { focal: tight + alpha * (wide - tight), centres };
}

function roiOf({ low, high }: Box, focal: number, centre: Pair, size: readonly number[]): Roi {
  const [x, y] = AXES.map((k) => Math.max(Math.ceil(centre[k] + focal * low[k] - 1e-6), 0));
  const [right, bottom] = AXES.map((k) => Math.min(Math.floor(centre[k] + focal * high[k] + 1e-6) + 1, size[k]));
  return right > x && bottom > y ? [x, y, right - x, bottom - y] : [0, 0, 0, 0];
}

/** Rectifies a pair as OpenCV's `stereoRectify` does, for any lens model. */
export function stereoRectify(first: Camera, second: Camera, options: RectifyOptions = {}): Rectification {
  const { alpha = -1, size = [first.width, first.height], zeroDisparity = true } = options;
  if (alpha !== -1 && !(alpha >= 0 && alpha <= 1))
    throw new InputError(`alpha must be from 0 to 1, or −1 to keep the focal length, not ${alpha}.`);
  checkImageSize(size[0], size[1]);
  const originals = [first, second];
  const link = secondFromFirst(first, second);
  const { rotations, axis } = rectifyingRotations(link);
  const outlines = originals.map((camera, k) => {
    const outline = rectifiedOutline(camera, rotations[k]);
    if (outline) return outline;
    throw new InputError(
      `camera "${camera.name}" looks almost along the baseline, so no plane can rectify it. Place the cameras side by side.`,
    );
  });
  const { focal, centres } = frame(originals, outlines, axis, { alpha, size, zeroDisparity });
  const shift = apply3(rotations[1], link.translation)[axis];
  const [P1, P2] = centres.map(([cx, cy]) => [
    [focal, 0, cx, 0],
    [0, focal, cy, 0],
    [0, 0, 1, 0],
  ]);
  P2[axis][3] = focal * shift;
  const { rotation, translation } = composeRigid(
    { rotation: rotations[0], translation: [0, 0, 0] },
    first.extrinsic.cameraFromWorld,
  );
  const [one, other] = originals.map((camera, k) =>
    camera.with({
      width: size[0],
      height: size[1],
      intrinsic: new Intrinsic({ fx: focal, fy: focal, cx: centres[k][0], cy: centres[k][1] }),
      distortion: new NoDistortion(),
      extrinsic: new Extrinsic(vectorFromRotation(rotation), translation.with(axis, translation[axis] + k * shift)),
    }),
  );
  return {
    R1: nestedRows(rotations[0], 3),
    R2: nestedRows(rotations[1], 3),
    P1,
    P2,
    Q: [
      [1, 0, 0, -centres[0][0]],
      [0, 1, 0, -centres[0][1]],
      [0, 0, 0, focal],
      [0, 0, -1 / shift, (centres[0][axis] - centres[1][axis]) / shift],
    ],
    roi1: roiOf(outlines[0].inner, focal, centres[0], size),
    roi2: roiOf(outlines[1].inner, focal, centres[1], size),
    layout: axis === 0 ? 'horizontal' : 'vertical',
    cameras: [one, other],
  };
}

/** A warning if the rectified images will be mostly empty, as a toed-in rig's are with one principal point. */
export function framingWarning({ roi1, roi2, cameras: [{ width, height }] }: Rectification): string | undefined {
  const share = Math.min(roi1[2] * roi1[3], roi2[2] * roi2[3]) / (width * height);
  if (share >= 0.25) return undefined;
  return `only ${Math.round(100 * share)} % of a rectified image is sure to be valid. If the cameras turn towards each other, turn zero disparity off; otherwise try an alpha of 0.`;
}
