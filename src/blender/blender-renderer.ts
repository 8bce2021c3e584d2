import { centreOf } from '../camera/pose.js';
import { createFloatImage, type FloatImage } from '../image/image.js';
import { Random } from '../math/random.js';
import { splitPointSpread } from '../scene/sample-pattern.js';
import type { Scene } from '../scene/scene.js';
import type { Shot } from '../scene/stage.js';
import type { Survey } from '../scene/survey.js';
import { Timeline } from '../scene/timeline.js';
import { View } from '../scene/view.js';
import type { Warn } from '../support/errors.js';
import { askFor, SMALLEST_SIDE } from './ask-picture.js';
import { BlenderError } from './errors.js';
import { planExposure } from './exposure-plan.js';
import type { Blender } from './launch.js';
import type { Resampling } from './resample.js';
import { SceneMirror } from './scene-mirror.js';
import { DENSITY, isIdeal, type Picture, type PinholeView, type Region, ViewPlans } from './view-plan.js';

export interface BlenderRendererOptions {
  survey: Survey;
  /** Runs `resampleBand` over a whole region, on whatever threads there are. */
  resample(shot: Shot, resampling: Resampling): Promise<Float32Array>;
  warn: Warn;
  signal?: AbortSignal;
}

/** Renders a scene's frames with Cycles, through each camera's lens and shutter. */
export class BlenderRenderer {
  private mirror: SceneMirror | undefined;
  private readonly plans = new ViewPlans(DENSITY);
  /** Shared memory for the views, used again from frame to frame. */
  private readonly buffers: SharedArrayBuffer[] = [];

  constructor(
    private readonly blender: Pick<Blender, 'request'>,
    private readonly scene: Scene,
    private readonly options: BlenderRendererOptions,
  ) {}

  /** Linear radiance, with the margin that the camera's point spread needs. */
  async render(shot: Shot, camera: number, onProgress: (fraction: number) => void): Promise<FloatImage> {
    const { stage } = shot;
    const { name, size } = stage.cameras[camera];
    const { margin } = splitPointSpread(stage.cameras[camera], stage.samples);
    const view = new View(shot, camera, shot.frame);
    const { stills, stepPx } = planExposure(view, -margin, size[1] + margin);
    if (stepPx > 1)
      this.options.warn(
        `camera "${name}": things move so fast that Blender's stills lie over a pixel apart, and may show as ghosts. The built-in renderer has no such limit.`,
      );
    if (this.scene.blend && this.scene.blend.frameCount > 1 && stills.some(({ time }) => !Number.isInteger(time)))
      this.options.warn(
        `camera "${name}": between frames Blender follows the file's own curves, but truth moves in straight lines. With a shutter they agree only where the animation is linear. The built-in renderer has no such limit.`,
      );
    const image = createFloatImage(size[0] + 2 * margin, size[1] + 2 * margin, stage.channels);
    const rowLength = image.width * image.channels;
    const timeline = new Timeline(shot);
    for (const [index, { time, firstRow, weights }] of stills.entries()) {
      timeline.setTime(time);
      await (await this.mirrorOf(shot)).update(timeline);
      const region = { firstColumn: -margin, width: image.width, firstRow, endRow: firstRow + weights.length };
      const samples = stage.samples * weights.reduce((a, b) => Math.max(a, b));
      const seed = new Random(stage.seed, 'cycles', name, shot.frame, index).index(2 ** 30);
      const rows = await this.renderStill(view, timeline, region, samples, seed, (fraction) =>
        onProgress((index + fraction) / stills.length),
      );
      for (let row = 0, i = 0, start = (firstRow + margin) * rowLength; row < weights.length; row++) {
        for (const end = i + rowLength; i < end; i++) image.data[start + i] += weights[row] * rows[i];
      }
    }
    return image;
  }

