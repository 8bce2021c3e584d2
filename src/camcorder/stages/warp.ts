import { power } from '../../math/power.js';
import type { Step } from '../engine/pass.js';
import { type Frame, strideOf, type Workspace } from '../engine/workspace.js';
import { foldSquared, type Lens, NO_LENS, type Point } from '../geometry.js';
import type { Settings } from '../scenario.js';
import type { RowTimes, View } from './view.js';

/** A stored picture, and the address of its weight in each row. */
export interface Layer {
  frame: Frame;
  weights: number;
}

const MOST_SAMPLES_A_SIDE = 8;

/** Films the display through the lens: perspective, borders, the pixel grid and the background. */
export class Warp {
  /** How far the picture is extended, in display pixels. */
  readonly extension: number;
  /** Interpolation reads one pixel further. */
  readonly margin: number;
  private readonly fade: number;
  private readonly toDisplay: Float32Array;
  private readonly toBackground: Float32Array;
  /** Where the display shrinks, a pixel is the mean of a grid of samples. It is fixed, so that sharpness never jumps. */
  private readonly samples: number;
  private footprint: Point;
  private isAimed = false;
  /** A camera that stands still is aimed once, and these steps fetch the result. */
  private readonly kept: { display?: Step[]; background?: Step[] } = {};

  constructor(
    private readonly workspace: Workspace,
    private readonly view: View,
    private readonly settings: Settings,
    private readonly background?: Frame,
  ) {
    const borders = settings.spatialDistortion?.softenBorders;
    this.extension = borders?.extendBorderPx ?? 0;
    this.margin = this.extension + 1;
    this.fade = borders?.fadeBorderPx ?? 0;
    this.toDisplay = workspace.floats(9 * view.layout.camera.height);
    this.toBackground = workspace.floats(9 * view.layout.camera.height);
    this.footprint = view.footprint(settings.captureTimespan.startTime);
    this.samples = Math.min(Math.max(1, Math.round(Math.max(...this.footprint))), MOST_SAMPLES_A_SIDE);
  }

  /** Moves the camera to where it is while each row is exposed. */
  async moveTo(timeOf: RowTimes): Promise<void> {
    if (this.isAimed && !this.view.isMoving) return;
    this.isAimed = true;
    this.footprint = this.view.footprint(timeOf(0));
    for (const [row, homography] of this.view.rowHomographies(timeOf).entries()) {
      this.toDisplay.set(homography, 9 * row);
      if (this.background) this.toBackground.set(this.view.backgroundFrom(homography), 9 * row);
    }
    if (this.view.isMoving) return;
    const covering: Step[] = [
      ['clearCoverage'],
      ...this.sampleNumbers().flatMap((sample) => this.aimAtDisplay(sample)),
    ];
    if (this.samples === 1) this.kept.display = await this.keep(covering);
    if (this.background)
      this.kept.background = await this.keep([...covering, ...this.aimAtBackground(this.background)]);
  }

  private async keep(steps: Step[]): Promise<Step[]> {
    const { address, stride } = this.workspace.frame(this.view.layout.camera, 0, 4);
    await this.workspace.run({ ...this.view.layout.camera, steps: [...steps, ['storeAim', address, stride]] });
    return [['loadAim', address, stride]];
  }

  private locate(homographies: Float32Array, lens: Lens, dx = 0, dy = 0): Step {
    const { k1, k2, k3, p1, p2 } = lens;
    return ['locate', homographies.byteOffset, dx, dy, ...this.view.pixelSize, k1, k2, k3, p1, p2, foldSquared(lens)];
  }

  private sampleNumbers(): number[] {
    return Array.from({ length: this.samples ** 2 }, (_, sample) => sample);
  }

  private aimAtDisplay(sample: number): Step[] {
    const { samples, extension, fade } = this;
    const { width, height } = this.view.layout.display;
    const reach = [width, height].map((side) => side / 2 + extension - fade / 2);
    // An edge that does not fade is still smoothed over one sample.
    const slopes = this.footprint.map((span) => 1 / Math.max(fade, span / samples));
    const [dx, dy] = [sample % samples, Math.floor(sample / samples)].map((index) => (index + 0.5) / samples - 0.5);
    return [
      this.locate(this.toDisplay, this.view.lens, dx, dy),
      ['cover', (width - 1) / 2, (height - 1) / 2, ...reach, ...slopes, power(samples, -2)],
      ['aim', strideOf(width, this.margin), -extension, width - 1 + extension, height - 1 + extension],
    ];
  }

  private aimAtBackground({ stride, width, height }: Frame): Step[] {
    return [this.locate(this.toBackground, NO_LENS), ['coverTheRest'], ['aim', stride, 0, width - 1, height - 1]];
  }

  /** Adds layers, of the display's size and with this `margin`, to the row. */
  addLayers(layers: readonly Layer[]): Step[] {
    const adding = layers.map(({ frame, weights }): Step => ['addSamples', frame.address, frame.stride, weights]);
    if (this.kept.display) return [...this.kept.display, ...adding];
    return [['clearCoverage'], ...this.sampleNumbers().flatMap((sample) => [...this.aimAtDisplay(sample), ...adding])];
  }

  /** What follows the last layers. `lightWeights` is the address of each row's total weight. */
  finish(lightWeights: number): Step[] {
    const { background } = this;
    const steps: Step[] = [];
    const grid = this.settings.moire?.pixelGrid;
    if (grid) {
      const aperture = this.footprint.map((span) => span * grid.aperture);
      // The grid needs only the fractions of the pixels' centres, which a single sample has left in place.
      if (this.samples > 1) steps.push(this.locate(this.toDisplay, this.view.lens));
      steps.push(['applyPixelGrid', grid.fill, ...aperture, grid.strength]);
    }
    if (background) {
      steps.push(...(this.kept.background ?? this.aimAtBackground(background)));
      steps.push(['addSamples', background.address, background.stride, lightWeights]);
    }
    return steps;
  }
}
