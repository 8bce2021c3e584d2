import { readDisplacementFiles } from '../formats/fe/nodal-files.js';
import type { FeModel } from '../formats/fe/read-fe-model.js';
import { add, norm, scaled, subtract, vec3At } from '../math/vector.js';
import type { Bounds, TriangleMesh } from '../mesh/triangle-mesh.js';
import { InputError } from '../support/errors.js';
import { displacementsAt, formulaField, isFormula, type WaveSpec } from './formula-fields.js';
import { addFiles, type LoadContext, resolveInput } from './load-context.js';
import type { DisplacementSpec } from './object-schema.js';

/** Displacements of a mesh's nodes, in its own coordinates. */
export interface NodalMotion {
  /** Infinity for a field that grows for ever. */
  stepCount: number;
  read(step: number): Promise<Float64Array>;
  /** Of the first `frames` steps, those that must be read to check the input and to find the largest deformation. */
  stepsToSurvey(frames: number): number[];
}

export async function loadMotion(
  spec: DisplacementSpec,
  nodes: Float64Array,
  bounds: Bounds,
  model: FeModel | undefined,
  context: LoadContext,
): Promise<NodalMotion> {
  if (isFormula(spec)) {
    const { factors } = spec;
    return {
      stepCount: factors?.length ?? Infinity,
      read: async (step) => displacementsAt(formulaField(spec, bounds, spec.scale * (factors?.[step] ?? step)), nodes),
      stepsToSurvey(frames) {
        const shown = factors?.slice(0, frames).map(Math.abs);
        return [0, shown ? shown.reduce((best, factor, step) => (factor > shown[best] ? step : best), 0) : frames - 1];
      },
    };
  }
  if (spec.field !== undefined && !model) {
    throw new InputError(
      `field "${spec.field}" needs a mesh with results, such as .vtu, .pvd, .vtk, .msh or .e. For this one, give a CSV or NPY file as "file".`,
    );
  }
  const paths = [spec.file ?? []].flat().map((file) => resolveInput(context, file));
  const series =
    model && spec.field
      ? model.displacement(spec.field)
      : await readDisplacementFiles(paths, { nodeCount: nodes.length / 3, nodeIds: model?.nodeIds });
  addFiles(context, series.files);
  return {
    stepCount: series.stepCount,
    read: async (step) => (await series.read(step)).map((value) => value * spec.scale),
    stepsToSurvey: (frames) => Array.from({ length: Math.min(frames + 1, series.stepCount) }, (_, step) => step),
  };
}

/** Warns if straight edges between a mesh's nodes cut the crests off a wave. */
export function checkWaveResolution(
  spec: WaveSpec,
  bounds: Bounds,
  { positions, triangles }: TriangleMesh,
  context: LoadContext,
): void {
  const field = formulaField(spec, bounds, 1);
  const stride = 3 * Math.ceil(triangles.length / 30_000);
  let worst = 0;
  for (let i = 0; i < triangles.length; i += stride) {
    for (let side = 0; side < 3; side++) {
      const [a, b] = [vec3At(positions, triangles[i + side]), vec3At(positions, triangles[i + ((side + 1) % 3)])];
      // An irrational fraction, so that an edge of whole wavelengths cannot hide its error.
      const between = (from: number[], to: number[]) => add(from, scaled(subtract(to, from), Math.SQRT2 - 1));
      worst = Math.max(worst, norm(subtract(field(between(a, b)), between(field(a), field(b)))) / norm(spec.amplitude));
    }
  }
  if (worst <= 0.01) return;
  context.warn(
    `the mesh is too coarse for its ${spec.type} field: between nodes it departs from the formula by up to ${Math.round(100 * worst)} % of the ` +
      'amplitude. Images and truth agree with each other, but not with the formula. Use a finer mesh; a plane without divisions refines itself.',
  );
}
