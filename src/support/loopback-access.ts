import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export const createToken = (): string => randomBytes(24).toString('base64url');

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** A request's URL, or undefined if it has none that parses. */
export const urlOf = (request: IncomingMessage): URL | undefined =>
  URL.canParse(request.url ?? '', 'http://127.0.0.1') ? new URL(request.url ?? '', 'http://127.0.0.1') : undefined;

/**
 * Why a request to one of our loopback servers is refused, or undefined if it may pass. Any web page can aim a request
 * at loopback, so `Host` and `Origin` must be the server's own, and the token must come in the query or as a bearer.
 */
export function refusalOf(request: IncomingMessage, token: string): { status: 401 | 403; reason: string } | undefined {
  const hosts = ['127.0.0.1', 'localhost'].map((name) => `${name}:${request.socket.localPort}`);
  const { host = '', origin, authorization } = request.headers;
  if (!hosts.includes(host.toLowerCase())) return { status: 403, reason: 'Foreign Host' };
  if (origin !== undefined && !hosts.some((own) => origin.toLowerCase() === `http://${own}`))
    return { status: 403, reason: 'Foreign Origin' };
  const given = authorization?.match(/^Bearer (.+)$/i)?.[1] ?? urlOf(request)?.searchParams.get('token') ?? '';
  return timingSafeEqual(digest(given), digest(token)) ? undefined : { status: 401, reason: 'Missing or wrong token' };
}
