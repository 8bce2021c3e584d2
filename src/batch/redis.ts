import { Redis } from 'ioredis';
import { InputError, messageOf, RunError, type Warn } from '../support/errors.js';

/** The name changes with the form of its jobs, so that a worker never takes one that it would misread. */
export const QUEUE_NAME = 'truthcam-1';

/** Connects now, or says why not. A connection that is lost later is made again for as long as it takes. */
export async function connectRedis(url: string, warn: Warn | undefined): Promise<Redis> {
  if (!URL.canParse(url) || !/^rediss?:$/.test(new URL(url).protocol) || !new URL(url).host) {
    throw new InputError(
      'the queue must be a URL such as redis://127.0.0.1:6379 or rediss://user:password@host:6380/0.',
    );
  }
  // The URL may hold a password, so only its host is ever shown.
  const { host } = new URL(url);
  let [hasConnected, isLost, lastError] = [false, false, ''];
  const redis = new Redis(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (attempt) => (hasConnected ? Math.min(100 * attempt, 2000) : null),
  });
  redis.on('error', (error) => {
    lastError = messageOf(error) || String((error as NodeJS.ErrnoException).code);
  });
  redis.on('reconnecting', () => {
    if (!isLost) warn?.(`Redis at ${host} is away. Waiting for it to come back.`);
    isLost = true;
  });
  redis.on('ready', () => {
    isLost = false;
  });
  try {
    await redis.connect();
    await redis.ping();
  } catch (error) {
    redis.disconnect();
    throw new RunError(
      `Cannot use Redis at ${host} (${lastError || messageOf(error)}). Start it, or check the URL. One machine needs no queue.`,
    );
  }
  hasConnected = true;
  return redis;
}

/** Settles as `work` does, or rejects as soon as the signal aborts: a command waits for ever while Redis is away. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
    if (signal?.aborted) abort();
  });
}
