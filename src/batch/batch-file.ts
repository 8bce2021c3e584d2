import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { z } from 'zod';
import { refinement } from '../camera/spec.js';
import { Random } from '../math/random.js';
import { parseScene } from '../scene/scene.js';
import { readDataDocument } from '../support/document.js';
import { InputError, within } from '../support/errors.js';
import { formatCount, LIMITS } from '../support/limits.js';
import { resolveFrom } from '../support/read-file.js';
import { validate } from '../support/validate.js';
import { mapPaths, setSceneKey } from './scene-keys.js';

const BATCH_VERSION = 1;

const range = (bound: z.ZodNumber) =>
  z.tuple([bound, bound]).refine(([low, high]) => low <= high, 'must be [low, high].');

const drawSchema = z
  .strictObject({
    uniform: range(z.number()).optional(),
    logUniform: range(z.number().positive()).optional(),
    integer: range(z.int()).optional(),
    normal: z.tuple([z.number(), z.number().nonnegative()]).optional(),
    choice: z.array(z.unknown()).min(1).optional(),
  })
  .superRefine(
    refinement((draw) => {
      if (Object.keys(draw).length !== 1)
        throw new InputError('needs exactly one of uniform, logUniform, integer, normal and choice.');
    }),
  );

const batchSchema = z.strictObject({
  version: z.literal(BATCH_VERSION),
  scene: z.string().min(1),
  seed: z.int().default(0),
  sweep: z.record(z.string(), z.array(z.unknown()).min(1)).default({}),
  random: z.record(z.string(), drawSchema).default({}),
  repeat: z.int().min(1).default(1),
});

/** What sets a job apart from the others, by key. */
export type JobValues = Record<string, unknown>;

/** One scene of a batch, as plain data that can go to a thread or through a queue. */
export interface Job {
  index: number;
  /** As a scene file would hold it. */
  scene: unknown;
  /** Its paths are relative to this. */
  folder: string;
  /** Names it in messages. */
  place: string;
}

/** A batch's jobs. Each is made from its number alone, when it is wanted. */
export interface JobList {
  count: number;
  /** The same for the same batch. */
  digest: string;
  valuesOf(index: number): JobValues;
  /** What the job's manifest must hold under `settings`. Undefined for a scene that is not valid. */
  settingsOf(index: number): string | undefined;
}

export interface BatchFile extends Omit<JobList, 'settingsOf'> {
  jobOf(index: number): Job;
}

function draw(
  { uniform, logUniform, integer, normal, choice = [] }: z.output<typeof drawSchema>,
  random: Random,
): unknown {
  if (uniform) return random.between(...uniform);
  if (logUniform) return logUniform[0] * (logUniform[1] / logUniform[0]) ** random.uniform();
  if (integer) return integer[0] + random.index(integer[1] - integer[0] + 1);
  return normal ? normal[0] + normal[1] * random.normal() : choice[random.index(choice.length)];
}

/** A path in a batch file may be meant from there or from its scene. It is returned as the scene would write it. */
function pathFromScene(written: string, batchFolder: string, sceneFolder: string): string {
  const [fromBatch, fromScene] = [batchFolder, sceneFolder].map((folder) => resolveFrom(folder, written));
  if (fromBatch === fromScene || !existsSync(fromBatch)) return written;
  if (existsSync(fromScene))
    throw new InputError(`"${written}" exists beside both the batch and its scene. Rename one.`);
  return relative(sceneFolder, fromBatch).replaceAll('\\', '/');
}

/** Reads a batch file and its scene. The jobs' own values are not checked yet. */
export function readBatchFile(path: string): BatchFile {
  const { data, placeOf } = readDataDocument(path);
  const version = (data as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > BATCH_VERSION) {
    throw new InputError(
      `${placeOf(['version'])}: version: ${version} is newer than this truthcam, which reads version ${BATCH_VERSION}. Update truthcam.`,
    );
  }
  const batch = validate(batchSchema, data, placeOf);
  const { sweep, random, repeat, seed } = batch;
  const count = Object.values(sweep).reduce((product, values) => product * values.length, repeat);
  if (count > LIMITS.frames)
    throw new InputError(
      `${path}: ${formatCount(count)} jobs is past the limit of ${LIMITS.frames / 1e6} million. Sweep fewer values, or repeat less.`,
    );
  const twice = Object.keys(random).find((key) => Object.hasOwn(sweep, key));
  if (twice) throw new InputError(`${placeOf(['random', twice])}: ${twice} is both swept and random. Keep one.`);

  const batchFolder = dirname(resolve(path));
  const scenePath = within(`${placeOf(['scene'])}: scene`, () => resolveFrom(batchFolder, batch.scene));
  const base = within(`${placeOf(['scene'])}: scene`, () => readDataDocument(scenePath));
  const defaults = parseScene(base.data, base.placeOf);
  // Through JSON, so that what YAML's aliases made one object becomes several, and a key changes only its own.
  const sceneJson = JSON.stringify(base.data);
  const folder = dirname(scenePath);

  const valuesOf = (index: number): JobValues => {
    let stride = count;
    const swept = Object.entries(sweep).map(([key, values]) => {
      stride /= values.length;
      return [key, values[Math.floor(index / stride) % values.length]];
    });
    const drawn = Object.entries(random).map(([key, law]) => [key, draw(law, new Random(seed, index, key))]);
    const values = Object.fromEntries([...swept, ...drawn]);
    values.seed ??= new Random(seed, index, 'seed').index(2 ** 31);
    return values;
  };

  return {
    count,
    digest: createHash('sha256')
      .update(JSON.stringify([batch, sceneJson]))
      .digest('hex'),
    valuesOf,
    jobOf(index) {
      const scene = JSON.parse(sceneJson);
      for (const [key, value] of Object.entries(valuesOf(index))) {
        try {
          const lastName = key.split('.').findLast((part) => !/^\d+$/.test(part)) ?? '';
          setSceneKey(
            scene,
            defaults,
            key,
            mapPaths(value, lastName, (written) => pathFromScene(written, batchFolder, folder)),
          );
        } catch (error) {
          const section = Object.hasOwn(sweep, key) ? 'sweep' : 'random';
          throw error instanceof InputError
            ? new InputError(`${placeOf([section, key])}: ${section}: ${key}: ${error.message}`)
            : error;
        }
      }
      return { index, scene, folder, place: `${path}, job ${index}` };
    },
  };
}
