import { type Texture, TextureSampler } from '../image/texture.js';
import type { CornerAttribute } from '../mesh/triangle-mesh.js';
import type { TextureUse } from '../scene/body.js';
import { SurfaceProbe } from '../scene/surface-probe.js';
import type { View } from '../scene/view.js';
import type { PixelRays } from '../trace/pixel-rays.js';
import { RayBatch } from '../trace/ray-batch.js';

/** Multiplies hits' colours by a texture, averaged over the part of the surface that each sample stands for. */
export class TexturePainter {
  private readonly samplers = new Map<Texture, TextureSampler>();
  private readonly probe: SurfaceProbe;
  /** How each ray changes from one sample to the next, across and down. */
  private readonly steps: RayBatch[];
  private readonly centres: RayBatch;
  private row: { pixelRays: PixelRays; index: number; isMeasured: boolean } | undefined;
  /** For the triangle at hand, in the viewpoint's frame: its normal, and the gradients of s and t. */
  private readonly plane = new Float64Array(9);
  private readonly uv = new Float64Array(2);

  constructor(
    private readonly view: View,
    capacity: number,
  ) {
    this.probe = new SurfaceProbe(view.shot);
    this.steps = [new RayBatch(capacity), new RayBatch(capacity)];
    this.centres = new RayBatch(capacity);
  }

  setRow(pixelRays: PixelRays, index: number): void {
    if (this.row?.pixelRays !== pixelRays || this.row.index !== index)
      this.row = { pixelRays, index, isMeasured: false };
  }

  paint({ texture, transform: m }: TextureUse, rays: RayBatch, from: number, to: number, colors: Float64Array[]): void {
    const { probe, uv, plane, steps } = this;
    this.measureSteps();
    const sampler = this.samplers.get(texture) ?? new TextureSampler(texture);
    this.samplers.set(texture, sampler);
    const { at, color } = sampler;
    const isParallel = this.view.kind === 'parallel';
    const channelStep = texture.levels[0].channels === 1 ? 0 : 1;
    for (let ray = from; ray < to; ray++) {
      probe.selectHit(rays, ray);
      if (ray === from || rays.triangle[ray] !== rays.triangle[ray - 1]) this.loadTriangle(rays.triangle[ray], m);
      probe.uv(uv);
      at[0] = m[0] * uv[0] + m[1] * uv[1] + m[2];
      at[1] = m[3] * uv[0] + m[4] * uv[1] + m[5];
      const x = isParallel ? 0 : rays.x[ray];
      const y = isParallel ? 0 : rays.y[ray];
      const z = rays.z[ray];
      const distance = isParallel ? 1 : rays.t[ray];
      const overSlant = 1 / (plane[0] * x + plane[1] * y + plane[2] * z);
      for (let side = 0; side < 2; side++) {
        // The neighbouring ray, slid along this one until it is on the triangle's plane.
        const step = steps[side];
        const slide = (plane[0] * step.x[ray] + plane[1] * step.y[ray] + plane[2] * step.z[ray]) * overSlant;
        const dx = distance * (step.x[ray] - slide * x);
        const dy = distance * (step.y[ray] - slide * y);
        const dz = distance * (step.z[ray] - slide * z);
        at[2 + 2 * side] = plane[3] * dx + plane[4] * dy + plane[5] * dz;
        at[3 + 2 * side] = plane[6] * dx + plane[7] * dy + plane[8] * dz;
      }
      sampler.sampleArea();
      for (let channel = 0; channel < colors.length; channel++) colors[channel][ray] *= color[channel * channelStep];
    }
  }

  private measureSteps(): void {
    const { row, centres } = this;
    if (!row || row.isMeasured) return;
    row.isMeasured = true;
    row.pixelRays.sample(0, row.index, centres);
    const spacing = 1 / Math.sqrt(this.view.shot.stage.samples);
    for (const [side, step] of this.steps.entries()) {
      row.pixelRays.sample(side === 0 ? spacing : 0, row.index + side * spacing, step);
      for (let i = 0; i < centres.count; i++) {
        step.x[i] -= centres.x[i];
        step.y[i] -= centres.y[i];
        step.z[i] = this.view.kind === 'sphere' ? step.z[i] - centres.z[i] : 0;
      }
    }
  }

  private loadTriangle(triangle: number, m: number[]): void {
    const { plane, probe } = this;
    const { vertices } = this.view;
    const { triangles } = this.view.shot.stage;
    const { values, indices } = probe.body.mesh.uvs as CornerAttribute;
    const a = 3 * triangles[3 * triangle];
    const b = 3 * triangles[3 * triangle + 1];
    const c = 3 * triangles[3 * triangle + 2];
    const bx = vertices[b] - vertices[a];
    const by = vertices[b + 1] - vertices[a + 1];
    const bz = vertices[b + 2] - vertices[a + 2];
    const cx = vertices[c] - vertices[a];
    const cy = vertices[c + 1] - vertices[a + 1];
    const cz = vertices[c + 2] - vertices[a + 2];
    plane[0] = by * cz - bz * cy;
    plane[1] = bz * cx - bx * cz;
    plane[2] = bx * cy - by * cx;
    const overSquare = 1 / (plane[0] * plane[0] + plane[1] * plane[1] + plane[2] * plane[2]);
    const uvA = 2 * indices[3 * probe.triangle];
    const uvB = 2 * indices[3 * probe.triangle + 1];
    const uvC = 2 * indices[3 * probe.triangle + 2];
    for (let row = 0; row < 6; row += 3) {
      const toB =
        (m[row] * (values[uvB] - values[uvA]) + m[row + 1] * (values[uvB + 1] - values[uvA + 1])) * overSquare;
      const toC =
        (m[row] * (values[uvC] - values[uvA]) + m[row + 1] * (values[uvC + 1] - values[uvA + 1])) * overSquare;
      const x = toB * cx - toC * bx;
      const y = toB * cy - toC * by;
      const z = toB * cz - toC * bz;
      plane[3 + row] = y * plane[2] - z * plane[1];
      plane[4 + row] = z * plane[0] - x * plane[2];
      plane[5 + row] = x * plane[1] - y * plane[0];
    }
  }
}
