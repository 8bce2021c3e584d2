import { isUndistorted } from '../camera/lens-registry.js';
import { centreOf } from '../camera/pose.js';
import { createFloatImage, type FloatImage } from '../image/image.js';
import { Random } from '../math/random.js';
import { composeRigid, invertRigid, rigidFromMatrix, transformPoints } from '../math/rigid.js';
import { norm } from '../math/vector.js';
import { boundsOf } from '../mesh/triangle-mesh.js';
import { splitPointSpread } from '../scene/sample-pattern.js';
import type { Scene } from '../scene/scene.js';
import type { Shot } from '../scene/stage.js';
import type { Survey } from '../scene/survey.js';
import { Timeline } from '../scene/timeline.js';
import { View } from '../scene/view.js';
import type { Warn } from '../support/errors.js';
import { BlenderError } from './errors.js';
import { planExposure } from './exposure-plan.js';
import type { Blender } from './launch.js';
import type { Requests } from './protocol.js';
import { EVALUATION_SECONDS } from './provide-blend.js';
import type { Resampling } from './resample.js';
import { SceneMirror } from './scene-mirror.js';
import { cameraFromFace, DENSITY, type PinholeView, planViews, type Region } from './view-plan.js';

/** Blender renders nothing smaller. */
const SMALLEST_SIDE = 4;

export interface BlenderRendererOptions {
  survey: Survey;
  /** Runs `resampleBand` over a whole region, on whatever threads there are. */
  resample(shot: Shot, resampling: Resampling): Promise<Float32Array>;
  warn: Warn;
  signal?: AbortSignal;
}

/** One picture for Cycles, in the axes of a cube face of the camera. */
type Picture = Pick<Requests['render'], 'width' | 'height' | 'intrinsics' | 'samples' | 'seed'> & { face: number };

/** Renders a scene's frames with Cycles, through each camera's lens and shutter. */
export class BlenderRenderer {
  private mirror: SceneMirror | undefined;
  private readonly plans = new Map<string, PinholeView[]>();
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

  private async mirrorOf(shot: Shot): Promise<SceneMirror> {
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
    const { fx, fy, cx, cy, skew } = camera.intrinsic;
    const { width, firstColumn, firstRow } = region;
    const height = region.endRow - firstRow;
    const isIdeal = skew === 0 && isUndistorted(spec.distortion);
    if (isIdeal && splitPointSpread(spec, shot.stage.samples).sampled === 0 && width >= SMALLEST_SIDE) {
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
    const key = `${cameraIndex} ${region.firstRow} ${region.endRow}`;
    // A turned view would have another plane in focus.
    const plan = this.plans.get(key) ?? planViews(camera, region, optics?.depthOfField !== undefined);
    if (this.plans.size > 1000) this.plans.clear();
    this.plans.set(key, plan);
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
    picture: Picture,
    onProgress: (fraction: number) => void,
  ): Promise<Float32Array> {
    const { stage } = view.shot;
    const { face, width, height, intrinsics, samples, seed } = picture;
    const matrix = new Float64Array(12);
    timeline.cameraFromWorld(view.cameraIndex, matrix);
    const cameraFromWorld = rigidFromMatrix(matrix);
    const { min, max } = boundsOf(transformPoints(cameraFromWorld, timeline.worldVertices()));
    const farthest = stage.bodies.length > 0 ? norm([0, 1, 2].map((axis) => Math.max(-min[axis], max[axis]))) : 1;
    // Cycles unprojects through the near plane in float32, so that is kept as far out as the scene allows.
    const nearest = face === 0 && min[2] > 0 && min[2] < Infinity ? min[2] / 2 : 0;
    const worldFromFace = composeRigid(invertRigid(cameraFromWorld), {
      rotation: cameraFromFace(face),
      translation: [0, 0, 0],
    });
    const mirror = await this.mirrorOf(view.shot);
    const { scale } = mirror;
    const blur = stage.cameras[view.cameraIndex].optics?.depthOfField;
    const { pixels } = await this.blender.request(
      'render',
      {
        ...{ width, height, samples, seed },
        intrinsics: intrinsics.map((value, i) => (view.camera.isOrthographic && i < 2 ? value * scale : value)),
        orthographic: view.camera.isOrthographic,
        pose: mirror.poseOf(worldFromFace),
        clip: [Math.max(nearest / scale, (1e-7 * farthest) / scale, 1e-6), (2 * farthest) / scale],
        depthOfField: blur && { aperture: blur.aperture / scale, focus: blur.focus / scale },
        grey: stage.channels === 1,
      },
      {
        signal: this.options.signal,
        onProgress,
        extraSeconds:
          (3 * width * height + 3 * stage.triangles.length) / 1e6 + (this.scene.blend ? EVALUATION_SECONDS : 0),
      },
    );
    if (pixels.length !== width * height * stage.channels)
      throw new BlenderError(`Blender returned ${pixels.length} values for a picture of ${width} x ${height}.`);
    return pixels;
  }
}
