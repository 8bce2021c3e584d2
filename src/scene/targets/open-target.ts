import { type Camera, cameraFromSpec } from '../../camera/camera.js';
import { Extrinsic } from '../../camera/extrinsic.js';
import type { CameraSpec } from '../../camera/spec.js';
import { Random } from '../../math/random.js';
import { composeRigid, type Rigid, transformPoints } from '../../math/rigid.js';
import type { Vec3 } from '../../math/vector.js';
import { boardPlaces, type Pair } from '../../stereo/board.js';
import { InputError, within } from '../../support/errors.js';
import { checkTriangleCount } from '../../support/limits.js';
import { heldAt, type Material } from '../body.js';
import type { LoadContext } from '../load-context.js';
import { planarProjection, withProjectedUvs } from '../load-material.js';
import { type OpenObject, rigidFromPlacement } from '../load-object.js';
import type { ObjectSpec } from '../object-schema.js';
import { generateBoardPoses } from './board-poses.js';
import { boardOf, charucoPattern, chessboardPattern, dotPattern, extentOf, type Pattern } from './patterns.js';
import type { TargetSpec } from './schema.js';

/** A dot's polygon stays within this many pixels of its circle. */
const DOT_ERROR_PX = 0.002;
const MOST_DOT_SIDES = 8192;

/** The cameras at each frame. They share their lenses, whose valid fields are slow to find. */
function camerasByFrame(specs: readonly CameraSpec[]): (frame: number) => Camera[] {
  const cameras = specs.map((spec) => cameraFromSpec(spec));
  return (frame) =>
    cameras.map((camera, i) => {
      const pose = specs[i].poses && heldAt(specs[i].poses, frame);
      return pose ? camera.with({ extrinsic: new Extrinsic(pose.rvec, pose.tvec, camera.extrinsic.model) }) : camera;
    });
}

/** The most pixels that a unit of length at any feature spans, in any frame. */
function greatestMagnification(features: Float64Array, poses: Rigid[], specs: CameraSpec[], frames: number): number {
  const camerasAt = camerasByFrame(specs);
  const moving = Math.max(poses.length, ...specs.map((spec) => spec.poses?.length ?? 1));
  let most = 0;
  for (let frame = 0; frame < Math.min(frames, moving); frame++) {
    for (const { intrinsic, extrinsic, isOrthographic } of camerasAt(frame)) {
      const local = transformPoints(composeRigid(extrinsic.cameraFromWorld, heldAt(poses, frame)), features);
      for (let i = 0; i < local.length; i += 3) {
        // Off the axis, a flat image stretches what it shows.
        const range = Math.hypot(local[i], local[i + 1], local[i + 2]);
        const distance = isOrthographic ? 1 : Math.max(local[i + 2], range / 4);
        most = Math.max(most, Math.max(intrinsic.fx, intrinsic.fy) / distance);
      }
    }
  }
  return most;
}

function patternOf(target: TargetSpec, pixelsPerSpacing: () => number): Pattern {
  const board = boardOf(target);
  if (target.type === 'chessboard') return chessboardPattern(board);
  if (target.type === 'charuco') return charucoPattern(target);
  const radius = target.diameter ? target.diameter / 2 / target.spacing : (target.asymmetric ? Math.SQRT2 : 1) / 4;
  // The corners of an N-gon with a circle's area stand out by (π/N)²/3 of its radius.
  const needed = Math.PI * Math.sqrt((radius * pixelsPerSpacing()) / (3 * DOT_ERROR_PX));
  const sides = Math.min(Math.max(8 * Math.ceil(needed / 8), 64), MOST_DOT_SIDES);
  checkTriangleCount(2 * sides * board.size[0] * board.size[1]);
  return dotPattern(board, radius, sides);
}

export async function openTarget(spec: ObjectSpec, context: LoadContext): Promise<OpenObject> {
  if (spec.material)
    throw new InputError("material: a target has its own. Set the target's dark, light and unlit instead.");
  if (spec.displacement) throw new InputError('displacement: a target is rigid. Move it with poses instead.');
  const target = spec.target as TargetSpec;
  const board = boardOf(target);
  const [scaleX, scaleY] = Array.isArray(spec.scale) ? spec.scale : [spec.scale ?? 1, spec.scale ?? 1];
  if (scaleX < 0 || scaleY < 0) throw new InputError('scale: a target cannot be mirrored. Turn it with rotation.');
  const pointAt = ([x, y]: Pair): Vec3 => [x * board.spacing * scaleX, 0 - y * board.spacing * scaleY, 0];
  const features = Float64Array.from(boardPlaces(board).flatMap(pointAt));
  const [topLeft, bottomRight] = extentOf(board).map(pointAt);
  const written = spec.poses ?? [spec];

  const posesFor = (cameras: CameraSpec[]): Rigid[] => {
    if (Array.isArray(written)) return written.map(rigidFromPlacement);
    const keys = written.seed === undefined ? [context.seed, spec.name] : [written.seed];
    const randomAt = (frame: number): Random => new Random(...keys, 'board pose', frame);
    const shape = { topLeft, bottomRight, features };
    return within('poses', () => generateBoardPoses(written, shape, camerasByFrame(cameras), randomAt));
  };
  const material = (grey: number): Material => ({ base: { color: [grey, grey, grey] }, unlit: target.unlit });

  return {
    frameCount: Array.isArray(written) ? written.length : written.count,
    async build(frames, cameras) {
      const poses = posesFor(cameras);
      const { places, triangles, shades } = patternOf(
        target,
        () => board.spacing * Math.max(scaleX, scaleY) * greatestMagnification(features, poses, cameras, frames),
      );
      const body = {
        name: spec.name,
        mesh: { positions: Float64Array.from(places.flatMap(pointAt)), triangles: Int32Array.from(triangles) },
        nodeCount: places.length,
        materials: [material(target.light), material(target.dark)],
        materialOfTriangle: Int32Array.from(shades),
        features,
      };
      const size = [bottomRight[0] - topLeft[0], topLeft[1] - bottomRight[1]];
      const middle: Vec3 = [topLeft[0] + size[0] / 2, topLeft[1] - size[1] / 2, 0];
      return [{ body: withProjectedUvs(body, planarProjection(size, middle, [1, 0, 0], [0, 1, 0])), poses }];
    },
  };
}
