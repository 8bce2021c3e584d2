import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { SceneSpec } from '../scene/schema.js';
import { RunError } from '../support/errors.js';
import { FileCache, fileStamp } from '../support/file-cache.js';
import { packageVersion } from '../support/package-files.js';
import { inputFileSize } from '../support/read-file.js';

const fileDigests = new FileCache(4096);

async function digestOf(file: string): Promise<string> {
  const hash = createHash('sha256').update(`${inputFileSize(file)}\n`);
  for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 })) hash.update(chunk);
  return hash.digest('hex');
}

const settingsOf = (spec: SceneSpec, engine: string): object => ({
  ...spec,
  $schema: undefined,
  renderer: { ...spec.renderer, engine },
});

/** Names a scene as it is written, without its files. A batch lists this for each job, and the job's manifest repeats it. */
export const digestSettings = (written: SceneSpec, engine: string = written.renderer.engine): string =>
  createHash('sha256')
    .update(JSON.stringify(settingsOf(written, engine)))
    .digest('hex')
    .slice(0, 16);

/**
 * Names a run's inputs, so that frames of different inputs are never mixed in one folder.
 * Files count by their content, so a copy of the inputs elsewhere has the same fingerprint.
 */
export async function takeFingerprint(spec: SceneSpec, engine: string, files: readonly string[]): Promise<string> {
  const hash = createHash('sha256').update(JSON.stringify([packageVersion(), settingsOf(spec, engine)]));
  for (const file of files)
    hash.update(
      await fileDigests.get(
        file,
        () => digestOf(file),
        () => [file],
      ),
    );
  return hash.digest('hex');
}

/** An input was saved again while it was in use. */
export class InputChanged extends RunError {}

/** Notices a file that changes. Result steps are read as they are needed, and a batch's jobs one by one, so it would matter. */
export class InputWatch {
  private readonly stamps = new Map<string, string>();

  /** Remembers the files that are new to it, and throws if any other has changed. */
  check(files: readonly string[]): void {
    for (const file of files) {
      const stamp = fileStamp(file);
      if ((this.stamps.get(file) ?? stamp) !== stamp)
        throw new InputChanged(`${file} changed during the run, so it has stopped. Run it again with --overwrite.`);
      this.stamps.set(file, stamp);
    }
  }
}
