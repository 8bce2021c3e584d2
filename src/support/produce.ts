import { basename, dirname, join } from 'node:path';
import { checkWritableName } from './atomic.js';
import { Claim, isClaimName, isClaimOf } from './claim.js';

/**
 * Makes an output among a user's other files. It takes over from any earlier run with the same `output`, which clears
 * away what a killed one has left, and leaves runs with other outputs alone.
 */
async function claimOutput(folder: string, output: string, work: (claim: Claim) => Promise<void>): Promise<void> {
  checkWritableName(join(folder, output));
  const claim = await Claim.stake(folder, output);
  try {
    await claim.revoke((name) => isClaimOf(name, output));
    // What a short write has left may be another user's, and then cannot be removed.
    await claim.revoke((name) => !isClaimName(name)).catch(() => undefined);
    await work(claim);
  } catch (error) {
    throw claim.abandon(error);
  }
  claim.release();
}

/** Lets `produce` write a file or folder under a temporary name, then renames it, so that `path` is whole or absent. */
export const produceAtomically = (path: string, produce: (temporaryPath: string) => Promise<void>): Promise<void> =>
  claimOutput(dirname(path), basename(path), (claim) => claim.produceTree(path, produce));

/**
 * Lets `produce` write the files `names` in a temporary folder, then moves them into `folder`, in their order. A failure
 * to write leaves none of them, and what was there before stays as it was. `output` names the set, whatever its length.
 */
export const produceTogether = (
  folder: string,
  output: string,
  names: readonly string[],
  produce: (staging: string) => Promise<void>,
): Promise<void> => claimOutput(folder, output, (claim) => claim.produceTree(folder, produce, names));
