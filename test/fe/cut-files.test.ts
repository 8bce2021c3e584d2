import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isFeFile, readFeModel } from '../../src/formats/fe/read-fe-model.js';
import { Scanner } from '../../src/formats/fe/scanner.js';
import { InputError } from '../../src/support/errors.js';
import { sample, writeFiles } from './helpers.js';

const NAMES = readdirSync(sample('')).filter(isFeFile);

/** The model with its last steps, or the message that refuses it. */
async function outcome(path) {
  try {
    const { mesh, fieldNames, field } = await readFeModel(path);
    const fields = {};
    for (const name of fieldNames) fields[name] = [await field(name).read(0)];
    return { mesh, fields };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    expect(error.message).toContain(path);
    return undefined;
  }
}

// A deck has no closing mark, so one that is cut between two lines is a sound, smaller deck.
test.each(NAMES.filter((name) => !name.endsWith('.inp')))(
  '%s, cut anywhere, is refused or loses only whole fields (seed 2)',
  async (name) => {
    const bytes = readFileSync(sample(name));
    const whole = await outcome(sample(name));
    let refused = 0;
    for (const length of fc.sample(fc.noBias(fc.nat(bytes.length - 1)), { seed: 2, numRuns: 40 })) {
      const cut = await outcome(writeFiles({ [name]: bytes.subarray(0, length) }));
      if (cut) expect(whole, `cut at ${length}`).toMatchObject(cut);
      else refused++;
    }
    expect(refused).toBeGreaterThan(20);
  },
);

test.each(NAMES)('%s, with a byte changed, is read or refused, and never crashes (seed 6)', async (name) => {
  const bytes = readFileSync(sample(name));
  const change = fc.noBias(
    fc.tuple(fc.nat(bytes.length - 1), fc.constantFrom(...Buffer.from('9-. \n\0\xff', 'latin1'))),
  );
  for (const [at, byte] of fc.sample(change, { seed: 6, numRuns: 40 })) {
    const changed = await outcome(writeFiles({ [name]: bytes.with(at, byte) }));
    if (changed) expect(changed.mesh.nodes.every(Number.isFinite)).toBe(true);
  }
});

test('the fast number reader rounds as Number does (seed 8)', () => {
  const text = fc.stringMatching(/^[-+]?\d{1,12}(\.\d{0,14})?([eE][-+]?\d{1,2})?$/);
  fc.assert(
    fc.property(text, (word) => Object.is(new Scanner(Buffer.from(word), 'a').number(), Number(word))),
    { seed: 8, numRuns: 5000 },
  );
});
