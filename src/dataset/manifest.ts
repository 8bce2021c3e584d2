import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { writeAtomically } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { readText } from '../support/text.js';

export const MANIFEST_VERSION = 1;

/** A manifest may come from someone else, and `--overwrite` deletes what it lists, so no path may leave the folder. */
const innerPath = z
  .string()
  .refine((path) => path.split('/').every((part) => /^[^\\:]+$/.test(part) && !/^\.+$/.test(part)));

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
  frames: z.int().min(1),
  fps: z.number(),
  seed: z.number(),
  cameras: z.array(z.object({ name: innerPath, size: z.tuple([z.int(), z.int()]) })),
  objects: z.array(z.object({ name: innerPath, triangles: z.int(), vertices: z.int() })),
  passes: z.array(z.string()),
  precision: z.enum(['float32', 'float64']),
  renderer: z.object({ engine: z.enum(['builtin', 'blender']), samples: z.int(), blender: z.string().optional() }),
  truthcam: z.string(),
  fingerprint: z.string(),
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

export const writeManifest = (folder: string, manifest: Manifest): Promise<void> =>
  writeAtomically(manifestPath(folder), `${JSON.stringify(manifest, null, 2)}\n`);

/** The manifest of an output folder, or undefined if it has none of ours. */
export function readManifest(folder: string): Manifest | undefined {
  const path = manifestPath(folder);
  if (!existsSync(path)) return undefined;
  let data: { format?: unknown; version?: unknown } | null;
  try {
    data = JSON.parse(readText(path));
  } catch {
    return undefined;
  }
  if (data?.format === 'truthcam-output' && Number(data.version) > MANIFEST_VERSION) {
    throw new InputError(
      `${path}: version ${data.version} is newer than this truthcam, which reads version ${MANIFEST_VERSION}. Update truthcam.`,
    );
  }
  return manifestSchema.safeParse(data).data;
}

/** The folder of a batch's job. */
export const jobName = (job: number): string => String(job).padStart(6, '0');
