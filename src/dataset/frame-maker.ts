import type { BlenderRenderer } from '../blender/blender-renderer.js';
import type { Trust } from '../blender/distrust.js';
import type { FrameChecker } from '../blender/frame-checker.js';
import '../blender/provide-blend.js';
import type { Resampling } from '../blender/resample.js';
import type { TrustBand } from '../blender/trust-check.js';
import { createFloatImage, type FloatImage, type StoredImage } from '../image/image.js';
import type { NdArray } from '../math/nd-array.js';
import { addBand, emptyReading } from '../render/light-meter.js';
import { sensorChannels } from '../render/sensor.js';
import { splitPointSpread } from '../scene/sample-pattern.js';
import type { Scene } from '../scene/scene.js';
import type { Shot } from '../scene/stage.js';
import { type Survey, surveyScene } from '../scene/survey.js';
import { InputError, type Warn } from '../support/errors.js';
import { listSome } from '../support/list-some.js';
import type { Pool } from '../support/pool.js';
import { createLayer, type LayerData, type LayerGroup } from '../truth/layers.js';
import { ExposureCheck } from './exposure-check.js';
import { lightValueWarnings } from './light-values.js';
import type { Studio } from './studio.js';
import type { Task, TaskResult } from './worker.js';

export type Engine = 'builtin' | 'blender';

/** Arrays by the name of the folder that would hold them, such as `depth` or `match-right-visible`. Masks hold 0 and 1. */
export type Truth = Record<string, NdArray<LayerData>>;

type OnProgress = (fraction: number) => void;

const ROWS_PER_BAND = 32;
const NODES_PER_BAND = 65_536;
/** A band takes no more samples than this, where it can, so that progress moves and Ctrl-C is heard. */
const SAMPLES_PER_BAND = 4_000_000;

/** Only of a .blend file can Cycles draw what truth does not know. */
export const isChecked = (scene: Scene, engine: Engine): boolean => engine === 'blender' && scene.blend !== undefined;

export interface FrameMakerOptions {
  engine: Engine;
  warn: Warn;
  signal?: AbortSignal;
}

/** Makes a scene's images and truth in memory, spreading each over a studio's threads in bands of rows. */
export class FrameMaker {
  private readonly pool: Pool<Task, TaskResult>;
  private blenderRenderer: BlenderRenderer | undefined;
  private checker: FrameChecker | undefined;
  /** Set if Blender renders. */
  blenderVersion: string | undefined;
  readonly exposure: ExposureCheck;

  private constructor(
    private readonly scene: Scene,
    private readonly studio: Studio,
    readonly survey: Survey,
    private readonly signal: AbortSignal | undefined,
    warn: Warn,
  ) {
    this.exposure = new ExposureCheck(scene, survey, warn);
    this.pool = studio.poolFor(scene.stage);
  }

  /** Gives the scene's warnings, and starts Blender if it is to render. */
  static async open(scene: Scene, studio: Studio, { engine, warn, signal }: FrameMakerOptions): Promise<FrameMaker> {
    if (engine !== 'builtin' && engine !== 'blender')
      throw new InputError(`renderer must be builtin or blender, not ${JSON.stringify(engine)}.`);
    const maker = new FrameMaker(scene, studio, await surveyScene(scene), signal, warn);
    maker.survey.warnings.push(...(await lightValueWarnings(scene)));
    if (engine === 'builtin' && scene.spec.renderer.bounces > 0) {
      maker.survey.warnings.push(
        'renderer.bounces: the built-in renderer has direct light only. Use Blender for bounces.',
      );
    }
    if (engine === 'builtin' && scene.blend?.simplified.length) {
      maker.survey.warnings.push(
        `blend: the built-in renderer only approximates ${listSome(scene.blend.simplified)}. Truth is unaffected; for the file's own look use --renderer blender.`,
      );
    }
    for (const warning of maker.survey.warnings) warn(warning);
    if (engine === 'blender') await maker.startBlender(warn);
    return maker;
  }

