import { isIP } from 'node:net';
import { Redis, ReplyError } from 'ioredis';
import { InputError, messageOf, RunError, type Warn } from '../support/errors.js';

/** The name changes with the form of its jobs, so that a worker never takes one that it would misread. */
export const QUEUE_NAME = 'truthcam-1';

/** This key lasts while a batch waits for jobs in the folder `out`. A worker that cannot run them writes its reason there. */
export const noticeKey = (out: string): string => `bull:${QUEUE_NAME}:notice:${out}`;

/** ioredis limits the wait for a socket, but not for an answer, which another program's port never gives. */
const ANSWER_MS = 10_000;

/**
 * ioredis would read a URL more loosely: `REDISS://` without TLS, a database that is no number as 0, and a query as any of
 * its options. A stray `/` or `#` in a password would make a host of what comes before it.
 */
function optionsOf(text: string) {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isPlain = url?.host && /^(\/\d*)?(\?family=[046])?$/.test(url.pathname + url.search + url.hash);
  if (url && isPlain && /^rediss?:$/.test(url.protocol)) {
    const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
    try {
      return {
        host,
        port: Number(url.port || 6379),
        db: Number(url.pathname.slice(1)),
        family: Number(url.searchParams.get('family')),
        username: decodeURIComponent(url.username) || undefined,
        password: decodeURIComponent(url.password) || undefined,
        // Hosted servers share an address, and need their name in the handshake.
        tls: url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined,
      };
    } catch {
      // A % that starts no escape gets the message below.
    }
  }
  throw new InputError(
    'the queue must be a URL such as redis://127.0.0.1:6379 or rediss://user:password@host:6380/0. ' +
      'In a password, write % as %25, / as %2F, ? as %3F and # as %23.',
  );
}

/** What Redis itself answered, if that is the error: it is full, read-only, or forbids a command. */
export const refusalOf = (error: unknown): string | undefined =>
  error instanceof ReplyError
    ? `Redis refuses the queue's commands (${messageOf(error).split(' script: ')[0]}). It must be writable, with free memory and rights to the keys bull:*.`
    : undefined;

/** Connects now, or says why not. A connection that is lost later is made again for as long as it takes. */
export async function connectRedis(url: string, warn: Warn | undefined): Promise<Redis> {
  const options = optionsOf(url);
  // The URL may hold a password, so only its host is ever shown.
  const { host } = new URL(url);
  let [hasConnected, isLost, lastError] = [false, false, ''];
  const redis = new Redis({
    ...options,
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
    // Where the database does not exist, connecting alone would go on in database 0.
    const answer = redis.connect().then(() => (options.db > 0 ? redis.select(options.db) : redis.ping()));
    await unlessAborted<unknown>(answer, AbortSignal.timeout(ANSWER_MS));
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
