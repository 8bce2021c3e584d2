import { type ChildProcess, spawnSync } from 'node:child_process';
import { THIS_PLATFORM } from './platform.js';
import { findProgramOn } from './programs.js';

/**
 * Ends a child at once, with all that it has started: a program is often a script or a package manager's shim around
 * the real one. Except on Windows, the child must have been started `detached`, to lead a process group.
 */
export function endProcessTree(child: ChildProcess, platform = THIS_PLATFORM): void {
  if (child.pid === undefined) return;
  if (platform.name !== 'win32') {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // All have ended already.
    }
    return;
  }
  // Windows soon gives an ended process's number to another.
  if (child.exitCode !== null || child.signalCode !== null) return;
  const taskkill = findProgramOn(platform, `${platform.env.SystemRoot ?? 'C:\\Windows'}\\System32\\taskkill`);
  if (taskkill) spawnSync(taskkill, ['/pid', String(child.pid), '/t', '/f'], { stdio: 'ignore', windowsHide: true });
  child.kill('SIGKILL');
}
