import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { RunError } from '../support/errors.js';
import { fileStamp } from '../support/file-cache.js';
import { packageVersion } from '../support/package-files.js';
import { inputFileSize } from '../support/read-file.js';

/** Names a run's inputs, so that frames of different inputs are never mixed in one folder. */
export interface Fingerprint {
  digest: string;
  /** Throws if a file has changed since the digest was taken. Result steps are read as they are needed, so it would matter. */
  checkUnchanged(): void;
}

/** Files count by their content, so a copy of the inputs elsewhere has the same fingerprint. */
export async function takeFingerprint(settings: unknown, files: readonly string[]): Promise<Fingerprint> {
  const stamps = files.map(fileStamp);
  const hash = createHash('sha256').update(JSON.stringify([packageVersion(), settings]));
  for (const file of files) {
    hash.update(`\n${inputFileSize(file)}\n`);
    for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 })) hash.update(chunk);
  }
  return {
    digest: hash.digest('hex'),
    checkUnchanged() {
      const changed = files.find((file, i) => fileStamp(file) !== stamps[i]);
      if (changed)
        throw new RunError(`${changed} changed during the run, so it has stopped. Run it again with --overwrite.`);
    },
  };
}
