import { dirname } from 'node:path';
import { z } from 'zod';
import { readShownImage } from '../formats/image-sequence.js';
import type { StoredImage } from '../image/image.js';
import { parseDataFile } from '../support/document.js';
import { InputError, within } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { resolveFrom } from '../support/read-file.js';
import { readTextFile } from '../support/text.js';
import { validate } from '../support/validate.js';
import { isConvex, NO_LENS, type Point } from './geometry.js';

const VERSION = 1;

const side = z.int().min(1).max(LIMITS.imageSide);
const size = z.tuple([side, side]);
const coefficient = z.number().min(-1000).max(1000).default(0);
const coordinate = z.number().min(-1e7).max(1e7);
const point = z.tuple([coordinate, coordinate]);

const transformationSchema = z.strictObject({
  version: z.literal(VERSION),
  description: z.string().optional(),
  display: size,
  camera: size,
  lens: z
    .strictObject({ k1: coefficient, k2: coefficient, k3: coefficient, p1: coefficient, p2: coefficient })
    .default(NO_LENS),
  background: z.string().min(1).optional(),
  loop: z.boolean().default(false),
  poses: z
    .array(
      z.strictObject({
        time: z.number().default(0),
        corners: z
          .tuple([point, point, point, point])
          .refine(isConvex, 'must enclose a convex area. Give top left, top right, bottom right, bottom left.'),
      }),
    )
    .min(1)
    .superRefine((poses, context) => {
      const index = poses.findIndex(({ time }, i) => i > 0 && time <= poses[i - 1].time);
      if (index > 0)
        context.addIssue({ code: 'custom', path: [index, 'time'], message: 'must be after the one before.' });
    }),
});

/** Where a camera sees a display's corners, at one time or at many. `docs/camcorder-fit.md` describes it. */
export type Transformation = z.output<typeof transformationSchema>;

export interface LoadedTransformation {
  transformation: Transformation;
  backgroundPath?: string;
  background?: StoredImage;
}

function parse(path: string): Transformation {
  const { text, isGuessed } = readTextFile(path);
  if (!/^\s*\{/.test(text)) {
    const fault = text.trim() === '' ? 'is empty' : 'does not start with "{"';
    throw new InputError(
      `${path}: this is no transformation file of truthcam's, which is JSON: it ${fault}. Mend it, or measure one with camcord-fit.`,
    );
  }
  const { data, placeOf } = parseDataFile({ text, isGuessed }, path);
  const { version } = data as { version?: unknown };
  if (typeof version === 'number' && version > VERSION) {
    throw new InputError(
      `${path}: version ${version} is newer than this truthcam reads (${VERSION}). Update truthcam.`,
    );
  }
  return validate(transformationSchema, data, placeOf);
}

export async function readTransformation(path: string, withBackground = false): Promise<LoadedTransformation> {
  const transformation = parse(path);
  const { background } = transformation;
  if (!withBackground || background === undefined) return { transformation };
  return within(`${path}: background`, async () => {
    const backgroundPath = resolveFrom(dirname(path), background);
    return { transformation, backgroundPath, background: await readShownImage(backgroundPath) };
  });
}

/** JSON with one pose on each line. */
export function formatTransformation({ poses, ...rest }: Transformation): string {
  const fields = Object.entries(rest).flatMap(([key, value]) =>
    value === undefined ? [] : `  "${key}": ${JSON.stringify(value)},\n`,
  );
  return `{\n${fields.join('')}  "poses": [\n${poses.map((pose) => `    ${JSON.stringify(pose)}`).join(',\n')}\n  ]\n}\n`;
}

/** The display's corners at a time: linear between poses, and beyond them held or, with `loop`, repeated. */
export function cornersAt({ poses, loop }: Transformation, seconds: number): Point[] {
  const [start, end] = [poses[0].time, poses[poses.length - 1].time];
  const period = end - start;
  if (period === 0) return poses[0].corners;
  const time = loop
    ? seconds - period * Math.floor((seconds - start) / period)
    : Math.min(Math.max(seconds, start), end);
  let [low, high] = [0, poses.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (poses[middle].time <= time) low = middle;
    else high = middle;
  }
  const [before, after] = [poses[low], poses[high]];
  const fraction = (time - before.time) / (after.time - before.time);
  return before.corners.map(([x, y], i) => [
    x + fraction * (after.corners[i][0] - x),
    y + fraction * (after.corners[i][1] - y),
  ]);
}
