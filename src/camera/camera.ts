import { applyRigid } from '../math/rigid.js';
import { vec3At } from '../math/vector.js';
import { validate } from '../support/validate.js';
import { castAll, projectAll } from './bulk.js';
import type { Distortion } from './distortion.js';
import { Extrinsic } from './extrinsic.js';
import { Intrinsic } from './intrinsic.js';
import { createDistortion, specOfDistortion } from './lens-registry.js';
import { type CameraInput, type CameraSpec, cameraSchema } from './spec.js';
import { pointCount } from './transform.js';

export { pointCount };

/** Rays in the world, as flat lists of x, y, z. Directions are unit vectors; both are NaN where there is no ray. */
export interface Rays {
  origins: Float64Array;
  directions: Float64Array;
}

/** Pixels with their derivatives, each `[point, pixel coordinate, variable]`. All are NaN for a point with no image. */
export interface PixelsWithJacobians {
  pixels: Float64Array;
  /** By the world point's x, y and z. */
  byPoint: Float64Array;
  /** By each transform's `parameters`. */
  byIntrinsic: Float64Array;
  byDistortion: Float64Array;
  byExtrinsic: Float64Array;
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

  /** The same camera with some of its parts replaced. */
  with(parts: Partial<Pick<Camera, 'name' | 'width' | 'height' | 'intrinsic' | 'distortion' | 'extrinsic'>>): Camera {
    const { name = this.name, width = this.width, height = this.height } = parts;
    const { intrinsic = this.intrinsic, distortion = this.distortion, extrinsic = this.extrinsic } = parts;
    return new Camera(name, width, height, intrinsic, distortion, extrinsic);
  }

  /** Its description, which `Camera.from` and scene files accept. */
  toJSON(): CameraInput {
    const { fx, fy, cx, cy, skew } = this.intrinsic;
    const { parameters } = this.extrinsic;
    return {
      name: this.name,
      size: [this.width, this.height],
      ...(this.isOrthographic && { projection: 'orthographic' }),
      intrinsics: { fx, fy, cx, cy, skew },
      distortion: specOfDistortion(this.distortion),
      pose: { rvec: vec3At(parameters, 0), tvec: vec3At(parameters, 1) },
    };
  }

  get isOrthographic(): boolean {
    return this.extrinsic.model === 'orthographic';
  }

  /**
   * Writes the pixel of a point given in the camera's frame. Returns false if the point has no image.
   * @internal
   */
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
   * @internal
   */
  rayFromPixel(pixelX: number, pixelY: number, out: Float64Array, guessX?: number, guessY?: number): boolean {
    const { fx, fy, cx, cy, skew } = this.intrinsic;
    const yd = (pixelY - cy) / fy;
    const xd = (pixelX - cx - skew * yd) / fx;
    return this.distortion.undistortDirection(xd, yd, out, guessX ?? xd, guessY ?? yd);
  }

  /** World points (x, y, z, …) to pixels (x, y, …). NaN behind the camera or outside the valid field. */
  project(pointsInWorld: ArrayLike<number>): Float64Array {
    return projectAll(this, pointsInWorld);
  }

  /** Projects as `project` does, with the derivatives that a calibration or a bundle adjustment needs. */
  projectWithJacobians(pointsInWorld: ArrayLike<number>): PixelsWithJacobians {
    const { intrinsic, distortion, extrinsic } = this;
    const count = pointCount(pointsInWorld, 3);
    const allocate = (length: number): PixelsWithJacobians => {
      const block = (columns: number): Float64Array => new Float64Array(2 * columns * length).fill(Number.NaN);
      return {
        pixels: block(1),
        byPoint: block(3),
        byIntrinsic: block(intrinsic.parameters.length),
        byDistortion: block(distortion.parameters.length),
        byExtrinsic: block(6),
      };
    };
    const [all, one] = [allocate(count), allocate(1)];
    const keys = Object.keys(one) as (keyof PixelsWithJacobians)[];
    const ofLens = { byPoint: new Float64Array(6), byParameters: one.byDistortion };
    const ofPose = { byPoint: one.byPoint, byParameters: one.byExtrinsic };
    const toPixels = (rows: Float64Array): void => {
      for (let k = 0, columns = rows.length / 2; k < columns; k++) {
        rows[k] = intrinsic.fx * rows[k] + intrinsic.skew * rows[columns + k];
        rows[columns + k] *= intrinsic.fy;
      }
    };
    for (let i = 0; i < count; i++) {
      const point = vec3At(pointsInWorld, i);
      const [x, y, depth] = applyRigid(extrinsic.cameraFromWorld, point);
      const z = this.isOrthographic ? 1 : depth;
      if (!distortion.distortDirection(x, y, z, one.pixels)) continue;
      intrinsic.differentiateParameters(one.pixels[0], one.pixels[1], one.byIntrinsic);
      distortion.differentiateDirection(x, y, z, ofLens);
      if (this.isOrthographic) ofLens.byPoint[2] = ofLens.byPoint[5] = 0;
      toPixels(one.pixels);
      toPixels(ofLens.byPoint);
      toPixels(one.byDistortion);
      one.pixels[0] += intrinsic.cx;
      one.pixels[1] += intrinsic.cy;
      extrinsic.chain(point, ofLens.byPoint, ofPose);
      for (const key of keys) all[key].set(one[key], i * one[key].length);
    }
    return all;
  }

  /** Pixels (x, y, …) to unit directions in the world. NaN outside the valid field. */
  unproject(pixels: ArrayLike<number>): Float64Array {
    return castAll(this, pixels);
  }

  /** The world rays of pixels (x, y, …). */
  rays(pixels: ArrayLike<number>): Rays {
    const origins = new Float64Array(3 * pointCount(pixels, 2));
    return { origins, directions: castAll(this, pixels, origins) };
  }
}

/** The camera that an already checked description gives at `frame`; past its last pose, that one is held. */
export function cameraFromSpec(spec: CameraSpec, frame = 0): Camera {
  const pose = spec.poses?.[Math.min(frame, spec.poses.length - 1)] ??
    spec.pose ?? { rvec: [0, 0, 0], tvec: [0, 0, 0] };
  return new Camera(
    spec.name,
    ...spec.size,
    new Intrinsic({ ...spec.intrinsics, skew: spec.intrinsics.skew || undefined }),
    createDistortion(spec.distortion),
    new Extrinsic(pose.rvec, pose.tvec, spec.projection),
  );
}
