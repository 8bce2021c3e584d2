import type { CameraSpec } from '../camera/spec.js';
import { type FeModel, isFeFile, readFeModel } from '../formats/fe/read-fe-model.js';
import type { ImportedLight, ImportedLighting, ImportedMesh, MeshFile } from '../formats/mesh/imported.js';
import { readMeshFile } from '../formats/mesh/read-mesh-file.js';
import { power } from '../math/power.js';
import { applyRigid, type Rigid } from '../math/rigid.js';
import { apply3, rotationFromEulerDegrees } from '../math/rotation.js';
import type { Vec3 } from '../math/vector.js';
import type { FeMesh } from '../mesh/fe/fe-mesh.js';
import { boxMesh, cylinderMesh, planeMesh, sphereMesh } from '../mesh/shapes.js';
import { boundsOf, deformedNormals, type TriangleMesh, transformMesh } from '../mesh/triangle-mesh.js';
import { InputError, type Warn, within } from '../support/errors.js';
import { animateMesh } from './animated-mesh.js';
import type { Body, SceneObject } from './body.js';
import { elementGeometry, type Geometry } from './element-body.js';
import { isWave, planeForWave } from './formula-fields.js';
import { addFiles, type LoadContext, resolveInput } from './load-context.js';
import { checkWaveResolution, loadMotion, type NodalMotion } from './load-displacement.js';
import { dressBody, planarProjection, withProjectedUvs } from './load-material.js';
import type { ObjectSpec, Placement, ShapeSpec } from './object-schema.js';

/** One mesh of an object, as its file or shape gives it: triangles, or finite elements. */
type Source = ImportedMesh | { elements: FeMesh; model?: FeModel };

/** An object whose files are open. How finely it is tessellated depends on the whole scene, so that is a second step. */
export interface OpenObject {
  /** How many frames it has motion for. */
  frameCount: number;
  /** Its file's own, in the world, and what to say if they are used. */
  lights?: ImportedLight[];
  lightWarnings?: string[];
  /** One for each mesh instance. `claimName` makes an imported name safe and unique. */
  build(frames: number, cameras: CameraSpec[], claimName: (name: string) => string): Promise<SceneObject[]>;
}

export const rigidFromPlacement = ({ position = [0, 0, 0], rotation = [0, 0, 0] }: Placement): Rigid => ({
  rotation: rotationFromEulerDegrees(rotation),
  translation: position,
});

function shapeMesh(shape: ShapeSpec): TriangleMesh {
  switch (shape.type) {
    case 'plane':
      return planeMesh(shape.size, shape.divisions ?? [1, 1]);
    case 'box':
      return boxMesh(shape.size, shape.divisions);
    case 'sphere':
      return sphereMesh(shape.radius, shape.divisions);
    case 'cylinder':
      return cylinderMesh(shape.radius, shape.height, shape.divisions, shape.caps);
  }
}

/** A frame holds every step that its exposure and its flow reach. */
const STEPS_PAST_THE_END = 66;

function placeLight(light: ImportedLight, scale: Vec3, pose: Rigid): ImportedLight {
  const stretched = (vector: Vec3): number[] => vector.map((value, axis) => value * scale[axis]);
  // A lamp that is scaled with its model lights it as before.
  const gain = power(Math.abs(scale[0] * scale[1] * scale[2]), 2 / 3);
  return {
    ...light,
    ...('direction' in light && { direction: apply3(pose.rotation, stretched(light.direction)) }),
    ...('position' in light && {
      position: applyRigid(pose, stretched(light.position)),
      intensity: light.intensity * gain,
    }),
  };
}

/** VTK files can hold colours and texture coordinates, which are to us fields like any other. */
function warnOfPaint({ fieldNames }: FeModel, material: ObjectSpec['material'], warn: Warn): void {
  const colors = material ? undefined : fieldNames.find((name) => /^(rgba?|colou?rs?)$/i.test(name));
  if (colors) warn(`its field ${colors} is not taken as a colour. Save the mesh as PLY, or give it a material.`);
  const uvs = fieldNames.find((name) => /tcoord|texture.?coord|^uv$/i.test(name));
  if (uvs && material?.texture && !material.project)
    warn(
      `its field ${uvs} does not place the texture, which is projected flat. Save the mesh as PLY, or use "project".`,
    );
}

