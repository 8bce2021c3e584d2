// The arrays of a RayBatch, at fixed addresses.

export const BATCH: i32 = 4096;

/** A little over the batch, for a vector's second lane, and so that the arrays fall in different cache sets. */
const BYTES: i32 = 8 * BATCH + 320;

export const XS: usize = memory.data(BYTES, 16);
export const YS: usize = memory.data(BYTES, 16);
export const ZS: usize = memory.data(BYTES, 16);
export const TRIANGLES: usize = memory.data(BYTES, 16);
export const US: usize = memory.data(BYTES, 16);
export const VS: usize = memory.data(BYTES, 16);
export const TS: usize = memory.data(BYTES, 16);
export const PATCHES: usize = memory.data(BYTES, 16);
export const XIS: usize = memory.data(BYTES, 16);
export const ETAS: usize = memory.data(BYTES, 16);
