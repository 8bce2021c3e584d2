// The test is Woop, Benthin and Wald's: vertices are sheared so that the ray is the depth axis. Two triangles then
// compute the very same products for an edge that they share, so no ray passes between them.
// biome-ignore-all lint/style/useImportType: AssemblyScript has no type imports
import { allocate } from '../../support/heap.as';
import { first, plus, ROUNDER, second } from '../../support/pairs.as';
import { fillGrid } from './binning.as';
import { CELLS, DEEPEST_RANK, Grid } from './grid.as';
import { TS, US, VS } from './rays.as';

/** A tile that costs a ray more steps than this gets a grid of its own once rays keep coming to it. */
const CROWDED: i32 = 16;
const VISITS_BEFORE_SPLIT: usize = 32;
const DEEPEST_LEVEL: i32 = 4;

/** Only hits after this one count: farther ones, or equally far with a higher triangle index. */
let beyondDepth: f64 = 0;
let beyondTriangle: f64 = 0;

const RANK_STEP: i32 = DEEPEST_RANK >> 5;
let lastRank: i32 = DEEPEST_RANK;

export function skipUpTo(depth: f64, triangle: f64): void {
  beyondDepth = depth;
  beyondTriangle = triangle;
}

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

/** A vertex's offset from a ray, across and down. One of `start` and `slope` is zero. */
function shearedVertex(vertex: usize, axisX: usize, axisY: usize, axisZ: usize, start: v128, slope: v128): v128 {
  const across = v128.load64_lane(vertex + axisY, v128.load64_zero(vertex + axisX), 1);
  return f64x2.sub(across, plus(start, slope, v128.load64_splat(vertex + axisZ)));
}

/** Whether the box around three sheared vertices holds the ray. */
function surroundsRay(a: v128, b: v128, c: v128): bool {
  const reach = f64x2.pmin(f64x2.neg(f64x2.pmin(f64x2.pmin(a, b), c)), f64x2.pmax(f64x2.pmax(a, b), c));
  return i64x2.bitmask(f64x2.ge(reach, f64x2.splat(0))) === 3;
}

/**
 * Writes u, v and depth of a ray's nearest hit among a tile's entries of up to `deepestRank`, and returns its
 * triangle or −1.
 */
function searchTile(grid: Grid, tile: i32, cellBits: i32, deepestRank: i32, ray: usize, x: f64, y: f64): i32 {
  const mesh = grid.mesh;
  const vertices = mesh.vertices;
  const triangles = mesh.triangles;
  const axisX = mesh.axisX;
  const axisY = mesh.axisY;
  const axisZ = mesh.axisZ;
  const start = mesh.parallel ? f64x2(x, y) : f64x2.splat(0);
  const slope = f64x2.sub(f64x2(x, y), start);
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
      const corners = triangles + 12 * usize(triangle);
      const a = vertices + 24 * load<usize>(corners);
      const b = vertices + 24 * load<usize>(corners, 4);
      const c = vertices + 24 * load<usize>(corners, 8);
      const atA = shearedVertex(a, axisX, axisY, axisZ, start, slope);
      const atB = shearedVertex(b, axisX, axisY, axisZ, start, slope);
      const atC = shearedVertex(c, axisX, axisY, axisZ, start, slope);
      const xsOfBc = v128.shuffle<f64>(atB, atC, 0, 2);
      const ysOfBc = v128.shuffle<f64>(atB, atC, 1, 3);
      const xsOfCa = v128.shuffle<f64>(atC, atA, 0, 2);
      const ysOfCa = v128.shuffle<f64>(atC, atA, 1, 3);
      const weightsAb = f64x2.sub(f64x2.mul(xsOfBc, ysOfCa), f64x2.mul(ysOfBc, xsOfCa));
      const products = f64x2.mul(atA, v128.shuffle<f64>(atB, atB, 1, 0));
      const weightB = second(weightsAb);
      const weightC = first(products) - second(products);
      const sum = first(weightsAb) + weightB + weightC;
      // Joined as bits, which costs one branch where && would cost several that are hard to predict.
      const signed = f64x2.pmin(f64x2.mul(weightsAb, f64x2.splat(sum)), f64x2.splat(weightC * sum));
      if (i64x2.bitmask(f64x2.ge(signed, f64x2.splat(0))) !== 3) continue;
      const overSum = 1 / sum;
      const u = weightB * overSum;
      const v = weightC * overSum;
      const depth = mesh.sign * (mesh.z(a) + u * (mesh.z(b) - mesh.z(a)) + v * (mesh.z(c) - mesh.z(a)));
      // Entries ascend, so of equally near hits the lowest triangle stays.
      if (!(depth < best)) continue;
      if (!(depth > beyondDepth || (depth === beyondDepth && f64(mesh.nameOf(triangle)) > beyondTriangle))) continue;
      // Seen edge-on, rounding alone decides the weights: the ray must also be within the triangle's extent.
      if (!surroundsRay(atA, atB, atC)) continue;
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
export function findNearest(grid: Grid, ray: usize, x: f64, y: f64): i32 {
  let tile = 0;
  let cellBits = 0;
  for (;;) {
    const cells = f64x2.mul(f64x2.sub(f64x2(x, y), f64x2(grid.left, grid.top)), f64x2(grid.scaleX, grid.scaleY));
    const whole = f64x2.add(f64x2.floor(cells), f64x2.splat(ROUNDER));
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
