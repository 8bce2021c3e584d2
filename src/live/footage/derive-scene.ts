import { poseFromRigid, rigidFromPose, type VectorPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { interpolateRigid, invertRigid, type Rigid } from '../../math/rigid.js';
import { heldAt, type SceneObject, type Shape } from '../../scene/body.js';
import { checkCamera } from '../../scene/load-cameras.js';
import type { Scene } from '../../scene/scene.js';
import { checkFrameCount } from '../../support/limits.js';
import { SAME_TICK } from '../cameras/feed.js';
import { type CameraProperties, parseFormat } from '../cameras/properties.js';

/** The pose at a time in frames. */
const poseAt = (poses: readonly Rigid[], time: number): Rigid =>
  interpolateRigid(heldAt(poses, Math.floor(time)), heldAt(poses, Math.floor(time) + 1), time % 1);

/** A camera's centre moves along a straight line, so it is the inverse of its pose that is interpolated. */
export function cameraPoseAt(poses: readonly VectorPose[], time: number): VectorPose {
  const frame = Math.floor(time);
  if (time === frame || frame >= poses.length - 1) return heldAt(poses, frame);
  const worldFromCamera = poses.slice(frame, frame + 2).map((pose) => invertRigid(rigidFromPose(pose)));
  return poseFromRigid(invertRigid(poseAt(worldFromCamera, time - frame)));
}

/** Turns frames of one rate into those of another. */
class Retiming {
  constructor(
    private readonly oldRate: number,
    private readonly newRate: number,
  ) {}

  /** How many new keys hold the motion of `count` old ones. */
  keys(count: number): number {
    return Math.ceil(((count - 1) * this.newRate) / this.oldRate - SAME_TICK) + 1;
  }

  poses<Pose>(poses: Pose[], at: (poses: Pose[], time: number) => Pose): Pose[] {
    checkFrameCount(this.keys(poses.length));
    return Array.from({ length: this.keys(poses.length) }, (_, frame) => at(poses, this.timeOf(frame)));
  }

  object(object: SceneObject): SceneObject {
    const { deformation } = object;
    const poses = this.poses(object.poses, poseAt);
    if (!deformation) return { ...object, poses };
    const shapeAt = async (step: number): Promise<Shape> => {
      const time = Math.min(this.timeOf(step), deformation.stepCount - 1);
      const before = structuredClone(await deformation.shapeAt(Math.floor(time)));
      if (time % 1 === 0) return before;
      const after = await deformation.shapeAt(Math.ceil(time));
      if (after.topology !== before.topology) return before;
      const blend = (a: Float64Array, b = a): Float64Array => a.map((value, i) => value + (time % 1) * (b[i] - value));
      return {
        ...before,
        positions: blend(before.positions, after.positions),
        patches: before.patches && blend(before.patches, after.patches),
        normals: before.normals && blend(before.normals, after.normals),
      };
    };
    return { ...object, poses, deformation: { ...deformation, stepCount: this.keys(deformation.stepCount), shapeAt } };
  }

  camera(camera: CameraSpec): CameraSpec {
    return camera.poses ? { ...camera, poses: this.poses(camera.poses, cameraPoseAt) } : camera;
  }

  private timeOf(frame: number): number {
    return (frame * this.oldRate) / this.newRate;
  }
}

function deriveCamera(camera: CameraSpec, { size, format, exposure }: CameraProperties): CameraSpec {
  const [scaleX, scaleY] = size.map((side, axis) => side / camera.size[axis]);
  const { fx, fy, cx, cy, skew } = camera.intrinsics;
  // The image's edge, half a pixel out, is what stays in place.
  const centre = (value: number, scale: number): number => (scale === 1 ? value : (value + 0.5) * scale - 0.5);
  return {
    ...camera,
    size,
    intrinsics: {
      fx: fx * scaleX,
      fy: fy * scaleY,
      cx: centre(cx, scaleX),
      cy: centre(cy, scaleY),
      skew: skew * scaleX,
    },
    sensor: { ...camera.sensor, ...parseFormat(format) },
    ...((camera.shutter || exposure > 0) && { shutter: { readout: 0, ...camera.shutter, exposure } }),
  };
}

/** The same world, on the same memory, before cameras with other properties. At another rate it is posed between its frames. */
export function deriveScene(scene: Scene, properties: readonly CameraProperties[]): Scene {
  const fps = properties[0].fps;
  const retiming = fps === scene.spec.fps ? undefined : new Retiming(scene.spec.fps, fps);
  const frames = Math.max(Math.ceil((scene.frames * fps) / scene.spec.fps - SAME_TICK), 1);
  checkFrameCount(frames);
  const cameras = scene.cameras.map((camera, i) => deriveCamera(retiming?.camera(camera) ?? camera, properties[i]));
  for (const camera of cameras) checkCamera(camera, fps);
  const { pair } = scene.stage;
  const staysRectified = pair && String(cameras[pair.first].size) === String(cameras[pair.second].size);
  return {
    ...scene,
    frames,
    cameras,
    spec: { ...scene.spec, fps },
    objects: scene.objects.map((object) => retiming?.object(object) ?? object),
    stage: {
      ...scene.stage,
      fps,
      pair: staysRectified ? pair : undefined,
      cameras: cameras.map(({ pose: _pose, poses: _poses, ...camera }) => camera),
    },
  };
}
