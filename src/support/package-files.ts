import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** The path of a file that ships with the package. It is the same whether this code runs from src/ or dist/. */
export const packagePath = (...parts: string[]): string => join(root, ...parts);

let version: string | undefined;

export function packageVersion(): string {
  version ??= JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version as string;
  return version;
}
