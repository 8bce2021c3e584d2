import { type CamcordFramesOptions, camcordFrames, type SourceFrame } from '../../camcorder/chain.js';
import { planCamcorder } from '../../camcorder/plan.js';
import type { ScenarioFile } from '../../camcorder/scenario-file.js';
import type { StoredImage } from '../../image/image.js';
import type { CamcorderClock, Footage } from '../footage/footage.js';
import type { Levels } from './adjust-image.js';
import { SequenceFeed } from './sequence-feed.js';

/** What a camcorder films. */
export interface Filmed {
  name: string;
  width: number;
  height: number;
  fps: number;
  duration: number;
  levels?: Levels;
  seed?: string;
  frames(): AsyncIterable<SourceFrame<StoredImage>>;
}

/** One camera's clean frames, with the seed that `render` gives its camcorder. */
export function filmedCamera(footage: Footage, camera: number): Filmed {
  const { name, size, sensor } = footage.cameras[camera];
  const { fps, frames: count, seed } = footage;
  async function* frames(): AsyncGenerator<StoredImage> {
    for (let frame = 0; frame < count; frame++) yield await footage.image(camera, frame);
  }
  const [width, height] = size;
  return { name, width, height, fps, duration: count / fps, levels: sensor, seed: `${seed} ${name}`, frames };
}

export async function camcorderClock(scenario: ScenarioFile, source: Filmed): Promise<CamcorderClock> {
  const { timing, settings, sourceFps, frameCount = Infinity } = await planCamcorder(scenario, source);
  return { frames: frameCount, fps: timing.fps, start: settings.captureTimespan.startTime, source: { fps: sourceFps } };
}

/** A camcorder as a camera. Its gain depends on every earlier frame, so it never passes over one. */
export async function openCamcorderFeed(
  scenario: ScenarioFile,
  source: Filmed,
  { close, ...options }: Pick<CamcordFramesOptions, 'workers' | 'onWarning'> & { close?: () => Promise<void> },
): Promise<SequenceFeed> {
  const { name, levels, seed, duration } = source;
  const { fps, frames: frameCount } = await camcorderClock(scenario, source);
  const chain = { ...options, fps: source.fps, duration, seed, encoding: levels?.encoding };
  return SequenceFeed.open({
    ...{ name, fps, levels, close },
    description: `camcorder ${scenario.path}`,
    duration: frameCount / fps,
    catchesUp: false,
    async *frames() {
      const filmed = camcordFrames(scenario, source.frames(), { ...chain, fullScale: levels && 2 ** levels.bits - 1 });
      for await (const { image, index, sourcePixels } of filmed) {
        const truth = () => ({ pixels: { shape: [image.height, image.width, 2], data: sourcePixels() } });
        yield { image, time: index / fps, until: (index + 1) / fps, truth };
      }
    },
  });
}
