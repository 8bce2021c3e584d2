import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { InputError } from '../../support/errors.js';

const LARGEST_BODY_BYTES = 16_384;

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A request that has passed the token check, and its response. */
export class Exchange {
  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly query: URLSearchParams,
  ) {}

  allow(...methods: string[]): void {
    if (methods.includes(this.request.method ?? '')) return;
    this.response.setHeader('Allow', methods.join(', '));
    throw new HttpError(405, `Use ${methods.join(' or ')}.`);
  }

  /** A whole number of the query, from 0 to below `count`. */
  index(name: string, count: number, fallback?: number): number {
    const text = this.query.get(name) ?? String(fallback ?? '');
    if (/^\d+$/.test(text) && Number(text) < count) return Number(text);
    throw new InputError(`${name} must be a whole number from 0 to ${count - 1}, not "${text}".`);
  }

  async readJson(): Promise<unknown> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.request) {
      size += chunk.length;
      if (size <= LARGEST_BODY_BYTES) chunks.push(chunk);
    }
    if (size > LARGEST_BODY_BYTES)
      throw new HttpError(413, `The body is past the limit of ${LARGEST_BODY_BYTES} bytes.`);
    try {
      return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
    } catch {
      throw new InputError('the body must be JSON, such as {"gain": 6}.');
    }
  }

  send(type: string, body: string | Uint8Array, headers: OutgoingHttpHeaders = {}): void {
    this.response
      .writeHead(200, { 'Content-Type': type, 'Content-Length': Buffer.byteLength(body), ...headers })
      .end(body);
  }

  sendJson(data: unknown): void {
    this.send('application/json', JSON.stringify(data));
  }
}
