import { linearFromSrgb, luminance } from './color.js';
import { createFloatImage, type FloatImage, fullScaleOf, type StoredImage } from './image.js';

export type Wrap = 'repeat' | 'clamp' | 'mirror';

/** An image in linear light, with one or three channels, and ever smaller copies of it for filtering. */
export interface Texture {
  levels: FloatImage[];
  wrapS: Wrap;
  wrapT: Wrap;
  /** Whether magnified texels are squares, rather than blended. */
  nearest: boolean;
}

/** The colour of a stored image as linear floats: one channel if it is grey throughout, else three. */
export function linearColors(
  image: StoredImage,
  encoding: 'srgb' | 'linear',
  fullScale = fullScaleOf(image),
): FloatImage {
  const { width, height, channels, data } = image;
  const table = Float32Array.from({ length: fullScale + 1 }, (_, value) =>
    encoding === 'srgb' ? linearFromSrgb(value / fullScale) : value / fullScale,
  );
  let isGrey = true;
  for (let i = 0; channels >= 3 && isGrey && i < data.length; i += channels)
    isGrey = data[i] === data[i + 1] && data[i] === data[i + 2];
  const result = createFloatImage(width, height, isGrey ? 1 : 3);
  for (let i = 0, out = 0; i < data.length; i += channels) {
    for (let channel = 0; channel < result.channels; channel++) result.data[out++] = table[data[i + channel]];
  }
  return result;
}

/** The alpha of a stored image, if it has any. */
export function alphaChannel(image: StoredImage, fullScale = fullScaleOf(image)): FloatImage | undefined {
  const { width, height, channels, data } = image;
  if (channels % 2 === 1) return undefined;
  const result = createFloatImage(width, height, 1);
  for (let i = 0; i < result.data.length; i++) result.data[i] = data[(i + 1) * channels - 1] / fullScale;
  return result;
}

/** The stored values of an image as one channel from 0 to 1. */
export function greyChannel(image: StoredImage, fullScale: number): FloatImage {
  const colors = linearColors(image, 'linear', fullScale);
  if (colors.channels === 1) return colors;
  const { data, ...size } = createFloatImage(image.width, image.height, 1);
  const rgb = colors.data;
  return { ...size, data: data.map((_, i) => luminance(rgb[3 * i], rgb[3 * i + 1], rgb[3 * i + 2])) };
}

/** Averages each of `lines` runs of `from` cells (of `size` floats) down to `to` cells, by the area that they share. */
function shrinkRuns(data: Float32Array, lines: number, from: number, to: number, size: number): Float32Array {
  const out = new Float32Array(lines * to * size);
  const ratio = from / to;
  for (let line = 0; line < lines; line++) {
    for (let cell = 0; cell < to; cell++) {
      const start = cell * ratio;
      const end = Math.min(start + ratio, from);
      for (let source = Math.floor(start); source < end; source++) {
        const weight = (Math.min(source + 1, end) - Math.max(source, start)) / ratio;
        for (let k = 0; k < size; k++)
          out[(line * to + cell) * size + k] += weight * data[(line * from + source) * size + k];
      }
    }
  }
  return out;
}

/** The image and its halvings down to one texel. Each covers the same square, so odd sizes shift nothing. */
export function buildLevels(image: FloatImage): FloatImage[] {
  const { channels } = image;
  if (image.width === 1 && image.height === 1) return [image];
  const [width, height] = [Math.ceil(image.width / 2), Math.ceil(image.height / 2)];
  const lower = shrinkRuns(image.data, 1, image.height, height, image.width * channels);
  return [
    image,
    ...buildLevels({ width, height, channels, data: shrinkRuns(lower, height, image.width, width, channels) }),
  ];
}

function wrapIndex(index: number, size: number, wrap: Wrap): number {
  if (wrap === 'clamp') return index < 0 ? 0 : Math.min(index, size - 1);
  const period = wrap === 'repeat' ? size : 2 * size;
  const folded = index - period * Math.floor(index / period);
  return folded < size ? folded : period - 1 - folded;
}

