// The test is Woop, Benthin and Wald's: vertices are sheared so that the ray is the depth axis. Two triangles then
// compute the very same products for an edge that they share, so no ray passes between them.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { allocate } from '../../support/heap.as';
import { fillGrid } from './binning.as';
import { isExposed, WELL_INSIDE } from './exposure.as';
import { CELLS, DEEPEST_RANK, Grid } from './grid.as';
import { TRIANGLES, TS, US, VS, XS, YS } from './rays.as';

/** A tile that costs a ray more steps than this gets a grid of its own once rays keep coming to it. */
const CROWDED: i32 = 16;
const VISITS_BEFORE_SPLIT: usize = 32;
const DEEPEST_LEVEL: i32 = 4;

/** Below these, a triangle's exposure is a count of hits. */
const EXPOSED: i32 = 254;
const DOUBTFUL: i32 = 255;

/** Only hits after this one count: farther ones, or equally far with a higher triangle index. */
let beyondDepth: f64 = 0;
let beyondTriangle: f64 = 0;

const RANK_STEP: i32 = DEEPEST_RANK >> 5;
let lastRank: i32 = DEEPEST_RANK;

function splitTile(grid: Grid, tile: i32): Grid {
  const finer = changetype<Grid>(allocate(offsetof<Grid>()));
  memory.copy(changetype<usize>(finer), changetype<usize>(grid), offsetof<Grid>());
  const column = f64(CELLS * (tile % grid.columns));
  const row = f64(CELLS * (tile / grid.columns));
  finer.left = grid.left + (column - grid.slack) / grid.scaleX;
  finer.right = grid.left + (column + CELLS + grid.slack) / grid.scaleX;
  finer.top = grid.top + (row - grid.slack) / grid.scaleY;
  finer.bottom = grid.top + (row + CELLS + grid.slack) / grid.scaleY;
  const count = grid.startOf(tile + 1) - grid.startOf(tile);
  fillGrid(finer, grid.triangles + 4 * usize(grid.startOf(tile)), count, f64(count) / 2);
  // Triangles that each fill many of the new tiles lie over one another, and more splitting cannot part them.
  const tiles = finer.columns * finer.rows;
  finer.level = finer.startOf(tiles) / tiles > count / 3 ? DEEPEST_LEVEL : grid.level + 1;
  return finer;
}

function noteCrowding(grid: Grid, tile: i32): void {
  if (grid.level === DEEPEST_LEVEL || grid.slack > 0.1) return;
  const address = grid.crowding + 4 * usize(tile);
  const visits = load<usize>(address);
  if (visits > VISITS_BEFORE_SPLIT) return;
  store<usize>(address, visits < VISITS_BEFORE_SPLIT ? visits + 1 : changetype<usize>(splitTile(grid, tile)));
}

/** A bit for each of the 16 entries from `entry` on that may cover a cell, at no more than a rank. */
function candidatesAt(grid: Grid, entry: usize, cell: v128, rank: v128): i32 {
  const free = grid.freeCells + 2 * entry;
  const ranks = grid.ranks + 2 * entry;
  const first = v128.or(v128.and(v128.load(free), cell), i16x8.sub_sat_u(v128.load(ranks), rank));
  const second = v128.or(v128.and(v128.load(free, 16), cell), i16x8.sub_sat_u(v128.load(ranks, 16), rank));
  return i8x16.bitmask(i8x16.eq(i8x16.narrow_i16x8_s(first, second), i8x16.splat(0)));
}

/** Whether three numbers are neither all above zero nor all below it. */
function straddleZero(a: f64, b: f64, c: f64): i32 {
  return (i32(a <= 0) | i32(b <= 0) | i32(c <= 0)) & (i32(a >= 0) | i32(b >= 0) | i32(c >= 0));
}

/**
 * Writes u, v and depth of a ray's nearest hit among a tile's entries of up to `deepestRank`, and returns its
 * triangle or −1.
 */