  /** Whether its frames have `trust`. */
  get isChecked(): boolean {
    return this.checker !== undefined;
  }

  /** Where Cycles draws the surface that truth hits. */
  trust(shot: Shot, camera: number): Promise<Trust> {
    return (this.checker as FrameChecker).check(shot, camera);
  }

  /** What the camera's sensor stores. */
  async image(shot: Shot, camera: number, onProgress: OnProgress = () => undefined): Promise<StoredImage> {
    const spec = shot.stage.cameras[camera];
    const [width, height] = spec.size;
    const channels = sensorChannels(spec.sensor);
    const data = new (spec.sensor.bits > 8 ? Uint16Array : Uint8Array)(width * height * channels);
    const reading = emptyReading();
    const store = (firstRow: number, [rows, metered]: TaskResult): void => {
      data.set(rows, firstRow * width * channels);
      addBand(reading, metered);
    };
    const finish = (): StoredImage => {
      this.exposure.check(shot, camera, reading);
      return { width, height, channels, data };
    };
    const { margin } = splitPointSpread(spec, shot.stage.samples);
    if (!this.blenderRenderer && margin === 0) {
      await this.renderBands(shot, camera, 0, store, onProgress);
      return finish();
    }
    const radiance = await this.radiance(shot, camera, margin, onProgress);
    const rowLength = radiance.width * radiance.channels;
    const develop = (firstRow: number, endRow: number): Task => {
      const rows = radiance.data.slice(firstRow * rowLength, (endRow + 2 * margin) * rowLength);
      return {
        type: 'develop',
        shot,
        camera,
        firstRow,
        radiance: { ...radiance, height: endRow - firstRow + 2 * margin, data: rows },
      };
    };
    await this.inBands(0, height, 2 * ROWS_PER_BAND, develop, store);
    return finish();
  }

  /** The arrays of some groups by their layers' names: whole, or one `row` of each. */
  async truth(shot: Shot, camera: number, groups: LayerGroup[], row?: number): Promise<Truth> {
    const truth: Truth = {};
    for (const group of groups) {
      const { arrays, release } = await this.borrowTruth(shot, camera, group, { row });
      for (const [i, { name }] of group.layers.entries()) truth[name] = { ...arrays[i], data: arrays[i].data.slice() };
      release();
    }
    return truth;
  }

  /** A group's arrays, in the order of its layers. The threads write straight into them, and they hold until `release`. */
  async borrowTruth(
    shot: Shot,
    camera: number,
    group: LayerGroup,
    { row, onProgress }: { row?: number; onProgress?: OnProgress },
  ): Promise<{ arrays: NdArray<LayerData>[]; release(): void }> {
    const { buffers } = this.studio;
    const { layers } = group;
    const [width, height] = shot.stage.cameras[camera].size;
    const shape = group.kind === 'points' ? [group.count] : [row === undefined ? height : 1, width];
    const start = row ?? 0;
    const perRow = shape[1] ?? 1;
    const arrays = layers.map((layer) => ({
      shape: layer.components > 1 ? [...shape, layer.components] : shape,
      data: createLayer(layer, shape[0] * perRow, this.scene.spec.outputs.precision, (bytes) => buffers.take(bytes)),
    }));
    const trace = (first: number, end: number): Task => {
      const parts = layers.map(({ components }, i) =>
        arrays[i].data.subarray((first - start) * perRow * components, (end - start) * perRow * components),
      );
      return { type: 'truth', shot, band: { camera, group, first, end, arrays: parts } };
    };
    const step = group.kind === 'points' ? NODES_PER_BAND : ROWS_PER_BAND;
    await this.inBands(start, start + shape[0], step, trace, () => undefined, onProgress);
    return { arrays, release: () => buffers.giveBack(arrays.map(({ data }) => data.buffer as SharedArrayBuffer)) };
  }

