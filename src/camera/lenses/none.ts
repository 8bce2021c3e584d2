import { InputError } from '../../support/errors.js';
import { Distortion } from '../distortion.js';

/** An ideal lens. */
export class NoDistortion extends Distortion {
  readonly model: string = 'none';

  constructor(parameters: ArrayLike<number> = []) {
    super();
    if (parameters.length > 0) {
      throw new InputError(
        `model "none" takes no parameters, but has ${parameters.length}. Name the model they belong to.`,
      );
    }
  }

  evaluate(x: number, y: number, out: Float64Array): void {
    out[0] = x;
    out[1] = y;
    out[2] = out[5] = 1;
    out[3] = out[4] = 0;
  }

  override distortPoint(x: number, y: number, out: Float64Array): boolean {
    out[0] = x;
    out[1] = y;
    return Number.isFinite(x + y);
  }

  override undistortPoint(xd: number, yd: number, out: Float64Array): boolean {
    return this.distortPoint(xd, yd, out);
  }
}
