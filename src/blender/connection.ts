import type { WebSocket } from 'ws';
import { decodeMessage, encodeMessage } from './envelope.js';
import { BlenderError, ConnectionLost, RequestFailed } from './errors.js';
import { answerSchema, type CallMessage, type CallReply, RESULTS, type Requests, type Result } from './protocol.js';

export const POLICY_VIOLATION = 1008;

export interface RequestOptions {
  signal?: AbortSignal;
  onProgress?: (fraction: number) => void;
  /** How many seconds of silence this request may add to the usual allowance, for its size. */
  extraSeconds?: number;
}

interface Pending {
  settle(value: unknown): void;
  reject(error: unknown): void;
  onProgress?: (fraction: number) => void;
  silence: NodeJS.Timeout;
}

/** How long Blender may be silent, in seconds, before it counts as stalled. */
export function silenceAllowed(): number {
  const seconds = Number(process.env.TRUTHCAM_BLENDER_TIMEOUT);
  return seconds > 0 ? Math.min(seconds, 1e6) : 45;
}

export const stalled = (seconds: number): BlenderError =>
  new BlenderError(
    `Blender gave no sign of life for ${Math.round(seconds)} s, so it was stopped. If it is only slow, set TRUTHCAM_BLENDER_TIMEOUT to more seconds.`,
  );

/** The server's end of a welcomed bridge connection. */
export class Connection {
  /** Resolves with the reason when the connection has ended. */
  readonly ended: Promise<Error>;
  /** Takes the calls that the sidebar makes of the server. */
  onCall: ((message: CallMessage) => void) | undefined;
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;
  private failure: Error | undefined;
  private announceEnd: (reason: Error) => void = () => undefined;

  constructor(
    private readonly socket: WebSocket,
    readonly blenderVersion: string,
  ) {
    this.ended = new Promise((resolve) => {
      this.announceEnd = resolve;
    });
    socket.on('message', (data, isBinary) => {
      try {
        this.receive(answerSchema.parse(decodeMessage(data as Buffer, isBinary)));
      } catch {
        socket.close(POLICY_VIOLATION, 'Malformed message');
        this.end(new BlenderError('Blender sent a malformed message. Its add-on may be of another truthcam version.'));
      }
    });
    socket.on('close', () => this.end(new ConnectionLost('The connection to Blender was lost.')));
  }

  request<Type extends keyof Requests>(
    type: Type,
    body: Requests[Type],
    options: RequestOptions = {},
  ): Promise<Result<Type>> {
    const { signal, onProgress, extraSeconds = 0 } = options;
    const id = ++this.lastId;
    let cancel = (): void => undefined;
    return new Promise<Result<Type>>((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.failure) throw this.failure;
      const message = encodeMessage({ type, id, ...body });
      const seconds = silenceAllowed() + extraSeconds + message.length / 2e6;
      const silence = setTimeout(() => this.close(stalled(seconds)), 1000 * seconds);
      this.pending.set(id, {
        settle: (value) => resolve(RESULTS[type].parse(value) as Result<Type>),
        reject,
        onProgress,
        silence,
      });
      cancel = () => {
        this.socket.send(encodeMessage({ type: 'cancel', id }));
        reject(signal?.reason);
      };
      signal?.addEventListener('abort', cancel);
      this.socket.send(message);
    }).finally(() => {
      signal?.removeEventListener('abort', cancel);
      clearTimeout(this.pending.get(id)?.silence);
      this.pending.delete(id);
    });
  }

  reply(message: CallReply): void {
    if (!this.failure) this.socket.send(encodeMessage(message));
  }

  close(reason: Error = new BlenderError('The connection to Blender is closed.')): void {
    this.end(reason);
    this.socket.terminate();
  }

  private receive(answer: ReturnType<typeof answerSchema.parse>): void {
    if (answer.type === 'call' || answer.type === 'abort') {
      if (!this.onCall) throw new Error('this server takes no calls');
      this.onCall(answer);
      return;
    }
    // Requests wait their turn, so any word from Blender shows that none is stalled.
    for (const { silence } of this.pending.values()) silence.refresh();
    const request = this.pending.get(answer.id);
    if (answer.type === 'result') request?.settle(answer.value);
    else if (answer.type === 'error')
      request?.reject(new RequestFailed(`Blender failed: ${answer.message.slice(0, 2000)}`));
    else if (answer.fraction !== null) request?.onProgress?.(answer.fraction);
  }

  private end(reason: Error): void {
    this.failure ??= reason;
    for (const request of this.pending.values()) request.reject(this.failure);
    this.announceEnd(this.failure);
  }
}