async function readSources(
  { mesh, shape, displacement, animation, material }: ObjectSpec,
  context: LoadContext,
): Promise<{ sources: Source[]; lighting?: ImportedLighting }> {
  if (shape?.type === 'plane' && !shape.divisions && isWave(displacement))
    return { sources: [{ elements: planeForWave(shape.size, displacement) }] };
  if (shape) return { sources: [{ mesh: within('shape', () => shapeMesh(shape)), materials: [] }] };
  return within('mesh', async () => {
    const path = resolveInput(context, mesh as string);
    if (isFeFile(path)) {
      const model = await context.cache.get(
        `elements ${path}`,
        () => readFeModel(path),
        ({ files }) => files,
      );
      addFiles(context, model.files);
      for (const warning of model.warnings) context.warn(warning);
      warnOfPaint(model, material, context.warn);
      return { sources: [{ elements: model.mesh, model }] };
    }
    const read = async (): Promise<MeshFile & { warnings: string[] }> => {
      const warnings: string[] = [];
      const options = {
        unitsPerMetre: context.units === 'mm' ? 1000 : 1,
        fps: context.fps,
        animation,
        warn: (message: string) => warnings.push(message),
      };
      return { ...(await readMeshFile(path, options)), warnings };
    };
    const key = `mesh ${JSON.stringify([context.units, context.fps, animation, path])}`;
    const file = await context.cache.get(key, read, ({ files }) => files);
    for (const warning of file.warnings) context.warn(warning);
    addFiles(context, file.files);
    return { sources: file.meshes, lighting: file.lighting };
  });
}

const nodesOf = (source: Source): Float64Array =>
  'elements' in source ? source.elements.nodes : source.mesh.positions;

function triangleGeometry(mesh: TriangleMesh, nodesAt: (step: number) => Promise<Float64Array>): Geometry {
  return {
    body: { mesh, nodeCount: mesh.positions.length / 3 },
    async shapeAt(step) {
      const positions = await nodesAt(step);
      return { positions, normals: mesh.normals && deformedNormals(mesh.triangles, mesh.normals, positions) };
    },
  };
}

/** Paints only the faces of frame 0. Dots on faces that a crack opens later would show where it will run. */
async function dressIntact(
  { body, shapeAt }: Geometry,
  dress: (body: Geometry['body']) => Promise<Body>,
): Promise<Body> {
  const absent = body.elements?.facesChange ? (await shapeAt(0)).absent : undefined;
  if (!absent?.includes(0)) return dress(body);
  const { triangles } = body.mesh;
  const intact = triangles.filter((_, corner) => !absent[Math.floor(corner / 3)]);
  const { mesh, ...dressed } = await dress({ ...body, mesh: { ...body.mesh, triangles: intact } });
  return { ...dressed, mesh: { ...mesh, triangles, uvs: mesh.uvs && { ...mesh.uvs, indices: triangles } } };
}

