// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { allocate, allocateZeros, releaseFrom } from '../../support/heap.as';
import {
  bottomOf,
  CELLS,
  clipExtent,
  DEEPEST_RANK,
  extentOfTriangle,
  extentOfVertex,
  Grid,
  leftOf,
  rightOf,
  topOf,
} from './grid.as';
import { Mesh } from './mesh.as';

/** Cells must be countable in 16 bits. */
const MOST_ALONG_SIDE: f64 = 4000;
const MOST_TILES: f64 = 2e6;
/** A triangle whose box has more tiles than this is listed only in those that its edges let it reach. */
const FEW_TILES: i32 = 12;

const EDGES: usize = memory.data(72, 8);

/** By tile, while a grid is filled: its count of entries, and then its next free one. */
let cursors: usize = 0;
let spareEntry: i32 = 0;

/**
 * Sets `EDGES` to the three half-planes p·x + q·y + r ≥ 0 whose intersection is a triangle's image, each moved
 * outwards by its rounding error. They come from cross products, so they hold for a triangle that crosses the viewpoint's plane.
 */
function setEdges(grid: Grid, triangle: i32): void {
  const mesh = grid.mesh;
  const reach = max(max(-grid.left, grid.right), max(-grid.top, grid.bottom));
  let side: f64 = 1;
  for (let edge = 0; edge < 3; edge++) {
    const a = mesh.corner(triangle, edge);
    const b = mesh.corner(triangle, edge === 2 ? 0 : edge + 1);
    const p = mesh.y(a) * mesh.w(b) - mesh.w(a) * mesh.y(b);
    const q = mesh.w(a) * mesh.x(b) - mesh.x(a) * mesh.w(b);
    const r = mesh.x(a) * mesh.y(b) - mesh.y(a) * mesh.x(b);
    if (edge === 0) {
      const c = mesh.corner(triangle, 2);
      if ((p * mesh.x(c) + q * mesh.y(c) + r * mesh.w(c)) * mesh.sign < 0) side = -1;
    }
    const sizeA = abs(mesh.x(a)) + abs(mesh.y(a)) + reach * abs(mesh.w(a));
    const sizeB = abs(mesh.x(b)) + abs(mesh.y(b)) + reach * abs(mesh.w(b));
    store<f64>(EDGES + 24 * edge, side * p);
    store<f64>(EDGES + 24 * edge, side * q, 8);
    store<f64>(EDGES + 24 * edge, side * r + 1e-13 * sizeA * sizeB, 16);
  }
}

/** The first and the last cell that `EDGES` let a triangle reach in a row of tiles, in the first two lanes. */
function cellsInRow(grid: Grid, row: i32): v128 {
  let from = grid.left;
  let to = grid.right;
  for (let edge = EDGES; edge < EDGES + 72; edge += 24) {
    const p = load<f64>(edge);
    const q = load<f64>(edge, 8);
    const y = grid.top + (q > 0 ? f64(CELLS * (row + 1)) + grid.slack : f64(CELLS * row) - grid.slack) / grid.scaleY;
    const rest = q * y + load<f64>(edge, 16);
    if (p > 0) from = max(from, -rest / p);
    else if (p < 0) to = min(to, -rest / p);
    else if (rest < 0) to = -Infinity;
  }
  const cells = f64x2((from - grid.left) * grid.scaleX - grid.slack, (to - grid.left) * grid.scaleX + grid.slack);
  return i32x4.trunc_sat_f64x2_s_zero(f64x2.floor(cells));
}

/** Counts or lists a triangle in a tile if `isThere` is 1. If it is 0, the spare entry after the last takes it. */
function enter(grid: Grid, tile: i32, isThere: i32, triangle: i32, free: i32, rank: i32, isFilling: bool): void {
  const cursor = cursors + 4 * usize(tile);
  const next = load<i32>(cursor);
  store<i32>(cursor, next + isThere);
  if (!isFilling) return;
  const entry = usize((next & -isThere) | (spareEntry & (isThere - 1)));
  store<i32>(grid.triangles + 4 * entry, triangle);
  store<u16>(grid.freeCells + 2 * entry, free);
  store<i16>(grid.ranks + 2 * entry, rank);
}

