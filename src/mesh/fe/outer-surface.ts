import { FACES_BY_VTK_ID } from './element-faces.js';
import { type ElementType, elementOfVtkId, MAX_ELEMENT_NODES } from './elements.js';
import type { FeMesh } from './fe-mesh.js';

/** What can be seen of a mesh, as 2-D elements in the order of their cells. */
export interface FeSurface {
  /** VTK types of triangles and quadrangles. */
  faceTypes: Uint8Array;
  /** Face f has the nodes from `faceOffsets[f]` up to `faceOffsets[f + 1]` of `faceNodes`. */
  faceOffsets: Int32Array;
  /** Indices into the mesh's nodes. */
  faceNodes: Int32Array;
  /** The cell that each face belongs to. */
  faceCells: Int32Array;
  /** For each of `faceNodes`, that node's position in its cell. */
  faceLocalNodes: Uint8Array;
}

const ABSENT = 0x7fffffff;

/**
 * Writes the distinct corners of a face to `key` in rising order, padded with ABSENT.
 * A collapsed quadrangle thus matches the triangle that it is.
 */
function sortCorners(cellNodes: Int32Array, start: number, face: Uint8Array, corners: number, key: Int32Array): void {
  const p = cellNodes[start + face[0]];
  let q = cellNodes[start + face[1]];
  let r = cellNodes[start + face[2]];
  let s = corners === 4 ? cellNodes[start + face[3]] : ABSENT;
  if (s === p || s === q || s === r) s = ABSENT;
  if (r === p || r === q) r = ABSENT;
  if (q === p) q = ABSENT;
  const lowOfFirst = Math.min(p, q);
  const lowOfSecond = Math.min(r, s);
  const highOfFirst = Math.max(p, q);
  const highOfSecond = Math.max(r, s);
  const middleA = Math.max(lowOfFirst, lowOfSecond);
  const middleB = Math.min(highOfFirst, highOfSecond);
  key[0] = Math.min(lowOfFirst, lowOfSecond);
  key[1] = Math.min(middleA, middleB);
  key[2] = Math.max(middleA, middleB);
  key[3] = Math.max(highOfFirst, highOfSecond);
}

const isSolid = (type: number): boolean => FACES_BY_VTK_ID[type].length > 1;

/** Sorts the faces, each coded as 8 × cell + side, by their lowest node. Those of solids without area are hidden. */
function groupByLowestNode(mesh: FeMesh, hidden: Uint8Array): { starts: Uint32Array; codes: Uint32Array } {
  const { cellTypes, cellOffsets, cellNodes } = mesh;
  const key = new Int32Array(4);
  const starts = new Uint32Array(mesh.nodes.length / 3 + 2);
  let codes = new Uint32Array(0);
  for (const filling of [false, true]) {
    for (let cell = 0; cell < cellTypes.length; cell++) {
      const faces = FACES_BY_VTK_ID[cellTypes[cell]];
      for (let side = 0; side < faces.length; side++) {
        sortCorners(cellNodes, cellOffsets[cell], faces[side].nodes, faces[side].type.cornerCount, key);
        if (key[2] === ABSENT) hidden[cell] |= faces.length > 1 ? 1 << side : 0;
        else if (filling) codes[starts[key[0] + 1]++] = 8 * cell + side;
        else starts[key[0] + 2]++;
      }
    }
    if (filling) break;
    for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
    codes = new Uint32Array(starts[starts.length - 1]);
  }
  return { starts, codes };
}

/** Gmsh 2.2 writes a cell again for each physical group that it is in. */
function areCopies({ cellTypes, cellOffsets, cellNodes }: FeMesh, a: number, b: number): boolean {
  if (a === b || cellTypes[a] !== cellTypes[b]) return false;
  for (let i = cellOffsets[a], j = cellOffsets[b]; i < cellOffsets[a + 1]; i++, j++) {
    if (cellNodes[i] !== cellNodes[j]) return false;
  }
  return true;
}

