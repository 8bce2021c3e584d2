import { returnTraceKernel, type TraceKernel, takeTraceKernel } from './kernel.js';

/** Triangles in a viewpoint's frame. */
export interface ViewGeometry {
  vertices: Float64Array;
  triangles: Int32Array;
}

/** Some triangles in a kernel's memory. */
export interface Share {
  kernel: TraceKernel;
  /** The first arguments of its `createMesh`. */
  mesh: [vertices: number, vertexCount: number, triangles: number, triangleCount: number, names: number];
}

/** A kernel can address 4 GB. These are what it needs, grid included. */
const MOST_BYTES = 3.5e9;
const VERTEX_BYTES = 40;
const TRIANGLE_BYTES = 49;

/** The memory in which the grids of one geometry live. */
export class GridStore {
  private readonly kernels: TraceKernel[] = [];
  private whole: Share[] | undefined;

  constructor(
    private readonly geometry: ViewGeometry,
    private readonly mostBytes = MOST_BYTES,
  ) {}

  /** Voids all grids and gives up their memory. The geometry is read again when it is next needed. */
  clear(): void {
    for (const kernel of this.kernels.splice(0)) returnTraceKernel(kernel);
    this.whole = undefined;
  }

  /** Hands over all triangles, or an ascending `subset`: to one kernel, or in order to as many as they need. */
  upload(subset: Int32Array | undefined): Share[] {
    if (subset) {
      const size = Math.floor(this.mostBytes / (3 * VERTEX_BYTES + TRIANGLE_BYTES + 4));
      return Array.from({ length: Math.ceil(subset.length / size) || 1 }, (_, i) =>
        this.uploadListed(this.kernelAt(i), subset.subarray(i * size, (i + 1) * size)),
      );
    }
    this.whole ??= this.uploadWhole();
    return this.whole;
  }

  private kernelAt(index: number): TraceKernel {
    this.kernels[index] ??= takeTraceKernel();
    return this.kernels[index];
  }

  private uploadWhole(): Share[] {
    const { vertices, triangles } = this.geometry;
    const [vertexCount, count] = [vertices.length / 3, triangles.length / 3];
    if (VERTEX_BYTES * vertexCount + TRIANGLE_BYTES * count > this.mostBytes)
      return this.upload(new Int32Array(count).map((_, i) => i));
    const kernel = this.kernelAt(0);
    return [{ kernel, mesh: [kernel.upload(vertices), vertexCount, kernel.upload(triangles), count, 0] }];
  }

  /** Each triangle gets corners of its own. */
  private uploadListed(kernel: TraceKernel, listed: Int32Array): Share {
    const { vertices, triangles } = this.geometry;
    const count = 3 * listed.length;
    const [cornersAt, indicesAt, namesAt] = [
      kernel.allocate(24 * count),
      kernel.allocate(4 * count),
      kernel.upload(listed),
    ];
    const corners = new Float64Array(kernel.buffer, cornersAt, 3 * count);
    const indices = new Int32Array(kernel.buffer, indicesAt, count);
    for (let i = 0, corner = 0; i < listed.length; i++) {
      for (let k = 3 * listed[i], end = k + 3; k < end; k++, corner++) {
        const vertex = 3 * triangles[k];
        indices[corner] = corner;
        corners[3 * corner] = vertices[vertex];
        corners[3 * corner + 1] = vertices[vertex + 1];
        corners[3 * corner + 2] = vertices[vertex + 2];
      }
    }
    return { kernel, mesh: [cornersAt, count, indicesAt, listed.length, namesAt] };
  }
}
