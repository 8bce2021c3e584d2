import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ELEMENTS, elementOfVtkId } from '../../src/mesh/fe/elements.js';

const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
const overLine = (power) => (power % 2 ? 0 : 2 / (power + 1));
const overSimplex = (powers) =>
  powers.reduce((product, power) => product * factorial(power), 1) /
  factorial(powers.reduce((sum, power) => sum + power, powers.length));

function exactIntegral(name, powers) {
  if (/^(triangle|tetra)/.test(name)) return overSimplex(powers);
  if (name.startsWith('pyramid')) {
    const [i, j, k] = powers;
    return (overLine(i) * overLine(j) * factorial(k) * factorial(i + j + 2)) / factorial(i + j + k + 3);
  }
  if (name.startsWith('wedge')) return overSimplex(powers.slice(0, 2)) * overLine(powers[2]);
  return powers.reduce((product, power) => product * overLine(power), 1);
}

function monomials(dimension, degree) {
  if (dimension === 0) return [[]];
  return Array.from({ length: degree + 1 }, (_, power) =>
    monomials(dimension - 1, degree - power).map((rest) => [power, ...rest]),
  ).flat();
}

const monomialAt = (powers, flat, row) =>
  powers.reduce((product, power, axis) => product * flat[row * powers.length + axis] ** power, 1);

describe.each(Object.values(ELEMENTS))('$name', (element) => {
  const { name, dimension, nodeCount, naturalNodes, gauss } = element;
  const at = (evaluate, point, width) => {
    const out = new Float64Array(nodeCount * width);
    evaluate(point[0], dimension > 1 ? point[1] : Number.NaN, dimension > 2 ? point[2] : Number.NaN, out);
    return out;
  };
  const coordinate = fc.integer({ min: -1000, max: 1000 }).map((n) => n / 1000);
  const anyPoint = fc.array(coordinate, { minLength: dimension, maxLength: dimension });

  test('each shape function is 1 at its node and 0 at the others', () => {
    expect(elementOfVtkId(element.vtkId)).toBe(element);
    for (let node = 0; node < nodeCount; node++) {
      const values = at(element.shapeFunctions, naturalNodes.subarray(node * dimension), 1);
      expect([...values].map(Math.abs)).toEqual(Array.from(values, (_, other) => Number(other === node)));
    }
  });

  test('polynomials of its order are reproduced, and derivatives match differences (seed 4)', () => {
    const order = nodeCount > element.cornerCount ? 2 : 1;
    const isPyramid = name.startsWith('pyramid');
    const holds = fc.property(anyPoint, (drawn) => {
      const point = isPyramid ? drawn.map((x) => x / 4) : drawn;
      const values = at(element.shapeFunctions, point, 1);
      for (const powers of monomials(dimension, order)) {
        const sum = values.reduce((total, value, node) => total + value * monomialAt(powers, naturalNodes, node), 0);
        expect(sum).toBeCloseTo(monomialAt(powers, point, 0), 12);
      }
      const slopes = at(element.shapeDerivatives, point, dimension);
      for (let axis = 0; axis < dimension; axis++) {
        // A central difference is exact for a quadratic, which all but a pyramid's functions of t are.
        const [width, digits] = isPyramid && axis === 2 ? [1e-5, 8] : [1, 12];
        const [before, after] = [-width / 2, width / 2].map((step) =>
          at(element.shapeFunctions, point.with(axis, point[axis] + step), 1),
        );
        for (let node = 0; node < nodeCount; node++) {
          expect(slopes[node * dimension + axis]).toBeCloseTo((after[node] - before[node]) / width, digits);
        }
      }
    });
    fc.assert(holds, { seed: 4, numRuns: 20 });
  });

  test('its Gauss rule is exact up to its degree, and no further', () => {
    const errors = (degree) =>
      monomials(dimension, degree).map((powers) => {
        const sum = gauss.weights.reduce((total, weight, i) => total + weight * monomialAt(powers, gauss.points, i), 0);
        return Math.abs(sum - exactIntegral(name, powers));
      });
    expect(Math.max(...errors(gauss.degree))).toBeLessThan(1e-14);
    expect(Math.max(...errors(gauss.degree + 1))).toBeGreaterThan(1e-4);
  });
});
