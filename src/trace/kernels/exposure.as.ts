// Proves that nothing can hide a triangle, so that rays well inside it need to be tested against no other.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { clipExtent, extentOfTriangle, Grid } from './grid.as';
import { Mesh } from './mesh.as';

/** A ray is well inside a triangle if its three weights pass this. Neighbours may overlap it by far less. */
export const WELL_INSIDE: f64 = 1e-6;
const OVERLAP: f64 = 1e-9;
/** The proof is given up after this many entries. */
const MOST_ENTRIES: i32 = 8192;

/** Which triangles were last compared with which. A neighbour is listed in several of a triangle's tiles. */
const COMPARED: usize = memory.data(8 * 256, 8);
let proof: u64 = 0;

function cross(a: v128, b: v128): f64 {
  const products = f64x2.mul(a, v128.shuffle<f64>(b, b, 1, 0));
  return f64x2.extract_lane(products, 0) - f64x2.extract_lane(products, 1);
}

function sizeOf(a: v128): f64 {
  return abs(f64x2.extract_lane(a, 0)) + abs(f64x2.extract_lane(a, 1));
}

/** Whether the points p, q, r all have a cross product with `edge`, from `start`, of at most `most`. */
function areOutside(start: v128, edge: v128, p: v128, q: v128, r: v128, most: f64): bool {
  return (
    (i32(cross(edge, f64x2.sub(p, start)) <= most) &
      i32(cross(edge, f64x2.sub(q, start)) <= most) &
      i32(cross(edge, f64x2.sub(r, start)) <= most)) !==
    0
  );
}

/** Whether an edge of the triangle a, b, c has all of p, q, r outside it, or within `overlap` of it. */
function hasPartingEdge(a: v128, b: v128, c: v128, p: v128, q: v128, r: v128, overlap: f64): bool {
  const turn = f64x2.splat(copysign<f64>(1, cross(f64x2.sub(b, a), f64x2.sub(c, a))));
  let parts = 0;
  for (let side = 0; side < 3; side++) {
    const edge = f64x2.mul(f64x2.sub(b, a), turn);
    const most = overlap * sizeOf(edge);
    parts |= i32(inline.always(areOutside(a, edge, p, q, r, most))) & i32(most > 0);
    const first = a;
    a = b;
    b = c;
    c = first;
  }
  return parts !== 0;
}

/** 1 if `other` lies clearly on the viewpoint's side of a triangle's plane, −1 if clearly beyond it, else 0. */
function sideOfPlane(mesh: Mesh, triangle: i32, other: i32): i32 {
  const a = mesh.corner(triangle, 0);
  const b = mesh.corner(triangle, 1);
  const c = mesh.corner(triangle, 2);
  const bx = mesh.x(b) - mesh.x(a);
  const by = mesh.y(b) - mesh.y(a);
  const bz = mesh.z(b) - mesh.z(a);
  const cx = mesh.x(c) - mesh.x(a);
  const cy = mesh.y(c) - mesh.y(a);
  const cz = mesh.z(c) - mesh.z(a);
  const nx = by * cz - bz * cy;
  const ny = bz * cx - bx * cz;
  const nz = bx * cy - by * cx;
  // It is reckoned from the sides, not the normal, so that a sliver's uncertain plane decides nothing.
  const doubt = 1e-7 * (abs(bx) + abs(by) + abs(bz)) * (abs(cx) + abs(cy) + abs(cz));
  const reach = abs(mesh.x(a)) + abs(mesh.y(a)) + abs(mesh.z(a));
  const viewpoint = mesh.parallel ? -nz * reach : -(nx * mesh.x(a) + ny * mesh.y(a) + nz * mesh.z(a));
  if (!(abs(viewpoint) > doubt * reach)) return 0;
  let votes = 0;
  for (let corner = 0; corner < 3; corner++) {
    const p = mesh.corner(other, corner);
    const height = nx * (mesh.x(p) - mesh.x(a)) + ny * (mesh.y(p) - mesh.y(a)) + nz * (mesh.z(p) - mesh.z(a));
    if (abs(height) > doubt * (reach + abs(mesh.x(p)) + abs(mesh.y(p)) + abs(mesh.z(p))))
      votes += height > 0 === viewpoint > 0 ? 1 : -1;
  }
  return votes / 3;
}

