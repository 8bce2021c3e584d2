import { elementOfVtkId } from '../../src/mesh/fe/elements.js';
import { outerSurface } from '../../src/mesh/fe/outer-surface.js';

/** The outer surface's face count, area and enclosed volume, which is positive only if it faces outwards. */
export function measureSurface(mesh) {
  const surface = outerSurface(mesh);
  const [values, slopes] = [new Float64Array(9), new Float64Array(18)];
  let [area, volume] = [0, 0];
  for (const [face, type] of surface.faceTypes.entries()) {
    const element = elementOfVtkId(type);
    const nodes = surface.faceNodes.subarray(surface.faceOffsets[face], surface.faceOffsets[face + 1]);
    const blend = (weightOf) =>
      [0, 1, 2].map((axis) => nodes.reduce((sum, node, i) => sum + weightOf(i) * mesh.nodes[3 * node + axis], 0));
    for (const [point, weight] of element.gauss.weights.entries()) {
      const [r, s] = element.gauss.points.subarray(2 * point);
      element.shapeFunctions(r, s, 0, values);
      element.shapeDerivatives(r, s, 0, slopes);
      const [x, u, v] = [blend((i) => values[i]), blend((i) => slopes[2 * i]), blend((i) => slopes[2 * i + 1])];
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      area += weight * Math.hypot(...normal);
      // Measured from a point in no face's plane, so that every face counts.
      volume += (weight * ((x[0] + 3) * normal[0] + (x[1] + 5) * normal[1] + (x[2] + 9) * normal[2])) / 3;
    }
  }
  return { faces: surface.faceTypes.length, area, volume };
}

/** An element's natural nodes as rows of three coordinates. */
export const nodeRows = ({ naturalNodes, nodeCount, dimension }) =>
  Array.from({ length: nodeCount }, (_, node) =>
    [0, 1, 2].map((axis) => (axis < dimension ? naturalNodes[node * dimension + axis] : 0)),
  );
