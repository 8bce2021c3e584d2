import { join } from 'node:path';
import { z } from 'zod';
import { cameraSchema } from '../camera/spec.js';
import type { Claim } from '../support/claim.js';
import { parseDataFile } from '../support/document.js';
import { InputError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { readTextFile, type TextFile } from '../support/text.js';
import { validate } from '../support/validate.js';

export const MANIFEST_VERSION = 1;

/** A manifest may come from someone else, and `--overwrite` deletes what it lists, so no path may leave the folder. */
const innerPath = z
  .string()
  .refine(
    (path) => path.split('/').every((part) => /^[^\\:\0]+$/.test(part) && !/^\.+$/.test(part)),
    'must be a path inside the folder.',
  );

const seriesSchema = z.object({
  folder: innerPath,
  extension: z.string().regex(/^[a-z0-9]+$/),
  count: z.int().min(0).max(LIMITS.frames),
});

const manifestSchema = z.object({
  format: z.literal('truthcam-output'),
  version: z.literal(MANIFEST_VERSION),
  complete: z.boolean(),
  units: z.enum(['m', 'mm']),
  frames: z.int().min(1).max(LIMITS.frames),
  fps: z.number().positive(),
  seed: z.number(),
  cameras: z.array(z.object({ name: innerPath, size: cameraSchema.shape.size })),
  objects: z.array(z.object({ name: innerPath, triangles: z.int().min(0), vertices: z.int().min(0) })),
  passes: z.array(z.string()),
  precision: z.enum(['float32', 'float64']),
  renderer: z.object({ engine: z.enum(['builtin', 'blender']), samples: z.int(), blender: z.string().optional() }),
  truthcam: z.string(),
  fingerprint: z.string(),
  settings: z.string().optional(),
  /** How many pixels are false in `trusted`, once a run that has that pass is complete. */
  untrusted: z.int().min(0).optional(),
  warnings: z.array(z.string()),
  files: z.array(innerPath),
  series: z.array(seriesSchema),
});

/** An output folder's manifest.json. */
export type Manifest = z.output<typeof manifestSchema>;

/** Files `folder/000000.extension` and so on. */
export type Series = z.output<typeof seriesSchema>;

export const frameFile = (frame: number, extension: string): string => `${String(frame).padStart(6, '0')}.${extension}`;

export const manifestPath = (folder: string): string => join(folder, 'manifest.json');

export const writeManifest = (claim: Claim, manifest: Manifest): Promise<void> =>
  claim.write(manifestPath(claim.folder), `${JSON.stringify(manifest, null, 2)}\n`);

/** The manifest of an output folder, or undefined if it has none of ours. One of ours that is damaged is refused. */
export function readManifest(folder: string): Manifest | undefined {
  const path = manifestPath(folder);
  let file: TextFile;
  try {
    file = readTextFile(path);
  } catch {
    return undefined;
  }
  if (!/"format"\s*:\s*"truthcam-output"/.test(file.text)) return undefined;
  const mend = (message: string): InputError =>
    new InputError(`${message}\nThe manifest is damaged. Copy the folder again, or render into a new one.`);
  let version: unknown;
  try {
    const { data, placeOf } = parseDataFile(file, path);
    version = (data as { version?: unknown } | null)?.version;
    if (typeof version !== 'number' || version <= MANIFEST_VERSION) return validate(manifestSchema, data, placeOf);
  } catch (error) {
    throw error instanceof InputError ? mend(error.message) : error;
  }
  throw new InputError(
    `${path}: version ${version} is newer than this truthcam, which reads version ${MANIFEST_VERSION}. Update truthcam.`,
  );
}

/** In batch.json. A script's jobs cannot be known in advance, so all scripts share this, and each job's own inputs are compared. */
export const SCRIPT_DIGEST = 'made by a script';

/** The folder of a batch's job. */
export const jobName = (job: number): string => String(job).padStart(6, '0');