function isInFront(mesh: Mesh, triangle: i32): bool {
  return (
    mesh.depth(mesh.corner(triangle, 0)) > 0 &&
    mesh.depth(mesh.corner(triangle, 1)) > 0 &&
    mesh.depth(mesh.corner(triangle, 2)) > 0
  );
}

/** a, b and c are the image of `triangle`. */
function mayHide(mesh: Mesh, other: i32, triangle: i32, a: v128, b: v128, c: v128, overlap: f64): bool {
  if (inline.always(isInFront(mesh, other))) {
    const p = mesh.project(mesh.corner(other, 0));
    const q = mesh.project(mesh.corner(other, 1));
    const r = mesh.project(mesh.corner(other, 2));
    const rounding = 1e-16 * sizeOf(f64x2.add(f64x2.add(f64x2.abs(p), f64x2.abs(q)), f64x2.abs(r)));
    if (rounding < overlap && (hasPartingEdge(a, b, c, p, q, r, overlap) || hasPartingEdge(p, q, r, a, b, c, overlap)))
      return false;
  }
  return sideOfPlane(mesh, triangle, other) >= 0 && sideOfPlane(mesh, other, triangle) <= 0;
}

/** True only if, within the grid's window, every ray well inside the triangle has it as its nearest hit. */
export function isExposed(grid: Grid, triangle: i32): bool {
  const mesh = grid.mesh;
  if (!isInFront(mesh, triangle)) return false;
  let farthest: f64 = 0;
  for (let corner = 0; corner < 3; corner++) farthest = max(farthest, mesh.depth(mesh.corner(triangle, corner)));
  const deepestRank = grid.rankOf(farthest * (1 + 1e-6));
  const a = mesh.project(mesh.corner(triangle, 0));
  const b = mesh.project(mesh.corner(triangle, 1));
  const c = mesh.project(mesh.corner(triangle, 2));
  const leastHeight =
    abs(cross(f64x2.sub(b, a), f64x2.sub(c, a))) / (sizeOf(f64x2.sub(b, a)) + sizeOf(f64x2.sub(c, a)));
  const overlap = OVERLAP * leastHeight;
  if (!(overlap > 1e-16 * (sizeOf(a) + sizeOf(b) + sizeOf(c)))) return false;
  const extent = clipExtent(grid, extentOfTriangle(grid, triangle));
  const left: i32 = i16x8.extract_lane_s(extent, 0);
  const top: i32 = i16x8.extract_lane_s(extent, 1);
  const right = -i32(i16x8.extract_lane_s(extent, 2));
  const bottom = -i32(i16x8.extract_lane_s(extent, 3));
  proof += 1 << 32;
  let entries = 0;
  for (let row = top >> 3; row <= bottom >> 3; row++) {
    for (let column = left >> 3; column <= right >> 3; column++) {
      const free = grid.cellsOutside(column, left, right) | (grid.cellsOutside(row, top, bottom) << 8);
      const start = grid.startOf(row * grid.columns + column);
      const end = grid.startOf(row * grid.columns + column + 1);
      entries += 1 + end - start;
      if (entries > MOST_ENTRIES) return false;
      for (let entry = usize(start); entry < usize(end); entry++) {
        const shared = ~(free | i32(load<u16>(grid.freeCells + 2 * entry)));
        const other = load<i32>(grid.triangles + 4 * entry);
        const note = COMPARED + 8 * ((u32(other) * 0x9e3779b1) >> 24);
        const isNear =
          i32((shared & 0xff) !== 0) &
          i32((shared & 0xff00) !== 0) &
          i32(load<i16>(grid.ranks + 2 * entry) <= deepestRank);
        if (!(isNear & i32(other !== triangle) & i32(load<u64>(note) !== proof + u64(other)))) continue;
        store<u64>(note, proof + u64(other));
        if (mayHide(mesh, other, triangle, a, b, c, overlap)) return false;
      }
    }
  }
  return true;
}
