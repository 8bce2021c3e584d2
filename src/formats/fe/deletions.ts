import { InputError } from '../../support/errors.js';
import { formatCount } from '../../support/limits.js';
import { quoted, suggest } from '../../support/suggest.js';
import { Unread } from '../../support/unread.js';
import type { CellField, FeContents } from './fe-contents.js';
import type { DeletionRule, Deletions } from './fe-model.js';

/** One reason for a cell to be gone. NaN, which is the value of a cell that a field leaves out, is never one. */
interface Mark {
  field: CellField;
  deletes(value: number): boolean;
  /** Whether it is a result of the load, and so does not hold for the mesh at rest. */
  isResult: boolean;
}

/** Of VTK's ghost bits: a copy of another piece's cell, a cell that finer ones replace, and a hidden one. */
const UNSEEN_CELL = 1 | 8 | 32;
const HIDDEN_POINT = 2;
const GHOSTS = 'vtkGhostType';
const OLD_GHOSTS = 'vtkGhostLevels';

const ZERO_IS_DELETED =
  /^(is|el|elem|element|cell)?(status|deathstatus|erosionstatus|alive|active|visible|visibility)$/;
const ONE_IS_DELETED =
  /^(is|el|elem|element|cell)?(dead|death|deleted|killed|killedbycriterion|eroded|removed|hidden)$/;
const SPEAKS_OF_DELETION = /death|delet|ero(d|sion)|kill/i;
const MAY_BE_A_FLAG = /status|dead|alive|activ|hidden|visib|blank|ghost|remov|fail|broken|(\b|_)off$/i;

export const mayMarkDeletion = (name: string): boolean => SPEAKS_OF_DELETION.test(name) || MAY_BE_A_FLAG.test(name);

const countOf = (values: Float64Array, test: (value: number) => boolean): number =>
  values.reduce((count, value) => count + +test(value), 0);
const isKnown = (value: number): boolean => !Number.isNaN(value);
const marksAll = (values: Float64Array, deletes: Mark['deletes']): boolean =>
  values.every((value) => deletes(value) || !isKnown(value));

function ghostMarks({ mesh, fields, cellFields, removed, readStep }: FeContents): Mark[] {
  const ofPoints = fields.get(GHOSTS);
  const byPoints: CellField | undefined = ofPoints && {
    ...ofPoints,
    async read(step) {
      const [bits] = (await readStep([GHOSTS], step, 'optional')).values;
      const cells = new Float64Array(mesh.cellTypes.length);
      for (let cell = 0; cell < cells.length; cell++) {
        for (let i = mesh.cellOffsets[cell]; i < mesh.cellOffsets[cell + 1]; i++)
          cells[cell] += bits[mesh.cellNodes[i]] & HIDDEN_POINT;
      }
      return cells;
    },
  };
  const marks = [byPoints, cellFields?.get(OLD_GHOSTS), removed].map((field) => ({
    field,
    deletes: (value: number) => value > 0,
    isResult: field === removed,
  }));
  marks.push({ field: cellFields?.get(GHOSTS), deletes: (bits) => (bits & UNSEEN_CELL) !== 0, isResult: false });
  return marks.filter((mark): mark is Mark => mark.field?.components === 1 && mark.field.stepCount > 0);
}

function markOfRule(path: string, { cellFields }: FeContents, rule: Exclude<DeletionRule, false>): Mark {
  const { above = Infinity, below = -Infinity } = rule;
  const field = cellFields?.get(rule.field);
  if (!field?.stepCount) {
    const names = [...(cellFields?.keys() ?? [])];
    const mend = names.length > 0 ? suggest(rule.field, names) : 'It has none: write one value for each element.';
    throw new InputError(`${path}: there is no field ${quoted(rule.field)} on its cells. ${mend}`);
  }
  if (field.components !== 1)
    throw new InputError(
      `${path}: ${quoted(rule.field)} has ${field.components} components. Name a field that has one.`,
    );
  return { field, deletes: (value) => value > above || value < below, isResult: true };
}

