import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { createToken, refusalOf, urlOf } from '../support/loopback-access.js';
import { Connection, POLICY_VIOLATION } from './connection.js';
import { decodeMessage, encodeMessage } from './envelope.js';
import { helloSchema, PROTOCOL_VERSION } from './protocol.js';

/** Takes WebSocket upgrades at /bridge from any of our HTTP servers, and hands on each client that greets properly. */
export class Bridge {
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: 2 ** 31 - 1, perMessageDeflate: false });

  constructor(
    private readonly token: string,
    private readonly onConnection: (connection: Connection) => void,
  ) {}

  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    stream.on('error', () => stream.destroy());
    const refusal =
      refusalOf(request, this.token) ??
      (urlOf(request)?.pathname === '/bridge' ? undefined : { status: 404, reason: 'Not Found' });
    if (refusal)
      stream.end(`HTTP/1.1 ${refusal.status} ${refusal.reason}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`, () =>
        stream.destroy(),
      );
    else this.sockets.handleUpgrade(request, stream, head, (socket) => this.greet(socket));
  }

  close(): void {
    for (const socket of this.sockets.clients) socket.terminate();
  }

  private greet(socket: WebSocket): void {
    // ws closes the socket itself after an error; without a listener, the error would end the process.
    socket.on('error', () => undefined);
    socket.once('message', (data, isBinary) => {
      let hello: ReturnType<typeof helloSchema.parse>;
      try {
        hello = helloSchema.parse(decodeMessage(data as Buffer, isBinary));
      } catch {
        socket.close(POLICY_VIOLATION, 'Malformed message: the first must be a hello');
        return;
      }
      if (hello.protocol !== PROTOCOL_VERSION) {
        socket.close(
          POLICY_VIOLATION,
          `The server speaks protocol ${PROTOCOL_VERSION}, the add-on ${hello.protocol}. Install the add-on of this truthcam.`,
        );
        return;
      }
      socket.send(encodeMessage({ type: 'welcome', protocol: PROTOCOL_VERSION }));
      this.onConnection(new Connection(socket, hello.blender));
    });
  }
}

export interface BridgeServer {
  port: number;
  token: string;
  close(): Promise<void>;
}

/** A server for the bridge alone, on a free loopback port. */
export async function startBridgeServer(onConnection: (connection: Connection) => void): Promise<BridgeServer> {
  const token = createToken();
  const bridge = new Bridge(token, onConnection);
  const server = createServer((request, response) =>
    response.writeHead(refusalOf(request, token)?.status ?? 404).end(),
  );
  server.on('upgrade', (request, stream, head) => bridge.upgrade(request, stream, head));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    token,
    async close() {
      bridge.close();
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