export async function openObject(spec: ObjectSpec, context: LoadContext): Promise<OpenObject> {
  const { sources, lighting } = await readSources(spec, context);
  const animationLength = sources.reduce(
    (most, source) => Math.max(most, ('mesh' in source && source.motion?.frameCount) || 1),
    1,
  );
  const poses = (Array.isArray(spec.poses) ? spec.poses : [spec]).map(rigidFromPlacement);
  const scale: Vec3 = Array.isArray(spec.scale) ? spec.scale : [spec.scale ?? 1, spec.scale ?? 1, spec.scale ?? 1];
  const { displacement, shape } = spec;
  const model = 'model' in sources[0] ? sources[0].model : undefined;
  const results = model && { model, rule: spec.deleted };
  if (spec.deleted && !model)
    throw new InputError('deleted: only a finite-element mesh has elements to delete. Remove it.');
  const motions: NodalMotion[] = [];
  if (displacement) {
    await within('displacement', async () => {
      if (animationLength > 1)
        throw new InputError(
          `${spec.mesh} has an animation of its own. Add "animation: false" to displace its rest pose.`,
        );
      if (sources.length > 1 && 'file' in displacement) {
        throw new InputError(
          `a file of nodal values needs one mesh, but ${spec.mesh} holds ${sources.length}. Join them, or list them one by one.`,
        );
      }
      const bounds = boundsOf(
        Float64Array.from(sources.flatMap((source) => Object.values(boundsOf(nodesOf(source))).flat())),
      );
      for (const source of sources) {
        motions.push(await loadMotion(displacement, nodesOf(source), bounds, results, context));
        if (isWave(displacement) && 'mesh' in source) checkWaveResolution(displacement, bounds, source.mesh, context);
      }
    });
  }

  const field = displacement && 'field' in displacement ? displacement.field : undefined;
  const deletions = await within('deleted', () => results?.model.deletions(results.rule, field));
  for (const warning of deletions?.warnings ?? []) context.warn(warning);

  const geometryOf = async (index: number, frames: number, cameras: CameraSpec[]): Promise<Geometry> => {
    const source = sources[index];
    const motion: NodalMotion | undefined = motions[index];
    const placed = (moved?: Float64Array): Float64Array =>
      nodesOf(source).map((value, i) => scale[i % 3] * (value + (moved?.[i] ?? 0)));
    const nodesAt = async (step: number): Promise<Float64Array> =>
      placed(await within('displacement', () => motion?.read(step)));
    const surveyed = motion?.stepsToSurvey(frames) ?? [0];
    if ('mesh' in source) {
      // Every step is read once, so that a bad one is refused before anything is written.
      for (const step of motion ? surveyed : []) {
        context.signal?.throwIfAborted();
        await nodesAt(step);
      }
      const [x, y, z] = scale;
      const stretch = [x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, 0];
      return triangleGeometry(spec.scale === undefined ? source.mesh : transformMesh(source.mesh, stretch), nodesAt);
    }
    const read = deletions?.read;
    const deletedAt = read && ((step: number) => within('mesh', () => read(motion ? motion.storedStep(step) : 0)));
    const history = { restNodes: placed(), surveyed, nodesAt, deletedAt };
    const geometry = await elementGeometry(source.elements, history, { frames, poses, cameras }, context);
    if (shape?.type !== 'plane') return geometry;
    const size = shape.size.map((side, axis) => side * scale[axis]);
    return {
      ...geometry,
      body: withProjectedUvs(geometry.body, planarProjection(size, [0, 0, 0], [1, 0, 0], [0, 1, 0])),
    };
  };

  const stepCount = motions[0]?.stepCount ?? 1;
  return {
    lights: lighting?.lights.map((light) => placeLight(light, scale, poses[0])),
    lightWarnings: lighting?.warnings,
    frameCount: Math.max(poses.length, animationLength, Number.isFinite(stepCount) ? stepCount : 2),
    async build(frames, cameras, claimName) {
      const objects: SceneObject[] = [];
      for (const [index, source] of sources.entries()) {
        const imported: Pick<ImportedMesh, 'name' | 'materials' | 'motion'> =
          'mesh' in source ? source : { materials: [] };
        const name = sources.length === 1 ? spec.name : claimName(`${spec.name}-${imported.name ?? index}`);
        if (imported.motion) {
          const {
            mesh,
            stretch: _stretch,
            ...moving
          } = animateMesh(imported.motion, frames + STEPS_PAST_THE_END, scale, poses);
          const bare = { name, mesh, nodeCount: mesh.positions.length / 3 };
          objects.push({ body: await dressBody(bare, spec.material, imported, context), ...moving });
          continue;
        }
        const geometry = await geometryOf(index, frames, cameras);
        objects.push({
          body: await dressIntact(geometry, (body) => dressBody({ name, ...body }, spec.material, imported, context)),
          poses,
          deformation: motions[index] || geometry.hasDeletions ? { stepCount, shapeAt: geometry.shapeAt } : undefined,
        });
      }
      return objects;
    },
  };
}
