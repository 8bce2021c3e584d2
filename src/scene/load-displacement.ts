import type { DeletionRule, FeModel, NodalSeries } from '../formats/fe/fe-model.js';
import { readDisplacementFiles } from '../formats/fe/nodal-files.js';
import { add, norm, scaled, subtract, vec3At } from '../math/vector.js';
import { type Bounds, boundsDiagonal, type TriangleMesh } from '../mesh/triangle-mesh.js';
import { InputError, type Warn } from '../support/errors.js';
import { displacementsAt, type FormulaSpec, formulaField, isFormula, type WaveSpec } from './formula-fields.js';
import { addFiles, type LoadContext, resolveInput } from './load-context.js';
import type { DisplacementSpec } from './object-schema.js';

type NodalSpec = Exclude<DisplacementSpec, FormulaSpec>;

/** Displacements of a mesh's nodes, in its own coordinates. */
export interface NodalMotion {
  /** Infinity for a field that grows for ever. */
  stepCount: number;
  read(step: number): Promise<Float64Array>;
  /** The step of the mesh's file that a step shows; undefined for the mesh before any load. */
  storedStep(step: number): number | undefined;
  /** Of the first `frames` steps, those that must be read to check the input and to find the largest deformation. */
  stepsToSurvey(frames: number): number[];
}

/** A finite-element file, and how the scene reads the deletion of its elements. */
export interface Results {
  model: FeModel;
  rule?: DeletionRule;
}

/** A first step that moves no node by more than this fraction of the mesh's size is undeformed. */
const AT_REST = 1e-9;

function formulaMotion(spec: FormulaSpec, nodes: Float64Array, bounds: Bounds): NodalMotion {
  const { factors } = spec;
  return {
    stepCount: factors?.length ?? Infinity,
    read: async (step) => displacementsAt(formulaField(spec, bounds, spec.scale * (factors?.[step] ?? step)), nodes),
    storedStep: () => 0,
    stepsToSurvey(frames) {
      const shown = factors?.slice(0, frames).map(Math.abs);
      return [0, shown ? shown.reduce((best, factor, step) => (factor > shown[best] ? step : best), 0) : frames - 1];
    },
  };
}

/** The nodes of deleted elements may have no value. They stay where the step before has them, for its exposure's sake. */
async function finiteStep(series: NodalSeries, step: number): Promise<Float64Array> {
  const moves = await series.read(step);
  if (moves.every(Number.isFinite)) return moves;
  const before = step > 0 ? await series.read(step - 1) : undefined;
  return moves.map((value, i) => [value, before?.[i]].find(Number.isFinite) ?? 0);
}

async function warnOfReference(spec: NodalSpec, series: NodalSeries, bounds: Bounds, warn: Warn): Promise<void> {
  const { stepCount } = series;
  if (spec.factors && stepCount > 1 && spec.factors.length !== stepCount) {
    warn(
      `displacement.factors has ${spec.factors.length} entries, and the result ${stepCount} steps. Frame k is factor k ` +
        'times step k, and the last step is held. Give one factor for each step.',
    );
  }
  if (spec.factors || spec.startAtRest !== undefined) return;
  const largest = (await finiteStep(series, 0)).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (largest * Math.abs(spec.scale) <= AT_REST * boundsDiagonal(bounds)) {
    if (stepCount === 1 && spec.field)
      warn(
        'its result has only an undeformed step, so nothing moves. If later steps are in other files, list all in a .pvd file.',
      );
    return;
  }
  warn(
    `its result has no undeformed step: ${stepCount > 1 ? 'the first' : 'its only one'} is already displaced by up to ${+largest.toPrecision(3)}, ` +
      (stepCount > 1
        ? 'and track, displacement and strain count from there. Add "startAtRest: true" to its displacement to put the undeformed mesh first, or false to keep it so.'
        : 'so there is no reference image and no motion. Add "factors: [0, 1]" to its displacement for an undeformed and a loaded frame.'),
  );
}

export async function loadMotion(
  spec: DisplacementSpec,
  nodes: Float64Array,
  bounds: Bounds,
  results: Results | undefined,
  context: LoadContext,
): Promise<NodalMotion> {
  if (isFormula(spec)) return formulaMotion(spec, nodes, bounds);
  if (spec.field !== undefined && !results) {
    throw new InputError(
      `field "${spec.field}" needs a mesh with results, such as .vtu, .pvd, .xdmf, .frd, .msh or .e. For this one, give a CSV or NPY file as "file".`,
    );
  }
  const paths = [spec.file ?? []].flat().map((file) => resolveInput(context, file));
  const series =
    results && spec.field
      ? results.model.displacement(spec.field, results.rule)
      : await readDisplacementFiles(paths, { nodeCount: nodes.length / 3, nodeIds: results?.model.nodeIds });
  addFiles(context, series.files);
  await warnOfReference(spec, series, bounds, context.warn);
  const { factors } = spec;
  const lead = spec.startAtRest ? 1 : 0;
  const stepCount = factors?.length ?? lead + series.stepCount;
  // A single step is the loaded state, which the frames before the first load do not show.
  const framesAtRest = factors && series.stepCount === 1 ? [...factors, 1].findIndex(Boolean) : lead;
  const storedStep = (step: number): number | undefined =>
    step < framesAtRest ? undefined : Math.min(step - lead, series.stepCount - 1);
  return {
    stepCount,
    storedStep,
    async read(step) {
      const stored = storedStep(step);
      const factor = spec.scale * (factors?.[step] ?? 1);
      if (stored === undefined) return new Float64Array(nodes.length);
      return (await finiteStep(series, stored)).map((value) => value * factor);
    },
    stepsToSurvey: (frames) => Array.from({ length: Math.min(frames + 1, stepCount) }, (_, step) => step),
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
