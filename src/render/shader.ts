import { interpolateCorners } from '../mesh/triangle-mesh.js';
import type { Paint } from '../scene/body.js';
import type { Part, Stage } from '../scene/stage.js';
import type { View } from '../scene/view.js';
import { RayBatch } from '../trace/ray-batch.js';
import type { Canvas, LeastEdge } from './canvas.js';
import { Footprints } from './footprints.js';
import { Lighting } from './lighting.js';

/** An edge this many sample spacings wide has no content at the samples' own frequency, so it cannot alias. */
const EDGE_IN_SAMPLES = 1.43;

/** Turns a row of hits into radiance. Neighbouring hits mostly share a material, so it works run by run. */
export class Shader {
  /** The row to trace and shade. */
  readonly rays: RayBatch;
  readonly footprints: Footprints;
  private readonly stage: Stage;
  private readonly lighting: Lighting;
  private readonly litRays: Int32Array;
  /** The narrowest edge of a dot that the samples resolve. */
  private readonly leastEdge: LeastEdge;
  private readonly values = new Float64Array(4);

  constructor(view: View, capacity: number) {
    this.stage = view.shot.stage;
    this.rays = new RayBatch(capacity);
    this.footprints = new Footprints(view, capacity);
    this.lighting = new Lighting(view, capacity);
    this.litRays = new Int32Array(capacity);
    const edge = EDGE_IN_SAMPLES / Math.sqrt(view.camera.intrinsic.fx * view.camera.intrinsic.fy * this.stage.samples);
    this.leastEdge = view.kind === 'parallel' ? { byDepth: 0, everywhere: edge } : { byDepth: edge, everywhere: 0 };
  }

  /** Adds each ray's radiance to a row of the canvas. */
  addRadiance(canvas: Canvas, row: number): void {
    const { rays, litRays } = this;
    const { colors, glow } = canvas;
    const { partOfTriangle, parts, background, channels } = this.stage;
    const { triangle, count } = rays;
    let litCount = 0;
    canvas.beginRow(rays);
    for (let from = 0, to = 0; from < count; from = to) {
      to = this.endOfRun(rays, canvas, from);
      if (triangle[from] < 0) {
        for (let channel = 0; channel < channels; channel++) colors[channel].fill(background[channel], from, to);
        continue;
      }
      const part = parts[partOfTriangle[triangle[from]]];
      const { emission, unlit } = part.material;
      this.paintBase(part, rays, from, to, canvas);
      if (!unlit) for (let ray = from; ray < to; ray++) litRays[litCount++] = ray;
      if (!emission) continue;
      this.paint(emission, rays, from, to, canvas, glow);
      canvas.accumulate(glow, from, to, row);
    }
    if (litCount > 0) {
      this.lighting.gather(rays, litRays.subarray(0, litCount));
      for (let channel = 0; channel < channels; channel++) {
        const [color, incoming] = [colors[channel], this.lighting.incoming[channel]];
        for (let i = 0; i < litCount; i++) color[litRays[i]] *= incoming[litRays[i]];
      }
    }
    canvas.accumulate(colors, 0, count, row);
  }

  /** Where the rays end that miss as ray `from` does, or hit the same part. */
  private endOfRun({ triangle }: RayBatch, canvas: Canvas, from: number): number {
    if (triangle[from] < 0) return canvas.endOfRun(from, -1, 0);
    const { partOfTriangle, parts, bodies, firstTriangle } = this.stage;
    const part = partOfTriangle[triangle[from]];
    const { object } = parts[part];
    if (!bodies[object].materialOfTriangle)
      return canvas.endOfRun(from, firstTriangle[object], firstTriangle[object + 1]);
    let to = from;
    while (to < triangle.length && triangle[to] >= 0 && partOfTriangle[triangle[to]] === part) to++;
    return to;
  }

  private paint(paint: Paint, rays: RayBatch, from: number, to: number, canvas: Canvas, out: Float64Array[]): void {
    const { color, map } = paint;
    for (let channel = 0; channel < out.length; channel++) out[channel].fill(color[channel], from, to);
    if (!map) return;
    this.footprints.write(map.transform, rays, from, to, canvas.footprints);
    canvas.paintTexture(map.texture, from, to, out);
  }

  private paintBase({ object, material }: Part, rays: RayBatch, from: number, to: number, canvas: Canvas): void {
    const { values } = this;
    const { colors } = canvas;
    this.paint(material.base, rays, from, to, canvas, colors);
    const vertexColors = this.stage.bodies[object].mesh.colors;
    const first = this.stage.firstTriangle[object];
    for (let ray = from; vertexColors && ray < to; ray++) {
      interpolateCorners(vertexColors, 4, rays.triangle[ray] - first, rays.u[ray], rays.v[ray], values);
      for (let channel = 0; channel < 3; channel++) colors[channel][ray] *= values[channel];
    }
    if (material.speckle) canvas.paintSpeckle(material.speckle, object, rays, from, to, this.leastEdge);
  }
}
