import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cartesianZernike, cartesianZernikeUpTo, radialZernike, zernike, zernikeUpTo } from '../../src/math/zernike.js';
import { ZernikeBasis } from '../../src/math/zernike-basis.js';
import { radialZernikeFormula, zernikeFormula } from '../../src/math/zernike-formula.js';
import { zernikeCount, zernikeIndex, zernikeOrder } from '../../src/math/zernike-index.js';
import { worst } from '../camera/lenses.js';
import { python } from '../helpers/programs.js';

const pairsUpTo = (order) => Array.from({ length: zernikeCount(order) }, (_, index) => zernikeOrder(index));
const largest = (values) => Math.max(1, ...Array.from(values, Math.abs));

/** The polynomial at `numerator`/256 in whole numbers, rounded only at the end. */
function exactly({ terms }, numerator) {
  const sum = terms.reduce(
    (total, { coefficient, power }) =>
      total + coefficient * BigInt(numerator) ** BigInt(power) * 256n ** BigInt(50 - power),
    0n,
  );
  return Number(sum) / 256 ** 50;
}

test.each([0, 1, 2, 5])(
  'derivative %i of every radial polynomial to order 50 matches exact arithmetic',
  (rhoDerivative) => {
    const numerators = [0, 1, 37, 101, 128, 181, 222, 249, 255, 256];
    for (const { n, m } of pairsUpTo(50).filter((pair) => pair.m >= 0)) {
      const formula = radialZernikeFormula(n, m, { rhoDerivative });
      const exact = numerators.map((numerator) => exactly(formula, numerator));
      const values = radialZernike(
        n,
        m,
        numerators.map((numerator) => numerator / 256),
        { rhoDerivative },
      );
      // Derivatives reach 1e12, so they are held relative to their size. The polynomials themselves stay within 1.
      expect(worst(values, exact)).toBeLessThan(1e-12 * largest(exact));
    }
  },
);

test('the polar, Cartesian and lens forms agree to order 50', () => {
  const [rho, theta] = [
    [0, 0.3, 0.8, 0.99, 1],
    [0, 1, 2.5, -2, 4],
  ];
  const [x, y] = [Math.cos, Math.sin].map((wave) => rho.map((radius, i) => radius * wave(theta[i])));
  const polar = zernikeUpTo(50, rho, theta);
  const [value, slopeX, slopeY] = [{}, { xDerivative: 1 }, { yDerivative: 1 }].map((options) =>
    cartesianZernikeUpTo(50, x, y, options),
  );
  const basis = new ZernikeBasis(50);
  for (const i of rho.keys()) {
    const at = (lists) => lists.map((list) => list[i]);
    basis.moveTo(x[i], y[i]);
    expect(worst(at(value), at(polar))).toBeLessThan(1e-11);
    expect(worst(basis.value, at(polar))).toBeLessThan(1e-11);
    expect(worst([...basis.slopeX, ...basis.slopeY], [...at(slopeX), ...at(slopeY)])).toBeLessThan(
      1e-12 * largest(basis.slopeX),
    );
  }
});

test('values and formulas match pyzernike and SymPy', (context) => {
  const [rho, theta] = [
    [0.1, 0.55, 0.95],
    [0.3, -2, 4],
  ];
  const cases = pairsUpTo(4).flatMap((pair) =>
    [
      [0, 0],
      [1, 1],
      [2, 2],
      [0, 3],
    ].map(([rhoDerivative, thetaDerivative]) => {
      const options = { rhoDerivative, thetaDerivative };
      return { ...pair, ...options, text: zernikeFormula(pair.n, pair.m, options).text };
    }),
  );
  const answers = python(
    context,
    `
import pyzernike, sympy
rho, theta = np.array(data['rho']), np.array(data['theta'])
result = []
for c in data['cases']:
    theirs = pyzernike.zernike_polynomial(rho, theta, [c['n']], [c['m']], [c['rhoDerivative']], [c['thetaDerivative']])[0]
    formula = sympy.sympify(c['text'])
    result.append([theirs, [float(formula.subs({'rho': r, 'theta': t})) for r, t in zip(rho, theta)]])`,
    { rho, theta, cases },
  );
  for (const [i, { n, m, ...options }] of cases.entries()) {
    for (const answer of answers[i]) expect(worst(zernike(n, m, rho, theta, options), answer)).toBeLessThan(1e-11);
  }
});

