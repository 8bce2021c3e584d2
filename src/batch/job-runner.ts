import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputChanged, InputWatch } from '../dataset/fingerprint.js';
import type { Engine } from '../dataset/frame-maker.js';
import { frameFile } from '../dataset/manifest.js';
import { OtherRun } from '../dataset/output-folder.js';
import { renderInStudio } from '../dataset/render-scene.js';
import { smallJpeg } from '../dataset/report/previews.js';
import { Studio } from '../dataset/studio.js';
import { buildScene } from '../scene/scene.js';
import { explainAllocation } from '../support/address-space.js';
import { Claim, ClaimLost } from '../support/claim.js';
import { codeOf, InputError, messageOf } from '../support/errors.js';
import { FileCache } from '../support/file-cache.js';
import { Turns } from '../support/turns.js';
import type { Job } from './batch-file.js';
import { BatchFolder } from './batch-folder.js';

const THUMBNAIL_SIDE = 192;

/** A job, and where and how to render it. */
export interface JobOrder extends Job {
  /** The batch's folder. */
  out: string;
  /** The name of the batch's claim on it. A job whose batch has lost that writes nothing. */
  claim: string;
  /** Differs each time that a batch is started. */
  runId: string;
  renderer?: Engine;
  /** Whether a run of other inputs in the job's folder is replaced. */
  overwrite: boolean;
}

type FailureKind = 'input' | 'run' | 'fatal' | 'lost';

export interface JobOutcome {
  warnings: string[];
  /** `input`: trying again cannot help. `fatal`: nor can going on with other jobs. `lost`: the folder is another run's. */
  failure?: { cause: string; kind: FailureKind };
}

export interface JobRunner {
  /** How many jobs it can run at once. */
  readonly lanes: number;
  /** Rejects only when aborted. */
  run(order: JobOrder, signal: AbortSignal | undefined, onProgress: (fraction: number) => void): Promise<JobOutcome>;
  close(): Promise<void>;
}

function failureKind(error: unknown): FailureKind {
  if (error instanceof ClaimLost) return 'lost';
  // Going on would put new jobs beside old ones that no longer match.
  if (error instanceof OtherRun) return 'fatal';
  if (error instanceof InputError) return 'input';
  const isOutOfSpace = ['ENOSPC', 'EDQUOT', 'EROFS'].includes(codeOf((error as Error | undefined)?.cause) ?? '');
  return isOutOfSpace || error instanceof InputChanged ? 'fatal' : 'run';
}

/** Renders jobs one at a time from this thread. Threads, Blender, meshes and textures carry over from each to the next. */
export class LocalRunner implements JobRunner {
  readonly lanes = 1;
  private readonly studio: Studio;
  private readonly cache = new FileCache();
  private readonly turns = new Turns();
  private watched = { runId: '', watch: new InputWatch() };

  constructor(
    private readonly workers: number | undefined,
    private readonly blender?: string,
  ) {
    this.studio = new Studio(workers, blender);
  }

  async run(
    order: JobOrder,
    signal: AbortSignal | undefined,
    onProgress: (fraction: number) => void,
  ): Promise<JobOutcome> {
    const { index, runId, renderer, overwrite } = order;
    const folder = new BatchFolder(order.out);
    const batch = new Claim(order.out, order.claim);
    const warnings: string[] = [];
    if (this.watched.runId !== runId) this.watched = { runId, watch: new InputWatch() };
    try {
      const out = folder.jobFolder(index);
      const options = {
        out,
        renderer,
        overwrite,
        signal,
        workers: this.workers,
        onWarning: (message: string) => warnings.push(message),
      };
      const { name, sensor } = await this.turns.take(async () => {
        signal?.throwIfAborted();
        batch.check();
        const scene = await buildScene(order.scene, order.folder, () => order.place, signal, this.cache, this.blender);
        await renderInStudio(
          scene,
          this.studio,
          { ...options, onProgress: ({ done, total }) => onProgress(done / total) },
          { watch: this.watched.watch, batch },
        );
        return scene.cameras[0];
      });
      if (!existsSync(folder.thumbnail(index))) {
        await batch.write(
          folder.thumbnail(index),
          await smallJpeg(join(out, name, 'image', frameFile(0, 'png')), sensor.bits, THUMBNAIL_SIDE),
        );
      }
      return { warnings };
    } catch (error) {
      signal?.throwIfAborted();
      await this.studio.dropBlender();
      const cause = batch.isHeld ? explainAllocation(error) : new ClaimLost(order.out);
      return { warnings, failure: { cause: messageOf(cause), kind: failureKind(cause) } };
    }
  }

  close(): Promise<void> {
    return this.studio.close();
  }
}
