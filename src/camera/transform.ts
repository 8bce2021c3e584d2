import { InputError } from '../support/errors.js';

/** One link of a camera's chain: world → extrinsic → distortion → intrinsic → pixel. Transforms never change. */
export abstract class Transform {
  /** The model's name in scene and calibration files. */
  abstract readonly model: string;
  /** The numbers that a calibration fits. */
  readonly parameters: readonly number[];
  /** The numbers that a calibration leaves as they are. */
  readonly constants: readonly number[];

  constructor(parameters: ArrayLike<number> = [], constants: ArrayLike<number> = []) {
    this.parameters = Object.freeze(Array.from(parameters));
    this.constants = Object.freeze(Array.from(constants));
    if (![...this.parameters, ...this.constants].every(Number.isFinite)) {
      throw new InputError(`parameters must be finite numbers, not [${[...this.parameters, ...this.constants]}].`);
    }
  }
}
