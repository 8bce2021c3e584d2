import { dirname, resolve } from 'node:path';
import type { CameraSpec } from '../camera/spec.js';
import type { BlendSource } from '../formats/blend/blend-reader.js';
import { readDataDocument } from '../support/document.js';
import { InputError, within } from '../support/errors.js';
import { FileCache } from '../support/file-cache.js';
import { checkFrameCount, checkTriangleCount } from '../support/limits.js';
import { claimSafeName, nameKey } from '../support/names.js';
import { type KeyPath, validate } from '../support/validate.js';
import type { SceneObject } from './body.js';
import { type BlendBase, openBlend } from './load-blend.js';
import { checkCamera, loadCameras } from './load-cameras.js';
import type { LoadContext } from './load-context.js';
import { TextureCache } from './load-material.js';
import { type OpenObject, openObject } from './load-object.js';
import { rectifyCameras } from './rectified-pair.js';
import { type LightSpec, SCENE_VERSION, type SceneInput, type SceneSpec, sceneSchema } from './schema.js';
import { buildStage, type Stage } from './stage.js';
import { openTarget } from './targets/open-target.js';

/** A scene that has been checked, with its files read. */
export interface Scene {
  /** How many frames it has. */
  readonly frames: number;
  /** Its cameras, whole, each with `pose` or `poses` as rvec and tvec. */
  readonly cameras: readonly CameraSpec[];
  /** The name of each object, by the index that the `object` pass holds. */
  readonly objectNames: readonly string[];
  /** Every file that it depends on, apart from the scene file. */
  readonly files: readonly string[];
  /** What was noticed while it was loaded. */
  readonly warnings: readonly string[];
  /** @internal */
  readonly spec: SceneSpec;
  /** @internal `spec` before a .blend file has filled in its defaults. */
  readonly written: SceneSpec;
  /** @internal */
  readonly folder: string;
  /** @internal Its file, for messages. */
  readonly source: string;
  /** @internal */
  readonly objects: readonly SceneObject[];
  /** @internal */
  readonly stage: Stage;
  /** @internal */
  readonly blend?: BlendBase;
}

/** It lights whatever faces up or towards −Y well, and leaves nothing black. */
const DEFAULT_LIGHTS: LightSpec[] = [
  { type: 'ambient', color: [1, 1, 1], intensity: 0.35 },
  { type: 'sun', color: [1, 1, 1], intensity: 0.65, direction: [0.25, 0.45, -0.85], shadows: true },
];

/** An output folder has these beside the cameras' folders. */
const RESERVED_NAMES = ['meshes', 'manifest.json', 'cameras.json', 'report.html'];

type PlaceOf = (path: KeyPath) => string;

function checkVersion(data: unknown, placeOf: PlaceOf): void {
  if (typeof data !== 'object' || data === null || Array.isArray(data)) {
    throw new InputError(
      `${placeOf([])}: this is not a scene, which has keys such as version, objects and cameras. "truthcam init" writes one to start from.`,
    );
  }
  const { version } = data as { version?: unknown };
  if (typeof version === 'number' && version > SCENE_VERSION) {
    throw new InputError(
      `${placeOf(['version'])}: version: ${version} is newer than this truthcam, which reads version ${SCENE_VERSION}. Update truthcam.`,
    );
  }
}

/** Returns the keys of the names. */
function checkNames(
  list: 'cameras' | 'objects',
  items: readonly { name: string }[],
  reserved: string[],
  placeOf: PlaceOf,
): Set<string> {
  const taken = new Map(reserved.map((name) => [name, `the output's own "${name}"`]));
  for (const [i, { name }] of items.entries()) {
    const other = taken.get(nameKey(name));
    if (other) {
      throw new InputError(
        `${placeOf([list, i, 'name'])}: ${list}[${i}].name: "${name}" would share a folder with ${other}, since letter case does not count. Rename it.`,
      );
    }
    taken.set(nameKey(name), `${list}[${i}], "${name}"`);
  }
  return new Set(taken.keys());
}

/** Checks a scene's keys and values, without reading the files that it names. */
export function parseScene(data: unknown, placeOf: PlaceOf): SceneSpec {
  checkVersion(data, placeOf);
  const spec = validate(sceneSchema, data, placeOf);
  if (!spec.cameras && !spec.blend)
    throw new InputError(
      `${placeOf([])}: cameras: is missing. List them, or name a calibration file or a "blend" file.`,
    );
  return spec;
}

