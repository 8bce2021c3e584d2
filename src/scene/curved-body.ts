import { centreOf, rigidFromPose } from '../camera/pose.js';
import type { CameraSpec } from '../camera/spec.js';
import { applyRigid, invertRigid, type Rigid } from '../math/rigid.js';
import { norm, subtract, vec3At } from '../math/vector.js';
import { faceElement, findNeighbours, patchCoefficients } from '../mesh/element-surface.js';
import type { FeSurface } from '../mesh/fe/outer-surface.js';
import { PATCH_SIZE } from '../mesh/patch.js';
import { flatteningError, type Tessellation, tessellate } from '../mesh/tessellation.js';
import type { Warn } from '../support/errors.js';
import { heldAt } from './body.js';

/** How far the triangles may lie from the true surface, as any camera sees it. */
const TOLERANCE_PX = 0.005;
/** Faces are not cut finer than gives this many triangles. */
const TRIANGLE_BUDGET = 1_000_000;

/** Watches a curved surface deform, to choose one tessellation that serves every frame and camera. */
export class TessellationSurvey {
  private readonly rest: Float64Array;
  private readonly neighbours: Int32Array;
  private worstPx = 0;

  constructor(
    private readonly surface: FeSurface,
    private readonly restNodes: Float64Array,
    private readonly poses: readonly Rigid[],
    private readonly cameras: readonly CameraSpec[],
  ) {
    this.rest = patchCoefficients(surface, restNodes);
    this.neighbours = findNeighbours(surface, restNodes);
  }

  /** Takes in the shape that the nodes give, as it is seen from frame `firstFrame` to `lastFrame`. */
  observe(nodes: Float64Array, firstFrame: number, lastFrame: number, absentFaces?: Uint8Array): void {
    const { surface, rest } = this;
    const neighbours = absentFaces ? findNeighbours(surface, this.restNodes, absentFaces) : this.neighbours;
    const deformed = patchCoefficients(surface, nodes);
    const frames = new Set(
      Array.from({ length: 17 }, (_, i) => Math.round(firstFrame + ((lastFrame - firstFrame) * i) / 16)),
    );
    const eyes = [...frames].flatMap((frame) =>
      this.cameras.map(({ pose, poses, intrinsics, projection }) => {
        const held = poses ? heldAt(poses, frame) : pose;
        const centre = applyRigid(
          invertRigid(heldAt(this.poses, frame)),
          held ? centreOf(rigidFromPose(held)) : [0, 0, 0],
        );
        return { centre, focalPx: Math.max(intrinsics.fx, intrinsics.fy), isParallel: projection === 'orthographic' };
      }),
    );
    for (let face = 0; face < surface.faceTypes.length; face++) {
      if (absentFaces?.[face]) continue;
      const error = flatteningError(faceElement(surface, face).cornerCount, face, rest, deformed, neighbours);
      const term = (index: number) => vec3At(deformed, (PATCH_SIZE / 3) * face + index);
      const size = norm(term(1)) + norm(term(2));
      if (error <= 1e-12 * size) continue;
      for (const { centre, focalPx, isParallel } of eyes) {
        const distance = isParallel ? 1 : Math.max(norm(subtract(term(0), centre)) - size, size / 4);
        this.worstPx = Math.max(this.worstPx, (error * focalPx) / distance);
      }
    }
  }

  tessellate(warn: Warn): Tessellation {
    const finest = Math.max(
      1,
      Math.min(256, Math.floor(Math.sqrt(TRIANGLE_BUDGET / (2 * this.surface.faceTypes.length)))),
    );
    const level = Math.min(finest, Math.max(1, Math.ceil(Math.sqrt(this.worstPx / TOLERANCE_PX))));
    const errorPx = this.worstPx / level ** 2;
    if (errorPx > 10 * TOLERANCE_PX) {
      warn(
        `its curved elements are tessellated only to ${errorPx.toPrecision(2)} px. Truth and built-in images still lie on the true surface, ` +
          "but its outline, and Blender's images, may be off by that much.",
      );
    }
    return tessellate(this.surface, this.restNodes.length / 3, this.rest, this.neighbours, level);
  }
}
