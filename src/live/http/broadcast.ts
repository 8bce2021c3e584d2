import type { ServerResponse } from 'node:http';
import { messageOf, type Warn } from '../../support/errors.js';
import type { LiveFrame } from '../cameras/feed.js';
import type { LiveRig } from '../cameras/live-rig.js';
import { encodeJpeg } from './pictures.js';

const BOUNDARY = 'truthcam-frame';

async function partOf({ image, format, index, timestamp }: LiveFrame): Promise<Buffer> {
  const jpeg = await encodeJpeg(image, format);
  const headers = `Content-Type: image/jpeg\r\nContent-Length: ${jpeg.length}\r\nX-Frame: ${index}\r\nX-Timestamp: ${timestamp}`;
  return Buffer.concat([Buffer.from(`--${BOUNDARY}\r\n${headers}\r\n\r\n`), jpeg, Buffer.from('\r\n')]);
}

/** Sends a rig's cameras as MJPEG. It runs only those that have clients, and encodes each frame once. */
export class Broadcast {
  /** Each with its camera's name. */
  private readonly clients = new Map<ServerResponse, string>();
  /** By camera: frames that a client missed because it had not read the one before. */
  private readonly missed = new Map<string, number>();

  constructor(
    private rig: LiveRig,
    private readonly warn: Warn,
  ) {}

  statsOf(camera: string): { clients: number; dropped: number; missed: number } {
    const clients = [...this.clients.values()].filter((name) => name === camera).length;
    return { clients, dropped: this.rig.dropped, missed: this.missed.get(camera) ?? 0 };
  }

  add(camera: string, response: ServerResponse): void {
    if (response.destroyed) return;
    // Players of network cameras expect a plain body that ends with the connection.
    response.useChunkedEncodingByDefault = false;
    response.writeHead(200, { 'Content-Type': `multipart/x-mixed-replace; boundary=${BOUNDARY}`, Connection: 'close' });
    response.flushHeaders();
    this.clients.set(response, camera);
    response.on('close', () => this.clients.delete(response) && this.steer());
    this.steer();
  }

  /** Closes the rig. Clients go on with the next one's camera of the same name, if there is one. */
  async replace(next?: LiveRig): Promise<void> {
    const closing = this.rig.close();
    this.dismiss((camera) => !next?.cameras.some(({ name }) => name === camera));
    this.rig = next ?? this.rig;
    this.steer();
    await closing;
  }

  private dismiss(isGone: (camera: string) => boolean): void {
    for (const [response, camera] of this.clients) {
      if (!isGone(camera)) continue;
      this.clients.delete(response);
      response.destroy();
    }
  }

  private steer(): void {
    const { rig } = this;
    if (rig.state === 'closed') return;
    rig.select(...new Set(this.clients.values()));
    if (this.clients.size === 0) rig.stop();
    else if (rig.state === 'stopped') {
      rig.start();
      this.send(rig).catch((error) => {
        this.warn(`The streams stopped: ${messageOf(error)}`);
        this.dismiss(() => true);
        this.steer();
      });
    }
  }

  private async send(rig: LiveRig): Promise<void> {
    for await (const frames of rig.frames()) {
      await Promise.all(
        Object.values(frames).map(async (frame) => {
          // A client that joins a later run must not get a frame of this one.
          const clients = [...this.clients].filter(([, camera]) => camera === frame.camera);
          const part = await partOf(frame);
          for (const [response, camera] of clients) {
            if (response.writableNeedDrain) this.missed.set(camera, (this.missed.get(camera) ?? 0) + 1);
            else if (!response.destroyed) response.write(part);
          }
        }),
      );
    }
  }
}
