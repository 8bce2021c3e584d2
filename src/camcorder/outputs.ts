import { mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { produceAtomically, renameOver } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import { identityOf } from '../support/same-file.js';

/** Refuses outputs of which any is one of the inputs, or a folder. */
export function checkOutputs(outputs: readonly string[], inputs: readonly string[]): void {
  const inputIdentities = new Set(inputs.map(identityOf));
  for (const output of outputs) {
    const identity = identityOf(output);
    if (identity === undefined) continue;
    if (inputIdentities.has(identity)) {
      throw new InputError(`${output}: the output would overwrite its own source. Choose another name or folder.`);
    }
    if (statSync(output).isDirectory()) throw new InputError(`${output}: a folder has that name. Choose another.`);
  }
}

/**
 * Lets `produce` write the files `names` in a temporary folder, then moves them into `folder`, in their order.
 * A failure leaves none of them, and what was there before stays as it was.
 */
export async function produceTogether(
  folder: string,
  names: readonly string[],
  produce: (staging: string) => Promise<void>,
): Promise<void> {
  const last = names[names.length - 1];
  let staging: string | undefined;
  try {
    await produceAtomically(join(folder, last), async (temporaryPath) => {
      staging = `${temporaryPath}-files`;
      mkdirSync(staging);
      await produce(staging);
      for (const name of names) {
        mkdirSync(dirname(join(folder, name)), { recursive: true });
        await renameOver(join(staging, name), name === last ? temporaryPath : join(folder, name));
      }
    });
  } finally {
    if (staging) rmSync(staging, { recursive: true, force: true });
  }
}
