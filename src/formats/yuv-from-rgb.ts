import { readFileSync } from 'node:fs';
import type { StoredImage } from '../image/image.js';
import { PAGE_BYTES, reservingFreely, reservingLittle } from '../support/address-space.js';
import { packagePath } from '../support/package-files.js';

const SPARE_BYTES = 64;

export const suitsYuv420 = ({ width, height, channels, data }: StoredImage): boolean =>
  channels === 3 && data instanceof Uint8Array && width % 2 === 0 && height % 2 === 0;

/**
 * Converts RGB frames of one size to the planes of `yuv420p`, several times quicker than ffmpeg does, and into half
 * the bytes to send. The planes hold until the next call but one.
 */
export function createYuv420Converter({ width, height }: StoredImage): (image: StoredImage) => Uint8Array[] {
  const module = new WebAssembly.Module(readFileSync(packagePath('dist/formats/yuv-from-rgb.kernels.wasm')));
  const { memory, convert } = reservingLittle(() => new WebAssembly.Instance(module)).exports as {
    memory: WebAssembly.Memory;
    convert: (...args: number[]) => void;
  };
  const sizes = [3, 1, 1 / 4, 1 / 4, 1, 1 / 4, 1 / 4].map((share) => share * width * height);
  reservingFreely(() => memory.grow(Math.ceil(sizes.reduce((sum, size) => sum + size + SPARE_BYTES, 0) / PAGE_BYTES)));
  let end = 0;
  const [rgb, ...planes] = sizes.map((size) => {
    const area = new Uint8Array(memory.buffer, end, size);
    end += size + SPARE_BYTES;
    return area;
  });
  return ({ data }) => {
    const next = planes.splice(0, 3);
    planes.push(...next);
    rgb.set(data);
    convert(rgb.byteOffset, width, height, ...next.map((plane) => plane.byteOffset));
    return next;
  };
}
