import type { z } from 'zod';
import type { Connection } from '../../blender/connection.js';
import type { RunOptions } from '../../support/progress.js';
import { validate } from '../../support/validate.js';

export interface CallContext extends Required<RunOptions> {
  connection: Connection;
}

export type Call = (input: unknown, context: CallContext) => Promise<object>;

/** A call whose arguments are checked before it runs. */
export function defineCall<Schema extends z.ZodType>(
  schema: Schema,
  run: (input: z.output<Schema>, context: CallContext) => Promise<object>,
): Call {
  return async (input, context) =>
    run(
      validate(schema, input, () => 'the sidebar'),
      context,
    );
}
