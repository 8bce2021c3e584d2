import type { Camera } from '../camera/camera.js';
import { LAST_STEP } from '../camera/distortion.js';
import { bisect } from '../camera/valid-field.js';
import { type TraceKernel, takeTraceKernel } from './kernel.js';
import { RayBatch, type RayKind } from './ray-batch.js';
import { RayLattice, SPACING } from './ray-lattice.js';
import { forecastRays, type RayForecast } from './tracer.js';

/** It holds nothing from one row to the next, so a thread needs only one. */
let sharedKernel: TraceKernel | undefined;

export function rayKindOf(camera: Camera): RayKind {
  if (camera.isOrthographic) return 'parallel';
  return camera.distortion.isAngular ? 'sphere' : 'pinhole';
}

/** Sets ray `index` of a batch to that of a pixel, or to NaN outside the lens's valid field. */
function setPixelRay(camera: Camera, x: number, y: number, rays: RayBatch, index: number, scratch: Float64Array): void {
  if (!camera.rayFromPixel(x, y, scratch)) scratch.fill(Number.NaN);
  rays.x[index] = scratch[0];
  rays.y[index] = scratch[1];
  rays.z[index] = camera.distortion.isAngular ? scratch[2] : 1;
}

/** The rays of an even grid of `side` × `side` points over a rectangle of pixel coordinates, borders included. */
export function gridRays(
  camera: Camera,
  left: number,
  top: number,
  right: number,
  bottom: number,
  side: number,
): RayBatch {
  const rays = new RayBatch(side * side);
  const scratch = new Float64Array(3);
  for (let i = 0; i < rays.count; i++) {
    const x = left + ((right - left) * (i % side)) / (side - 1);
    setPixelRay(camera, x, top + ((bottom - top) * Math.floor(i / side)) / (side - 1), rays, i, scratch);
  }
  return rays;
}

/** Where the rays of rows `firstRow` to `endRow` will pass, at `samples` for each pixel. */
export function forecastPixelRays(camera: Camera, firstRow: number, endRow: number, samples: number): RayForecast {
  const sample = gridRays(camera, -2, firstRow - 2, camera.width + 1, endRow + 1, 17);
  return forecastRays(rayKindOf(camera), sample, camera.width * (endRow - firstRow) * samples);
}

/** A distance from the axis within which every ray is surely in the lens's valid field. */
function safeRadiusOf({ distortion: { field } }: Camera): number {
  const aroundCentre = bisect(0, 100, (radius) => field.surelyContains(field.centreX + radius, field.centreY));
  return Math.max(aroundCentre - Math.hypot(field.centreX, field.centreY), 0);
}

/**
 * Makes the rays of rows of pixels. The lens is inverted on a coarse lattice and interpolated between: for truth as
 * the start of Newton's method, and for images as it is, wherever a check shows it to be within 2e-5 px.
 */
export class PixelRays {
  private readonly kernel: TraceKernel;
  private readonly lattice: RayLattice;
  private readonly scratch = new Float64Array(3);
  private safeRadius: number | undefined;

  /** Rows run from column `firstColumn` for `width` pixels. Samples may lie up to a lattice cell outside them. */
  constructor(
    private readonly camera: Camera,
    private readonly firstColumn = 0,
    private readonly width = camera.width,
  ) {
    sharedKernel ??= takeTraceKernel();
    this.kernel = sharedKernel;
    this.lattice = RayLattice.of(camera, Math.floor(firstColumn / SPACING) - 1, Math.ceil(width / SPACING) + 3);
  }

  /** The rays through the centres of a row's pixels, converged to rounding. */
  exact(row: number, rays: RayBatch): void {
    const key = `${this.firstColumn} ${this.width} ${row}`;
    const known = this.lattice.exactRow(key);
    if (known) {
      rays.count = this.width;
      for (const [i, axis] of this.axesOf(rays).entries()) axis.set(known[i]);
      return;
    }
    if (!this.interpolate(0, row, rays)) return;
    if (this.camera.distortion.isAngular) this.converge(0, row, rays, 0, this.width);
    else for (const i of this.polish(row, rays)) this.converge(0, row, rays, i, i + 1);
    this.lattice.keepExactRow(key, this.axesOf(rays), this.width);
  }

