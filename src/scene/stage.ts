import { type Camera, cameraFromSpec } from '../camera/camera.js';
import { isBuiltInDistortion } from '../camera/lens-registry.js';
import type { CameraSpec } from '../camera/spec.js';
import type { Rigid } from '../math/rigid.js';
import type { Vec3 } from '../math/vector.js';
import { checkTriangleCount } from '../support/limits.js';
import { shareArrays } from '../support/shared-memory.js';
import type { Body, Material, Paint, Shape } from './body.js';
import type { RectifiedPair } from './rectified-pair.js';
import type { LightSpec } from './schema.js';

/** The triangles of one object that have one material. */
export interface Part {
  object: number;
  material: Material;
}

/** All that never changes in a scene, as plain data on shared memory. Its objects' triangles form one list. */
export interface Stage {
  bodies: Body[];
  parts: Part[];
  triangles: Int32Array;
  partOfTriangle: Int32Array;
  /** Where each object starts in the joint lists, and last the total. */
  firstTriangle: number[];
  firstVertex: number[];
  /** Without their poses, which come with each frame. */
  cameras: CameraSpec[];
  pair?: RectifiedPair;
  lights: LightSpec[];
  background: Vec3;
  /** 1 if everything is grey, else 3. */
  channels: number;
  fps: number;
  seed: number;
  samples: number;
}

/** Where everything is at one frame. What stands still has the very same pose or shape object in every frame. */
export interface FrameKey {
  poses: Rigid[];
  shapes: Shape[];
  cameraFromWorld: Rigid[];
}

/** All that is needed to make one frame's images and truth. */
export interface Shot {
  /** Unique in the process, so that workers know when what they have prepared still holds. */
  id: number;
  /** Shots of one series have the same stage, though a worker is sent a new copy with each. */
  series: number;
  stage: Stage;
  frame: number;
  /** By frame: frame 0, and those that this frame's exposures and motion reach. */
  keys: Map<number, FrameKey>;
}

const isGrey = (color: Vec3): boolean => color[0] === color[1] && color[1] === color[2];
const isGreyPaint = (paint: Paint | undefined): boolean =>
  !paint || (isGrey(paint.color) && (paint.map?.texture.levels[0].channels ?? 1) === 1);

type Setting = Pick<Stage, 'cameras' | 'pair' | 'lights' | 'background' | 'fps' | 'seed' | 'samples'>;

/** `hasHiddenColor` is for a scene that Blender may show in colours that its bodies do not tell of. */
export function buildStage(bodies: Body[], setting: Setting, hasHiddenColor = false): Stage {
  const [firstTriangle, firstVertex] = [[0], [0]];
  for (const [object, { mesh }] of bodies.entries()) {
    firstTriangle.push(firstTriangle[object] + mesh.triangles.length / 3);
    firstVertex.push(firstVertex[object] + mesh.positions.length / 3);
  }
  const count = firstTriangle[bodies.length];
  checkTriangleCount(count);
  const triangles = bodies.length === 1 ? bodies[0].mesh.triangles : new Int32Array(3 * count);
  const partOfTriangle = new Int32Array(count);
  const parts: Part[] = [];
  for (const [object, { mesh, materials, materialOfTriangle }] of bodies.entries()) {
    if (bodies.length > 1)
      triangles.set(
        mesh.triangles.map((vertex) => vertex + firstVertex[object]),
        3 * firstTriangle[object],
      );
    for (let i = 0; 3 * i < mesh.triangles.length; i++)
      partOfTriangle[firstTriangle[object] + i] = parts.length + (materialOfTriangle?.[i] ?? 0);
    for (const material of materials) parts.push({ object, material });
  }
  const allGrey =
    !hasHiddenColor &&
    [setting.background, ...setting.lights.map((light) => light.color)].every(isGrey) &&
    parts.every(
      ({ object, material }) =>
        !bodies[object].mesh.colors && isGreyPaint(material.base) && isGreyPaint(material.emission),
    );
  const cameras = setting.cameras.map(({ pose: _pose, poses: _poses, ...camera }) => camera);
  return shareArrays({
    ...setting,
    cameras,
    bodies,
    parts,
    triangles,
    partOfTriangle,
    firstTriangle,
    firstVertex,
    channels: allGrey ? 1 : 3,
  });
}

const lenses = new Map<string, Camera>();

/** A stage's camera at the origin. Finding a lens's valid field takes a while, so recent ones are kept. */
export function lensOf(stage: Stage, camera: number): Camera {
  const { size, projection, intrinsics, distortion } = stage.cameras[camera];
  const key = JSON.stringify([size, projection, intrinsics, distortion]);
  if (lenses.size > 64) lenses.clear();
  const lens = lenses.get(key) ?? cameraFromSpec(stage.cameras[camera]);
  // A lens model of the user's own may be registered anew under the same name.
  if (isBuiltInDistortion(distortion.model)) lenses.set(key, lens);
  return lens;
}
