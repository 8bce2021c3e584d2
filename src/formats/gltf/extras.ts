import type { Property } from '@gltf-transform/core';
import type { z } from 'zod';
import { InputError } from '../../support/errors.js';
import { validate } from '../../support/validate.js';

const VERSION = 1;

/** What glTF has no place for rides in `extras.truthcam`. */
export const extrasOf = (data: object): Record<string, unknown> => ({ truthcam: { version: VERSION, ...data } });

export function readExtras<Schema extends z.ZodType>(owner: Property, schema: Schema): z.output<Schema> | undefined {
  const data = owner.getExtras()?.truthcam as { version?: unknown } | undefined;
  if (!data) return undefined;
  const place = `extras.truthcam of "${owner.getName()}"`;
  if (Number(data.version) > VERSION)
    throw new InputError(
      `${place}: version ${data.version} is newer than this truthcam, which reads version ${VERSION}. Update truthcam.`,
    );
  return validate(schema, data, () => place);
}
