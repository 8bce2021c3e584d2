import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { addressLimit, describeLimit, LEAST_ADDRESS_SPACE, NO_TRAP_HANDLER } from '../support/address-space.js';
import { RunError } from '../support/errors.js';

const RELAUNCHED = 'TRUTHCAM_RELAUNCHED';
const PASSED_ON = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** How Node and native libraries end when an allocation fails. */
const CRASHES = ['SIGABRT', 'SIGTRAP', 'SIGSEGV', 'SIGILL', 'SIGBUS'];

/** In the process that `relaunch` started, ties its life to its parent's and returns true. */
export function adoptRelaunch(): boolean {
  if (!process.env[RELAUNCHED] || !process.channel) return false;
  delete process.env[RELAUNCHED];
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.channel.unref();
  return true;
}

/** Runs the command again in a Node that fits a limited address space, which only a flag at its start can arrange. */
export async function relaunch(): Promise<void> {
  const limit = describeLimit();
  if (addressLimit < LEAST_ADDRESS_SPACE)
    throw new RunError(`${limit} is too small: truthcam needs ${LEAST_ADDRESS_SPACE / 1e9} GB or more. Raise it.`);
  if (!process.allowedNodeEnvironmentFlags.has(NO_TRAP_HANDLER))
    throw new RunError(`Node ${process.versions.node} cannot work under ${limit}. Update Node, or lift the limit.`);
  const child = spawn(process.execPath, [NO_TRAP_HANDLER, ...process.execArgv, ...process.argv.slice(1)], {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    // glibc would reserve 64 MB for each thread.
    env: { MALLOC_ARENA_MAX: '2', ...process.env, [RELAUNCHED]: '1' },
  });
  const passOn = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const signal of PASSED_ON) process.on(signal, passOn);
  const [status, signal] = await once(child, 'exit');
  for (const passed of PASSED_ON) process.off(passed, passOn);
  if (CRASHES.includes(signal))
    throw new RunError(
      `Node was ended by ${signal}, most likely as memory ran out under ${limit}. Raise the limit, or use fewer workers or smaller images.`,
    );
  if (signal) process.kill(process.pid, signal);
  process.exitCode = status ?? 1;
}
