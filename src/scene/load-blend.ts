import { closeSync, openSync, readSync } from 'node:fs';
import type { CameraSpec } from '../camera/spec.js';
import { type BlendSource, withBlendReader } from '../formats/blend/blend-reader.js';
import type { BlendFile } from '../formats/blend/read-blend.js';
import { identityRigid } from '../math/rigid.js';
import type { ElementMap } from '../mesh/element-surface.js';
import { applyAffine } from '../mesh/triangle-mesh.js';
import { InputError, within } from '../support/errors.js';
import { inputFileSize } from '../support/read-file.js';
import { animateMesh } from './animated-mesh.js';
import type { SceneObject } from './body.js';
import { addFiles, type LoadContext, resolveInput } from './load-context.js';
import { dressBody } from './load-material.js';
import type { OpenObject } from './load-object.js';
import type { SceneSpec } from './schema.js';

/** What Blender needs to render a scene's .blend file itself. Its objects are the scene's first. */
export interface BlendBase extends Pick<BlendFile, 'start' | 'frameCount' | 'scale' | 'simplified'> {
  path: string;
  scene?: string;
  objectCount: number;
  /** The name under which Cycles draws each of them. Instances share that of the object that they show. */
  drawnNames: string[];
  /** How many of the stage's lights, from the first, stand for the file's own. */
  lightCount: number;
  /** Whether the scene's own background or ambient light takes the place of the file's world. */
  replacesWorld: boolean;
}

export interface OpenBlend extends OpenObject, Pick<BlendFile, 'cameras' | 'background' | 'fps'> {
  base: BlendBase;
}

function checkSignature(path: string): void {
  inputFileSize(path);
  const [head, descriptor] = [Buffer.alloc(7), openSync(path, 'r')];
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  // Plain, or compressed with gzip or Zstandard.
  if (!/^(424c454e444552|1f8b|28b52ffd)/.test(head.toString('hex')))
    throw new InputError(
      `${path}: this is no .blend file. Save it from Blender again; other meshes go under "objects".`,
    );
}

/** The `element` pass of a Blender mesh counts its polygons. */
const polygonMap = (polygonOfTriangle: Int32Array): ElementMap => ({
  cellOfFace: polygonOfTriangle,
  dimensionOfFace: new Uint8Array(polygonOfTriangle.length),
  cellNaturals: new Int8Array(9 * polygonOfTriangle.length),
});

const shutterMs = (cameras: readonly CameraSpec[]): number =>
  Math.max(0, ...cameras.map(({ shutter }) => (shutter ? shutter.exposure + shutter.readout : 0)));

async function buildObjects(
  file: BlendFile,
  spec: SceneSpec,
  cameras: CameraSpec[],
  claimName: (name: string) => string,
  context: LoadContext,
): Promise<SceneObject[]> {
  const objects: SceneObject[] = [];
  const broken = file.objects.filter(({ firstBreak }) => firstBreak !== undefined);
  if (broken.length > 0) {
    const others = broken.length > 1 ? ` (as do ${broken.length - 1} more)` : '';
    const what = `object "${broken[0].name}" changes its topology, appears or vanishes in frame ${broken[0].firstBreak}${others}`;
    if (shutterMs(cameras) > 0)
      throw new InputError(`${what}, so it has no shape between frames for a shutter to expose. Remove the shutter.`);
    context.warn(
      `${what}. Its points cannot be followed across that, so flow, track, displacement and strain are NaN there.`,
    );
  }
  for (const {
    name = '',
    motion,
    polygonOfTriangle,
    features,
    firstBreak,
    materials,
    materialOfTriangle,
  } of file.objects) {
    const { mesh, stretch, poses, deformation } = animateMesh(motion, file.frameCount, [1, 1, 1], [identityRigid()]);
    const body = {
      name: claimName(name),
      mesh,
      opacity: motion.opacityAt?.(0),
      nodeCount: firstBreak === undefined ? mesh.positions.length / 3 : 0,
      elements: polygonOfTriangle && spec.outputs.truth.includes('element') ? polygonMap(polygonOfTriangle) : undefined,
      features: features && !deformation ? applyAffine(stretch, Float64Array.from(features)) : undefined,
    };
    if (features && deformation)
      context.warn(`target "${name}" is deformed or scaled as it moves, so it has no features.`);
    objects.push({
      body: await dressBody(body, undefined, { materials, materialOfTriangle }, context),
      poses,
      deformation,
    });
  }
  return objects;
}

/** `written` tells which of its defaults the scene file sets itself; `ownCameras` take the place of the file's. */
export async function openBlend(
  spec: SceneSpec,
  written: { fps?: unknown; background?: unknown },
  ownCameras: CameraSpec[] | undefined,
  source: BlendSource,
  context: LoadContext,
): Promise<OpenBlend> {
  const { file: name, ...choices } =
    typeof spec.blend === 'object' ? spec.blend : { file: spec.blend as string, scene: undefined };
  const path = resolveInput(context, name);
  checkSignature(path);
  const { readBlend } = await import('../formats/blend/read-blend.js');
  const framesFor = (cameras: CameraSpec[], fps: number): number | undefined =>
    spec.frames && spec.frames + Math.ceil((shutterMs(ownCameras ?? cameras) * (written.fps ? spec.fps : fps)) / 1000);
  const options = {
    ...choices,
    ...(ownCameras && { cameras: [] }),
    unitsPerMetre: spec.units === 'mm' ? 1000 : 1,
    framesFor,
    warn: context.warn,
  };
  const file = await within(path, () =>
    withBlendReader(source, context.signal, (reader) => readBlend(path, reader, options)),
  );
  if (!ownCameras && file.cameras.length === 0)
    throw new InputError(`${path}: it has no camera that renders. Add one in Blender, or give "cameras".`);
  addFiles(context, file.files);
  const { cameras, background, fps, start, frameCount, scale, simplified } = file;
  const replacesWorld =
    written.background !== undefined || (spec.lights?.some(({ type }) => type === 'ambient') ?? false);
  const lights = file.lights.filter(({ type }) => !replacesWorld || type !== 'ambient');
  return {
    ...{ cameras, background, fps, frameCount, lights },
    base: {
      path,
      scene: choices.scene,
      start,
      frameCount,
      scale,
      simplified,
      replacesWorld,
      objectCount: file.objects.length,
      drawnNames: file.objects.map(({ shows }) => shows),
      lightCount: lights.length,
    },
    build: (_frames, all, claimName) => buildObjects(file, spec, all, claimName, context),
  };
}
