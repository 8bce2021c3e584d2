import { fullScaleOf, type StoredImage } from '../../image/image.js';

/** A grey image, with full scale at 1. */
export interface Grey {
  width: number;
  height: number;
  data: Float32Array;
}

function toGrey(image: StoredImage): Grey {
  const { width, height, channels, data: samples } = image;
  const data = new Float32Array(width * height);
  const scale = 1 / fullScaleOf(image);
  if (channels < 3) {
    for (let i = 0; i < data.length; i++) data[i] = scale * samples[i * channels];
  } else {
    for (let i = 0, at = 0; i < data.length; i++, at += channels)
      data[i] = scale * (0.25 * (samples[at] + samples[at + 2]) + 0.5 * samples[at + 1]);
  }
  return { width, height, data };
}

/** Half the size, by the kernel 1 3 3 1, which keeps every edge where it was. */
function halved({ width: fullWidth, height: fullHeight, data: full }: Grey): Grey {
  const [width, height] = [fullWidth >> 1, fullHeight >> 1];
  const data = new Float32Array(width * height);
  const line = new Float32Array(fullWidth + 2);
  for (let y = 0; y < height; y++) {
    const a = Math.max(2 * y - 1, 0) * fullWidth;
    const b = 2 * y * fullWidth;
    const c = b + fullWidth;
    const d = Math.min(2 * y + 2, fullHeight - 1) * fullWidth;
    for (let x = 0; x < fullWidth; x++) line[x + 1] = full[a + x] + full[d + x] + 3 * (full[b + x] + full[c + x]);
    line[0] = line[1];
    line[fullWidth + 1] = line[fullWidth];
    for (let x = 0; x < width; x++)
      data[y * width + x] = (line[2 * x] + line[2 * x + 3] + 3 * (line[2 * x + 1] + line[2 * x + 2])) / 64;
  }
  return { width, height, data };
}

/** By the kernel 1 4 6 4 1, whose standard deviation is one pixel. */
function smoothed({ width, height, data: sharp }: Grey): Grey {
  const data = new Float32Array(width * height);
  const line = new Float32Array(width + 4);
  for (let y = 0; y < height; y++) {
    const a = Math.max(y - 2, 0) * width;
    const b = Math.max(y - 1, 0) * width;
    const c = y * width;
    const d = Math.min(y + 1, height - 1) * width;
    const e = Math.min(y + 2, height - 1) * width;
    for (let x = 0; x < width; x++)
      line[x + 2] = sharp[a + x] + sharp[e + x] + 4 * (sharp[b + x] + sharp[d + x]) + 6 * sharp[c + x];
    line[0] = line[1] = line[2];
    line[width + 3] = line[width + 2] = line[width + 1];
    for (let x = 0; x < width; x++)
      data[c + x] = (line[x] + line[x + 4] + 4 * (line[x + 1] + line[x + 3]) + 6 * line[x + 2]) / 256;
  }
  return { width, height, data };
}

/** An image at its own size, half of that, a quarter and so on. Each level is made when it is first needed. */
export class Pyramid {
  private readonly sharp: Grey[];
  private readonly smooth: Grey[] = [];

  constructor(readonly image: StoredImage) {
    this.sharp = [toGrey(image)];
  }

  /** A level, slightly smoothed. */
  level(index: number): Grey {
    while (this.sharp.length <= index) this.sharp.push(halved(this.sharp[this.sharp.length - 1]));
    this.smooth[index] ??= smoothed(this.sharp[index]);
    return this.smooth[index];
  }
}

/** Carries pixel coordinates from one level to another. */
export const betweenLevels = (pixels: Float64Array, from: number, to: number): Float64Array =>
  pixels.map((value) => (value + 0.5) * 2 ** (from - to) - 0.5);

/** The bilinear value at a point, or NaN outside the image. */
export function valueAt({ width, height, data }: Grey, x: number, y: number): number {
  if (!(x >= 0 && y >= 0 && x < width - 1 && y < height - 1)) return Number.NaN;
  const column = x | 0;
  const row = y | 0;
  const at = row * width + column;
  const top = data[at] + (x - column) * (data[at + 1] - data[at]);
  const bottom = data[at + width] + (x - column) * (data[at + width + 1] - data[at + width]);
  return top + (y - row) * (bottom - top);
}
