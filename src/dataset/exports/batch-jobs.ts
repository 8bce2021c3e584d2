import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError, messageOf, type Warn } from '../../support/errors.js';
import { readText } from '../../support/text.js';
import { readManifest, SCRIPT_DIGEST } from '../manifest.js';
import { Run } from './run.js';

const listSchema = z.object({
  digest: z.string(),
  jobs: z.array(z.object({ values: z.record(z.string(), z.unknown()), settings: z.string().optional() })),
});

type Listed = z.output<typeof listSchema>['jobs'][number];

/** A batch's finished job, which is checked as it is opened. */
interface BatchJob {
  folder: string;
  open(): Promise<Run>;
}

function readList(path: string): z.output<typeof listSchema> {
  const text = readText(path, Infinity);
  try {
    return listSchema.parse(JSON.parse(text));
  } catch (error) {
    const cause = error instanceof SyntaxError ? messageOf(error) : 'it lists no jobs';
    throw new InputError(`${path} is not as truthcam wrote it (${cause}). Run the batch again with --overwrite.`);
  }
}

/** What a run records under a batch's key. Rectifying changes its cameras, and then they tell nothing. */
function recordedValue({ manifest, cameras }: Run, key: string): unknown {
  if (key === 'seed' || key === 'frames' || key === 'fps') return manifest[key];
  if (key === 'renderer.samples') return manifest.renderer.samples;
  const [, which, name] = key.match(/^cameras\.(.+)\.intrinsics\.(fx|fy|cx|cy)$/) ?? [];
  const camera = cameras.find((each) => each.name === which) ?? cameras[Number(which)];
  const [first, second] = cameras;
  const mayBeRectified = second?.intrinsics.fy === first.intrinsics.fy && first.distortion.model === 'none';
  return mayBeRectified ? undefined : camera?.intrinsics[name as 'fx'];
}

/** How a run differs from its entry in batch.json. A script's values are only labels. */
function differenceOf(run: Run, { values, settings }: Listed, isScript: boolean): string | undefined {
  if (settings && settings === run.manifest.settings) return undefined;
  for (const [key, listed] of isScript ? [] : Object.entries(values)) {
    const found = recordedValue(run, key);
    if (found !== undefined && found !== listed) return `it has ${key} = ${found}, and batch.json lists ${listed}`;
  }
  return settings && run.manifest.settings ? 'its scene or renderer is not the one that batch.json lists' : undefined;
}

/** The finished jobs in a batch's folder. One that is not the batch's own is refused. */
export function listBatchJobs(root: string, warn: Warn): BatchJob[] {
  const { digest, jobs } = readList(join(root, 'batch.json'));
  const isScript = digest === SCRIPT_DIGEST;
  const finished = readdirSync(root)
    .filter((name) => /^\d{6}$/.test(name) && readManifest(join(root, name))?.complete)
    .sort();
  if (finished.length === 0) throw new InputError(`${root} has no finished job. Run the batch first.`);
  const refuse = (name: string, reason: string): never => {
    throw new InputError(
      `${join(root, name)} is not a job of this batch: ${reason}. Run the batch again with --overwrite.`,
    );
  };
  const unlisted = finished.filter((name) => Number(name) >= jobs.length);
  if (unlisted.length > 0) {
    // A script lists its jobs only as it ends.
    if (!isScript) refuse(unlisted[0], `batch.json lists only ${jobs.length}`);
    warn(`batch.json does not list ${unlisted.length} of the jobs, which may be another script's. Let the script end.`);
  }
  const missing = jobs.length - (finished.length - unlisted.length);
  if (missing > 0) warn(`${missing} of the batch's ${jobs.length} jobs are not finished, and are left out.`);
  return finished.map((name) => ({
    folder: join(root, name),
    async open() {
      const run = await Run.open(join(root, name), name);
      const listed = jobs.at(Number(name));
      const difference = listed && differenceOf(run, listed, isScript);
      return difference ? refuse(name, difference) : run;
    },
  }));
}
