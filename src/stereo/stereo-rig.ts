import { Camera } from '../camera/camera.js';
import { Extrinsic } from '../camera/extrinsic.js';
import { NoDistortion } from '../camera/lenses/none.js';
import { crossMatrix, invert3, nestedRows } from '../math/matrix3.js';
import { apply3, type Mat3, multiply3, transpose3, vectorFromRotation } from '../math/rotation.js';
import { dot, scaled, type Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import type { Pair } from './board.js';
import { type Rectification, type RectifyOptions, secondFromFirst, stereoRectify } from './rectify.js';
import { type Triangulation, triangulate } from './triangulate.js';

export type Side = 'left' | 'right';

/** The form in which pixels are given: as recorded, with the lens taken out, or in the rectified images. */
export type PixelForm = 'distorted' | 'undistorted' | 'rectified';

const matrixOf = ({ intrinsic: { fx, fy, cx, cy, skew } }: Camera): Mat3 =>
  Float64Array.of(fx, skew, cx, 0, fy, cy, 0, 0, 1);

function applyHomography(matrix: ArrayLike<number>, pixels: ArrayLike<number>): Float64Array {
  return Float64Array.from(pixels, (_, i) => {
    const mapped = apply3(matrix, [pixels[i & ~1], pixels[i | 1], 1]);
    return mapped[i & 1] / mapped[2];
  });
}

function indexOf(side: Side): number {
  if (side !== 'left' && side !== 'right') throw new InputError(`a side is "left" or "right", not "${side}".`);
  return side === 'left' ? 0 : 1;
}

/** Two calibrated cameras and their epipolar geometry. Matrices are lists of rows. It never changes. */
export class StereoRig {
  /** `x_right = R·x_left + T`. */
  readonly R: number[][];
  readonly T: Vec3;
  /** `x_rightᵀ·E·x_left = 0` for normalised points, and the same with F for undistorted pixels. */
  readonly E: number[][];
  readonly F: number[][];

  /** `givenHomographies`, as an IVT file holds them, take the place of those of the default rectification. */
  constructor(
    readonly left: Camera,
    readonly right: Camera,
    private readonly givenHomographies?: number[][][],
  ) {
    const { rotation, translation } = secondFromFirst(left, right);
    const essential = multiply3(crossMatrix(translation), rotation);
    this.R = nestedRows(rotation, 3);
    this.T = translation;
    this.E = nestedRows(essential, 3);
    this.F = nestedRows(
      multiply3(transpose3(invert3(matrixOf(right))), multiply3(essential, invert3(matrixOf(left)))),
      3,
    );
  }

  /** IVT's default: two ideal 640 × 480 cameras with a focal length of 580, side by side and 100 apart. */
  static default(): StereoRig {
    const camera = (name: string, x: number): Camera =>
      Camera.from({
        name,
        size: [640, 480],
        intrinsics: { fx: 580, fy: 580, cx: 320, cy: 240 },
        pose: { rvec: [0, 0, 0], tvec: [x, 0, 0] },
      });
    return new StereoRig(camera('left', 0), camera('right', -100));
  }

  /** The rig with parts of its cameras replaced, such as `{ right: { distortion } }`. */
  with({ left = {}, right = {} }: Partial<Record<Side, Parameters<Camera['with']>[0]>>): StereoRig {
    return new StereoRig(this.left.with(left), this.right.with(right));
  }

  /** The same rig with the left camera's frame as the world. */
  withLeftAsWorld(): StereoRig {
    return new StereoRig(
      this.left.with({ extrinsic: new Extrinsic([0, 0, 0], [0, 0, 0]) }),
      this.right.with({ extrinsic: new Extrinsic(vectorFromRotation(this.R.flat()), this.T) }),
      this.givenHomographies,
    );
  }

  rectify(options?: RectifyOptions): Rectification {
    return stereoRectify(this.left, this.right, options);
  }

  /** For left and right: from a rectified pixel to the camera's undistorted one. */
  homographies(): number[][][] {
    if (this.givenHomographies) return this.givenHomographies;
    const { R1, R2, cameras } = this.rectify();
    return [this.left, this.right].map((camera, k) => {
      const turnedBack = multiply3(transpose3([R1, R2][k].flat()), invert3(matrixOf(cameras[k])));
      return nestedRows(multiply3(matrixOf(camera), turnedBack), 3);
    });
  }

  /** For left and right: the 3 × 4 matrix from the world to the rectified image. */
  rectifiedProjections(): number[][][] {
    return this.homographies().map((homography, k) => {
      const camera = k === 0 ? this.left : this.right;
      const { rotation, translation } = camera.extrinsic.cameraFromWorld;
      const front = multiply3(invert3(homography.flat()), matrixOf(camera));
      const last = apply3(front, translation);
      return nestedRows(multiply3(front, rotation), 3).map((row, i) => [...row, last[i]]);
    });
  }

  /** The world points of matching pixels (x, y, …), with the shortest line between each pair of rays. */
  triangulate(left: ArrayLike<number>, right: ArrayLike<number>, form: PixelForm = 'distorted'): Triangulation {
    if (form === 'distorted') return triangulate(this.left, this.right, left, right);
    if (form === 'rectified') {
      const [one, other] = this.homographies().map((matrix, k) =>
        applyHomography(matrix.flat(), k === 0 ? left : right),
      );
      return this.triangulate(one, other, 'undistorted');
    }
    if (form !== 'undistorted') throw new InputError(`pixels are distorted, undistorted or rectified, not "${form}".`);
    const ideal = { distortion: new NoDistortion() };
    return triangulate(this.left.with(ideal), this.right.with(ideal), left, right);
  }

  /** The line `a·x + b·y + c = 0` in one side's image, with a² + b² = 1, for an undistorted pixel of the other. */
  epipolarLine(side: Side, otherPixel: ArrayLike<number>): Vec3 {
    const matrix = indexOf(side) === 0 ? transpose3(this.F.flat()) : this.F.flat();
    const line = apply3(matrix, [otherPixel[0], otherPixel[1], 1]);
    return scaled(line, 1 / Math.hypot(line[0], line[1]));
  }

  /** The ends of that line within the outermost pixel centres, or undefined if it misses the image. */
  epipolarSegment(side: Side, otherPixel: ArrayLike<number>): [Pair, Pair] | undefined {
    const [a, b, c] = this.epipolarLine(side, otherPixel);
    const last = [this[side].width - 1, this[side].height - 1];
    const foot = [-a * c, -b * c];
    const heading = b > 0 || (b === 0 && a < 0) ? [b, -a] : [-b, a];
    let [from, to] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (const axis of [0, 1]) {
      if (Math.abs(heading[axis]) < 1e-14) {
        if (foot[axis] < -1e-9 || foot[axis] > last[axis] + 1e-9) return undefined;
        continue;
      }
      const crossings = [-foot[axis] / heading[axis], (last[axis] - foot[axis]) / heading[axis]];
      [from, to] = [Math.max(from, Math.min(...crossings)), Math.min(to, Math.max(...crossings))];
    }
    const at = (t: number): Pair => [foot[0] + t * heading[0], foot[1] + t * heading[1]];
    return from <= to ? [at(from), at(to)] : undefined;
  }

  /** How far a match's pixel on one side lies from its epipolar line, with a sign. Both pixels are undistorted. */
  epipolarDistance(side: Side, leftPixel: ArrayLike<number>, rightPixel: ArrayLike<number>): number {
    const [own, other] = indexOf(side) === 0 ? [leftPixel, rightPixel] : [rightPixel, leftPixel];
    return dot(this.epipolarLine(side, other), [own[0], own[1], 1]);
  }
}
