import { availableParallelism } from 'node:os';
import type { Camera } from '../camera/camera.js';

/** Pixels between the lattice points at which the lens is inverted. */
export const SPACING = 8;
/** A lattice cell is interpolated only if that is seen to be this exact, in pixels. */
const TOLERANCE_PX = 2e-5;
/** A thread keeps this many lattices from frame to frame, each with up to this many points. */
const MOST_LATTICES = 8;
const MOST_POINTS = 2 ** 18;
/** Exact rays are kept too, until this thread's share of memory is full. At most it holds one 1080p camera. */
const MOST_EXACT_BYTES = Math.min(34, 136 / availableParallelism()) * 2 ** 20;

const kept: RayLattice[] = [];

const halfway = (p: number, q: number, r: number, s: number): number => (9 * (q + r) - p - s) / 16;

/** A camera's rays at every eighth pixel across and down, made row by row as they are asked for. */
export class RayLattice {
  /** Points in a row: one before the first cell, and two after the last. */
  readonly length: number;
  private readonly rows = new Map<number, Float64Array>();
  private readonly roughCells = new Map<number, number[]>();
  private readonly exactRows = new Map<string, Float64Array[]>();
  private exactBytes = 0;
  private readonly scratch = new Float64Array(3);

  private constructor(
    private readonly camera: Camera,
    readonly firstCell: number,
    readonly cellCount: number,
  ) {
    this.length = cellCount + 3;
  }

  static of(camera: Camera, firstCell: number, cellCount: number): RayLattice {
    const index = kept.findIndex(
      (lattice) => lattice.camera === camera && lattice.firstCell === firstCell && lattice.cellCount === cellCount,
    );
    const lattice = index < 0 ? new RayLattice(camera, firstCell, cellCount) : kept.splice(index, 1)[0];
    if (kept.push(lattice) > MOST_LATTICES) kept.shift();
    return lattice;
  }

  /** The axes of a row of exact rays, if they were kept under this key. */
  exactRow(key: string): Float64Array[] | undefined {
    return this.exactRows.get(key);
  }

  keepExactRow(key: string, axes: Float64Array[], width: number): void {
    const bytes = 8 * width * axes.length;
    if (kept.reduce((sum, lattice) => sum + lattice.exactBytes, bytes) > MOST_EXACT_BYTES || !kept.includes(this))
      return;
    this.exactBytes += bytes;
    this.exactRows.set(
      key,
      axes.map((axis) => axis.slice(0, width)),
    );
  }

  /** Every x, then every y, then every z; NaN outside the lens's valid field. */
  row(index: number): Float64Array {
    let row = this.rows.get(index);
    if (row) return row;
    const { camera, length, scratch } = this;
    row = new Float64Array(3 * length).fill(Number.NaN);
    for (let i = 0; i < length; i++) {
      if (!camera.rayFromPixel((this.firstCell - 1 + i) * SPACING, index * SPACING, scratch)) continue;
      for (let axis = 0; axis < 3; axis++) row[axis * length + i] = scratch[axis];
    }
    if (this.rows.size * length > MOST_POINTS) {
      this.rows.clear();
      this.roughCells.clear();
    }
    this.rows.set(index, row);
    return row;
  }

  /**
   * The cells of a row that cannot be interpolated. It projects the interpolated ray where the error peaks: at each
   * cell's centre and the middle of its top side.
   */
  roughCellsOf(cellRow: number): number[] {
    let rough = this.roughCells.get(cellRow);
    if (rough) return rough;
    rough = [];
    const { length } = this;
    const [a, b, c, d] = [-1, 0, 1, 2].map((step) => this.row(cellRow + step));
    const middle = new Float64Array(b.length);
    for (let i = 0; i < b.length; i++) middle[i] = halfway(a[i], b[i], c[i], d[i]);
    for (let cell = 0; cell < length - 3; cell++) {
      if (!this.landsAt(b, cell, cellRow) || !this.landsAt(middle, cell, cellRow + 0.5)) rough.push(cell);
    }
    this.roughCells.set(cellRow, rough);
    return rough;
  }

  private landsAt(row: Float64Array, cell: number, cellsDown: number): boolean {
    const { scratch } = this;
    for (let axis = 0, i = cell; axis < 3; axis++, i += this.length)
      scratch[axis] = halfway(row[i], row[i + 1], row[i + 2], row[i + 3]);
    return (
      this.camera.pixelFromCamera(scratch[0], scratch[1], scratch[2], scratch) &&
      Math.abs(scratch[0] - (this.firstCell + cell + 0.5) * SPACING) + Math.abs(scratch[1] - cellsDown * SPACING) <=
        TOLERANCE_PX
    );
  }
}
