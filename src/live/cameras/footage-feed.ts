import type { CameraSpec } from '../../camera/spec.js';
import type { StoredImage } from '../../image/image.js';
import { PASS_NAMES } from '../../scene/schema.js';
import { InputError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import type { Footage, FootagePass } from '../footage/footage.js';
import { convertImage } from './adjust-image.js';
import { type Feed, type Take, tickOf } from './feed.js';
import { type CameraProperties, type PropertyName, propertiesOf } from './properties.js';

export function checkPasses(passes: readonly string[]): readonly FootagePass[] {
  const known: readonly string[] = [...PASS_NAMES.filter((name) => name !== 'mesh'), 'trusted'];
  if (!Array.isArray(passes)) throw new InputError('truth takes a list of passes, such as ["depth"].');
  for (const pass of passes)
    if (!known.includes(pass)) throw new InputError(`a camera has no pass "${pass}". ${suggest(String(pass), known)}`);
  return passes;
}

/** The cameras of a scene or of an output folder. */
export class FootageFeed implements Feed {
  readonly cameras: Feed['cameras'];
  readonly settable: readonly PropertyName[];
  readonly catchesUp = true;
  /** With the present properties. */
  footage: Footage;
  private present: readonly CameraProperties[];

  constructor(
    private readonly original: Footage,
    readonly close: () => Promise<void> = async () => undefined,
  ) {
    this.footage = original;
    this.settable = ['enabled', 'format', 'gain', ...original.adjustable];
    this.present = original.cameras.map((camera) => propertiesOf(camera, original.fps));
    this.cameras = original.cameras.map(({ name, projection = 'perspective', distortion }) => ({
      name,
      description: `${original.maker}; ${projection}, distortion ${distortion.model}`,
    }));
  }

  get properties(): readonly CameraProperties[] {
    return this.present;
  }

  set properties(properties: readonly CameraProperties[]) {
    const keyOf = (all: readonly CameraProperties[]): string =>
      JSON.stringify(all.map(({ format, size, fps, exposure }) => [format, size, fps, exposure]));
    if (keyOf(properties) !== keyOf(this.present)) this.footage = this.original.with(properties);
    this.present = properties;
  }

  calibrationOf(camera: number): CameraSpec {
    return this.footage.cameras[camera];
  }

  /** A frame's image in memory of its own, with the properties as they are at the call. */
  async image(camera: number, frame: number): Promise<StoredImage> {
    const { footage, present } = this;
    return convertImage(await footage.image(camera, frame), footage.cameras[camera].sensor, present[camera]);
  }

  async take(from: number, now: number): Promise<Take | undefined> {
    const { footage, present } = this;
    const { first, index } = tickOf(from, now, footage.fps, footage.frames - 1);
    if (index >= footage.frames) return undefined;
    const enabled = [...present.keys()].filter((camera) => present[camera].enabled);
    const frames = await Promise.all(
      enabled.map(async (camera) => ({
        camera: this.cameras[camera].name,
        format: present[camera].format,
        calibration: footage.cameras[camera],
        image: await this.image(camera, index),
        truth: async (passes?: readonly FootagePass[]) =>
          footage.truth(camera, index, passes ? checkPasses(passes) : footage.usualPasses),
      })),
    );
    return { index, time: index / footage.fps, until: (index + 1) / footage.fps, skipped: index - first, frames };
  }
}
