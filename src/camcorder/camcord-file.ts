import { existsSync } from 'node:fs';
import { basename, dirname, extname, join, parse } from 'node:path';
import { isImageName } from '../formats/image-sequence.js';
import { DEFAULT_SEQUENCE_FPS, openFrames } from '../formats/open-frames.js';
import { VIDEO_EXTENSIONS, writeVideo } from '../formats/video-writer.js';
import type { StoredImage } from '../image/image.js';
import { InputError } from '../support/errors.js';
import { produceTogether } from '../support/produce.js';
import type { RunOptions } from '../support/progress.js';
import { camcordFrames } from './chain.js';
import { frameStem, listMapFiles, MAPS_INDEX, type StoredFrame, writePngs, writingMaps } from './frame-files.js';
import { checkOutputs } from './outputs.js';
import { planCamcorder, sourceFpsOf } from './plan.js';
import type { Scenario } from './scenario.js';
import { loadScenario, type ScenarioFile } from './scenario-file.js';

/** Where and how `camcord` writes. */
export interface CamcordOptions extends RunOptions {
  /** An `.avi`, `.mp4` or `.mkv`; or `name.png` for `000000_name.png` and on. The default is `SOURCE_sim.avi`. */
  out?: string;
  /** A folder for the maps that tie each output pixel and frame to the source's. */
  maps?: string;
  /** Varies noise and hand shake. The default is 0. */
  seed?: number;
  /** Threads. The result is the same for any number. */
  workers?: number;
}

/** What `camcord` wrote. */
export interface CamcordResult {
  /** The video, or the first image. */
  out: string;
  frames: number;
  fps: number;
  width: number;
  height: number;
}

async function* imagesOf(frames: AsyncIterable<StoredFrame>): AsyncGenerator<StoredImage> {
  for await (const { image } of frames) yield image;
}

/**
 * Films a video, or the image sequence whose frame zero is `sourcePath`, as CamMark does. Nothing appears under the
 * output's name unless all is written.
 * @param scenario A scenario, the path of its XML file, or a shipped name.
 */
export async function camcord(
  scenario: string | Scenario | ScenarioFile,
  sourcePath: string,
  options: CamcordOptions = {},
): Promise<CamcordResult> {
  const { onWarning, maps, seed } = options;
  const output = options.out ?? join(dirname(sourcePath), `${parse(sourcePath).name}_sim.avi`);
  const extension = extname(output).toLowerCase();
  const isSequence = extension === '.png';
  if (!isSequence && !VIDEO_EXTENSIONS.includes(extension)) {
    throw new InputError(`${output}: the output's name must end in .avi, .mp4, .mkv or .png.`);
  }
  const loaded = typeof scenario === 'string' ? await loadScenario(scenario, { onWarning }) : scenario;
  const source = await openFrames(sourcePath, { onWarning });
  if (isImageName(sourcePath) && !sourceFpsOf(loaded)) {
    onWarning?.(
      `${sourcePath}: images have no frame rate, so ${DEFAULT_SEQUENCE_FPS} fps is assumed. Set it with <OverrideSourceFPS>.`,
    );
  }
  const plan = await planCamcorder(loaded, { ...source, seed });
  const { frameCount = 0, timing } = plan;

  const nameOf = (index: number): string => `${frameStem(index)}_${basename(output)}`;
  const names = isSequence ? Array.from({ length: frameCount }, (_, index) => nameOf(index)) : [basename(output)];
  const outputs = names.map((name) => join(dirname(output), name));
  checkOutputs(outputs, [...source.files, ...('files' in loaded ? loaded.files : [])]);

  const write = (frames: AsyncIterable<StoredFrame>): Promise<void> =>
    isSequence
      ? produceTogether(dirname(output), basename(output), names, (staging) =>
          writePngs(frames, (index) => join(staging, nameOf(index))),
        )
      : writeVideo(output, imagesOf(frames), { fps: timing.fps, onWarning });
  const { fps, duration } = source;
  const frames = camcordFrames(loaded, source.frames(), { ...options, fps, duration, reuseMemory: !isSequence });
  if (maps === undefined) await write(frames);
  else
    await produceTogether(maps, MAPS_INDEX, listMapFiles(frameCount), (staging) =>
      write(writingMaps(frames, staging, plan)),
    );

  const leftOver = join(dirname(output), nameOf(frameCount));
  if (isSequence && existsSync(leftOver)) {
    onWarning?.(`${leftOver} and the frames after it are left from an earlier, longer run. Remove them.`);
  }
  return { out: outputs[0], frames: frameCount, fps: timing.fps, ...plan.view.layout.camera };
}
