import type { CornerAttribute } from '../mesh/triangle-mesh.js';
import { SurfaceProbe } from '../scene/surface-probe.js';
import type { View } from '../scene/view.js';
import type { PixelRays } from '../trace/pixel-rays.js';
import { RayBatch } from '../trace/ray-batch.js';

/** Finds the part of a texture that each sample stands for. */
export class Footprints {
  private readonly probe: SurfaceProbe;
  /** How each ray changes from one sample to the next, across and down. */
  private readonly steps: RayBatch[];
  private readonly centres: RayBatch;
  private row: { pixelRays: PixelRays; index: number; isMeasured: boolean } | undefined;
  /** For the triangle at hand, in the viewpoint's frame: its normal, and the gradients of s and t. */
  private readonly plane = new Float64Array(9);
  /** s and t at its first corner, and their steps to the second and the third. */
  private readonly corners = new Float64Array(6);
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

  /** Writes what `TextureSampler.at` takes for each ray of a run on one object. `m` is the texture's transform. */
  write(m: number[], rays: RayBatch, from: number, to: number, out: Float64Array): void {
    const { probe, uv } = this;
    const { triangle } = rays;
    this.measureSteps();
    for (let start = from, end = from; start < to; start = end) {
      while (end < to && triangle[end] === triangle[start]) end++;
      probe.selectHit(rays, start);
      this.loadTriangle(triangle[start], m);
      this.writeOnTriangle(rays, start, end, out);
    }
    if (probe.patch < 0) return;
    for (let ray = from; ray < to; ray++) {
      probe.selectHit(rays, ray);
      probe.uv(uv);
      out[6 * ray] = m[0] * uv[0] + m[1] * uv[1] + m[2];
      out[6 * ray + 1] = m[3] * uv[0] + m[4] * uv[1] + m[5];
    }
  }

  private writeOnTriangle(rays: RayBatch, from: number, to: number, out: Float64Array): void {
    const { plane, corners } = this;
    const { x: xs, y: ys, z: zs, u, v, t } = rays;
    const isParallel = this.view.kind === 'parallel';
    for (let axis = 0; axis < 2; axis++) {
      const start = corners[3 * axis];
      const toB = corners[3 * axis + 1];
      const toC = corners[3 * axis + 2];
      for (let ray = from; ray < to; ray++) out[6 * ray + axis] = start + u[ray] * toB + v[ray] * toC;
    }
    const nx = plane[0];
    const ny = plane[1];
    const nz = plane[2];
    const sx = plane[3];
    const sy = plane[4];
    const sz = plane[5];
    const tx = plane[6];
    const ty = plane[7];
    const tz = plane[8];
    for (let side = 0; side < 2; side++) {
      const { x: stepXs, y: stepYs, z: stepZs } = this.steps[side];
      for (let ray = from, at = 6 * from + 2 + 2 * side; ray < to; ray++, at += 6) {
        const x = isParallel ? 0 : xs[ray];
        const y = isParallel ? 0 : ys[ray];
        const z = zs[ray];
        const distance = isParallel ? 1 : t[ray];
        const stepX = stepXs[ray];
        const stepY = stepYs[ray];
        const stepZ = stepZs[ray];
        // The neighbouring ray, slid along this one until it is on the triangle's plane.
        const slide = (nx * stepX + ny * stepY + nz * stepZ) / (nx * x + ny * y + nz * z);
        const dx = distance * (stepX - slide * x);
        const dy = distance * (stepY - slide * y);
        const dz = distance * (stepZ - slide * z);
        out[at] = sx * dx + sy * dy + sz * dz;
        out[at + 1] = tx * dx + ty * dy + tz * dz;
      }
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
    const { plane, corners, probe } = this;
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
      corners[row] = m[row] * values[uvA] + m[row + 1] * values[uvA + 1] + m[row + 2];
      corners[row + 1] = m[row] * (values[uvB] - values[uvA]) + m[row + 1] * (values[uvB + 1] - values[uvA + 1]);
      corners[row + 2] = m[row] * (values[uvC] - values[uvA]) + m[row + 1] * (values[uvC + 1] - values[uvA + 1]);
      const toB = corners[row + 1] * overSquare;
      const toC = corners[row + 2] * overSquare;
      const x = toB * cx - toC * bx;
      const y = toB * cy - toC * by;
      const z = toB * cz - toC * bz;
      plane[3 + row] = y * plane[2] - z * plane[1];
      plane[4 + row] = z * plane[0] - x * plane[2];
      plane[5 + row] = x * plane[1] - y * plane[0];
    }
  }
}