const MOST_TAPS = 16;

/** Reads a texture. Arguments and results pass through typed arrays, so that a hot loop allocates nothing. */
export class TextureSampler {
  /** In: s, t. Then the sides of the footprint to average over: (∂s, ∂t) of one and of the other. */
  readonly at = new Float64Array(6);
  /** Out: as many channels as the texture has. */
  readonly color = new Float64Array(3);
  /** s, t and weight. */
  private readonly tap = new Float64Array(3);

  constructor(private readonly texture: Texture) {}

  /** The value at a point. */
  samplePoint(): void {
    this.color[0] = this.color[1] = this.color[2] = 0;
    this.tap[0] = this.at[0];
    this.tap[1] = this.at[1];
    this.tap[2] = 1;
    this.addTap(0);
  }

  /** The mean over the footprint, from taps placed symmetrically about its centre, in the finest level that cannot alias. */
  sampleArea(): void {
    const { at, tap, color } = this;
    const { levels } = this.texture;
    const { width, height } = levels[0];
    const firstSquared = (at[2] * width) ** 2 + (at[3] * height) ** 2;
    const secondSquared = (at[4] * width) ** 2 + (at[5] * height) ** 2;
    if (!(firstSquared > 0.25 || secondSquared > 0.25) || !Number.isFinite(firstSquared + secondSquared)) {
      this.samplePoint();
      return;
    }
    const first = Math.sqrt(firstSquared);
    const second = Math.sqrt(secondSquared);
    const texelSize = Math.max(1, Math.min(first, second), (2 * Math.max(first, second)) / MOST_TAPS);
    const level = Math.min(Math.log2(texelSize), levels.length - 1);
    const fine = Math.floor(level);
    // Less a little, so that rounding does not add a tap where the count is exact.
    const firstTaps = Math.max(1, Math.ceil((2 * first) / texelSize - 0.05));
    const secondTaps = Math.max(1, Math.ceil((2 * second) / texelSize - 0.05));
    color[0] = color[1] = color[2] = 0;
    for (let i = 0; i < firstTaps; i++) {
      for (let j = 0; j < secondTaps; j++) {
        const a = (i + 0.5) / firstTaps - 0.5;
        const b = (j + 0.5) / secondTaps - 0.5;
        tap[0] = at[0] + a * at[2] + b * at[4];
        tap[1] = at[1] + a * at[3] + b * at[5];
        tap[2] = (1 - (level - fine)) / (firstTaps * secondTaps);
        this.addTap(fine);
        if (level === fine) continue;
        tap[2] = (level - fine) / (firstTaps * secondTaps);
        this.addTap(fine + 1);
      }
    }
  }

  private addTap(level: number): void {
    const { texture, tap, color } = this;
    const { width, height, channels, data } = texture.levels[level];
    const x = tap[0] * width - 0.5;
    const y = tap[1] * height - 0.5;
    if (!Number.isFinite(x + y)) return;
    const column = Math.floor(x);
    const row = Math.floor(y);
    const snaps = texture.nearest && level === 0;
    const across = snaps ? Math.round(x - column) : x - column;
    const down = snaps ? Math.round(y - row) : y - row;
    const inside = column >= 0 && column < width - 1 && row >= 0 && row < height - 1;
    const left = ((inside ? column : wrapIndex(column, width, texture.wrapS)) | 0) * channels;
    const right = inside ? left + channels : (wrapIndex(column + 1, width, texture.wrapS) | 0) * channels;
    const top = ((inside ? row : wrapIndex(row, height, texture.wrapT)) | 0) * width * channels;
    const bottom = (inside ? (row | 0) + 1 : wrapIndex(row + 1, height, texture.wrapT) | 0) * width * channels;
    for (let k = 0; k < channels; k++) {
      const upper = data[top + left + k] + across * (data[top + right + k] - data[top + left + k]);
      const lower = data[bottom + left + k] + across * (data[bottom + right + k] - data[bottom + left + k]);
      color[k] += tap[2] * (upper + down * (lower - upper));
    }
  }
}
