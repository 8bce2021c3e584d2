import { within } from '../../support/errors.js';
import { checkArrayLength } from '../../support/limits.js';
import { CUT_MEND, readRange } from './file-range.js';
import type { FeContents } from './nodal-fields.js';
import type { NodeNumbers } from './node-numbers.js';
import { Scanner } from './scanner.js';

/** One `$NodeData` section: a step of a view, or one partition's share of it. */
interface Section {
  stepNumber: number;
  time: number;
  rows: number;
  start: number;
  end: number;
}

/** Reads a part of a file, and so cannot count its lines. */
class SectionScanner extends Scanner {
  protected override place(): string {
    return this.path;
  }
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

/** Remembers where a Gmsh file's nodal results are, to read them later. */
export class GmshViews {
  readonly #views = new Map<string, { components: number; sections: Section[] }>();
  #encoding = { isBinary: false, littleEndian: true };

  /** @param recoded The file's bytes, if they differ from those on disk. */
  constructor(
    private readonly path: string,
    private readonly recoded?: Buffer,
  ) {}

  /** Reads the tags of the section at which the scanner stands, and which ends at `end`. */
  note(scanner: Scanner, end: number): void {
    const strings = Array.from({ length: scanner.count() }, () => (scanner.hasMore() ? scanner.line() : ''));
    const tags = (): number[] => Array.from({ length: scanner.count() }, () => scanner.number());
    const [[time = 0], [stepNumber, components, rows]] = [tags(), tags()];
    if (rows === undefined) scanner.fail(`$NodeData needs three integer tags: step, components and nodes. ${CUT_MEND}`);
    scanner.line();
    const name = (strings[0] ?? '').replace(/^"(.*)"$/, '$1');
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

  /** A node that a step leaves out is NaN. */
  asFields(numbers: NodeNumbers, nodeCount: number): Pick<FeContents, 'fields' | 'readStep'> {
    const fields = new Map(
      [...this.#views].map(([name, { components, sections }]) => {
        const steps = stepsOf(sections);
        return [name, { components, steps, stepCount: steps.length }];
      }),
    );
    const readView = (name: string, step: number): Float64Array => {
      const { components, steps } = fields.get(name) as { components: number; steps: Section[][] };
      within(this.path, () => checkArrayLength(nodeCount * components));
      const values = new Float64Array(nodeCount * components).fill(Number.NaN);
      for (const { rows, start, end } of steps[step]) {
        const bytes = this.recoded?.subarray(start, end) ?? readRange(this.path, start, end - start);
        const section = `step ${step} of the view "${name}"`;
        const scanner = Object.assign(new SectionScanner(bytes, this.path, 0), this.#encoding, { section });
        for (let row = 0; row < rows; row++) {
          const id = scanner.value('i4');
          const node = numbers.indexOf(id);
          if (node < 0) scanner.fail(`${section} has node ${id}, which the mesh lacks. Write it on this mesh.`);
          for (let i = 0; i < components; i++) values[node * components + i] = scanner.value('f8');
        }
        if (scanner.hasMore()) scanner.fail(`${section} holds more than its ${rows} nodes. Mend the count.`);
      }
      return values;
    };
    return {
      fields,
      readStep: (names, step) => ({ file: this.path, values: names.map((name) => readView(name, step)) }),
    };
  }
}
