import { type ElementType, elementOfVtkId } from './fe/elements.js';
import type { FeMesh } from './fe/fe-mesh.js';
import type { FeSurface } from './fe/outer-surface.js';
import { PATCH_SIZE } from './patch.js';

/** Ties each face of a surface to the finite element that it belongs to. */
export interface ElementMap {
  cellOfFace: Int32Array;
  /** How many natural coordinates that cell has. */
  dimensionOfFace: Uint8Array;
  /** Nine for each face: the cell's natural coordinates at the face's (ξ, η) = (0, 0), and their slopes along ξ and η. Doubled, to be whole. */
  cellNaturals: Int8Array;
  /** Set if cells come or go, so that each shape has its `absent` triangles. */
  facesChange?: boolean;
}

export const faceElement = (surface: FeSurface, face: number): ElementType =>
  elementOfVtkId(surface.faceTypes[face]) as ElementType;

/** The powers of ξ and η in each term of a patch. */
// biome-ignore format: pairs
const POWERS = [[0, 0], [1, 0], [0, 1], [1, 1], [2, 0], [0, 2], [2, 1], [1, 2], [2, 2]];
/** For each power, its coefficient in the parabola through values at −1, 0 and 1. */
// biome-ignore format: one power a row
const PARABOLA = [[0, 1, 0], [-0.5, 0, 0.5], [0.5, -1, 0.5]];

const termWeightsCache = new Map<ElementType, Float64Array>();

/** For each term of a patch, the weight of each of the element's nodes in its coefficient. */
function termWeights(element: ElementType): Float64Array {
  let weights = termWeightsCache.get(element);
  if (weights) return weights;
  weights = new Float64Array(POWERS.length * element.nodeCount);
  const values = new Float64Array(element.nodeCount);
  for (let point = 0; point < 9; point++) {
    const [i, j] = [point % 3, Math.floor(point / 3)];
    element.shapeFunctions(i - 1, j - 1, 0, values);
    for (const [term, [p, q]] of POWERS.entries()) {
      for (let node = 0; node < values.length; node++)
        weights[term * values.length + node] += PARABOLA[p][i] * PARABOLA[q][j] * values[node];
    }
  }
  termWeightsCache.set(element, weights);
  return weights;
}

/** The patch of each face, for the given node positions. */
export function patchCoefficients(surface: FeSurface, nodes: Float64Array): Float64Array {
  const { faceOffsets, faceNodes } = surface;
  const coefficients = new Float64Array(PATCH_SIZE * surface.faceTypes.length);
  for (let face = 0; face < surface.faceTypes.length; face++) {
    const weights = termWeights(faceElement(surface, face));
    const first = faceOffsets[face];
    const count = faceOffsets[face + 1] - first;
    for (let axis = 0; axis < 3; axis++) {
      // Sums are taken about the first node, so that a face far from the origin keeps its digits.
      const origin = nodes[3 * faceNodes[first] + axis];
      for (let node = 1; node < count; node++) {
        const offset = nodes[3 * faceNodes[first + node] + axis] - origin;
        for (let term = 0; term < 9; term++)
          coefficients[PATCH_SIZE * face + 3 * term + axis] += weights[term * count + node] * offset;
      }
      coefficients[PATCH_SIZE * face + axis] += origin;
    }
  }
  return coefficients;
}

export function mapElements(mesh: FeMesh, surface: FeSurface): ElementMap {
  const count = surface.faceTypes.length;
  const map = {
    cellOfFace: surface.faceCells,
    dimensionOfFace: new Uint8Array(count),
    cellNaturals: new Int8Array(9 * count),
  };
  for (let face = 0; face < count; face++) {
    const { dimension, naturalNodes } = elementOfVtkId(mesh.cellTypes[surface.faceCells[face]]) as ElementType;
    const isQuad = faceElement(surface, face).cornerCount === 4;
    map.dimensionOfFace[face] = dimension;
    for (let axis = 0; axis < dimension; axis++) {
      const corner = (i: number): number =>
        naturalNodes[dimension * surface.faceLocalNodes[surface.faceOffsets[face] + i] + axis];
      map.cellNaturals[9 * face + axis] = isQuad ? corner(0) + corner(2) : 2 * corner(0);
      map.cellNaturals[9 * face + 3 + axis] = (isQuad ? 1 : 2) * (corner(1) - corner(0));
      map.cellNaturals[9 * face + 6 + axis] = isQuad ? corner(3) - corner(0) : 2 * (corner(2) - corner(0));
    }
  }
  return map;
}

/** For each side of each face, the face across it, in the form of `Patches.neighbours`. Absent faces have none. */
export function findNeighbours(surface: FeSurface, nodes: Float64Array, absent?: Uint8Array): Int32Array {
  const neighbours = new Int32Array(4 * surface.faceTypes.length).fill(-1);
  const link = <Key>(nameOf: (node: number) => Key, keyOf: (low: Key, high: Key) => Key): void => {
    const open = new Map<Key, number>();
    for (let face = 0; face < surface.faceTypes.length; face++) {
      if (absent?.[face]) continue;
      const sides = faceElement(surface, face).cornerCount;
      for (let side = 0; side < sides; side++) {
        if (neighbours[4 * face + side] >= 0) continue;
        const from = nameOf(surface.faceNodes[surface.faceOffsets[face] + side]);
        const to = nameOf(surface.faceNodes[surface.faceOffsets[face] + ((side + 1) % sides)]);
        if (from === to) continue;
        const key = from < to ? keyOf(from, to) : keyOf(to, from);
        const own = 8 * face + 2 * side + (from < to ? 1 : 0);
        const other = open.get(key);
        if (other === undefined) {
          open.set(key, own);
          continue;
        }
        const sameWay = (own & 1) === (other & 1) ? 1 : 0;
        neighbours[own >> 1] = (other & ~1) | sameWay;
        neighbours[other >> 1] = (own & ~1) | sameWay;
        open.delete(key);
      }
    }
  };
  link(
    (node) => node,
    (low, high) => low * nodes.length + high,
  );
  // Blocks and parts often meet without sharing nodes.
  link(
    (node) => nodes.subarray(3 * node, 3 * node + 3).join(),
    (low, high) => `${low};${high}`,
  );
  return neighbours;
}
