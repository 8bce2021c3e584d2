import { orphanNodes } from '../../mesh/fe/changing-surface.js';
import { InputError, within } from '../../support/errors.js';
import { checkFrameCount } from '../../support/limits.js';
import { codePageHint } from '../../support/names.js';
import { nearest, suggest } from '../../support/suggest.js';
import { interleave, padToThree } from './binary-numbers.js';
import { groupByStem, stemOf } from './component-names.js';
import { findDeletions } from './deletions.js';
import type { FeContents, FieldShape, StoredStep } from './fe-contents.js';
import type { DeletionRule, Deletions, FeModel, NodalSeries } from './fe-model.js';
import { describeNode } from './node-numbers.js';

export function checkStep(file: string, step: number, stepCount: number): void {
  if (Number.isInteger(step) && step >= 0 && step < stepCount) return;
  throw new InputError(`${file}: there is no step ${step}. Choose one from 0 to ${stepCount - 1}.`);
}

/** Refuses a displacement (N×3) with a value that is not finite, unless its node has 1 in `exempt`. */
export function checkFinite(
  values: Float64Array,
  file: string,
  step: number,
  nodeIds?: Float64Array,
  exempt?: Uint8Array,
  mend = 'Give every node a finite value, or leave out the steps that did not converge.',
): void {
  for (let i = 0; i < values.length; i++) {
    if (Number.isFinite(values[i]) || exempt?.[Math.floor(i / 3)]) continue;
    throw new InputError(
      `${file}: in step ${step}, the ${'xyz'[i % 3]} displacement of ${describeNode(Math.floor(i / 3), nodeIds)} ` +
        `is ${values[i]}. ${mend}`,
    );
  }
}

/** A series may store moved coordinates. Adding displacements to the first step's is right only if it gives those. */
function checkStoredNodes({ mesh }: FeContents, { file, nodes }: StoredStep, moves: Float64Array, step: number): void {
  if (!nodes) return;
  // Coordinates are often text of six digits, or float32.
  const tolerance = 2e-5 * nodes.reduce((largest, x) => Math.max(largest, Math.abs(x)), 0);
  if (nodes.every((x, i) => Math.abs(x - mesh.nodes[i]) <= tolerance)) return;
  const wrong = nodes.findIndex((x, i) => Math.abs(x - mesh.nodes[i] - moves[i]) > tolerance);
  if (wrong < 0) return;
  throw new InputError(
    `${file}: in step ${step}, ${describeNode(Math.floor(wrong / 3))} is neither where the first step has it, nor ` +
      'there plus its displacement. Write every step on the undeformed mesh.',
  );
}

function storedNames(
  path: string,
  { fields, cellFields }: FeContents,
  wanted: string,
  isDisplacement: boolean,
): string[] {
  const components = fields.get(wanted)?.components;
  if (components !== undefined && (!isDisplacement || components === 2 || components === 3)) return [wanted];
  const names = [...fields.keys()];
  const groups = groupByStem(names.filter((name) => fields.get(name)?.components === 1));
  const group = groups.get(stemOf(wanted));
  if (group) return group;
  if (components === undefined && cellFields?.has(wanted)) {
    throw new InputError(
      `${path}: "${wanted}" is a field on the cells. Write it at the nodes, as ParaView's Cell Data to Point Data does.`,
    );
  }
  if (names.length === 0) {
    throw new InputError(
      `${path}: there is no field "${wanted}": the file holds no nodal fields. ` +
        'Write the results to it at the nodes, or give displacements in CSV or NPY files.',
    );
  }
  const vectors = [...names.filter((name) => [2, 3].includes(fields.get(name)?.components ?? 0)), ...groups.keys()];
  const fault =
    components === undefined
      ? `there is no nodal field "${wanted}".`
      : `"${wanted}" has ${components} component${components === 1 ? '' : 's'}, and a displacement needs 2 or 3.`;
  if (!isDisplacement) throw new InputError(`${path}: ${fault} ${suggest(wanted, names)}`);
  const guess = nearest(wanted, vectors);
  const hint = guess === undefined ? '' : ` Did you mean "${guess}"?`;
  const choices = vectors.length > 0 ? `Vectors: ${vectors.slice(0, 40).join(', ')}.` : 'None is a vector.';
  throw new InputError(
    `${path}: ${fault}${hint} Nodal fields: ${names.slice(0, 200).join(', ')}. ${choices}${codePageHint(names.join())}`,
  );
}

/** With `deletions` it is a displacement. */
function seriesOf(
  path: string,
  contents: FeContents,
  wanted: string,
  deletions?: () => Promise<Deletions>,
): NodalSeries {
  const isDisplacement = deletions !== undefined;
  const names = storedNames(path, contents, wanted, isDisplacement);
  const shapes = names.map((name) => contents.fields.get(name) as FieldShape);
  const { stepCount } = shapes[0];
  const components = names.length * shapes[0].components;
  if (stepCount === 0 || shapes.some((shape) => shape.stepCount !== stepCount)) {
    const counts = names.map((name, i) => `"${name}" has ${shapes[i].stepCount}`).join(', ');
    throw new InputError(`${path}: of steps, ${counts}. Write the results again, with every component in each step.`);
  }
  within(path, () => checkFrameCount(stepCount));
  return {
    stepCount,
    components: isDisplacement ? 3 : components,
    files: contents.files,
    async read(step) {
      checkStep(path, step, stepCount);
      if (isDisplacement && step === 0 && shapes[0].startsBare) return new Float64Array(contents.mesh.nodes.length);
      const stored = await contents.readStep(names, step);
      const values = interleave(stored.values);
      if (values.length !== (contents.mesh.nodes.length / 3) * components) {
        throw new InputError(
          `${stored.file}: in step ${step}, "${wanted}" has ${values.length} values, which is not ${components} for ` +
            `each of the mesh's ${contents.mesh.nodes.length / 3} nodes. Write every step on the same mesh.`,
        );
      }
      if (!isDisplacement) return values;
      const moves = padToThree(values, components);
      if (!moves.every(Number.isFinite)) {
        const deleted = await (await deletions()).read?.(step);
        const exempt = deleted && orphanNodes(contents.mesh, deleted);
        checkFinite(moves, stored.file, step, contents.nodeIds, exempt, contents.missingMend);
      }
      checkStoredNodes(contents, stored, moves, step);
      return moves;
    },
  };
}

/** The steps of a file whose fields need not all have the same. */
function allTimes({ fields, cellFields, removed }: FeContents): number[] | undefined {
  const times = [...fields.values(), ...(cellFields?.values() ?? []), removed].flatMap((field) => field?.times ?? []);
  return times.length > 0 ? [...new Set(times)].sort((a, b) => a - b) : undefined;
}

export function modelOf(path: string, contents: FeContents, warnings: string[]): FeModel {
  const { mesh, nodeIds, files, fields } = contents;
  const deletions = async (rule?: DeletionRule, field?: string): Promise<Deletions> => {
    const times =
      field === undefined ? allTimes(contents) : fields.get(storedNames(path, contents, field, false)[0])?.times;
    return findDeletions(path, contents, rule, times);
  };
  return {
    mesh,
    ...(nodeIds && { nodeIds }),
    fieldNames: [...fields.keys()],
    files,
    warnings,
    deletions,
    displacement(field: string, rule?: DeletionRule) {
      let found: Promise<Deletions> | undefined;
      return seriesOf(path, contents, field, () => {
        found ??= deletions(rule, field);
        return found;
      });
    },
    field: (name) => seriesOf(path, contents, name),
  };
}
