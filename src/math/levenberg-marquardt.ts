import { power } from './power.js';
import { ProfileMatrix } from './profile-matrix.js';

/** Sums JᵀJ and Jᵀr one row of J at a time, so that a large sparse Jacobian is never stored. */
export class NormalEquations {
  /** Only the lower triangle is filled. */
  readonly matrix: Float64Array;
  readonly gradient: Float64Array;

  constructor(readonly size: number) {
    this.matrix = new Float64Array(size * size);
    this.gradient = new Float64Array(size);
  }

  /** `slopes[k]` is the residual's derivative by parameter `columns[k]` (all different), or else by parameter k. */
  addRow(residual: number, slopes: ArrayLike<number>, columns?: ArrayLike<number>): void {
    const { matrix, gradient, size } = this;
    for (let k = 0; k < slopes.length; k++) {
      if (slopes[k] === 0) continue;
      const i = columns ? columns[k] : k;
      gradient[i] += slopes[k] * residual;
      for (let l = 0; l <= k; l++) {
        const j = columns ? columns[l] : l;
        matrix[i > j ? i * size + j : j * size + i] += slopes[k] * slopes[l];
      }
    }
  }
}

export interface LeastSquaresProblem {
  /** A NaN among them marks parameters that are out of bounds, and the step to them is shortened. */
  residuals(parameters: Float64Array): Float64Array;
  /** Adds each row of the Jacobian, with its residual, to `equations`. */
  linearize(parameters: Float64Array, residuals: Float64Array, equations: NormalEquations): void;
}

export interface LeastSquaresOptions {
  /** The indices of parameters that keep their starting values. */
  fixed?: readonly number[];
  /** Default 200. */
  maxIterations?: number;
  /** It has converged when no step can lower the sum of squares by this fraction. Default 1e-14. */
  tolerance?: number;
}

export interface LeastSquaresResult {
  parameters: Float64Array;
  residuals: Float64Array;
  iterations: number;
  /** False if it ran out of iterations, or was stopped by a bound. */
  converged: boolean;
  /** One for each parameter, taking the residuals as independent noise: 0 if fixed, NaN if the data leave any open. */
  standardErrors: Float64Array;
}

const sumOfSquares = (values: Float64Array): number => values.reduce((sum, value) => sum + value * value, 0);

/** The equations of the free parameters, scaled to a unit diagonal so that their units do not matter. */
class ScaledSystem {
  readonly scales: Float64Array;
  readonly gradient: Float64Array;
  readonly matrix: ProfileMatrix;

  constructor({ matrix, gradient, size }: NormalEquations, free: readonly number[]) {
    this.scales = Float64Array.from(free, (i) => Math.sqrt(matrix[i * size + i]) || 1);
    this.gradient = Float64Array.from(free, (i, k) => gradient[i] / this.scales[k]);
    this.matrix = ProfileMatrix.from(
      free.length,
      (k, l) => matrix[free[k] * size + free[l]] / (this.scales[k] * this.scales[l]),
    );
  }

  standardErrors(variance: number): Float64Array {
    const lower = this.matrix.factor(0);
    return this.scales.map((scale, k) => {
      const inflation = lower?.inverseDiagonal(k) ?? Number.NaN;
      return inflation < 1e14 ? Math.sqrt(variance * inflation) / scale : Number.NaN;
    });
  }
}

/** Minimises a sum of squares from `start`, with Marquardt's scaling and Nielsen's rule for the damping. */
export function levenbergMarquardt(
  problem: LeastSquaresProblem,
  start: ArrayLike<number>,
  { fixed = [], maxIterations = 200, tolerance = 1e-14 }: LeastSquaresOptions = {},
): LeastSquaresResult {
  let parameters = Float64Array.from(start);
  let residuals = problem.residuals(parameters);
  let cost = sumOfSquares(residuals);
  if (!Number.isFinite(cost))
    throw new RangeError('the residuals are not finite at the start. Start nearer the answer.');
  const free = [...parameters.keys()].filter((i) => !fixed.includes(i));
  const linearize = (): ScaledSystem => {
    const equations = new NormalEquations(parameters.length);
    problem.linearize(parameters, residuals, equations);
    return new ScaledSystem(equations, free);
  };

  let system = linearize();
  let damping = 1e-4;
  let growth = 2;
  let iterations = 0;
  let settled = false;
  let lastBlocked = Number.NEGATIVE_INFINITY;
  while (iterations < maxIterations && damping < 1e40) {
    const lower = system.matrix.factor(damping);
    if (lower) {
      const step = lower.solve(system.gradient);
      const promised = step.reduce((sum, value, k) => sum + value * (damping * value + system.gradient[k]), 0);
      const trial = parameters.slice();
      for (const [k, i] of free.entries()) trial[i] -= step[k] / system.scales[k];
      settled = promised <= tolerance * cost || trial.every((value, i) => value === parameters[i]);
      if (settled) break;
      const trialResiduals = trial.every(Number.isFinite) ? problem.residuals(trial) : Float64Array.of(Number.NaN);
      const trialCost = sumOfSquares(trialResiduals);
      if (trialCost < cost) {
        damping = Math.max(1e-18, damping * Math.max(0.1, 1 - power((2 * (cost - trialCost)) / promised - 1, 3)));
        [parameters, residuals, cost, growth] = [trial, trialResiduals, trialCost, 2];
        system = linearize();
        iterations++;
        continue;
      }
      if (Number.isNaN(trialCost)) lastBlocked = iterations;
    }
    damping *= growth;
    growth *= 2;
  }

  const standardErrors = new Float64Array(parameters.length);
  const errors = system.standardErrors(cost / (residuals.length - free.length));
  for (const [k, i] of free.entries()) standardErrors[i] = errors[k];
  // Against a bound, steps shrink to nothing while the gradient stays large.
  const isBlocked = iterations - lastBlocked < 10 && damping > 1 && sumOfSquares(system.gradient) > 1e-6 * cost;
  return { parameters, residuals, iterations, converged: settled && !isBlocked, standardErrors };
}
