import { evaluatePatch, PATCH_SIZE } from '../mesh/patch.js';
import { speckleGround } from '../mesh/speckle-field.js';
import { interpolateCorners } from '../mesh/triangle-mesh.js';
import type { Paint } from '../scene/body.js';
import type { Part, Stage } from '../scene/stage.js';
import type { View } from '../scene/view.js';
import type { RayBatch } from '../trace/ray-batch.js';
import { Lighting } from './lighting.js';
import { TexturePainter } from './texture-painter.js';

/** An edge this many sample spacings wide has no content at the samples' own frequency, so it cannot alias. */
const EDGE_IN_SAMPLES = 1.43;

/** Turns a row of hits into radiance. Neighbouring hits mostly share a material, so it works run by run. */
export class Shader {
  readonly textures: TexturePainter;
  private readonly stage: Stage;
  private readonly lighting: Lighting;
  /** By channel and ray. */
  private readonly colors: Float64Array[];
  private readonly glow: Float64Array[];
  private readonly litRays: Int32Array;
  private readonly restPoints: Float64Array;
  private readonly ground: Float64Array;
  private readonly edges: Float64Array;
  /** The narrowest edge of a dot that the samples resolve, at unit distance. */
  private readonly sampleEdge: number;
  private readonly isParallel: boolean;
  private readonly natural = new Float64Array(2);
  private readonly values = new Float64Array(9);

  constructor(view: View, capacity: number) {
    this.stage = view.shot.stage;
    this.textures = new TexturePainter(view, capacity);
    this.lighting = new Lighting(view, capacity);
    [this.colors, this.glow] = [0, 1].map(() =>
      Array.from({ length: this.stage.channels }, () => new Float64Array(capacity)),
    );
    this.litRays = new Int32Array(capacity);
    this.restPoints = new Float64Array(3 * capacity);
    this.ground = new Float64Array(capacity);
    this.edges = new Float64Array(capacity);
    this.sampleEdge =
      EDGE_IN_SAMPLES / Math.sqrt(view.camera.intrinsic.fx * view.camera.intrinsic.fy * this.stage.samples);
    this.isParallel = view.kind === 'parallel';
  }

  /** Adds each ray's radiance to `sums`, whose pixels start at `offset` and have their channels together. */
  addRadiance(rays: RayBatch, sums: Float64Array, offset: number): void {
    const { colors, litRays } = this;
    const { partOfTriangle, parts, background, channels } = this.stage;
    const { triangle, count } = rays;
    let litCount = 0;
    for (let from = 0, to = 0; from < count; from = to) {
      if (triangle[from] < 0) {
        while (to < count && triangle[to] < 0) to++;
        for (let channel = 0; channel < channels; channel++) colors[channel].fill(background[channel], from, to);
        continue;
      }
      const part = partOfTriangle[triangle[from]];
      while (to < count && triangle[to] >= 0 && partOfTriangle[triangle[to]] === part) to++;
      const { emission, unlit } = parts[part].material;
      this.paintBase(parts[part], rays, from, to);
      if (!unlit) for (let ray = from; ray < to; ray++) litRays[litCount++] = ray;
      if (!emission) continue;
      this.paint(emission, rays, from, to, this.glow);
      accumulate(this.glow, from, to, sums, offset);
    }
    if (litCount > 0) {
      this.lighting.gather(rays, litRays.subarray(0, litCount));
      for (let channel = 0; channel < channels; channel++) {
        const [color, incoming] = [colors[channel], this.lighting.incoming[channel]];
        for (let i = 0; i < litCount; i++) color[litRays[i]] *= incoming[litRays[i]];
      }
    }
    accumulate(colors, 0, count, sums, offset);
  }

  private paint({ color, map }: Paint, rays: RayBatch, from: number, to: number, out: Float64Array[]): void {
    for (let channel = 0; channel < out.length; channel++) out[channel].fill(color[channel], from, to);
    if (map) this.textures.paint(map, rays, from, to, out);
  }

  private paintBase({ object, material }: Part, rays: RayBatch, from: number, to: number): void {
    const { colors, values, ground } = this;
    this.paint(material.base, rays, from, to, colors);
    const vertexColors = this.stage.bodies[object].mesh.colors;
    for (let ray = from; vertexColors && ray < to; ray++) {
      interpolateCorners(
        vertexColors,
        4,
        rays.triangle[ray] - this.stage.firstTriangle[object],
        rays.u[ray],
        rays.v[ray],
        values,
      );
      for (let channel = 0; channel < 3; channel++) colors[channel][ray] *= values[channel];
    }
    if (!material.speckle) return;
    const { dotValue, groundValue, edge, widestEdge = edge } = material.speckle;
    this.findRestPoints(object, rays, from, to);
    const edges = widestEdge > edge ? this.edges : undefined;
    for (let ray = from; edges && ray < to; ray++) {
      edges[ray] = Math.min(Math.max(edge, this.sampleEdge * (this.isParallel ? 1 : rays.t[ray])), widestEdge);
    }
    speckleGround(material.speckle, this.restPoints, from, to, ground, edges);
    for (const color of colors)
      for (let ray = from; ray < to; ray++) color[ray] *= dotValue + (groundValue - dotValue) * ground[ray];
  }

  private findRestPoints(object: number, rays: RayBatch, from: number, to: number): void {
    const { restPoints, natural, values } = this;
    const { mesh, patches } = this.stage.bodies[object];
    if (patches) {
      for (let ray = from; ray < to; ray++) {
        natural[0] = rays.xi[ray];
        natural[1] = rays.eta[ray];
        evaluatePatch(patches.rest, PATCH_SIZE * rays.patch[ray], natural, values);
        restPoints[3 * ray] = values[0];
        restPoints[3 * ray + 1] = values[1];
        restPoints[3 * ray + 2] = values[2];
      }
      return;
    }
    const { positions: p, triangles } = mesh;
    const first = this.stage.firstTriangle[object];
    for (let ray = from; ray < to; ray++) {
      const corner = 3 * (rays.triangle[ray] - first);
      const a = 3 * triangles[corner];
      const b = 3 * triangles[corner + 1];
      const c = 3 * triangles[corner + 2];
      const u = rays.u[ray];
      const v = rays.v[ray];
      restPoints[3 * ray] = p[a] + u * (p[b] - p[a]) + v * (p[c] - p[a]);
      restPoints[3 * ray + 1] = p[a + 1] + u * (p[b + 1] - p[a + 1]) + v * (p[c + 1] - p[a + 1]);
      restPoints[3 * ray + 2] = p[a + 2] + u * (p[b + 2] - p[a + 2]) + v * (p[c + 2] - p[a + 2]);
    }
  }
}

function accumulate(colors: Float64Array[], from: number, to: number, sums: Float64Array, offset: number): void {
  const channels = colors.length;
  for (let channel = 0; channel < channels; channel++) {
    const color = colors[channel];
    for (let ray = from; ray < to; ray++) sums[(offset + ray) * channels + channel] += color[ray];
  }
}
