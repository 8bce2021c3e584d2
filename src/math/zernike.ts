import { Jets } from './jet.js';
import { checkWholeNumber, zernikeCount, zernikeIndex } from './zernike-index.js';
import { type Column, columnsOf, columnsUpTo, Recurrence } from './zernike-recurrence.js';

export interface RadialZernikeOptions {
  /** How many times to differentiate in ρ. Default 0. */
  rhoDerivative?: number;
  /** The result where ρ is outside 0 to 1. Default NaN. */
  outside?: number;
}

export interface ZernikeOptions extends RadialZernikeOptions {
  /** How many times to differentiate in θ. Default 0. */
  thetaDerivative?: number;
}

/** An ellipse or elliptic ring that stands for the unit disc, and the derivative to take on it. */
export interface CartesianZernikeOptions {
  /** The half axes. Default 1. */
  radiusX?: number;
  radiusY?: number;
  centreX?: number;
  centreY?: number;
  /** The ellipse's turn from +x towards +y, in radians. */
  angle?: number;
  /** The ring's inner radius, as a fraction of the outer. Default 0. */
  hole?: number;
  xDerivative?: number;
  yDerivative?: number;
  /** The result outside the domain. Default NaN. */
  outside?: number;
}

const HIGHEST_CARTESIAN_DERIVATIVE = 20;
/** A point computed to lie on the rim may land a rounding error outside it. */
export const RIM = 1 + 4 * Number.EPSILON;

/** Takes a value at one point, for one polynomial. */
type Store = (n: number, m: number, point: number, value: number) => void;

/** Calls `store` for each point inside the domain, and returns the others. */
type Evaluation = (columns: readonly Column[], store: Store) => number[];

function checkLengths(first: ArrayLike<number>, second: ArrayLike<number>): void {
  if (first.length === undefined || first.length !== second.length) {
    throw new RangeError(`the coordinates must be lists of one length, not ${first.length} and ${second.length}.`);
  }
}

/** The derivative of cos mθ, or of sin |m|θ for a negative m. */
function angularPart(m: number, theta: number, derivative: number): number {
  const frequency = Math.abs(m);
  const quarterTurns = (derivative + (m < 0 ? 3 : 0)) % 4;
  const wave = quarterTurns % 2 === 0 ? Math.cos(frequency * theta) : Math.sin(frequency * theta);
  return frequency ** derivative * (quarterTurns === 1 || quarterTurns === 2 ? -wave : wave);
}

function polar(rho: ArrayLike<number>, theta: ArrayLike<number>, options: ZernikeOptions): Evaluation {
  const { rhoDerivative = 0, thetaDerivative = 0 } = options;
  checkLengths(rho, theta);
  checkWholeNumber('rhoDerivative', rhoDerivative);
  checkWholeNumber('thetaDerivative', thetaDerivative);
  return (columns, store) => {
    const jets = new Jets(rhoDerivative, 0);
    const recurrence = new Recurrence(jets, columns);
    const outside: number[] = [];
    for (let i = 0; i < rho.length; i++) {
      if (rho[i] >= 0 && rho[i] <= RIM) {
        jets.setLinear(recurrence.a, rho[i], 1);
        recurrence.run(true, (n, m, radial) => store(n, m, i, radial * angularPart(m, theta[i], thetaDerivative)));
      } else {
        outside.push(i);
      }
    }
    return outside;
  };
}

/** Pulls the ring hole ≤ r ≤ 1 in to the unit disc, along each radius. */
function closeHole(jets: Jets, coordinates: readonly Float64Array[], hole: number): void {
  const r2 = jets.create();
  for (const coordinate of coordinates) jets.addProduct(r2, 1, coordinate, coordinate);
  const overR = jets.inverseSqrt(r2);
  for (const coordinate of coordinates) {
    const moved = coordinate.map((coefficient) => coefficient / (1 - hole));
    jets.addProduct(moved, -hole / (1 - hole), coordinate, overR);
    coordinate.set(moved);
  }
}

