// Traces a batch of rays, and lets runs of them stay on a triangle that nothing can hide.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { isExposed, WELL_INSIDE } from './exposure.as';
import { CELLS, Grid } from './grid.as';
import { findNearest, skipUpTo } from './nearest.as';
import { TRIANGLES, TS, US, VS, XS, YS } from './rays.as';

/** Below these, a triangle's exposure is a count of hits. */
const EXPOSED: i32 = 254;
const DOUBTFUL: i32 = 255;
/** Empty tiles are looked for this far ahead. */
const MOST_EMPTY_TILES: i32 = 32;

function sheared(coordinate: v128, rays: v128, w: v128): v128 {
  return f64x2.sub(coordinate, f64x2.mul(rays, w));
}

/**
 * Gives an exposed triangle to the rays from `ray` on, two at a time, for as long as they are well inside it. Returns
 * the first that is not. The arithmetic is that of `findNearest` to the bit, so it never shows which a ray took.
 */
function followTriangle(grid: Grid, triangle: i32, ray: usize, end: usize): usize {
  const mesh = grid.mesh;
  const a = mesh.corner(triangle, 0);
  const b = mesh.corner(triangle, 1);
  const c = mesh.corner(triangle, 2);
  const name = i32x4.splat(mesh.nameOf(triangle));
  const aw = f64x2.splat(mesh.w(a));
  const xA = f64x2.splat(mesh.x(a));
  const yA = f64x2.splat(mesh.y(a));
  const bw = f64x2.splat(mesh.w(b));
  const xB = f64x2.splat(mesh.x(b));
  const yB = f64x2.splat(mesh.y(b));
  const cw = f64x2.splat(mesh.w(c));
  const xC = f64x2.splat(mesh.x(c));
  const yC = f64x2.splat(mesh.y(c));
  const az = f64x2.splat(mesh.depth(a));
  const toB = f64x2.splat(mesh.depth(b) - mesh.depth(a));
  const toC = f64x2.splat(mesh.depth(c) - mesh.depth(a));
  const one = f64x2.splat(1);
  const margin = f64x2.splat(WELL_INSIDE);
  const left = f64x2.splat(grid.left);
  const right = f64x2.splat(grid.right);
  const top = f64x2.splat(grid.top);
  const bottom = f64x2.splat(grid.bottom);
  for (; ray < end; ray += 2) {
    const x = v128.load(8 * ray, XS);
    const y = v128.load(8 * ray, YS);
    const ax = sheared(xA, x, aw);
    const bx = sheared(xB, x, bw);
    const cx = sheared(xC, x, cw);
    const ay = sheared(yA, y, aw);
    const by = sheared(yB, y, bw);
    const cy = sheared(yC, y, cw);
    const weightA = f64x2.sub(f64x2.mul(bx, cy), f64x2.mul(by, cx));
    const weightB = f64x2.sub(f64x2.mul(cx, ay), f64x2.mul(cy, ax));
    const weightC = f64x2.sub(f64x2.mul(ax, by), f64x2.mul(ay, bx));
    const overSum = f64x2.div(one, f64x2.add(f64x2.add(weightA, weightB), weightC));
    const u = f64x2.mul(weightB, overSum);
    const v = f64x2.mul(weightC, overSum);
    v128.store64_lane(4 * ray, name, 0, TRIANGLES);
    v128.store(8 * ray, u, US);
    v128.store(8 * ray, v, VS);
    v128.store(8 * ray, f64x2.add(f64x2.add(az, f64x2.mul(u, toB)), f64x2.mul(v, toC)), TS);
    const inWindow = v128.and(
      v128.and(f64x2.ge(x, left), f64x2.lt(x, right)),
      v128.and(f64x2.ge(y, top), f64x2.lt(y, bottom)),
    );
    const least = f64x2.pmin(f64x2.pmin(u, v), f64x2.mul(weightA, overSum));
    const inside = i64x2.bitmask(v128.and(f64x2.gt(least, margin), inWindow));
    if (inside !== 3) return min(ray + (inside & 1), end);
  }
  return end;
}

/**
 * After a miss at (x, y): if its tile is empty, makes misses of the rays from `ray` on, two at a time, for as long as
 * they stay in that tile or the empty ones to its right. Returns the first that does not.
 */
