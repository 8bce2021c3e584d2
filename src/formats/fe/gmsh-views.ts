import { within } from '../../support/errors.js';
import { checkArrayLength } from '../../support/limits.js';
import type { CellField } from './fe-contents.js';
import { CUT_MEND, readRange } from './file-range.js';
import type { NodeNumbers } from './node-numbers.js';
import { type Scanner, SectionScanner } from './scanner.js';

/** One `$NodeData` or `$ElementData` section: a step of a view, or one partition's share of it. */
interface Section {
  stepNumber: number;
  time: number;
  rows: number;
  start: number;
  end: number;
}

/** Sections in order of their step numbers, with those of one step together. */
function stepsOf(sections: Section[]): Section[][] {
  const steps: Section[][] = [];
  for (const section of sections.toSorted((a, b) => a.stepNumber - b.stepNumber || a.time - b.time)) {
    const last = steps.at(-1);
    if (last?.[0].stepNumber === section.stepNumber && last[0].time === section.time) last.push(section);
    else steps.push([section]);
  }
  return steps;
}

/** Reads the string tags at the start of a section, of which the first is the view's name. */
export function viewNameOf(scanner: Scanner): string {
  const [name = ''] = Array.from({ length: scanner.count() }, () => (scanner.hasMore() ? scanner.line() : ''));
  return name.replace(/^"(.*)"$/, '$1');
}

/** Remembers where a Gmsh file's results at the nodes, or on the elements, are, to read them later. */
export class GmshViews {
  readonly #views = new Map<string, { components: number; sections: Section[] }>();
  #encoding = { isBinary: false, littleEndian: true };

  /** @param recoded The file's bytes, if they differ from those on disk. */
  constructor(
    private readonly path: string,
    private readonly row: 'node' | 'element',
    private readonly recoded?: Buffer,
  ) {}

  /** Reads the tags of the section at which the scanner stands, and which ends at `end`. */
  note(scanner: Scanner, end: number): void {
    const name = viewNameOf(scanner);
    const tags = (): number[] => Array.from({ length: scanner.count() }, () => scanner.number());
    const [[time = 0], [stepNumber, components, rows]] = [tags(), tags()];
    if (rows === undefined)
      scanner.fail(`${scanner.section} needs three integer tags: step, components and ${this.row}s. ${CUT_MEND}`);
    scanner.line();
    const view = this.#views.get(name) ?? { components, sections: [] };
    if (!Number.isInteger(components) || components < 1 || components > 81 || components !== view.components) {
      scanner.fail(`the view "${name}" cannot have ${components} components here. ${CUT_MEND}`);
    }
    if (!Number.isFinite(time + stepNumber))
      scanner.fail(`the view "${name}" has no finite time and step. ${CUT_MEND}`);
    view.sections.push({ stepNumber, time, rows: scanner.checkCount(rows), start: scanner.at, end });
    this.#views.set(name, view);
    this.#encoding = { isBinary: scanner.isBinary, littleEndian: scanner.littleEndian };
  }

  /** A node or element that a step leaves out is NaN. */
  asFields(numbers: NodeNumbers, count: number): Map<string, CellField> {
    return new Map(
      [...this.#views].map(([name, { components, sections }]) => {
        const steps = stepsOf(sections);
        const times = steps.map(([{ time }]) => time);
        const isTimed = times.every((time, step) => step === 0 || time > times[step - 1]);
        const read = (step: number): Float64Array => {
          within(this.path, () => checkArrayLength(count * components));
          const values = new Float64Array(count * components).fill(Number.NaN);
          for (const section of steps[step])
            this.#fill(values, components, numbers, section, `step ${step} of the view "${name}"`);
          return values;
        };
        return [name, { components, stepCount: steps.length, times: isTimed ? times : undefined, read }];
      }),
    );
  }

  #fill(
    values: Float64Array,
    components: number,
    numbers: NodeNumbers,
    { rows, start, end }: Section,
    section: string,
  ): void {
    const bytes = this.recoded?.subarray(start, end) ?? readRange(this.path, start, end - start);
    const scanner = Object.assign(new SectionScanner(bytes, this.path, 0), this.#encoding, { section });
    for (let row = 0; row < rows; row++) {
      const id = scanner.value('i4');
      const index = numbers.indexOf(id);
      if (index < 0) scanner.fail(`${section} has ${this.row} ${id}, which the mesh lacks. Write it on this mesh.`);
      for (let i = 0; i < components; i++) values[index * components + i] = scanner.value('f8');
    }
    if (scanner.hasMore()) scanner.fail(`${section} holds more than its ${rows} ${this.row}s. Mend the count.`);
  }
}
