import { cross, dot, norm, scaled, subtract, vec3At } from '../math/vector.js';
import { Growable } from '../support/growable.js';
import { checkTriangleCount } from '../support/limits.js';
import { faceElement } from './element-surface.js';
import type { FeSurface } from './fe/outer-surface.js';
import { evaluatePatch, PATCH_CORNERS, PATCH_SIZE, type Patches } from './patch.js';

/** Triangles over curved faces. Their first vertices are the mesh's own nodes, in order. */
export interface Tessellation {
  triangles: Int32Array;
  patches: Patches;
  /** Every vertex, for the given nodes and the patches that they make. */
  positionsOf(nodes: Float64Array, coefficients: Float64Array): Float64Array;
}

/** Grid points (i, j), three for each triangle, of a face whose sides are each cut into `level` parts. */
function gridTriangles(sides: number, level: number): number[][] {
  const points: number[][] = [];
  for (let j = 0; j < level; j++) {
    for (let i = 0; i < (sides === 3 ? level - j : level); i++) {
      points.push([i, j], [i + 1, j], [i, j + 1]);
      if (sides === 4 || i + j < level - 1) points.push([i + 1, j], [i + 1, j + 1], [i, j + 1]);
    }
  }
  return points;
}

/** The side that a grid point lies on and its steps from that side's first corner, or undefined inside the face. */
function placeOnSide(sides: number, level: number, i: number, j: number): [number, number] | undefined {
  if (j === 0 && i < level) return [0, i];
  if (i === 0 && j > 0) return [sides - 1, level - j];
  if (sides === 3) return i + j === level ? [1, j] : undefined;
  if (i === level && j < level) return [1, j];
  return j === level ? [2, level - i] : undefined;
}

/** Cuts every side of every face into `level` parts. Faces share the vertices of a common side, so nothing gapes. */
export function tessellate(
  surface: FeSurface,
  nodeCount: number,
  rest: Float64Array,
  neighbours: Int32Array,
  level: number,
): Tessellation {
  const sides = surface.faceTypes.map((_, face) => faceElement(surface, face).cornerCount);
  const count = sides.reduce((sum, sideCount) => sum + (sideCount - 2) * level * level, 0);
  checkTriangleCount(count);
  const grids: Record<number, number[][]> = { 3: gridTriangles(3, level), 4: gridTriangles(4, level) };
  const naturalOf = (sideCount: number, step: number): number =>
    sideCount === 3 ? step / level : (2 * step) / level - 1;
  const triangles = new Int32Array(3 * count);
  const patchOfTriangle = new Int32Array(count);
  const firstTriangle = new Int32Array(sides.length);
  /** Face, ξ and η of each vertex that is no node. */
  const added = new Growable(Float64Array);
  const onSides = new Map<number, Int32Array>();
  const onFace = new Int32Array((level + 1) ** 2);

  const vertexAt = (face: number, i: number, j: number): number => {
    const add = (): number => {
      for (const value of [face, naturalOf(sides[face], i), naturalOf(sides[face], j)]) added.push(value);
      return nodeCount + added.length / 3 - 1;
    };
    const place = placeOnSide(sides[face], level, i, j);
    if (!place) return add();
    const [from, to] = [0, 1].map(
      (end) => surface.faceNodes[surface.faceOffsets[face] + ((place[0] + end) % sides[face])],
    );
    if (place[1] === 0 || from === to) return from;
    const key = Math.min(from, to) * nodeCount + Math.max(from, to);
    const shared = onSides.get(key) ?? new Int32Array(level).fill(-1);
    onSides.set(key, shared);
    const step = from < to ? place[1] : level - place[1];
    if (shared[step] < 0) shared[step] = add();
    return shared[step];
  };

  for (let face = 0, corner = 0; face < sides.length; face++) {
    onFace.fill(-1);
    firstTriangle[face] = corner / 3;
    for (const [i, j] of grids[sides[face]]) {
      const point = j * (level + 1) + i;
      if (onFace[point] < 0) onFace[point] = vertexAt(face, i, j);
      triangles[corner++] = onFace[point];
    }
    patchOfTriangle.fill(face, firstTriangle[face], corner / 3);
  }

  const extra = added.toArray();
  const naturalsOf = (sideCount: number): Float64Array =>
    Float64Array.from(grids[sideCount].flat(), (step) => naturalOf(sideCount, step));
  return {
    triangles,
    patches: {
      sides,
      rest,
      neighbours,
      patchOfTriangle,
      firstTriangle,
      naturals: { 3: naturalsOf(3), 4: naturalsOf(4) },
    },
    positionsOf(nodes, coefficients) {
      const positions = new Float64Array(nodes.length + extra.length);
      positions.set(nodes);
      const [natural, point] = [new Float64Array(2), new Float64Array(9)];
      for (let i = 0; i < extra.length; i += 3) {
        natural[0] = extra[i + 1];
        natural[1] = extra[i + 2];
        evaluatePatch(coefficients, PATCH_SIZE * extra[i], natural, point);
        for (let axis = 0; axis < 3; axis++) positions[nodes.length + i + axis] = point[axis];
      }
      return positions;
    },
  };
}

