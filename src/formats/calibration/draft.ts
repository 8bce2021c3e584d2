import type { Projection } from '../../camera/extrinsic.js';
import type { VectorPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import type { Warn } from '../../support/errors.js';

export type Size = [width: number, height: number];

/** A camera as a file gave it, in our conventions, but not yet checked and perhaps lacking a name or size. */
export interface Draft {
  file: string;
  name?: string;
  size?: Size;
  projection?: Projection;
  intrinsics: CameraSpec['intrinsics'];
  distortion: CameraSpec['distortion'];
  /** One for each frame. With none, the camera is the world. */
  poses?: VectorPose[];
  /** What our own format holds beside the geometry. */
  imaging?: Partial<CameraSpec>;
}

export interface ReadContext {
  warn: Warn;
  units?: 'm' | 'mm';
  /** The next of the sizes that the user gave, for a camera whose file holds none. */
  takeSize(): Size | undefined;
}

/** A file to write. `part` names it among several; a format of one file has none. */
export interface OutputFile {
  part?: string;
  text: string;
}
