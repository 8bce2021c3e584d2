import { ELEMENTS, type ElementType } from './elements.js';

/** A face of an element. Its nodes are positions in that element. */
export interface ElementFace {
  type: ElementType;
  /** Wound so that the normal points out of an element whose Jacobian is positive. */
  nodes: Uint8Array;
  /** The same nodes, wound the other way. */
  reversedNodes: Uint8Array;
}

const CORNERS_OF_FACES: Record<number, string[]> = {
  4: ['021', '013', '123', '032'],
  5: ['0321', '014', '124', '234', '304'],
  6: ['021', '345', '0143', '1254', '2035'],
  8: ['0473', '1265', '0154', '3762', '0321', '4567'],
};

const FACE_TYPES = Object.values(ELEMENTS).filter(({ dimension }) => dimension === 2);

/** The corners, then the nodes that the solid has halfway along their edges and at their centre. */
function nodesOfFace({ naturalNodes, nodeCount }: ElementType, corners: number[]): Uint8Array {
  const nodeAmid = (around: number[]): number => {
    const mean = [0, 1, 2].map((axis) => around.reduce((sum, node) => sum + naturalNodes[3 * node + axis], 0));
    return Array.from({ length: nodeCount }).findIndex((_, node) =>
      mean.every((sum, axis) => naturalNodes[3 * node + axis] === sum / around.length),
    );
  };
  const midpoints = corners.map((corner, i) => nodeAmid([corner, corners[(i + 1) % corners.length]]));
  return Uint8Array.from([...corners, ...midpoints, nodeAmid(corners)].filter((node) => node >= 0));
}

function facesOf(element: ElementType): ElementFace[] {
  if (element.dimension === 1) return [];
  if (element.dimension === 2) {
    const nodes = Uint8Array.from({ length: element.nodeCount }, (_, node) => node);
    return [{ type: element, nodes, reversedNodes: nodes }];
  }
  return CORNERS_OF_FACES[element.cornerCount].map((digits) => {
    const corners = [...digits].map(Number);
    const nodes = nodesOfFace(element, corners);
    return {
      type: FACE_TYPES.find(({ nodeCount }) => nodeCount === nodes.length) as ElementType,
      nodes,
      reversedNodes: nodesOfFace(element, [corners[0], ...corners.slice(1).reverse()]),
    };
  });
}

/** The faces of each VTK cell type. A 2-D element is its own face and is never reversed; points and lines have none. */
export const FACES_BY_VTK_ID: readonly (readonly ElementFace[])[] = Array.from({ length: 256 }, (_, id) =>
  Object.values(ELEMENTS).flatMap((element) => (element.vtkId === id ? facesOf(element) : [])),
);
