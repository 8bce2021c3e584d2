// Programs that keep one list of triangles are shown a surface that changes by shrinking its absent ones to points.

/** The corner at whose place a corner of a triangle is shown. */
export const shownCorner = (corner: number, absent?: Uint8Array): number =>
  absent?.[Math.floor(corner / 3)] ? corner - (corner % 3) : corner;

/** The position of each corner of each triangle. */
export function collapsedCorners(triangles: Int32Array, positions: Float64Array, absent?: Uint8Array): Float64Array {
  const corners = new Float64Array(3 * triangles.length);
  for (let corner = 0; corner < triangles.length; corner++) {
    const vertex = triangles[shownCorner(corner, absent)];
    for (let axis = 0; axis < 3; axis++) corners[3 * corner + axis] = positions[3 * vertex + axis];
  }
  return corners;
}
