import { ELEMENTS } from '../../mesh/fe/elements.js';
import type { FeMesh } from '../../mesh/fe/fe-mesh.js';
import { type CellKind, kindOf, POINT_KIND, upTo, usualKind } from './mesh-builder.js';

const SOLID = /^(?:(?:C|DC|AC|DCC|EMC|EC|COH|GK|Q|F)3D|SC|CSS)(\d+)[A-Z]*$/;
const SURFACE = /^(?:CPS|CPEG?|CG?AX|(?:DC|DCC|AC|COH)(?:2D|AX)|(?:M|R|SFM)3D|STRI|D?S)(\d)[A-Z]*5?$/;
const THREE_NODE_LINE = /^(?:D$|(?:B|PIPE)[23]2|ELBOW32|T[23]D3|DC1D3|[SM]G?AX2)[A-Z]*$/;
const TWO_NODE_LINE =
  /^(?:(?:B|PIPE)[23][13]|ELBOW31|FRAME[23]D|(?:T|RB?|CONN)[23]D2|DC1D2|RAX2|[SM]G?AX1|(?:SPRING|DASHPOT)[2A]|GAP|JOINTC)[A-Z]*$/;
const POINT = /^(?:MASS|ROTARYI|HEATCAP|SPRING1|DASHPOT1|DCOUP[23]D|PC3D|PD3D)$/;

/** The cell of an Abaqus or CalculiX element type such as `C3D8R`. */
export function kindOfAbaqusType(type: string): CellKind | undefined {
  if (POINT.test(type)) return POINT_KIND;
  if (TWO_NODE_LINE.test(type)) return kindOf('segment2');
  if (THREE_NODE_LINE.test(type)) return kindOf('segment3', [0, 2, 1]);
  return usualKind(3, Number(type.match(SOLID)?.[1])) ?? usualKind(2, Number(type.match(SURFACE)?.[1]));
}

/** Programs that write C3D27 differ on its last seven nodes, so each takes the place that it lies nearest to. */
export function sortHexahedronCentres({ nodes, cellTypes, cellOffsets, cellNodes }: FeMesh): void {
  const { vtkId, naturalNodes } = ELEMENTS.hexahedron27;
  const weightsOfPlaces = upTo(7).map((place) => {
    const [r, s, t] = naturalNodes.subarray(3 * (20 + place));
    const weights = new Float64Array(20);
    ELEMENTS.hexahedron20.shapeFunctions(r, s, t, weights);
    return weights;
  });
  for (let cell = 0; cell < cellTypes.length; cell++) {
    if (cellTypes[cell] !== vtkId) continue;
    const own = cellNodes.subarray(cellOffsets[cell], cellOffsets[cell + 1]);
    for (const [place, weights] of weightsOfPlaces.entries()) {
      const target = upTo(3).map((axis) =>
        weights.reduce((sum, weight, i) => sum + weight * nodes[3 * own[i] + axis], 0),
      );
      const distanceOf = (node: number): number => Math.hypot(...target.map((x, axis) => x - nodes[3 * node + axis]));
      own.subarray(20 + place).sort((a, b) => distanceOf(a) - distanceOf(b));
    }
  }
}
