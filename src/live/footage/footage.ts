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

/** A pass, or the mask of the pixels where Blender drew what truth sees. */
export type FootagePass = PassName | 'trusted';

/** The comparison with truth of the frames that Cycles makes of a .blend file. */
export interface FrameCheck {
  /** Pixels in all frames. Live frames have no total. */
  untrusted?: number;
}

/** When a camcorder's frames are taken, as in its maps.json. `start` is in seconds of the source. */
export interface CamcorderClock {
  frames: number;
  fps: number;
  start: number;
  source: { fps: number };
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
  readonly passes: readonly FootagePass[];
  readonly usualPasses: readonly FootagePass[];
  /** Whether `natural` has a third component. */
  readonly hasSolids: boolean;
  /** Set where there is a `trusted` pass. */
  readonly check?: FrameCheck;
  hasCamcorder(camera: number): boolean;
  /** The properties that `with` heeds, apart from the format. */
  readonly adjustable: readonly PropertyName[];
  /** The same with other cameras. */
  with(properties: readonly CameraProperties[]): Footage;
  /** Nobody may change it. */
  image(camera: number, frame: number): Promise<StoredImage>;
  /** With `row`, only that row of passes that are images. */
  truth(camera: number, frame: number, passes: readonly FootagePass[], row?: number): Promise<Truth>;
  /** By object. Both need the `mesh` pass. */
  triangles(): Promise<Int32Array[]>;
  vertices(frame: number): Promise<ArrayLike<number>[]>;
}
