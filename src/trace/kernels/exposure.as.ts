// Proves that nothing can hide a triangle, so that rays well inside it need to be tested against no other.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { bottomOf, clipExtent, extentOfTriangle, Grid, leftOf, rightOf, topOf } from './grid.as';
import { Mesh } from './mesh.as';

/** A ray is well inside a triangle if its three weights pass this. Neighbours may overlap it by less. */
export const WELL_INSIDE: f64 = 1e-3;
/** As a fraction of the triangle's least height. Rounding may add as much again. */
const OVERLAP: f64 = 2e-4;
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

/** One axis of three points, as float32 in the lanes a, b, c, a. */
function lanesOf(a: v128, b: v128, c: v128, isY: bool): v128 {
  const ab = f32x4.demote_f64x2_zero(isY ? v128.shuffle<f64>(a, b, 1, 3) : v128.shuffle<f64>(a, b, 0, 2));
  const ca = f32x4.demote_f64x2_zero(isY ? v128.shuffle<f64>(c, a, 1, 3) : v128.shuffle<f64>(c, a, 0, 2));
  return v128.shuffle<i64>(ab, ca, 0, 2);
}

function nextCorners(lanes: v128): v128 {
  return v128.shuffle<f32>(lanes, lanes, 1, 2, 0, 1);
}

/** How far points lie to one side of edges that start at `xs`, `ys`, times the edges' lengths. */
function besideEdges(xs: v128, ys: v128, edgeXs: v128, edgeYs: v128, pointXs: v128, pointYs: v128): v128 {
  return f32x4.sub(f32x4.mul(edgeXs, f32x4.sub(pointYs, ys)), f32x4.mul(edgeYs, f32x4.sub(pointXs, xs)));
}

/** Whether an edge of one triangle has all of another outside it, or within `overlap` of it. */
function hasPartingEdge(xs: v128, ys: v128, otherXs: v128, otherYs: v128, overlap: f32): bool {
  let edgeXs = f32x4.sub(nextCorners(xs), xs);
  let edgeYs = f32x4.sub(nextCorners(ys), ys);
  const opposite = besideEdges(xs, ys, edgeXs, edgeYs, nextCorners(nextCorners(xs)), nextCorners(nextCorners(ys)));
  const signs = v128.and(opposite, i32x4.splat(i32.MIN_VALUE));
  edgeXs = v128.xor(edgeXs, signs);
  edgeYs = v128.xor(edgeYs, signs);
  const first = besideEdges(xs, ys, edgeXs, edgeYs, otherXs, otherYs);
  otherXs = nextCorners(otherXs);
  otherYs = nextCorners(otherYs);
  const second = besideEdges(xs, ys, edgeXs, edgeYs, otherXs, otherYs);
  const third = besideEdges(xs, ys, edgeXs, edgeYs, nextCorners(otherXs), nextCorners(otherYs));
  const most = f32x4.mul(f32x4.splat(overlap), f32x4.add(f32x4.abs(edgeXs), f32x4.abs(edgeYs)));
  return v128.any_true(f32x4.lt(f32x4.pmax(f32x4.pmax(first, second), third), most));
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

/** `xs` and `ys` are the image of `triangle`, measured from `origin` in units of its least height, 1 / `scale`. */
function mayHide(mesh: Mesh, other: i32, triangle: i32, origin: v128, scale: v128, xs: v128, ys: v128): bool {
  const a = mesh.corner(other, 0);
  const b = mesh.corner(other, 1);
  const c = mesh.corner(other, 2);
  if (mesh.depth(a) > 0 && mesh.depth(b) > 0 && mesh.depth(c) > 0) {
    const p = f64x2.mul(f64x2.sub(mesh.project(a), origin), scale);
    const q = f64x2.mul(f64x2.sub(mesh.project(b), origin), scale);
    const r = f64x2.mul(f64x2.sub(mesh.project(c), origin), scale);
    const otherXs = inline.always(lanesOf(p, q, r, false));
    const otherYs = inline.always(lanesOf(p, q, r, true));
    const overlap = f32(OVERLAP);
    if (
      isSmall(otherXs, otherYs) &&
      (inline.always(hasPartingEdge(xs, ys, otherXs, otherYs, overlap)) ||
        inline.always(hasPartingEdge(otherXs, otherYs, xs, ys, overlap)))
    )
      return false;
  }
  return sideOfPlane(mesh, triangle, other) >= 0 && sideOfPlane(mesh, other, triangle) <= 0;
}

/** Whether float32 places the points, and the edges between them, to within the overlap. */
function isSmall(xs: v128, ys: v128): bool {
  return i32x4.all_true(f32x4.lt(f32x4.add(f32x4.abs(xs), f32x4.abs(ys)), f32x4.splat(200)));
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
  if (!(leastHeight > 1e-9 * sizeOf(a))) return false;
  const scale = f64x2.splat(1 / leastHeight);
  const toB = f64x2.mul(f64x2.sub(b, a), scale);
  const toC = f64x2.mul(f64x2.sub(c, a), scale);
  const xs = lanesOf(f64x2.splat(0), toB, toC, false);
  const ys = lanesOf(f64x2.splat(0), toB, toC, true);
  if (!isSmall(xs, ys)) return false;
  const extent = clipExtent(grid, extentOfTriangle(grid, triangle));
  const left = leftOf(extent);
  const top = topOf(extent);
  const right = rightOf(extent);
  const bottom = bottomOf(extent);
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
        if (mayHide(mesh, other, triangle, a, scale, xs, ys)) return false;
      }
    }
  }
  return true;
}
