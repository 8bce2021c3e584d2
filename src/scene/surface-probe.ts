import { evaluatePatch, PATCH_SIZE } from '../mesh/patch.js';
import { interpolateCorners } from '../mesh/triangle-mesh.js';
import type { RayBatch } from '../trace/ray-batch.js';
import { type Body, isMirrored, restShapeOf, type Shape } from './body.js';
import type { Shot, Stage } from './stage.js';
import { Timeline } from './timeline.js';

/** Follows one material point through time, on the true surface. It allocates nothing, and is moved from hit to hit. */
export class SurfaceProbe {
  /** The last result: the point, then its tangents along the first and the second surface coordinate. */
  readonly frame = new Float64Array(9);
  readonly timeline: Timeline;
  /** Object to world at the time of the last `inWorld`, 3×4. */
  readonly pose = new Float64Array(12);
  object = -1;
  /** Within the object. */
  triangle = -1;
  /** −1 on a flat triangle. */
  patch = -1;
  /** (u, v) on a flat triangle, (ξ, η) on a patch. */
  readonly coordinates = new Float64Array(2);
  private node = -1;
  private features: Float64Array | undefined;
  private readonly stage: Stage;
  private readonly restShapes: Shape[];
  private readonly later = new Float64Array(9);
  private posedObject = -1;
  private posedTime = Number.NaN;

  constructor(shot: Shot) {
    this.stage = shot.stage;
    this.restShapes = shot.stage.bodies.map(restShapeOf);
    this.timeline = new Timeline(shot);
  }

  get body(): Body {
    return this.stage.bodies[this.object];
  }

  /** −1 if the object is mirrored at the timeline's time, so that its true normal is the opposite of `normal`; else 1. */
  get handedness(): number {
    return isMirrored(this.body, this.timeline.from.shapes[this.object]) ? -1 : 1;
  }

  /** Takes the point that a ray hit. */
  selectHit(rays: RayBatch, ray: number): void {
    const { stage } = this;
    this.object = stage.parts[stage.partOfTriangle[rays.triangle[ray]]].object;
    this.triangle = rays.triangle[ray] - stage.firstTriangle[this.object];
    this.node = -1;
    this.patch = stage.bodies[this.object].patches ? rays.patch[ray] : -1;
    this.coordinates[0] = this.patch < 0 ? rays.u[ray] : rays.xi[ray];
    this.coordinates[1] = this.patch < 0 ? rays.v[ray] : rays.eta[ray];
  }

  /** Takes a node, or one of a target's features. Neither has tangents. */
  selectNode(object: number, node: number, isFeature = false): void {
    this.object = object;
    this.features = isFeature ? this.body.features : undefined;
    this.node = node;
  }

  /** Sets `frame` to the point on the body at rest, in its own coordinates. */
  atRest(): void {
    this.evaluate(this.restShapes[this.object], this.frame);
  }

  /** Sets `frame` to the point in the world, at the timeline's time. */
  inWorld(): void {
    const { timeline, frame, later, pose, object } = this;
    const before = timeline.from.shapes[object];
    const after = timeline.to.shapes[object];
    this.evaluate(before, frame);
    if (after !== before) {
      this.evaluate(after, later);
      for (let i = 0; i < 9; i++) frame[i] += timeline.fraction * (later[i] - frame[i]);
    }
    if (object !== this.posedObject || timeline.time !== this.posedTime) {
      timeline.worldFromObject(object, pose);
      this.posedObject = object;
      this.posedTime = timeline.time;
    }
    for (let i = 0; i < 9; i += 3) {
      const x = frame[i];
      const y = frame[i + 1];
      const z = frame[i + 2];
      frame[i] = pose[0] * x + pose[1] * y + pose[2] * z;
      frame[i + 1] = pose[4] * x + pose[5] * y + pose[6] * z;
      frame[i + 2] = pose[8] * x + pose[9] * y + pose[10] * z;
    }
    frame[0] += pose[3];
    frame[1] += pose[7];
    frame[2] += pose[11];
  }

  /** Writes the unit normal of `frame`, by the right-hand rule. */
  normal(out: Float64Array): void {
    const f = this.frame;
    const x = f[4] * f[8] - f[5] * f[7];
    const y = f[5] * f[6] - f[3] * f[8];
    const z = f[3] * f[7] - f[4] * f[6];
    const overLength = 1 / Math.sqrt(x * x + y * y + z * z);
    out[0] = x * overLength;
    out[1] = y * overLength;
    out[2] = z * overLength;
  }

  /** Writes the texture coordinates, or NaN if the object has none. It may change `frame`. */
  uv(out: Float64Array): void {
    const { mesh, uvFromRest: m } = this.body;
    if (m && this.patch >= 0) {
      this.atRest();
      const f = this.frame;
      out[0] = m[0] * f[0] + m[1] * f[1] + m[2] * f[2] + m[3];
      out[1] = m[4] * f[0] + m[5] * f[1] + m[6] * f[2] + m[7];
    } else if (mesh.uvs) {
      interpolateCorners(mesh.uvs, 2, this.triangle, this.coordinates[0], this.coordinates[1], out);
    } else {
      out[0] = out[1] = Number.NaN;
    }
  }

  private evaluate({ positions, patches }: Shape, out: Float64Array): void {
    if (this.node >= 0) {
      for (let axis = 0; axis < 3; axis++) out[axis] = (this.features ?? positions)[3 * this.node + axis];
    } else if (patches) {
      evaluatePatch(patches, PATCH_SIZE * this.patch, this.coordinates, out);
    } else {
      const { triangles } = this.body.mesh;
      const a = 3 * triangles[3 * this.triangle];
      const b = 3 * triangles[3 * this.triangle + 1];
      const c = 3 * triangles[3 * this.triangle + 2];
      for (let axis = 0; axis < 3; axis++) {
        out[3 + axis] = positions[b + axis] - positions[a + axis];
        out[6 + axis] = positions[c + axis] - positions[a + axis];
        out[axis] = positions[a + axis] + this.coordinates[0] * out[3 + axis] + this.coordinates[1] * out[6 + axis];
      }
    }
  }
}
