import type { FrameSource, FrameSourceOptions } from './frame-source.js';
import { isImageName, listSequence, openImages } from './image-sequence.js';
import { openVideo } from './video-reader.js';

export const DEFAULT_SEQUENCE_FPS = 25;

/**
 * Opens a video, or the image sequence whose frame zero is `path`.
 * @example
 * const source = await openFrames('clip.mp4');
 * for await (const { image, time } of source.frames()) console.log(time, image.width);
 */
export async function openFrames(path: string, options: FrameSourceOptions = {}): Promise<FrameSource> {
  if (!isImageName(path)) return openVideo(path, options);
  return openImages(listSequence(path, options.onWarning), options.fps ?? DEFAULT_SEQUENCE_FPS, options.onWarning);
}
