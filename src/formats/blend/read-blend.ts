import type { CameraSpec } from '../../camera/spec.js';
import type { Vec3 } from '../../math/vector.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { checkFrameCount, checkTriangleCount } from '../../support/limits.js';
import { suggest } from '../../support/suggest.js';
import type { ImportedLight, ImportedMaterial } from '../mesh/imported.js';
import type { BlendReader } from './blend-reader.js';
import { convertCameras, convertLamp } from './cameras-lamps.js';
import { type BlendObject, GeometryStore, InstanceHistory } from './instance-history.js';
import { InstanceIdentities } from './instance-identity.js';
import type { BlendMaterial, Exported, Geometry } from './messages.js';
import { convertMaterial, PLAIN_MATERIAL } from './surfaces.js';

export interface BlendOptions {
  scene?: string;
  /** Blender's number of frame 0. */
  start?: number;
  end?: number;
  /** The names of the cameras to read. Default: all. */
  cameras?: string[];
  unitsPerMetre: number;
  /** How many frames are needed, if the scene says. */
  framesFor(cameras: CameraSpec[], fps: number): number | undefined;
  warn: Warn;
}

export interface BlendFile {
  objects: (BlendObject & { materials: ImportedMaterial[] })[];
  cameras: CameraSpec[];
  lights: ImportedLight[];
  background: Vec3;
  start: number;
  frameCount: number;
  fps: number;
  /** Scene units in one of Blender's. */
  scale: number;
  files: string[];
  /** What only Blender's own renderer shows as the file has it. */
  simplified: string[];
}

function selectCameras({ cameras }: Exported, wanted: string[] | undefined, mustExist: boolean): Exported['cameras'] {
  const names = cameras.map(({ name }) => name);
  const missing = mustExist ? wanted?.find((name) => !names.includes(name)) : undefined;
  if (missing !== undefined)
    throw new InputError(`there is no camera "${missing}" that renders. ${suggest(missing, names)}`);
  return wanted?.flatMap((name) => cameras[names.indexOf(name)] ?? []) ?? cameras;
}

async function readMaterials(reader: BlendReader, histories: InstanceHistory[], simplified: string[], warn: Warn) {
  const materials = new Map<string | null, { source: BlendMaterial; converted: ImportedMaterial }>();
  for (const name of new Set(histories.flatMap(({ first }) => first.materials))) {
    if (name === null) continue;
    const source = await reader.exportMaterial(name);
    materials.set(name, { source, converted: convertMaterial(source) });
    if (source.isSimplified) simplified.push(`material "${name}"`);
    if (source.displaces)
      warn(
        `material "${name}" displaces the surface in Cycles, which truth cannot see. Use a Displace modifier instead.`,
      );
  }
  return materials;
}

/** Reads what Blender would render of a file, in every frame that is needed. */
export async function readBlend(path: string, reader: BlendReader, options: BlendOptions): Promise<BlendFile> {
  const { warn } = options;
  const opened = await reader.open(path, options.scene, options.end);
  for (const warning of opened.warnings) warn(warning);
  const start = options.start ?? opened.firstFrame;
  const scale = Number((opened.metresPerUnit * options.unitsPerMetre).toPrecision(15));
  if (options.end !== undefined && options.end < start)
    throw new InputError(`end, ${options.end}, comes before the first frame, ${start}. Raise it.`);
  const range = Math.max((options.end ?? opened.lastFrame) - start + 1, 1);
  const store = new GeometryStore();
  const histories = new Map<string, InstanceHistory>();
  const identities = new InstanceIdentities();
  const cameraFrames: Exported['cameras'][] = [];
  const simplified = opened.world ? [] : ['the world'];
  let lamps: Exported['lamps'] = [];
  let [frameCount, lampsChange] = [1, false];
  for (let frame = 0; frame < frameCount; frame++) {
    const exported = await reader.exportMeshes(start + frame, [
      ...store.firsts.keys(),
      ...store.opacities.masks.keys(),
    ]);
    store.opacities.beginFrame(exported);
    for (const warning of exported.warnings) warn(warning);
    cameraFrames.push(selectCameras(exported, options.cameras, frame === 0));
    if (frame === 0) {
      lamps = exported.lamps;
      frameCount = Math.min(
        options.framesFor(convertCameras(cameraFrames, scale), opened.fps) ??
          (opened.isAnimated || options.end !== undefined ? range : 1),
        range,
      );
      checkFrameCount(frameCount);
    }
    lampsChange ||= JSON.stringify(exported.lamps) !== JSON.stringify(lamps);
    const fresh = new Map<string, Geometry>();
    for (const [index, { key, isUncertain }] of identities.follow(exported.meshes, frame).entries()) {
      const instance = exported.meshes[index];
      if ('positions' in instance) fresh.set(instance.digest, instance);
      const geometry = (store.firsts.get(instance.digest) ?? fresh.get(instance.digest)) as Geometry;
      const history = histories.get(key) ?? new InstanceHistory(instance, geometry, store);
      histories.set(key, history);
      within(`object "${instance.name}"`, () => history.record(frame, instance, geometry, isUncertain));
    }
  }
  checkTriangleCount([...histories.values()].reduce((sum, { mostTriangles }) => sum + mostTriangles, 0));
  for (const [maker, frame] of identities.renumbered)
    warn(
      `the instances of "${maker}" come or go from frame ${frame} on, and Blender numbers them anew. If all that stay stand still, they are told by their places; else none is followed across that frame. Give their points an id, with a Set ID node, before any is deleted.`,
    );
  if (lampsChange) simplified.push('animated lights');
  for (const { type, name } of lamps) if (type === 'area') simplified.push(`area light "${name}"`);
  const materials = await readMaterials(reader, [...histories.values()], simplified, warn);
  const objects = [...histories.values()].map((history) => {
    const { name, materials: names } = history.first;
    if (history.uvsChange)
      warn(
        `the texture coordinates of "${name}" change from frame to frame. Truth and the built-in renderer keep the first.`,
      );
    const slots = (names.length > 0 ? names : [null]).map((slot) => materials.get(slot));
    const object = within(`object "${name}"`, () =>
      history.finish(
        frameCount,
        scale,
        slots.map((slot) => slot?.source),
      ),
    );
    // A mask is read with its values as saved, which may be those of no frame that is used.
    const own = slots
      .map((slot) => slot?.converted ?? PLAIN_MATERIAL)
      .map((material) => (object.motion.opacityAt ? material : { ...material, mask: undefined }));
    const isRemeshed = !object.polygonOfTriangle;
    if (history.materialsChange || (isRemeshed && (own.length > 1 || own[0].texture)))
      simplified.push(`the materials of "${name}"`);
    return { ...object, materials: isRemeshed ? [{ ...own[0], texture: undefined }] : own };
  });
  const background = opened.world ?? [0.05, 0.05, 0.05];
  return {
    ...{ objects, background, start, frameCount, scale, simplified },
    cameras: convertCameras(cameraFrames, scale),
    lights: [{ type: 'ambient', color: background, intensity: 1 }, ...lamps.map((lamp) => convertLamp(lamp, scale))],
    fps: opened.fps,
    files: [path, ...opened.files],
  };
}
