import { LEAST_OPACITY } from '../scene/cutouts.js';
import type { ElementShape } from '../scene/element-body.js';
import { SurfaceProbe } from '../scene/surface-probe.js';
import type { View } from '../scene/view.js';
import { RayBatch } from '../trace/ray-batch.js';
import type { LayerData } from './layers.js';

/** A surface hides a point only if it is nearer by more than this fraction of the distance. */
const SAME_SURFACE = 1e-7;
const ROW_CONVERGED = 1e-10;
const ROWS_PER_BAND = 32;

/** Finds where material points are in a view's image, and whether they are really seen there. */
export class Follower {
  /** Select the point to follow with this. After `land`, its frame is the point's at the time when it is seen. */
  readonly probe: SurfaceProbe;
  /** Where the last point landed. */
  readonly pixel = new Float64Array(2);
  private readonly inCamera = new Float64Array(3);
  private readonly cameraFromWorld = new Float64Array(12);
  /** For each point that landed inside the image: where it is in the camera's frame, and on which row. */
  private readonly points: Float64Array;
  private readonly rows: Int32Array;
  private readonly shapes: ElementShape[];

  /** `capacity` points can wait for `markVisible`. */
  constructor(
    private readonly view: View,
    capacity: number,
  ) {
    this.probe = new SurfaceProbe(view.shot);
    this.shapes = view.shot.keys.get(view.frame)?.shapes ?? [];
    this.points = new Float64Array(3 * capacity);
    this.rows = new Int32Array(capacity).fill(-1);
  }

  /** Whether the element of the hit that `probe` has is deleted in the view's frame. */
  isHitDeleted(): boolean {
    const { object, patch, triangle, body } = this.probe;
    const cell = body.elements?.cellOfFace[patch >= 0 ? patch : triangle];
    return cell !== undefined && this.shapes[object].deletedCells?.[cell] === 1;
  }

  isNodeDeleted(object: number, node: number): boolean {
    return this.shapes[object].deletedNodes?.[node] === 1;
  }

  /** Sets `pixel`, or returns false if the point has no image. `nearRow` is a guess at its row. */
  land(slot: number, nearRow: number): boolean {
    const { pixel, view } = this;
    if (!(view.isRolling ? this.findRow(nearRow) : this.projectAt(0))) return false;
    const { width, height } = view.camera;
    if (!(pixel[0] >= -0.5 && pixel[0] <= width - 0.5 && pixel[1] >= -0.5 && pixel[1] <= height - 0.5)) return true;
    this.rows[slot] = 0;
    if (view.isRolling) {
      // Occlusion is judged at the time of the nearest whole row, so that a row's points are traced together.
      this.rows[slot] = Math.min(Math.max(Math.round(pixel[1]), 0), height - 1);
      this.poseAt(this.rows[slot]);
    }
    for (let axis = 0; axis < 3; axis++) this.points[3 * slot + axis] = this.inCamera[axis];
    if (view.isRolling) this.poseAt(pixel[1]);
    return true;
  }

  /** Sets 1 in `mask` for each slot whose point landed inside the image with nothing in front of it. */
  markVisible(mask: LayerData): void {
    const { view, rows } = this;
    const slotsByRow = new Map<number, number[]>();
    for (let slot = 0; slot < rows.length; slot++) {
      if (rows[slot] < 0) continue;
      if (!slotsByRow.get(rows[slot])?.push(slot)) slotsByRow.set(rows[slot], [slot]);
    }
    const rays = new RayBatch(4096);
    let bandEnd = 0;
    for (const [row, slots] of [...slotsByRow].sort(([a], [b]) => a - b)) {
      if (row >= bandEnd) {
        bandEnd = row + ROWS_PER_BAND;
        view.beginBand(row, bandEnd, 'truth');
      }
      view.moveTo(row);
      for (let start = 0; start < slots.length; start += rays.x.length)
        this.traceSlots(slots.slice(start, start + rays.x.length), rays, mask);
    }
  }

  private traceSlots(slots: number[], rays: RayBatch, mask: LayerData): void {
    const { points } = this;
    const { kind } = this.view;
    rays.count = slots.length;
    for (let i = 0; i < slots.length; i++) {
      const z = points[3 * slots[i] + 2];
      rays.x[i] = points[3 * slots[i]] / (kind === 'pinhole' ? z : 1);
      rays.y[i] = points[3 * slots[i] + 1] / (kind === 'pinhole' ? z : 1);
      rays.z[i] = kind === 'sphere' ? z : 1;
    }
    const depthOf = (i: number): number => (kind === 'sphere' ? 1 : points[3 * slots[i] + 2]);
    const isAtPoint = (i: number): boolean => Math.abs(rays.t[i] - depthOf(i)) <= depthOf(i) * SAME_SURFACE;
    // The holes of a .blend file can move over the surface.
    const { parts, partOfTriangle } = this.view.shot.stage;
    const isInHole = new Uint8Array(slots.length);
    this.view.trace(rays, (i, opacity) => {
      if (this.shapes[parts[partOfTriangle[rays.triangle[i]]].object].opacity && isAtPoint(i))
        isInHole[i] = +(opacity < LEAST_OPACITY);
    });
    for (let i = 0; i < slots.length; i++) {
      const own = depthOf(i);
      // A point on an outline can be missed by its own ray, through rounding. Nothing hides it then.
      const isClear = rays.triangle[i] < 0 || rays.t[i] >= own * (1 - SAME_SURFACE);
      mask[slots[i]] = +(own > 0 && (isInHole[i] ? isAtPoint(i) : isClear));
    }
  }

  private poseAt(row: number): void {
    const { probe, view, cameraFromWorld: m, inCamera } = this;
    const time = view.shutter.timeOfRow(view.frame, row);
    if (time !== probe.timeline.time) {
      probe.timeline.setTime(time);
      probe.timeline.cameraFromWorld(view.cameraIndex, m);
    }
    probe.inWorld();
    const f = probe.frame;
    for (let axis = 0; axis < 3; axis++)
      inCamera[axis] = m[4 * axis] * f[0] + m[4 * axis + 1] * f[1] + m[4 * axis + 2] * f[2] + m[4 * axis + 3];
  }

  private projectAt(row: number): boolean {
    this.poseAt(row);
    return this.view.camera.pixelFromCamera(this.inCamera[0], this.inCamera[1], this.inCamera[2], this.pixel);
  }

  /** Solves "the point, at the time of row y, lands on row y" by the secant method. */
  private findRow(nearRow: number): boolean {
    let row = nearRow;
    let previousRow = Number.NaN;
    let previousMiss = Number.NaN;
    for (let iteration = 0; iteration < 50 && this.projectAt(row); iteration++) {
      const miss = this.pixel[1] - row;
      const secant = (miss * (row - previousRow)) / (previousMiss - miss);
      // Late in a long sequence, the last bit of the time moves the point by more than the tolerance.
      if (Math.abs(miss) <= ROW_CONVERGED || (iteration > 8 && Math.abs(miss) <= 1e3 * ROW_CONVERGED)) return true;
      [previousRow, previousMiss] = [row, miss];
      row += Number.isFinite(secant) ? secant : miss;
    }
    this.poseAt(nearRow);
    return false;
  }
}
