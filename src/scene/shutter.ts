import type { CameraSpec } from '../camera/spec.js';

/** When a camera's rows are exposed. Times are counted in frames. */
export class Shutter {
  readonly exposure: number;
  readonly readout: number;
  private readonly height: number;

  constructor({ shutter, size }: CameraSpec, fps: number) {
    this.exposure = ((shutter?.exposure ?? 0) * fps) / 1000;
    this.readout = ((shutter?.readout ?? 0) * fps) / 1000;
    this.height = size[1];
  }

  /** The middle of a row's exposure. Rows may be fractions, and the clock runs on for one image height either side. */
  timeOfRow(frame: number, row: number): number {
    return frame + this.readout * Math.min(Math.max(row / this.height, -1), 2) + this.exposure / 2;
  }

  /** From the start of `firstRow`'s exposure to the end of `lastRow`'s. */
  span(frame: number, firstRow: number, lastRow: number): [number, number] {
    return [this.timeOfRow(frame, firstRow) - this.exposure / 2, this.timeOfRow(frame, lastRow) + this.exposure / 2];
  }
}
