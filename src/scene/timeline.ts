import { invertRigid, type Rigid } from '../math/rigid.js';
import { multiply3, transpose3, vectorFromRotation } from '../math/rotation.js';
import { norm, scaled, type Vec3 } from '../math/vector.js';
import type { FrameKey, Shot } from './stage.js';

/** The way from one pose to the next, as `rotation(f) = a + sin(f·angle)·b + (1 − cos(f·angle))·c`. */
interface Path {
  target: Rigid;
  angle: number;
  a: Float64Array;
  b: Float64Array;
  c: Float64Array;
  start: Vec3;
  end: Vec3;
}

const paths = new WeakMap<Rigid, Path>();

/** A camera's key is world to camera, but it is the camera's centre that moves in a straight line. */
function pathBetween(from: Rigid, to: Rigid, inverted: boolean): Path {
  const known = paths.get(from);
  if (known?.target === to) return known;
  const [first, second] = inverted ? [invertRigid(from), invertRigid(to)] : [from, to];
  const turn = vectorFromRotation(multiply3(second.rotation, transpose3(first.rotation)));
  const angle = norm(turn);
  const [x, y, z] = scaled(turn, angle > 0 ? 1 / angle : 0);
  const aroundAxis = [0, -z, y, z, 0, -x, -y, x, 0];
  const b = multiply3(aroundAxis, first.rotation);
  const path = {
    target: to,
    angle,
    a: first.rotation,
    b,
    c: multiply3(aroundAxis, b),
    start: first.translation,
    end: second.translation,
  };
  paths.set(from, path);
  return path;
}

/** Writes `outer ∘ inner`. Matrices here are 3×4, row by row. */
export function composeAffine(outer: Float64Array, inner: Float64Array, out: Float64Array): void {
  for (let row = 0; row < 12; row += 4) {
    for (let column = 0; column < 4; column++) {
      out[row + column] =
        outer[row] * inner[column] + outer[row + 1] * inner[4 + column] + outer[row + 2] * inner[8 + column];
    }
    out[row + 3] += outer[row + 3];
  }
}

/** A shot's scene at any moment between its frames. */
export class Timeline {
  /** In frames. */
  time = Number.NaN;
  from: FrameKey;
  to: FrameKey;
  /** How far the moment is on the way from one key to the other. */
  fraction = 0;
  private readonly scratch = new Float64Array(12);

  constructor(readonly shot: Shot) {
    this.from = this.to = this.keyOf(0);
  }

  private keyOf(frame: number): FrameKey {
    const key = this.shot.keys.get(frame);
    if (!key) throw new Error(`Frame ${frame} is not among the keys of frame ${this.shot.frame}.`);
    return key;
  }

  /** Before frame 0, that frame is held. */
  setTime(time: number): void {
    if (time === this.time) return;
    this.time = time;
    const frame = Math.floor(Math.max(time, 0));
    this.fraction = Math.max(time, 0) - frame;
    this.from = this.keyOf(frame);
    this.to = this.fraction > 0 ? this.keyOf(frame + 1) : this.from;
  }

  worldFromObject(object: number, out: Float64Array): void {
    this.write(this.from.poses[object], this.to.poses[object], false, out);
  }

  cameraFromWorld(camera: number, out: Float64Array): void {
    this.write(this.from.cameraFromWorld[camera], this.to.cameraFromWorld[camera], true, out);
  }

  private write(from: Rigid, to: Rigid, inverted: boolean, out: Float64Array): void {
    if (from === to) {
      for (let row = 0; row < 3; row++) {
        for (let column = 0; column < 3; column++) out[4 * row + column] = from.rotation[3 * row + column];
        out[4 * row + 3] = from.translation[row];
      }
      return;
    }
    const { angle, a, b, c, start, end } = pathBetween(from, to, inverted);
    const sine = Math.sin(this.fraction * angle);
    const versine = 1 - Math.cos(this.fraction * angle);
    const m = inverted ? this.scratch : out;
    for (let row = 0, i = 0; row < 3; row++) {
      for (let column = 0; column < 3; column++, i++) m[4 * row + column] = a[i] + sine * b[i] + versine * c[i];
      m[4 * row + 3] = start[row] + this.fraction * (end[row] - start[row]);
    }
    for (let row = 0; inverted && row < 3; row++) {
      for (let column = 0; column < 3; column++) out[4 * row + column] = m[4 * column + row];
      out[4 * row + 3] = -(m[row] * m[3] + m[4 + row] * m[7] + m[8 + row] * m[11]);
    }
  }

