import type { Step } from '../engine/pass.js';
import type { Frame, Workspace } from '../engine/workspace.js';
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
  private readonly fade: number;
  private readonly toDisplay: Float32Array;
  private readonly toBackground: Float32Array;
  /** Where the display shrinks, a pixel is the mean of a grid of samples. It is fixed, so that sharpness never jumps. */
  private readonly samples: number;
  private footprint: Point;
  private isAimed = false;

  constructor(
    workspace: Workspace,
    private readonly view: View,
    private readonly settings: Settings,
    private readonly background?: Frame,
  ) {
    const borders = settings.spatialDistortion?.softenBorders;
    this.extension = borders?.extendBorderPx ?? 0;
    this.fade = borders?.fadeBorderPx ?? 0;
    this.toDisplay = workspace.floats(9 * view.layout.camera.height);
    this.toBackground = workspace.floats(9 * view.layout.camera.height);
    this.footprint = view.footprint(settings.captureTimespan.startTime);
    this.samples = Math.min(Math.max(1, Math.round(Math.max(...this.footprint))), MOST_SAMPLES_A_SIDE);
  }

  /** Moves the camera to where it is while each row is exposed. */
  moveTo(timeOf: RowTimes): void {
    if (this.isAimed && !this.view.isMoving) return;
    this.isAimed = true;
    this.footprint = this.view.footprint(timeOf(0));
    for (const [row, homography] of this.view.rowHomographies(timeOf).entries()) {
      this.toDisplay.set(homography, 9 * row);
      if (this.background) this.toBackground.set(this.view.backgroundFrom(homography), 9 * row);
    }
  }

  private locate(homographies: Float32Array, lens: Lens, dx = 0, dy = 0): Step {
    const { k1, k2, k3, p1, p2 } = lens;
    return ['locate', homographies.byteOffset, dx, dy, ...this.view.pixelSize, k1, k2, k3, p1, p2, foldSquared(lens)];
  }

  /** Adds layers of the display's size to the row. */
  addLayers(layers: readonly Layer[]): Step[] {
    const { samples, extension, fade } = this;
    const { width, height } = this.view.layout.display;
    const reach = [width, height].map((side) => side / 2 + extension - fade / 2);
    // An edge that does not fade is still smoothed over one sample.
    const slopes = this.footprint.map((span) => 1 / Math.max(fade, span / samples));
    const offset = (index: number): number => (index + 0.5) / samples - 0.5;
    const steps: Step[] = [['clearCoverage']];
    for (let sample = 0; sample < samples ** 2; sample++) {
      steps.push(
        this.locate(this.toDisplay, this.view.lens, offset(sample % samples), offset(Math.floor(sample / samples))),
        ['cover', (width - 1) / 2, (height - 1) / 2, ...reach, ...slopes, samples ** -2],
        ['aim', layers[0]?.frame.stride ?? 0, -extension, width - 1 + extension, height - 1 + extension],
        ...layers.map(({ frame, weights }): Step => ['addSamples', frame.address, frame.stride, weights]),
      );
    }
    return steps;
  }

  /** What follows the last layers. `lightWeights` is the address of each row's total weight. */
  finish(lightWeights: number): Step[] {
    const { background } = this;
    const steps: Step[] = [];
    const grid = this.settings.moire?.pixelGrid;
    if (grid) {
      const aperture = this.footprint.map((span) => span * grid.aperture);
      steps.push(this.locate(this.toDisplay, this.view.lens), [
        'applyPixelGrid',
        grid.fill,
        ...aperture,
        grid.strength,
      ]);
    }
    if (background) {
      steps.push(
        this.locate(this.toBackground, NO_LENS),
        ['coverTheRest'],
        ['aim', background.stride, 0, background.width - 1, background.height - 1],
        ['addSamples', background.address, background.stride, lightWeights],
      );
    }
    return steps;
  }
}
