import { InputError } from '../../support/errors.js';
import type { LoadContext } from '../load-context.js';
import type { OpenObject } from '../load-object.js';
import type { ObjectSpec } from '../object-schema.js';

export async function openTarget(_spec: ObjectSpec, _context: LoadContext): Promise<OpenObject> {
  throw new InputError('targets are not supported.');
}
