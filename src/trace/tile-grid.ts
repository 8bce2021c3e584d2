import { createTraceKernel, type TraceKernel } from './kernel.js';
import type { ImagePlane, RayBatch, Window } from './ray-batch.js';

/** Triangles in a viewpoint's frame. */
export interface ViewGeometry {
  vertices: Float64Array;
  triangles: Int32Array;
}

/** Only hits after this one count: farther ones, or equally far with a higher triangle index. */
export interface Beyond {
  depth: number;
  triangle: number;
}

/** Where a kernel holds some triangles: the first arguments of its `createMesh`. */
type Upload = [vertices: number, vertexCount: number, triangles: number, triangleCount: number, names: number];

/** The memory in which the grids of one geometry live. */
export class GridStore {
  readonly kernel: TraceKernel = createTraceKernel();
  private whole: Upload | undefined;

  constructor(private readonly geometry: ViewGeometry) {}

  /** Voids all grids. The geometry is read again when it is next needed. */
  clear(): void {
    this.kernel.releaseAll();
    this.whole = undefined;
  }

  /** Hands the kernel all triangles, or an ascending `subset`. */
  upload(subset: Int32Array | undefined): Upload {
    const { kernel } = this;
    const { vertices, triangles } = this.geometry;
    if (!subset) {
      this.whole ??= [kernel.upload(vertices), vertices.length / 3, kernel.upload(triangles), triangles.length / 3, 0];
      return this.whole;
    }
    const count = 3 * subset.length;
    const [cornersAt, indicesAt, namesAt] = [
      kernel.allocate(24 * count),
      kernel.allocate(4 * count),
      kernel.upload(subset),
    ];
    const corners = new Float64Array(kernel.buffer, cornersAt, 3 * count);
    const indices = new Int32Array(kernel.buffer, indicesAt, count);
    for (let i = 0, corner = 0; i < subset.length; i++) {
      for (let k = 3 * subset[i], end = k + 3; k < end; k++, corner++) {
        const vertex = 3 * triangles[k];
        indices[corner] = corner;
        corners[3 * corner] = vertices[vertex];
        corners[3 * corner + 1] = vertices[vertex + 1];
        corners[3 * corner + 2] = vertices[vertex + 2];
      }
    }
    return [cornersAt, count, indicesAt, subset.length, namesAt];
  }
}

/** Finds the nearest triangle along rays that pass through one window of an image plane. */
export class TileGrid {
  private readonly kernel: TraceKernel;
  private readonly address: number;

  /** It will be asked about `rayCount` rays. */
  constructor(
    store: GridStore,
    { axisZ, sign, parallel }: ImagePlane,
    subset: Int32Array | undefined,
    readonly window: Window,
    rayCount: number,
  ) {
    this.kernel = store.kernel;
    const { createMesh, createGrid } = this.kernel.exports;
    const upload = store.upload(subset);
    // Finer tiles cost more to fill and less to search; the sum is least in proportion to the geometric mean.
    const tileCount = Math.max(1, Math.min(Math.sqrt(upload[3] * rayCount) / 24, 2 ** 21));
    const mesh = createMesh(...upload, axisZ, sign, +parallel);
    this.address = createGrid(mesh, window.left, window.top, window.right, window.bottom, tileCount);
  }

  /**
   * Traces rays `from` to `to`, whose plane coordinates are `xs` and `ys`, and writes each hit's triangle, u, v and
   * depth (in `t`). It stops at a ray outside the window, and returns that ray's index, or else `to`.
   */
  trace(xs: Float64Array, ys: Float64Array, from: number, to: number, beyond: Beyond, hits: RayBatch): number {
    const { kernel } = this;
    const { BATCH, XS, YS, TRIANGLES, US, VS, TS, traceRays } = kernel.exports;
    for (let start = from; start < to; start += BATCH) {
      const count = Math.min(BATCH, to - start);
      kernel.write(XS, xs, start, count);
      kernel.write(YS, ys, start, count);
      const done = traceRays(this.address, count, beyond.depth, beyond.triangle);
      kernel.read(TRIANGLES, hits.triangle, start, done);
      kernel.read(US, hits.u, start, done);
      kernel.read(VS, hits.v, start, done);
      kernel.read(TS, hits.t, start, done);
      if (done < count) return start + done;
    }
    return to;
  }
}