  /** Blender's copy of the scene, which is built on first use. */
  async mirrorOf(shot: Shot): Promise<SceneMirror> {
    if (!this.mirror) {
      const { survey, warn, signal } = this.options;
      this.mirror = new SceneMirror(
        this.blender,
        shot.stage,
        centreOf(new Timeline(shot).from.cameraFromWorld[0]),
        signal,
        this.scene.blend,
      );
      await this.mirror.build(this.scene.spec.renderer.bounces, survey, warn);
    }
    return this.mirror;
  }

  private async renderStill(
    view: View,
    timeline: Timeline,
    region: Region,
    samples: number,
    seed: number,
    onProgress: (fraction: number) => void,
  ): Promise<Float32Array> {
    const { camera, cameraIndex, shot } = view;
    const spec = shot.stage.cameras[cameraIndex];
    const { fx, fy, cx, cy } = camera.intrinsic;
    const { width, firstColumn, firstRow } = region;
    const height = region.endRow - firstRow;
    if (isIdeal(spec) && splitPointSpread(spec, shot.stage.samples).sampled === 0 && width >= SMALLEST_SIDE) {
      const intrinsics = [fx, fy, cx - firstColumn, cy - firstRow];
      return this.renderPicture(
        view,
        timeline,
        { face: 0, width, height: Math.max(height, SMALLEST_SIDE), intrinsics, samples: Math.ceil(samples), seed },
        onProgress,
      );
    }
    const plan = this.planOf(view, region);
    const views: Resampling['views'] = [];
    for (const [index, pinhole] of plan.entries()) {
      const intrinsics = [pinhole.focal, pinhole.focal, pinhole.cx, pinhole.cy];
      // With one sample Cycles takes the pixel's centre alone.
      const picture = { ...pinhole, intrinsics, samples: Math.max(Math.ceil(samples / DENSITY ** 2), 2), seed };
      const pixels = await this.renderPicture(view, timeline, picture, (fraction) =>
        onProgress((index + fraction) / plan.length),
      );
      if (!(this.buffers[index]?.byteLength >= pixels.byteLength))
        this.buffers[index] = new SharedArrayBuffer(pixels.byteLength);
      views.push({ ...pinhole, pixels: new Float32Array(this.buffers[index], 0, pixels.length) });
      views[index].pixels.set(pixels);
    }
    return this.options.resample(shot, { camera: cameraIndex, region, views });
  }

  private planOf({ camera, cameraIndex, shot }: View, region: Region): PinholeView[] {
    const { name, optics } = shot.stage.cameras[cameraIndex];
    // A turned view would have another plane in focus.
    const plan = this.plans.of(camera, cameraIndex, region, optics?.depthOfField !== undefined);
    if (plan.some(({ leastDensity }) => leastDensity < 0.99 * DENSITY)) {
      this.options.warn(
        `camera "${name}": its lens magnifies so unevenly that Blender cannot render it at twice the density everywhere, so parts are blurred. The built-in renderer has no such limit.`,
      );
    }
    return plan;
  }

  private async renderPicture(
    view: View,
    timeline: Timeline,
    picture: Picture & { samples: number; seed: number },
    onProgress: (fraction: number) => void,
  ): Promise<Float32Array> {
    const { stage } = view.shot;
    const { width, height, samples, seed } = picture;
    const mirror = await this.mirrorOf(view.shot);
    const { wire, extraSeconds } = askFor(picture, view, timeline, mirror, this.scene.blend !== undefined);
    const blur = stage.cameras[view.cameraIndex].optics?.depthOfField;
    const depthOfField = blur && { aperture: blur.aperture / mirror.scale, focus: blur.focus / mirror.scale };
    const { pixels } = await this.blender.request(
      'render',
      { ...wire, samples, seed, depthOfField, grey: stage.channels === 1 },
      { signal: this.options.signal, onProgress, extraSeconds },
    );
    if (pixels.length !== width * height * stage.channels)
      throw new BlenderError(`Blender returned ${pixels.length} values for a picture of ${width} x ${height}.`);
    return pixels;
  }
}
