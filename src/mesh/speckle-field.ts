import type { Vec3 } from '../math/vector.js';
import type { Bounds } from './triangle-mesh.js';

/** A grid of cubes over a body, folded into a table so that only its surface costs memory. */
export interface CellHash {
  origin: Vec3;
  cellsPerUnit: number;
  /** The last cell along each axis. */
  last: Vec3;
  strideY: number;
  strideZ: number;
  mask: number;
}

/** Dots on a surface, as balls in the body's own space. Being solid, the pattern has no seams and needs no UVs. */
export interface SpeckleField {
  hash: CellHash;
  /** Slot s of the hash has the dots from `starts[s]` up to `starts[s + 1]`. */
  starts: Int32Array;
  /** x, y, z from the hash's origin, and radius. A dot is listed in every cell that it reaches. */
  dots: Float32Array;
  diameter: number;
  /** The width over which a dot fades out, centred on its radius. */
  edge: number;
  /** Dots are listed for an edge up to this wide, so that a renderer may soften one that is sharper than its samples. */
  widestEdge?: number;
  dotValue: number;
  groundValue: number;
}

export function createCellHash({ min, max }: Bounds, cellSize: number, expectedCells: number): CellHash {
  const last = [0, 1, 2].map((axis) => Math.floor((max[axis] - min[axis]) / cellSize)) as Vec3;
  const size = 2 ** Math.ceil(Math.log2(Math.max(1.5 * expectedCells, 64)));
  // Neighbours along X stay neighbours in the table. A plate in XY has no collisions; other cells spread by a large odd stride.
  const strideY = (last[0] + 1) * (last[1] + 1) <= size ? last[0] + 1 : Math.floor(size * 0.618034) | 1;
  return {
    origin: min,
    cellsPerUnit: 1 / cellSize,
    last,
    strideY,
    strideZ: Math.floor(size * 0.414214) | 1,
    mask: size - 1,
  };
}

/** For points `from` to `to` (x, y, z each, on the body at rest), writes how much of the ground shows: 0 in a dot, 1 outside. `edges` replaces the field's edge, point by point. */
export function speckleGround(
  field: SpeckleField,
  points: Float64Array,
  from: number,
  to: number,
  out: Float64Array,
  edges?: Float64Array,
): void {
  const { starts, dots, edge } = field;
  const { origin, cellsPerUnit, last, strideY, strideZ, mask } = field.hash;
  const [originX, originY, originZ] = origin;
  const [lastX, lastY, lastZ] = last;

  for (let point = from; point < to; point++) {
    const x = points[3 * point] - originX;
    const y = points[3 * point + 1] - originY;
    const z = points[3 * point + 2] - originZ;
    const i = Math.min(Math.max((x * cellsPerUnit) | 0, 0), lastX | 0);
    const j = Math.min(Math.max((y * cellsPerUnit) | 0, 0), lastY | 0);
    const k = Math.min(Math.max((z * cellsPerUnit) | 0, 0), lastZ | 0);
    const slot = (i + Math.imul(j, strideY) + Math.imul(k, strideZ)) & mask;
    const width = edges ? edges[point] : edge;
    let ground = 1;
    for (let dot = 4 * starts[slot], end = 4 * starts[slot + 1]; dot < end; dot += 4) {
      const dx = x - dots[dot];
      const dy = y - dots[dot + 1];
      const dz = z - dots[dot + 2];
      const outer = dots[dot + 3] + width / 2;
      const squared = dx * dx + dy * dy + dz * dz;
      if (squared >= outer * outer) continue;
      const ramp = 1 - (outer - Math.sqrt(squared)) / width;
      ground *= ramp > 0 ? ramp * ramp * (3 - 2 * ramp) : 0;
    }
    out[point] = ground;
  }
}
