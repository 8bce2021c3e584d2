import type { IncomingMessage, ServerResponse } from 'node:http';
import { InputError, messageOf } from '../../support/errors.js';
import { refusalOf, urlOf } from '../../support/loopback-access.js';
import { serveCameras } from './camera-routes.js';
import { Exchange, HttpError } from './exchange.js';
import { KEY_FOLDER, serveAsset, servePage } from './page-files.js';
import type { Showing } from './showing.js';
import { serveView } from './view-routes.js';
import type { ViewState } from './view-types.js';

function decodePart(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new InputError('the address has a % that is no escape. Write it as %25.');
  }
}

/** Answers a server's HTTP requests. */
export class Router {
  showing: Showing | undefined;
  /** Pages that follow the state, and whether each is owed the latest. */
  private readonly pages = new Map<ServerResponse, boolean>();

  constructor(private readonly token: string) {}

  /** Sends the state to every open page. */
  announce(): void {
    for (const page of this.pages.keys()) this.tell(page);
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('Cache-Control', 'no-store');
    response.setHeader('X-Content-Type-Options', 'nosniff');
    response.setHeader('Referrer-Policy', 'same-origin');
    response.setHeader('Cross-Origin-Resource-Policy', 'same-origin');
    try {
      const url = urlOf(request);
      const parts = url?.pathname.split('/').slice(1) ?? [];
      if (parts[0] === KEY_FOLDER) request.headers.authorization = `Bearer ${parts.splice(0, 2)[1]}`;
      const refusal = refusalOf(request, this.token);
      if (refusal) throw new HttpError(refusal.status, `${refusal.reason}. Use the URL that truthcam serve printed.`);
      if (!url) throw new HttpError(404, 'Not found.');
      await this.route(new Exchange(request, response, url.searchParams), parts.map(decodePart));
    } catch (error) {
      if (response.headersSent) return void response.destroy();
      const status = error instanceof HttpError ? error.status : error instanceof InputError ? 400 : 500;
      response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8' }).end(`${messageOf(error)}\n`);
    }
  }

  private async route(exchange: Exchange, [first, ...rest]: string[]): Promise<void> {
    if (first === 'cameras') return serveCameras(exchange, this.showing, rest, this.token);
    exchange.allow('GET');
    if (first === 'viewer' || first === 'three') return serveAsset(exchange, first, rest.join('/'));
    if (first === 'view') return serveView(exchange, this.showing, rest.join('/'));
    if (first === 'events') return this.follow(exchange.response);
    if (first || rest.length > 0) throw new HttpError(404, 'Not found.');
    servePage(exchange, this.token);
  }

  private follow(page: ServerResponse): void {
    page.writeHead(200, { 'Content-Type': 'text/event-stream' });
    page.on('close', () => this.pages.delete(page));
    page.on('drain', () => this.pages.get(page) && this.tell(page));
    this.tell(page);
  }

  private tell(page: ServerResponse): void {
    this.pages.set(page, page.writableNeedDrain);
    const state: ViewState = this.showing?.state ?? { revision: 0 };
    if (!page.writableNeedDrain) page.write(`data: ${JSON.stringify(state)}\n\n`);
  }
}
