import { statSync } from 'node:fs';
import { resolve } from 'node:path';

/** The same for every name of one file or folder, through links or letter case. Undefined where there is none. */
export function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    // Some network drives number no files.
    return ino === 0n ? resolve(path) : `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** Whether two paths lead to one file or folder that exists. */
export function isSameFile(a: string, b: string): boolean {
  const identity = identityOf(a);
  return identity !== undefined && identity === identityOf(b);
}
