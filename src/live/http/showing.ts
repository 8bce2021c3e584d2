import { basename, dirname, resolve } from 'node:path';
import { manifestPath } from '../../dataset/manifest.js';
import { buildScene, type Scene } from '../../scene/scene.js';
import { readDataDocument } from '../../support/document.js';
import { messageOf, type Warn } from '../../support/errors.js';
import { FileCache, fileStamp } from '../../support/file-cache.js';
import { Camcorders } from '../cameras/camcorders.js';
import { FootageFeed } from '../cameras/footage-feed.js';
import type { LiveCamera } from '../cameras/live-camera.js';
import { LiveRig } from '../cameras/live-rig.js';
import { isFolder } from '../cameras/open-cameras.js';
import type { CameraProperties } from '../cameras/properties.js';
import { Darkroom, type DarkroomOptions } from '../footage/darkroom.js';
import { FolderFootage } from '../footage/folder-footage.js';
import { SceneFootage } from '../footage/scene-footage.js';
import { Broadcast } from './broadcast.js';
import { shownPasses } from './pictures.js';
import type { ViewCamera, ViewScene, ViewState } from './view-types.js';

/** Files are polled, since editors save by renaming and watchers lose them then. */
const POLL_MS = 150;

interface Loaded {
  feed: FootageFeed;
  rig: LiveRig;
  /** Those that a change to reloads it, apart from its own. */
  files: readonly string[];
  warnings: readonly string[];
}

export function describeCamera({
  name,
  description,
  properties,
  settable,
}: LiveCamera): Omit<ViewCamera, 'hasCamcorder'> {
  // Clients enable a camera by connecting to it.
  const { enabled: _enabled, ...own } = properties;
  return { name, description, properties: own, settable: settable.filter((key) => key !== 'enabled') };
}

/** The scene or output folder that a server shows. It follows the files, and keeps the last good version. */
export class Showing {
  revision = 0;
  /** Set by `open`. */
  loaded!: Loaded;
  broadcast!: Broadcast;
  private error: string | undefined;
  private readonly darkroom: Darkroom;
  private readonly cache = new FileCache();
  private readonly closer = new AbortController();
  private readonly camcorderStreams = new Map<number, Promise<Broadcast>>();
  private openCamcorders: Camcorders | undefined;
  private readonly warn: Warn;
  private timer: NodeJS.Timeout | undefined;
  private reloading: Promise<void> | undefined;

  private constructor(
    private readonly source: Scene | string,
    private readonly options: DarkroomOptions,
    private readonly onChange: () => void,
  ) {
    this.darkroom = new Darkroom(options, (scene, message) => this.addWarning(scene, message));
    this.warn = options.onWarning ?? (() => undefined);
  }

  /** `signal` gives up the first load. */
  static async open(
    source: Scene | string,
    options: DarkroomOptions & { signal?: AbortSignal },
    onChange: () => void,
  ): Promise<Showing> {
    const showing = new Showing(source, options, onChange);
    const own = typeof source === 'string' ? (isFolder(source) ? manifestPath(source) : source) : undefined;
    const stamp = own && fileStamp(own);
    const giveUp = (): void => {
      showing.closer.abort(options.signal?.reason);
      void showing.darkroom.close();
    };
    options.signal?.addEventListener('abort', giveUp);
    try {
      showing.loaded = await showing.load();
      options.signal?.throwIfAborted();
    } catch (error) {
      await showing.darkroom.close();
      throw options.signal?.reason ?? error;
    } finally {
      options.signal?.removeEventListener('abort', giveUp);
    }
    showing.broadcast = new Broadcast(showing.loaded.rig, showing.warn);
    if (own && stamp) showing.watch(own, stamp);
    return showing;
  }

  get state(): ViewState {
    const { feed, rig, warnings } = this.loaded;
    const { maker, frames, fps, units, objects, passes, check } = feed.footage;
    const scene: ViewScene = {
      ...{ maker, frames, fps, units, objects, warnings, check },
      title: typeof this.source === 'string' ? basename(resolve(this.source)) : 'scene',
      cameras: rig.cameras.map((camera) => ({
        ...describeCamera(camera),
        hasCamcorder: feed.footage.hasCamcorder(camera.index),
      })),
      passes: shownPasses(feed.footage),
      hasMeshes: passes.includes('mesh'),
    };
    return { revision: this.revision, scene, error: this.error };
  }

