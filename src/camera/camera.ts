import { InputError } from '../support/errors.js';
import { validate } from '../support/validate.js';
import type { Distortion } from './distortion.js';
import { Extrinsic } from './extrinsic.js';
import { Intrinsic } from './intrinsic.js';
import { createDistortion } from './lens-registry.js';
import { type CameraInput, type CameraSpec, cameraSchema } from './spec.js';

/** Rays in the world, as flat lists of x, y, z. Directions are unit vectors; both are NaN where there is no ray. */
export interface Rays {
  origins: Float64Array;
  directions: Float64Array;
}

/** How many points a flat list holds. */
export function pointCount(points: ArrayLike<number>, dimension: number): number {
  if (points.length % dimension !== 0 || (points.length > 0 && typeof points[0] !== 'number')) {
    throw new InputError(
      `points must be one flat list with ${dimension} numbers for each, but it has ${points.length} entries.`,
    );
  }
  return points.length / dimension;
}

/** A calibrated camera at one pose: the chain extrinsic → distortion → intrinsic. It never changes. */
export class Camera {
  constructor(
    readonly name: string,
    readonly width: number,
    readonly height: number,
    readonly intrinsic: Intrinsic,
    readonly distortion: Distortion,
    readonly extrinsic: Extrinsic,
  ) {}

  /** A camera from its description, as in a scene file. `frame` picks one of its `poses`. */
  static from(description: CameraInput, frame = 0): Camera {
    return cameraFromSpec(
      validate(cameraSchema, description, () => 'camera'),
      frame,
    );
  }

  get isOrthographic(): boolean {
    return this.extrinsic.model === 'orthographic';
  }

  /** Writes the pixel of a point given in the camera's frame. Returns false if the point has no image. */
  pixelFromCamera(x: number, y: number, z: number, out: Float64Array): boolean {
    const seen = this.isOrthographic
      ? this.distortion.distortPoint(x, y, out)
      : this.distortion.distortDirection(x, y, z, out);
    if (!seen) return false;
    const { fx, fy, cx, cy, skew } = this.intrinsic;
    out[0] = fx * out[0] + skew * out[1] + cx;
    out[1] = fy * out[1] + cy;
    return true;
  }

  /**
   * Writes a pixel's ray in the camera's frame: the direction (x, y, 1), or a unit direction for an angular lens.
   * An orthographic ray starts at (x, y, 0) and runs along +Z. The guess is a nearby ray, which saves iterations.
   * Returns false outside the lens's valid field.
   */
  rayFromPixel(pixelX: number, pixelY: number, out: Float64Array, guessX?: number, guessY?: number): boolean {
    const { fx, fy, cx, cy, skew } = this.intrinsic;
    const yd = (pixelY - cy) / fy;
    const xd = (pixelX - cx - skew * yd) / fx;
    return this.distortion.undistortDirection(xd, yd, out, guessX ?? xd, guessY ?? yd);
  }

  /** World points (x, y, z, …) to pixels (x, y, …). NaN behind the camera or outside the valid field. */
  project(pointsInWorld: ArrayLike<number>): Float64Array {
    const count = pointCount(pointsInWorld, 3);
    const { rotation: r, translation: t } = this.extrinsic.cameraFromWorld;
    const pixels = new Float64Array(2 * count);
    const pixel = new Float64Array(2);
    for (let i = 0; i < count; i++) {
      const x = pointsInWorld[3 * i];
      const y = pointsInWorld[3 * i + 1];
      const z = pointsInWorld[3 * i + 2];
      const seen = this.pixelFromCamera(
        r[0] * x + r[1] * y + r[2] * z + t[0],
        r[3] * x + r[4] * y + r[5] * z + t[1],
        r[6] * x + r[7] * y + r[8] * z + t[2],
        pixel,
      );
      pixels[2 * i] = seen ? pixel[0] : Number.NaN;
      pixels[2 * i + 1] = seen ? pixel[1] : Number.NaN;
    }
    return pixels;
  }

  /** Pixels (x, y, …) to unit directions in the world. NaN outside the valid field. */
  unproject(pixels: ArrayLike<number>): Float64Array {
    return this.rays(pixels).directions;
  }

  /** The world rays of pixels (x, y, …). */
  rays(pixels: ArrayLike<number>): Rays {
    const count = pointCount(pixels, 2);
    const { rotation: r, translation: t } = this.extrinsic.cameraFromWorld;
    const origins = new Float64Array(3 * count).fill(Number.NaN);
    const directions = origins.slice();
    const ray = new Float64Array(3);
    const parallel = this.isOrthographic;
    for (let i = 0; i < count; i++) {
      if (!this.rayFromPixel(pixels[2 * i], pixels[2 * i + 1], ray)) continue;
      const x = parallel ? 0 : ray[0];
      const y = parallel ? 0 : ray[1];
      const overLength = 1 / Math.sqrt(x * x + y * y + ray[2] * ray[2]);
      for (let axis = 0; axis < 3; axis++) {
        directions[3 * i + axis] = (r[axis] * x + r[3 + axis] * y + r[6 + axis] * ray[2]) * overLength;
        origins[3 * i + axis] = r[axis] * (ray[0] - x - t[0]) + r[3 + axis] * (ray[1] - y - t[1]) - r[6 + axis] * t[2];
      }
    }
    return { origins, directions };
  }
}

/** The camera that an already checked description gives at `frame`; past its last pose, that one is held. */
export function cameraFromSpec(spec: CameraSpec, frame = 0): Camera {
  const pose = spec.poses?.[Math.min(frame, spec.poses.length - 1)] ??
    spec.pose ?? { rvec: [0, 0, 0], tvec: [0, 0, 0] };
  return new Camera(
    spec.name,
    ...spec.size,
    new Intrinsic(spec.intrinsics),
    createDistortion(spec.distortion),
    new Extrinsic(pose.rvec, pose.tvec, spec.projection),
  );
}
