import { fullScaleOf, type StoredImage } from '../../image/image.js';
import { createProjector, type Geometry, type Sizes } from './model.js';
import { shrinkOf } from './tiles.js';

/** Collects what a camera saw around the display. */
export class Background {
  private readonly sum: Float64Array;
  private readonly channels: number;
  private count = 0;

  constructor(private readonly first: StoredImage) {
    this.channels = first.channels < 3 ? 1 : 3;
    this.sum = new Float64Array(first.width * first.height * this.channels);
  }

  private addTo(sum: Float64Array, image: StoredImage): Float64Array {
    const { channels } = this;
    const scale = 255 / fullScaleOf(image);
    for (let from = 0, to = 0; to < sum.length; from += image.channels) {
      for (let c = 0; c < channels; c++) sum[to++] += scale * image.data[from + c];
    }
    return sum;
  }

  add(image: StoredImage): void {
    this.addTo(this.sum, image);
    this.count++;
  }

  /**
   * The mean frame of a camera that stood still, or else the first. The display, with `margin` camera pixels of its
   * glow, is painted over from its surroundings. Undefined if it fills the frame.
   */
  finish(geometry: Geometry, sizes: Sizes, isStatic: boolean, margin: number): StoredImage | undefined {
    const { channels, first } = this;
    const { width, height } = first;
    const values = isStatic
      ? this.sum.map((value) => value / this.count)
      : this.addTo(new Float64Array(this.sum.length), first);
    const project = createProjector(geometry, sizes);
    const reach = 0.5 + margin * shrinkOf(geometry, sizes);
    const isPainted = new Uint8Array(width * height);
    const queue = new Int32Array(width * height);
    let end = 0;
    for (let at = 0; at < queue.length; at++) {
      const [u, v] = project(at % width, Math.floor(at / width));
      if (u > -reach && v > -reach && u < sizes.display.width - 1 + reach && v < sizes.display.height - 1 + reach)
        continue;
      isPainted[at] = 1;
      queue[end++] = at;
    }
    if (end === 0) return undefined;
    for (let next = 0; next < end; next++) {
      const at = queue[next];
      for (const neighbour of [
        at % width > 0 ? at - 1 : -1,
        (at + 1) % width > 0 ? at + 1 : -1,
        at - width,
        at + width,
      ]) {
        if (isPainted[neighbour] !== 0) continue;
        for (let c = 0; c < channels; c++) values[neighbour * channels + c] = values[at * channels + c];
        isPainted[neighbour] = 1;
        queue[end++] = neighbour;
      }
    }
    return { width, height, channels, data: new Uint8Array(values.map(Math.round)) };
  }
}
