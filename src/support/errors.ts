/** Bad input. The message names the file, the place and the mend; the command line prints it and exits with 2. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A failure outside the input, such as a full disk or a Blender that died, with a message meant for the user. */
export class RunError extends Error {
  override name = 'RunError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Runs `action`, and puts `place` (a file, a key) in front of the message of any InputError from it. */
export function within<T>(place: string, action: () => T): T {
  const rethrow = (error: unknown): never => {
    throw error instanceof InputError ? new InputError(`${place}: ${error.message}`, { cause: error }) : error;
  };
  try {
    const result = action();
    return result instanceof Promise ? (result.catch(rethrow) as T) : result;
  } catch (error) {
    return rethrow(error);
  }
}

/** Receives a warning: something the user should know, although the work goes on. */
export type Warn = (message: string) => void;

/** Passes each message on once, and an empty one never. */
export function onlyNewWarnings(warn: Warn | undefined): (message: string | null | undefined) => void {
  const given = new Set<string>();
  return (message) => {
    if (!message || given.has(message)) return;
    given.add(message);
    warn?.(message);
  };
}
