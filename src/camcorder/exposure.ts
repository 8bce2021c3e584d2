import { fullScaleOf } from '../image/image.js';
import { type Rows, type Stage, type Step, withSteps } from './engine/pass.js';
import type { AnyImage, Frame, Workspace } from './engine/workspace.js';
import type { Plan } from './plan.js';
import type { ReelFrame } from './reel.js';
import { createResize } from './stages/resize.js';
import { extendBorders } from './stages/soften-borders.js';
import { type Layer, Warp } from './stages/warp.js';

/** A long exposure of a fast source is summed this many frames at a time, so its memory is bounded. */
const MOST_LAYERS = 4;

type Share = [frame: ReelFrame, weights: Float32Array];

export const needsWarp = ({ spatialDistortion, handShake, moire }: Plan['settings']): boolean =>
  Boolean(spatialDistortion?.transformationFile || spatialDistortion?.softenBorders || handShake || moire);

async function storeBackground(
  workspace: Workspace,
  plan: Plan,
  decode: Stage,
  fullScale: number,
): Promise<Frame | undefined> {
  if (!plan.background) return undefined;
  const { camera } = plan.view.layout;
  const scale = fullScale / fullScaleOf(plan.background);
  const rows = await decode(withSteps(workspace.bringIn(plan.background), ['adjustLevels', 0, scale, scale, scale]));
  const frame = workspace.frame(camera, 1);
  await workspace.store(await createResize(workspace, plan.background, camera)(rows), frame);
  return frame;
}

/** The spatial and temporal stages in one pass: each row is the weighted sum of the source frames, as the lens sees them. */
export class Exposure {
  private readonly onDisplay: Stage;
  private readonly inCamera?: Stage;
  /** Source frames as the display shows them, the one used longest ago first. */
  private readonly slots: { index: number; frame: Frame }[] = [];
  private readonly layerWeights: Float32Array[];
  private readonly light: Float32Array;
  private partialSum?: Frame;

  private constructor(
    private readonly workspace: Workspace,
    private readonly plan: Plan,
    private readonly decode: Stage,
    private readonly warp?: Warp,
  ) {
    const { source, display, camera, picture } = plan.view.layout;
    this.onDisplay = createResize(workspace, source, display, picture);
    this.inCamera = warp ? undefined : createResize(workspace, display, camera);
    this.layerWeights = Array.from({ length: MOST_LAYERS }, () => workspace.floats(camera.height));
    this.light = workspace.floats(camera.height);
  }

  /** `decode` takes stored values to those that are blended. */
  static async create(workspace: Workspace, plan: Plan, decode: Stage, fullScale: number): Promise<Exposure> {
    const background = await storeBackground(workspace, plan, decode, fullScale);
    const warp = needsWarp(plan.settings) ? new Warp(workspace, plan.view, plan.settings, background) : undefined;
    return new Exposure(workspace, plan, decode, warp);
  }

  private async show(image: AnyImage): Promise<Rows> {
    const rows = await this.onDisplay(await this.decode(this.workspace.bringIn(image)));
    return this.inCamera?.(rows) ?? rows;
  }

  private async stored({ index, image }: ReelFrame, oldestNeeded: number): Promise<Frame> {
    const { slots, workspace } = this;
    const extension = this.warp?.extension ?? 0;
    const found = slots.findIndex((slot) => slot.index === index);
    const isReusable = slots.length >= MOST_LAYERS || slots[0]?.index < oldestNeeded;
    let frame = found >= 0 || isReusable ? slots.splice(Math.max(found, 0), 1)[0].frame : undefined;
    if (found < 0 || !frame) {
      const rows = await this.show(image);
      frame ??= workspace.frame(rows, this.warp?.margin);
      await workspace.store(rows, frame);
      extendBorders(workspace, frame, extension);
    }
    slots.push({ index, frame });
    return frame;
  }

  private sum(start: Step, layers: readonly Layer[]): Rows {
    const steps =
      this.warp?.addLayers(layers) ??
      layers.map(({ frame, weights }): Step => ['addFrame', frame.address, frame.stride, weights]);
    return { ...this.plan.view.layout.camera, steps: [start, ...steps] };
  }

  /** The rows of an output frame. They hold until the next is exposed. Each source frame is copied as it comes. */
  async expose(outputFrame: number, shares: AsyncIterable<Share>): Promise<Rows> {
    const { workspace, warp, light } = this;
    await warp?.moveTo((row) => this.plan.timing.rowTime(outputFrame, row));
    light.fill(0);
    let start: Step = ['clearRow'];
    const layers: Layer[] = [];

    let oldestNeeded = Infinity;
    for await (const [source, weights] of shares) {
      if (layers.length === MOST_LAYERS) {
        this.partialSum ??= workspace.frame(this.plan.view.layout.camera);
        await workspace.store(this.sum(start, layers.splice(0)), this.partialSum);
        start = ['loadFrame', this.partialSum.address, this.partialSum.stride];
      }
      // A frame that is all there is to see needs no blending.
      if (!warp && layers.length === 0 && weights.every((weight) => weight === 1)) return this.show(source.image);
      if (layers.length === 0) oldestNeeded = source.index;
      const layerWeights = this.layerWeights[layers.length];
      layerWeights.set(weights);
      layers.push({ frame: await this.stored(source, oldestNeeded), weights: layerWeights.byteOffset });
      for (let row = 0; row < light.length; row++) light[row] += weights[row];
    }

    return withSteps(this.sum(start, layers), ...(warp?.finish(light.byteOffset) ?? []));
  }
}
