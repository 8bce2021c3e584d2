import { rigidFromPose } from '../camera/pose.js';
import { identityRigid, type Rigid } from '../math/rigid.js';
import { shareArrays } from '../support/shared-memory.js';
import { heldAt, restShapeOf, type Shape } from './body.js';
import type { Scene } from './scene.js';
import { Shutter } from './shutter.js';
import type { FrameKey, Shot } from './stage.js';

let lastId = 0;

/** A shape on shared memory, and the buffers that were taken for it. */
interface SharedShape {
  shape: Shape;
  buffers: SharedArrayBuffer[];
}

/** Makes equal neighbours one object, which is how the renderers see that nothing moves. */
function mergeRepeats(poses: Rigid[]): Rigid[] {
  const merged = [...poses];
  for (let i = 1; i < merged.length; i++) {
    const [a, b] = [merged[i - 1], merged[i]];
    if (
      a.rotation.every((value, k) => value === b.rotation[k]) &&
      a.translation.every((value, k) => value === b.translation[k])
    )
      merged[i] = a;
  }
  return merged;
}

/** Poses a scene frame by frame. It holds only the steps that the latest shot needs, and a shot is spent once the next is made. */
export class Shots {
  private readonly series = ++lastId;
  private readonly objectPoses: Rigid[][];
  private readonly cameraPoses: Rigid[][];
  private readonly restShapes: Shape[];
  private readonly steps: Map<number, SharedShape>[];
  /** Shared memory is freed only once every worker has collected its garbage, so it is used again instead. */
  private readonly spare: SharedArrayBuffer[] = [];

  constructor(private readonly scene: Scene) {
    this.objectPoses = scene.objects.map((object) => mergeRepeats(object.poses));
    this.cameraPoses = scene.cameras.map(({ pose, poses }) =>
      mergeRepeats(poses?.map(rigidFromPose) ?? [pose ? rigidFromPose(pose) : identityRigid()]),
    );
    this.restShapes = scene.stage.bodies.map(restShapeOf);
    this.steps = scene.objects.map(() => new Map());
  }

  /** `withNext` adds what flow into the next frame needs. */
  async at(frame: number, withNext = false): Promise<Shot> {
    const { stage } = this.scene;
    const frames = new Set([0]);
    for (const camera of stage.cameras) {
      const shutter = new Shutter(camera, stage.fps);
      for (const exposed of [0, frame, withNext ? frame + 1 : frame]) {
        frames.add(exposed);
        const [start, end] = shutter.span(exposed, -Infinity, Infinity);
        // A little more, for times that rounding puts just outside the span.
        const slack = end > start ? 1e-6 : 0;
        for (let key = Math.floor(Math.max(start - slack, 0)); key <= Math.ceil(end + slack); key++) frames.add(key);
      }
    }
    for (const [object, { deformation }] of this.scene.objects.entries()) {
      if (!deformation) continue;
      const wanted = new Set([...frames].map((key) => Math.min(key, deformation.stepCount - 1)));
      const held = this.steps[object];
      for (const [step, { buffers }] of held) {
        if (wanted.has(step)) continue;
        held.delete(step);
        this.spare.push(...buffers);
      }
      for (const step of wanted) if (!held.has(step)) held.set(step, this.share(await deformation.shapeAt(step)));
    }
    return {
      id: ++lastId,
      series: this.series,
      stage,
      frame,
      keys: new Map([...frames].map((key) => [key, this.keyOf(key)])),
    };
  }

  private keyOf(frame: number): FrameKey {
    return {
      poses: this.objectPoses.map((poses) => heldAt(poses, frame)),
      cameraFromWorld: this.cameraPoses.map((poses) => heldAt(poses, frame)),
      shapes: this.scene.objects.map(({ deformation }, object) =>
        deformation
          ? (this.steps[object].get(Math.min(frame, deformation.stepCount - 1)) as SharedShape).shape
          : this.restShapes[object],
      ),
    };
  }

  private share(shape: Shape): SharedShape {
    const buffers: SharedArrayBuffer[] = [];
    const allocate = (bytes: number): SharedArrayBuffer => {
      const index = this.spare.findIndex(({ byteLength }) => byteLength === bytes);
      buffers.push(index >= 0 ? this.spare.splice(index, 1)[0] : new SharedArrayBuffer(bytes));
      return buffers[buffers.length - 1];
    };
    return { shape: shareArrays(shape, allocate), buffers };
  }
}
