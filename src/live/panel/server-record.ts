import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataFolder } from '../../blender/find-blender.js';

/**
 * Leaves a server's port and token where Blender's sidebar looks for them, readable by this user alone.
 * Returns the function that takes the record away, which also runs when the process exits.
 */
export function recordServer(port: number, token: string): () => void {
  const folder = join(dataFolder(), 'servers');
  const path = join(folder, `${port}.json`);
  const draft = `${path}.${process.pid}.tmp`;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(draft, JSON.stringify({ version: 1, port, token, pid: process.pid }), { mode: 0o600 });
  renameSync(draft, path);
  const remove = (): void => {
    process.off('exit', remove);
    rmSync(path, { force: true });
  };
  process.on('exit', remove);
  return remove;
}
