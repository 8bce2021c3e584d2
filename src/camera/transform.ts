import { InputError } from '../support/errors.js';

/** Derivatives of mapped points, each matrix row by row. */
export interface Jacobians {
  /** `[point, output coordinate, input coordinate]` */
  byPoint: Float64Array;
  /** `[point, output coordinate, parameter]` */
  byParameters: Float64Array;
}

export interface PointsWithJacobians extends Jacobians {
  points: Float64Array;
}

/** A transform as plain data. `transformFromJson` turns it back. */
export interface TransformJson {
  version: 1;
  kind: 'extrinsic' | 'distortion' | 'intrinsic';
  model: string;
  parameters: number[];
  constants: number[];
}

/** How many points a flat list holds. */
export function pointCount(points: ArrayLike<number>, dimension: number): number {
  if (points.length % dimension !== 0 || (points.length > 0 && typeof points[0] !== 'number')) {
    throw new InputError(
      `points must be one flat list with ${dimension} numbers for each, but it has ${points.length} entries.`,
    );
  }
  return points.length / dimension;
}

/** Turns the Jacobians of one point of a plane-to-plane map into those of its inverse. */
export function invertJacobians({ byPoint, byParameters }: Jacobians): void {
  const [a, b, c, d] = byPoint;
  const determinant = a * d - b * c;
  byPoint.set([d / determinant, -b / determinant, -c / determinant, a / determinant]);
  const count = byParameters.length / 2;
  for (let k = 0; k < count; k++) {
    const dx = byParameters[k];
    const dy = byParameters[count + k];
    byParameters[k] = -(byPoint[0] * dx + byPoint[1] * dy);
    byParameters[count + k] = -(byPoint[2] * dx + byPoint[3] * dy);
  }
}

/**
 * One link of a camera's chain: world → extrinsic → distortion → intrinsic → pixel. Transforms never change.
 * Points go in and out as flat lists (x, y, x, y, …); one that has no image comes out as NaN, with NaN Jacobians.
 */
export abstract class Transform {
  abstract readonly kind: TransformJson['kind'];
  /** The model's name in scene and calibration files. */
  abstract readonly model: string;
  readonly inputDimension: number = 2;
  readonly outputDimension: number = 2;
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

  get parameterNames(): readonly string[] {
    return this.parameters.map((_, i) => `p${i}`);
  }

  get constantNames(): readonly string[] {
    return this.constants.map((_, i) => `c${i}`);
  }

  /** The parameters and constants by name. */
  get values(): Record<string, number> {
    const numbers = [...this.parameters, ...this.constants];
    return Object.fromEntries([...this.parameterNames, ...this.constantNames].map((name, i) => [name, numbers[i]]));
  }

  /** The same model and constants with other parameters. */
  abstract withParameters(parameters: ArrayLike<number>): this;

  /** Maps one point, and writes its Jacobians if they are wanted. Returns false if it has no image. */
  protected abstract mapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean;

  /** The same for the inverse. */
  protected abstract unmapPoint(point: Float64Array, out: Float64Array, jacobians?: Jacobians): boolean;

  copy(): this {
    return this.withParameters(this.parameters);
  }

  forward(points: ArrayLike<number>): Float64Array {
    return this.mapAll(points, true, false).points;
  }

  inverse(points: ArrayLike<number>): Float64Array {
    return this.mapAll(points, false, false).points;
  }

  forwardWithJacobians(points: ArrayLike<number>): PointsWithJacobians {
    return this.mapAll(points, true, true);
  }

  inverseWithJacobians(points: ArrayLike<number>): PointsWithJacobians {
    return this.mapAll(points, false, true);
  }

  toJSON(): TransformJson {
    const { kind, model } = this;
    return { version: 1, kind, model, parameters: [...this.parameters], constants: [...this.constants] };
  }

  private mapAll(points: ArrayLike<number>, isForward: boolean, withJacobians: boolean): PointsWithJacobians {
    const from = isForward ? this.inputDimension : this.outputDimension;
    const to = isForward ? this.outputDimension : this.inputDimension;
    const count = pointCount(points, from);
    const allocate = (length: number): PointsWithJacobians => ({
      points: new Float64Array(length * to).fill(Number.NaN),
      byPoint: new Float64Array(withJacobians ? length * to * from : 0).fill(Number.NaN),
      byParameters: new Float64Array(withJacobians ? length * to * this.parameters.length : 0).fill(Number.NaN),
    });
    const [all, one] = [allocate(count), allocate(1)];
    const jacobians = withJacobians ? one : undefined;
    const point = new Float64Array(from);
    for (let i = 0; i < count; i++) {
      for (let k = 0; k < from; k++) point[k] = points[i * from + k];
      if (!(isForward ? this.mapPoint(point, one.points, jacobians) : this.unmapPoint(point, one.points, jacobians))) {
        continue;
      }
      for (let k = 0; k < to; k++) all.points[i * to + k] = one.points[k];
      if (!withJacobians) continue;
      all.byPoint.set(one.byPoint, i * one.byPoint.length);
      all.byParameters.set(one.byParameters, i * one.byParameters.length);
    }
    return all;
  }
}
