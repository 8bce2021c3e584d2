import type { GridStore } from './grid-store.js';
import type { TraceKernel } from './kernel.js';
import { type ImagePlane, RayBatch, type Window } from './ray-batch.js';

/** Only hits after this one count: farther ones, or equally far with a higher triangle index. */
export interface Beyond {
  depth: number;
  triangle: number;
}

/** Finds the nearest triangle along rays that pass through one window of an image plane. */
export class TileGrid {
  /** There are several only if the triangles are too many for one kernel. */
  private readonly grids: { kernel: TraceKernel; address: number }[];

  /** It will be asked about `rayCount` rays. */
  constructor(
    store: GridStore,
    { axisZ, sign, parallel }: ImagePlane,
    subset: Int32Array | undefined,
    readonly window: Window,
    rayCount: number,
  ) {
    const { left, top, right, bottom } = window;
    this.grids = store.upload(subset).map(({ kernel, mesh }) => {
      const { createMesh, createGrid } = kernel.exports;
      const address = createGrid(createMesh(...mesh, axisZ, sign, +parallel), left, top, right, bottom, rayCount);
      return { kernel, address };
    });
  }

  /**
   * Traces rays `from` to `to`, whose plane coordinates are `xs` and `ys`, and writes each hit's triangle, u, v and
   * depth (in `t`). It stops at a ray outside the window, and returns that ray's index, or else `to`.
   */
  trace(xs: Float64Array, ys: Float64Array, from: number, to: number, beyond: Beyond, hits: RayBatch): number {
    const end = this.traceGrid(0, xs, ys, from, to, beyond, hits);
    for (let index = 1; index < this.grids.length; index++) {
      const others = new RayBatch(end - from);
      this.traceGrid(index, xs.subarray(from), ys.subarray(from), 0, others.count, beyond, others);
      for (let i = 0, ray = from; ray < end; i++, ray++) {
        if (others.triangle[i] < 0 || hits.t[ray] <= others.t[i]) continue;
        for (const name of ['triangle', 'u', 'v', 't'] as const) hits[name][ray] = others[name][i];
      }
    }
    return end;
  }

  private traceGrid(
    index: number,
    xs: Float64Array,
    ys: Float64Array,
    from: number,
    to: number,
    beyond: Beyond,
    hits: RayBatch,
  ): number {
    const { kernel, address } = this.grids[index];
    const { BATCH, XS, YS, TRIANGLES, US, VS, TS, traceRays } = kernel.exports;
    for (let start = from; start < to; start += BATCH) {
      const count = Math.min(BATCH, to - start);
      kernel.write(XS, xs, start, count);
      kernel.write(YS, ys, start, count);
      const done = traceRays(address, count, beyond.depth, beyond.triangle);
      kernel.read(TRIANGLES, hits.triangle, start, done);
      kernel.read(US, hits.u, start, done);
      kernel.read(VS, hits.v, start, done);
      kernel.read(TS, hits.t, start, done);
      if (done < count) return start + done;
    }
    return to;
  }
}
