import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import type { Distortion } from './distortion.js';
import { FisheyeDistortion } from './lenses/fisheye.js';
import { NoDistortion } from './lenses/none.js';
import { OpenCvDistortion } from './lenses/opencv.js';
import { ZernikeDistortion } from './lenses/zernike.js';

/** A lens as scene and calibration files write it. */
export interface DistortionSpec {
  model: string;
  parameters?: readonly number[];
  constants?: readonly number[];
}

export type DistortionFactory = (parameters: readonly number[], constants: readonly number[] | undefined) => Distortion;

const builtIn = new Map<string, DistortionFactory>([
  ['none', (parameters) => new NoDistortion(parameters)],
  ['opencv', (parameters) => new OpenCvDistortion(parameters)],
  ['fisheye', (parameters) => new FisheyeDistortion(parameters)],
  ['zernike', (parameters, constants) => new ZernikeDistortion(parameters, constants)],
]);
const registered = new Map<string, DistortionFactory>();

/** Lets scenes and calibrations name a lens model of your own. It exists only on this thread, so it renders there. */
export function registerDistortion(model: string, create: DistortionFactory): void {
  if (builtIn.has(model)) throw new InputError(`"${model}" is a built-in lens model. Choose another name.`);
  registered.set(model, create);
}

export const isBuiltInDistortion = (model: string): boolean => builtIn.has(model);

/** The lens that a scene's `distortion` describes. */
export function createDistortion({ model, parameters = [], constants }: DistortionSpec): Distortion {
  const create = builtIn.get(model) ?? registered.get(model);
  if (!create) {
    throw new InputError(`unknown lens model "${model}". ${suggest(model, [...builtIn.keys(), ...registered.keys()])}`);
  }
  const distortion = create(parameters, constants);
  if (constants?.length && distortion.constants.length === 0) {
    throw new InputError(`model "${model}" takes no constants. Remove them.`);
  }
  return distortion;
}

/** The description of a lens, as scene and calibration files write it. */
export function specOfDistortion({ model, parameters, constants }: Distortion): {
  model: string;
  parameters?: number[];
  constants?: number[];
} {
  return {
    model,
    ...(parameters.length > 0 && { parameters: [...parameters] }),
    ...(constants.length > 0 && { constants: [...constants] }),
  };
}

/** Whether a lens leaves every point where it is. A fisheye does not, even with zeros. */
export const isUndistorted = ({ model, parameters = [] }: DistortionSpec): boolean =>
  ['none', 'opencv', 'zernike'].includes(model) && !parameters.some(Boolean);
