// biome-ignore lint/style/useImportType: AssemblyScript has no type imports
import { Mesh } from './mesh.as';

/** Cells along a tile's side: one for each bit of a byte. */
export const CELLS: i32 = 8;
export const DEEPEST_RANK: i32 = 0x7fff;

/**
 * A window of the image plane, cut into tiles that each list the triangles that may cover part of them. Beside each
 * entry are the columns and rows of cells that its box leaves free, and the rank of its least depth. With those, a
 * ray passes over 16 entries in one step.
 */
@unmanaged
export class Grid {
  mesh: Mesh;
  /** How many times it was split from the first grid. */
  level: i32;
  left: f64;
  top: f64;
  right: f64;
  bottom: f64;
  columns: i32;
  rows: i32;
  /** Cells in a unit of the plane. */
  scaleX: f64;
  scaleY: f64;
  /** In cells. It is far more than rounding can move a vertex or a ray, so that a tile never lacks a triangle. */
  slack: f64;
  rankBase: i32;
  rankShift: i32;
  /** By tile: its first entry. */
  starts: usize;
  /** By tile: how many rays have found it crowded, or the address of the finer grid that they earned. */
  crowding: usize;
  /** By entry. */
  triangles: usize;
  freeCells: usize;
  ranks: usize;
  /** By triangle, in the first grid only: what is known of whether anything hides it. */
  exposure: usize;
  hitsBeforeProof: i32;
  /** By exposed triangle: the exposed one that rays last came to on leaving it, or −1. */
  successors: usize;

  @inline startOf(tile: i32): i32 {
    return load<i32>(this.starts + 4 * usize(tile));
  }

  /** A 15-bit number that never falls as the depth grows. A positive float's bits are in the order of its value. */
  @inline rankOf(depth: f64): i32 {
    return min((max(reinterpret<i32>(f32(depth)), this.rankBase) - this.rankBase) >> this.rankShift, DEEPEST_RANK);
  }

  /** Bits for the cells of a tile's column or row that lie outside `first` to `last`. */
  @inline cellsOutside(tile: i32, first: i32, last: i32): i32 {
    return ~((0xff << max(first - CELLS * tile, 0)) & (0xff >> max(CELLS * tile + CELLS - 1 - last, 0))) & 0xff;
  }
}

/**
 * A vertex in 16-bit lanes, laid out so that the least of three is their triangle's extent: the first cell across and
 * down; the last ones, negated; the depth's rank; and −1 if it is in front of the viewpoint.
 */
export function extentOfVertex(grid: Grid, vertex: usize): v128 {
  const mesh = grid.mesh;
  const depth = mesh.depth(vertex);
  const before = f64x2.splat(-1);
  const after = f64x2(CELLS * grid.columns, CELLS * grid.rows);
  let low = before;
  let high = after;
  // The image of a triangle that crosses the viewpoint's plane has no bounds.
  if (depth > 0 || mesh.parallel) {
    const cell = f64x2.mul(
      f64x2.sub(mesh.project(vertex), f64x2(grid.left, grid.top)),
      f64x2(grid.scaleX, grid.scaleY),
    );
    low = f64x2.pmin(f64x2.pmax(f64x2.sub(cell, f64x2.splat(grid.slack)), before), after);
    high = f64x2.pmin(f64x2.pmax(f64x2.add(cell, f64x2.splat(grid.slack)), before), after);
  }
  const box = v128.shuffle<i64>(
    i32x4.trunc_sat_f64x2_s_zero(f64x2.floor(low)),
    i32x4.neg(i32x4.trunc_sat_f64x2_s_zero(f64x2.floor(high))),
    0,
    2,
  );
  return i16x8.narrow_i32x4_s(box, i32x4(grid.rankOf(depth), -i32(depth > 0), 0, 0));
}

export function extentOfTriangle(grid: Grid, triangle: i32): v128 {
  const mesh = grid.mesh;
  return i16x8.min_s(
    i16x8.min_s(extentOfVertex(grid, mesh.corner(triangle, 0)), extentOfVertex(grid, mesh.corner(triangle, 1))),
    extentOfVertex(grid, mesh.corner(triangle, 2)),
  );
}

/** Cuts an extent to the grid. If it lay outside, its first cell then comes after its last. */
export function clipExtent(grid: Grid, extent: v128): v128 {
  const right = 1 - CELLS * grid.columns;
  const bottom = 1 - CELLS * grid.rows;
  return i16x8.max_s(extent, i16x8(0, 0, i16(right), i16(bottom), 0, -1, 0, 0));
}

export function leftOf(extent: v128): i32 {
  return i32(i16x8.extract_lane_s(extent, 0));
}

export function topOf(extent: v128): i32 {
  return i32(i16x8.extract_lane_s(extent, 1));
}

export function rightOf(extent: v128): i32 {
  return -i32(i16x8.extract_lane_s(extent, 2));
}

export function bottomOf(extent: v128): i32 {
  return -i32(i16x8.extract_lane_s(extent, 3));
}
