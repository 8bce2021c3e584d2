import type { ImagePlane, Window } from './ray-batch.js';

/** Triangles in a viewpoint's frame. */
export interface ViewGeometry {
  vertices: Float64Array;
  triangles: Int32Array;
}

/** For each tile of a window, row by row, the triangles that may cover part of it, in ascending order. */
export interface Bins {
  columns: number;
  rows: number;
  starts: Int32Array;
  entries: Int32Array;
}

/** In tiles. It is far more than rounding can move a vertex or a ray, so that a bin never lacks a triangle. */
const SLACK = 1e-4;

/** Rectangles of tiles: triangle, first tile, width, height. The buffer is kept between calls. */
let spans: Int32Array = new Int32Array(4096);
const edges = new Float64Array(9);

function reserveSpans(length: number): Int32Array {
  if (length > spans.length) {
    const larger = new Int32Array(Math.max(length, 2 * spans.length));
    larger.set(spans);
    spans = larger;
  }
  return spans;
}

/**
 * Sets `edges` to the three half-planes p·x + q·y + r ≥ 0 whose intersection is a triangle's image, each moved
 * outwards by its rounding error. They come from cross products, so they hold for a triangle that crosses the viewpoint's plane.
 */
function setEdges({ vertices, triangles }: ViewGeometry, plane: ImagePlane, triangle: number, reach: number): void {
  let volume = 0;
  for (let edge = 0; edge < 3; edge++) {
    const a = 3 * triangles[3 * triangle + edge];
    const b = 3 * triangles[3 * triangle + ((edge + 1) % 3)];
    const c = 3 * triangles[3 * triangle + ((edge + 2) % 3)];
    const aw = plane.parallel ? 1 : vertices[a + plane.axisZ];
    const bw = plane.parallel ? 1 : vertices[b + plane.axisZ];
    const p = vertices[a + plane.axisY] * bw - aw * vertices[b + plane.axisY];
    const q = aw * vertices[b + plane.axisX] - vertices[a + plane.axisX] * bw;
    const r =
      vertices[a + plane.axisX] * vertices[b + plane.axisY] - vertices[a + plane.axisY] * vertices[b + plane.axisX];
    if (edge === 0) {
      volume =
        p * vertices[c + plane.axisX] +
        q * vertices[c + plane.axisY] +
        r * (plane.parallel ? 1 : vertices[c + plane.axisZ]);
    }
    const side = volume * plane.sign < 0 ? -1 : 1;
    const sizeA = Math.abs(vertices[a + plane.axisX]) + Math.abs(vertices[a + plane.axisY]) + reach * Math.abs(aw);
    const sizeB = Math.abs(vertices[b + plane.axisX]) + Math.abs(vertices[b + plane.axisY]) + reach * Math.abs(bw);
    edges[3 * edge] = side * p;
    edges[3 * edge + 1] = side * q;
    edges[3 * edge + 2] = side * r + 1e-13 * sizeA * sizeB;
  }
}

/** Appends one span for each row of tiles that the half-planes in `edges` reach. Returns the new length of `spans`. */
function addRowSpans(
  triangle: number,
  box: Int32Array,
  window: Window,
  columns: number,
  rows: number,
  start: number,
): number {
  const out = reserveSpans(start + 4 * (box[3] - box[2] + 1));
  const tileHeight = (window.bottom - window.top) / rows;
  const scaleX = columns / (window.right - window.left);
  let length = start;
  for (let row = box[2]; row <= box[3]; row++) {
    let from = window.left;
    let to = window.right;
    for (let edge = 0; edge < 9; edge += 3) {
      const y = window.top + (edges[edge + 1] > 0 ? row + 1 + SLACK : row - SLACK) * tileHeight;
      const rest = edges[edge + 1] * y + edges[edge + 2];
      if (edges[edge] > 0) from = Math.max(from, -rest / edges[edge]);
      else if (edges[edge] < 0) to = Math.min(to, -rest / edges[edge]);
      else if (rest < 0) to = -Infinity;
    }
    const first = Math.max(box[0], Math.floor((from - window.left) * scaleX - SLACK));
    const last = Math.min(box[1], Math.floor((to - window.left) * scaleX + SLACK));
    if (!(first <= last)) continue;
    out[length++] = triangle;
    out[length++] = row * columns + first;
    out[length++] = last - first + 1;
    out[length++] = 1;
  }
  return length;
}

