import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Scene } from '../scene/scene.js';
import { codeOf, RunError } from '../support/errors.js';
import { createToken } from '../support/loopback-access.js';
import type { DarkroomOptions } from './footage/darkroom.js';
import { Router } from './http/router.js';
import { Showing } from './http/showing.js';
import { PanelHost } from './panel/panel-host.js';

/** What `startServer` shows, and where it listens. */
export interface ServerOptions extends DarkroomOptions {
  /** A scene; or the path of a scene file or an output folder, which is reloaded when it changes. */
  scene?: Scene | string;
  /** The default, 0, takes a free one. */
  port?: number;
  /** Gives up while the scene is first loaded. A running server ends with `close`. */
  signal?: AbortSignal;
}

/** A running server. */
export interface Server {
  /** With the token. */
  url: string;
  close(): Promise<void>;
}

/** Starts the loopback server of `truthcam serve`: the viewer, the cameras' streams and the bridge for Blender's sidebar. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const { scene, port = 0, onWarning = () => undefined } = options;
  const token = createToken();
  const router = new Router(token);
  if (scene !== undefined) router.showing = await Showing.open(scene, options, () => router.announce());
  const panel = new PanelHost(token, onWarning);
  const server = createServer((request, response) => void router.handle(request, response));
  server.on('upgrade', (request, stream, head) => panel.bridge.upgrade(request, stream, head));
  await once(server.listen(port, '127.0.0.1'), 'listening').catch(async (error) => {
    await router.showing?.close();
    if (codeOf(error) !== 'EADDRINUSE' && codeOf(error) !== 'EACCES') throw error;
    throw new RunError(`Port ${port} is in use or not allowed. Choose another with --port.`, { cause: error });
  });
  const address = server.address() as AddressInfo;
  panel.announce(address.port);
  return {
    url: `http://127.0.0.1:${address.port}/?token=${token}`,
    async close() {
      await panel.close();
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await Promise.all([closed, router.showing?.close()]);
    },
  };
}
