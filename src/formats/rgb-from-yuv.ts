import { Kernel } from '../support/kernel.js';
import type { VideoFacts } from './video-probe.js';

/** By ffmpeg's name for a stream's matrix: its scale filter's name, and the shares of red and blue in luma. */
const BT601 = { name: 'bt601', red: 0.299, blue: 0.114 };
const MATRICES: Record<string, typeof BT601 | undefined> = {
  unknown: BT601,
  bt470bg: BT601,
  smpte170m: BT601,
  bt709: { name: 'bt709', red: 0.2126, blue: 0.0722 },
};

/** Rows that are converted at once, and stay in the cache meanwhile. It is even, as chroma rows serve two. */
const STRIP_ROWS = 16;

/** Takes a video's frames from ffmpeg as they are stored, and makes RGB of them. */
export interface YuvDecoder {
  /** The filter that keeps every frame in the first one's matrix and range. */
  filter: string;
  frameBytes: number;
  toRgb(planes: Uint8Array, rgb: Uint8Array): void;
}

/** For the usual 8-bit 4:2:0, which ffmpeg's own quick conversion makes 0.4 levels dark, in twice the bytes to send. */
export function createYuvDecoder({ first, colour }: VideoFacts): YuvDecoder | undefined {
  const { width, height, pixelFormat } = first;
  const matrix = MATRICES[colour.matrix];
  if (!matrix || !/^yuvj?420p$/.test(pixelFormat)) return undefined;
  const isFull = colour.range === 'pc' || pixelFormat === 'yuvj420p';
  const [redByCr, blueByCb] = [matrix.red, matrix.blue].map((share) => (2 * (1 - share) * 255) / (isFull ? 255 : 224));
  const green = 1 - matrix.red - matrix.blue;
  const levels = isFull ? [0, 1] : [16, 255 / 219];
  const factors = [...levels, redByCr, (-blueByCb * matrix.blue) / green, (-redByCr * matrix.red) / green, blueByCb];
  const chromaWidth = Math.ceil(width / 2);
  const chromaBytes = chromaWidth * Math.ceil(height / 2);
  const kernel = new Kernel<{ convert(...values: number[]): void }>('formats/rgb-from-yuv.kernels.wasm');
  return {
    filter: `scale=out_color_matrix=${matrix.name}:out_range=${isFull ? 'pc' : 'tv'}`,
    frameBytes: width * height + 2 * chromaBytes,
    toRgb(planes, rgb) {
      for (let top = 0; top < height; top += STRIP_ROWS) {
        const rows = Math.min(STRIP_ROWS, height - top);
        const strip = (start: number, bytes: number): number => kernel.upload(planes.subarray(start, start + bytes));
        const chroma = (plane: number): number =>
          strip(width * height + plane * chromaBytes + (top / 2) * chromaWidth, Math.ceil(rows / 2) * chromaWidth);
        kernel.releaseAll();
        const out = kernel.allocate(3 * width * rows);
        kernel.exports.convert(strip(top * width, rows * width), chroma(0), chroma(1), width, rows, out, ...factors);
        rgb.set(new Uint8Array(kernel.buffer, out, 3 * width * rows), 3 * width * top);
      }
    },
  };
}
