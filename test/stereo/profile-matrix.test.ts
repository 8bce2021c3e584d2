import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cholesky, solveCholesky } from '../../src/math/cholesky.js';
import { ProfileMatrix } from '../../src/math/profile-matrix.js';
import { Random } from '../../src/math/random.js';
import { worstError } from '../helpers/scenes.js';

test('a profile matrix solves and inverts as a dense one does', () => {
  const property = fc.property(fc.integer({ min: 1, max: 20 }), fc.nat(), (size, seed) => {
    const random = new Random(seed);
    const sparse = new Float64Array(size * size).map(() => (random.uniform() < 0.3 ? random.between(-1, 1) : 0));
    const lower = ProfileMatrix.from(size, (row, column) => sparse[row * size + column]).factor(size + 1);
    const damped = sparse.map((value, i) => value + (i % (size + 1) === 0 ? size + 1 : 0));
    const dense = cholesky(damped, size);
    const right = new Float64Array(size).map(() => random.normal());
    expect(worstError(lower.solve(right), solveCholesky(dense, right))).toBeLessThan(1e-12);
    const index = random.index(size);
    const unit = right.map((_, i) => Number(i === index));
    expect(lower.inverseDiagonal(index)).toBeCloseTo(solveCholesky(dense, unit)[index], 12);
  });
  fc.assert(property, { seed: 6, numRuns: 50 });
  expect(ProfileMatrix.from(2, (row, column) => (row === column ? 1 : 2)).factor(0)).toBeUndefined();
});