  private async startBlender(warn: Warn): Promise<void> {
    const { scene, survey, signal } = this;
    const [blender, { BlenderRenderer }, { FrameChecker }] = await Promise.all([
      this.studio.blender(signal),
      import('../blender/blender-renderer.js'),
      import('../blender/frame-checker.js'),
    ]);
    const renderer = new BlenderRenderer(blender, scene, { survey, resample: this.resample.bind(this), warn, signal });
    const options = { mirrorOf: renderer.mirrorOf.bind(renderer), compare: this.compare.bind(this), signal };
    this.blenderRenderer = renderer;
    this.checker = scene.blend && new FrameChecker(blender, scene.blend, options);
    this.blenderVersion = blender.version;
  }

  private compare(shot: Shot, band: TrustBand, onFindings: (findings: Int32Array) => void): Promise<void> {
    return this.inBands(
      band.firstRow,
      band.endRow,
      ROWS_PER_BAND,
      (firstRow, endRow) => ({ type: 'check', shot, band: { ...band, firstRow, endRow } }),
      (_, [findings]) => onFindings(findings as Int32Array),
    );
  }

  private async radiance(shot: Shot, camera: number, margin: number, onProgress: OnProgress): Promise<FloatImage> {
    if (this.blenderRenderer) return this.blenderRenderer.render(shot, camera, onProgress);
    const [width, height] = shot.stage.cameras[camera].size;
    const image = createFloatImage(width + 2 * margin, height + 2 * margin, shot.stage.channels);
    await this.renderBands(
      shot,
      camera,
      margin,
      (firstRow, [rows]) => image.data.set(rows, (firstRow + margin) * image.width * image.channels),
      onProgress,
    );
    return image;
  }

  /** Without a margin, the bands come back as the sensor stores them. */
  private renderBands(
    shot: Shot,
    camera: number,
    margin: number,
    store: (firstRow: number, result: TaskResult) => void,
    onProgress: OnProgress,
  ): Promise<void> {
    const [width, height] = shot.stage.cameras[camera].size;
    // A rolling exposure poses all that a band can see for every row and sample, so its bands are kept thin.
    const { exposure, readout } = shot.stage.cameras[camera].shutter ?? {};
    const rows = Math.min(
      Math.ceil(SAMPLES_PER_BAND / (width * shot.stage.samples)),
      exposure && readout ? 4 : ROWS_PER_BAND,
    );
    const render = (firstRow: number, endRow: number): Task => ({
      type: 'render',
      shot,
      camera,
      firstRow,
      endRow,
      develops: margin === 0,
    });
    return this.inBands(-margin, height + margin, rows, render, store, onProgress);
  }

  private async resample(shot: Shot, resampling: Resampling): Promise<Float32Array> {
    const { region } = resampling;
    const rowLength = region.width * shot.stage.channels;
    const radiance = new Float32Array(rowLength * (region.endRow - region.firstRow));
    await this.inBands(
      region.firstRow,
      region.endRow,
      ROWS_PER_BAND,
      (firstRow, endRow) => ({
        type: 'resample',
        shot,
        resampling: { ...resampling, region: { ...region, firstRow, endRow } },
      }),
      (firstRow, [rows]) => radiance.set(rows, (firstRow - region.firstRow) * rowLength),
    );
    return radiance;
  }

  /** Keeps two tasks ready for each thread, so that memory holds only those and no thread waits. It returns only once all have stopped. */
  private async inBands(
    first: number,
    end: number,
    step: number,
    taskOf: (first: number, end: number) => Task,
    store: (first: number, result: TaskResult) => void,
    onProgress?: OnProgress,
  ): Promise<void> {
    let [next, done] = [first, 0];
    const lane = async (): Promise<void> => {
      try {
        while (next < end) {
          this.signal?.throwIfAborted();
          const [from, to] = [next, Math.min(next + step, end)];
          next = to;
          store(from, await this.pool.run(taskOf(from, to)));
          done += to - from;
          onProgress?.(done / (end - first));
        }
      } finally {
        next = end;
      }
    };
    for (const outcome of await Promise.allSettled(Array.from({ length: 2 * this.pool.size }, lane))) {
      if (outcome.status === 'rejected') throw outcome.reason;
    }
  }
}
