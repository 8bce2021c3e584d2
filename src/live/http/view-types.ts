// What the server tells the viewer's page. JSON has no NaN, so a miss is null.
import type { CameraProperties, PropertyName } from '../cameras/properties.js';
import type { FootageObject, FrameCheck } from '../footage/footage.js';

export interface ViewCamera {
  name: string;
  description: string;
  properties: Omit<CameraProperties, 'enabled'>;
  settable: PropertyName[];
  hasCamcorder: boolean;
}

/** What can be shown in place of the image: a pass, `camcorded` or `trusted`. */
export interface ViewPass {
  name: string;
  /** `visible` is the pass's mask. */
  components: string[];
  unit: string;
}

export interface ViewScene {
  title: string;
  maker: string;
  frames: number;
  fps: number;
  units: string;
  cameras: ViewCamera[];
  objects: readonly FootageObject[];
  passes: ViewPass[];
  /** Without them, the 3-D view shows points from the depth pass. */
  hasMeshes: boolean;
  warnings: readonly string[];
  check?: FrameCheck;
}

export interface ViewState {
  /** It rises whenever a picture would differ. */
  revision: number;
  /** The last good one. */
  scene?: ViewScene;
  /** Why the file as it is now did not load. */
  error?: string;
}

/** How a picture is coloured. It comes in the picture's X-Legend header. */
export interface Legend {
  label: string;
  scale?: { low: number; high: number; gradient: string };
  /** How many of the frame's pixels, where frames are checked. */
  untrusted?: number;
}

/** The world rays of a `side` × `side` grid over a camera's picture, edges included. */
export interface Frustum {
  side: number;
  origins: (number | null)[];
  directions: (number | null)[];
}

/** Where another camera sees a pixel's point. */
export interface Sight {
  camera: number;
  match?: number[];
  /** Absent if it is not known. */
  isVisible?: boolean;
  /** Runs of x, y, x, y, …: the pixel's ray as this camera sees it. */
  epipolar: number[][];
}

export interface PixelReport {
  camera: number;
  frame: number;
  x: number;
  y: number;
  /** By pass. A miss has none. */
  values: Record<string, number[]>;
  /** Where frames are checked: whether Blender drew the surface that these values describe. */
  isTrusted?: boolean;
  origin?: number[];
  others: Sight[];
}
