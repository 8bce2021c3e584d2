import { expect, test } from 'vitest';
import { levenbergMarquardt } from '../../src/math/levenberg-marquardt.js';
import { worst } from '../camera/lenses.js';

/** A problem from a function that gives each row as [residual, slopes, columns]. */
const problemOf = (rowsAt) => ({
  residuals: (parameters) => Float64Array.from(rowsAt(parameters), ([residual]) => residual),
  linearize(parameters, _, equations) {
    for (const row of rowsAt(parameters)) equations.addRow(...row);
  },
});

const rosenbrock = problemOf(([x, y]) => [
  [10 * (y - x * x), [10, -20 * x], [1, 0]],
  [1 - x, [-1], [0]],
]);

test("follows Rosenbrock's valley, from sparse rows", () => {
  const { parameters, converged } = levenbergMarquardt(rosenbrock, [-1.2, 1]);
  expect(worst(parameters, [1, 1])).toBeLessThan(1e-14);
  expect(converged).toBe(true);
});

test('keeps fixed parameters, and says when it ran out of iterations', () => {
  expect([...levenbergMarquardt(rosenbrock, [3, 0], { fixed: [0] }).parameters]).toEqual([3, expect.closeTo(9, 7)]);
  expect(levenbergMarquardt(rosenbrock, [-1.2, 1], { maxIterations: 2 })).toMatchObject({
    iterations: 2,
    converged: false,
  });
});

test('gives the textbook line and its standard errors, whatever the units', () => {
  const line = problemOf(([a, b]) => [1, 3, 2, 5].map((y, x) => [a + 1e9 * b * x - y, [1, 1e9 * x]]));
  const { parameters, standardErrors } = levenbergMarquardt(line, [0, 0]);
  expect(worst([parameters[0], 1e9 * parameters[1]], [1.1, 1.1])).toBeLessThan(1e-7);
  expect(
    worst([standardErrors[0], 1e9 * standardErrors[1]], [Math.sqrt(1.35 * 0.7), Math.sqrt(1.35 / 5)]),
  ).toBeLessThan(1e-10);
});

test('survives parameters that the data leave open, and gives them no standard error', () => {
  const result = levenbergMarquardt(
    problemOf(([a, b]) => [1, 2, 3, 6].map((y) => [a + b - y, [1, 1, 0]])),
    [0, 0, 7],
  );
  expect([result.parameters[0] + result.parameters[1], result.parameters[2]]).toEqual([expect.closeTo(3, 6), 7]);
  expect(result.standardErrors.every(Number.isNaN)).toBe(true);
});

test('steps around NaN, and does not call a stop at a bound convergence', () => {
  const logarithm = problemOf(([x]) => [[Math.log(x) + 5, [1 / x]]]);
  expect(levenbergMarquardt(logarithm, [10])).toMatchObject({
    converged: true,
    parameters: { 0: expect.closeTo(Math.exp(-5), 14) },
  });
  expect(
    levenbergMarquardt(
      problemOf(([x]) => [[x > 1 ? x : Number.NaN, [1]]]),
      [5],
    ).converged,
  ).toBe(false);
  expect(() => levenbergMarquardt(logarithm, [-1])).toThrow(/not finite at the start/);
});
