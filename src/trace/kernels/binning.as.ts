import { allocate, allocateZeros, releaseFrom } from '../../support/heap.as';
import { CELLS, clipExtent, DEEPEST_RANK, extentOfVertex, type Grid } from './grid.as';
// biome-ignore lint/style/useImportType: AssemblyScript has no type imports
import { Mesh } from './mesh.as';

/** Cells must be countable in 16 bits. */
const MOST_ALONG_SIDE: f64 = 4000;
/** A triangle whose box has more tiles than this is listed only in those that its edges let it reach. */
const FEW_TILES: i32 = 12;

const EDGES: usize = memory.data(72, 8);

/** By tile, while a grid is filled: the next free entry from the front, and from the back. */
let cursors: usize = 0;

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

/** Counts a triangle in each of its tiles, or with `isFilling` lists it there. Returns how many they are. */
function place(grid: Grid, triangle: i32, a: v128, b: v128, c: v128, isFilling: bool): i32 {
  const extent = inline.always(clipExtent(grid, i16x8.min_s(i16x8.min_s(a, b), c)));
  const left: i32 = i16x8.extract_lane_s(extent, 0);
  const top: i32 = i16x8.extract_lane_s(extent, 1);
  const right = -i32(i16x8.extract_lane_s(extent, 2));
  const bottom = -i32(i16x8.extract_lane_s(extent, 3));
  if (left > right || top > bottom || i16x8.extract_lane_s(extent, 5) === 0) return 0;
  const isLarge = ((right >> 3) - (left >> 3) + 1) * ((bottom >> 3) - (top >> 3) + 1) > FEW_TILES;
  if (isLarge) setEdges(grid, triangle);
  // Those that face away go last in a tile, where a ray will have met something nearer, and pass them over.
  const toB = i16x8.sub(b, a);
  const toC = i16x8.sub(c, a);
  const facesAway = i32(
    i32(i16x8.extract_lane_s(toB, 0)) * i16x8.extract_lane_s(toC, 1) >
      i32(i16x8.extract_lane_s(toB, 1)) * i16x8.extract_lane_s(toC, 0),
  );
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
      const cursor = cursors + 8 * usize(row * grid.columns + column) + (isFilling ? 4 * facesAway : 0);
      const entry = load<i32>(cursor);
      store<i32>(cursor, entry + (isFilling ? 1 - 2 * facesAway : 1));
      if (!isFilling) continue;
      store<i32>(grid.triangles + 4 * usize(entry), triangle);
      store<u16>(grid.freeCells + 2 * usize(entry), grid.cellsOutside(column, first, last) | freeRows);
      store<i16>(grid.ranks + 2 * usize(entry), i16x8.extract_lane_s(extent, 4));
    }
  }
  return count;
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
    const a = extentOfCorner(grid, mesh.vertexIndex(triangle, 0), extents);
    const b = extentOfCorner(grid, mesh.vertexIndex(triangle, 1), extents);
    const c = extentOfCorner(grid, mesh.vertexIndex(triangle, 2), extents);
    total += isFilling
      ? inline.always(place(grid, triangle, a, b, c, true))
      : inline.always(place(grid, triangle, a, b, c, false));
  }
  return total;
}

function extentOfCorner(grid: Grid, index: usize, extents: usize): v128 {
  return extents ? v128.load(extents + 16 * index) : extentOfVertex(grid, grid.mesh.vertices + 24 * index);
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
  cursors = allocateZeros(8 * usize(tiles));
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
  grid.triangles = allocate(4 * usize(total));
  grid.freeCells = allocate(2 * usize(total));
  grid.ranks = allocate(2 * usize(total));
  for (let tile = 0, start = 0; tile < tiles; tile++) {
    const cursor = cursors + 8 * usize(tile);
    const end = start + load<i32>(cursor);
    store<i32>(grid.starts + 4 * usize(tile), start);
    store<i32>(cursor, start);
    store<i32>(cursor, end - 1, 4);
    start = end;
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

export function createGrid(mesh: Mesh, left: f64, top: f64, right: f64, bottom: f64, tileCount: f64): Grid {
  const grid = changetype<Grid>(allocate(offsetof<Grid>()));
  grid.mesh = mesh;
  grid.level = 0;
  grid.left = left;
  grid.top = top;
  grid.right = right;
  grid.bottom = bottom;
  grid.exposure = allocateZeros(mesh.triangleCount);
  fitRanks(grid);
  fillGrid(grid, 0, mesh.triangleCount, tileCount);
  return grid;
}
