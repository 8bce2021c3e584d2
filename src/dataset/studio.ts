import type { Blender } from '../blender/launch.js';
import { isBuiltInDistortion } from '../camera/lens-registry.js';
import type { Stage } from '../scene/stage.js';
import { InputError } from '../support/errors.js';
import { createInlinePool, createThreadPool, defaultWorkerCount, type Pool } from '../support/pool.js';
import { ScratchBuffers } from '../support/scratch-buffers.js';
import { createWorker, type Task, type TaskResult } from './worker.js';

const MOST_WORKERS = 256;

/** The threads and the Blender that render. Each starts on first use, and serves any number of scenes, one at a time. */
export class Studio {
  readonly buffers = new ScratchBuffers();
  private readonly worker = createWorker();
  private readonly inline = createInlinePool(this.worker.work);
  private readonly threads: Pool<Task, TaskResult>;
  private launched: Promise<Blender> | undefined;

  /** With one worker, all is done on the calling thread. `blender` is a program as in TRUTHCAM_BLENDER, or one already connected. */
  constructor(
    workers: number = defaultWorkerCount(),
    private readonly blenderSource?: string | Blender,
  ) {
    if (!Number.isInteger(workers) || workers < 1 || workers > MOST_WORKERS) {
      throw new InputError(`workers must be a whole number from 1 to ${MOST_WORKERS}, not ${workers}.`);
    }
    this.threads = workers > 1 ? createThreadPool('dataset/worker.js', workers) : this.inline;
  }

  /** A lens model of the user's own exists only on the thread that registered it. */
  poolFor({ cameras }: Stage): Pool<Task, TaskResult> {
    return cameras.every(({ distortion }) => isBuiltInDistortion(distortion.model)) ? this.threads : this.inline;
  }

  async blender(signal?: AbortSignal): Promise<Blender> {
    const source = this.blenderSource;
    if (typeof source === 'object') return source;
    this.launched ??= import('../blender/launch.js').then(({ launchBlender }) =>
      launchBlender({ program: source, signal }),
    );
    return this.launched;
  }

  /** Ends the Blender that was launched, as after a failure. The next use launches another. */
  async dropBlender(): Promise<void> {
    const launched = this.launched?.catch(() => undefined);
    this.launched = undefined;
    await (await launched)?.close();
  }

  async close(): Promise<void> {
    this.worker.release();
    await Promise.all([this.dropBlender(), this.threads.close()]);
  }
}
