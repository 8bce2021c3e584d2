import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

const FRAMES_AHEAD = 3;
/** No system takes a much longer path for a socket. */
const LONGEST_SOCKET_PATH = 100;

/** Cuts a program's output into frames of one length, a few ahead of the reader, in memory that is used again. */
export class FramePipe {
  /** Frames that the reader is done with. */
  readonly spares: Uint8Array[] = [];
  private readonly ready: Uint8Array[] = [];
  private filling: Uint8Array;
  private filled = 0;
  private stream?: Readable;
  private hasEnded = false;
  private wake = (): void => undefined;

  constructor(private readonly length: number) {
    this.filling = new Uint8Array(length);
  }

  private count(bytes: number): void {
    this.filled += bytes;
    if (this.filled < this.length) return;
    if (this.ready.push(this.filling) >= FRAMES_AHEAD) this.stream?.pause();
    [this.filling, this.filled] = [this.spares.pop() ?? new Uint8Array(this.length), 0];
    this.wake();
  }

  private watch(stream: Readable): void {
    this.stream = stream;
    // After an error it closes, and the program's exit says what went wrong.
    stream.on('error', () => undefined);
    stream.on('close', () => {
      this.hasEnded = true;
      this.wake();
    });
  }

  /**
   * A socket for the program to write to. What comes through it lands in the frames directly, where a child's own
   * pipe would make a hundred buffers for each. Undefined where there is none to be had; then use `readFrom`.
   */
  async openSocket(): Promise<Socket | undefined> {
    if (process.platform === 'win32') return undefined;
    const server = createServer({ pauseOnConnect: true });
    let folder: string | undefined;
    try {
      folder = mkdtempSync(join(tmpdir(), 'truthcam-'));
      const path = join(folder, 'frames');
      if (Buffer.byteLength(path) > LONGEST_SOCKET_PATH) return undefined;
      await once(server.listen(path), 'listening');
      const callback = (bytes: number): boolean => {
        this.count(bytes);
        return true;
      };
      const reader = connect({ path, onread: { buffer: () => this.filling.subarray(this.filled), callback } });
      const [[writer]] = await Promise.all([once(server, 'connection'), once(reader, 'connect')]);
      this.watch(reader);
      return writer;
    } catch {
      return undefined;
    } finally {
      server.close();
      if (folder) rmSync(folder, { recursive: true, force: true });
    }
  }

  readFrom(stream: Readable): void {
    this.watch(stream);
    stream.on('data', (chunk: Buffer) => {
      for (let used = 0; used < chunk.length; ) {
        const copied = chunk.copy(this.filling, this.filled, used);
        used += copied;
        this.count(copied);
      }
    });
  }

  /** The next frame, or undefined after the last. */
  async next(): Promise<Uint8Array | undefined> {
    if (this.ready.length <= FRAMES_AHEAD) this.stream?.resume();
    while (this.ready.length === 0 && !this.hasEnded) await new Promise<void>((settle) => (this.wake = settle));
    return this.ready.shift();
  }

  close(): void {
    this.stream?.destroy();
  }
}
