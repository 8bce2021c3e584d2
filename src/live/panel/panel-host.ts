import { Bridge } from '../../blender/bridge-server.js';
import type { Connection } from '../../blender/connection.js';
import { messageOf, type Warn } from '../../support/errors.js';
import { answerCalls } from './answer-calls.js';
import { recordServer } from './server-record.js';

/** The part of a server that Blender's sidebar talks to. */
export class PanelHost {
  readonly bridge: Bridge;
  private readonly sessions = new Set<Promise<void>>();
  private removeRecord: (() => void) | undefined;

  constructor(
    private readonly token: string,
    private readonly warn: Warn,
  ) {
    this.bridge = new Bridge(token, (connection) => this.serve(connection));
  }

  /** Lets the sidebar find the server, once it listens. */
  announce(port: number): void {
    try {
      this.removeRecord = recordServer(port, this.token);
    } catch (error) {
      this.warn(`Blender's sidebar will not find this server (${messageOf(error)}). Set TRUTHCAM_HOME to a folder.`);
    }
  }

  async close(): Promise<void> {
    this.removeRecord?.();
    this.bridge.close();
    await Promise.all(this.sessions);
  }

  private serve(connection: Connection): void {
    const session = answerCalls(connection).then(() => void this.sessions.delete(session));
    this.sessions.add(session);
  }
}
