import type { Finish } from '../formats/mesh/imported.js';
import type { Opacity } from '../formats/mesh/opacity.js';
import type { Texture } from '../image/texture.js';
import type { Rigid } from '../math/rigid.js';
import type { Vec3 } from '../math/vector.js';
import type { ElementMap } from '../mesh/element-surface.js';
import type { Patches } from '../mesh/patch.js';
import type { SpeckleField } from '../mesh/speckle-field.js';
import type { TriangleMesh } from '../mesh/triangle-mesh.js';

// Everything here but SceneObject is plain data, so that it can be sent to worker threads.

export interface TextureUse {
  texture: Texture;
  /** Rows of the 2×3 matrix from the mesh's texture coordinates to the image's. */
  transform: number[];
}

/** A colour, times a texture if there is one. */
export interface Paint {
  color: Vec3;
  map?: TextureUse;
}

export interface Material {
  base: Paint;
  /** Multiplies the base. */
  speckle?: SpeckleField;
  unlit: boolean;
  emission?: Paint;
  /** The surface is absent, for images and truth alike, where `alpha` × the map's × the vertices' is below `cutoff`. */
  mask?: { alpha: number; cutoff: number; map?: TextureUse };
  finish?: Finish<TextureUse>;
}

/** What never changes about an object. Its coordinates are the object's own, after `scale`. */
export interface Body {
  name: string;
  /** At rest. */
  mesh: TriangleMesh;
  /** The first this many vertices are the nodes of the object's file or shape; the rest only tessellate curved faces. */
  nodeCount: number;
  materials: Material[];
  /** Absent if every triangle has the first material. */
  materialOfTriangle?: Int32Array;
  /** Where Blender's materials leave holes. It takes the place of the materials' masks. */
  opacity?: Opacity;
  patches?: Patches;
  elements?: ElementMap;
  /** Rows of a 2×4 matrix, where texture coordinates are a projection of the rest position. */
  uvFromRest?: number[];
  /** x, y, z of a calibration target's corners or dot centres. */
  features?: Float64Array;
}

/** A body's form at one frame. */
export interface Shape extends Pick<Body, 'opacity'> {
  positions: Float64Array;
  patches?: Float64Array;
  /** Values for the body's `mesh.normals`. */
  normals?: Float64Array;
  /** Set where the topology changes. A triangle is the same piece of surface only in shapes with the same number. */
  topology?: number;
  /** 1 for each triangle that is not there in this frame, such as the face of a deleted element. */
  absent?: Uint8Array;
  /** In place of the mesh's own, where an animation may mirror it. */
  isMirrored?: boolean;
}

export interface SceneObject {
  body: Body;
  /** Object to world, for each frame; the last is held. */
  poses: Rigid[];
  /** Absent if the object keeps its rest shape. */
  deformation?: {
    /** The last step is held. It is Infinity for a field that grows for ever. */
    stepCount: number;
    shapeAt(step: number): Promise<Shape>;
  };
}

export const restShapeOf = ({ mesh, patches, opacity }: Body): Shape => ({
  positions: mesh.positions,
  patches: patches?.rest,
  normals: mesh.normals?.values,
  opacity,
});

export const isMirrored = ({ mesh }: Body, shape: Shape): boolean => shape.isMirrored ?? mesh.isMirrored ?? false;

/** Entry `frame` of a list whose last entry is held. */
export const heldAt = <T>(list: readonly T[], frame: number): T => list[Math.min(frame, list.length - 1)];
