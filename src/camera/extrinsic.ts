import type { Rigid } from '../math/rigid.js';
import { rotationFromVector } from '../math/rotation.js';
import { Transform } from './transform.js';

export type Projection = 'perspective' | 'orthographic';

/** World to normalised coordinates: `P = R(rvec)·world + tvec`, then (X/Z, Y/Z), or (X, Y) if orthographic. */
export class Extrinsic extends Transform {
  readonly cameraFromWorld: Rigid;

  constructor(
    rvec: ArrayLike<number>,
    tvec: ArrayLike<number>,
    readonly model: Projection = 'perspective',
  ) {
    super([rvec[0], rvec[1], rvec[2], tvec[0], tvec[1], tvec[2]]);
    this.cameraFromWorld = { rotation: rotationFromVector(rvec), translation: [tvec[0], tvec[1], tvec[2]] };
  }
}