/** Fills `spans` and returns its length, or −1 once it passes `mostLength`. */
function collectSpans(
  geometry: ViewGeometry,
  plane: ImagePlane,
  subset: Int32Array | undefined,
  window: Window,
  columns: number,
  rows: number,
  mostLength: number,
): number {
  const { vertices, triangles } = geometry;
  const { axisX, axisY, axisZ, sign, parallel } = plane;
  const { left, top } = window;
  const scaleX = columns / (window.right - left);
  const scaleY = rows / (window.bottom - top);
  const reach = Math.max(-left, window.right, -top, window.bottom);
  const count = subset ? subset.length : triangles.length / 3;
  const box = new Int32Array(4);
  let out = reserveSpans(4 * count);
  let length = 0;
  for (let i = 0; i < count; i++) {
    const triangle = subset ? subset[i] : i;
    const a = 3 * triangles[3 * triangle];
    const b = 3 * triangles[3 * triangle + 1];
    const c = 3 * triangles[3 * triangle + 2];
    const az = vertices[a + axisZ];
    const bz = vertices[b + axisZ];
    const cz = vertices[c + axisZ];
    if (!(sign * az > 0 || sign * bz > 0 || sign * cz > 0)) continue;
    let firstColumn = 0;
    let lastColumn = columns - 1;
    let firstRow = 0;
    let lastRow = rows - 1;
    if (parallel || (sign * az > 0 && sign * bz > 0 && sign * cz > 0)) {
      const aw = parallel ? 1 : 1 / az;
      const bw = parallel ? 1 : 1 / bz;
      const cw = parallel ? 1 : 1 / cz;
      const ax = vertices[a + axisX] * aw;
      const bx = vertices[b + axisX] * bw;
      const cx = vertices[c + axisX] * cw;
      const ay = vertices[a + axisY] * aw;
      const by = vertices[b + axisY] * bw;
      const cy = vertices[c + axisY] * cw;
      const x0 = (Math.min(ax, bx, cx) - left) * scaleX - SLACK;
      const x1 = (Math.max(ax, bx, cx) - left) * scaleX + SLACK;
      const y0 = (Math.min(ay, by, cy) - top) * scaleY - SLACK;
      const y1 = (Math.max(ay, by, cy) - top) * scaleY + SLACK;
      if (!(x1 >= 0 && x0 < columns && y1 >= 0 && y0 < rows)) continue;
      if (x0 > 0) firstColumn = x0 | 0;
      if (x1 < columns) lastColumn = x1 | 0;
      if (y0 > 0) firstRow = y0 | 0;
      if (y1 < rows) lastRow = y1 | 0;
    }
    if ((lastColumn - firstColumn + 1) * (lastRow - firstRow + 1) <= 6) {
      out[length++] = triangle;
      out[length++] = firstRow * columns + firstColumn;
      out[length++] = lastColumn - firstColumn + 1;
      out[length++] = lastRow - firstRow + 1;
      continue;
    }
    box[0] = firstColumn;
    box[1] = lastColumn;
    box[2] = firstRow;
    box[3] = lastRow;
    setEdges(geometry, plane, triangle, reach);
    length = addRowSpans(triangle, box, window, columns, rows, length);
    if (length > mostLength) return -1;
    out = reserveSpans(length + 4 * (count - i));
  }
  return length;
}

function sortSpans(length: number, columns: number, rows: number, entryCount: number): Bins {
  const all = spans;
  // Counted two places along, so that filling in leaves each tile's start in its own place.
  const starts = new Int32Array(columns * rows + 2);
  for (let span = 0; span < length; span += 4) {
    for (let row = 0, first = all[span + 1] + 2; row < all[span + 3]; row++, first += columns) {
      for (let tile = first, end = first + all[span + 2]; tile < end; tile++) starts[tile]++;
    }
  }
  for (let tile = 1; tile < starts.length; tile++) starts[tile] += starts[tile - 1];
  const entries = new Int32Array(entryCount);
  for (let span = 0; span < length; span += 4) {
    for (let row = 0, first = all[span + 1] + 1; row < all[span + 3]; row++, first += columns) {
      for (let tile = first, end = first + all[span + 2]; tile < end; tile++) entries[starts[tile]++] = all[span];
    }
  }
  return { columns, rows, starts, entries };
}

/** Sorts triangles (all, or an ascending `subset`) into about `tileCount` square tiles of a window. */
export function binTriangles(
  geometry: ViewGeometry,
  plane: ImagePlane,
  subset: Int32Array | undefined,
  window: Window,
  tileCount: number,
): Bins {
  const aspect = (window.right - window.left) / (window.bottom - window.top);
  const columns = Math.max(1, Math.round(Math.min(Math.sqrt(tileCount * aspect), tileCount)));
  const rows = Math.max(1, Math.round(tileCount / columns));
  // Many large triangles over one another would fill memory, so they get coarser tiles.
  const budget = 8 * (subset ? subset.length : geometry.triangles.length / 3) + 32 * tileCount;
  const length = collectSpans(geometry, plane, subset, window, columns, rows, 4 * budget);
  let entryCount = 0;
  for (let span = 0; span < length; span += 4) entryCount += spans[span + 2] * spans[span + 3];
  if (length < 0 || entryCount > Math.max(budget, 2 ** 24))
    return binTriangles(geometry, plane, subset, window, tileCount / 4);
  return sortSpans(length, columns, rows, entryCount);
}