function searchTile(grid: Grid, tile: i32, cellBits: i32, deepestRank: i32, ray: usize, x: f64, y: f64): i32 {
  const mesh = grid.mesh;
  const cell = i16x8.splat(i16(cellBits));
  const rank = i16x8.splat(i16(deepestRank));
  const end = grid.startOf(tile + 1);
  let best: f64 = Infinity;
  let found = -1;
  let steps = 0;
  for (let entry = grid.startOf(tile); entry < end; entry += 64, steps += 2) {
    const count = min(end - entry, 64);
    let candidates: u64 = 0;
    for (let offset = 0; offset < count; offset += 16) {
      const bits = inline.always(candidatesAt(grid, entry + offset, cell, rank));
      candidates |= u64(bits) << offset;
    }
    for (candidates &= u64.MAX_VALUE >> (64 - count); candidates; candidates &= candidates - 1, steps++) {
      const triangle = load<i32>(grid.triangles + 4 * usize(entry + i32(ctz(candidates))));
      const a = mesh.corner(triangle, 0);
      const b = mesh.corner(triangle, 1);
      const c = mesh.corner(triangle, 2);
      const ax = mesh.x(a) - x * mesh.w(a);
      const bx = mesh.x(b) - x * mesh.w(b);
      const cx = mesh.x(c) - x * mesh.w(c);
      const ay = mesh.y(a) - y * mesh.w(a);
      const by = mesh.y(b) - y * mesh.w(b);
      const cy = mesh.y(c) - y * mesh.w(c);
      const weightA = bx * cy - by * cx;
      const weightB = cx * ay - cy * ax;
      const weightC = ax * by - ay * bx;
      const sum = weightA + weightB + weightC;
      // Joined as bits, which costs one branch where && would cost several that are hard to predict.
      if (!(i32(weightA * sum >= 0) & i32(weightB * sum >= 0) & i32(weightC * sum >= 0))) continue;
      const overSum = 1 / sum;
      const u = weightB * overSum;
      const v = weightC * overSum;
      const depth = mesh.sign * (mesh.z(a) + u * (mesh.z(b) - mesh.z(a)) + v * (mesh.z(c) - mesh.z(a)));
      // Entries ascend, so of equally near hits the lowest triangle stays.
      if (!(depth < best)) continue;
      if (!(depth > beyondDepth || (depth === beyondDepth && f64(mesh.nameOf(triangle)) > beyondTriangle))) continue;
      // Seen edge-on, rounding alone decides the weights: the ray must also be within the triangle's extent.
      if (!(straddleZero(ax, bx, cx) & straddleZero(ay, by, cy))) continue;
      best = depth;
      found = triangle;
      store<f64>(8 * ray, u, US);
      store<f64>(8 * ray, v, VS);
      store<f64>(8 * ray, depth, TS);
    }
  }
  if (steps > CROWDED) noteCrowding(grid, tile);
  return found;
}

/** Writes u, v and depth of the nearest hit of a ray within the window, and returns its triangle or −1. */
function findNearest(grid: Grid, ray: usize, x: f64, y: f64): i32 {
  let tile = 0;
  let cellBits = 0;
  for (;;) {
    const cells = f64x2.mul(f64x2.sub(f64x2(x, y), f64x2(grid.left, grid.top)), f64x2(grid.scaleX, grid.scaleY));
    // Adding this leaves a whole number in the low 32 bits, far sooner than a conversion does.
    const whole = f64x2.add(f64x2.floor(cells), f64x2.splat(6755399441055744));
    const cellX = min(i32x4.extract_lane(whole, 0), CELLS * grid.columns - 1);
    const cellY = min(i32x4.extract_lane(whole, 2), CELLS * grid.rows - 1);
    tile = (cellY >> 3) * grid.columns + (cellX >> 3);
    cellBits = (1 << (cellX & 7)) | (256 << (cellY & 7));
    const finer = load<usize>(grid.crowding + 4 * usize(tile));
    if (finer <= VISITS_BEFORE_SPLIT) break;
    grid = changetype<Grid>(finer);
  }
  const count = grid.startOf(tile + 1) - grid.startOf(tile);
  if (count === 0) return -1;
  // A hit is mostly about as deep as the last. If this one is, the triangles that lie deeper need no test.
  const guess = count > 16 ? min(lastRank + RANK_STEP, DEEPEST_RANK) : DEEPEST_RANK;
  const found = searchTile(grid, tile, cellBits, guess, ray, x, y);
  if (count <= 16) return found;
  lastRank = found < 0 ? DEEPEST_RANK : grid.rankOf(load<f64>(8 * ray, TS) * (1 + 1e-6));
  if (lastRank <= guess) return found;
  const deeper = searchTile(grid, tile, cellBits, lastRank, ray, x, y);
  if (deeper >= 0) lastRank = grid.rankOf(load<f64>(8 * ray, TS));
  return deeper;
}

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
  beyondDepth = afterDepth;
  beyondTriangle = afterTriangle;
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
    if (x >= grid.left && x < grid.right && y >= grid.top && y < grid.bottom)
      triangle = inline.always(findNearest(grid, ray, x, y));
    else if (abs(x + y) < Infinity) return ray;
    store<i32>(4 * ray++, triangle < 0 ? -1 : grid.mesh.nameOf(triangle), TRIANGLES);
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
