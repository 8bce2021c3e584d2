import { readFileSync } from 'node:fs';
import type { FloatImage, StoredImage } from '../../image/image.js';
import {
  isAddressLimited,
  MOST_PAGES,
  outOfAddressSpace,
  PAGE_BYTES,
  pagesInShare,
  reservingFreely,
} from '../../support/address-space.js';
import { InputError } from '../../support/errors.js';
import { packagePath } from '../../support/package-files.js';
import { createInlinePool, createThreadPool, type Pool } from '../../support/pool.js';
import { createPassRunner, type Pass, type Rows, type Size, withSteps } from './pass.js';

export type AnyImage = StoredImage | FloatImage;

/** Floats in the workspace: three for each pixel, or one. `address` is that of pixel (0, 0), inside the margin. */
export interface Frame extends Size {
  address: number;
  stride: number;
}

/** Shared memory cannot move as it grows, so all that it may need is reserved. Under a limit it is made whole at once. */
const RESERVED_PAGES = pagesInShare(1 / 6);
const LINES_PER_THREAD = 7;
/** Kernels read and write whole vectors, a little past the end of what they are given. */
const PADDING_BYTES = 256;

let kernels: WebAssembly.Module | undefined;

const roundUp = (bytes: number): number => 64 * Math.ceil(bytes / 64);

export const strideOf = (width: number, margin = 0, channels = 3): number =>
  roundUp(4 * channels * (width + 2 * margin + 4));

/** The memory that the kernels work in, and the threads that share it. Nothing in it is freed before the whole. */
export class Workspace {
  private readonly memory = reservingFreely(
    () =>
      new WebAssembly.Memory({ initial: isAddressLimited ? RESERVED_PAGES : 1, maximum: RESERVED_PAGES, shared: true }),
  );

  private readonly pool: Pool<Pass, void>;
  private used = PADDING_BYTES;
  private widest = 0;
  private lines = { start: 0, bytes: 0 };
  private transfer = { input: { address: 0, bytes: 0 }, output: { address: 0, bytes: 0 } };

  constructor(readonly threads: number) {
    kernels ??= new WebAssembly.Module(readFileSync(packagePath('dist/camcorder/kernels/camcorder.kernels.wasm')));
    const { memory } = this;
    this.pool =
      threads > 1
        ? createThreadPool('camcorder/engine/worker.js', threads, { module: kernels, memory })
        : createInlinePool(createPassRunner(kernels, memory));
  }

  /** The address of that many zero bytes. */
  allocate(bytes: number): number {
    const address = this.used;
    this.used += roundUp(bytes) + PADDING_BYTES;
    const pages = Math.ceil(this.used / PAGE_BYTES);
    if (pages > MOST_PAGES) {
      throw new InputError("frames of this size are past the camcorder's limit of 4 GB. Use a smaller resolution.");
    }
    if (pages > RESERVED_PAGES) throw outOfAddressSpace();
    const missing = pages - this.memory.buffer.byteLength / PAGE_BYTES;
    if (missing > 0) this.memory.grow(missing);
    return address;
  }

  /** New zeros. Kernels know them by their `byteOffset`. */
  floats(count: number): Float32Array {
    const address = this.allocate(4 * count);
    return new Float32Array(this.memory.buffer, address, count);
  }

  doubles(count: number): Float64Array {
    const address = this.allocate(8 * count);
    return new Float64Array(this.memory.buffer, address, count);
  }

  /** The address of a copy of `values` as floats. */
  table(values: ArrayLike<number>): number {
    const table = this.floats(values.length);
    table.set(values);
    return table.byteOffset;
  }

  /** Every float of the workspace, so that the one at an address is at a quarter of it. */
  allFloats(): Float32Array {
    return new Float32Array(this.memory.buffer);
  }

  frame({ width, height }: Size, margin = 0, channels = 3): Frame {
    this.reserveWidth(width);
    const stride = strideOf(width, margin, channels);
    const start = this.allocate(stride * (height + 2 * margin));
    return { width, height, stride, address: start + margin * (stride + 4 * channels) };
  }

  /** Makes the scratch lines hold this many pixels. */
  reserveWidth(pixels: number): void {
    this.widest = Math.max(this.widest, pixels);
  }

  async run(rows: Rows): Promise<void> {
    const { memory, threads } = this;
    this.reserveWidth(rows.width);
    const lineBytes = roundUp(16 * this.widest) + PADDING_BYTES;
    if (lineBytes > this.lines.bytes) {
      this.lines = { start: this.allocate(threads * LINES_PER_THREAD * lineBytes), bytes: lineBytes };
    }
    Atomics.store(new Int32Array(memory.buffer, 0, 1), 0, 0);
    const tasks = Array.from({ length: threads }, (_, thread) => {
      const linesStart = this.lines.start + thread * LINES_PER_THREAD * lineBytes;
      return this.pool.run({ ...rows, thread, threads, linesStart, lineBytes });
    });
    await Promise.all(tasks);
  }

  store(rows: Rows, frame: Frame): Promise<void> {
    return this.run(withSteps(rows, ['storeFrame', frame.address, frame.stride]));
  }

  private transferArea(direction: 'input' | 'output', bytes: number): Uint8Array {
    if (bytes > this.transfer[direction].bytes) this.transfer[direction] = { address: this.allocate(bytes), bytes };
    return new Uint8Array(this.memory.buffer, this.transfer[direction].address, bytes);
  }

  /** The rows of an image. They hold until the next image is brought in. */
  bringIn({ width, height, channels, data }: AnyImage): Rows {
    const area = this.transferArea('input', data.byteLength);
    area.set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    return { width, height, steps: [['loadImage', area.byteOffset, channels, data.BYTES_PER_ELEMENT]] };
  }

  /**
   * Computes rows into an image with the sample type of `like`. Whole numbers are rounded and clipped.
   * It holds until the next is taken out.
   */
  async takeOut<Image extends AnyImage>(rows: Rows, like: Image, channels: number, fullScale: number): Promise<Image> {
    const { width, height } = rows;
    const count = width * height * channels;
    const sampleBytes = like.data.BYTES_PER_ELEMENT;
    const { buffer, byteOffset } = this.transferArea('output', count * sampleBytes);
    await this.run(withSteps(rows, ['storeImage', byteOffset, channels, sampleBytes, fullScale]));
    const Samples = sampleBytes === 1 ? Uint8Array : sampleBytes === 2 ? Uint16Array : Float32Array;
    return { width, height, channels, data: new Samples(buffer as ArrayBuffer, byteOffset, count) } as Image;
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
