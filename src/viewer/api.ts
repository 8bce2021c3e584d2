import type { Legend } from '../live/http/view-types.js';

/** The server has moved on, and will say to what. */
class Outdated extends Error {}

export interface Picture {
  bitmap: ImageBitmap;
  legend: Legend;
}

type Query = Record<string, string | number>;

export const cameraPath = (name: string): string => `cameras/${encodeURIComponent(name)}`;

export async function request(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, init);
  if (response.status === 204) throw new Outdated();
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

/** Asks about one revision of the scene. */
export class SceneApi {
  constructor(readonly revision: number) {}

  async json<T>(what: string, query: Query): Promise<T> {
    return (await this.ask(what, query)).json();
  }

  async bytes(what: string, query: Query = {}): Promise<ArrayBuffer> {
    return (await this.ask(what, query)).arrayBuffer();
  }

  async picture(query: Query): Promise<Picture> {
    const response = await this.ask('picture', query);
    const legend = JSON.parse(decodeURIComponent(response.headers.get('X-Legend') ?? ''));
    return { bitmap: await createImageBitmap(await response.blob(), { colorSpaceConversion: 'none' }), legend };
  }

  private ask(what: string, query: Query): Promise<Response> {
    const pairs = Object.entries({ ...query, revision: this.revision }).map(([key, value]) => [key, String(value)]);
    return request(`view/${what}?${new URLSearchParams(pairs)}`);
  }
}

/** Wraps a job so that one runs at a time, and any number of calls meanwhile run it once more. */
export function oneAtATime(job: () => Promise<void>, onError: (error: unknown) => void): () => Promise<void> {
  let running: Promise<void> | undefined;
  let isWanted = false;
  const drain = async (): Promise<void> => {
    while (isWanted) {
      isWanted = false;
      await job().catch((error) => error instanceof Outdated || onError(error));
    }
    running = undefined;
  };
  return () => {
    isWanted = true;
    running ??= drain();
    return running;
  };
}
