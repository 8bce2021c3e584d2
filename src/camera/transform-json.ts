import { z } from 'zod';
import { InputError } from '../support/errors.js';
import { validate } from '../support/validate.js';
import type { Distortion } from './distortion.js';
import { Extrinsic } from './extrinsic.js';
import { Intrinsic } from './intrinsic.js';
import { createDistortion } from './lens-registry.js';

const transformSchema = z.strictObject({
  version: z.literal(1, { error: 'must be 1. A later version needs a newer truthcam.' }),
  kind: z.enum(['extrinsic', 'distortion', 'intrinsic']),
  model: z.string(),
  parameters: z.array(z.number()),
  constants: z.array(z.number()).default([]),
});

/** The transform that `toJSON` described, from the parsed JSON. */
export function transformFromJson(json: unknown): Extrinsic | Distortion | Intrinsic {
  const { kind, model, parameters, constants } = validate(transformSchema, json, () => 'transform');
  if (kind === 'distortion') return createDistortion({ model, parameters, constants });
  const transform =
    kind === 'intrinsic'
      ? new Intrinsic({ fx: 1, fy: 1, cx: 0, cy: 0 }).withParameters(parameters)
      : new Extrinsic([0, 0, 0], [0, 0, 0], model === 'orthographic' ? model : undefined).withParameters(parameters);
  if (transform.model !== model || constants.length > 0) {
    throw new InputError(
      `transform: no ${kind} model "${model}" has ${parameters.length} parameters and ${constants.length} constants.`,
    );
  }
  return transform;
}