/** Most triangles of a dense mesh lie within two tiles by two. Those are placed with no branch to mispredict. */
function placeSmall(grid: Grid, triangle: i32, extent: v128, isFilling: bool): i32 {
  const left = leftOf(extent);
  const top = topOf(extent);
  const lastX = rightOf(extent) - (left & ~7);
  const lastY = bottomOf(extent) - (top & ~7);
  const freeX = ~((2 << lastX) - (1 << (left & 7)));
  const freeY = ~((2 << lastY) - (1 << (top & 7)));
  const isWide = lastX >> 3;
  const isTall = lastY >> 3;
  const rank: i32 = i16x8.extract_lane_s(extent, 4);
  const upper = (top >> 3) * grid.columns + (left >> 3);
  const lower = upper + grid.columns;
  const freeLeft = freeX & 0xff;
  const freeRight = (freeX >> 8) & 0xff;
  inline.always(enter(grid, upper, 1, triangle, freeLeft | (freeY << 8), rank, isFilling));
  inline.always(enter(grid, upper + 1, isWide, triangle, freeRight | (freeY << 8), rank, isFilling));
  inline.always(enter(grid, lower, isTall, triangle, freeLeft | (freeY & 0xff00), rank, isFilling));
  inline.always(enter(grid, lower + 1, isWide & isTall, triangle, freeRight | (freeY & 0xff00), rank, isFilling));
  return (1 + isWide) << isTall;
}

/** Counts a triangle in each of its tiles, or with `isFilling` lists it there. Returns how many they are. */
function place(grid: Grid, triangle: i32, extent: v128, isFilling: bool): i32 {
  const left = leftOf(extent);
  const top = topOf(extent);
  const right = rightOf(extent);
  const bottom = bottomOf(extent);
  const rank: i32 = i16x8.extract_lane_s(extent, 4);
  const isLarge = ((right >> 3) - (left >> 3) + 1) * ((bottom >> 3) - (top >> 3) + 1) > FEW_TILES;
  if (isLarge) setEdges(grid, triangle);
  let count = 0;
  for (let row = top >> 3; row <= bottom >> 3; row++) {
    let first = left;
    let last = right;
    if (isLarge) {
      const cells = cellsInRow(grid, row);
      first = max(first, i32x4.extract_lane(cells, 0));
      last = min(last, i32x4.extract_lane(cells, 1));
      if (first > last) continue;
    }
    const freeRows = grid.cellsOutside(row, top, bottom) << 8;
    for (let column = first >> 3; column <= last >> 3; column++, count++) {
      const tile = row * grid.columns + column;
      const free = grid.cellsOutside(column, first, last) | freeRows;
      inline.always(enter(grid, tile, 1, triangle, free, rank, isFilling));
    }
  }
  return count;
}

function joinExtents(corners: usize, extents: usize): v128 {
  const a = v128.load(extents + 16 * load<usize>(corners));
  const b = v128.load(extents + 16 * load<usize>(corners, 4));
  return i16x8.min_s(i16x8.min_s(a, b), v128.load(extents + 16 * load<usize>(corners, 8)));
}

/**
 * Places the listed triangles; or, if `subset` is 0, all, with the `extents` of all vertices at hand. It returns the
 * count of entries, and gives up once that passes `most`.
 */
function placeAll(grid: Grid, subset: usize, count: i32, extents: usize, isFilling: bool, most: i32): i32 {
  const mesh = grid.mesh;
  let total = 0;
  for (let i = 0; i < count && total <= most; i++) {
    const triangle = subset ? load<i32>(subset + 4 * usize(i)) : i;
    const whole = subset ? extentOfTriangle(grid, triangle) : joinExtents(mesh.triangles + 12 * usize(i), extents);
    const extent = inline.always(clipExtent(grid, whole));
    const isBehind = i16x8.extract_lane_s(extent, 5) === 0;
    if (leftOf(extent) > rightOf(extent) || topOf(extent) > bottomOf(extent) || isBehind) continue;
    if ((((rightOf(extent) >> 3) - (leftOf(extent) >> 3)) | ((bottomOf(extent) >> 3) - (topOf(extent) >> 3))) > 1)
      total += place(grid, triangle, extent, isFilling);
    else if (isFilling) total += inline.always(placeSmall(grid, triangle, extent, true));
    else total += inline.always(placeSmall(grid, triangle, extent, false));
  }
  return total;
}

