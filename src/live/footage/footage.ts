import type { CameraSpec } from '../../camera/spec.js';
import type { Truth } from '../../dataset/frame-maker.js';
import type { StoredImage } from '../../image/image.js';
import type { Vec3 } from '../../math/vector.js';
import type { PassName } from '../../scene/schema.js';
import type { CameraProperties, PropertyName } from '../cameras/properties.js';

export interface FootageObject {
  name: string;
  triangles: number;
  vertices: number;
  /** Its mean linear colour, where that is known. */
  color?: Vec3;
}

/** Frames that can be had in any order, with their truth. It never changes. */
export interface Footage {
  /** What makes the images, in a few words. */
  readonly maker: string;
  readonly frames: number;
  readonly fps: number;
  readonly seed: number;
  readonly units: 'm' | 'mm';
  readonly cameras: readonly CameraSpec[];
  readonly objects: readonly FootageObject[];
  /** Those that can be had, and those that the scene file asks for. */
  readonly passes: readonly PassName[];
  readonly usualPasses: readonly PassName[];
  /** The properties that `with` heeds, apart from the format. */
  readonly adjustable: readonly PropertyName[];
  /** The same with other cameras. */
  with(properties: readonly CameraProperties[]): Footage;
  /** Nobody may change it. */
  image(camera: number, frame: number): Promise<StoredImage>;
  /** With `row`, only that row of passes that are images. */
  truth(camera: number, frame: number, passes: readonly PassName[], row?: number): Promise<Truth>;
  /** By object. Both need the `mesh` pass. */
  triangles(): Promise<Int32Array[]>;
  vertices(frame: number): Promise<ArrayLike<number>[]>;
}
