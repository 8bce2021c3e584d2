import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { endProcessTree } from '../../src/support/end-process.js';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a program that runs until the test ends, and resolves with the match once its output shows `ready`. */
export function startInBackground(context, [program, ...args], ready, options) {
  const child = spawn(program, args, { ...options, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  context.onTestFinished(async () => {
    endProcessTree(child);
    await closed;
  });
  let output = '';
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
        if (ready.test(output)) resolve(output.match(ready));
      });
    }
    closed.then(() => reject(new Error(`${args.join(' ')} ended before it was ready:\n${output}`)), reject);
  });
}

/** Runs a program without blocking the test's event loop, and returns its standard output. A failure throws. */
export async function runToEnd([program, ...args], options) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => stream.setEncoding('utf8').toArray());
  const [status] = await once(child, 'close');
  const [output, errors] = [(await stdout).join(''), (await stderr).join('')];
  if (status !== 0) throw new Error(`${[program, ...args].join(' ')}\nended with ${status}:\n${output}${errors}`);
  return output;
}
