import { InputError } from '../support/errors.js';
import { Transform } from './transform.js';

/** Distorted coordinates to pixels: `x = fx·xd + skew·yd + cx`, `y = fy·yd + cy`. */
export class Intrinsic extends Transform {
  readonly model: string = 'skew';
  readonly fx: number;
  readonly fy: number;
  readonly cx: number;
  readonly cy: number;
  readonly skew: number;

  constructor({ fx, fy, cx, cy, skew = 0 }: { fx: number; fy: number; cx: number; cy: number; skew?: number }) {
    super([fx, fy, cx, cy, skew]);
    if (!(fx > 0 && fy > 0)) throw new InputError(`fx and fy must be positive, in pixels, not ${fx} and ${fy}.`);
    [this.fx, this.fy, this.cx, this.cy, this.skew] = this.parameters;
  }
}
