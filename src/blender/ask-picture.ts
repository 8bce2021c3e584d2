import { composeRigid, invertRigid, type Rigid, rigidFromMatrix, transformPoints } from '../math/rigid.js';
import { norm } from '../math/vector.js';
import { boundsOf } from '../mesh/triangle-mesh.js';
import type { Timeline } from '../scene/timeline.js';
import type { View } from '../scene/view.js';
import type { WireView } from './protocol.js';
import { EVALUATION_SECONDS } from './provide-blend.js';
import type { SceneMirror } from './scene-mirror.js';
import { cameraFromFace, type Picture } from './view-plan.js';

/** Blender renders nothing smaller. */
export const SMALLEST_SIDE = 4;

/** A .blend file may hold things that truth does not know, such as points and hair, anywhere. */
const ANY_DISTANCE: WireView['clip'] = [1e-6, 1e9];

/** Clipping distances around the stage, in Blender's units. */
function clipOf(timeline: Timeline, cameraFromWorld: Rigid, face: number, scale: number): WireView['clip'] {
  const { min, max } = boundsOf(transformPoints(cameraFromWorld, timeline.worldVertices()));
  const farthest = min[0] <= max[0] ? norm([0, 1, 2].map((axis) => Math.max(-min[axis], max[axis]))) : 1;
  const nearest = face === 0 && min[2] > 0 && min[2] < Infinity ? min[2] / 2 : 0;
  return [Math.max(nearest / scale, (1e-7 * farthest) / scale, 1e-6), (2 * farthest) / scale];
}

/** How to ask Blender for a picture at the timeline's time, and how much longer than usual it may be silent. */
export function askFor(
  { face, width, height, intrinsics }: Picture,
  { shot: { stage }, camera, cameraIndex }: View,
  timeline: Timeline,
  mirror: SceneMirror,
  isBlend: boolean,
): { wire: WireView; extraSeconds: number } {
  const matrix = new Float64Array(12);
  timeline.cameraFromWorld(cameraIndex, matrix);
  const cameraFromWorld = rigidFromMatrix(matrix);
  const worldFromFace = composeRigid(invertRigid(cameraFromWorld), {
    rotation: cameraFromFace(face),
    translation: [0, 0, 0],
  });
  const { scale } = mirror;
  return {
    wire: {
      ...{ width, height },
      intrinsics: intrinsics.map((value, i) => (camera.isOrthographic && i < 2 ? value * scale : value)),
      orthographic: camera.isOrthographic,
      pose: mirror.poseOf(worldFromFace),
      clip: isBlend ? ANY_DISTANCE : clipOf(timeline, cameraFromWorld, face, scale),
    },
    extraSeconds: (3 * width * height + 3 * stage.triangles.length) / 1e6 + (isBlend ? EVALUATION_SECONDS : 0),
  };
}
