import type { Camera } from '../camera/camera.js';
import { RayBatch, type RayKind } from './ray-batch.js';
import { forecastRays, type RayForecast } from './tracer.js';

/** Pixels between the lattice points at which the lens is inverted. */
const SPACING = 8;
/** A lattice cell is interpolated only if that is seen to be this exact, in pixels. */
const TOLERANCE_PX = 2e-5;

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

/** Lagrange weights of the points −1, 0, 1, 2 at `f`. */
function setCubicWeights(f: number, out: Float64Array, at: number): void {
  out[at] = (-f * (f - 1) * (f - 2)) / 6;
  out[at + 1] = ((f + 1) * (f - 1) * (f - 2)) / 2;
  out[at + 2] = (-(f + 1) * f * (f - 2)) / 2;
  out[at + 3] = ((f + 1) * f * (f - 1)) / 6;
}

/**
 * Makes the rays of rows of pixels. The lens is inverted on a coarse lattice and interpolated between: for truth as
 * the start of Newton's method, and for images as it is, wherever a check shows it to be within 2e-5 px.
 */
export class PixelRays {
  private readonly firstCell: number;
  private readonly cellCount: number;
  private readonly latticeRows = new Map<number, RayBatch>();
  private readonly smoothCells = new Map<number, Uint8Array>();
  private readonly line: Float64Array;
  private readonly weights = new Float64Array(4 * SPACING);
  private readonly scratch = new Float64Array(3);

  /** Rows run from column `firstColumn` for `width` pixels. Samples may lie up to a lattice cell outside them. */
  constructor(
    private readonly camera: Camera,
    private readonly firstColumn = 0,
    private readonly width = camera.width,
  ) {
    this.firstCell = Math.floor(firstColumn / SPACING) - 1;
    this.cellCount = Math.ceil(width / SPACING) + 3;
    this.line = new Float64Array(this.cellCount + 3);
  }

  /** The rays through the centres of a row's pixels, converged to rounding. */
  exact(row: number, rays: RayBatch): void {
    if (!this.interpolate(0, row, rays)) return;
    this.converge(0, row, rays, 0, this.width);
  }

  /** The rays through the points (column + `offsetX`, `y`). */
  sample(offsetX: number, y: number, rays: RayBatch): void {
    if (!this.interpolate(offsetX, y, rays)) return;
    const smooth = this.smoothCellsOf(Math.floor(y / SPACING));
    const shift = this.firstCell * SPACING - this.firstColumn - Math.floor(offsetX);
    for (let cell = smooth.indexOf(0); cell >= 0; cell = smooth.indexOf(0, cell + 1)) {
      const start = cell * SPACING + shift;
      this.converge(offsetX, y, rays, Math.max(start, 0), Math.min(start + SPACING, this.width));
    }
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

  /** Returns false if the rays are exact as they are. */
  private interpolate(offsetX: number, y: number, rays: RayBatch): boolean {
    const { width, line, weights } = this;
    rays.count = width;
    if (this.camera.distortion.model === 'none') {
      const { fx, fy, cx, cy, skew } = this.camera.intrinsic;
      const yd = (y - cy) / fy;
      const start = this.firstColumn + offsetX;
      for (let i = 0; i < width; i++) rays.x[i] = (start + i - cx - skew * yd) / fx;
      rays.y.fill(yd, 0, width);
      return false;
    }
    const cellRow = Math.floor(y / SPACING);
    const lattice = [-1, 0, 1, 2].map((step) => this.latticeRow(cellRow + step));
    setCubicWeights(y / SPACING - cellRow, weights, 0);
    const [w0, w1, w2, w3] = weights;
    for (let phase = 0; phase < SPACING; phase++) {
      setCubicWeights((phase + offsetX - Math.floor(offsetX)) / SPACING, weights, 4 * phase);
    }
    const shift = this.firstColumn + Math.floor(offsetX) - this.firstCell * SPACING;
    for (const axis of this.camera.distortion.isAngular ? (['x', 'y', 'z'] as const) : (['x', 'y'] as const)) {
      const [a, b, c, d] = lattice.map((row) => row[axis]);
      for (let i = 0; i < line.length; i++) line[i] = w0 * a[i] + w1 * b[i] + w2 * c[i] + w3 * d[i];
      interpolateLine(line, weights, shift, width, rays[axis]);
    }
    return true;
  }

  private latticeRow(index: number): RayBatch {
    let row = this.latticeRows.get(index);
    if (!row) {
      row = new RayBatch(this.cellCount + 3);
      for (let i = 0; i < row.count; i++) {
        setPixelRay(this.camera, (this.firstCell - 1 + i) * SPACING, index * SPACING, row, i, this.scratch);
      }
      this.latticeRows.set(index, row);
      this.latticeRows.delete(index - 12);
    }
    return row;
  }

  /** Projects the interpolated ray where the error peaks: at each cell's centre and the middle of its top side. */
  private smoothCellsOf(cellRow: number): Uint8Array {
    let smooth = this.smoothCells.get(cellRow);
    if (smooth) return smooth;
    smooth = new Uint8Array(this.cellCount);
    const [a, b, c, d] = [-1, 0, 1, 2].map((step) => this.latticeRow(cellRow + step));
    const halfway = (p: number, q: number, r: number, s: number): number => (9 * (q + r) - p - s) / 16;
    const along = (values: Float64Array, i: number): number =>
      halfway(values[i], values[i + 1], values[i + 2], values[i + 3]);
    const centre = (axis: 'x' | 'y' | 'z', i: number): number =>
      halfway(along(a[axis], i), along(b[axis], i), along(c[axis], i), along(d[axis], i));
    const { camera, scratch } = this;
    const landsAt = (x: number, y: number, z: number, pixelX: number, pixelY: number): boolean =>
      camera.pixelFromCamera(x, y, z, scratch) &&
      Math.abs(scratch[0] - pixelX) + Math.abs(scratch[1] - pixelY) <= TOLERANCE_PX;
    for (let i = 0; i < smooth.length; i++) {
      const x = (this.firstCell + i + 0.5) * SPACING;
      smooth[i] = +(
        landsAt(along(b.x, i), along(b.y, i), along(b.z, i), x, cellRow * SPACING) &&
        landsAt(centre('x', i), centre('y', i), centre('z', i), x, (cellRow + 0.5) * SPACING)
      );
    }
    this.smoothCells.set(cellRow, smooth);
    return smooth;
  }
}

function interpolateLine(
  line: Float64Array,
  weights: Float64Array,
  shift: number,
  width: number,
  out: Float64Array,
): void {
  for (let i = 0; i < width; i++) {
    const cell = ((i + shift) / SPACING) | 0;
    const w = 4 * (i + shift - cell * SPACING);
    out[i] =
      weights[w] * line[cell] +
      weights[w + 1] * line[cell + 1] +
      weights[w + 2] * line[cell + 2] +
      weights[w + 3] * line[cell + 3];
  }
}