  /** The rays through the points (column + `offsetX`, `y`). */
  sample(offsetX: number, y: number, rays: RayBatch): void {
    if (!this.interpolate(offsetX, y, rays)) return;
    const shift = this.lattice.firstCell * SPACING - this.firstColumn - Math.floor(offsetX);
    for (const cell of this.lattice.roughCellsOf(Math.floor(y / SPACING))) {
      const start = cell * SPACING + shift;
      this.converge(offsetX, y, rays, Math.max(start, 0), Math.min(start + SPACING, this.width));
    }
  }

  private axesOf({ x, y, z }: RayBatch): Float64Array[] {
    return this.camera.distortion.isAngular ? [x, y, z] : [x, y];
  }

  private converge(offsetX: number, y: number, rays: RayBatch, from: number, to: number): void {
    const { camera, scratch } = this;
    for (let i = from; i < to; i++) {
      const x = this.firstColumn + i + offsetX;
      if (Number.isNaN(rays.x[i]) || !camera.rayFromPixel(x, y, scratch, rays.x[i], rays.y[i])) {
        setPixelRay(camera, x, y, rays, i, scratch);
        continue;
      }
      rays.x[i] = scratch[0];
      rays.y[i] = scratch[1];
      rays.z[i] = scratch[2];
    }
  }

  /** Takes one step of Newton's method for a whole row, and returns the rays that need more. */
  private polish(row: number, rays: RayBatch): Int32Array {
    const { kernel, camera, width } = this;
    const { fx, fy, cx, cy, skew } = camera.intrinsic;
    this.safeRadius ??= safeRadiusOf(camera);
    kernel.releaseAll();
    const [xs, ys, points, values, listed] = [8, 8, 16, 48, 4].map((bytes) => kernel.allocate(bytes * width));
    kernel.write(xs, rays.x, 0, width);
    kernel.write(ys, rays.y, 0, width);
    kernel.exports.pairUp(xs, ys, width, points);
    camera.distortion.evaluateMany(
      new Float64Array(kernel.buffer, points, 2 * width),
      width,
      new Float64Array(kernel.buffer, values, 6 * width),
    );
    const yd = (row - cy) / fy;
    const firstX = this.firstColumn - cx - skew * yd;
    const count = kernel.exports.polishRays(xs, ys, width, values, firstX, fx, yd, LAST_STEP, this.safeRadius, listed);
    kernel.read(xs, rays.x, 0, width);
    kernel.read(ys, rays.y, 0, width);
    return new Int32Array(kernel.buffer, listed, count);
  }

  /** Returns false if the rays are exact as they are. */
  private interpolate(offsetX: number, y: number, rays: RayBatch): boolean {
    const { kernel, lattice, width } = this;
    rays.count = width;
    if (this.camera.distortion.model === 'none') {
      const { fx, fy, cx, cy, skew } = this.camera.intrinsic;
      const yd = (y - cy) / fy;
      const start = this.firstColumn + offsetX;
      const xs = rays.x;
      for (let i = 0; i < width; i++) xs[i] = (start + i - cx - skew * yd) / fx;
      rays.y.fill(yd, 0, width);
      return false;
    }
    const axes = this.axesOf(rays);
    const cellRow = Math.floor(y / SPACING);
    const axisBytes = 8 * lattice.length;
    const stride = axes.length * axisBytes;
    kernel.releaseAll();
    const rows = kernel.allocate(4 * stride);
    const out = kernel.allocate((SPACING + 1) * axisBytes);
    for (let k = 0; k < 4; k++) kernel.write(rows + k * stride, lattice.row(cellRow - 1 + k), 0, stride / 8);
    const shift = this.firstColumn + Math.floor(offsetX) - lattice.firstCell * SPACING;
    const across = offsetX - Math.floor(offsetX);
    const down = y / SPACING - cellRow;
    for (let axis = 0; axis < axes.length; axis++) {
      kernel.exports.interpolateLattice(rows + axis * axisBytes, stride, lattice.cellCount, across, down, out);
      kernel.read(out + 8 * shift, axes[axis], 0, width);
    }
    return true;
  }
}