function cutIntoTiles(grid: Grid, tileCount: f64): void {
  const width = grid.right - grid.left;
  const height = grid.bottom - grid.top;
  const columns = max(1, nearest(min(min(sqrt((tileCount * width) / height), tileCount), MOST_ALONG_SIDE)));
  grid.columns = i32(columns);
  grid.rows = i32(max(1, min(nearest(tileCount / columns), MOST_ALONG_SIDE)));
  grid.scaleX = f64(CELLS * grid.columns) / width;
  grid.scaleY = f64(CELLS * grid.rows) / height;
  const reach = max(max(-grid.left, grid.right), max(-grid.top, grid.bottom));
  grid.slack = 1e-3 + 1e-14 * reach * max(grid.scaleX, grid.scaleY);
}

/** Sorts triangles into about `tileCount` square tiles of the grid's window. */
export function fillGrid(grid: Grid, subset: usize, count: i32, tileCount: f64): void {
  const mesh = grid.mesh;
  cutIntoTiles(grid, tileCount);
  const tiles = grid.columns * grid.rows;
  cursors = allocateZeros(4 * usize(tiles + grid.columns + 1));
  const extents: usize = subset ? 0 : allocate(16 * usize(mesh.vertexCount));
  for (let i: usize = 0; extents && i < usize(mesh.vertexCount); i++)
    v128.store(extents + 16 * i, extentOfVertex(grid, mesh.vertices + 24 * i));
  // Many large triangles over one another would fill memory, so they get coarser tiles.
  const most = max(4 * count + 16 * tiles, 1 << 23);
  const total = placeAll(grid, subset, count, extents, false, most);
  if (total > most) {
    releaseFrom(cursors);
    fillGrid(grid, subset, count, tileCount / 4);
    return;
  }
  grid.starts = allocate(4 * usize(tiles + 1));
  spareEntry = total;
  grid.triangles = allocate(4 * usize(total + 1));
  grid.freeCells = allocate(2 * usize(total + 1));
  grid.ranks = allocate(2 * usize(total + 1));
  for (let tile = 0, start = 0; tile < tiles; tile++) {
    const count = load<i32>(cursors + 4 * usize(tile));
    store<i32>(grid.starts + 4 * usize(tile), start);
    store<i32>(cursors + 4 * usize(tile), start);
    start += count;
  }
  store<i32>(grid.starts + 4 * usize(tiles), total);
  placeAll(grid, subset, count, extents, true, most);
  grid.crowding = cursors;
  memory.fill(grid.crowding, 0, 4 * usize(tiles));
}

/** Spreads the ranks over the depths that the mesh has. */
function fitRanks(grid: Grid): void {
  const mesh = grid.mesh;
  let least = i32.MAX_VALUE;
  let most = 0;
  for (let i: usize = 0; i < usize(mesh.vertexCount); i++) {
    const bits = max(reinterpret<i32>(f32(mesh.depth(mesh.vertices + 24 * i))), 0);
    least = min(least, bits);
    most = max(most, bits);
  }
  grid.rankBase = least;
  grid.rankShift = 0;
  while ((most - least) >> grid.rankShift > DEEPEST_RANK) grid.rankShift++;
}

/** A grid for about `rayCount` rays. */
export function createGrid(mesh: Mesh, left: f64, top: f64, right: f64, bottom: f64, rayCount: f64): Grid {
  const grid = changetype<Grid>(allocate(offsetof<Grid>()));
  grid.mesh = mesh;
  grid.level = 0;
  grid.left = left;
  grid.top = top;
  grid.right = right;
  grid.bottom = bottom;
  grid.exposure = allocateZeros(mesh.triangleCount);
  grid.successors = allocate(4 * usize(mesh.triangleCount));
  fitRanks(grid);
  // Proving that nothing hides a triangle pays only if many more rays come to it.
  grid.hitsBeforeProof = rayCount > 32 * f64(mesh.triangleCount) ? 1 : 16;
  // Finer tiles cost more to fill and less to search; the sum is least in proportion to the geometric mean.
  fillGrid(grid, 0, mesh.triangleCount, max(1, min(sqrt(f64(mesh.triangleCount) * rayCount) / 11, MOST_TILES)));
  return grid;
}