  /** Writes an object's vertices (all, or those listed) under `matrix`, at their places in the stage's joint list. */
  writeVertices(object: number, matrix: Float64Array, out: Float64Array, listed?: Int32Array): void {
    const before = this.from.shapes[object].positions;
    const after = this.to.shapes[object].positions;
    const { fraction } = this;
    const offset = 3 * this.shot.stage.firstVertex[object];
    const [m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11] = matrix;
    for (let i = 0, count = listed ? listed.length : before.length / 3; i < count; i++) {
      const at = 3 * (listed ? listed[i] : i);
      const x = before[at] + fraction * (after[at] - before[at]);
      const y = before[at + 1] + fraction * (after[at + 1] - before[at + 1]);
      const z = before[at + 2] + fraction * (after[at + 2] - before[at + 2]);
      out[offset + at] = m0 * x + m1 * y + m2 * z + m3;
      out[offset + at + 1] = m4 * x + m5 * y + m6 * z + m7;
      out[offset + at + 2] = m8 * x + m9 * y + m10 * z + m11;
    }
  }

  /** Every object's vertices in the world. */
  worldVertices(): Float64Array {
    const { bodies, firstVertex } = this.shot.stage;
    const vertices = new Float64Array(3 * firstVertex[bodies.length]);
    const matrix = new Float64Array(12);
    for (let object = 0; object < bodies.length; object++) {
      this.worldFromObject(object, matrix);
      this.writeVertices(object, matrix, vertices);
    }
    return vertices;
  }
}

/** The pairs of neighbouring keys that a span of time touches. */
function stepsWithin(shot: Shot, [start, end]: readonly number[]): [FrameKey, FrameKey][] {
  const steps: [FrameKey, FrameKey][] = [];
  for (let frame = Math.floor(Math.max(start, 0)); frame < end && end > start; frame++) {
    steps.push([shot.keys.get(frame) as FrameKey, shot.keys.get(frame + 1) as FrameKey]);
  }
  return steps;
}

/** Whether any object, or the camera if one is given, moves during a span of time. */
export function movesDuring(shot: Shot, span: readonly number[], camera?: number): boolean {
  return stepsWithin(shot, span).some(
    ([a, b]) =>
      a.poses.some((pose, i) => pose !== b.poses[i] || a.shapes[i] !== b.shapes[i]) ||
      (camera !== undefined && a.cameraFromWorld[camera] !== b.cameraFromWorld[camera]),
  );
}

/** Moments across a span, its ends and every frame in it among them, between which nothing turns by more than half a degree. */
export function momentsAcross(shot: Shot, span: readonly number[], camera: number): number[] {
  const [start, end] = span;
  let turnPerFrame = 0;
  for (const [a, b] of stepsWithin(shot, span)) {
    const objectTurn = a.poses.reduce((most, pose, i) => Math.max(most, pathBetween(pose, b.poses[i], false).angle), 0);
    turnPerFrame = Math.max(
      turnPerFrame,
      objectTurn + pathBetween(a.cameraFromWorld[camera], b.cameraFromWorld[camera], true).angle,
    );
  }
  const steps = Math.max(1, Math.ceil((turnPerFrame * (end - start)) / (Math.PI / 360)));
  const moments = Array.from({ length: steps }, (_, i) => start + ((end - start) * i) / steps);
  for (let frame = Math.ceil(start); frame < end; frame++) moments.push(frame);
  return [...new Set([...moments, end])].sort((a, b) => a - b);
}
