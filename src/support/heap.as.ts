// Memory for kernels, handed out in order and given back from the top.

/** Vector loads may read this far past the end of an array. */
const SPARE_BYTES: u64 = 64;

/** Returns 0 if memory cannot grow by so many pages. The host does it, as it knows the limits of the process. */
declare function grow(pages: i32): i32;

let top: usize = (__heap_base + 15) & ~15;

/** The memory is aligned for vectors, and not cleared. */
export function allocate(bytes: usize): usize {
  const start = top;
  const end = (u64(start) + u64(bytes) + SPARE_BYTES) & ~15;
  const missing = i32(end >> 16) + 1 - memory.size();
  // Growing is slow, and pages cost nothing until they are touched.
  if (missing > 0 && !grow(missing + (memory.size() >> 1)) && !grow(missing)) unreachable();
  top = usize(end);
  return start;
}

export function allocateZeros(bytes: usize): usize {
  const start = allocate(bytes);
  memory.fill(start, 0, bytes);
  return start;
}

/** Frees the allocation at `address` and all later ones. */
export function releaseFrom(address: usize): void {
  top = address;
}
