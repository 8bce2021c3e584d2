import { type CamcordFramesOptions, camcordFrames } from './chain.js';
import type { AnyImage } from './engine/workspace.js';
import type { Scenario } from './scenario.js';

/** The stages that need no more than one image. */
export type StillScenario = Omit<Scenario, 'captureTimespan' | 'overrideSourceFPS' | 'temporalDistortion'>;

/**
 * Applies one stage, or several, to one image. A float image stays float, and is neither rounded nor clipped.
 * @example
 * const soft = await camcordImage({ defocus: { gaussianBlur: { sigma: 1.5 } } }, image);
 */
export async function camcordImage<Image extends AnyImage>(
  stages: StillScenario,
  image: Image,
  options: Pick<CamcordFramesOptions, 'fullScale' | 'encoding' | 'seed' | 'workers'> = {},
): Promise<Image> {
  const scenario = {
    ...stages,
    captureTimespan: undefined,
    overrideSourceFPS: undefined,
    temporalDistortion: undefined,
  };
  let result = image;
  for await (const frame of camcordFrames(scenario, [image], options)) result = frame.image;
  return result;
}
