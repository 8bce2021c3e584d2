import { fork } from 'node:child_process';
import { once } from 'node:events';
import { dirname } from 'node:path';
import { afterAll } from 'vitest';
import { packagePath } from '../../src/support/package-files.js';

/** The marks of an internal error, or of a value that was never checked, in a message. */
const LEAK =
  /\bundefined\b|\[object |Cannot (read|set|convert)|is not (a function|iterable)|call stack|Invalid (typed )?array|allocation failed|out of bounds|outside the bounds/;
const LONGEST_MESSAGE = 4000;

let child = null;
afterAll(() => child?.kill('SIGKILL'));

async function start() {
  child = fork(packagePath('test/robustness/reader-process.mjs'), {
    execArgv: ['--max-old-space-size=768'],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  await once(child, 'message');
}

function ask(request, seconds) {
  return new Promise((resolve) => {
    const finish = (answer) => {
      clearTimeout(guard);
      child.off('message', finish).off('exit', onExit);
      resolve(answer);
    };
    const onExit = (code, signal) => finish({ fault: `the reader died (${signal ?? code})`, isLost: true });
    const guard = setTimeout(() => finish({ fault: `no answer in ${seconds} s`, isLost: true }), 1000 * seconds);
    child.on('message', finish).on('exit', onExit).send(request);
  });
}

function faultOfRefusal(refusal, path) {
  if (!refusal.includes(dirname(path))) return `the refusal names no file: ${refusal.slice(0, 300)}`;
  if (refusal.length > LONGEST_MESSAGE) return `the refusal is too long: ${refusal.slice(0, 300)}`;
  return LEAK.test(refusal) ? `the refusal is unclear: ${refusal}` : undefined;
}

/**
 * Runs one of readers.mjs on a file, in a process that is capped in time and memory. The answer has `fault` if a cap
 * was passed, the result is unsound, or the error is anything but a clear refusal; else `refusal`, or `result`.
 */
export async function readCapped(reader, path, { seconds = 60, megabytes = 256, wantsResult = false } = {}) {
  if (!child) await start();
  const { isLost, bytes, result, ...answer } = await ask({ reader, path, wantsResult }, seconds);
  const isGreedy = bytes > megabytes * 2 ** 20;
  if (isLost || isGreedy) {
    child.kill('SIGKILL');
    child = null;
  }
  if (isGreedy) answer.fault ??= `it took ${Math.round(bytes / 2 ** 20)} MB of memory`;
  if (answer.refusal) answer.fault ??= faultOfRefusal(answer.refusal, path);
  return { ...answer, result: result && JSON.parse(result) };
}