function cartesian(x: ArrayLike<number>, y: ArrayLike<number>, options: CartesianZernikeOptions): Evaluation {
  const { radiusX = 1, radiusY = 1, centreX = 0, centreY = 0, angle = 0, hole = 0 } = options;
  const { xDerivative = 0, yDerivative = 0 } = options;
  checkLengths(x, y);
  checkWholeNumber('xDerivative', xDerivative, HIGHEST_CARTESIAN_DERIVATIVE);
  checkWholeNumber('yDerivative', yDerivative, HIGHEST_CARTESIAN_DERIVATIVE);
  if (!(radiusX > 0 && radiusY > 0)) throw new RangeError(`the radii must be positive, not ${radiusX} and ${radiusY}.`);
  if (!(hole >= 0 && hole < 1)) throw new RangeError(`hole must be at least 0 and less than 1, not ${hole}.`);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return (columns, store) => {
    const jets = new Jets(xDerivative, yDerivative);
    const recurrence = new Recurrence(jets, columns);
    const outside: number[] = [];
    for (let i = 0; i < x.length; i++) {
      const a = (cos * (x[i] - centreX) + sin * (y[i] - centreY)) / radiusX;
      const b = (cos * (y[i] - centreY) - sin * (x[i] - centreX)) / radiusY;
      const r = Math.sqrt(a * a + b * b);
      if (r * RIM >= hole && r <= RIM) {
        jets.setLinear(recurrence.a, a, cos / radiusX, sin / radiusX);
        jets.setLinear(recurrence.b, b, -sin / radiusY, cos / radiusY);
        if (hole > 0) closeHole(jets, [recurrence.a, recurrence.b], hole);
        recurrence.run(false, (n, m, value) => store(n, m, i, value));
      } else {
        outside.push(i);
      }
    }
    return outside;
  };
}

function one(evaluation: Evaluation, n: number, m: number, count: number, outside = Number.NaN): Float64Array {
  const columns = columnsOf(n, m);
  if (columns.length > 0) checkWholeNumber('n', n);
  const values = new Float64Array(count);
  const store: Store = (_n, _m, point, value) => {
    values[point] = value;
  };
  for (const point of evaluation(columns, store)) values[point] = outside;
  return values;
}

function all(evaluation: Evaluation, order: number, count: number, outside = Number.NaN): Float64Array[] {
  checkWholeNumber('the order', order);
  const lists = Array.from({ length: zernikeCount(order) }, () => new Float64Array(count));
  const store: Store = (n, m, point, value) => {
    lists[zernikeIndex(n, m)][point] = value;
  };
  for (const point of evaluation(columnsUpTo(order), store)) for (const values of lists) values[point] = outside;
  return lists;
}

/** The radial polynomial R(n, m) at each ρ, with R(1) = 1. It is zero for a negative m, or a pair that does not exist. */
export function radialZernike(
  n: number,
  m: number,
  rho: ArrayLike<number>,
  options: RadialZernikeOptions = {},
): Float64Array {
  const evaluation = polar(rho, new Float64Array(rho.length), { rhoDerivative: options.rhoDerivative });
  return one(evaluation, m < 0 ? -1 : n, m, rho.length, options.outside);
}

/** Z(n, m) at each (ρ, θ): R(n, |m|)·cos mθ, or R(n, |m|)·sin |m|θ for a negative m. */
export function zernike(
  n: number,
  m: number,
  rho: ArrayLike<number>,
  theta: ArrayLike<number>,
  options: ZernikeOptions = {},
): Float64Array {
  return one(polar(rho, theta, options), n, m, rho.length, options.outside);
}

/** Every polynomial up to a radial order at each (ρ, θ), listed by OSA/ANSI index. */
export function zernikeUpTo(
  order: number,
  rho: ArrayLike<number>,
  theta: ArrayLike<number>,
  options: ZernikeOptions = {},
): Float64Array[] {
  return all(polar(rho, theta, options), order, rho.length, options.outside);
}

/** Z(n, m) at each (x, y) of an ellipse or ring. Its derivatives are finite at the centre. */
export function cartesianZernike(
  n: number,
  m: number,
  x: ArrayLike<number>,
  y: ArrayLike<number>,
  options: CartesianZernikeOptions = {},
): Float64Array {
  return one(cartesian(x, y, options), n, m, x.length, options.outside);
}

/** Every polynomial up to a radial order at each (x, y), listed by OSA/ANSI index. */
export function cartesianZernikeUpTo(
  order: number,
  x: ArrayLike<number>,
  y: ArrayLike<number>,
  options: CartesianZernikeOptions = {},
): Float64Array[] {
  return all(cartesian(x, y, options), order, x.length, options.outside);
}