/** Straight lines across a face, as ξ, η of both ends: its sides first. */
const CHORDS: Record<number, number[][]> = Object.fromEntries(
  [3, 4].map((sides) => {
    const corners = PATCH_CORNERS[sides];
    const outline = Array.from({ length: sides }, (_, side) =>
      [0, 1, 2, 3].map((i) => corners[(2 * side + i) % corners.length]),
    );
    return [sides, sides === 3 ? outline : [...outline, [1, -1, -1, 1], [-1, 0, 1, 0], [0, -1, 0, 1]]];
  }),
);

const natural = new Float64Array(2);
const [atStart, atEnd, atRestMiddle, atMiddle] = [0, 1, 2, 3].map(() => new Float64Array(9));

/** The middle of a chord on the true surface, minus the middle of the straight line. Leaves the tangents in `middle`. */
function bulgeOf(coefficients: Float64Array, face: number, chord: number[], middle: Float64Array): number[] {
  const evaluateAt = (fraction: number, out: Float64Array): void => {
    natural[0] = chord[0] + fraction * (chord[2] - chord[0]);
    natural[1] = chord[1] + fraction * (chord[3] - chord[1]);
    evaluatePatch(coefficients, PATCH_SIZE * face, natural, out);
  };
  evaluateAt(0, atStart);
  evaluateAt(1, atEnd);
  evaluateAt(0.5, middle);
  return [
    middle[0] - (atStart[0] + atEnd[0]) / 2,
    middle[1] - (atStart[1] + atEnd[1]) / 2,
    middle[2] - (atStart[2] + atEnd[2]) / 2,
  ];
}

/**
 * How far an uncut face's triangles put a material point, or the outline, from its true place. It falls with the
 * square of the level. A flat face that is merely skewed has none, since its rest shape is skewed alike.
 */
export function flatteningError(
  sides: number,
  face: number,
  rest: Float64Array,
  deformed: Float64Array,
  neighbours: Int32Array,
): number {
  let worst = 0;
  for (const [index, chord] of CHORDS[sides].entries()) {
    const restBulge = bulgeOf(rest, face, chord, atRestMiddle);
    const bulge = bulgeOf(deformed, face, chord, atMiddle);
    const [alongXi, alongEta] = [vec3At(atRestMiddle, 1), vec3At(atRestMiddle, 2)];
    const normal = cross(alongXi, alongEta);
    const xi = dot(cross(restBulge, alongEta), normal) / dot(normal, normal);
    const eta = dot(cross(alongXi, restBulge), normal) / dot(normal, normal);
    const slip = subtract(subtract(bulge, scaled(vec3At(atMiddle, 1), xi)), scaled(vec3At(atMiddle, 2), eta));
    const line = subtract(atEnd, atStart);
    const isBorder = index < sides && neighbours[4 * face + index] < 0;
    // A collapsed side gives NaN, and has no error to count.
    worst = Math.max(worst, norm(slip) || 0, (isBorder && norm(cross(bulge, line)) / norm(line)) || 0);
  }
  return worst;
}
