import { z } from 'zod';
import type { CameraSpec } from '../camera/spec.js';
import { InputError } from '../support/errors.js';
import type { SceneSpec } from './schema.js';

export const rectifySchema = z.never();

/** Two cameras whose matches share a row (axis 0) or a column (axis 1). */
export interface RectifiedPair {
  first: number;
  second: number;
  axis: 0 | 1;
}

/** The scene's cameras, with the pair that it asks to have rectified; and the pair that the `disparity` pass is for. */
export function rectifyCameras(
  cameras: CameraSpec[],
  spec: SceneSpec,
): { cameras: CameraSpec[]; pair?: RectifiedPair } {
  if (spec.outputs.truth.includes('disparity')) throw new InputError('disparity needs a rectified pair.');
  return { cameras };
}
