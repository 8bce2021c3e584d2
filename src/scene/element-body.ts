import type { CameraSpec } from '../camera/spec.js';
import type { Rigid } from '../math/rigid.js';
import { findNeighbours, mapElements, patchCoefficients } from '../mesh/element-surface.js';
import { ChangingSurface, orphanNodes } from '../mesh/fe/changing-surface.js';
import { ELEMENTS } from '../mesh/fe/elements.js';
import type { FeMesh } from '../mesh/fe/fe-mesh.js';
import { InputError } from '../support/errors.js';
import type { Body, Shape } from './body.js';
import { TessellationSurvey } from './curved-body.js';
import type { LoadContext } from './load-context.js';

/** The shape of a body of finite elements, which may lose some of them. */
export interface ElementShape extends Shape {
  /** 1 for each cell that is deleted or hidden in this frame. */
  deletedCells?: Uint8Array;
  /** 1 for each node that no other cell uses. */
  deletedNodes?: Uint8Array;
  /** In place of the body's `patches.neighbours`: the links among the faces that this frame has. */
  neighbours?: Int32Array;
}

/** A body without its materials, and its shape in each step. */
export interface Geometry {
  body: Omit<Body, 'name' | 'materials'>;
  shapeAt(step: number): Promise<Shape>;
  /** Set if any step lacks cells. */
  hasDeletions?: boolean;
}

/** How the nodes of a mesh move and its cells vanish. Step k is frame k. */
export interface ElementHistory {
  restNodes: Float64Array;
  /** The steps that are looked at in advance, in rising order. */
  surveyed: number[];
  nodesAt(step: number): Promise<Float64Array>;
  /** 1 for each cell that is gone. Absent if none ever is. */
  deletedAt?(step: number): Promise<Uint8Array>;
}

/** How a body is seen, which decides how finely its curved faces are cut. */
interface Viewing {
  frames: number;
  poses: Rigid[];
  cameras: CameraSpec[];
}

/** The faces of a mesh that any surveyed step shows, as triangles. Each step's shape says which of them it lacks. */
export async function elementGeometry(
  mesh: FeMesh,
  { restNodes, surveyed, nodesAt, deletedAt }: ElementHistory,
  { frames, poses, cameras }: Viewing,
  { warn, signal }: Pick<LoadContext, 'warn' | 'signal'>,
): Promise<Geometry> {
  const states = new ChangingSurface(mesh);
  let hasDeletions = false;
  for (const step of surveyed) {
    signal?.throwIfAborted();
    const deleted = await deletedAt?.(step);
    if (deleted) states.add(deleted);
    if (deleted?.includes(1)) hasDeletions = true;
  }
  const surface = states.surface();
  if (surface.faceTypes.length === 0) {
    throw new InputError(
      hasDeletions
        ? 'mesh: all its faces are deleted or hidden in every frame. Check "deleted", and the marks on its cells.'
        : 'mesh: it has only points and lines, which have no surface. Mesh its faces.',
    );
  }
  const stateAt = async (step: number): Promise<{ deleted?: Uint8Array; absentFaces?: Uint8Array }> => {
    const deleted = hasDeletions ? await deletedAt?.(step) : undefined;
    return { deleted, absentFaces: deleted && states.changes ? states.absentFaces(deleted) : undefined };
  };

  const isFlat = surface.faceTypes.every((type) => type === ELEMENTS.triangle3.vtkId);
  const survey = isFlat ? undefined : new TessellationSurvey(surface, restNodes, poses, cameras);
  // Every step is read once, so that a bad one is refused before anything is written.
  for (const [i, step] of surveyed.entries()) {
    signal?.throwIfAborted();
    const nodes = await nodesAt(step);
    const [first, last] = [i > 0 ? surveyed[i - 1] + 1 : 0, i === surveyed.length - 1 ? frames - 1 : step];
    survey?.observe(nodes, first, last, (await stateAt(step)).absentFaces);
  }
  const curves = survey?.tessellate(warn);
  const elements = { ...mapElements(mesh, surface), ...(states.changes && { facesChange: true }) };
  return {
    hasDeletions,
    body: {
      nodeCount: restNodes.length / 3,
      elements,
      ...(curves && { patches: curves.patches }),
      mesh: {
        positions: curves?.positionsOf(restNodes, curves.patches.rest) ?? restNodes,
        triangles: curves?.triangles ?? surface.faceNodes,
      },
    },
    async shapeAt(step) {
      const shape: ElementShape = { positions: await nodesAt(step) };
      if (curves) {
        shape.patches = patchCoefficients(surface, shape.positions);
        shape.positions = curves.positionsOf(shape.positions, shape.patches);
      }
      const { deleted, absentFaces } = await stateAt(step);
      if (deleted) Object.assign(shape, { deletedCells: deleted, deletedNodes: orphanNodes(mesh, deleted) });
      if (!absentFaces) return shape;
      if (!curves) return { ...shape, absent: absentFaces };
      const { patchOfTriangle } = curves.patches;
      shape.absent = new Uint8Array(patchOfTriangle.length).map((_, i) => absentFaces[patchOfTriangle[i]]);
      shape.neighbours = findNeighbours(surface, restNodes, absentFaces);
      return shape;
    },
  };
}