test('Cartesian derivatives on a turned ring match the definition, differentiated at 40 digits', (context) => {
  const domain = { radiusX: 2, radiusY: 1.5, centreX: 0.1, centreY: -0.2, angle: 0.4 };
  const cases = [0, 0.3].flatMap((hole) =>
    [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 2],
      [2, 3],
    ].map(([xDerivative, yDerivative]) => ({ hole, xDerivative, yDerivative })),
  );
  const answers = python(
    context,
    `
from mpmath import mp, cos, sin, hypot, atan2, diff
mp.dps = 40
def z(x, y, hole):
    a = (cos(0.4) * (x - 0.1) + sin(0.4) * (y + 0.2)) / 2
    b = (cos(0.4) * (y + 0.2) - sin(0.4) * (x - 0.1)) / 1.5
    rho = (hypot(a, b) - hole) / (1 - hole)
    return (5 * rho**5 - 4 * rho**3) * sin(3 * atan2(b, a))
result = [float(diff(lambda x, y: z(x, y, c['hole']), (1.1, 0.7), (c['xDerivative'], c['yDerivative']))) for c in data]`,
    cases,
  );
  const values = cases.map((options) => cartesianZernike(5, -3, [1.1], [0.7], { ...domain, ...options })[0]);
  expect(worst(values, answers)).toBeLessThan(1e-11);
});

test('derivatives are finite at the centre', () => {
  const atCentre = (n, m, options) => cartesianZernike(n, m, [0], [0], options)[0];
  expect([
    atCentre(3, 1, { xDerivative: 1 }),
    atCentre(2, 0, { yDerivative: 2 }),
    atCentre(0, 0, { xDerivative: 1 }),
  ]).toEqual([-2, 4, 0]);
});

test('outside the domain is NaN or the given value, and a pair that does not exist is zero', () => {
  expect([...radialZernike(2, 0, [-0.1, 1.1, Number.NaN])].every(Number.isNaN)).toBe(true);
  expect([...cartesianZernike(0, 0, [0.1, 0.6, 2], [0, 0, 0], { hole: 0.5, outside: -7 })]).toEqual([-7, 1, -7]);
  expect([...zernike(3, 2, [0.5], [1]), ...zernike(-1, 1, [0.5], [1]), ...radialZernike(3, -1, [0.5])]).toEqual([
    0, 0, 0,
  ]);
  expect(() => zernike(2.5, 0, [0], [0])).toThrow(/whole numbers/);
  expect(() => zernike(2, 0, [0, 1], [0])).toThrow(/one length/);
  expect(() => zernikeUpTo(1e9, [0], [0])).toThrow(/0 to 150/);
});

test('order and index convert both ways', () => {
  expect(
    pairsUpTo(2)
      .map(({ n, m }) => `${n},${m}`)
      .join(' '),
  ).toBe('0,0 1,-1 1,1 2,-2 2,0 2,2');
  fc.assert(
    fc.property(fc.nat(), (index) => zernikeIndex(zernikeOrder(index).n, zernikeOrder(index).m) === index),
    { seed: 1 },
  );
  expect(() => zernikeIndex(2, 1)).toThrow(/does not exist/);
});

test('formulas are spelt as text and LaTeX', () => {
  expect(zernikeFormula(3, -1)).toMatchObject({
    text: '(3*rho**3 - 2*rho)*sin(theta)',
    latex: '\\left(3 \\rho^{3} - 2 \\rho\\right) \\sin(\\theta)',
  });
  expect(zernikeFormula(1, 1, { rhoDerivative: 1, thetaDerivative: 1 }).text).toBe('-sin(theta)');
  expect([zernikeFormula(0, 0).text, zernikeFormula(2, 1).text, radialZernikeFormula(2, 0).text]).toEqual([
    '1',
    '0',
    '2*rho**2 - 1',
  ]);
  expect(radialZernikeFormula(50, 0).terms.reduce((sum, { coefficient }) => sum + coefficient, 0n)).toBe(1n);
});
