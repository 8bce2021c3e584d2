import type { CellHash, SpeckleField } from './speckle-field.js';

/** A speckle's dots as they are placed, each chained into the slot of its centre. */
export class Dots {
  count = 0;
  /** The dot to try next: x, y, z from the hash's origin, and radius. Numbers passed as arguments would be boxed. */
  readonly candidate = new Float64Array(4);
  /** No centre may be nearer to another than this × the sum of their radii. */
  spacing = 1;
  private values: Float32Array;
  private next: Int32Array;
  private readonly heads: Int32Array;
  /** The first and the last cell along each axis, of the box at hand. */
  private readonly box = new Int32Array(6);

  constructor(
    private readonly hash: CellHash,
    private readonly largestRadius: number,
    expected: number,
  ) {
    this.heads = new Int32Array(hash.mask + 1).fill(-1);
    this.next = new Int32Array(Math.ceil(expected) + 1);
    this.values = new Float32Array(4 * this.next.length);
  }

  /** Adds the candidate unless it is too near another dot. */
  tryAdd(): boolean {
    const { candidate, box, heads } = this;
    const { strideY, strideZ, mask } = this.hash;
    this.setBox(0, 0);
    const own = (box[0] + Math.imul(box[1], strideY) + Math.imul(box[2], strideZ)) & mask;
    // Most throws fail, and most of those on a dot of their own cell.
    if (this.isBlockedIn(own)) return false;
    this.setBox(this.spacing, this.largestRadius);
    for (let k = box[2]; k <= box[5]; k++) {
      for (let j = box[1]; j <= box[4]; j++) {
        const row = (Math.imul(j, strideY) + Math.imul(k, strideZ)) | 0;
        for (let i = box[0]; i <= box[3]; i++) if (this.isBlockedIn((i + row) & mask)) return false;
      }
    }
    if (this.count === this.next.length) this.grow();
    for (let k = 0; k < 4; k++) this.values[4 * this.count + k] = candidate[k];
    this.next[this.count] = heads[own];
    heads[own] = this.count++;
    return true;
  }

  /** Lists each dot, once, under every slot that it reaches with an edge `edge` wide. */
  index(edge: number): Pick<SpeckleField, 'starts' | 'dots'> {
    const sorted = this.inSlotOrder();
    const starts = new Int32Array(this.hash.mask + 3);
    this.enter(sorted, edge / 2, starts.subarray(2), undefined);
    for (let slot = 1; slot < starts.length; slot++) starts[slot] += starts[slot - 1];
    const dots = new Float32Array(4 * starts[starts.length - 1]);
    this.enter(sorted, edge / 2, starts.subarray(1), dots);
    return { starts, dots };
  }

  /** Neighbours then follow one another, and stay in the processor's cache. */
  private inSlotOrder(): Float32Array {
    const { heads, next, values } = this;
    const sorted = new Float32Array(4 * this.count);
    for (let slot = 0, at = 0; slot < heads.length; slot++) {
      for (let dot = heads[slot]; dot >= 0; dot = next[dot])
        for (let k = 0; k < 4; k++) sorted[at++] = values[4 * dot + k];
    }
    return sorted;
  }

  /** Advances the cursor of each slot that a dot reaches, after copying the dot there if there is a `list`. */
  private enter(dots: Float32Array, rim: number, cursors: Int32Array, list: Float32Array | undefined): void {
    const { candidate, box } = this;
    const { strideY, strideZ, mask } = this.hash;
    const lastDot = new Int32Array(mask + 1).fill(-1);
    for (let dot = 0; dot < dots.length; dot += 4) {
      for (let k = 0; k < 4; k++) candidate[k] = dots[dot + k];
      this.setBox(1, rim);
      for (let k = box[2]; k <= box[5]; k++) {
        for (let j = box[1]; j <= box[4]; j++) {
          const row = (Math.imul(j, strideY) + Math.imul(k, strideZ)) | 0;
          for (let i = box[0]; i <= box[3]; i++) {
            const slot = (i + row) & mask;
            if (lastDot[slot] === dot) continue;
            lastDot[slot] = dot;
            const at = 4 * cursors[slot]++;
            if (list) for (let n = 0; n < 4; n++) list[at + n] = dots[dot + n];
          }
        }
      }
    }
  }

  /** The cells within `factor` × (its radius + `rim`) of the candidate. */
  private setBox(factor: number, rim: number): void {
    const { candidate, box } = this;
    const { cellsPerUnit, last } = this.hash;
    const reach = factor * (candidate[3] + rim);
    for (let axis = 0; axis < 3; axis++) {
      const most = last[axis] | 0;
      box[axis] = Math.min(Math.max(((candidate[axis] - reach) * cellsPerUnit) | 0, 0), most);
      box[3 + axis] = Math.min(Math.max(((candidate[axis] + reach) * cellsPerUnit) | 0, 0), most);
    }
  }

  private isBlockedIn(slot: number): boolean {
    const { candidate, values, next } = this;
    for (let dot = this.heads[slot]; dot >= 0; dot = next[dot]) {
      const dx = candidate[0] - values[4 * dot];
      const dy = candidate[1] - values[4 * dot + 1];
      const dz = candidate[2] - values[4 * dot + 2];
      const least = this.spacing * (candidate[3] + values[4 * dot + 3]);
      if (dx * dx + dy * dy + dz * dz < least * least) return true;
    }
    return false;
  }

  private grow(): void {
    const { values, next } = this;
    this.values = new Float32Array(2 * values.length);
    this.values.set(values);
    this.next = new Int32Array(2 * next.length);
    this.next.set(next);
  }
}
