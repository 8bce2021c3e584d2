import { GAUSS_RULES, type GaussRule } from './gauss-rules.js';
import {
  type Basis,
  boxBasis,
  TETRAHEDRON_EDGES,
  TETRAHEDRON4_BASIS,
  TETRAHEDRON10_BASIS,
  TRIANGLE3_BASIS,
  TRIANGLE6_BASIS,
  WEDGE6_BASIS,
} from './shape-functions.js';
import { PYRAMID_TERMS, spannedBasis, WEDGE_TERMS } from './spanned-basis.js';

/** A key of `ELEMENTS`, such as `triangle6`. */
export type ElementName = keyof typeof GAUSS_RULES;

/** A kind of finite element. Nodes are in VTK's order, corners first. */
export interface ElementType extends Readonly<Basis> {
  readonly name: ElementName;
  readonly vtkId: number;
  /** How many natural coordinates it has. */
  readonly dimension: number;
  readonly nodeCount: number;
  readonly cornerCount: number;
  /**
   * nodeCount × dimension. Triangles and tetrahedra span the unit simplex, and the others [−1, 1].
   * A wedge is the unit triangle in (r, s), with t in [−1, 1]. A pyramid stands on [−1, 1]², with its apex at t = 1.
   */
  readonly naturalNodes: Float64Array;
  readonly gauss: GaussRule;
}

/** The most nodes that any element has: the size for scratch arrays. */
export const MAX_ELEMENT_NODES = 27;

type Nodes = number[][];

const points = (dimension: number, ...flat: number[]): Nodes =>
  Array.from({ length: flat.length / dimension }, (_, i) => flat.slice(i * dimension, (i + 1) * dimension));

const withMidpoints = (corners: Nodes, edges: number[]): Nodes => [
  ...corners,
  ...points(2, ...edges).map(([a, b]) => corners[a].map((x, axis) => (x + corners[b][axis]) / 2)),
];

const extruded = (base: Nodes): Nodes => [-1, 1].flatMap((t) => base.map((node) => [...node, t]));

const SEGMENT2 = points(1, -1, 1);
const SEGMENT3 = points(1, -1, 1, 0);
const TRIANGLE3 = points(2, 0, 0, 1, 0, 0, 1);
const TRIANGLE6 = withMidpoints(TRIANGLE3, [0, 1, 1, 2, 2, 0]);
const QUADRANGLE4 = points(2, -1, -1, 1, -1, 1, 1, -1, 1);
const QUADRANGLE8 = withMidpoints(QUADRANGLE4, [0, 1, 1, 2, 2, 3, 3, 0]);
const QUADRANGLE9 = [...QUADRANGLE8, [0, 0]];
const TETRAHEDRON4 = points(3, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1);
const TETRAHEDRON10 = withMidpoints(TETRAHEDRON4, TETRAHEDRON_EDGES);
const HEXAHEDRON8 = extruded(QUADRANGLE4);
const HEXAHEDRON_EDGES = [0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 5, 6, 6, 7, 7, 4, 0, 4, 1, 5, 2, 6, 3, 7];
const HEXAHEDRON20 = withMidpoints(HEXAHEDRON8, HEXAHEDRON_EDGES);
const HEXAHEDRON27 = [...HEXAHEDRON20, ...points(3, -1, 0, 0, 1, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0)];
const WEDGE6 = extruded(TRIANGLE3);
const WEDGE15 = withMidpoints(WEDGE6, [0, 1, 1, 2, 2, 0, 3, 4, 4, 5, 5, 3, 0, 3, 1, 4, 2, 5]);
const WEDGE18 = [...WEDGE15, ...points(3, 0.5, 0, 0, 0.5, 0.5, 0, 0, 0.5, 0)];
const PYRAMID5 = [...QUADRANGLE4.map((node) => [...node, 0]), [0, 0, 1]];
const PYRAMID13 = withMidpoints(PYRAMID5, [0, 1, 1, 2, 2, 3, 3, 0, 0, 4, 1, 4, 2, 4, 3, 4]);
const PYRAMID14 = [...PYRAMID13, [0, 0, 0]];

function define(name: ElementName, vtkId: number, cornerCount: number, nodes: Nodes, basis: Basis): ElementType {
  return {
    name,
    vtkId,
    dimension: nodes[0].length,
    nodeCount: nodes.length,
    cornerCount,
    naturalNodes: Float64Array.from(nodes.flat()),
    gauss: GAUSS_RULES[name],
    shapeFunctions: basis.shapeFunctions,
    shapeDerivatives: basis.shapeDerivatives,
  };
}

/** Every kind of element, by name. */
export const ELEMENTS: Readonly<Record<ElementName, ElementType>> = {
  segment2: define('segment2', 3, 2, SEGMENT2, boxBasis(SEGMENT2, 'linear')),
  segment3: define('segment3', 21, 2, SEGMENT3, boxBasis(SEGMENT3, 'lagrange')),
  triangle3: define('triangle3', 5, 3, TRIANGLE3, TRIANGLE3_BASIS),
  triangle6: define('triangle6', 22, 3, TRIANGLE6, TRIANGLE6_BASIS),
  quadrangle4: define('quadrangle4', 9, 4, QUADRANGLE4, boxBasis(QUADRANGLE4, 'linear')),
  quadrangle8: define('quadrangle8', 23, 4, QUADRANGLE8, boxBasis(QUADRANGLE8, 'serendipity')),
  quadrangle9: define('quadrangle9', 28, 4, QUADRANGLE9, boxBasis(QUADRANGLE9, 'lagrange')),
  tetrahedron4: define('tetrahedron4', 10, 4, TETRAHEDRON4, TETRAHEDRON4_BASIS),
  tetrahedron10: define('tetrahedron10', 24, 4, TETRAHEDRON10, TETRAHEDRON10_BASIS),
  hexahedron8: define('hexahedron8', 12, 8, HEXAHEDRON8, boxBasis(HEXAHEDRON8, 'linear')),
  hexahedron20: define('hexahedron20', 25, 8, HEXAHEDRON20, boxBasis(HEXAHEDRON20, 'serendipity')),
  hexahedron27: define('hexahedron27', 29, 8, HEXAHEDRON27, boxBasis(HEXAHEDRON27, 'lagrange')),
  wedge6: define('wedge6', 13, 6, WEDGE6, WEDGE6_BASIS),
  wedge15: define('wedge15', 26, 6, WEDGE15, spannedBasis(WEDGE15, WEDGE_TERMS)),
  wedge18: define('wedge18', 32, 6, WEDGE18, spannedBasis(WEDGE18, WEDGE_TERMS)),
  pyramid5: define('pyramid5', 14, 5, PYRAMID5, spannedBasis(PYRAMID5, PYRAMID_TERMS)),
  pyramid13: define('pyramid13', 27, 5, PYRAMID13, spannedBasis(PYRAMID13, PYRAMID_TERMS)),
  pyramid14: define('pyramid14', 74, 5, PYRAMID14, spannedBasis(PYRAMID14, PYRAMID_TERMS)),
};

const BY_VTK_ID = Array.from({ length: 256 }, (_, id) => Object.values(ELEMENTS).find(({ vtkId }) => vtkId === id));

/** The element with this VTK cell type. Cells that only count, such as points and polylines, have none. */
export const elementOfVtkId = (id: number): ElementType | undefined => BY_VTK_ID[id];
