import type { CameraSpec } from '../camera/spec.js';
import { type FeModel, isFeFile, readFeModel } from '../formats/fe/read-fe-model.js';
import type { ImportedLight, ImportedLighting, ImportedMesh, MeshFile } from '../formats/mesh/imported.js';
import { readMeshFile } from '../formats/mesh/read-mesh-file.js';
import { applyRigid, type Rigid } from '../math/rigid.js';
import { apply3, rotationFromEulerDegrees } from '../math/rotation.js';
import type { Vec3 } from '../math/vector.js';
import { mapElements, patchCoefficients } from '../mesh/element-surface.js';
import { ELEMENTS } from '../mesh/fe/elements.js';
import type { FeMesh } from '../mesh/fe/fe-mesh.js';
import { outerSurface } from '../mesh/fe/outer-surface.js';
import { boxMesh, cylinderMesh, planeMesh, sphereMesh } from '../mesh/shapes.js';
import { boundsOf, deformedNormals, type TriangleMesh, transformMesh } from '../mesh/triangle-mesh.js';
import { InputError, within } from '../support/errors.js';
import { animateMesh } from './animated-mesh.js';
import type { Body, SceneObject, Shape } from './body.js';
import { TessellationSurvey } from './curved-body.js';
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
  const gain = Math.abs(scale[0] * scale[1] * scale[2]) ** (2 / 3);
  return {
    ...light,
    ...('direction' in light && { direction: apply3(pose.rotation, stretched(light.direction)) }),
    ...('position' in light && {
      position: applyRigid(pose, stretched(light.position)),
      intensity: light.intensity * gain,
    }),
  };
}

async function readSources(
  { mesh, shape, displacement, animation }: ObjectSpec,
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

/** A body without its materials, and how its nodes give its shape. */
interface Geometry {
  body: Omit<Body, 'name' | 'materials'>;
  shapeOf(nodes: Float64Array): Shape;
}

function triangleGeometry(mesh: TriangleMesh): Geometry {
  return {
    body: { mesh, nodeCount: mesh.positions.length / 3 },
    shapeOf: (positions) => ({
      positions,
      normals: mesh.normals && deformedNormals(mesh.triangles, mesh.normals, positions),
    }),
  };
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
        motions.push(
          await loadMotion(
            displacement,
            nodesOf(source),
            bounds,
            'model' in source ? source.model : undefined,
            context,
          ),
        );
        if (isWave(displacement) && 'mesh' in source) checkWaveResolution(displacement, bounds, source.mesh, context);
      }
    });
  }

  const nodesAt = async (index: number, step?: number): Promise<Float64Array> => {
    const moved = step === undefined ? undefined : await within('displacement', () => motions[index].read(step));
    return nodesOf(sources[index]).map((value, i) => scale[i % 3] * (value + (moved?.[i] ?? 0)));
  };

  /** Reads every step once, so that a bad one is refused before anything is written. */
  const surveySteps = async (index: number, frames: number, survey?: TessellationSurvey): Promise<void> => {
    const steps = motions[index]?.stepsToSurvey(frames) ?? [undefined];
    for (const [i, step] of steps.entries()) {
      context.signal?.throwIfAborted();
      if (step === undefined && !survey) return;
      const nodes = await nodesAt(index, step);
      survey?.observe(nodes, i > 0 ? (steps[i - 1] ?? 0) + 1 : 0, i === steps.length - 1 ? frames - 1 : (step ?? 0));
    }
  };

  const elementGeometry = async (
    index: number,
    feMesh: FeMesh,
    frames: number,
    cameras: CameraSpec[],
  ): Promise<Geometry> => {
    const surface = outerSurface(feMesh);
    if (surface.faceTypes.length === 0)
      throw new InputError(`mesh: ${spec.mesh} has only points and lines, which have no surface. Mesh its faces.`);
    const nodes = await nodesAt(index);
    const shared = { nodeCount: nodes.length / 3, elements: mapElements(feMesh, surface) };
    if (surface.faceTypes.every((type) => type === ELEMENTS.triangle3.vtkId)) {
      await surveySteps(index, frames);
      return {
        body: { ...shared, mesh: { positions: nodes, triangles: surface.faceNodes } },
        shapeOf: (positions) => ({ positions }),
      };
    }
    const survey = new TessellationSurvey(surface, nodes, poses, cameras);
    await surveySteps(index, frames, survey);
    const { triangles, patches, positionsOf } = survey.tessellate(context.warn);
    const body = { ...shared, patches, mesh: { positions: positionsOf(nodes, patches.rest), triangles } };
    const planeSize = shape?.type === 'plane' && shape.size.map((side, axis) => side * scale[axis]);
    return {
      body: planeSize ? withProjectedUvs(body, planarProjection(planeSize, [0, 0, 0], [1, 0, 0], [0, 1, 0])) : body,
      shapeOf(moved) {
        const coefficients = patchCoefficients(surface, moved);
        return { positions: positionsOf(moved, coefficients), patches: coefficients };
      },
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
          const bare = { name, ...triangleGeometry(mesh).body };
          objects.push({ body: await dressBody(bare, spec.material, imported, context), ...moving });
          continue;
        }
        let geometry: Geometry;
        if ('elements' in source) {
          geometry = await elementGeometry(index, source.elements, frames, cameras);
        } else {
          await surveySteps(index, frames);
          const [x, y, z] = scale;
          geometry = triangleGeometry(
            spec.scale === undefined ? source.mesh : transformMesh(source.mesh, [x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, 0]),
          );
        }
        objects.push({
          body: await dressBody({ name, ...geometry.body }, spec.material, imported, context),
          poses,
          deformation: motions[index] && {
            stepCount,
            shapeAt: async (step) => geometry.shapeOf(await nodesAt(index, step)),
          },
        });
      }
      return objects;
    },
  };
}
