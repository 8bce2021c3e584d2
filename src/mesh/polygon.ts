import { ShapeUtils } from 'three/src/extras/ShapeUtils.js';
import { Vector2 } from 'three/src/math/Vector2.js';

/**
 * Splits a polygon into triangles that keep its winding, as positions in `vertices`.
 * A convex polygon is a fan from its first corner; a concave one is ear-clipped, so that its notches stay open.
 */
export function triangulatePolygon(positions: Float64Array, vertices: readonly number[]): number[] {
  const count = vertices.length;
  if (count === 3) return [0, 1, 2];
  const offset = (corner: number, axis: number): number =>
    positions[3 * vertices[corner % count] + (axis % 3)] - positions[3 * vertices[0] + (axis % 3)];
  const fanArea = (corner: number, axis: number): number =>
    offset(corner, axis + 1) * offset(corner + 1, axis + 2) - offset(corner, axis + 2) * offset(corner + 1, axis + 1);
  const normal = [0, 1, 2].map((axis) => vertices.reduce((sum, _, corner) => sum + fanArea(corner, axis), 0));
  const axis = normal.map(Math.abs).indexOf(Math.max(...normal.map(Math.abs)));
  if (axis < 0 || vertices.every((_, corner) => fanArea(corner, axis) * normal[axis] >= 0)) {
    return vertices.slice(2).flatMap((_, i) => [0, i + 1, i + 2]);
  }
  const outline = vertices.map((_, corner) => new Vector2(offset(corner, axis + 1), offset(corner, axis + 2)));
  return ShapeUtils.triangulateShape(outline, []).flatMap(([a, b, c]) =>
    ShapeUtils.area([outline[a], outline[b], outline[c]]) * normal[axis] >= 0 ? [a, b, c] : [a, c, b],
  );
}
