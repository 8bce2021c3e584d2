import { statSync } from 'node:fs';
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
