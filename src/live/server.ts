import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Scene } from '../scene/scene.js';
import { codeOf, RunError, type Warn } from '../support/errors.js';
import { createToken, refusalOf } from '../support/loopback-access.js';
import { PanelHost } from './panel/panel-host.js';

export interface ServerOptions {
  scene?: Scene;
  /** The default, 0, takes a free one. */
  port?: number;
  onWarning?: Warn;
}

export interface Server {
  /** With the token. */
  url: string;
  close(): Promise<void>;
}

/** Starts the loopback server of `truthcam serve`. */
export async function startServer({ port = 0, onWarning = () => undefined }: ServerOptions = {}): Promise<Server> {
  const token = createToken();
  const panel = new PanelHost(token, onWarning);
  const server = createServer((request, response) =>
    response.writeHead(refusalOf(request, token)?.status ?? 404).end(),
  );
  server.on('upgrade', (request, stream, head) => panel.bridge.upgrade(request, stream, head));
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error) => {
    if (codeOf(error) !== 'EADDRINUSE' && codeOf(error) !== 'EACCES') throw error;
    throw new RunError(`Port ${port} is in use or not allowed. Choose another with --port.`, { cause: error });
  });
  const address = server.address() as AddressInfo;
  panel.announce(address.port);
  return {
    url: `http://127.0.0.1:${address.port}/?token=${token}`,
    async close() {
      await panel.close();
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