  setProperties(camera: LiveCamera, changes: unknown): void {
    const { enabled } = camera.properties;
    const { footage } = this.loaded.feed;
    const isKeys = typeof changes === 'object' && changes !== null && !Array.isArray(changes);
    camera.set((isKeys ? { ...changes, enabled } : changes) as Partial<CameraProperties>);
    // A camcorder cannot change its source while it films.
    if (footage !== this.loaded.feed.footage) void this.closeCamcorders();
    this.revision++;
    this.onChange();
  }

  /** What the camcorder that the scene gives a camera makes of it. It starts on first use. */
  camcorderOf(camera: number): Promise<Broadcast> {
    const opening =
      this.camcorderStreams.get(camera) ??
      this.camcorders.openFeed(camera).then((feed) => new Broadcast(new LiveRig(feed, { loop: true }), this.warn));
    this.camcorderStreams.set(camera, opening);
    opening.catch(() => this.camcorderStreams.delete(camera));
    return opening;
  }

  get camcorders(): Camcorders {
    this.openCamcorders ??= new Camcorders(this.loaded.feed.footage, this.options);
    return this.openCamcorders;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.closer.abort();
    await Promise.all([this.broadcast.replace(), this.closeCamcorders(), this.darkroom.close(), this.reloading]);
  }

  /** Some faults, such as a black image, show only once a frame is made. */
  private addWarning(scene: Scene, message: string): void {
    const { loaded } = this;
    const footage = loaded?.feed.footage;
    const isShown = footage instanceof SceneFootage && footage.scene.stage.bodies === scene.stage.bodies;
    if (!isShown || loaded.warnings.includes(message)) return;
    loaded.warnings = [...loaded.warnings, message];
    this.onChange();
  }

  private async closeCamcorders(): Promise<void> {
    const [streams, camcorders] = [[...this.camcorderStreams.values()], this.openCamcorders];
    this.camcorderStreams.clear();
    this.openCamcorders = undefined;
    await Promise.allSettled([camcorders?.close(), ...streams.map(async (opening) => (await opening).replace())]);
  }

  private async load(): Promise<Loaded> {
    const { source } = this;
    const loaded = (feed: FootageFeed, files: readonly string[], warnings: readonly string[]): Loaded => ({
      ...{ feed, files, warnings },
      rig: new LiveRig(feed, { loop: true }),
    });
    if (typeof source === 'string' && isFolder(source)) {
      const footage = await FolderFootage.open(source);
      return loaded(new FootageFeed(footage), [], footage.manifest.warnings);
    }
    const scene = typeof source === 'string' ? await this.readScene(source) : source;
    const warnings = await this.darkroom.run(scene, 0, false, async ({ survey }) => survey.warnings);
    return loaded(new FootageFeed(new SceneFootage(scene, this.darkroom)), scene.files, warnings);
  }

  private readScene(path: string): Promise<Scene> {
    const { data, placeOf } = readDataDocument(path);
    return buildScene(data, dirname(resolve(path)), placeOf, this.closer.signal, this.cache, this.options.blender);
  }

  private watch(own: string, ownStamp: string): void {
    const stampOf = (path: string): string => {
      try {
        return fileStamp(path);
      } catch (error) {
        return messageOf(error);
      }
    };
    let read = new Map([[own, ownStamp]]);
    let lastSeen = '';
    this.timer = setInterval(() => {
      if (this.reloading) return;
      const now = new Map([own, ...this.loaded.files].map((path) => [path, stampOf(path)]));
      for (const [path, stamp] of now) if (!read.has(path)) read.set(path, stamp);
      // A file that is still being written is left until it rests.
      const isResting = lastSeen === String([...now.values()]);
      lastSeen = String([...now.values()]);
      if (!isResting || [...now].every(([path, stamp]) => read.get(path) === stamp)) return;
      read = now;
      this.reloading = this.reload().finally(() => {
        this.reloading = undefined;
      });
    }, POLL_MS);
  }

  private async reload(): Promise<void> {
    try {
      const next = await this.load();
      this.closer.signal.throwIfAborted();
      this.loaded = next;
      this.error = undefined;
      this.revision++;
      await Promise.all([this.broadcast.replace(next.rig), this.closeCamcorders()]);
    } catch (error) {
      if (this.closer.signal.aborted) return;
      this.error = messageOf(error);
      this.warn(`${this.error}\nThe last good scene stays.`);
    }
    this.onChange();
  }
}