/** `placeOf` gives the file and line of a key, for messages. */
export async function buildScene(
  data: unknown,
  folder: string,
  placeOf: PlaceOf,
  signal?: AbortSignal,
  cache = new FileCache(),
  blender?: BlendSource,
): Promise<Scene> {
  const parsed = parseScene(data, placeOf);
  const spec = { ...parsed };
  const warnings = new Set<string>();
  const shared = {
    folder,
    units: spec.units,
    seed: spec.seed,
    fps: spec.fps,
    files: new Set<string>(),
    textures: new TextureCache(cache),
    cache,
    signal,
  };
  const contextFor = (subject: string): LoadContext => ({
    ...shared,
    warn: (message) => warnings.add(`${subject}: ${message}`),
  });
  const objectNames = checkNames('objects', spec.objects, [], placeOf);
  const { cameras: writtenCameras } = spec;
  const own = writtenCameras
    ? await within(`${placeOf(['cameras'])}: cameras`, () => loadCameras(writtenCameras, contextFor('cameras')))
    : undefined;
  const written = data as SceneInput;
  const blendPlace = `${placeOf(['blend'])}: blend`;
  const blend = spec.blend
    ? await within(blendPlace, () => openBlend(spec, written, own, blender, contextFor('blend')))
    : undefined;
  if (blend) {
    spec.fps = shared.fps = written.fps ?? blend.fps;
    if (!blend.base.replacesWorld) spec.background = blend.background;
  }
  const given = own ?? blend?.cameras ?? [];
  const { cameras, pair } = within(placeOf(['rectify']), () => rectifyCameras(given, spec));
  const cameraNames = checkNames('cameras', cameras, RESERVED_NAMES, placeOf);
  const twin = cameras.find(
    ({ name }) => spec.outputs.truth.includes('match') && cameraNames.has(nameKey(`${name}-visible`)),
  );
  if (twin) {
    throw new InputError(
      `${placeOf(['cameras'])}: cameras "${twin.name}" and "${twin.name}-visible" would share the folder match-${twin.name}-visible. Rename one.`,
    );
  }
  for (const [i, camera] of cameras.entries())
    within(`${placeOf(['cameras', i])}: cameras[${i}]`, () => checkCamera(camera, spec.fps));

  const opened: OpenObject[] = blend ? [blend] : [];
  const places = blend ? [blendPlace] : [];
  for (const [i, object] of spec.objects.entries()) {
    signal?.throwIfAborted();
    const place = `${placeOf(['objects', i])}: objects[${i}]`;
    places.push(place);
    opened.push(
      await within(place, () =>
        (object.target ? openTarget : openObject)(object, contextFor(`object "${object.name}"`)),
      ),
    );
  }
  const motionLengths = [
    ...opened.map((object) => object.frameCount),
    ...cameras.map((camera) => camera.poses?.length ?? 1),
  ];
  const frames = spec.frames ?? motionLengths.reduce((a, b) => Math.max(a, b));
  within(placeOf([]), () => checkFrameCount(frames));
  const objects: SceneObject[] = [];
  let triangleCount = 0;
  for (const [i, object] of opened.entries()) {
    await within(places[i], async () => {
      for (const built of await object.build(frames, cameras, (name) => claimSafeName(name, objectNames))) {
        objects.push(built);
        triangleCount += built.body.mesh.triangles.length / 3;
      }
      checkTriangleCount(triangleCount);
    });
  }
  const { background, fps, seed } = spec;
  const lit = spec.lights ? [] : opened.filter((object) => object !== blend && object.lights);
  for (const object of lit)
    for (const warning of object.lightWarnings ?? [])
      warnings.add(`object "${spec.objects[opened.indexOf(object) - (blend ? 1 : 0)].name}": ${warning}`);
  const imported = lit.flatMap((object) => object.lights ?? []);
  const lights = [...(blend?.lights ?? []), ...(spec.lights ?? (blend || lit.length > 0 ? imported : DEFAULT_LIGHTS))];
  const stage = buildStage(
    objects.map((object) => object.body),
    { cameras, pair, lights, background, fps, seed, samples: spec.renderer.samples },
    blend !== undefined,
  );
  return {
    frames,
    cameras,
    objectNames: objects.map((object) => object.body.name),
    files: [...shared.files],
    warnings: [...warnings],
    spec,
    written: parsed,
    folder,
    source: placeOf([]),
    objects: objects.map((object, i) => ({ ...object, body: stage.bodies[i] })),
    stage,
    blend: blend?.base,
  };
}

interface LoadOptions {
  signal?: AbortSignal;
  /** For a scene with `blend`: a Blender program or a Python that has `bpy`, in place of TRUTHCAM_BLENDER. */
  blender?: string;
}

/** Reads and checks a YAML or JSON scene file, and the files that it names. Bad input throws an InputError. */
export async function loadScene(path: string, options: LoadOptions = {}): Promise<Scene> {
  const { data, placeOf } = readDataDocument(path);
  return buildScene(data, dirname(resolve(path)), placeOf, options.signal, undefined, options.blender);
}

/** The same for a scene given as an object. Its paths are relative to `folder`, by default the current one. */
export function createScene(description: SceneInput, options: LoadOptions & { folder?: string } = {}): Promise<Scene> {
  return buildScene(
    description,
    resolve(options.folder ?? '.'),
    () => 'scene',
    options.signal,
    undefined,
    options.blender,
  );
}
