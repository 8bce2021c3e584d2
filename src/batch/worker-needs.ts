import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { findBlender } from '../blender/find-blender.js';
import { messageOf } from '../support/errors.js';
import { packageVersion } from '../support/package-files.js';
import type { JobOrder } from './job-runner.js';

export const needsSchema = z.object({ release: z.string(), needsBlender: z.boolean(), namesFiles: z.boolean() });

/** What a batch asks of the machines that take its jobs. */
export type WorkerNeeds = z.infer<typeof needsSchema>;

/** Why this machine cannot run a job that another may. */
export function whatIsLacking({ out, folder }: JobOrder, needs: WorkerNeeds): string | undefined {
  if (needs.release !== packageVersion())
    return `it has truthcam ${packageVersion()}, and the batch ${needs.release}. Install the same on every machine.`;
  const unseen = (path: string): string => `it cannot see ${path}. Every machine must have that at the same path.`;
  // Otherwise the frames would land on this machine's own disk, and the batch would count them as done.
  if (!existsSync(join(out, 'batch.json'))) return unseen(out);
  if (needs.namesFiles && !existsSync(folder)) return unseen(folder);
  try {
    if (needs.needsBlender && !findBlender()) return 'it has no Blender. Run "truthcam blender install" there.';
  } catch (error) {
    return messageOf(error);
  }
  return undefined;
}