function passEmptyTiles(grid: Grid, x: f64, y: f64, ray: usize, end: usize): usize {
  const column = min(i32((x - grid.left) * grid.scaleX) >> 3, grid.columns - 1);
  const row = min(i32((y - grid.top) * grid.scaleY) >> 3, grid.rows - 1);
  const first = row * grid.columns + column;
  const most = min(grid.columns - column, MOST_EMPTY_TILES);
  let count = 0;
  while (count < most && grid.startOf(first + count + 1) === grid.startOf(first)) count++;
  if (count < 2) return ray;
  const left = f64x2.splat(grid.left + f64(CELLS * column) / grid.scaleX);
  const right = f64x2.splat(min(grid.left + f64(CELLS * (column + count)) / grid.scaleX, grid.right));
  const top = f64x2.splat(grid.top + f64(CELLS * row) / grid.scaleY);
  const bottom = f64x2.splat(min(grid.top + f64(CELLS * (row + 1)) / grid.scaleY, grid.bottom));
  const none = f64x2.splat(NaN);
  for (; ray + 1 < end; ray += 2) {
    const xs = v128.load(8 * ray, XS);
    const ys = v128.load(8 * ray, YS);
    const across = v128.and(f64x2.ge(xs, left), f64x2.lt(xs, right));
    if (!i64x2.all_true(v128.and(across, v128.and(f64x2.ge(ys, top), f64x2.lt(ys, bottom))))) break;
    store<i64>(4 * ray, -1, TRIANGLES);
    v128.store(8 * ray, none, US);
    v128.store(8 * ray, none, VS);
    v128.store(8 * ray, none, TS);
  }
  return ray;
}

function successorOf(grid: Grid, triangle: i32): i32 {
  return load<i32>(grid.successors + 4 * usize(triangle));
}

/** Counts a hit on a triangle, and says whether it is known to be exposed. */
function noteHit(grid: Grid, triangle: i32): bool {
  let exposure: i32 = load<u8>(grid.exposure + triangle);
  if (exposure >= EXPOSED) return exposure === EXPOSED;
  if (++exposure === grid.hitsBeforeProof) exposure = isExposed(grid, triangle) ? EXPOSED : DOUBTFUL;
  store<u8>(grid.exposure + triangle, exposure);
  if (exposure === EXPOSED) store<i32>(grid.successors + 4 * usize(triangle), -1);
  return exposure === EXPOSED;
}

/**
 * Traces the first `count` rays, and writes each one's triangle, u, v and depth: −1 and NaN for a miss. It stops at a
 * ray outside the window, and returns that ray's index, or else `count`.
 */
export function traceRays(grid: Grid, count: usize, afterDepth: f64, afterTriangle: f64): usize {
  skipUpTo(afterDepth, afterTriangle);
  let previous = -1;
  // The exposed triangle that was last followed, and the first ray beyond it.
  let left = -1;
  let leftAt: usize = 0;
  for (let ray: usize = 0; ray < count; ) {
    const x = load<f64>(8 * ray, XS);
    const y = load<f64>(8 * ray, YS);
    store<f64>(8 * ray, NaN, US);
    store<f64>(8 * ray, NaN, VS);
    store<f64>(8 * ray, NaN, TS);
    let triangle = -1;
    const isInWindow = x >= grid.left && x < grid.right && y >= grid.top && y < grid.bottom;
    if (isInWindow) triangle = inline.always(findNearest(grid, ray, x, y));
    else if (abs(x + y) < Infinity) return ray;
    store<i32>(4 * ray++, triangle < 0 ? -1 : grid.mesh.nameOf(triangle), TRIANGLES);
    if (triangle < 0 && isInWindow) ray = passEmptyTiles(grid, x, y, ray, count);
    if (triangle < 0 || afterDepth > 0) continue;
    const isRepeat = triangle === previous;
    previous = triangle;
    if (!(isRepeat ? noteHit(grid, triangle) : load<u8>(grid.exposure + triangle) === EXPOSED)) continue;
    if (left >= 0 && left !== triangle && leftAt === ray - 1) store<i32>(grid.successors + 4 * usize(left), triangle);
    left = triangle;
    ray = followTriangle(grid, triangle, ray, count);
    // The row before most likely crossed the same triangles in the same order.
    for (let next = successorOf(grid, left); next >= 0; next = successorOf(grid, left)) {
      const beyond = followTriangle(grid, next, ray, count);
      if (beyond === ray) break;
      left = next;
      ray = beyond;
    }
    leftAt = ray;
  }
  return count;
}
