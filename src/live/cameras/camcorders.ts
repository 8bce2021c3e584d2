import type { StoredImage } from '../../image/image.js';
import { InputError } from '../../support/errors.js';
import { Turns } from '../../support/turns.js';
import type { DarkroomOptions } from '../footage/darkroom.js';
import { FolderFootage } from '../footage/folder-footage.js';
import type { CamcorderClock, Footage } from '../footage/footage.js';
import type { SceneFootage } from '../footage/scene-footage.js';
import { SequenceFeed } from './sequence-feed.js';

/** One camera's camcorded frames. */
interface Recording {
  clock: CamcorderClock;
  openFeed(): Promise<SequenceFeed>;
  image(index: number): Promise<StoredImage>;
  close?(): Promise<void>;
}

async function storedRecording(footage: FolderFootage, camera: number): Promise<Recording> {
  const clock = footage.camcorderClock(camera);
  const { fps, frames: count } = clock;
  const { name, sensor: levels } = footage.cameras[camera];
  const image = (index: number): Promise<StoredImage> => footage.camcordedImage(camera, index);
  async function* frames() {
    for (let i = 0; i < count; i++) yield { image: await image(i), time: i / fps, until: (i + 1) / fps };
  }
  const sequence = { name, fps, levels, frames, description: 'camcorder', duration: count / fps, catchesUp: true };
  return { clock, image, openFeed: () => SequenceFeed.open(sequence) };
}

async function liveRecording(footage: SceneFootage, camera: number, options: DarkroomOptions): Promise<Recording> {
  const { workers, onWarning } = options;
  const { loadScenario } = await import('../../camcorder/scenario-file.js');
  const { camcorderClock, filmedCamera, openCamcorderFeed } = await import('./camcorder-feed.js');
  const { camcorder = '' } = footage.cameras[camera];
  const scenario = await loadScenario(camcorder, { folder: footage.scene.folder, onWarning });
  const filmed = filmedCamera(footage, camera);
  const clock = await camcorderClock(scenario, filmed);
  const openFeed = (): Promise<SequenceFeed> => openCamcorderFeed(scenario, filmed, { workers, onWarning });
  // Gain depends on every earlier frame, so single frames come from a feed of their own that goes on from the last.
  let stills: SequenceFeed | undefined;
  let isClosed = false;
  const turns = new Turns();
  const image = (index: number): Promise<StoredImage> =>
    turns.take(async () => {
      if (!isClosed) stills ??= await openFeed();
      const take = isClosed ? undefined : await stills?.take(index / clock.fps, 0);
      if (!take) throw new InputError('the scene has changed. Ask again.');
      return take.frames[0].image;
    });
  const close = async (): Promise<void> => {
    isClosed = true;
    await stills?.close();
    // It may have been opening.
    await turns.take(async () => stills?.close());
  };
  return { clock, openFeed, image, close };
}

/** What the cameras' camcorders make of some footage: read from a folder, or filmed as it is asked for. */
export class Camcorders {
  private readonly recordings = new Map<number, Promise<Recording>>();

  constructor(
    private readonly footage: Footage,
    private readonly options: DarkroomOptions = {},
  ) {}

  async openFeed(camera: number): Promise<SequenceFeed> {
    return (await this.recordingOf(camera)).openFeed();
  }

  /** The camcorded frame under way in the middle of a clean one, or else the nearest. A camcorder may have another rate. */
  async during(camera: number, frame: number): Promise<{ index: number; image: StoredImage }> {
    const recording = await this.recordingOf(camera);
    const { frames, fps, start, source } = recording.clock;
    const index = Math.min(Math.max(Math.floor(((frame + 0.5) / source.fps - start) * fps), 0), frames - 1);
    return { index, image: await recording.image(index) };
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.recordings.values()].map(async (opening) => (await opening).close?.()));
  }

  private recordingOf(camera: number): Promise<Recording> {
    const { footage, recordings } = this;
    const opening =
      recordings.get(camera) ??
      (footage instanceof FolderFootage
        ? storedRecording(footage, camera)
        : liveRecording(footage as SceneFootage, camera, this.options));
    recordings.set(camera, opening);
    opening.catch(() => recordings.delete(camera));
    return opening;
  }
}