/** The mark that a field's name stands for, if its values bear that out. */
async function markOfName(name: string, field: CellField, warn: (message: string) => void): Promise<Mark | undefined> {
  // Converters of Abaqus databases add where in the element a value was taken.
  const plain = name.toLowerCase().replace(/[^a-z]|centroid$/g, '');
  const isStatus = ZERO_IS_DELETED.test(plain);
  if (!(isStatus || ONE_IS_DELETED.test(plain)) || field.components !== 1) return undefined;
  const deletes = (value: number): boolean => (isStatus ? value <= 0 : value > 0);
  const [first, last] = [await field.read(0), await field.read(field.stepCount - 1)];
  const isOdd = (value: number): boolean => (isStatus ? value > 1 : isKnown(value) && !Number.isInteger(value));
  if (first.some(isOdd) || last.some(isOdd)) return undefined;
  if (first.some(isKnown) && marksAll(first, deletes)) {
    // Either the first step was written before the field was computed, or the solver means the opposite.
    const second = field.stepCount > 1 ? await field.read(1) : first;
    return 2 * countOf(second, deletes) < countOf(second, isKnown) ? { field, deletes, isResult: true } : undefined;
  }
  const gone = countOf(first, deletes);
  if (gone > (field.stepCount > 1 ? 0 : first.length / 2)) {
    warn(
      `the field ${quoted(name)} is taken to delete the elements where it is ${isStatus ? 0 : 'not 0'}, which ${formatCount(gone)} of ` +
        `${formatCount(first.length)} are from the first step on. Confirm or change that with the object's "deleted".`,
    );
  }
  return { field, deletes, isResult: true };
}

/** Whether a field that was not understood could tell some elements from the others. */
async function isSuspect(name: string, stepCount: number, read: CellField['read']): Promise<boolean> {
  if (!mayMarkDeletion(name) || name === GHOSTS || name === OLD_GHOSTS || stepCount === 0) return false;
  const steps = [(await read(0)).filter(isKnown), (await read(stepCount - 1)).filter(isKnown)];
  const usual = steps[0][0] ?? steps[1][0];
  if (steps.every((values) => values.every((value) => value === usual))) return false;
  return SPEAKS_OF_DELETION.test(name) || steps.every((values) => values.every(Number.isInteger));
}

async function guessMarks(contents: FeContents, warn: (message: string) => void): Promise<Mark[]> {
  const marks: Mark[] = [];
  const unread = new Unread(['field', 'fields']).meet(contents.opaqueFields?.filter(mayMarkDeletion) ?? []);
  for (const [name, field] of contents.cellFields ?? []) {
    const mark = field.stepCount > 0 && (await markOfName(name, field, warn));
    if (mark) marks.push(mark);
    else if (await isSuspect(name, field.stepCount, field.read)) unread.meet([name]);
  }
  for (const [name, { stepCount }] of contents.fields) {
    const read = async (step: number) => (await contents.readStep([name], step, 'optional')).values[0];
    if (await isSuspect(name, stepCount, read)) unread.meet([name]);
  }
  unread.report(
    warn,
    'Elements that are marked as deleted there are still drawn, and have truth. Give the object ' +
      '"deleted: { field: NAME, below: 0.5 }" if 0 on a cell deletes it, "above" if 1 does, or "deleted: false" if nothing is.',
  );
  return marks;
}

/** Finds what deletes and hides a model's cells. `times` are those of the steps that will be asked for. */
export async function findDeletions(
  path: string,
  contents: FeContents,
  rule: DeletionRule | undefined,
  times: number[] | undefined,
): Promise<Deletions> {
  const warnings: string[] = [];
  const marks = ghostMarks(contents);
  if (rule) marks.push(markOfRule(path, contents, rule));
  if (rule === undefined) marks.push(...(await guessMarks(contents, (text) => warnings.push(`${path}: ${text}`))));
  if (marks.length === 0) return { warnings };
  const ownStep = ({ times: own, stepCount }: CellField, step: number): number =>
    times && own
      ? own.findLastIndex((time) => time <= times[Math.min(step, times.length - 1)])
      : Math.min(step, stepCount - 1);
  return {
    warnings,
    async read(step) {
      const deleted = new Uint8Array(contents.mesh.cellTypes.length);
      for (const { field, deletes, isResult } of marks) {
        const own = step === undefined && isResult ? -1 : ownStep(field, step ?? 0);
        if (own < 0) continue;
        const values = await field.read(own);
        // Solvers write their first step before they have computed any field.
        if (own === 0 && field.stepCount > 1 && isResult && values.every((value) => value === 0 || !isKnown(value)))
          continue;
        for (let cell = 0; cell < deleted.length; cell++) if (deletes(values[cell])) deleted[cell] = 1;
      }
      return deleted;
    },
  };
}
