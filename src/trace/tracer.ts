import { GridStore, type ViewGeometry } from './grid-store.js';
import {
  CUBE_FACES,
  cubeFaceOf,
  emptyWindow,
  enclose,
  type ImagePlane,
  include,
  PARALLEL_PLANE,
  type RayBatch,
  type RayKind,
  type Window,
} from './ray-batch.js';
import { type Beyond, TileGrid } from './tile-grid.js';

/** What the tracer may be told in advance. It only affects speed. */
export interface RayForecast {
  /** About how many rays will come. */
  count: number;
  /** Where they will pass, for each image plane. */
  windows: (Window | undefined)[];
}

/** Names the triangles that may be seen through a window, in ascending order, with their vertices made ready. */
export type CandidateSource = (plane: ImagePlane, window: Window, face: number) => Int32Array;

const FROM_START: Beyond = { depth: 0, triangle: Infinity };

/** The forecast for `count` rays that spread like those of `sample`. */
export function forecastRays(kind: RayKind, sample: RayBatch, count: number): RayForecast {
  const windows: (Window | undefined)[] = [];
  for (let i = 0; i < sample.count; i++) {
    if (Number.isNaN(sample.x[i])) continue;
    const ray = [sample.x[i], sample.y[i], sample.z[i]];
    const face = kind === 'sphere' ? cubeFaceOf(ray[0], ray[1], ray[2]) : 0;
    const { axisX, axisY, axisZ } = CUBE_FACES[face];
    windows[face] ??= emptyWindow();
    include(windows[face], ray[axisX] / ray[axisZ], ray[axisY] / ray[axisZ]);
  }
  return { count, windows };
}

/** Traces rays that share a viewpoint or a direction, by sorting triangles into tiles of the image plane. */
export class Tracer {
  private readonly store: GridStore;
  private grids: (TileGrid | undefined)[] = [];
  private planeXs = new Float64Array(0);
  private planeYs = new Float64Array(0);

  constructor(
    private readonly geometry: ViewGeometry,
    private readonly kind: RayKind,
    private forecast: RayForecast,
    private candidates?: CandidateSource,
  ) {
    this.store = new GridStore(geometry);
  }

  /** Starts afresh, after the vertices have moved. */
  restart(forecast: RayForecast, candidates?: CandidateSource): void {
    this.forecast = forecast;
    this.candidates = candidates;
    this.release();
  }

  /** Leaves its memory to the next tracer. It can still be used, at the cost of sorting the triangles again. */
  release(): void {
    this.grids = [];
    this.store.clear();
  }

  /** Finds each ray's nearest hit. Of equally near ones, the lowest triangle index wins. */
  trace(rays: RayBatch): void {
    this.traceRange(rays, 0, rays.count, FROM_START);
  }

  /** Replaces one ray's hit, as this tracer gave it, with the next one along the ray. */
  traceOn(rays: RayBatch, ray: number): void {
    const triangle = rays.triangle[ray];
    if (this.kind === 'sphere') {
      // Its t is rounded from the depth, and the order of equally deep hits needs the depth's very bits.
      const { axisZ, sign } = CUBE_FACES[cubeFaceOf(rays.x[ray], rays.y[ray], rays.z[ray])];
      const [az, bz, cz] = [0, 1, 2].map(
        (corner) => this.geometry.vertices[3 * this.geometry.triangles[3 * triangle + corner] + axisZ],
      );
      rays.t[ray] = sign * (az + rays.u[ray] * (bz - az) + rays.v[ray] * (cz - az));
    }
    this.traceRange(rays, ray, ray + 1, { depth: rays.t[ray], triangle });
  }

  private traceRange(rays: RayBatch, from: number, to: number, beyond: Beyond): void {
    if (this.kind !== 'sphere') {
      this.traceFace(0, rays.x, rays.y, rays, from, to, beyond);
      return;
    }
    if (this.planeXs.length < to)
      [this.planeXs, this.planeYs] = [new Float64Array(rays.x.length), new Float64Array(rays.x.length)];
    const components = [rays.x, rays.y, rays.z];
    for (let start = from, end = from; start < to; start = end) {
      const face = cubeFaceOf(rays.x[start], rays.y[start], rays.z[start]);
      const { axisX, axisY, axisZ, sign } = CUBE_FACES[face];
      const depths = components[axisZ];
      for (; end < to && cubeFaceOf(rays.x[end], rays.y[end], rays.z[end]) === face; end++) {
        this.planeXs[end] = components[axisX][end] / depths[end];
        this.planeYs[end] = components[axisY][end] / depths[end];
      }
      this.traceFace(face, this.planeXs, this.planeYs, rays, start, end, beyond);
      for (let ray = start; ray < end; ray++) rays.t[ray] /= sign * depths[ray];
    }
  }

  private traceFace(
    face: number,
    xs: Float64Array,
    ys: Float64Array,
    rays: RayBatch,
    from: number,
    to: number,
    beyond: Beyond,
  ): void {
    let grid = this.grids[face];
    let ray = grid ? grid.trace(xs, ys, from, to, beyond, rays) : from;
    while (ray < to) {
      const needed = emptyWindow();
      for (let i = ray; i < to; i++) if (Number.isFinite(xs[i] + ys[i])) include(needed, xs[i], ys[i]);
      if (needed.left > needed.right) {
        rays.triangle.fill(-1, ray, to);
        for (const values of [rays.u, rays.v, rays.t]) values.fill(Number.NaN, ray, to);
        return;
      }
      // A grid that proved too small grows generously, so that it is seldom built again.
      grid = this.buildGrid(face, enclose([needed, grid?.window ?? this.forecast.windows[face]], grid ? 0.2 : 0.01));
      this.grids[face] = grid;
      ray = grid.trace(xs, ys, ray, to, beyond, rays);
    }
  }

  private buildGrid(face: number, window: Window): TileGrid {
    const plane = this.kind === 'parallel' ? PARALLEL_PLANE : CUBE_FACES[face];
    const subset = this.candidates?.(plane, window, face);
    if (this.grids.every((grid, other) => !grid || other === face)) this.store.clear();
    return new TileGrid(this.store, plane, subset, window, this.forecast.count);
  }
}
