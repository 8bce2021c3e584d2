import { identity3, type Mat3, multiply3 } from '../../math/rotation.js';
import type { Size } from '../engine/pass.js';
import {
  applyHomography,
  cornersOf,
  foldSquared,
  halfDiagonal,
  homographyBetween,
  invertHomography,
  type Lens,
  NO_LENS,
  type Point,
  pixelsFromUnits,
  straighten,
} from '../geometry.js';
import { cornersAt, type Transformation } from '../transformation-file.js';
import { type Layout, sizeFromPair } from './layout.js';

/** When each row of a frame is seen, in seconds. */
export type RowTimes = (row: number) => number;

/** How the camera sees the display at any time. */
export class View {
  readonly lens: Lens;
  readonly isMoving: boolean;
  /**
   * The camera that was calibrated. A camera of another shape stretches its image, so the lens is centred and scaled
   * in the pixels of this one.
   */
  readonly calibrated: Size;
  private readonly cameraFromFirstDisplay: Mat3;

  constructor(
    readonly layout: Layout,
    private readonly transformation?: Transformation,
    private readonly shakeAt?: (time: number) => Mat3,
  ) {
    this.lens = transformation?.lens ?? NO_LENS;
    this.isMoving = shakeAt !== undefined || (transformation?.poses.length ?? 0) > 1;
    this.calibrated = transformation ? sizeFromPair(transformation.camera) : layout.camera;
    const cameraFromCalibrated = homographyBetween(cornersOf(this.calibrated), cornersOf(layout.camera));
    const firstCorners = transformation?.poses[0].corners ?? cornersOf(this.calibrated);
    this.cameraFromFirstDisplay = multiply3(
      cameraFromCalibrated,
      homographyBetween(cornersOf(layout.display), firstCorners),
    );
  }

  /** The size of a camera pixel in the lens's units. */
  get pixelSize(): Point {
    const { calibrated, layout } = this;
    const unit = halfDiagonal(calibrated);
    return [calibrated.width / layout.camera.width / unit, calibrated.height / layout.camera.height / unit];
  }

  /** From ideal points, in the lens's units, to the display's pixels. */
  displayFromIdeal(time: number): Mat3 {
    const corners = this.transformation ? cornersAt(this.transformation, time) : cornersOf(this.calibrated);
    const steady = multiply3(
      homographyBetween(corners, cornersOf(this.layout.display)),
      pixelsFromUnits(this.calibrated),
    );
    return multiply3(steady, this.shakeAt?.(time) ?? identity3());
  }

  /** The background is what the camera saw at the first pose, and moves as the display's plane does. */
  backgroundFrom(displayFromIdeal: Mat3): Mat3 {
    return multiply3(this.cameraFromFirstDisplay, displayFromIdeal);
  }

  /** `displayFromIdeal` for each row of a frame. */
  rowHomographies(timeOf: RowTimes): Mat3[] {
    const { height } = this.layout.camera;
    const first = this.displayFromIdeal(timeOf(0));
    const isRolling = this.isMoving && timeOf(1) !== timeOf(0);
    return Array.from({ length: height }, (_, row) => (isRolling ? this.displayFromIdeal(timeOf(row)) : first));
  }

  /** How many display pixels a camera pixel spans, across and down the display, at the display's middle. */
  footprint(time: number): Point {
    const { display } = this.layout;
    const homography = this.displayFromIdeal(time);
    const [x, y] = applyHomography(invertHomography(homography), (display.width - 1) / 2, (display.height - 1) / 2);
    const [stepX, stepY] = this.pixelSize;
    const [here, right, below] = [
      [x, y],
      [x + stepX, y],
      [x, y + stepY],
    ].map(([u, v]) => applyHomography(homography, u, v));
    const span = (axis: number): number => Math.hypot(right[axis] - here[axis], below[axis] - here[axis]) || 1;
    return [span(0), span(1)];
  }

  /** For each camera pixel, the source pixel (x, y) at its centre, or NaN where it sees none. */
  sourcePixels(timeOf: RowTimes): Float32Array {
    const { source, display, camera, picture } = this.layout;
    const [stepX, stepY] = this.pixelSize;
    const fold = foldSquared(this.lens);
    const [left, right] = [Math.max(0, picture.left), Math.min(display.width, picture.left + picture.width)];
    const [top, bottom] = [Math.max(0, picture.top), Math.min(display.height, picture.top + picture.height)];
    const pixels = new Float32Array(2 * camera.width * camera.height).fill(Number.NaN);
    const point: Point = [0, 0];
    for (const [row, homography] of this.rowHomographies(timeOf).entries()) {
      const y = (row - (camera.height - 1) / 2) * stepY;
      for (let column = 0, at = 2 * row * camera.width; column < camera.width; column++, at += 2) {
        const x = (column - (camera.width - 1) / 2) * stepX;
        straighten(this.lens, x, y, point);
        applyHomography(homography, point[0], point[1], point);
        const u = point[0] + 0.5;
        const v = point[1] + 0.5;
        if (!(u >= left && u <= right && v >= top && v <= bottom && x * x + y * y < fold)) continue;
        pixels[at] = exact(((u - picture.left) * source.width) / picture.width - 0.5);
        pixels[at + 1] = exact(((v - picture.top) * source.height) / picture.height - 0.5);
      }
    }
    return pixels;
  }
}

/** Float32 would keep the rounding error of a coordinate that should be 0. */
const exact = (coordinate: number): number => (Math.abs(coordinate) < 1e-9 ? 0 : coordinate);
