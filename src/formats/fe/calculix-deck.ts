import { existsSync } from 'node:fs';
import { InputError, type Warn } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { kindOfAbaqusType } from './abaqus-elements.js';
import { AbaqusLines, type Keyword } from './abaqus-lines.js';

/** The element numbers from the first to the second, in steps of the third. */
type Range = [number, number, number];
type Members = (Range | string)[];

interface ModelChange {
  /** Counted from 1. */
  step: number;
  removes: boolean;
  members: Members;
}

interface Deck {
  sets: Map<string, Members>;
  changes: ModelChange[];
  elementIds: number[];
  hasLocalOutput: boolean;
}

const memberOf = (field: string): Range | string => (/^\d+$/.test(field) ? [+field, +field, 1] : field.toUpperCase());

function scanDeck(lines: AbaqusLines): Deck {
  const deck: Deck = { sets: new Map(), changes: [], elementIds: [], hasLocalOutput: false };
  let step = 0;
  let hasTransform = false;
  const start = ({ name, parameters }: Keyword): ((fields: string[]) => void) | undefined => {
    const parameter = (key: string): string => parameters.get(key)?.toUpperCase() ?? '';
    if (name === 'STEP') step++;
    if (name === 'TRANSFORM') hasTransform = true;
    if (/^NODE(FILE|OUTPUT)$/.test(name) && parameter('GLOBAL') === 'NO') deck.hasLocalOutput = hasTransform;
    if (name === 'MODELCHANGE' && parameter('TYPE') === 'ELEMENT') {
      const members: Members = [];
      deck.changes.push({ step, removes: parameters.has('REMOVE'), members });
      return (fields) => members.push(...fields.map(memberOf));
    }
    if (name !== 'ELSET' && name !== 'ELEMENT') return undefined;
    const members = deck.sets.get(parameter('ELSET')) ?? [];
    deck.sets.set(parameter('ELSET'), members);
    if (parameters.has('GENERATE')) return ([from, to, stride]) => members.push([+from, +to, +stride || 1]);
    if (name === 'ELSET') return (fields) => members.push(...fields.map(memberOf));
    const width = 1 + (kindOfAbaqusType(parameter('TYPE'))?.order.length ?? 0);
    let listed = width;
    return (fields) => {
      if (listed >= width) {
        members.push(memberOf(fields[0]));
        deck.elementIds.push(Number(fields[0]));
      }
      listed = (listed >= width ? 0 : listed) + fields.length;
    };
  };
  let take: ReturnType<typeof start>;
  for (const line of lines.read()) {
    if (typeof line !== 'string') take = start(line);
    else if (/[^,\s]/.test(line))
      take?.(
        line
          .split(',', 100)
          .map((field) => field.trim())
          .filter(Boolean),
      );
  }
  return deck;
}

/** The cells that a change names, through sets within sets. */
function cellsOf({ sets }: Deck, { members }: ModelChange, elementIds: Float64Array | number[]): number[] {
  const [singles, ranges, lists] = [new Set<number>(), [] as Range[], new Set([members])];
  for (const list of lists) {
    for (const member of list) {
      if (typeof member !== 'string') member[0] === member[1] ? singles.add(member[0]) : ranges.push(member);
      else if (sets.has(member)) lists.add(sets.get(member) as Members);
      else throw new InputError(`*MODEL CHANGE names the set ${quoted(member)}, which no *ELSET defines.`);
    }
  }
  const isInRange = (id: number): boolean =>
    ranges.some(([from, to, stride]) => id >= from && id <= to && (id - from) % stride === 0);
  return [...elementIds.keys()].filter((cell) => singles.has(elementIds[cell]) || isInRange(elementIds[cell]));
}

/**
 * A result file does not say which elements a step has removed, so that is read from the job's deck beside it.
 * `removedIn` gives 1 for each of `elementIds` that is out of the model in a step, and is absent if none ever is.
 * `addsOthers` is set if a step adds elements that the results lack, since CalculiX writes only the first step's mesh.
 */
export function readModelChanges(
  resultPath: string,
  elementIds: Float64Array,
  warn: Warn,
): { files: string[]; addsOthers: boolean; removedIn?(step: number): Float64Array } | undefined {
  const path = ['inp', 'INP'].map((extension) => resultPath.replace(/frd$/i, extension)).find(existsSync);
  if (!path) return undefined;
  const lines = new AbaqusLines(path);
  try {
    const deck = scanDeck(lines);
    if (deck.hasLocalOutput)
      warn(
        'its deck asks for displacements in the axes of *TRANSFORM, and they are taken as x, y, z. Remove GLOBAL=NO.',
      );
    const changes = deck.changes.map((change) => ({ ...change, cells: cellsOf(deck, change, elementIds) }));
    const addsOthers = changes.some(
      (change) => !change.removes && cellsOf(deck, change, deck.elementIds).length > change.cells.length,
    );
    const removedIn = (step: number): Float64Array => {
      const removed = new Float64Array(elementIds.length);
      for (const change of changes)
        for (const cell of change.step <= step ? change.cells : []) removed[cell] = +change.removes;
      return removed;
    };
    return { files: lines.files, addsOthers, ...(changes.length > 0 && { removedIn }) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`its deck is not read, so elements that *MODEL CHANGE removes may still be drawn: ${error.message}`);
    return undefined;
  }
}
