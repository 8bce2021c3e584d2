/** Samples in `[row, column, channel]` order. One channel is grey, two grey and alpha, three RGB, four RGBA. */
interface Raster<Samples> {
  width: number;
  height: number;
  channels: number;
  data: Samples;
}

export type FloatImage = Raster<Float32Array>;

/** Whole numbers as an image file stores them: 8 or 16 bits. */
export type StoredImage = Raster<Uint8Array | Uint16Array>;

export function createFloatImage(width: number, height: number, channels: number): FloatImage {
  return { width, height, channels, data: new Float32Array(width * height * channels) };
}

export const fullScaleOf = (image: StoredImage): number => (image.data instanceof Uint16Array ? 65_535 : 255);
