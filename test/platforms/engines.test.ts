import { readFileSync } from 'node:fs';
import semver from 'semver';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/support/package-files.js';

const read = (name) => readFileSync(packagePath(name), 'utf8');
const ours = JSON.parse(read('package.json')).engines.node;

/** npm silently leaves out an optional package that does not suit, such as the test runner's native part. */
const needs = Object.entries(JSON.parse(read('package-lock.json')).packages)
  .filter(([path, { engines }]) => path && engines?.node && !/wasm|ia32/.test(path))
  .map(([path, { engines }]) => ({ path, range: engines.node }));

test('every package that npm start and npm test install accepts every Node that we name', () => {
  expect(needs.filter(({ range }) => !ours.split('||').every((part) => semver.subset(part, range)))).toEqual([]);
});

test('and no older release of those lines would do', () => {
  for (const part of ours.split('||')) {
    const { major, minor } = semver.minVersion(part);
    const before = minor > 0 ? `${major}.${minor - 1}.99` : `${major - 1}.99.0`;
    expect(
      needs.some(({ range }) => !semver.satisfies(before, range)),
      before,
    ).toBe(true);
  }
});

test.for(['README.md', 'docs/install.md'])('%s names those versions', (page) => {
  const named = read(page).match(/Node (\d[\d.+, or]*)/)[1];
  const least = ours.split('||').map((part) => semver.minVersion(part).version);
  expect(named.match(/\d+(\.\d+)?/g).map((version) => semver.coerce(version).version)).toEqual(least);
});
