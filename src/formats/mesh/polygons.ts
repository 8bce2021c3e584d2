import { triangulatePolygon } from '../../mesh/polygon.js';
import { Growable } from '../../support/growable.js';
import { checkTriangleCount } from '../../support/limits.js';

/** Collects a file's polygons, and splits them into triangles in the file's order. */
export class Polygons {
  /** The vertex of each corner, polygon after polygon. */
  readonly cornerVertices = new Growable(Int32Array);
  private readonly ends = new Growable(Int32Array);

  get count(): number {
    return this.ends.length;
  }

  /** Ends the polygon whose corners were just pushed. */
  close(): void {
    this.ends.push(this.cornerVertices.length);
    checkTriangleCount(this.cornerVertices.length - 2 * this.ends.length);
  }

  /** The polygon that each of these corners belongs to. */
  polygonsOf(corners: Int32Array): Int32Array {
    const owners = new Int32Array(this.cornerVertices.length);
    const ends = this.ends.toArray();
    for (const [polygon, end] of ends.entries()) owners.fill(polygon, ends[polygon - 1] ?? 0, end);
    return corners.map((corner) => owners[corner]);
  }

  /** For each corner of each triangle: its vertex, and which of the polygons' corners it is. */
  triangulate(positions: Float64Array): { triangles: Int32Array; corners: Int32Array } {
    const vertices = this.cornerVertices.toArray();
    const corners = new Growable(Int32Array);
    let start = 0;
    for (const end of this.ends.toArray()) {
      if (end - start === 3) for (let corner = start; corner < end; corner++) corners.push(corner);
      else
        for (const corner of triangulatePolygon(positions, Array.from(vertices.subarray(start, end))))
          corners.push(start + corner);
      start = end;
    }
    const cornerList = corners.toArray();
    return { triangles: cornerList.map((corner) => vertices[corner]), corners: cornerList };
  }
}