/** For each cell, one bit for each of its faces that cannot be seen. */
export function findHiddenFaces(mesh: FeMesh): Uint8Array {
  const { cellTypes, cellOffsets, cellNodes } = mesh;
  const hidden = new Uint8Array(cellTypes.length);
  if (!cellTypes.some(isSolid)) return hidden;
  const { starts, codes } = groupByLowestNode(mesh, hidden);
  const nodeCount = mesh.nodes.length / 3;
  let largest = 0;
  for (let node = 0; node < nodeCount; node++) largest = Math.max(largest, starts[node + 1] - starts[node]);
  // Within a group, faces with the same second node are chained, so a node with very many faces stays cheap.
  const latestWithSecond = new Float64Array(nodeCount).fill(-1);
  const previous = new Float64Array(largest);
  const lastCorners = new Int32Array(2 * largest);
  const key = new Int32Array(4);
  for (let node = 0; node < nodeCount; node++) {
    const first = starts[node];
    for (let i = first; i < starts[node + 1]; i++) {
      const cell = codes[i] >>> 3;
      const side = codes[i] & 7;
      const face = FACES_BY_VTK_ID[cellTypes[cell]][side];
      sortCorners(cellNodes, cellOffsets[cell], face.nodes, face.type.cornerCount, key);
      lastCorners[2 * (i - first)] = key[2];
      lastCorners[2 * (i - first) + 1] = key[3];
      previous[i - first] = latestWithSecond[key[1]];
      latestWithSecond[key[1]] = i;
      for (let j = previous[i - first]; j >= first; j = previous[j - first]) {
        if (lastCorners[2 * (j - first)] !== key[2] || lastCorners[2 * (j - first) + 1] !== key[3]) continue;
        const other = codes[j] >>> 3;
        if (isSolid(cellTypes[other])) hidden[cell] |= 1 << side;
        if (isSolid(cellTypes[cell]) && !areCopies(mesh, cell, other)) hidden[other] |= 1 << (codes[j] & 7);
      }
    }
  }
  return hidden;
}

const slopes = new Float64Array(3 * MAX_ELEMENT_NODES);
const jacobian = new Float64Array(9);

/** The volume of a solid cell, negative if it is wound inside out. */
function signedVolume({ nodes, cellOffsets, cellNodes }: FeMesh, cell: number, element: ElementType): number {
  const { points, weights } = element.gauss;
  const origin = 3 * cellNodes[cellOffsets[cell]];
  let volume = 0;
  for (let point = 0; point < weights.length; point++) {
    element.shapeDerivatives(points[3 * point], points[3 * point + 1], points[3 * point + 2], slopes);
    const j = jacobian.fill(0);
    for (let local = 1; local < element.nodeCount; local++) {
      const at = 3 * cellNodes[cellOffsets[cell] + local];
      for (let row = 0; row < 3; row++) {
        const x = nodes[at + row] - nodes[origin + row];
        for (let axis = 0; axis < 3; axis++) j[3 * row + axis] += x * slopes[3 * local + axis];
      }
    }
    volume +=
      weights[point] *
      (j[0] * (j[4] * j[8] - j[5] * j[7]) - j[1] * (j[3] * j[8] - j[5] * j[6]) + j[2] * (j[3] * j[7] - j[4] * j[6]));
  }
  return volume;
}

/**
 * The faces of solids that no other solid shares, facing outwards however the cell is wound, and shell and 2-D cells
 * as they are. A 2-D cell that lies on a face of a solid only marks it, and is left out.
 */
export function outerSurface(mesh: FeMesh): FeSurface {
  return surfaceWithout(mesh, findHiddenFaces(mesh));
}

/** Every face but those whose bit is set in their cell's `hidden`. */
export function surfaceWithout(mesh: FeMesh, hidden: Uint8Array): FeSurface {
  const { cellTypes, cellOffsets, cellNodes } = mesh;
  let faceCount = 0;
  let nodeTotal = 0;
  for (let cell = 0; cell < cellTypes.length; cell++) {
    const faces = FACES_BY_VTK_ID[cellTypes[cell]];
    for (let side = 0; side < faces.length; side++) {
      if (hidden[cell] & (1 << side)) continue;
      faceCount++;
      nodeTotal += faces[side].nodes.length;
    }
  }
  const surface: FeSurface = {
    faceTypes: new Uint8Array(faceCount),
    faceOffsets: new Int32Array(faceCount + 1),
    faceNodes: new Int32Array(nodeTotal),
    faceCells: new Int32Array(faceCount),
    faceLocalNodes: new Uint8Array(nodeTotal),
  };
  for (let cell = 0, face = 0, at = 0; cell < cellTypes.length; cell++) {
    const faces = FACES_BY_VTK_ID[cellTypes[cell]];
    if (hidden[cell] === (1 << faces.length) - 1) continue;
    const insideOut = faces.length > 1 && signedVolume(mesh, cell, elementOfVtkId(cellTypes[cell]) as ElementType) < 0;
    for (let side = 0; side < faces.length; side++) {
      if (hidden[cell] & (1 << side)) continue;
      for (const local of insideOut ? faces[side].reversedNodes : faces[side].nodes) {
        surface.faceLocalNodes[at] = local;
        surface.faceNodes[at++] = cellNodes[cellOffsets[cell] + local];
      }
      surface.faceTypes[face] = faces[side].type.vtkId;
      surface.faceCells[face++] = cell;
      surface.faceOffsets[face] = at;
    }
  }
  return surface;
}
