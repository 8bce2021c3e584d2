import { type Bins, binTriangles, type ViewGeometry } from './binning.js';
import { enclose, type ImagePlane, type RayBatch, type Window } from './ray-batch.js';

/** A tile with more triangles than this gets a grid of its own once rays keep coming to it. */
const CROWDED = 48;
const VISITS_BEFORE_SPLIT = 24;
const DEEPEST_LEVEL = 4;

/** Only hits after this one count: farther ones, or equally far with a higher triangle index. */
export interface Beyond {
  depth: number;
  triangle: number;
}

/** Finds the nearest triangle along rays that pass through one window of an image plane. */
export class TileGrid {
  private readonly bins: Bins;
  /** For each crowded tile: how many rays have come, or the finer grid that they earned. */
  private readonly crowded = new Map<number, number | TileGrid>();

  constructor(
    private readonly geometry: ViewGeometry,
    private readonly plane: ImagePlane,
    subset: Int32Array | undefined,
    readonly window: Window,
    tileCount: number,
    private readonly level = 0,
  ) {
    this.bins = binTriangles(geometry, plane, subset, window, tileCount);
  }

  /**
   * Traces rays `from` to `to`, whose plane coordinates are `xs` and `ys`, and writes each hit's triangle, u, v and
   * depth (in `t`). It stops at a ray outside the window, and returns that ray's index, or else `to`.
   *
   * The test is Woop, Benthin and Wald's: vertices are sheared so that the ray is the depth axis. Two triangles then
   * compute the very same products for an edge that they share, so no ray passes between them.
   */
  trace(xs: Float64Array, ys: Float64Array, from: number, to: number, beyond: Beyond, hits: RayBatch): number {
    const { vertices, triangles } = this.geometry;
    const { axisX, axisY, axisZ, sign, parallel } = this.plane;
    const { columns, rows, starts, entries } = this.bins;
    const { left, top, right, bottom } = this.window;
    const { triangle: hitTriangles, u: hitUs, v: hitVs, t: hitDepths } = hits;
    const scaleX = columns / (right - left);
    const scaleY = rows / (bottom - top);
    const nearest = beyond.depth;
    for (let ray = from; ray < to; ray++) {
      const x = xs[ray];
      const y = ys[ray];
      const column = (x - left) * scaleX;
      const row = (y - top) * scaleY;
      hitTriangles[ray] = -1;
      if (!(column >= 0 && column < columns && row >= 0 && row < rows)) {
        if (Number.isFinite(column + row)) return ray;
        continue;
      }
      const tile = (row | 0) * columns + (column | 0);
      const end = starts[tile + 1];
      let entry = starts[tile];
      if (end - entry > CROWDED && this.finerGrid(tile)?.trace(xs, ys, ray, ray + 1, beyond, hits) === ray + 1)
        continue;
      let best = Infinity;
      for (; entry < end; entry++) {
        const triangle = entries[entry];
        const a = 3 * triangles[3 * triangle];
        const b = 3 * triangles[3 * triangle + 1];
        const c = 3 * triangles[3 * triangle + 2];
        const az = vertices[a + axisZ];
        const bz = vertices[b + axisZ];
        const cz = vertices[c + axisZ];
        const ax = vertices[a + axisX] - (parallel ? x : x * az);
        const bx = vertices[b + axisX] - (parallel ? x : x * bz);
        const cx = vertices[c + axisX] - (parallel ? x : x * cz);
        const ay = vertices[a + axisY] - (parallel ? y : y * az);
        const by = vertices[b + axisY] - (parallel ? y : y * bz);
        const cy = vertices[c + axisY] - (parallel ? y : y * cz);
        const weightA = bx * cy - by * cx;
        const weightB = cx * ay - cy * ax;
        const weightC = ax * by - ay * bx;
        const sum = weightA + weightB + weightC;
        // Summed as bits, which costs one branch where && would cost several that are hard to predict.
        if (+(weightA * sum >= 0) + +(weightB * sum >= 0) + +(weightC * sum >= 0) !== 3) continue;
        // Seen edge-on, rounding alone decides the weights: the ray must also be within the triangle's extent.
        if (weightA * weightB * weightC === 0 && !surroundsAxis(ax, bx, cx, ay, by, cy)) continue;
        const overSum = 1 / sum;
        const u = weightB * overSum;
        const v = weightC * overSum;
        const depth = sign * (az + u * (bz - az) + v * (cz - az));
        if (depth < best && (depth > nearest || (depth === nearest && triangle > beyond.triangle))) {
          best = depth;
          hitTriangles[ray] = triangle;
          hitUs[ray] = u;
          hitVs[ray] = v;
        }
      }
      hitDepths[ray] = best;
    }
    return to;
  }

  private finerGrid(tile: number): TileGrid | undefined {
    const state = this.crowded.get(tile) ?? 0;
    if (typeof state !== 'number') return state;
    if (state < VISITS_BEFORE_SPLIT || this.level === DEEPEST_LEVEL) {
      this.crowded.set(tile, state + 1);
      return undefined;
    }
    const { columns, rows, starts, entries } = this.bins;
    const width = (this.window.right - this.window.left) / columns;
    const height = (this.window.bottom - this.window.top) / rows;
    const left = this.window.left + (tile % columns) * width;
    const top = this.window.top + Math.floor(tile / columns) * height;
    const window = enclose([{ left, top, right: left + width, bottom: top + height }], 1e-3);
    const subset = entries.subarray(starts[tile], starts[tile + 1]);
    // A grid that is still crowded on average holds triangles over one another, which more splitting cannot part.
    const isStack = this.level > 0 && entries.length > CROWDED * columns * rows;
    const finer = new TileGrid(
      this.geometry,
      this.plane,
      subset,
      window,
      isStack ? 1 : subset.length / 2,
      isStack ? DEEPEST_LEVEL : this.level + 1,
    );
    this.crowded.set(tile, finer);
    return finer;
  }
}

/** Whether the box around a sheared triangle holds the ray. */
export function surroundsAxis(ax: number, bx: number, cx: number, ay: number, by: number, cy: number): boolean {
  return (
    Math.min(ax, bx, cx) <= 0 && Math.max(ax, bx, cx) >= 0 && Math.min(ay, by, cy) <= 0 && Math.max(ay, by, cy) >= 0
  );
}
