// FUZZ_RUNS and FUZZ_SEED make a longer or another campaign. FUZZ_KEEP names a folder for the files that fail.
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../src/math/random.js';
import { writeFiles } from '../fe/helpers.js';
import { readCapped } from './capped.js';
import { mutate, stretch } from './mutate.js';
import { SAMPLES } from './samples.js';

const { FUZZ_RUNS = 60, FUZZ_SEED = 0, FUZZ_KEEP, FUZZ_SECONDS = 60 } = process.env;
/** Stretched files are slow to read, so only a longer campaign has them. */
const RUNS_PER_STRETCH = 120;

test.for(Object.keys(SAMPLES))(
  `mutated %s gives a sound result or a clear refusal (seed ${FUZZ_SEED})`,
  { timeout: 4000 * FUZZ_RUNS },
  async (name, context) => {
    const [reader, make, opened] = SAMPLES[name];
    const files = await make(context);
    const [sample] = Object.values(files);
    const mutated = writeFiles(files);
    const path = opened ? join(dirname(mutated), opened) : mutated;
    expect(await readCapped(reader, path)).toEqual({ warnings: expect.any(Array) });
    const faults = [];
    let refused = 0;
    for (let run = 1; run <= FUZZ_RUNS; run++) {
      const change = run % RUNS_PER_STRETCH === 0 ? stretch : mutate;
      // A new file each time: HDF5 is loaded anew to read one again that it has left open.
      rmSync(mutated);
      writeFileSync(mutated, change(sample, new Random(name, Number(FUZZ_SEED), run)));
      const { fault, refusal } = await readCapped(reader, path, { seconds: Number(FUZZ_SECONDS) });
      if (refusal) refused++;
      if (fault) faults.push(`run ${run}: ${fault}`);
      if (fault && FUZZ_KEEP) cpSync(dirname(path), join(FUZZ_KEEP, `${name}-${run}`), { recursive: true });
    }
    if (FUZZ_KEEP) writeFileSync(join(FUZZ_KEEP, `${name}.json`), JSON.stringify({ refused, faults }));
    expect(faults).toEqual([]);
    expect(refused).toBeGreaterThan(FUZZ_RUNS / 20);
  },
);

test.for([
  ['a hang', 'for (;;);', /no answer/, { seconds: 0.5 }],
  ['a buffer that is only set aside', 'globalThis.kept = new Uint8Array(2 ** 30);', /took \d+ MB/],
  ['a full heap', 'const kept = []; for (;;) kept.push(new Array(1e7).fill(0.5));', /died/],
  ['a raw error', 'null.key;', /TypeError/],
])('the caps catch %s', async ([, code, fault, caps]) => {
  expect((await readCapped('script', writeFiles({ 'a.js': code }), caps)).fault).toMatch(fault);
});
