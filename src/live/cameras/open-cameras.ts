import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { RenderOptions } from '../../dataset/render-scene.js';
import { loadScene, type Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';
import { Darkroom } from '../footage/darkroom.js';
import { FolderFootage } from '../footage/folder-footage.js';
import { SceneFootage } from '../footage/scene-footage.js';
import type { Feed } from './feed.js';
import { FootageFeed } from './footage-feed.js';
import { LiveRig } from './live-rig.js';
import type { PlaybackOptions } from './playback.js';
import { SequenceFeed } from './sequence-feed.js';

/** How `openCameras` plays its source. */
export interface LiveOptions
  extends PlaybackOptions,
    Pick<RenderOptions, 'renderer' | 'workers' | 'blender' | 'onWarning'> {
  /** A camcorder scenario, as a path or a preset's name. The rig then has one camera: the camcorder. */
  camcorder?: string;
  /** The camera to select, or the one that the camcorder films. For a camcorder the default is the first. */
  camera?: string | number;
}

export const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

async function loadCamcorder(reference: string, { onWarning }: LiveOptions) {
  const { loadScenario } = await import('../../camcorder/scenario-file.js');
  return { scenario: await loadScenario(reference, { onWarning }), ...(await import('./camcorder-feed.js')) };
}

async function openVideoFeed(path: string, options: LiveOptions): Promise<Feed> {
  const { camcorder, workers, onWarning } = options;
  const video = await (await import('../../formats/open-frames.js')).openFrames(path, { onWarning });
  const source = { ...video, name: basename(path) };
  if (camcorder === undefined) return SequenceFeed.open({ ...source, description: 'video file', catchesUp: true });
  const { scenario, openCamcorderFeed } = await loadCamcorder(camcorder, options);
  return openCamcorderFeed(scenario, source, { workers, onWarning });
}

async function openFootageFeed(source: Scene | string, options: LiveOptions): Promise<Feed> {
  const { camcorder, camera = 0, workers, onWarning } = options;
  const darkroom = new Darkroom(options);
  const close = (): Promise<void> => darkroom.close();
  try {
    const footage =
      typeof source === 'string' && isFolder(source)
        ? await FolderFootage.open(source)
        : await new SceneFootage(
            typeof source === 'string' ? await loadScene(source, options) : source,
            darkroom,
          ).prepare();
    const feed = new FootageFeed(footage, close);
    if (camcorder === undefined) return feed;
    const { index } = new LiveRig(feed, {}).camera(camera);
    const { scenario, filmedCamera, openCamcorderFeed } = await loadCamcorder(camcorder, options);
    return await openCamcorderFeed(scenario, filmedCamera(footage, index), { workers, onWarning, close });
  } catch (error) {
    await close();
    throw error;
  }
}

/**
 * Opens a scene, a scene file (.yaml, .yml, .json), an output folder, a video or an image sequence as live cameras.
 * @example
 * const rig = await openCameras('plate.yaml', { mode: 'lockstep' });
 * rig.start();
 * for await (const { left, right } of rig.frames()) track(left.image, right.image);
 * await rig.close();
 */
export async function openCameras(source: Scene | string, options: LiveOptions = {}): Promise<LiveRig> {
  const { mode = 'realtime', camera, camcorder } = options;
  if (mode !== 'realtime' && mode !== 'lockstep')
    throw new InputError(`mode must be realtime or lockstep, not ${JSON.stringify(mode)}.`);
  const isVideo = typeof source === 'string' && !/\.(ya?ml|json)$/i.test(source) && !isFolder(source);
  const rig = new LiveRig(await (isVideo ? openVideoFeed(source, options) : openFootageFeed(source, options)), options);
  try {
    if (camera !== undefined && camcorder === undefined) rig.select(camera);
    return rig;
  } catch (error) {
    await rig.close();
    throw error;
  }
}
