// A `SpeckleField` as the kernel keeps it. Places are int32, counted from the hash's origin in equal parts of a cell:
// they subtract exactly, and resolve a body over a hundred times finer than float32 would.

/** Four dots: their x, y and z as int32, and their radii as float32. */
export const BLOCK_BYTES: usize = 64;
/** The radius of a block's unused dots, which then cover nothing. */
const NO_RADIUS: f32 = -1e20;

/** It is handed over as a list of float64, and `packField` narrows the whole numbers. */
@unmanaged
export class Field {
  originX: f64;
  originY: f64;
  originZ: f64;
  /** Places in a unit of length. */
  scale: f64;
  edge: f64;
  widestEdge: f64;
  dotValue: f64;
  groundValue: f64;
  /** A cell is 2^shift places wide. */
  shift: i32;
  lastX: i32;
  lastY: i32;
  lastZ: i32;
  strideY: i32;
  strideZ: i32;
  mask: i32;
  /** By slot: the address of its first block. */
  starts: usize;
}

/** Moves a field's `dots` into `blocks`, which need room for one more than they fill, and points its `starts` at them. */
export function packField(field: Field, dots: usize, blocks: usize): void {
  const integers = changetype<usize>(field) + offsetof<Field>('shift');
  for (let k: usize = 0; k < 8; k++) store<u32>(integers + 4 * k, u32(load<f64>(integers + 8 * k)));
  const lastStart = field.starts + 4 * usize(field.mask + 1);
  for (let start = field.starts; start < lastStart; start += 4) {
    const end = dots + 16 * load<usize>(start, 4);
    let dot = dots + 16 * load<usize>(start);
    store<usize>(start, blocks);
    for (; dot < end; blocks += BLOCK_BYTES) {
      v128.store(blocks, f32x4.splat(NO_RADIUS), 48);
      for (let lane = blocks; lane < blocks + 16 && dot < end; lane += 4, dot += 16) {
        store<i32>(lane, i32(nearest(field.scale * load<f32>(dot))));
        store<i32>(lane, i32(nearest(field.scale * load<f32>(dot, 4))), 16);
        store<i32>(lane, i32(nearest(field.scale * load<f32>(dot, 8))), 32);
        store<f32>(lane, f32(field.scale * load<f32>(dot, 12)), 48);
      }
    }
  }
  store<usize>(lastStart, blocks);
  v128.store(blocks, f32x4.splat(NO_RADIUS), 48);
}
