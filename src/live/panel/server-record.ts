import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataFolder } from '../../blender/find-blender.js';
import { codeOf } from '../../support/errors.js';

function removeRecord(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // On Windows the sidebar may be reading it. The next server clears it away.
  }
}

function isOfEndedServer(path: string): boolean {
  try {
    process.kill(JSON.parse(readFileSync(path, 'utf8')).pid, 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/**
 * Leaves a server's port and token where Blender's sidebar looks for them, readable by this user alone.
 * Returns the function that takes the record away, which also runs when the process exits.
 */
export function recordServer(port: number, token: string): () => void {
  const folder = join(dataFolder(), 'servers');
  const path = join(folder, `${port}.json`);
  const draft = `${path}.${process.pid}.tmp`;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // Windows ends a server without notice, and its sidebar would wait for an answer from each one that ever ran.
  const records = readdirSync(folder).map((name) => join(folder, name));
  records.filter(isOfEndedServer).forEach(removeRecord);
  writeFileSync(draft, JSON.stringify({ version: 1, port, token, pid: process.pid }), { mode: 0o600 });
  renameSync(draft, path);
  const remove = (): void => {
    process.off('exit', remove);
    removeRecord(path);
  };
  process.on('exit', remove);
  return remove;
}
