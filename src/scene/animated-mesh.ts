import type { MeshMotion } from '../formats/mesh/imported.js';
import { composeRigid, type Rigid } from '../math/rigid.js';
import { splitAffine } from '../math/split-affine.js';
import type { Vec3 } from '../math/vector.js';
import { type TriangleMesh, transformMesh } from '../mesh/triangle-mesh.js';
import { heldAt, type SceneObject } from './body.js';

/** Stretches that differ by less than this are one, rounded to float32 in different ways. */
const SAME_STRETCH = 1e-6;

export interface AnimatedMesh extends Pick<SceneObject, 'poses' | 'deformation'> {
  mesh: TriangleMesh;
  /** From the file's own coordinates of the mesh to the body's, 3×4. */
  stretch: number[];
}

/**
 * The first `frames` frames of a file's animation, scaled and then placed by `placements`. What only turns and moves
 * gets poses alone, so that it turns along an arc between frames and costs nothing to pose.
 */
export function animateMesh(motion: MeshMotion, frames: number, scale: Vec3, placements: Rigid[]): AnimatedMesh {
  const { local, matrixAt, meshAt } = motion;
  const stepCount = Math.min(motion.frameCount, frames);
  const steps = Array.from({ length: stepCount }, (_, frame) =>
    splitAffine(matrixAt(frame).map((value, i) => value * scale[i >> 2])),
  );
  const { stretch } = steps[0];
  const tolerance = SAME_STRETCH * Math.max(...stretch.map(Math.abs));
  const stretches = steps.some((step) => step.stretch.some((value, i) => Math.abs(value - stretch[i]) > tolerance));
  const shapeAt = async (step: number) => {
    const source = meshAt?.(step) ?? local;
    const { positions, normals, isMirrored = false } = transformMesh(source, stretches ? steps[step].stretch : stretch);
    return {
      positions,
      normals: normals?.values,
      opacity: motion.opacityAt?.(step),
      isMirrored,
      topology: motion.topologyAt?.(step),
    };
  };
  return {
    mesh: transformMesh(local, stretch),
    stretch,
    poses: Array.from({ length: Math.max(stepCount, placements.length) }, (_, frame) =>
      composeRigid(heldAt(placements, frame), heldAt(steps, frame).rigid),
    ),
    deformation: meshAt || stretches ? { stepCount, shapeAt } : undefined,
  };
}
