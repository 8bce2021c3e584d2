import { type Texture, TextureSampler } from '../image/texture.js';
import { evaluatePatch, PATCH_SIZE } from '../mesh/patch.js';
import { type SpeckleField, speckleGround } from '../mesh/speckle-field.js';
import { interpolateCorners } from '../mesh/triangle-mesh.js';
import type { Stage } from '../scene/stage.js';
import type { RayBatch } from '../trace/ray-batch.js';
import type { PaintStore } from './paint-store.js';

/** How wide a dot's edge must at least be: `byDepth` × a hit's t, or `everywhere`. */
export interface LeastEdge {
  byDepth: number;
  everywhere: number;
}

/** The colours of a row of hits and the sums of a band, where a kernel can work on them. A store has one at a time. */
export class Canvas {
  /** By channel and ray. */
  readonly colors: Float64Array[];
  readonly glow: Float64Array[];
  /** For each ray, what `TextureSampler.at` takes. */
  readonly footprints: Float64Array;
  /** Room for x, y and z of each ray. */
  private readonly points: Float64Array;
  private readonly sums: Float64Array;
  /** Addresses for a row's triangles, patches, surface coordinates and t. */
  private readonly hits: Record<'triangles' | 'patches' | 'first' | 'second' | 'depths', number>;

  constructor(
    private readonly store: PaintStore,
    private readonly stage: Stage,
    private readonly width: number,
    rows: number,
  ) {
    store.load(stage);
    const { kernel } = store;
    const { channels } = stage;
    const plane = width + 1;
    const sizes = [channels * plane, channels * plane, 6 * width, 3 * plane, rows * channels * width];
    const addresses = sizes.map((size) => kernel.allocate(8 * size));
    const [triangles, patches, first, second, depths] = [4, 4, 8, 8, 8].map((bytes) => kernel.allocate(bytes * width));
    const [colors, glow, ...others] = sizes.map((size, i) => new Float64Array(kernel.buffer, addresses[i], size));
    [this.colors, this.glow] = [colors, glow].map((planes) =>
      Array.from({ length: channels }, (_, channel) => planes.subarray(channel * plane, channel * plane + width)),
    );
    [this.footprints, this.points, this.sums] = others;
    this.sums.fill(0);
    this.hits = { triangles, patches, first, second, depths };
    kernel.exports.setRow(8 * plane, channels, triangles);
  }

  beginRow(rays: RayBatch): void {
    this.store.kernel.write(this.hits.triangles, rays.triangle, 0, rays.count);
  }

  /** The first ray from `from` on whose triangle is outside `firstTriangle` to `endTriangle`. */
  endOfRun(from: number, firstTriangle: number, endTriangle: number): number {
    return this.store.kernel.exports.endOfRun(from, this.width, firstTriangle, endTriangle);
  }

  /** Multiplies `colors` by an object's speckle. */
  paintSpeckle(field: SpeckleField, object: number, rays: RayBatch, from: number, to: number, least: LeastEdge): void {
    const { store, hits, stage } = this;
    const { kernel } = store;
    const { mesh, patches } = stage.bodies[object];
    const stored = store.speckles[object];
    if (!stored) {
      this.paintSpecklePlainly(field, object, rays, from, to, least);
      return;
    }
    const { findPatchPoints, findTrianglePoints, paintSpeckle } = kernel.exports;
    const { field: address, shape, hasSquares } = stored;
    const points = this.points.byteOffset;
    kernel.write(hits.first + 8 * from, patches ? rays.xi : rays.u, from, to - from);
    kernel.write(hits.second + 8 * from, patches ? rays.eta : rays.v, from, to - from);
    if ((field.widestEdge ?? 0) > field.edge) kernel.write(hits.depths + 8 * from, rays.t, from, to - from);
    if (patches) {
      kernel.write(hits.patches + 4 * from, rays.patch, from, to - from);
      findPatchPoints(shape, hasSquares, hits.patches, hits.first, hits.second, from, to, points);
    } else {
      const corners = store.addressOf(mesh.triangles) as number;
      findTrianglePoints(
        address,
        shape,
        corners,
        stage.firstTriangle[object],
        hits.first,
        hits.second,
        from,
        to,
        points,
      );
    }
    paintSpeckle(address, points, hits.depths, least.byDepth, least.everywhere, from, to, this.colors[0].byteOffset);
  }

  /** Multiplies `colors` or `glow` by a texture's mean over the `footprints`. */
  paintTexture(texture: Texture, from: number, to: number, out: Float64Array[]): void {
    const { store, footprints } = this;
    const address = store.addressOf(texture);
    if (address !== undefined) {
      store.kernel.exports.paintTexture(address, footprints.byteOffset, from, to, out[0].byteOffset);
      return;
    }
    const sampler = new TextureSampler(texture);
    const channelStep = texture.levels[0].channels === 1 ? 0 : 1;
    for (let ray = from; ray < to; ray++) {
      for (let k = 0; k < 6; k++) sampler.at[k] = footprints[6 * ray + k];
      sampler.sampleArea();
      for (let channel = 0; channel < out.length; channel++) out[channel][ray] *= sampler.color[channel * channelStep];
    }
  }

  /** Adds `colors` or `glow` to a row of the band. */
  accumulate(colors: Float64Array[], from: number, to: number, row: number): void {
    const sums = this.sums.byteOffset + 8 * row * this.width * colors.length;
    this.store.kernel.exports.accumulate(colors[0].byteOffset, from, to, sums);
  }

  /** The mean of each pixel's samples. It spends the canvas, and holds until the store's next one. */
  finish(samples: number): Float32Array {
    const { buffer, byteOffset, length } = this.sums;
    this.store.kernel.exports.average(byteOffset, length, samples);
    return new Float32Array(buffer, byteOffset, length);
  }

  private paintSpecklePlainly(
    field: SpeckleField,
    object: number,
    rays: RayBatch,
    from: number,
    to: number,
    { byDepth, everywhere }: LeastEdge,
  ): void {
    const { points, footprints } = this;
    const { mesh, patches } = this.stage.bodies[object];
    const { dotValue, groundValue, edge, widestEdge = edge } = field;
    const corners = { values: mesh.positions, indices: mesh.triangles };
    const first = this.stage.firstTriangle[object];
    const [ground, edges, natural] = [0, 1, 2].map((i) => footprints.subarray(i * this.width));
    const point = new Float64Array(9);
    for (let ray = from; ray < to; ray++) {
      natural[0] = rays.xi[ray];
      natural[1] = rays.eta[ray];
      if (patches) evaluatePatch(patches.rest, PATCH_SIZE * rays.patch[ray], natural, point);
      else interpolateCorners(corners, 3, rays.triangle[ray] - first, rays.u[ray], rays.v[ray], point);
      for (let axis = 0; axis < 3; axis++) points[3 * ray + axis] = point[axis];
      edges[ray] = Math.min(Math.max(edge, everywhere, byDepth * rays.t[ray]), widestEdge);
    }
    speckleGround(field, points, from, to, ground, edges);
    for (const color of this.colors)
      for (let ray = from; ray < to; ray++) color[ray] *= dotValue + (groundValue - dotValue) * ground[ray];
  }
}
