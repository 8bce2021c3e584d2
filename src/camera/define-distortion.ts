import { InputError } from '../support/errors.js';
import { AngularDistortion } from './angular-distortion.js';
import { DIFFERENCE_STEP, Distortion } from './distortion.js';
import { registerDistortion } from './lens-registry.js';

type Numbers = readonly number[];

interface LensNames {
  /** What scenes and calibrations call it. */
  model: string;
  parameterNames?: readonly string[];
  constantNames?: readonly string[];
}

export interface PlanarLensDefinition extends LensNames {
  /** Normalised to distorted coordinates; NaN where the model has no value. */
  distort(x: number, y: number, parameters: Numbers, constants: Numbers): readonly [number, number];
}

export interface AngularLensDefinition extends LensNames {
  /** The distorted radius of a ray at `angle` radians from the axis, which is 0 on the axis. */
  radius(angle: number, parameters: Numbers, constants: Numbers): number;
}

type Create = (parameters?: Numbers, constants?: Numbers) => Distortion;

function planarLens(definition: PlanarLensDefinition): Create {
  class PlanarLens extends Distortion {
    readonly model: string = definition.model;

    override get parameterNames(): readonly string[] {
      return definition.parameterNames ?? [];
    }

    override get constantNames(): readonly string[] {
      return definition.constantNames ?? [];
    }

    evaluate(x: number, y: number, out: Float64Array): void {
      const at = (dx: number, dy: number) => definition.distort(x + dx, y + dy, this.parameters, this.constants);
      const step = DIFFERENCE_STEP * (Math.abs(x) + Math.abs(y) + 0.01);
      const [centre, left, right, up, down] = [at(0, 0), at(-step, 0), at(step, 0), at(0, -step), at(0, step)];
      for (let axis = 0; axis < 2; axis++) {
        out[axis] = centre[axis];
        out[2 + 2 * axis] = (right[axis] - left[axis]) / (2 * step);
        out[3 + 2 * axis] = (down[axis] - up[axis]) / (2 * step);
      }
    }
  }
  return (parameters, constants) => new PlanarLens(parameters, constants);
}

function angularLens(definition: AngularLensDefinition): Create {
  class AngularLens extends AngularDistortion {
    readonly model: string = definition.model;

    override get parameterNames(): readonly string[] {
      return definition.parameterNames ?? [];
    }

    override get constantNames(): readonly string[] {
      return definition.constantNames ?? [];
    }

    evaluateRadius(angle: number, out: Float64Array): void {
      // The radius is odd in the angle, so the formula is never asked about a negative one.
      const at = (a: number): number => Math.sign(a) * definition.radius(Math.abs(a), this.parameters, this.constants);
      const step = DIFFERENCE_STEP * (angle + 0.01);
      out[0] = at(angle);
      out[1] = (at(angle + step) - at(angle - step)) / (2 * step);
    }
  }
  return (parameters, constants) => new AngularLens(parameters, constants);
}

/**
 * Makes a lens model from its formula alone, and registers it so that scenes and calibrations can name it.
 * Its valid field, inverse and Jacobians are found numerically. Returns a function that creates such lenses.
 */
export function defineDistortion(
  definition: PlanarLensDefinition | AngularLensDefinition,
): (parameters?: readonly number[], constants?: readonly number[]) => Distortion {
  const build = 'radius' in definition ? angularLens(definition) : planarLens(definition);
  const check = (what: string, names: readonly string[] = [], values: Numbers = []): void => {
    if (values.length === names.length) return;
    throw new InputError(
      `model "${definition.model}" takes the ${what} [${names.join(', ')}], but has ${values.length}.`,
    );
  };
  const create: Create = (parameters, constants) => {
    check('parameters', definition.parameterNames, parameters);
    check('constants', definition.constantNames, constants);
    return build(parameters, constants);
  };
  registerDistortion(definition.model, create);
  return create;
}
